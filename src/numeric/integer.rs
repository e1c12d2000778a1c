//! Interval arithmetic over the unbounded integers, and the wrap-around into a machine type.

use smallvec::{SmallVec, smallvec};

use super::{INFINITY, IntType, Interval};

/// A modulus can be added to these without overflow.
pub const ROOMY: Interval = Interval::around_zero(INFINITY / 2);

/// The hull of `operation` at the four corners, for an operation that is monotone in each operand.
fn corners(left: Interval, right: Interval, operation: impl Fn(i128, i128) -> i128) -> Interval {
    if !left.has_numbers() || !right.has_numbers() {
        return Interval::EMPTY;
    }
    let (a, b) = (operation(left.low(), right.low()), operation(left.low(), right.high()));
    let (c, d) = (operation(left.high(), right.low()), operation(left.high(), right.high()));
    Interval::new(a.min(b).min(c.min(d)), a.max(b).max(c.max(d)))
}

fn is_infinite(bound: i128) -> bool {
    bound == INFINITY || bound == -INFINITY
}

fn product(left: i128, right: i128) -> i128 {
    left.saturating_mul(right).max(-INFINITY)
}

pub fn add(left: Interval, right: Interval) -> Interval {
    if !left.has_numbers() || !right.has_numbers() {
        return Interval::EMPTY;
    }
    let upper =
        |a: i128, b: i128| if a.max(b) == INFINITY { INFINITY } else { a.saturating_add(b).max(-INFINITY) };
    Interval::new(-upper(-left.low(), -right.low()), upper(left.high(), right.high()))
}

pub fn subtract(left: Interval, right: Interval) -> Interval {
    add(left, right.negate())
}

pub fn multiply(left: Interval, right: Interval) -> Interval {
    corners(left, right, product)
}

/// The quotient rounded toward zero. A zero divisor gives no result.
pub fn divide(dividend: Interval, divisor: Interval) -> Interval {
    let quotient = |a: i128, b: i128| match (is_infinite(a), is_infinite(b)) {
        (_, true) => 0,
        (true, false) => a * b.signum(),
        (false, false) => a / b,
    };
    divisor
        .by_sign()
        .filter(|part| *part != Interval::ZERO)
        .map(|part| corners(dividend, part, quotient))
        .collect()
}

/// The remainder with the sign of the dividend. A zero divisor gives no result.
pub fn remainder(dividend: Interval, divisor: Interval) -> Interval {
    let divisor = divisor.abs().meet(Interval::at_least(1));
    let of_natural = |dividend: Interval| {
        let quotient = divide(dividend, divisor);
        let bound = divisor.less_than_some().meet(Interval::new(0, dividend.high()));
        subtract(dividend, multiply(quotient, divisor)).meet(bound)
    };
    let naturals = Interval::at_least(0);
    of_natural(dividend.meet(naturals)).join(of_natural(dividend.negate().meet(naturals)).negate())
}

/// `value` times 2^`amount`. A negative amount gives no result.
pub fn shift_left(value: Interval, amount: Interval) -> Interval {
    let power = |exponent: i128| if exponent < 127 { 1 << exponent } else { INFINITY };
    corners(value, amount.meet(Interval::at_least(0)), |value, amount| product(value, power(amount)))
}

/// `value` over 2^`amount`, rounded down. A negative amount gives no result.
pub fn shift_right(value: Interval, amount: Interval) -> Interval {
    let shifted =
        |value: i128, amount: i128| if is_infinite(value) { value } else { value >> amount.min(127) };
    corners(value, amount.meet(Interval::at_least(0)), shifted)
}

pub fn minimum(left: Interval, right: Interval) -> Interval {
    corners(left, right, i128::min)
}

/// Each value moved to the nearest one of `range`.
pub fn saturate(values: Interval, range: Interval) -> Interval {
    let clamp = |bound: i128| bound.clamp(range.low(), range.high());
    values.map_bounds(|low, high| Interval::new(clamp(low), clamp(high)))
}

/// The multiples of 2^bits that wrapping subtracts from `values`, in order, if there are at most three.
pub fn wrap_offsets(values: Interval, ty: IntType) -> Option<SmallVec<[i128; 3]>> {
    if ty.holds(values) {
        return Some(smallvec![0]);
    }
    ty.modulus()?;
    if !values.is_within(ROOMY) {
        return None;
    }
    let period = |value: i128| (value - ty.range().low()) >> ty.bits;
    let (first, last) = (period(values.low()), period(values.high()));
    (last - first < 3).then(|| (first..=last).map(|period| period << ty.bits).collect())
}

/// The values of `ty` that are congruent to `values`, as a few intervals.
pub fn wrap(values: Interval, ty: IntType) -> SmallVec<[Interval; 3]> {
    let range = ty.range();
    match wrap_offsets(values, ty) {
        Some(offsets) => {
            offsets.iter().map(|&by| subtract(values, Interval::point(by)).meet(range)).collect()
        }
        None => smallvec![range],
    }
}

/// The hull of those `values` that wrap into `wanted`. They are [`ROOMY`], and `ty` has a modulus.
pub fn unwrap(values: Interval, ty: IntType, wanted: Interval) -> Interval {
    let (modulus, width) = (1 << ty.bits, wanted.high() - wanted.low());
    let phase = |value: i128| (value - wanted.low()) & (modulus - 1);
    let (low, high) = (values.low(), values.high());
    Interval::new(
        if phase(low) <= width { low } else { low + modulus - phase(low) },
        high - (phase(high) - width).max(0),
    )
}
