//! Straight lines that stay near a smooth function on an interval.

use super::{Ends, Form, ball, hull, magnitude, meet};
use crate::numeric::{Elementary, effort};

/// Where the second derivative varies much, the error is bounded on so many pieces.
const PIECES: usize = 6;
/// The relative error of a value here, and of the few operations that follow.
pub const MARGIN: f64 = 1e-14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Curve {
    Reciprocal,
    SquareRoot,
    Elementary(Elementary),
    Tangent,
    ArcTangent,
    HyperbolicTangent,
}

/// An argument and its value.
type Point = (f64, f64);

impl Curve {
    /// For a [`Monotone`](crate::numeric::Monotone).
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "tan" => Curve::Tangent,
            "atan" => Curve::ArcTangent,
            "tanh" => Curve::HyperbolicTangent,
            _ => return None,
        })
    }

    pub fn at(self, argument: f64) -> f64 {
        match self {
            Curve::Reciprocal => 1.0 / argument,
            Curve::SquareRoot => argument.sqrt(),
            Curve::Elementary(function) => function.at(argument),
            Curve::Tangent => libm::tan(argument),
            Curve::ArcTangent => libm::atan(argument),
            Curve::HyperbolicTangent => libm::tanh(argument),
        }
    }

    fn is_periodic(self) -> bool {
        matches!(self, Curve::Elementary(Elementary::Sine | Elementary::Cosine))
    }

    fn is_smooth_on(self, [low, high]: Ends) -> bool {
        match self {
            Curve::Reciprocal => low > 0.0 || high < 0.0,
            Curve::SquareRoot => low >= 0.0,
            Curve::Elementary(Elementary::Logarithm) => low > 0.0,
            Curve::Tangent => magnitude([low, high]) < 1.57,
            _ => !self.is_periodic() || high - low < 7.0 && magnitude([low, high]) < 1e6,
        }
    }

    /// How far the curve can be below and above its chord, by its second derivative.
    fn sag(self, first: Point, last: Point) -> Ends {
        let width = last.0 - first.0;
        // The second derivative times the square of the width. Ratios keep that from underflowing.
        let bend = |(x, y): Point| match self {
            Curve::Reciprocal => 2.0 * y * (width / x).powi(2),
            Curve::SquareRoot if x == 0.0 => f64::NEG_INFINITY,
            Curve::SquareRoot => -y * (width / x).powi(2) / 4.0,
            Curve::Elementary(Elementary::Logarithm) => -(width / x).powi(2),
            Curve::Elementary(Elementary::Exponential) => (y + f64::MIN_POSITIVE) * width * width,
            Curve::Elementary(_) => -y * width * width,
            Curve::Tangent => 2.0 * y * (1.0 + y * y) * width * width,
            // The true one lies between this and zero.
            Curve::ArcTangent | Curve::HyperbolicTangent => (-2.0 * x).clamp(-0.8, 0.8) * width * width,
        };
        // Each is monotone, but for those of a sine and a cosine, which stay near their own chord.
        let stray = if self.is_periodic() { width.powi(4) / 8.0 } else { 0.0 };
        let [least, greatest] = hull([bend(first); 2], [bend(last); 2]);
        [-(greatest + stray).max(0.0) / 8.0, -(least - stray).min(0.0) / 8.0]
    }

    /// The exact value at a number of `argument` that lies within `ends`.
    pub(super) fn of(self, argument: &Form, ends @ [low, high]: Ends) -> Option<Form> {
        effort::add(2);
        (self.is_smooth_on(ends) && low < high).then_some(())?;
        let point = |x: f64| (x, self.at(x));
        let (first, last, middle) = (point(low), point(high), ball(ends).0);
        let is_narrow = (high - low) < 0.05 * middle.abs().min(1.0);
        let count = if is_narrow { 1 } else { PIECES };
        let mut points = [last; PIECES + 1];
        points[0] = first;
        for (index, inner) in points.iter_mut().enumerate().take(count).skip(1) {
            *inner = point((low + (high - low) * index as f64 / count as f64).min(high));
        }
        let points = &points[..=count];

        // The slope of least squares is near the one with the least error.
        let moment = |of: fn(&Point) -> f64| -> f64 {
            points.iter().map(|point| (point.0 - middle) * (of(point) - of(&first))).sum()
        };
        let slope = moment(|point| point.1) / moment(|point| point.0);
        let rise = |x: f64| slope * (x - middle);
        let on_piece = |piece: &[Point]| {
            let [start, end] = [piece[0], piece[1]];
            let (chord, sag) =
                (hull([start.1 - rise(start.0); 2], [end.1 - rise(end.0); 2]), self.sag(start, end));
            let by_bend = [0, 1].map(|side| chord[side] + sag[side] * (1.0 + MARGIN));
            let (values, rises) =
                (hull([start.1; 2], [end.1; 2]), hull([rise(start.0); 2], [rise(end.0); 2]));
            if self.is_periodic() {
                by_bend
            } else {
                meet(by_bend, [values[0] - rises[1], values[1] - rises[0]])
            }
        };
        (slope.is_finite() && points.iter().all(|point| point.1.is_finite())).then_some(())?;
        let rest = points.windows(2).map(on_piece).reduce(hull)?;
        let floor = if matches!(self, Curve::Elementary(_)) { MARGIN } else { f64::MIN_POSITIVE };
        let error = MARGIN * (magnitude(rest) + rise(low).abs() + rise(high).abs()) * 4.0 + floor;
        Some(argument.combined(slope, &Form::default(), 0.0, -slope * middle).shifted(rest).with_error(error))
    }
}
