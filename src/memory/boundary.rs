//! How values cross into and out of the calls that are followed.
//!
//! A function has variables only for the cells that it touches itself. All others lie in a *store* beside its
//! numbers. It sends a cell there for a callee or its caller to see, and receives it from there.

use std::sync::Arc;

use smallvec::SmallVec;

use super::targets::{NULL, Targets, UNKNOWN, WILD, number_of};
use crate::ir::{CellId, InstanceId, Location, ObjectId, Origin, ValueId, ValueType};
use crate::numeric::{IntType, Interval};

/// The values that a cell can have, and how operands stand for them.
#[derive(Clone, Debug)]
pub enum Layout {
    /// One operand. The range is that of the signed type.
    Number(Interval),
    /// The same, for a size or a life. While it is absent, it stands at the top of its range, where it fails no check.
    Extent(Interval),
    /// The number of the object, and an index: the offset is `residue + stride * index`.
    Pointer { objects: Arc<[i32]>, residue: i64, stride: i64 },
}

impl Layout {
    pub fn of(ty: ValueType, targets: &Targets) -> Self {
        match ty {
            ValueType::Int(bits) => Layout::Number(IntType { bits, signed: bits > 1 }.range()),
            ValueType::Float(format) => Layout::Number(format.range()),
            _ => Layout::of_pointer(targets, targets.offsets.residue, targets.offsets.stride),
        }
    }

    pub fn of_pointer(targets: &Targets, residue: i64, stride: i64) -> Self {
        let invalid = [(WILD, targets.may_be_wild), (NULL, targets.may_be_null)];
        let invalid = invalid.into_iter().filter(|pair| pair.1).map(|pair| pair.0);
        let numbers =
            invalid.chain(targets.ids().map(number_of)).chain(targets.may_be_unknown.then_some(UNKNOWN));
        Layout::Pointer { objects: numbers.map(|number| number as i32).collect(), residue, stride }
    }

    pub fn operands(&self) -> usize {
        if let Layout::Pointer { .. } = self { 2 } else { 1 }
    }
}

#[derive(Clone, Debug)]
pub struct Port {
    pub cell: CellId,
    pub layout: Layout,
}

pub struct Call {
    /// The operation, which is the same however the function is lowered.
    pub id: ValueId,
    pub origin: Option<Origin>,
    pub location: Option<Location>,
    /// With the number of the function's object. The operand is that of the pointer.
    pub callees: SmallVec<[(ObjectId, InstanceId); 1]>,
    /// The second operand tells whether it runs other code instead.
    pub may_run_other: bool,
    /// An exception from it is handled in this function.
    pub has_handler: bool,
    pub results: Vec<Port>,
    /// The cells that are in the store only for the callee to read.
    pub lent: Vec<CellId>,
}

pub enum Boundary {
    /// The operands, which are new, take their values out of the store.
    Receive(Vec<Port>),
    Send(Vec<Port>),
    Call(Call),
    /// The function returns, with all that it has written in the store.
    Return,
    /// If the operand holds, those of the cells that are in the store get any value.
    Forget(Arc<[CellId]>),
    /// The cells get any value, even if their object did not exist.
    Overwrite(Vec<CellId>),
    /// If the operand holds, the pointers in these cells to the first object become pointers to the second.
    Redirect(Vec<CellId>, ObjectId, ObjectId),
}
