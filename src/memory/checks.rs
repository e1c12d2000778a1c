//! The `null` and `bounds` checks of an access.

use smallvec::smallvec;

use super::linear::Linear;
use super::lower::Lowering;
use super::pointers::Pointer;
use super::targets::{NULL, Targets};
use crate::ir::{CheckKind, Extent, Op, ValueId, ValueType};
use crate::numeric::Relation;

impl Lowering<'_> {
    pub fn check_access(&mut self, operands: &[ValueId], extent: Extent) {
        let (pointer, targets, kinds) =
            (self.pointer(operands[0]), self.targets(operands[0]), self.points_to.survey.kinds);
        let length = operands.get(1).map_or(1.into(), |&length| Linear::of(&mut self.emit, length, false));
        let is_empty = length.compare(&mut self.emit, Relation::EQUAL, &0.into());
        let is_valid = self.emit.compare_with(pointer.base, Relation::GREATER, NULL);
        let is_usable = self.emit.or(is_valid, is_empty);
        // A whole program's report names a null access that cuts off code, even if it is not checked.
        if (kinds.contains(CheckKind::Null) || self.points_to.survey.entry.is_some())
            && extent != Extent::UnlessNull
        {
            let is_known = self.emit.truth(!targets.may_be_unknown);
            let holds =
                if matches!(extent, Extent::AtMost | Extent::StringUpTo) { is_usable } else { is_valid };
            let may_hold = self.may_be_tame(&pointer, targets);
            let holds = self.emit.or(holds, may_hold);
            self.emit.emit(Op::CheckNull, &[holds, is_known, operands[0]], ValueType::Void);
        }
        let mut defined = vec![is_usable];
        if kinds.contains(CheckKind::Bounds) && extent != Extent::Nothing {
            let fits = self.check_bounds(operands, &pointer, &length, extent);
            defined.extend(fits.map(|fits| self.emit.or(fits, is_empty)));
        }
        if !matches!(extent, Extent::AtMost | Extent::UnlessNull | Extent::StringUpTo) {
            defined.into_iter().for_each(|condition| self.emit.assume(condition));
        }
    }

    /// Returns what holds if the access is defined.
    fn check_bounds(
        &mut self,
        operands: &[ValueId],
        pointer: &Pointer,
        length: &Linear,
        extent: Extent,
    ) -> [ValueId; 2] {
        let targets = self.targets(operands[0]);
        let (is_known, is_alive) = (self.is_known(pointer, targets), self.is_alive(pointer, targets));
        let in_objects = Targets { may_be_unknown: false, ..targets.clone() };
        let size = if targets.objects.is_empty() {
            length.plus(&pointer.offset)
        } else {
            self.size_of_target(pointer, &in_objects)
        };
        let starts_inside = if targets.objects.is_empty() {
            self.emit.truth(true)
        } else {
            Linear::from(0).at_most(&mut self.emit, &pointer.offset)
        };
        let mut ends_inside = pointer.offset.plus(length).at_most(&mut self.emit, &size);
        let maybe = self.emit.maybe();
        match extent {
            Extent::AtMost | Extent::UnlessNull => ends_inside = self.emit.or(ends_inside, maybe),
            Extent::String | Extent::StringUpTo
                if self.points_to.survey.has_strings && !targets.objects.is_empty() =>
            {
                let seen = self.string_at(operands[0]);
                let last = pointer.offset.plus(&Linear::of(&mut self.emit, seen.length, true));
                let is_short = last.compare(&mut self.emit, Relation::LESS, &size);
                let ends = self.emit.or(seen.is_terminated, is_short);
                ends_inside = if extent == Extent::String { ends } else { self.emit.or(ends, ends_inside) };
            }
            Extent::String if self.constant_strings(targets).is_none() => {
                ends_inside = self.emit.and(ends_inside, maybe)
            }
            _ => {}
        }
        // A string has no length to show.
        let length = if extent == Extent::String { &Linear::from(-1) } else { length };
        let [offset, length, size] =
            [&pointer.offset, length, &size].map(|shown| shown.value(&mut self.emit));
        let mut check =
            vec![is_alive, is_known, operands[0], offset, length, size, starts_inside, ends_inside];
        for subscript in operands.get(2..).unwrap_or_default().chunks(2) {
            let [index, limit] = [0, 1].map(|at| Linear::of(&mut self.emit, subscript[at], true));
            check.extend([
                Linear::from(0).at_most(&mut self.emit, &index),
                index.compare(&mut self.emit, Relation::LESS, &limit),
            ]);
        }
        self.emit.emit(Op::CheckBounds, &check, ValueType::Void);
        let truth = self.emit.truth(true);
        [starts_inside, ends_inside].map(|inside| self.emit.select(is_known, inside, truth))
    }

    /// That the pointer is not wild, and that its object, if it has a known one, has not ended.
    fn is_alive(&mut self, pointer: &Pointer, targets: &Targets) -> ValueId {
        let is_tame = self.emit.compare_with(pointer.base, Relation::AT_LEAST, NULL);
        let lives = self.by_object(
            pointer,
            targets,
            |this| smallvec![this.emit.truth(true)],
            |this, target| match this.cells[target.object].is_alive.clone() {
                Some(cell) => this.read_cell(&cell, target.may_be_old),
                None => smallvec![this.emit.truth(true)],
            },
        );
        let may_be_tame = self.may_be_tame(pointer, targets);
        let is_tame = self.emit.or(is_tame, may_be_tame);
        self.emit.and(is_tame, lives[0])
    }

    /// A summary keeps a wild pointer after each element has been set, so one is never a certain fault.
    fn may_be_tame(&mut self, pointer: &Pointer, targets: &Targets) -> ValueId {
        if !targets.may_be_wild || targets.may_be_unknown && targets.objects.is_empty() {
            return self.emit.truth(false);
        }
        let (is_wild, maybe) =
            (self.emit.compare_with(pointer.base, Relation::LESS, NULL), self.emit.maybe());
        self.emit.and(is_wild, maybe)
    }
}
