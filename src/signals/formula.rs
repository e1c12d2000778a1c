//! A function of time as the user writes it, and its enclosure.

use serde::{Deserialize, Serialize};

use super::{Bounds, Curve, Shape, Steps, parser};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Time,
    /// Any of these, and another at each time.
    Number(Bounds),
    Apply(Curve),
    Negate,
    Modulus,
    Power(u32),
    Add,
    Multiply,
    Minimum,
    Maximum,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Formula {
    text: String,
    /// An operation follows its operands.
    pub tokens: Vec<Token>,
}

impl TryFrom<String> for Formula {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Ok(Formula { tokens: parser::parse(&text)?, text })
    }
}

impl From<Formula> for String {
    fn from(formula: Formula) -> String {
        formula.text
    }
}

impl Formula {
    /// `grid` has the borders, in order and with both ends.
    pub fn enclose<S: Shape>(&self, grid: &[f64]) -> Steps<S> {
        let (times, mut stack) = (Bounds::new(grid[0], grid[grid.len() - 1]), Vec::<Steps<S>>::new());
        for &token in &self.tokens {
            let mut operand = || stack.pop().expect("an operand").refine(grid);
            let result = match token {
                Token::Time => Steps::time(times),
                Token::Number(values) => Steps::level(times, values),
                Token::Apply(curve) => operand().composed(|arguments| curve.over(arguments)),
                Token::Negate => operand().negated(),
                Token::Modulus => operand().modulus(),
                Token::Power(exponent) => {
                    // The factors of a product are independent, and would let a square be negative.
                    let base = if exponent % 2 == 0 { operand().modulus().refine(grid) } else { operand() };
                    (0..exponent)
                        .fold(Steps::level(times, Bounds::point(1.0)), |power, _| power.multiplied(&base))
                }
                Token::Add => operand().plus(&operand()),
                Token::Multiply => operand().multiplied(&operand()),
                Token::Minimum => operand().minimum(&operand()),
                Token::Maximum => operand().maximum(&operand()),
            };
            // Each minimum can triple the steps.
            stack.push(if result.steps().len() > 8 * grid.len() {
                result.compact(4 * grid.len())
            } else {
                result
            });
        }
        stack.pop().expect("a result")
    }

    /// `None` if it depends on the time.
    pub fn as_constant(&self) -> Option<Bounds> {
        (!self.tokens.contains(&Token::Time)).then(|| self.enclose::<Bounds>(&[0.0; 2]).over(Bounds::ALL))
    }
}
