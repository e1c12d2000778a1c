//! Bounds on the bitwise operations, over integers in unbounded two's complement.

use super::Interval;
use super::integer::{add, subtract};

/// The least and the greatest number with the leading bits that all of `values` share.
/// The first has exactly the bits that are always set, the second those that may be.
fn shared_prefix(values: Interval) -> (i128, i128) {
    let varying = (values.low() ^ values.high()) as u128;
    let mask = u128::MAX.checked_shr(varying.leading_zeros()).unwrap_or(0) as i128;
    (values.low() & !mask, values.low() | mask)
}

/// The hull of `operation` over the negative and the other values of each operand.
fn by_sign_bit(
    left: Interval,
    right: Interval,
    operation: impl Fn(Interval, Interval) -> Interval,
) -> Interval {
    let halves = |values: Interval| {
        let signs = [Interval::at_most(-1), Interval::at_least(0)];
        signs.into_iter().map(move |sign| values.meet(sign)).filter(|half| half.has_numbers())
    };
    halves(left).flat_map(|a| halves(right).map(move |b| (a, b))).map(|(a, b)| operation(a, b)).collect()
}

fn not(values: Interval) -> Interval {
    subtract(Interval::point(-1), values)
}

pub fn and(left: Interval, right: Interval) -> Interval {
    by_sign_bit(left, right, |a, b| {
        // Clearing bits below the sign only lowers a number.
        let by_size = match (a.low() < 0, b.low() < 0) {
            (true, true) => Interval::at_most(a.high().min(b.high())),
            (true, false) => Interval::new(0, b.high()),
            (false, true) => Interval::new(0, a.high()),
            (false, false) => Interval::new(0, a.high().min(b.high())),
        };
        if !a.is_bounded() || !b.is_bounded() {
            return by_size;
        }
        let ((a_always, a_maybe), (b_always, b_maybe)) = (shared_prefix(a), shared_prefix(b));
        // a & b = a + b - (a | b)
        let by_sum = subtract(add(a, b), Interval::new(a_always | b_always, a_maybe | b_maybe));
        Interval::new(a_always & b_always, a_maybe & b_maybe).meet(by_size).meet(by_sum)
    })
}

pub fn or(left: Interval, right: Interval) -> Interval {
    not(and(not(left), not(right)))
}

pub fn xor(left: Interval, right: Interval) -> Interval {
    by_sign_bit(left, right, |a, b| {
        let either = or(a, b);
        and(either, not(and(a, b))).meet(subtract(either, and(a, b)))
    })
}
