//! Exact linear arithmetic, for the relational domains. A float stands for its real value here.

mod inner;
mod linearise;
mod simplex;

#[cfg(test)]
mod tests;

use std::ops::{Add, Neg};

use dashu_base::{Abs, Gcd, Sign};
pub use dashu_int::IBig as Integer;
pub use dashu_ratio::RBig as Rational;
use smallvec::{SmallVec, smallvec};

pub use self::inner::{inner_approximation, template};
pub use self::linearise::{Bounds, linearise};
pub use self::simplex::{NoOptimum, maximise};
use super::{Dimension, INFINITY, Interval, Sort, Space};

/// A sum of multiples of dimensions: in ascending order, and none of them zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sum(SmallVec<[(Dimension, Rational); 2]>);

impl Sum {
    pub fn variable(dimension: Dimension) -> Self {
        Sum(smallvec![(dimension, Rational::ONE)])
    }

    pub fn terms(&self) -> &[(Dimension, Rational)] {
        &self.0
    }

    pub fn dimensions(&self) -> impl Iterator<Item = Dimension> + Clone {
        self.0.iter().map(|term| term.0)
    }

    pub fn coefficient(&self, dimension: Dimension) -> Option<&Rational> {
        self.0.iter().find(|term| term.0 == dimension).map(|term| &term.1)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        if factor.is_one() {
            return self.clone();
        }
        self.0.iter().map(|(dimension, coefficient)| (*dimension, coefficient * factor)).collect()
    }

    /// Whether it is one dimension, or the sum or difference of two, each possibly negated.
    pub fn is_octagonal(&self) -> bool {
        self.0.len() <= 2 && self.0.iter().all(|term| term.1.is_one() || term.1 == Rational::NEG_ONE)
    }

    pub fn is_over_integers(&self, space: &Space) -> bool {
        self.dimensions().all(|dimension| space.type_of(dimension).sort() == Sort::Integer)
    }

    /// The positive number that turns the coefficients into integers without a common divisor.
    pub fn normalising_factor(&self) -> Rational {
        let divisor = self.0.iter().map(|term| term.1.clone().abs()).reduce(|a, b| {
            let common = (a.numerator() * b.denominator()).gcd(b.numerator() * a.denominator());
            Rational::from_parts(common.into(), a.denominator() * b.denominator())
        });
        divisor.map_or(Rational::ONE, |divisor| Rational::ONE / divisor)
    }

    /// The greatest value in a box, if the box bounds it.
    pub fn maximum_in(&self, side: impl Fn(Dimension) -> (Sort, Interval)) -> Option<Rational> {
        // Whole terms are added in machine integers, since each step on fractions looks for a common divisor.
        let (mut whole, mut rest) = (0_i128, None::<Rational>);
        for (dimension, coefficient) in &self.0 {
            let (sort, values) = side(*dimension);
            let bound = if is_positive(coefficient) { values.high() } else { values.low() };
            let is_whole = sort == Sort::Integer && bound.abs() != INFINITY && coefficient.is_int();
            let factor = is_whole.then(|| i64::try_from(coefficient.numerator()).ok()).flatten();
            match factor.and_then(|factor| bound.checked_mul(factor.into())?.checked_add(whole)) {
                Some(total) => whole = total,
                None => *rest.get_or_insert_default() += coefficient * real_value(sort, bound)?,
            }
        }
        Some(rest.map_or(whole.into(), |rest| rest + Integer::from(whole)))
    }
}

impl FromIterator<(Dimension, Rational)> for Sum {
    fn from_iter<I: IntoIterator<Item = (Dimension, Rational)>>(terms: I) -> Self {
        let mut sum = Sum::default();
        for (dimension, coefficient) in terms {
            match sum.0.binary_search_by_key(&dimension, |term| term.0) {
                Ok(at) => sum.0[at].1 += coefficient,
                Err(at) => sum.0.insert(at, (dimension, coefficient)),
            }
        }
        sum.0.retain(|term| !term.1.is_zero());
        sum
    }
}

impl Add for &Sum {
    type Output = Sum;

    fn add(self, other: &Sum) -> Sum {
        self.0.iter().chain(&other.0).cloned().collect()
    }
}

impl Neg for &Sum {
    type Output = Sum;

    fn neg(self) -> Sum {
        Sum(self.0.iter().map(|(dimension, coefficient)| (*dimension, -coefficient)).collect())
    }
}

/// `sum` plus some number from `low` to `high`.
#[derive(Clone, Debug, PartialEq)]
pub struct LinearForm {
    pub sum: Sum,
    pub low: Rational,
    pub high: Rational,
}

impl LinearForm {
    pub fn between(low: Rational, high: Rational) -> Self {
        LinearForm { sum: Sum::default(), low, high }
    }

    pub fn variable(dimension: Dimension) -> Self {
        LinearForm { sum: Sum::variable(dimension), low: Rational::ZERO, high: Rational::ZERO }
    }

    /// Any of `values`, if they are all finite numbers.
    pub fn constant(sort: Sort, values: Interval) -> Option<Self> {
        (values.has_numbers() && !values.has_nan()).then_some(())?;
        Some(LinearForm::between(real_value(sort, values.low())?, real_value(sort, values.high())?))
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        let (a, b) = (&self.low * factor, &self.high * factor);
        let (low, high) = if a <= b { (a, b) } else { (b, a) };
        LinearForm { sum: self.sum.scaled(factor), low, high }
    }

    pub fn negated(&self) -> Self {
        LinearForm { sum: -&self.sum, low: -&self.high, high: -&self.low }
    }

    pub fn plus(&self, other: &LinearForm) -> Self {
        LinearForm {
            sum: &self.sum + &other.sum,
            low: &self.low + &other.low,
            high: &self.high + &other.high,
        }
    }
}

/// `sum <= bound`, where the coefficients are integers without a common divisor.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Constraint {
    pub sum: Sum,
    pub bound: Rational,
}

impl Constraint {
    pub fn new(sum: Sum, bound: Rational) -> Self {
        if sum.is_octagonal() {
            return Constraint { sum, bound };
        }
        let factor = sum.normalising_factor();
        Constraint { sum: sum.scaled(&factor), bound: bound * factor }
    }

    /// With the bound rounded down, if the sum can only be an integer.
    pub fn tightened(self, space: &Space) -> Self {
        if self.bound.is_int() || !self.sum.is_over_integers(space) {
            self
        } else {
            Constraint { bound: self.bound.floor().into(), ..self }
        }
    }

    /// The constraint that makes an equation together with this one.
    pub fn opposite(&self) -> Self {
        Constraint { sum: -&self.sum, bound: -&self.bound }
    }
}

pub fn is_positive(number: &Rational) -> bool {
    number.sign() == Sign::Positive && !number.is_zero()
}

/// The number with this ordinal, if it is finite.
pub fn real_value(sort: Sort, ordinal: i128) -> Option<Rational> {
    match sort {
        Sort::Integer => (ordinal.abs() != INFINITY).then(|| ordinal.into()),
        Sort::Float(format) => Rational::try_from(format.value(ordinal)).ok().filter(|_| !format.is_long()),
    }
}

/// The values of `sort` that can be at most `bound`. Rounding is monotone, so for floats the nearest
/// one is as good a limit.
pub fn values_at_most(sort: Sort, bound: &Rational) -> Interval {
    Interval::at_most(match sort {
        Sort::Integer => {
            i128::try_from(bound.floor()).unwrap_or(if is_positive(bound) { INFINITY } else { -INFINITY })
        }
        Sort::Float(format) => format.nearest(bound.to_f64().value()).high(),
    })
}

/// The values of `sort` that `linear` can have, given a way to bound sums from above.
pub fn values_of(linear: &LinearForm, sort: Sort, maximum: impl Fn(&Sum) -> Option<Rational>) -> Interval {
    let upper = |sum: &Sum, constant| {
        maximum(sum).map_or(Interval::INTEGERS, |bound| values_at_most(sort, &(bound + constant)))
    };
    upper(&linear.sum, linear.high.clone()).meet(upper(&-&linear.sum, -&linear.low).negate())
}
