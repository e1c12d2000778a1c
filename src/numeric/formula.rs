//! A state as a formula, for people to read.

use super::linear::{Constraint, Rational, Sum, is_positive};
use super::{Dimension, Interval, Sort, Space};

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    In(Dimension, Interval),
    /// `sum <= bound`, or with `is_equation` `sum == bound`. False if a float in it is not finite.
    Linear {
        sum: Sum,
        bound: Rational,
        is_equation: bool,
    },
    Congruent {
        dimension: Dimension,
        modulus: i128,
        residue: i128,
    },
    Not(Box<Formula>),
    /// With no parts, true.
    All(Vec<Formula>),
    /// With no parts, false.
    Any(Vec<Formula>),
}

impl Formula {
    pub const TRUE: Formula = Formula::All(Vec::new());
    pub const FALSE: Formula = Formula::Any(Vec::new());

    pub fn all(parts: impl IntoIterator<Item = Formula>) -> Self {
        Formula::list(
            parts
                .into_iter()
                .flat_map(|part| if let Formula::All(inner) = part { inner } else { vec![part] }),
            Formula::All,
        )
    }

    pub fn any(parts: impl IntoIterator<Item = Formula>) -> Self {
        Formula::list(
            parts
                .into_iter()
                .flat_map(|part| if let Formula::Any(inner) = part { inner } else { vec![part] }),
            Formula::Any,
        )
    }

    fn list(parts: impl Iterator<Item = Formula>, combine: fn(Vec<Formula>) -> Formula) -> Self {
        // Products and powers repeat themselves, but have few parts.
        const MOST_COMPARED: usize = 64;
        let mut distinct = Vec::new();
        for part in parts {
            if distinct.len() > MOST_COMPARED || !distinct.contains(&part) {
                distinct.push(part);
            }
        }
        <[Formula; 1]>::try_from(distinct).map_or_else(combine, |[only]| only)
    }

    /// Two opposite constraints become one equation.
    pub fn of_constraints(constraints: &[Constraint]) -> Vec<Formula> {
        let formula = |constraint: &Constraint| {
            let is_equation = constraints.contains(&constraint.opposite());
            let Constraint { sum, bound } = constraint.clone();
            (!is_equation || is_positive(&sum.terms()[0].1)).then_some(Formula::Linear {
                sum,
                bound,
                is_equation,
            })
        };
        constraints.iter().filter_map(formula).collect()
    }

    pub fn renamed(&self, rename: &impl Fn(Dimension) -> Dimension) -> Self {
        let each = |parts: &[Formula]| parts.iter().map(|part| part.renamed(rename)).collect();
        match self {
            Formula::In(dimension, values) => Formula::In(rename(*dimension), *values),
            Formula::Linear { sum, bound, is_equation } => Formula::Linear {
                sum: sum.terms().iter().map(|(at, factor)| (rename(*at), factor.clone())).collect(),
                bound: bound.clone(),
                is_equation: *is_equation,
            },
            &Formula::Congruent { dimension, modulus, residue } => {
                Formula::Congruent { dimension: rename(dimension), modulus, residue }
            }
            Formula::Not(inner) => Formula::Not(Box::new(inner.renamed(rename))),
            Formula::All(parts) => Formula::All(each(parts)),
            Formula::Any(parts) => Formula::Any(each(parts)),
        }
    }

    pub fn term_count(&self) -> usize {
        match self {
            Formula::Not(inner) => inner.term_count(),
            Formula::All(parts) | Formula::Any(parts) => parts.iter().map(Formula::term_count).sum(),
            _ => 1,
        }
    }

    /// The formula in C's notation, without the bounds that types imply.
    pub fn show(&self, space: &Space, name: &impl Fn(Dimension) -> String) -> String {
        let list = |parts: &[Formula], separator| {
            let nested = |part: &Formula| match part {
                Formula::All(_) | Formula::Any(_) => format!("({})", part.show(space, name)),
                _ => part.show(space, name),
            };
            parts.iter().map(nested).collect::<Vec<_>>().join(separator)
        };
        match self {
            Formula::In(dimension, values) => {
                let ty = space.type_of(*dimension);
                Formula::show_bounds(&name(*dimension), ty.sort(), *values, ty.range())
            }
            Formula::Linear { sum, bound, is_equation } => {
                show_linear(sum, if *is_equation { "==" } else { "<=" }, bound, name)
            }
            Formula::Congruent { dimension, modulus, residue } => {
                format!("{} == {residue} (mod {modulus})", name(*dimension))
            }
            Formula::Not(inner) => match &**inner {
                Formula::In(_, values) if values.as_point().is_some() => {
                    inner.show(space, name).replacen(" == ", " != ", 1)
                }
                Formula::Linear { sum, bound, is_equation: true } => show_linear(sum, "!=", bound, name),
                _ => format!("!({})", inner.show(space, name)),
            },
            Formula::All(parts) if parts.is_empty() => "true".to_owned(),
            Formula::Any(parts) if parts.is_empty() => "false".to_owned(),
            Formula::All(parts) => list(parts, " && "),
            Formula::Any(parts) => list(parts, " || "),
        }
    }

    /// That `name`, whose type has `range`, is one of `values`.
    pub fn show_bounds(name: &str, sort: Sort, values: Interval, range: Interval) -> String {
        let values = sort.enclosing(values);
        let (low, high) = (sort.show(values.low()), sort.show(values.high()));
        let numbers = match (values.low() > range.low(), values.high() < range.high()) {
            _ if !values.has_numbers() => return format!("isnan({name})"),
            _ if values.low() == values.high() => format!("{name} == {low}"),
            (true, true) => format!("{low} <= {name} <= {high}"),
            (true, false) => format!("{name} >= {low}"),
            (false, true) => format!("{name} <= {high}"),
            (false, false) => format!("!isnan({name})"),
        };
        if values.has_nan() { format!("({numbers} || isnan({name}))") } else { numbers }
    }
}

/// Negative terms go to the right side.
fn show_linear(sum: &Sum, relation: &str, bound: &Rational, name: &impl Fn(Dimension) -> String) -> String {
    let number = |number: &Rational| match number.to_f64().value() {
        _ if number.is_int() => number.to_string(),
        // Rounding up keeps an upper bound true.
        nearest if Rational::try_from(nearest).is_ok_and(|rounded| rounded < *number) => {
            format!("{:?}", nearest.next_up())
        }
        nearest => format!("{nearest:?}"),
    };
    let side = |sum: &Sum| {
        let term = |(at, factor): &(Dimension, Rational)| {
            if factor.is_one() { name(*at) } else { format!("{factor}*{}", name(*at)) }
        };
        sum.terms().iter().filter(|term| is_positive(&term.1)).map(term).collect::<Vec<_>>().join(" + ")
    };
    let (left, right, constant) = (side(sum), side(&-sum), number(bound));
    match constant.strip_prefix('-') {
        _ if right.is_empty() => format!("{left} {relation} {constant}"),
        Some(magnitude) if left.is_empty() => format!("{magnitude} {relation} {right}"),
        None if left.is_empty() => {
            format!("{}{constant} {relation} {right}", if bound.is_zero() { "" } else { "-" })
        }
        _ if bound.is_zero() => format!("{left} {relation} {right}"),
        Some(magnitude) => format!("{left} {relation} {right} - {magnitude}"),
        None => format!("{left} {relation} {right} + {constant}"),
    }
}

/// The values as the end of a sentence that starts "x is".
pub fn show_interval(sort: Sort, values: Interval) -> String {
    let values = sort.enclosing(values);
    let numbers = match values.numbers().as_point() {
        _ if !values.has_numbers() => return "NaN".to_owned(),
        Some(point) => sort.show(point),
        None => format!("in [{}, {}]", sort.show(values.low()), sort.show(values.high())),
    };
    if values.has_nan() { numbers + " or NaN" } else { numbers }
}
