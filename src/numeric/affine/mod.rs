//! Affine arithmetic over the reals, computed in doubles with every rounding error accounted for.
//!
//! A [`Form`] is `centre + Σ coefficient·symbol ± slack`. Each symbol is an unknown number from -1 to 1, and
//! forms that share symbols are related. The slack is an error that is related to nothing.

mod condense;
mod curves;
mod quadratic;
mod recurrence;

#[cfg(test)]
mod tests;

use std::cmp::Ordering;

pub use self::condense::condense;
pub use self::curves::Curve;
pub use self::quadratic::Inputs;
pub use self::recurrence::Recurrence;
use super::{Interval, Sort, add_up, effort};

/// Newer symbols are greater.
pub type Symbol = u64;
pub type Term = (Symbol, f64);
/// The least and the greatest of some reals.
pub type Ends = [f64; 2];

/// Eight times the relative error of one operation on doubles.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Integers beyond this have no form.
const LARGEST_INTEGER: i128 = 1 << 100;

/// At least the exact value of a short computation without cancellation, whose result was `magnitude`.
pub fn padded(magnitude: f64) -> f64 {
    magnitude * (1.0 + ROUNDING) + f64::MIN_POSITIVE
}

pub fn meet(first: Ends, second: Ends) -> Ends {
    [first[0].max(second[0]), first[1].min(second[1])]
}

pub fn hull(first: Ends, second: Ends) -> Ends {
    [first[0].min(second[0]), first[1].max(second[1])]
}

pub fn is_within(inner: Ends, outer: Ends) -> bool {
    outer[0] <= inner[0] && inner[1] <= outer[1]
}

pub fn sum(first: Ends, second: Ends) -> Ends {
    [-add_up(-first[0], -second[0]), add_up(first[1], second[1])]
}

pub fn negated([low, high]: Ends) -> Ends {
    [-high, -low]
}

pub fn magnitude([low, high]: Ends) -> f64 {
    low.abs().max(high.abs())
}

/// A centre, and a radius that reaches both ends from it.
pub fn ball([low, high]: Ends) -> (f64, f64) {
    if low == high {
        return (low, 0.0);
    }
    let centre = low / 2.0 + high / 2.0;
    (centre, add_up(high, -centre).max(add_up(centre, -low)))
}

/// Around `values`, if they are all finite numbers that a form can hold.
pub fn ends_of(sort: Sort, values: Interval) -> Option<Ends> {
    let outward = |end: i128, away: fn(f64) -> f64| match i64::try_from(end) {
        Ok(small) if small.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS => small as f64,
        _ => away(end as f64),
    };
    match sort {
        _ if !values.has_numbers() || sort.is_long() => None,
        Sort::Float(format) => values
            .is_within(format.finite())
            .then(|| [format.value(values.low()), format.value(values.high())]),
        Sort::Integer => values
            .is_within(Interval::new(-LARGEST_INTEGER, LARGEST_INTEGER))
            .then(|| [outward(values.low(), f64::next_down), outward(values.high(), f64::next_up)]),
    }
}

/// The integers between the ends, or the floats that the reals between them round to.
pub fn values_between(sort: Sort, [low, high]: Ends) -> Interval {
    match sort {
        _ if low > high => Interval::EMPTY,
        Sort::Float(format) => Interval::new(format.ordinal(low), format.ordinal(high)),
        Sort::Integer if magnitude([low, high]) > LARGEST_INTEGER as f64 => Interval::INTEGERS,
        Sort::Integer => Interval::new(low.ceil() as i128, high.floor() as i128),
    }
}

/// Visits the coefficients that two lists of terms have for each symbol of either.
#[inline]
fn zip_terms(first: &[Term], second: &[Term], mut visit: impl FnMut(Symbol, f64, f64)) {
    effort::add(1 + (first.len() + second.len()) / 48);
    let (mut left, mut right) = (0, 0);
    while left < first.len() && right < second.len() {
        let (ours, theirs) = (first[left], second[right]);
        match ours.0.cmp(&theirs.0) {
            Ordering::Less => visit(ours.0, ours.1, 0.0),
            Ordering::Equal => visit(ours.0, ours.1, theirs.1),
            Ordering::Greater => visit(theirs.0, 0.0, theirs.1),
        }
        left += usize::from(ours.0 <= theirs.0);
        right += usize::from(ours.0 >= theirs.0);
    }
    first[left..].iter().for_each(|&(symbol, coefficient)| visit(symbol, coefficient, 0.0));
    second[right..].iter().for_each(|&(symbol, coefficient)| visit(symbol, 0.0, coefficient));
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Form {
    centre: f64,
    /// In ascending order of their symbols, and none of them zero.
    terms: Vec<Term>,
    /// At least the sum of the magnitudes of the coefficients.
    spread: f64,
    slack: f64,
}

impl Form {
    /// The terms have to be in ascending order.
    pub fn new(centre: f64, mut terms: Vec<Term>, slack: f64) -> Self {
        // Four sums side by side do not wait for each other.
        let ((quads, rest), mut totals, mut has_zero) = (terms.as_chunks::<4>(), [0.0; 4], false);
        let mut add = |some: &[Term]| {
            for (total, term) in totals.iter_mut().zip(some) {
                *total += term.1.abs();
                has_zero |= term.1 == 0.0;
            }
        };
        quads.iter().for_each(|quad| add(quad));
        add(rest);
        if has_zero {
            terms.retain(|term| term.1 != 0.0);
        }
        let total = totals[0] + totals[1] + totals[2] + totals[3];
        Form { centre, spread: total * (1.0 + terms.len().saturating_sub(1) as f64 * ROUNDING), terms, slack }
    }

    /// Any number between the ends.
    pub fn between(ends: Ends) -> Self {
        let (centre, slack) = ball(ends);
        Form { centre, slack, ..Form::default() }
    }

    pub fn centre(&self) -> f64 {
        self.centre
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Those of the symbols before `symbol`, and the others.
    pub fn split_terms(&self, symbol: Symbol) -> (&[Term], &[Term]) {
        self.terms.split_at(self.terms.partition_point(|term| term.0 < symbol))
    }

    /// With the symbols from `symbol` on as slack.
    pub fn truncated(&self, symbol: Symbol) -> Form {
        let (kept, others) = self.split_terms(symbol);
        Form::new(self.centre, kept.to_vec(), Form::new(0.0, others.to_vec(), self.slack).radius())
    }

    pub fn slack(&self) -> f64 {
        self.slack
    }

    pub fn radius(&self) -> f64 {
        add_up(self.spread, self.slack)
    }

    pub fn ends(&self) -> Ends {
        sum([self.centre; 2], [-self.radius(), self.radius()])
    }

    pub fn is_finite(&self) -> bool {
        (self.centre.abs() + self.spread + self.slack).is_finite()
    }

    pub fn as_constant(&self) -> Option<f64> {
        (self.terms.is_empty() && self.slack == 0.0).then_some(self.centre)
    }

    /// Its terms alone.
    pub fn linear_part(&self) -> Form {
        Form { centre: 0.0, slack: 0.0, ..self.clone() }
    }

    /// `a·self + b·other + constant`. Each of the three numbers may have been rounded once.
    pub fn combined(&self, a: f64, other: &Form, b: f64, constant: f64) -> Form {
        // Most forms begin with the same symbols, and those need no merge.
        let shared =
            self.terms.iter().zip(&other.terms).take_while(|(ours, theirs)| ours.0 == theirs.0).count();
        let mut terms = Vec::with_capacity(self.terms.len() + other.terms.len() - shared + 1);
        let pairs = self.terms[..shared].iter().zip(&other.terms);
        terms.extend(pairs.map(|(ours, theirs)| (ours.0, a * ours.1 + b * theirs.1)));
        effort::add(shared / 48);
        if shared == other.terms.len() {
            effort::add(1 + (self.terms.len() - shared) / 48);
            terms.extend(self.terms[shared..].iter().map(|term| (term.0, a * term.1)));
        } else {
            zip_terms(&self.terms[shared..], &other.terms[shared..], |symbol, ours, theirs| {
                terms.push((symbol, a * ours + b * theirs))
            });
        }
        let size = |factor: f64, form: &Form| factor.abs() * (form.centre.abs() + form.spread);
        let rounding = ROUNDING * (size(a, self) + size(b, other) + constant.abs());
        let slack = padded(a.abs() * self.slack + b.abs() * other.slack + rounding);
        Form::new(a * self.centre + b * other.centre + constant, terms, slack)
    }

    pub fn plus(&self, other: &Form) -> Form {
        self.combined(1.0, other, 1.0, 0.0)
    }

    pub fn minus(&self, other: &Form) -> Form {
        self.combined(1.0, other, -1.0, 0.0)
    }

    pub fn scaled(&self, factor: f64) -> Form {
        self.combined(factor, &Form::default(), 0.0, 0.0)
    }

    pub fn negated(&self) -> Form {
        let terms = self.terms.iter().map(|&(symbol, coefficient)| (symbol, -coefficient)).collect();
        Form { centre: -self.centre, terms, ..*self }
    }

    pub fn with_error(mut self, error: f64) -> Form {
        self.slack = add_up(self.slack, error);
        self
    }

    /// Plus any number between the ends.
    pub fn shifted(mut self, ends: Ends) -> Form {
        let (centre, radius) = ball(sum([self.centre; 2], ends));
        self.centre = centre;
        self.with_error(radius)
    }

    /// With its slack as the coefficient of a new symbol, so that later uses agree on the error.
    pub fn named(mut self, fresh: impl FnOnce() -> Symbol) -> Form {
        // Arithmetic on a term that decays for ever would end up subnormal, and slow.
        let negligible = self.spread * f64::EPSILON * f64::EPSILON;
        let count = self.terms.len();
        self.terms.retain(|term| term.1.abs() > negligible);
        let error = add_up(self.slack, 2.0 * negligible * (count - self.terms.len()) as f64);
        if error > 0.0 {
            self.terms.push((fresh(), error));
        }
        Form { spread: add_up(self.spread, error), slack: 0.0, ..self }
    }

    /// The multiple of the terms of `other` that is nearest to its own.
    pub fn projection_on(&self, other: &Form) -> f64 {
        let (mut common, mut square) = (0.0, 0.0);
        let newest = other.terms.last().map_or(0, |term| term.0);
        zip_terms(self.split_terms(newest + 1).0, &other.terms, |_, ours, theirs| {
            common += ours * theirs;
            square += theirs * theirs;
        });
        Some(common / square).filter(|factor| factor.is_finite()).unwrap_or(0.0)
    }

    /// For each symbol, the coefficient between those of the two that is nearest to zero.
    pub fn common_part(&self, other: &Form) -> Form {
        let mut terms = Vec::new();
        zip_terms(&self.terms, &other.terms, |symbol, ours, theirs| {
            terms.push((symbol, 0f64.clamp(ours.min(theirs), ours.max(theirs))))
        });
        Form::new(0.0, terms, 0.0)
    }

    /// The product of two numbers that lie within their ends.
    fn times(&self, ends: Ends, other: &Form, other_ends: Ends) -> Form {
        let ((x, x_radius), (y, y_radius)) = (ball(ends), ball(other_ends));
        // What is left is the product of the offsets a and b from those centres, in units of the radii. It is
        // ((a + b)² - (a - b)²) / 4, which has one sign where the two move together.
        let (mut together, mut apart) = (0.0, 0.0);
        let (per_x, per_y) = (1.0 / x_radius, 1.0 / y_radius);
        zip_terms(&self.terms, &other.terms, |_, ours, theirs| {
            together += (ours * per_x + theirs * per_y).abs();
            apart += (ours * per_x - theirs * per_y).abs();
        });
        let loose = |form: &Form, centre: f64| (form.centre - centre).abs() + form.slack + 1e-9 * form.spread;
        let loose = loose(self, x) * per_x + loose(other, y) * per_y;
        let bound = |size: f64| {
            let share = if size + loose < 2.0 { (size + loose).powi(2) / 4.0 + 1e-9 } else { 1.0 };
            padded(x_radius * y_radius * share)
        };
        self.combined(y, other, x, -x * y).shifted([-bound(apart), bound(together)])
    }

    /// The greater of two numbers whose difference lies within `gap`, which has zero inside.
    pub fn maximum(&self, other: &Form, gap: Ends) -> Form {
        let share = (gap[1] / (gap[1] - gap[0])).clamp(0.0, 1.0);
        let excess = padded((-share * gap[0]).max((1.0 - share) * gap[1]));
        self.combined(share, other, 1.0 - share, 0.0).shifted([0.0, excess])
    }
}
