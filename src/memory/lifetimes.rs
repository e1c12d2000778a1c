//! When objects end, and which pointers then dangle.
//!
//! A local of a block in a loop is a new object in each round, though it has one allocation. So before a
//! round starts, the pointers to the ended one are turned to a second object that stands for its earlier lives.

use smallvec::smallvec;

use super::lower::{Lowering, Parts};
use super::pointers::{BASE, Pointer};
use super::points_to::PointsTo;
use super::targets::{NULL, Targets, number_of};
use crate::ir::{MemoryOp, ObjectId, ValueId, ValueType};
use crate::numeric::Relation;

impl Lowering<'_> {
    /// For a release, the closing of a stream, and the start of a local's block.
    pub fn set_alive(&mut self, id: ValueId, op: MemoryOp) {
        let (pointer, targets) = (self.pointer(id), self.targets(id));
        for &target in &targets.objects {
            let Some(cell) = self.cells[target.object].is_alive.clone() else { continue };
            let is_here = self.emit.compare_with(pointer.base, Relation::EQUAL, number_of(target.object));
            let state = self.emit.truth(op == MemoryOp::Revive);
            // Without a read, the cell is not live before this.
            if self.emit.decided(is_here) == Some(true) && !target.may_be_old {
                self.write_variables(&cell.latest, &[state]);
                continue;
            }
            self.update_cell(&cell, target.may_be_old, |this, before| {
                this.select_parts(is_here, &[state], before)
            });
        }
        if targets.may_be_unknown {
            self.may_release(|points_to, object| {
                points_to.objects[object].can_end_unseen(op == MemoryOp::Release, op == MemoryOp::Close)
            });
        }
    }

    pub fn may_release(&mut self, is_chosen: impl Fn(&PointsTo, ObjectId) -> bool) {
        for object in self.points_to.objects.ids().filter(|&object| is_chosen(self.points_to, object)) {
            if let Some(cell) = self.cells[object].is_alive.clone() {
                let dead = self.emit.truth(false);
                self.update_cell(&cell, true, |this, before| this.either_parts(&[dead], before));
            }
        }
    }

    /// That the pointer is not wild, and that its object, if it has a known one, has not ended.
    pub fn is_alive(&mut self, pointer: &Pointer, targets: &Targets) -> ValueId {
        let is_tame = self.emit.compare_with(pointer.base, Relation::AT_LEAST, NULL);
        let lives = self.by_object(
            pointer,
            targets,
            |this| smallvec![this.emit.truth(true)],
            |this, target| match this.cells[target.object].is_alive.clone() {
                Some(cell) => this.read_cell(&cell, target.may_be_old),
                // The address is that of the local's present life, so a run may not show the fault.
                None if this.points_to.objects[target.object].has_ended => smallvec![this.emit.maybe()],
                None => smallvec![this.emit.truth(true)],
            },
        );
        let may_be_tame = self.may_be_tame(pointer, targets);
        let is_tame = self.emit.or(is_tame, may_be_tame);
        self.emit.and(is_tame, lives[0])
    }

    /// A summary keeps a wild pointer after each element has been set, so one is never a certain fault.
    pub fn may_be_tame(&mut self, pointer: &Pointer, targets: &Targets) -> ValueId {
        if !targets.may_be_wild || targets.may_be_unknown && targets.objects.is_empty() {
            return self.emit.truth(false);
        }
        let (is_wild, maybe) =
            (self.emit.compare_with(pointer.base, Relation::LESS, NULL), self.emit.maybe());
        self.emit.and(is_wild, maybe)
    }

    /// The numbers of a pointer with these targets, for the next round of a loop.
    pub fn aged(&mut self, mut parts: Parts, targets: &Targets) -> Parts {
        for object in targets.ids() {
            let earlier =
                self.points_to.objects[object].earlier_lives.filter(|&earlier| targets.has(earlier));
            let Some((earlier, cell)) = earlier.zip(self.cells[object].is_alive.clone()) else { continue };
            let is_alive = self.read_cell(&cell, false)[0];
            let has_ended = self.emit.not(is_alive);
            let is_here = self.emit.compare_with(parts[0], Relation::EQUAL, number_of(object));
            let (dangles, earlier) =
                (self.emit.and(is_here, has_ended), self.emit.integer(number_of(earlier), BASE));
            parts[0] = self.emit.select(dangles, earlier, parts[0]);
        }
        parts
    }

    /// The same for the pointers in memory.
    pub fn age_cells(&mut self) {
        let dangles =
            |targets: &Targets| targets.ids().any(|object| self.points_to.objects[object].has_ended);
        let views = self.cells.iter().flat_map(|cells| cells.views.values());
        for view in Vec::from_iter(
            views.filter(|view| view.ty == ValueType::Pointer && dangles(&view.targets)).cloned(),
        ) {
            for variables in [&view.cell.latest, &view.cell.old].into_iter().filter(|held| !held.is_empty()) {
                let before = self.read_variables(&variables[..1], false);
                let after = self.aged(before, &view.targets);
                self.write_variables(&variables[..1], &after);
            }
        }
    }
}
