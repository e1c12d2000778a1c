//! Runs the steps on strings. The numeric domain tells which cases are possible and how long the parts
//! are, and learns the answers to questions.

use std::rc::Rc;

use crate::domains::{Domain, State, WithStrings};
use crate::engine::verdict::Outcome;
use crate::limit::Limit;
use crate::numeric::{BinaryOp, Condition, Expr, INFINITY, Interval, Relation, Sort};
use crate::strings::{self, Bytes, Count, Operand, Pattern, StringStep, Strings, Text};

/// Larger counts would only make large automata. The numeric domain still has them.
const LARGEST_COUNT: i128 = 256;
const EXACT: strings::Kind = strings::Kind::Graphs;
const MOST_LISTED_NUMBERS: i128 = 12;

/// `None` is no string.
type Value = Option<Rc<Strings>>;

pub struct Interpreter<'a> {
    pub state: WithStrings,
    pub operands: &'a [Expr],
}

fn count_of(values: Interval) -> Count {
    Limit::StringSize.note_if(values.low() > LARGEST_COUNT);
    Count {
        least: values.low().clamp(0, LARGEST_COUNT) as u64,
        most: if values.high() > LARGEST_COUNT { u64::MAX } else { values.high().max(0) as u64 },
    }
}

fn interval_of(count: Count) -> Interval {
    Interval::new(count.least.into(), if count.is_endless() { INFINITY } else { count.most.into() })
}

fn decimal(values: Interval) -> Pattern {
    if values.high().saturating_sub(values.low()) < MOST_LISTED_NUMBERS {
        return Pattern::choice(
            (values.low()..=values.high()).map(|number| Pattern::word(number.to_string().as_bytes())),
        );
    }
    let digits = |magnitudes: Interval| {
        let [least, most] = [magnitudes.low(), magnitudes.high()].map(|end| end.to_string().len() as u64);
        if magnitudes.is_empty() {
            Pattern::none()
        } else {
            Pattern::byte((b'0'..=b'9').collect()).repeated(Count { least, most })
        }
    };
    let negative =
        Pattern::sequence([Pattern::word(b"-"), digits(values.meet(Interval::at_most(-1)).negate())]);
    Pattern::choice([negative, digits(values.meet(Interval::at_least(0)))])
}

fn hexadecimal(values: Interval) -> Pattern {
    let [least, most] = [values.low(), values.high()].map(|end| format!("{:x}", end.max(0)).len() as u64);
    Pattern::byte((1..=u8::MAX).filter(u8::is_ascii_hexdigit).collect()).repeated(Count { least, most })
}

fn words_of(value: &Strings) -> Option<Vec<Vec<u8>>> {
    value.patterns().iter().find_map(Pattern::words).map(Vec::from_iter)
}

impl Interpreter<'_> {
    fn of(&self, pattern: &Pattern) -> Value {
        Strings::of(&self.state.kinds, pattern).map(Rc::new)
    }

    /// For texts without variables.
    fn exact(&self) -> Self {
        Interpreter { state: WithStrings::new(self.state.numbers.clone(), &[EXACT]), ..*self }
    }

    fn evaluate(&self, text: &Text, numbers: &State) -> Value {
        let number = |operand: &Operand| {
            Some(numbers.evaluate(&self.operands[*operand])).filter(|values| values.has_numbers())
        };
        match text {
            Text::Any => Some(self.state.any_string()),
            Text::Literal(word) => self.of(&Pattern::word(word)),
            // A pointer that cannot be there may still seem to be, to a numeric domain.
            Text::Variable(variable) => self.state.get(*variable).cloned(),
            Text::Joined(parts) => {
                let mut values = parts
                    .iter()
                    .filter(|&part| *part != Text::nothing())
                    .map(|part| self.evaluate(part, numbers));
                let first = values.next().unwrap_or_else(|| self.of(&Pattern::empty_string()))?;
                values.try_fold(first, |joined, part| Some(Rc::new(joined.concat(&*part?))))
            }
            Text::Cases(cases) => {
                let values = cases.iter().filter_map(|(condition, text)| {
                    let case = numbers.assuming(&Condition::integers(
                        self.operands[*condition].clone(),
                        Relation::DIFFERENT,
                        Expr::integer(0),
                    ));
                    if case.is_bottom() { None } else { self.evaluate(text, &case) }
                });
                values.reduce(|union, value| if union == value { union } else { Rc::new(union.join(&value)) })
            }
            // A part of a constant is cut out before a domain blurs it.
            Text::Tail(..) | Text::Head(..) if !text.has_variable() && *self.state.kinds != [EXACT] => {
                self.of(&self.exact().evaluate(text, numbers)?.patterns()[0])
            }
            Text::Tail(text, from) => {
                self.evaluate(text, numbers)?.substring(count_of(number(from)?), Count::ENDLESS).map(Rc::new)
            }
            Text::Head(text, most) => {
                let (whole, most) = (self.evaluate(text, numbers)?, number(most)?);
                let fits = !whole.lengths().is_endless() && i128::from(whole.lengths().most) <= most.low()
                    || most.low() >= i64::MAX.into();
                if fits {
                    Some(whole)
                } else {
                    whole.substring(Count::exactly(0), count_of(most)).map(Rc::new)
                }
            }
            Text::Digits { number: operand, is_hexadecimal: false } => self.of(&decimal(number(operand)?)),
            Text::Digits { number: operand, is_hexadecimal: true } => self.of(&hexadecimal(number(operand)?)),
            Text::Padded { text, filler, length } => {
                let (inner, lengths) = (self.evaluate(text, numbers)?, count_of(number(length)?));
                if lengths.most <= inner.lengths().least {
                    return Some(inner);
                }
                self.of(&Pattern::byte(inner.contains()[1] | Bytes::one(*filler)).repeated(lengths))
            }
            Text::Repeated { byte, count } => {
                let values = number(byte)?;
                let bytes = Bytes::ALL
                    .iter()
                    .filter(|&byte| values.contains(byte.into()) || values.contains((byte as i8).into()));
                self.of(&Pattern::byte(bytes.collect()).repeated(count_of(number(count)?)))
            }
        }
    }

    /// Where no string seems possible, nothing is claimed.
    pub fn value(&self, text: &Text) -> Rc<Strings> {
        self.evaluate(text, &self.state.numbers).unwrap_or_else(|| self.state.any_string())
    }

    /// All strings of a text, if they are few. Not every domain can hold a constant, so one is read beside them.
    fn words(&self, text: &Text) -> Option<Vec<Vec<u8>>> {
        let value = if text.has_variable() { self.value(text) } else { self.exact().value(text) };
        words_of(&value)
    }

    fn only_word(&self, text: &Text) -> Option<Vec<u8>> {
        <[_; 1]>::try_from(self.words(text)?).ok().map(|[word]| word)
    }

    /// Returns the values that remain.
    fn narrow_number(&mut self, operand: Operand, allowed: Interval) -> Interval {
        let values = self.state.evaluate(&self.operands[operand]);
        if !values.is_within(allowed) {
            self.state.assume(&Condition::is_in(
                Sort::Integer,
                &self.operands[operand],
                allowed.meet(values),
            ));
        }
        values.meet(allowed)
    }

    fn narrow_string(&mut self, text: &Text, allowed: Value) {
        let (Text::Variable(variable), known) = (text, self.value(text)) else { return };
        match allowed.and_then(|allowed| known.meet(&allowed)) {
            // A meet may be larger than an operand, and to take it would lose what is known.
            Some(common) if common.is_within(&known) => self.state.set(*variable, Some(Rc::new(common))),
            Some(_) => {}
            None => self.state = self.state.bottom(),
        }
    }

    pub fn run(&mut self, step: &StringStep) {
        match step {
            StringStep::Assign(assignments) => {
                let values = Vec::from_iter(
                    assignments
                        .iter()
                        .map(|(variable, text)| (*variable, text.as_ref().map(|text| self.value(text)))),
                );
                values.into_iter().for_each(|(variable, value)| self.state.set(variable, value));
            }
            StringStep::Length(text, length) => {
                let value = self.value(text);
                let lengths = self.narrow_number(*length, interval_of(value.lengths()));
                if let Some(mut words) = words_of(&value)
                    .filter(|words| words.iter().any(|word| !lengths.contains(word.len() as i128)))
                {
                    words.retain(|word| lengths.contains(word.len() as i128));
                    self.narrow_string(text, self.of(&Pattern::of_words(&words)));
                }
            }
            StringStep::Find { text, needle, is_first, position } => {
                self.find(text, needle, *is_first, *position)
            }
            StringStep::Compare(texts, order) => self.compare(texts, *order),
            StringStep::Matches(_) | StringStep::Show { .. } => {}
        }
    }

    fn find(&mut self, text: &Text, needle: &Text, is_first: bool, position: Operand) {
        let (value, Some(needles)) = (self.value(text), self.words(needle)) else { return };
        let may = |has: bool| {
            needles
                .iter()
                .any(|needle| !matches!(value.find(&[(Pattern::word(needle).containing(), has)]), Ok(None)))
        };
        let mut found = if may(true) { Interval::at_least(0) } else { Interval::EMPTY };
        let byte = if let [only] = &needles[..]
            && let [byte] = only[..]
        {
            Some(byte)
        } else {
            None
        };
        for (pattern, byte) in value.patterns().iter().zip(byte.into_iter().cycle()) {
            let first = interval_of(pattern.first_positions(byte));
            found = found.meet(if is_first { first } else { Interval::at_least(first.low()) });
        }
        let positions =
            self.narrow_number(position, if may(false) { found.join(Interval::point(-1)) } else { found });
        match byte {
            _ if positions.is_empty() => {}
            Some(byte) if positions.high() < 0 => {
                self.narrow_string(text, self.of(&Pattern::made_of(!Bytes::one(byte))))
            }
            _ if positions.low() >= 0 && may(false) => {
                self.narrow_string(text, self.of(&Pattern::of_words(&needles).containing()))
            }
            _ => {}
        }
    }

    fn compare(&mut self, texts: &[Text; 2], order: Operand) {
        let values = texts.each_ref().map(|text| self.value(text));
        let (common, words) =
            (values[0].meet(&values[1]).map(Rc::new), texts.each_ref().map(|text| self.only_word(text)));
        let allowed = match &words {
            [Some(first), Some(second)] => {
                BinaryOp::Multiply.apply(Interval::point(first.cmp(second) as i128), Interval::at_least(1))
            }
            _ => Interval::INTEGERS,
        };
        self.narrow_number(order, allowed);
        let is_zero = Condition::integers(self.operands[order].clone(), Relation::EQUAL, Expr::integer(0));
        if common.is_none() {
            self.state.assume(&is_zero.negated());
        } else if self.state.assuming(&is_zero.negated()).is_bottom() {
            texts.iter().for_each(|text| self.narrow_string(text, common.clone()));
        } else if self.state.assuming(&is_zero).is_bottom() {
            for (side, excluded) in [0, 1].into_iter().zip(words.iter().rev()) {
                let Some((mut rest, excluded)) = words_of(&values[side]).zip(excluded.as_ref()) else {
                    continue;
                };
                rest.retain(|word| word != excluded);
                self.narrow_string(&texts[side], self.of(&Pattern::of_words(&rest)));
            }
        }
    }

    /// The outcome of `ira_assert_matches`.
    pub fn judge(&self, [text, regex]: &[Text; 2]) -> Outcome {
        let undecided =
            |evidence: String| Outcome { may_pass: true, may_fail: true, evidence, ..Outcome::default() };
        let pattern = match self.only_word(regex).as_deref().map(strings::parse) {
            Some(Ok(pattern)) => pattern,
            Some(Err(problem)) => return undecided(format!("the regular expression has {problem}")),
            None => return undecided("the regular expression is not a constant".to_owned()),
        };
        let value = self.value(text);
        let may_pass = !matches!(value.find(&[(pattern.clone(), true)]), Ok(None));
        match value.find(&[(pattern, false)]) {
            Ok(None) => Outcome { may_pass: true, ..Outcome::default() },
            Ok(Some(word)) => {
                Outcome { may_pass, ..undecided(format!("the text may be {}", strings::quoted(&word))) }
            }
            Err(_) => {
                Limit::StringSize.note();
                undecided("the regular expression is too large to compare".to_owned())
            }
        }
    }
}
