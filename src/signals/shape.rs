//! What encloses a function during one step: a rectangle for IVSF, a [`Trapezoid`] for TSF, or both.

use super::{Bounds, Trapezoid};

/// Each operation is for some `times`, both ends included. What it gives holds at those times.
pub trait Shape: Copy + PartialEq {
    fn level(values: Bounds) -> Self;

    /// Around each straight line that has these values at the first time and at the last.
    fn through(times: Bounds, ends: [Bounds; 2]) -> Self;

    /// Around each shape at its own times.
    fn around(shapes: &[(Bounds, Self)]) -> Self;

    fn over(self, times: Bounds) -> Bounds;

    fn is_within(self, other: Self, times: Bounds) -> bool;

    /// The times at which a join, a meet or a minimum has a corner. Any times are sound.
    fn crossings(self, _other: Self) -> Option<[f64; 2]> {
        None
    }

    /// `None` only if at some time they have no value in common.
    fn meet(self, other: Self, times: Bounds) -> Option<Self>;

    fn widen(self, newer: Self, times: Bounds) -> Self;

    fn negated(self) -> Self;

    fn plus(self, other: Self, times: Bounds) -> Self;

    fn multiplied(self, other: Self, times: Bounds) -> Self;

    fn minimum(self, other: Self, times: Bounds) -> Self;

    /// A function of this one. `outer` encloses that function at all of this one's values.
    fn composed(self, outer: Both, times: Bounds) -> Self;
}

impl Shape for Bounds {
    fn level(values: Bounds) -> Self {
        values
    }

    fn through(_: Bounds, [first, last]: [Bounds; 2]) -> Self {
        first.hull(last)
    }

    fn around(shapes: &[(Bounds, Self)]) -> Self {
        shapes.iter().fold(shapes[0].1, |all, shape| all.hull(shape.1))
    }

    fn over(self, _: Bounds) -> Bounds {
        self
    }

    fn is_within(self, other: Self, _: Bounds) -> bool {
        self.lies_in(other)
    }

    fn meet(self, other: Self, _: Bounds) -> Option<Self> {
        self.overlap(other)
    }

    fn widen(self, newer: Self, times: Bounds) -> Self {
        Trapezoid::level(self).widen(Trapezoid::level(newer), times).over(times)
    }

    fn negated(self) -> Self {
        -self
    }

    fn plus(self, other: Self, _: Bounds) -> Self {
        self + other
    }

    fn multiplied(self, other: Self, _: Bounds) -> Self {
        self * other
    }

    fn minimum(self, other: Self, _: Bounds) -> Self {
        Bounds::new(self.low.min(other.low), self.high.min(other.high))
    }

    fn composed(self, outer: Both, _: Bounds) -> Self {
        outer.level
    }
}

/// The reduced product. A trapezoid follows a slope, and a rectangle keeps the crests.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Both {
    pub sloped: Trapezoid,
    pub level: Bounds,
}

/// Applies an operation to each part of two reduced operands.
macro_rules! partwise {
    ($operation:ident, $first:expr, $second:expr, $times:expr) => {{
        let [first, second] = [$first, $second].map(|shape| shape.reduced($times));
        Both {
            sloped: first.sloped.$operation(second.sloped, $times),
            level: first.level.$operation(second.level, $times),
        }
    }};
}

impl Both {
    fn reduced(self, times: Bounds) -> Self {
        let level = self.over(times);
        Both { sloped: self.sloped.bounded_by(level), level }
    }
}

impl Shape for Both {
    fn level(values: Bounds) -> Self {
        Both { sloped: Trapezoid::level(values), level: values }
    }

    fn through(times: Bounds, ends: [Bounds; 2]) -> Self {
        Both { sloped: Trapezoid::through(times, ends), level: Bounds::through(times, ends) }
    }

    fn around(shapes: &[(Bounds, Self)]) -> Self {
        let (sloped, level): (Vec<_>, Vec<_>) =
            shapes.iter().map(|&(times, shape)| ((times, shape.sloped), (times, shape.level))).unzip();
        Both { sloped: Trapezoid::around(&sloped), level: Bounds::around(&level) }
    }

    fn over(self, times: Bounds) -> Bounds {
        self.sloped.over(times).overlap(self.level).unwrap_or(self.level)
    }

    fn is_within(self, other: Self, times: Bounds) -> bool {
        self.level.lies_in(other.level) && self.sloped.is_within(other.sloped, times)
    }

    fn crossings(self, other: Self) -> Option<[f64; 2]> {
        self.sloped.crossings(other.sloped)
    }

    fn meet(self, other: Self, times: Bounds) -> Option<Self> {
        Some(Both { sloped: self.sloped.meet(other.sloped, times)?, level: self.level.overlap(other.level)? })
    }

    /// A reduction here could undo the widening.
    fn widen(self, newer: Self, times: Bounds) -> Self {
        Both { sloped: self.sloped.widen(newer.sloped, times), level: self.level.widen(newer.level, times) }
    }

    fn negated(self) -> Self {
        Both { sloped: self.sloped.negated(), level: -self.level }
    }

    fn plus(self, other: Self, times: Bounds) -> Self {
        partwise!(plus, self, other, times)
    }

    fn multiplied(self, other: Self, times: Bounds) -> Self {
        partwise!(multiplied, self, other, times)
    }

    fn minimum(self, other: Self, times: Bounds) -> Self {
        partwise!(minimum, self, other, times)
    }

    fn composed(self, outer: Both, times: Bounds) -> Self {
        Both { sloped: self.reduced(times).sloped.composed(outer, times), level: outer.level }
    }
}
