//! Ranges of `long double`, in the ordinals of `double`.
//!
//! A value is rounded *to odd*: an even ordinal is exactly that `double`, and an odd one stands for all values strictly
//! between its two neighbours. That keeps the order, zero, the infinities and all short numbers exact, and the largest
//! `double`, which is odd, takes in all that is finite and larger. An operation is that of `double` on the outer ends.

use super::{FloatType, Interval};

/// Moves the ends of one parity outward by a step.
fn stretched(values: Interval, parity: i128) -> Interval {
    let step = |end: i128| i128::from(end & 1 == parity);
    let numbers = values.map_bounds(|low, high| Interval::new(low - step(low), high + step(high)));
    numbers.meet(FloatType::Double.range()).with_nan(values.has_nan())
}

/// The doubles around all values that the ordinals stand for.
pub fn loosened(values: Interval) -> Interval {
    stretched(values, 1)
}

/// The ordinals of all numbers that round to one of these doubles.
pub fn rounding_to(doubles: Interval) -> Interval {
    stretched(doubles, 0)
}

/// The same for numbers that are zero if they round to it, as a sum of doubles is.
pub fn rounding_to_unless_zero(doubles: Interval) -> Interval {
    let low = if doubles.low() == 0 { 0 } else { i128::MIN };
    let high = if doubles.high() == 0 { 0 } else { i128::MAX };
    rounding_to(doubles).meet(Interval::new(low, high).with_nan(true))
}

/// The same for products or quotients. One that rounds to zero still has the sign that its operands give it.
pub fn of_product(doubles: Interval, [left, right]: [Interval; 2]) -> Interval {
    let is_natural = |values: Interval| values.low() >= 0;
    let have_sign = |right: Interval| {
        is_natural(left) && is_natural(right) || is_natural(left.negate()) && is_natural(right.negate())
    };
    let low = if doubles.low() == 0 && have_sign(right) { 0 } else { i128::MIN };
    let high = if doubles.high() == 0 && have_sign(right.negate()) { 0 } else { i128::MAX };
    rounding_to(doubles).meet(Interval::new(low, high).with_nan(true))
}

/// The ordinals of a number that rounds to `double`.
fn near(double: f64, is_exact: bool) -> Interval {
    match FloatType::Double.nearest(double) {
        _ if double.is_nan() => Interval::EMPTY,
        ordinal if is_exact => ordinal,
        ordinal => rounding_to(ordinal),
    }
}

pub fn sum(left: f64, right: f64) -> Interval {
    // To take the larger term from a rounded sum is exact.
    let sum = left + right;
    near(sum, sum.is_finite() && sum - left == right && sum - right == left)
}

pub fn product(left: f64, right: f64) -> Interval {
    // The error of a smaller one can be too small for a double.
    let product = left * right;
    near(product, (1e-290..=f64::MAX).contains(&product.abs()) && left.mul_add(right, -product) == 0.0)
}

/// Whether some of the ordinals stands for more than one value.
pub fn is_vague(values: Interval) -> bool {
    values.has_numbers() && (values.low() < values.high() || values.low() & 1 == 1)
}
