//! The values of one number as plain data, which can pass from one analysis to another in any domain.

use super::{Domain, State};
use crate::numeric::arrays::ValueSet;
use crate::numeric::{Dimension, Expr, INFINITY, IntType, Interval, Thresholds, Type};

/// The negative values, zero, the positive values and NaN, apart. That keeps a divisor from zero, and
/// serves both readings of an integer. Integers are signed, but for the one-bit ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BySign([Interval; 4]);

fn classes() -> [Interval; 4] {
    [Interval::at_most(-1), Interval::ZERO, Interval::at_least(1), Interval::NAN]
}

fn shifted(values: Interval, by: i128) -> Interval {
    if values.has_numbers() { Interval::new(values.low() + by, values.high() + by) } else { values }
}

/// The modulus of a type whose upper half stands for the negative values.
fn unsigned_modulus(ty: Type) -> Option<i128> {
    if let Type::Int(integer @ IntType { signed: false, bits: 2.. }) = ty { integer.modulus() } else { None }
}

impl BySign {
    pub fn within(values: Interval) -> Self {
        BySign(classes().map(|class| class.meet(values)))
    }

    /// Of an expression whose values are of the type.
    pub fn of(expr: &Expr, ty: Type, state: &State) -> Self {
        let all = state.evaluate(expr).meet(ty.range());
        let part = |class: Interval| {
            if all.is_within(class) || !all.overlaps(class) {
                all.meet(class)
            } else {
                state.values_within(expr, class).meet(all)
            }
        };
        BySign::by_class(ty, part)
    }

    /// Those that are among `values`, which are in the reading of the type.
    pub fn among(self, values: ValueSet, ty: Type) -> Self {
        let allowed = BySign::by_class(ty, |class| values.meet(class.into()).hull());
        BySign(std::array::from_fn(|class| self.0[class].meet(allowed.0[class])))
    }

    /// `part` gives the values in a range of the type.
    fn by_class(ty: Type, part: impl Fn(Interval) -> Interval) -> Self {
        let mut parts = classes();
        let Some(modulus) = unsigned_modulus(ty) else { return BySign(parts.map(part)) };
        (parts[0], parts[2]) = (Interval::at_least(modulus / 2), Interval::new(1, modulus / 2 - 1));
        parts = parts.map(part);
        parts[0] = shifted(parts[0], -modulus);
        BySign(parts)
    }

    /// The values in the reading of the type, as few intervals in ascending order. NaN comes last.
    pub fn pieces(self, ty: Type) -> Vec<Interval> {
        let [mut negative, zero, mut positive, nan] = self.0;
        if let Some(modulus) = unsigned_modulus(ty) {
            negative = shifted(negative.meet(Interval::at_least(-modulus / 2)), modulus);
            positive = positive.meet(Interval::at_most(modulus / 2 - 1));
        }
        let mut pieces = Interval::union([negative, zero, positive].map(|piece| piece.meet(ty.range())));
        pieces.extend(nan.overlaps(ty.range()).then_some(Interval::NAN));
        pieces
    }

    pub fn hull(self) -> Interval {
        self.0.into_iter().collect()
    }

    /// A bit for each class that it has values in.
    pub fn classes(self) -> u8 {
        (0..4).filter(|&class| !self.0[class].is_empty()).map(|class| 1 << class).sum()
    }

    pub fn join(self, other: Self) -> Self {
        BySign(std::array::from_fn(|class| self.0[class].join(other.0[class])))
    }

    pub fn is_within(self, other: Self) -> bool {
        (0..4).all(|class| self.0[class].is_within(other.0[class]))
    }

    pub fn widen(self, newer: Self, thresholds: &Thresholds, dimension: Dimension) -> Self {
        let all = Interval::new(-INFINITY, INFINITY).with_nan(true);
        let widened = |class: usize| {
            thresholds.widen(dimension, self.0[class], newer.0[class], all).meet(classes()[class])
        };
        BySign(std::array::from_fn(widened))
    }
}
