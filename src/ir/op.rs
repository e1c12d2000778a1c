//! The operations that define values.

use serde::{Deserialize, Serialize};

use super::{CheckKind, CheckKinds, ConstantId, Demand, MemoryOp, PointerDemand, VariableId};
use crate::numeric::{Elementary, FloatOp, Monotone, Relation, Rounding};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum IntOp {
    Add,
    Subtract,
    Multiply,
    ShiftLeft,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Op {
    /// Stands in no block. If it has several values, each use may see another one.
    Constant(ConstantId),
    Parameter,
    /// One arbitrary value: an argument, or anything that is not modelled.
    Unknown,
    /// One arbitrary value from the first operand to the second.
    Between,
    /// The same, as `ira_range` gives it.
    Input,
    Copy,
    Freeze,
    /// Normalisation turns it into a `Copy`.
    Read(VariableId),
    /// Normalisation removes it.
    Write(VariableId),
    Select,
    Memory(MemoryOp),
    /// One element of the operand, which summarises several.
    Element,
    /// One of the function's [`ArrayOp`](super::ArrayOp)s.
    Array(u32),

    /// Of signed integers so wide that it cannot overflow.
    Exact(IntOp),
    /// Wraps, except in the senses in which overflow is undefined.
    Arithmetic {
        op: IntOp,
        no_signed_wrap: bool,
        no_unsigned_wrap: bool,
    },
    Saturating {
        op: IntOp,
        signed: bool,
    },
    /// Whether the exact result is outside the type.
    Overflows {
        op: IntOp,
        signed: bool,
    },
    Divide {
        signed: bool,
    },
    Remainder {
        signed: bool,
    },
    ShiftRight {
        signed: bool,
    },
    And,
    Or,
    Xor,
    /// The first operand if the two are in this relation, else the second: minimum and maximum.
    Extremum {
        relation: Relation,
        signed: bool,
    },
    /// Of an integer or a float.
    Abs,
    /// Undefined for the least integer.
    CheckedAbs,
    /// Of integers or floats. Tests for equality, and those of floats, have no signedness.
    Compare {
        relation: Relation,
        signed: Option<bool>,
    },
    Extend {
        signed: bool,
    },
    Truncate,
    /// The bits from this one upward, as far as the result has room.
    BitsFrom(u8),

    Float(FloatOp),
    FloatNegate,
    SquareRoot,
    Elementary(Elementary),
    Monotone(Monotone),
    Round(Rounding),
    /// The integer that is nearest to a float, or any if it does not fit.
    Nearest(Rounding),
    /// The same bits as a float, or as an integer.
    Reinterpret,
    MultiplyAdd,
    ConvertFloat,
    FromInteger {
        signed: bool,
    },
    ToInteger {
        signed: bool,
    },
    /// Whether a float is in one of these classes. From bit 0: signalling NaN, quiet NaN, and then
    /// infinite, normal, subnormal and zero, first negative and then, in reverse, positive.
    Classify(u16),

    /// Executions in which the operand is zero do not count.
    Assume,
    /// Fails if the operand is zero.
    Assert,
    /// The failure branch of an assertion.
    Fail,
    Require(Demand),
    /// `[holds, is_known, pointer]`. `is_known` tells that the analysis knows the pointer's object.
    CheckNull,
    /// `[is_alive, is_known, pointer, offset, length, size, is_writable, stays_in_array, requirement...]`.
    CheckBounds,
    /// `[holds, is_known, pointer, is_alive]`.
    CheckPointer(PointerDemand),
    /// `[shadow...]`: the check of a [`Demand::Written`]. With true, it fails whenever it is reached.
    CheckWritten(bool),
    /// `[first, second]`: two ways to get one value, of which either can be the more precise.
    Agree,
    /// The values of the operands are reported. They are the arguments of a call.
    Observe,
    /// It hands its operands to an analysis that runs beside the numbers.
    Aside(Aside, u32),
    /// One of the steps by which values cross into and out of the calls that are followed.
    Boundary(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Aside {
    /// The number is that of one of the function's string steps.
    Strings,
    /// `[earlier reads, value]`: narrows the value to what the signal with this number can be at that read.
    Sample,
}

impl Op {
    /// The checks that the operation may have.
    pub fn checks(self) -> CheckKinds {
        use CheckKind::*;
        let kinds: &[_] = match self {
            Op::Arithmetic { op: IntOp::ShiftLeft, .. } => &[Shift, Overflow],
            Op::Arithmetic { no_signed_wrap: false, no_unsigned_wrap: false, .. } => &[],
            Op::Arithmetic { .. } | Op::CheckedAbs => &[Overflow],
            Op::Divide { .. } | Op::Remainder { .. } => &[DivZero, Overflow],
            Op::Float(FloatOp::Divide | FloatOp::Remainder) => &[DivZero],
            Op::ShiftRight { .. } => &[Shift],
            Op::ToInteger { .. } => &[FloatCast],
            Op::Assert | Op::Fail => &[Assert],
            Op::Require(demand) => &[demand.kind()],
            Op::Memory(MemoryOp::Require(demand)) => &[demand.kind()],
            Op::Memory(MemoryOp::Access(..)) => &[Bounds, Null],
            _ => &[],
        };
        kinds.iter().copied().collect()
    }

    /// Whether it only serves a check beside those of accesses and arithmetic. Such an operation does not
    /// count for the size of a function, so that choosing more checks does not stop calls from being followed.
    pub fn is_auxiliary(self) -> bool {
        matches!(
            self,
            Op::Require(_)
                | Op::Memory(
                    MemoryOp::Require(_)
                        | MemoryOp::Revive
                        | MemoryOp::Shade
                        | MemoryOp::LoadPart { .. }
                        | MemoryOp::LoadShadows
                )
        )
    }
}
