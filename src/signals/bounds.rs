//! Intervals of real numbers. An end is rounded outward, and only if it is not exact.

use std::ops::{Add, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

use crate::numeric::add_up;

/// Below this, the error of a product may be too small to represent.
const LEAST_EXACT_PRODUCT: f64 = 1e-280;

/// It has some real number: `low` is never +∞, and `high` is never -∞.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
}

/// `error` has the sign of the exact result less the rounded one, or is NaN after an overflow.
fn rounded_down(result: f64, error: f64) -> f64 {
    if error >= 0.0 { result } else { result.next_down() }
}

fn product_down(first: f64, second: f64) -> f64 {
    let product = first * second;
    match product.abs() {
        _ if first == 0.0 || second == 0.0 => 0.0,
        0.0 if product.is_sign_positive() => 0.0,
        ..LEAST_EXACT_PRODUCT => product.next_down(),
        _ => rounded_down(product, first.mul_add(second, -product)),
    }
}

impl Bounds {
    pub const ALL: Bounds = Bounds { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const PI: Bounds = Bounds { low: std::f64::consts::PI, high: std::f64::consts::PI.next_up() };

    pub const fn new(low: f64, high: f64) -> Self {
        Bounds { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Bounds::new(value, value)
    }

    /// Around a number without a sign, like `1.5e-3`.
    pub fn of_decimal(text: &str) -> Option<Self> {
        let nearest = text.parse::<f64>().ok().filter(|nearest| nearest.is_finite())?;
        let digits = |text: &str| {
            text.split(['e', 'E']).next().map(|digits| digits.replace('.', "").trim_matches('0').to_owned())
        };
        // No double has more than 767 significant digits.
        let is_exact = digits(text) == digits(&format!("{nearest:.800e}"));
        Some(if is_exact {
            Bounds::point(nearest)
        } else {
            Bounds::new(nearest.next_down(), nearest.next_up())
        })
    }

    pub fn ends(self) -> [f64; 2] {
        [self.low, self.high]
    }

    pub fn middle(self) -> f64 {
        self.low.midpoint(self.high)
    }

    pub fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    pub fn width(self) -> Bounds {
        Bounds::point(self.high) - Bounds::point(self.low)
    }

    pub fn lies_in(self, other: Bounds) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn hull(self, other: Bounds) -> Self {
        Bounds::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn overlap(self, other: Bounds) -> Option<Self> {
        Some(Bounds::new(self.low.max(other.low), self.high.min(other.high)))
            .filter(|common| common.low <= common.high)
    }

    pub fn reciprocal(self) -> Self {
        let down = |divisor: f64| {
            rounded_down(1.0 / divisor, (-1.0 / divisor).mul_add(divisor, 1.0) / divisor.signum())
        };
        match self {
            Bounds { low, high } if low > 0.0 => Bounds::new(down(high).max(0.0), -down(-low)),
            Bounds { high, .. } if high < 0.0 => -(-self).reciprocal(),
            _ => Bounds::ALL,
        }
    }
}

impl Neg for Bounds {
    type Output = Bounds;

    fn neg(self) -> Bounds {
        Bounds::new(-self.high, -self.low)
    }
}

impl Add for Bounds {
    type Output = Bounds;

    fn add(self, other: Bounds) -> Bounds {
        Bounds::new(-add_up(-self.low, -other.low), add_up(self.high, other.high))
    }
}

impl Sub for Bounds {
    type Output = Bounds;

    fn sub(self, other: Bounds) -> Bounds {
        self + -other
    }
}

impl Mul for Bounds {
    type Output = Bounds;

    fn mul(self, other: Bounds) -> Bounds {
        let least = |factor: Bounds| {
            let products = factor.ends().map(|ours| other.ends().map(|theirs| product_down(ours, theirs)));
            products.as_flattened().iter().copied().fold(f64::MAX, f64::min)
        };
        Bounds::new(least(self), -least(-self))
    }
}
