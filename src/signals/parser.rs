//! Reads a formula.
//!
//! ```text
//! sum     = product {("+" | "-") product}      power = atom ["^" ["-"] digits]
//! product = signed {("*" | "/") signed}        atom  = number | name | name "(" sum {"," sum} ")"
//! signed  = ("+" | "-") signed | power               | "(" sum ")" | "[" bound "," bound "]"
//! ```

use super::{Bounds, Curve, Token};
use crate::numeric::Elementary;

const DEEPEST_NESTING: u32 = 100;
const LONGEST_FORMULA: usize = 4_000;
const LARGEST_EXPONENT: u32 = 32;
const NAMES: &str = "t, pi, sin, cos, exp, ln, abs, min and max";

/// What is wrong, and the text from there on.
type Parsed<'a, T = ()> = Result<T, (String, &'a str)>;

struct Parser<'a> {
    rest: &'a str,
    depth: u32,
    tokens: Vec<Token>,
}

/// The error shows the formula, and points at the place.
pub fn parse(text: &str) -> Result<Vec<Token>, String> {
    if text.len() > LONGEST_FORMULA {
        return Err(format!("the formula is longer than the limit of {LONGEST_FORMULA} bytes"));
    }
    let mut parser = Parser { rest: text.trim_start(), depth: 0, tokens: Vec::new() };
    let outcome = parser.sum().and_then(|()| match parser.rest {
        "" => Ok(()),
        _ => parser.fail("expected an operator, like `*`"),
    });
    outcome.map(|()| parser.tokens).map_err(|(problem, rest)| {
        let (column, shown) =
            (text[..text.len() - rest.len()].chars().count(), text.replace(char::is_control, " "));
        format!("{problem}\n  {shown}\n  {:column$}^", "")
    })
}

impl<'a> Parser<'a> {
    fn fail<T>(&self, problem: impl Into<String>) -> Parsed<'a, T> {
        Err((problem.into(), self.rest))
    }

    fn skip(&mut self, length: usize) {
        self.rest = self.rest[length..].trim_start();
    }

    fn take(&mut self, sign: char) -> bool {
        self.rest.starts_with(sign).then(|| self.skip(1)).is_some()
    }

    fn expect(&mut self, sign: char) -> Parsed<'a> {
        if self.take(sign) { Ok(()) } else { self.fail(format!("expected `{sign}`")) }
    }

    fn run(&self, belongs: impl Fn(char) -> bool) -> &'a str {
        &self.rest[..self.rest.find(|letter| !belongs(letter)).unwrap_or(self.rest.len())]
    }

    /// Operands between an operator and its opposite, which first applies `inverse` to the right one.
    fn chain(
        &mut self,
        operand: fn(&mut Self) -> Parsed<'a>,
        signs: [char; 2],
        [operator, inverse]: [Token; 2],
    ) -> Parsed<'a> {
        operand(self)?;
        while let Some(sign) = signs.into_iter().position(|sign| self.take(sign)) {
            operand(self)?;
            self.tokens.extend((sign == 1).then_some(inverse).into_iter().chain([operator]));
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed<'a> {
        self.chain(Self::product, ['+', '-'], [Token::Add, Token::Negate])
    }

    fn product(&mut self) -> Parsed<'a> {
        self.chain(Self::signed, ['*', '/'], [Token::Multiply, Token::Apply(Curve::Reciprocal)])
    }

    fn signed(&mut self) -> Parsed<'a> {
        self.depth += 1;
        if self.depth > DEEPEST_NESTING {
            return self.fail(format!("the formula is nested deeper than the limit of {DEEPEST_NESTING}"));
        }
        let is_negated = self.take('-');
        if is_negated || self.take('+') {
            self.signed()?
        } else {
            self.power()?
        }
        self.tokens.extend(is_negated.then_some(Token::Negate));
        self.depth -= 1;
        Ok(())
    }

    fn power(&mut self) -> Parsed<'a> {
        self.atom()?;
        if self.take('^') {
            let (is_inverse, digits) =
                (self.take('-'), self.run(|letter| letter.is_ascii_digit() || letter == '.'));
            let Some(exponent) = digits.parse().ok().filter(|&exponent| exponent <= LARGEST_EXPONENT) else {
                return self.fail(format!(
                    "expected a whole number up to {LARGEST_EXPONENT}; for other powers write exp(y*ln(x))"
                ));
            };
            self.skip(digits.len());
            self.tokens.extend(
                [Token::Power(exponent)]
                    .into_iter()
                    .chain(is_inverse.then_some(Token::Apply(Curve::Reciprocal))),
            );
        }
        Ok(())
    }

    fn number(&mut self) -> Parsed<'a, Bounds> {
        let mut length = self.run(|letter| letter.is_ascii_digit() || letter == '.').len();
        if let Some(exponent) = self.rest[length..].strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            let after = digits.trim_start_matches(|letter: char| letter.is_ascii_digit());
            length = if after.len() < digits.len() { self.rest.len() - after.len() } else { length };
        }
        let Some(number) = Bounds::of_decimal(&self.rest[..length]) else {
            return self.fail("expected a finite number");
        };
        self.skip(length);
        Ok(number)
    }

    fn noise(&mut self) -> Parsed<'a, Bounds> {
        let mut bound = |closer| {
            let is_negated = !self.take('+') && self.take('-');
            let (place, number) = (self.rest, self.number()?);
            self.expect(closer).map(|()| (if is_negated { -number } else { number }, place))
        };
        match (bound(',')?, bound(']')?) {
            ((low, _), (high, place)) if low.low > high.high => {
                Err(("the upper bound is below the lower".to_owned(), place))
            }
            ((low, _), (high, _)) => Ok(low.hull(high)),
        }
    }

    fn atom(&mut self) -> Parsed<'a> {
        let name = self.run(|letter| letter.is_alphanumeric() || letter == '_');
        let token = match name {
            _ if self.take('(') => return self.sum().and_then(|()| self.expect(')')),
            _ if self.take('[') => Token::Number(self.noise()?),
            _ if self.rest.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.') => {
                Token::Number(self.number()?)
            }
            "" => return self.fail("expected a number, a name, `(` or `[`"),
            "t" | "pi" => {
                self.skip(name.len());
                if name == "t" { Token::Time } else { Token::Number(Bounds::PI) }
            }
            _ => return self.call(name),
        };
        self.tokens.push(token);
        Ok(())
    }

    fn call(&mut self, name: &str) -> Parsed<'a> {
        let elementary = |function| Token::Apply(Curve::Elementary(function));
        let token = match name {
            "sin" => elementary(Elementary::Sine),
            "cos" => elementary(Elementary::Cosine),
            "exp" => elementary(Elementary::Exponential),
            "ln" => elementary(Elementary::Logarithm),
            "abs" => Token::Modulus,
            "min" => Token::Minimum,
            "max" => Token::Maximum,
            _ => return self.fail(format!("unknown name `{name}`; the names are {NAMES}")),
        };
        self.skip(name.len());
        self.expect('(')?;
        self.sum()?;
        if matches!(token, Token::Minimum | Token::Maximum) {
            self.expect(',')?;
            self.sum()?;
            while self.take(',') {
                self.sum()?;
                self.tokens.push(token);
            }
        }
        self.tokens.push(token);
        self.expect(')')
    }
}
