//! Enclosures of the elementary functions.
//!
//! No standard says how exact a math library is. The usual ones are within a few units in the last
//! place, so each bound is moved outward by many times that, for this library and for the program's.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use serde::{Deserialize, Serialize};

use super::{FloatType, Interval};

/// Beyond this, a sine is anything from -1 to 1.
const LARGEST_ANGLE: f64 = 1e9;

/// The relative error that is allowed for.
pub(super) fn margin(format: FloatType) -> f64 {
    if format == FloatType::Single { 2e-6 } else { 1e-14 }
}

/// The error that is allowed for in a result of at most this size.
pub fn library_error(format: FloatType, magnitude: f64) -> f64 {
    margin(format) * (magnitude + 1.0)
}

/// Whether an angle between the two may be `phase` plus whole turns.
pub(super) fn passes_phase([low, high]: [f64; 2], phase: f64) -> bool {
    // The margin is far above the rounding error of the quotient.
    low.abs().max(high.abs()) > LARGEST_ANGLE
        || ((low - phase) / TAU - 1e-6).ceil() <= (high - phase) / TAU + 1e-6
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Elementary {
    Sine,
    Cosine,
    Exponential,
    Logarithm,
}

impl Elementary {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "sin" => Elementary::Sine,
            "cos" => Elementary::Cosine,
            "exp" => Elementary::Exponential,
            "log" => Elementary::Logarithm,
            _ => return None,
        })
    }

    pub fn at(self, argument: f64) -> f64 {
        match self {
            Elementary::Sine => argument.sin(),
            Elementary::Cosine => argument.cos(),
            Elementary::Exponential => argument.exp(),
            Elementary::Logarithm => argument.ln(),
        }
    }

    /// The results of a library that works in `format`.
    pub fn apply(self, format: FloatType, arguments: Interval) -> Interval {
        let defined = match self {
            Elementary::Sine | Elementary::Cosine => format.finite(),
            Elementary::Exponential => format.range().numbers(),
            Elementary::Logarithm => Interval::new(0, format.infinity()),
        };
        let numbers = arguments.meet(defined).map_bounds(|low, high| {
            let [low, high] = self.enclosure(format, [low, high].map(|end| format.value(end)));
            format.nearest(low).join(format.nearest(high))
        });
        numbers.with_nan(!arguments.is_within(defined))
    }

    /// Around the exact values too. The arguments are in the function's domain.
    pub fn enclosure(self, format: FloatType, [low, high]: [f64; 2]) -> [f64; 2] {
        let slack = margin(format);
        let floor = if self == Elementary::Exponential { format.value(format.least_normal()) } else { slack };
        let (first, last) = (self.at(low), self.at(high));
        // A result that only just overflows here may not do so there.
        let least = if self == Elementary::Exponential { first.min(f64::MAX) } else { first.min(last) };
        let outward = |end: f64, sign: f64| {
            if end.is_finite() { end + sign * (end.abs() * slack + floor) } else { end }
        };
        let (least, greatest) = (outward(least, -1.0), outward(first.max(last), 1.0));
        let passes = |phase| passes_phase([low, high], phase);
        let crest = match self {
            Elementary::Sine => FRAC_PI_2,
            Elementary::Cosine => 0.0,
            Elementary::Exponential => return [least.max(0.0), greatest],
            Elementary::Logarithm => return [least, greatest],
        };
        [
            if passes(crest + PI) { -1.0 } else { least.max(-1.0) },
            if passes(crest) { 1.0 } else { greatest.min(1.0) },
        ]
    }
}
