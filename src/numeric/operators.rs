//! The operators of expressions, and their meaning on intervals.

use serde::{Deserialize, Serialize};

use super::{Elementary, FloatType, IntType, Interval, Monotone, Sort, bitwise, effort, float, integer};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Rounding {
    Down,
    Up,
    TowardZero,
    NearestAway,
    NearestEven,
}

impl Rounding {
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Rounding::Down => value.floor(),
            Rounding::Up => value.ceil(),
            Rounding::TowardZero => value.trunc(),
            Rounding::NearestAway => value.round(),
            Rounding::NearestEven => value.round_ties_even(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FloatOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    /// Like C's `fmin`: NaN only if both operands are.
    Min,
    Max,
    CopySign,
    /// Like `Remainder`, but a zero divisor is no fault.
    Modulus,
    Power,
    Hypotenuse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    /// Of an integer or a float.
    Negate,
    /// Of an integer or a float.
    Abs,
    /// The value of the type that is congruent to the operand.
    Wrap(IntType),
    /// The value of the type that is nearest to the operand.
    Saturate(IntType),
    /// The operand, which is known to be a value of the type. Other values give no result.
    Within(IntType),
    SquareRoot(FloatType),
    Elementary(FloatType, Elementary),
    Monotone(FloatType, Monotone),
    Round(FloatType, Rounding),
    Convert {
        from: FloatType,
        to: FloatType,
    },
    FromInteger(FloatType),
    /// Rounds toward zero; NaN gives 0.
    ToInteger(FloatType),
    /// The signed integer with the bits of a `float` or a `double`, and the reverse.
    ToBits(FloatType),
    FromBits(FloatType),
}

impl UnaryOp {
    pub fn operand_sort(self, result: Sort) -> Sort {
        match self {
            UnaryOp::Convert { from, .. } | UnaryOp::ToInteger(from) | UnaryOp::ToBits(from) => {
                Sort::Float(from)
            }
            UnaryOp::FromInteger(_) | UnaryOp::FromBits(_) => Sort::Integer,
            _ => result,
        }
    }

    pub fn apply(self, values: Interval) -> Interval {
        effort::add(1);
        match self {
            UnaryOp::Negate => values.negate(),
            UnaryOp::Abs => values.abs(),
            UnaryOp::Wrap(ty) if ty.holds(values) => values,
            UnaryOp::Wrap(ty) => integer::wrap(values, ty).into_iter().collect(),
            UnaryOp::Saturate(ty) => integer::saturate(values, ty.range()),
            UnaryOp::Within(ty) => values.meet(ty.range()),
            UnaryOp::SquareRoot(format) => float::square_root(format, values),
            UnaryOp::Elementary(format, function) => {
                float::inexact(format, values, |format, values| function.apply(format, values))
            }
            UnaryOp::Monotone(format, function) => {
                float::inexact(format, values, |format, values| function.apply(format, values))
            }
            UnaryOp::ToBits(format) => float::to_bits(format, values).into_iter().collect(),
            UnaryOp::FromBits(format) => float::from_bits(format, values),
            UnaryOp::Round(format, rounding) => float::round(format, rounding, values),
            UnaryOp::Convert { from, to } => float::convert(from, to, values),
            UnaryOp::FromInteger(format) => float::from_integer(format, values),
            UnaryOp::ToInteger(format) => float::to_integer(format, values),
        }
    }
}

/// All but `Float` work on the unbounded integers: only [`UnaryOp::Wrap`] wraps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    /// Rounds toward zero. A zero divisor gives no result.
    Divide,
    Remainder,
    ShiftLeft,
    /// Rounds down.
    ShiftRight,
    And,
    Or,
    Xor,
    Min,
    Float(FloatType, FloatOp),
}

impl BinaryOp {
    pub fn apply(self, left: Interval, right: Interval) -> Interval {
        effort::add(1);
        match self {
            BinaryOp::Add => integer::add(left, right),
            BinaryOp::Subtract => integer::subtract(left, right),
            BinaryOp::Multiply => integer::multiply(left, right),
            BinaryOp::Divide => integer::divide(left, right),
            BinaryOp::Remainder => integer::remainder(left, right),
            BinaryOp::ShiftLeft => integer::shift_left(left, right),
            BinaryOp::ShiftRight => integer::shift_right(left, right),
            BinaryOp::And => bitwise::and(left, right),
            BinaryOp::Or => bitwise::or(left, right),
            BinaryOp::Xor => bitwise::xor(left, right),
            BinaryOp::Min => integer::minimum(left, right),
            BinaryOp::Float(format, op) => float::binary(format, op, left, right),
        }
    }
}
