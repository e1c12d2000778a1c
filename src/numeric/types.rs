//! Machine types and the ranges of their values.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{INFINITY, Interval};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct IntType {
    pub bits: u32,
    pub signed: bool,
}

impl IntType {
    pub const fn signed(bits: u32) -> Self {
        IntType { bits, signed: true }
    }

    pub const fn unsigned(bits: u32) -> Self {
        IntType { bits, signed: false }
    }

    /// Every value of the type. The widest types get infinite bounds.
    pub fn range(self) -> Interval {
        match (self.bits - u32::from(self.signed), self.signed) {
            (127.., true) => Interval::INTEGERS,
            (127.., false) => Interval::at_least(0),
            (digits, true) => Interval::new(-(1 << digits), (1 << digits) - 1),
            (digits, false) => Interval::new(0, (1 << digits) - 1),
        }
    }

    /// Whether every one of `values` is certainly a value of the type.
    pub fn holds(self, values: Interval) -> bool {
        values.is_bounded() && values.is_within(self.range())
    }

    /// An interval around the least value, which is a point unless the type is too wide.
    pub fn min(self) -> Interval {
        Interval::point(self.range().low())
    }

    /// An interval around the greatest value, which is a point unless the type is too wide.
    pub fn max(self) -> Interval {
        Interval::point(self.range().high())
    }

    /// 2^bits, if that is small enough to compute with.
    pub fn modulus(self) -> Option<i128> {
        (self.bits <= 120).then(|| 1 << self.bits)
    }
}

impl fmt::Display for IntType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}-bit integer", if self.signed { "signed" } else { "unsigned" }, self.bits)
    }
}

/// IEEE 754 binary32 or binary64, or one of the formats of `long double`.
///
/// The ordinal of a float is its magnitude's bit pattern with its sign. Both zeros have ordinal 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FloatType {
    Single,
    Double,
    /// The 80 bits of the x87. It has the ordinals of a `double`, as [`long_double`](super::long_double) tells.
    Extended,
    /// binary128, with the same ordinals.
    Quadruple,
}

impl FloatType {
    /// Whether an ordinal can stand for many of its values.
    pub fn is_long(self) -> bool {
        matches!(self, FloatType::Extended | FloatType::Quadruple)
    }

    /// The ordinal of positive infinity.
    pub fn infinity(self) -> i128 {
        match self {
            FloatType::Single => f32::INFINITY.to_bits().into(),
            _ => f64::INFINITY.to_bits().into(),
        }
    }

    /// The bits of the significand.
    pub fn digits(self) -> u32 {
        match self {
            FloatType::Single => f32::MANTISSA_DIGITS,
            _ => f64::MANTISSA_DIGITS,
        }
    }

    /// The ordinal of the least positive normal number.
    pub fn least_normal(self) -> i128 {
        match self {
            FloatType::Single => f32::MIN_POSITIVE.to_bits().into(),
            _ => f64::MIN_POSITIVE.to_bits().into(),
        }
    }

    /// The most that rounding changes a number, if it or the result is at most this large.
    pub fn rounding_error(self, magnitude: f64) -> f64 {
        let binade = f64::from_bits(
            magnitude.max(self.value(self.least_normal())).to_bits() & f64::INFINITY.to_bits(),
        );
        (binade / (1u64 << self.digits()) as f64).max(f64::MIN_POSITIVE)
    }

    pub fn range(self) -> Interval {
        Interval::new(-self.infinity(), self.infinity()).with_nan(true)
    }

    pub fn finite(self) -> Interval {
        Interval::new(1 - self.infinity(), self.infinity() - 1)
    }

    /// The value of this type that is nearest to `value`.
    pub fn nearest(self, value: f64) -> Interval {
        if value.is_nan() { Interval::NAN } else { Interval::point(self.ordinal(value)) }
    }

    /// Of the value that is nearest to a number.
    #[inline]
    pub fn ordinal(self, value: f64) -> i128 {
        let magnitude = match self {
            FloatType::Single => (value as f32).abs().to_bits().into(),
            _ => value.abs().to_bits() as i64,
        };
        (if value < 0.0 { -magnitude } else { magnitude }).into()
    }

    /// The float with this ordinal.
    #[inline]
    pub fn value(self, ordinal: i128) -> f64 {
        let bits = ordinal.abs().min(self.infinity());
        let magnitude = match self {
            FloatType::Single => f32::from_bits(bits as u32).into(),
            _ => f64::from_bits(bits as u64),
        };
        if ordinal < 0 { -magnitude } else { magnitude }
    }
}

/// What the numbers of an expression stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Integer,
    Float(FloatType),
}

impl Sort {
    /// The number, as nearly as a `double` can hold it.
    pub fn number(self, ordinal: i128) -> f64 {
        if let Sort::Float(format) = self { format.value(ordinal) } else { ordinal as f64 }
    }

    /// With ends that are numbers, and not stretches of them.
    pub fn enclosing(self, values: Interval) -> Interval {
        if self.is_long() { super::long_double::loosened(values) } else { values }
    }

    pub fn is_long(self) -> bool {
        matches!(self, Sort::Float(format) if format.is_long())
    }

    /// The number as source code would have it.
    pub fn show(self, ordinal: i128) -> String {
        match self {
            Sort::Integer if ordinal == INFINITY => "inf".to_owned(),
            Sort::Integer if ordinal == -INFINITY => "-inf".to_owned(),
            Sort::Integer => ordinal.to_string(),
            Sort::Float(format @ FloatType::Single) => format!("{:?}", format.value(ordinal) as f32),
            Sort::Float(format) => format!("{:?}", format.value(ordinal)),
        }
    }
}

/// The type of a dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Int(IntType),
    Float(FloatType),
}

impl Type {
    pub fn range(self) -> Interval {
        match self {
            Type::Int(integer) => integer.range(),
            Type::Float(format) => format.range(),
        }
    }

    pub fn sort(self) -> Sort {
        match self {
            Type::Int(_) => Sort::Integer,
            Type::Float(format) => Sort::Float(format),
        }
    }
}
