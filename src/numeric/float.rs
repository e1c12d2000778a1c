//! Interval arithmetic over IEEE floats, rounding to nearest.
//!
//! Rounding is monotone, so the machine's own result at the end points is the exact bound. Singles
//! are computed as doubles and rounded again, which changes nothing for `+ - * /` and square roots.

use smallvec::SmallVec;

use super::{FloatOp, FloatType, INFINITY, Interval, Rounding, Sort, effort, integer, libm, long_double};

/// The ends of each part of `values` on which the basic operations are monotone: the infinities,
/// the two zeros, and the finite numbers of either sign.
fn landmarks(format: FloatType, values: Interval) -> SmallVec<[f64; 10]> {
    effort::add(1);
    let largest = format.infinity() - 1;
    let mut points = SmallVec::new();
    if values.has_numbers() {
        let inner =
            [-largest, -1, 0, 1, largest].into_iter().filter(|&at| values.low() < at && at < values.high());
        points.extend([values.low(), values.high()].into_iter().chain(inner).map(|at| format.value(at)));
    }
    if values.contains(0) {
        points.push(-0.0);
    }
    if values.has_nan() {
        points.push(f64::NAN);
    }
    points
}

/// Sums and products of finite numbers are extreme at the ends.
fn corners(format: FloatType, values: Interval) -> SmallVec<[f64; 10]> {
    if !values.has_numbers() {
        return landmarks(format, values);
    }
    effort::add(1);
    let ends = [values.low(), values.high()].map(|end| format.value(end));
    SmallVec::from_slice(&ends[usize::from(ends[0] == ends[1])..])
}

fn hull(format: FloatType, results: impl Iterator<Item = f64>) -> Interval {
    // `min` and `max` pass over NaN.
    let (low, high, nan) = results
        .fold((f64::INFINITY, f64::NEG_INFINITY, false), |(low, high, nan), result| {
            (low.min(result), high.max(result), nan || result.is_nan())
        });
    let numbers = if low <= high { format.nearest(low).join(format.nearest(high)) } else { Interval::EMPTY };
    numbers.with_nan(nan)
}

fn unary(from: FloatType, to: FloatType, values: Interval, operation: impl Fn(f64) -> f64) -> Interval {
    hull(to, landmarks(from, values).into_iter().map(operation))
}

/// An operation whose result is rounded, in a format that it may not know itself.
pub fn inexact(
    format: FloatType,
    values: Interval,
    operation: impl Fn(FloatType, Interval) -> Interval,
) -> Interval {
    if format.is_long() {
        // The enclosures are zero only where the results end at zero.
        long_double::rounding_to_unless_zero(operation(FloatType::Double, long_double::loosened(values)))
    } else {
        operation(format, values)
    }
}

/// `operation` gives the ordinals of the result for two doubles.
fn with_exact_ends(operands: [Interval; 2], operation: fn(f64, f64) -> Interval) -> Interval {
    let [left, right] = operands.map(|values| landmarks(FloatType::Double, values));
    left.iter()
        .flat_map(|&a| right.iter().map(move |&b| operation(a, b)))
        .collect::<Interval>()
        .with_nan(true)
}

fn long_binary(op: FloatOp, left: Interval, right: Interval) -> Interval {
    let operands = [left, right].map(long_double::loosened);
    let doubles = binary(FloatType::Double, op, operands[0], operands[1]);
    match op {
        FloatOp::Min | FloatOp::Max | FloatOp::CopySign => binary(FloatType::Double, op, left, right),
        FloatOp::Multiply => {
            long_double::of_product(doubles, operands).meet(with_exact_ends(operands, long_double::product))
        }
        FloatOp::Divide => long_double::of_product(doubles, operands),
        FloatOp::Add | FloatOp::Subtract => {
            let terms = [operands[0], if op == FloatOp::Add { operands[1] } else { operands[1].negate() }];
            long_double::rounding_to_unless_zero(doubles).meet(with_exact_ends(terms, long_double::sum))
        }
        _ => long_double::rounding_to_unless_zero(doubles),
    }
}

pub fn binary(format: FloatType, op: FloatOp, left: Interval, right: Interval) -> Interval {
    let over_landmarks = |operation: fn(f64, f64) -> f64| {
        let is_plain = op != FloatOp::Divide && left.join(right).is_within(format.finite());
        let points = if is_plain { corners } else { landmarks };
        let (left, right) = (points(format, left), points(format, right));
        hull(format, left.iter().flat_map(|&a| right.iter().map(move |&b| operation(a, b))))
    };
    match op {
        _ if left.is_empty() || right.is_empty() => Interval::EMPTY,
        _ if format.is_long() => long_binary(op, left, right),
        FloatOp::Hypotenuse => libm::hypotenuse(format, left, right),
        _ if left == format.range() && right == format.range() => format.range(),
        FloatOp::Power => libm::power(format, left, right),
        FloatOp::Add => over_landmarks(|a, b| a + b),
        FloatOp::Subtract => over_landmarks(|a, b| a - b),
        FloatOp::Multiply => over_landmarks(|a, b| a * b),
        FloatOp::Divide => over_landmarks(|a, b| a / b),
        FloatOp::Min => over_landmarks(f64::min),
        FloatOp::Max => over_landmarks(f64::max),
        FloatOp::Remainder | FloatOp::Modulus => remainder(format, left, right),
        FloatOp::CopySign => {
            // Zero and NaN come with either sign.
            let negative = right.has_nan() || right.overlaps(Interval::at_most(0));
            let positive = right.has_nan() || right.overlaps(Interval::at_least(0));
            [(negative, left.abs().negate()), (positive, left.abs())]
                .into_iter()
                .filter_map(|(possible, values)| possible.then_some(values))
                .collect()
        }
    }
}

/// The results of `fmod` at the ends of a range, if it takes the same multiple of the divisor from all of it.
pub fn remainders_in_one_period([low, high]: [f64; 2], divisor: f64) -> Option<[f64; 2]> {
    let (period, ends) = (divisor.abs(), [low % divisor, high % divisor]);
    // Over less than a period, a step down would leave the last result below the first.
    (low.abs().max(high.abs()) < period || high - low < period && ends[0] <= ends[1]).then_some(ends)
}

/// `fmod` is exact, has the sign of the dividend, and is smaller than both operands.
fn remainder(format: FloatType, dividend: Interval, divisor: Interval) -> Interval {
    let nan = !dividend.is_within(format.finite()) || divisor.has_nan() || divisor.contains(0);
    if let Some(period) = divisor.as_point().filter(|_| !nan && dividend.has_numbers())
        && let ends = [dividend.low(), dividend.high()].map(|end| format.value(end))
        && let Some(results) = remainders_in_one_period(ends, format.value(period))
    {
        return hull(format, results.into_iter());
    }
    let magnitudes = divisor.abs().less_than_some().meet(Interval::at_least(0));
    dividend.numbers().join(Interval::ZERO).meet(magnitudes.join(magnitudes.negate())).with_nan(nan)
}

/// `a * b + c`, with the product rounded or not: the compiler may choose either.
pub fn multiply_add(format: FloatType, [a, b, c]: [Interval; 3]) -> Interval {
    let separate = binary(format, FloatOp::Add, binary(format, FloatOp::Multiply, a, b), c);
    // The ordinals of a long product take in the exact one.
    if separate == format.range() || format.is_long() {
        return separate;
    }
    let fuse = |a: f64, b: f64, c: f64| match format {
        FloatType::Single => (a as f32).mul_add(b as f32, c as f32).into(),
        _ => a.mul_add(b, c),
    };
    let points = if a.join(b).join(c).is_within(format.finite()) { corners } else { landmarks };
    let (a, b, c) = (points(format, a), &points(format, b), &points(format, c));
    let fused = a.iter().flat_map(|&a| b.iter().flat_map(move |&b| c.iter().map(move |&c| fuse(a, b, c))));
    separate.join(hull(format, fused))
}

pub fn square_root(format: FloatType, values: Interval) -> Interval {
    inexact(format, values, |format, values| unary(format, format, values, f64::sqrt))
}

pub fn round(format: FloatType, rounding: Rounding, values: Interval) -> Interval {
    unary(format, format, Sort::Float(format).enclosing(values), |value| rounding.apply(value))
}

pub fn convert(from: FloatType, to: FloatType, values: Interval) -> Interval {
    let values = Sort::Float(from).enclosing(values);
    let converted = unary(from, to, values, |value| value);
    if from.is_long() && to.is_long() { long_double::rounding_to_unless_zero(converted) } else { converted }
}

pub fn from_integer(format: FloatType, values: Interval) -> Interval {
    let nearest = |bound: i128| match format {
        _ if bound.abs() == INFINITY => f64::INFINITY.copysign(bound as f64),
        FloatType::Single => (bound as f32).into(),
        _ => bound as f64,
    };
    let rounded = values.map_bounds(|low, high| hull(format, [nearest(low), nearest(high)].into_iter()));
    let is_exact = !format.is_long() || values.abs().high() <= 1 << format.digits();
    if is_exact { rounded } else { long_double::rounding_to_unless_zero(rounded) }
}

/// Rounds toward zero. NaN gives 0, and an infinity an integer beyond every bound.
pub fn to_integer(format: FloatType, values: Interval) -> Interval {
    landmarks(format, Sort::Float(format).enclosing(values))
        .into_iter()
        .map(|value| Interval::point((value as i128).max(-INFINITY)))
        .collect()
}

/// The least signed integer as wide as the format, which has the bits of its negative zero.
fn sign_bit(format: FloatType) -> i128 {
    if format == FloatType::Single { i32::MIN.into() } else { i64::MIN.into() }
}

/// Those with the sign bit, and those without. Zero and NaN come with either.
pub fn to_bits(format: FloatType, values: Interval) -> [Interval; 2] {
    let nan = Interval::new(format.infinity() + 1, if values.has_nan() { -sign_bit(format) - 1 } else { 0 });
    let [negative, positive] =
        [values.negate(), values].map(|side| side.meet(Interval::at_least(0)).join(nan));
    [integer::add(negative, Interval::point(sign_bit(format))), positive]
}

pub fn from_bits(format: FloatType, bits: Interval) -> Interval {
    let negative =
        integer::subtract(bits.meet(Interval::new(sign_bit(format), -1)), Interval::point(sign_bit(format)));
    let ordinals = negative.negate().join(bits.meet(Interval::new(0, -sign_bit(format) - 1)));
    ordinals.meet(format.range()).with_nan(!ordinals.is_within(format.range()))
}
