//! A step of TSF: the values between two lines.
//!
//! Section 4.7 of the thesis freezes the square of the time in a product, which errs in proportion to the width of
//! the step. Here a product is its chord and the most that it can bulge, which errs with the square of that width.

use super::line::Line;
use super::shape::Both;
use super::{Bounds, Shape};

/// The lower sides of the function and of its negation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trapezoid([Line; 2]);

impl Trapezoid {
    /// Around each function with these values at the ends, and with a second derivative in `curvature`.
    pub fn bent(times: Bounds, ends: [Bounds; 2], curvature: Bounds) -> Self {
        // f(t) less its chord is f''(s)/2 (t - a)(t - b) for some s, and (t - a)(b - t) is at most (b - a)²/4.
        let bulge = -curvature * Bounds::new(0.0, 0.125) * times.width() * times.width();
        Trapezoid::through(times, ends.map(|end| end + bulge))
    }

    pub fn ends(self, times: Bounds) -> [Bounds; 2] {
        times.ends().map(|time| self.over(Bounds::point(time)))
    }

    /// A side that it lacks becomes level.
    pub fn bounded_by(self, values: Bounds) -> Self {
        self.sidewise(Trapezoid::level(values), |own, level| if own.is_none() { level } else { own })
    }

    fn slopes(self) -> Bounds {
        Bounds::point(self.0[0].slope).hull(Bounds::point(-self.0[1].slope))
    }

    fn sidewise(self, other: Self, combine: impl Fn(Line, Line) -> Line) -> Self {
        Trapezoid([0, 1].map(|side| combine(self.0[side], other.0[side])))
    }
}

impl Shape for Trapezoid {
    fn level(values: Bounds) -> Self {
        Trapezoid([values, -values].map(|side| Line::level(side.low)))
    }

    fn through(times: Bounds, [first, last]: [Bounds; 2]) -> Self {
        let side =
            |first: Bounds, last: Bounds| Line::under(&[[times.low, first.low], [times.high, last.low]]);
        Trapezoid([side(first, last), side(-first, -last)])
    }

    fn around(shapes: &[(Bounds, Self)]) -> Self {
        Trapezoid([0, 1].map(|side| {
            Line::under_all(&Vec::from_iter(shapes.iter().map(|&(times, shape)| (times, shape.0[side]))))
        }))
    }

    fn over(self, times: Bounds) -> Bounds {
        Bounds::new(self.0[0].least(times), -self.0[1].least(times))
    }

    fn is_within(self, other: Self, times: Bounds) -> bool {
        other.0.iter().zip(self.0).all(|(outer, inner)| outer.is_under(inner, times))
    }

    fn crossings(self, other: Self) -> Option<[f64; 2]> {
        Some([0, 1].map(|side| self.0[side].crossing(other.0[side])))
    }

    fn meet(self, other: Self, times: Bounds) -> Option<Self> {
        let common = self.sidewise(other, |ours, theirs| ours.higher(theirs, times));
        let [lower, negated] = common.0;
        let is_open = negated.is_none()
            || lower.is_under(Line { slope: -negated.slope, intercept: -negated.intercept }, times);
        is_open.then_some(common)
    }

    fn widen(self, newer: Self, times: Bounds) -> Self {
        self.sidewise(newer, |old, new| old.widen(new, times))
    }

    fn negated(self) -> Self {
        Trapezoid([self.0[1], self.0[0]])
    }

    fn plus(self, other: Self, times: Bounds) -> Self {
        let [ours, theirs] = [self, other].map(|shape| shape.ends(times));
        Trapezoid::through(times, [0, 1].map(|end| ours[end] + theirs[end]))
    }

    /// It lies between the four products of the sides. Each is a parabola.
    fn multiplied(self, other: Self, times: Bounds) -> Self {
        let [ours, theirs] = [self, other].map(|shape| shape.ends(times));
        let curvature = Bounds::point(2.0) * self.slopes() * other.slopes();
        Trapezoid::bent(times, [0, 1].map(|end| ours[end] * theirs[end]), curvature)
    }

    fn minimum(self, other: Self, times: Bounds) -> Self {
        Trapezoid([
            Line::under_all(&[(times, self.0[0]), (times, other.0[0])]),
            self.0[1].higher(other.0[1], times),
        ])
    }

    /// Each side of `outer` is linear in this one's value, and so takes its extreme on one side throughout.
    fn composed(self, outer: Both, times: Bounds) -> Self {
        Trapezoid::through(times, self.ends(times).map(|arguments| outer.sloped.over(arguments)))
    }
}
