//! The writes whose place is not known, and the objects that each can reach.

use smallvec::SmallVec;

use super::cells::ObjectCells;
use super::points_to::{Instance, PointsTo};
use crate::ir::{CellId, CheckKind, Function, MemoryOp, ObjectId, SymbolId, ValueId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Havoc {
    /// Through an unknown pointer.
    Shared,
    /// To a variable that may be another under a second name.
    OtherNames,
    /// Of the library, to its own variables.
    Library,
    /// Of a call that is not followed: to this symbol, or else through a pointer.
    Call(Option<SymbolId>),
    /// A copy to a place that is not known, of bytes that may never have been written. It changes only shadows.
    Unsets,
    /// Blocks are freed, or streams closed. Their contents stay.
    Ends { frees: bool, closes: bool },
}

impl Havoc {
    /// Those that the operation can cause.
    pub fn of(
        points_to: &PointsTo,
        instance: &Instance,
        function: &Function,
        id: ValueId,
    ) -> SmallVec<[Havoc; 2]> {
        let (value, mut havocs) = (&function.values[id], SmallVec::new());
        let pointer = || instance.targets(value.operands[0]);
        match value.memory_op() {
            Some(MemoryOp::Store | MemoryOp::Fill | MemoryOp::Move | MemoryOp::Clobber) => {
                havocs.extend(points_to.has_other_names(pointer()).then_some(Havoc::OtherNames));
                havocs.extend(pointer().may_be_unknown.then_some(Havoc::Shared));
                let is_copy = value.memory_op() == Some(MemoryOp::Move)
                    && points_to.facts.kinds.contains(CheckKind::Uninit);
                let is_unknown = pointer().may_be_unknown || points_to.has_other_names(pointer());
                if is_copy && is_unknown && !points_to.is_constant(instance.targets(value.operands[2])) {
                    havocs.push(Havoc::Unsets);
                }
            }
            Some(op @ (MemoryOp::Release | MemoryOp::Close)) if pointer().may_be_unknown => {
                havocs.push(Havoc::Ends { frees: op == MemoryOp::Release, closes: op == MemoryOp::Close })
            }
            Some(MemoryOp::WriteLibrary(_)) => havocs.push(Havoc::Library),
            Some(MemoryOp::Call { .. }) if instance.may_run_other(id) => {
                let effects = points_to.facts.effects_of(function, id);
                havocs.push(Havoc::Call(function.symbol(value.operands[0])));
                havocs.extend(effects.copies.then_some(Havoc::Unsets));
                let ends = Havoc::Ends { frees: effects.frees, closes: effects.closes };
                havocs.extend((effects.frees || effects.closes).then_some(ends));
            }
            _ => {}
        }
        havocs
    }

    pub fn reaches(self, points_to: &PointsTo, id: ObjectId) -> bool {
        let object = &points_to.objects[id];
        match self {
            Havoc::Shared => object.is_shared(),
            Havoc::OtherNames => object.has_other_names,
            Havoc::Unsets => points_to.is_exposed_to_copies(id),
            Havoc::Library => points_to.is_foreign(id),
            Havoc::Call(callee) => points_to.is_written_by(id, points_to.facts.effects_of_symbol(callee)),
            Havoc::Ends { frees, closes } => object.can_end_unseen(frees, closes),
        }
    }

    /// Those that it changes in an object that it reaches.
    pub fn cells(self, cells: &ObjectCells) -> Vec<CellId> {
        match self {
            Havoc::Ends { .. } => Vec::from_iter(cells.is_alive),
            Havoc::Unsets => cells.shadows().collect(),
            _ => cells.contents().collect(),
        }
    }
}
