//! Arithmetic on single numbers that the standard library lacks.

use dashu_base::Gcd;

pub fn gcd(a: i128, b: i128) -> i128 {
    if a == 0 { b.abs() } else { a.unsigned_abs().gcd(b.unsigned_abs()) as i128 }
}

/// The least double that is not below the real sum.
pub fn add_up(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let recovered = sum - a;
    // Knuth's two-sum gives the rounding error exactly. It is NaN after an overflow, in the sum or on the way.
    let error = (a - (sum - recovered)) + (b - recovered);
    if error <= 0.0 { sum } else { sum.next_up() }
}
