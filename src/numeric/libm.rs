//! Enclosures of the functions of libm that rise or fall with their arguments. They have the margins of `elementary`.

use std::f64::consts::{FRAC_PI_2, PI};

use serde::{Deserialize, Serialize};

use super::elementary::{margin, passes_phase};
use super::{FloatType, Interval};

const INFINITY: f64 = f64::INFINITY;
const ALL: [f64; 2] = [-INFINITY, INFINITY];

struct Curve {
    name: &'static str,
    at: fn(f64) -> f64,
    /// It is NaN for other arguments.
    arguments: [f64; 2],
    /// No library leaves these.
    results: [f64; 2],
}

const fn curve(name: &'static str, at: fn(f64) -> f64, arguments: [f64; 2], results: [f64; 2]) -> Curve {
    Curve { name, at, arguments, results }
}

/// Each is monotone on either side of zero, `tan` between its poles.
const CURVES: [Curve; 19] = [
    curve("exp2", libm::exp2, ALL, [0.0, INFINITY]),
    curve("exp10", libm::exp10, ALL, [0.0, INFINITY]),
    curve("expm1", libm::expm1, ALL, [-1.0, INFINITY]),
    curve("log2", libm::log2, [0.0, INFINITY], ALL),
    curve("log10", libm::log10, [0.0, INFINITY], ALL),
    curve("log1p", libm::log1p, [-1.0, INFINITY], ALL),
    curve("cbrt", libm::cbrt, ALL, ALL),
    curve("tan", libm::tan, [f64::MIN, f64::MAX], [f64::MIN, f64::MAX]),
    curve("asin", libm::asin, [-1.0, 1.0], ALL),
    curve("acos", libm::acos, [-1.0, 1.0], [0.0, INFINITY]),
    curve("atan", libm::atan, ALL, ALL),
    curve("sinh", libm::sinh, ALL, ALL),
    curve("cosh", libm::cosh, ALL, [1.0, INFINITY]),
    curve("tanh", libm::tanh, ALL, [-1.0, 1.0]),
    curve("asinh", libm::asinh, ALL, ALL),
    curve("acosh", libm::acosh, [1.0, INFINITY], [0.0, INFINITY]),
    curve("atanh", libm::atanh, [-1.0, 1.0], ALL),
    curve("erf", libm::erf, ALL, [-1.0, 1.0]),
    curve("erfc", libm::erfc, ALL, [0.0, 2.0]),
];

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Monotone(u8);

impl std::fmt::Debug for Monotone {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}

/// The floats around exact results from `low` to `high`. A result keeps its sign.
fn around(format: FloatType, low: f64, high: f64) -> Interval {
    let (slack, floor) = (margin(format), format.value(format.least_normal()));
    let below = |end: f64| match end.min(f64::MAX) {
        f64::NEG_INFINITY => end,
        end if end.is_sign_positive() => (end - end * slack - floor).max(0.0),
        end => end + end * slack - floor,
    };
    format.nearest(below(low)).join(format.nearest(-below(-high)))
}

impl Monotone {
    pub fn all() -> impl Iterator<Item = Monotone> {
        (0..CURVES.len() as u8).map(Monotone)
    }

    pub fn named(name: &str) -> Option<Self> {
        Monotone::all().find(|function| function.name() == name)
    }

    pub fn name(self) -> &'static str {
        CURVES[usize::from(self.0)].name
    }

    #[cfg(test)]
    pub fn at(self, argument: f64) -> f64 {
        let Curve { at, arguments: [low, high], .. } = CURVES[usize::from(self.0)];
        // The crate's `acosh` gives numbers for some negative arguments.
        if (low..=high).contains(&argument) { at(argument) } else { f64::NAN }
    }

    /// The results of a library that works in `format`.
    pub fn apply(self, format: FloatType, arguments: Interval) -> Interval {
        let curve = &CURVES[usize::from(self.0)];
        let between = |[low, high]: [f64; 2]| format.nearest(low).join(format.nearest(high));
        let defined = if curve.name == "tan" { format.finite() } else { between(curve.arguments) };
        let on_side = |side: Interval| {
            let [low, high] = [side.low(), side.high()].map(|end| format.value(end));
            if curve.name == "tan"
                && [FRAC_PI_2, FRAC_PI_2 + PI].iter().any(|&pole| passes_phase([low, high], pole))
            {
                return format.finite();
            }
            let (first, last) = ((curve.at)(low), (curve.at)(high));
            around(format, first.min(last), first.max(last))
        };
        let numbers: Interval = arguments.meet(defined).by_sign().map(on_side).collect();
        numbers.meet(between(curve.results)).with_nan(!arguments.is_within(defined))
    }
}

pub fn hypotenuse(format: FloatType, left: Interval, right: Interval) -> Interval {
    let (left, right) = (left.abs(), right.abs());
    let at = |first, second| libm::hypot(format.value(first), format.value(second));
    let mut results = Interval::EMPTY.with_nan(left.has_nan() || right.has_nan());
    if left.has_numbers() && right.has_numbers() {
        results = results.join(around(format, at(left.low(), right.low()), at(left.high(), right.high())));
    }
    // An infinite side counts even beside NaN.
    results.join(left.join(right).meet(Interval::point(format.infinity())))
}

/// The magnitude is monotone in the base's, and in the exponent, so it is extreme at the corners.
pub fn power(format: FloatType, base: Interval, exponent: Interval) -> Interval {
    let mut results = Interval::EMPTY;
    if base.has_nan() || exponent.has_nan() {
        results = format.nearest(1.0).with_nan(true);
    }
    if !base.has_numbers() || !exponent.has_numbers() {
        return results;
    }
    let ends = |values: Interval| [values.low(), values.high()].map(|end| format.value(end));
    let magnitudes = |bases: Interval| {
        let corners = ends(bases.abs()).map(|base| ends(exponent).map(|exponent| libm::pow(base, exponent)));
        let corners = corners.as_flattened().iter().copied();
        around(format, corners.clone().fold(INFINITY, f64::min), corners.fold(0.0, f64::max))
    };
    // The remainder of a known exponent by two. Zero may be negative.
    let parity = exponent.numbers().as_point().map(|exponent| (format.value(exponent) % 2.0).abs());
    let is_integer = parity.is_some_and(|parity| parity.fract() == 0.0);
    for bases in base.by_sign() {
        let (magnitudes, is_positive) = (magnitudes(bases), bases.low() > 0);
        if !is_positive && parity.is_none_or(|parity| parity == 1.0) {
            results = results.join(magnitudes.negate());
        }
        if bases.low() >= 0 || parity != Some(1.0) {
            results = results.join(magnitudes.with_nan(bases.low() < 0 && !is_integer));
        }
    }
    results
}
