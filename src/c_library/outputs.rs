//! Which bytes a modelled function needs to have been written, and which it has written when it returns.

use super::expansion::Expansion;
use super::models::{Outcome, Output, Use};
use crate::ir::{
    BOOLEAN, CheckKind, Demand, Extent, IntOp, MemoryOp, Op, SHADOW, TextOp, ValueId, ValueType, WIDE,
    WRITTEN,
};
use crate::numeric::Relation;

impl Expansion<'_, '_> {
    fn checks_uses(&self) -> bool {
        self.library.kinds.contains(CheckKind::Uninit)
    }

    /// For the operands of a read.
    pub fn check_written(&mut self, extent: Extent, operands: &[ValueId]) {
        let pointer = operands[0];
        if !self.checks_uses() || extent == Extent::Nothing || self.constant_string(pointer).is_some() {
            return;
        }
        let doubtful =
            extent.is_wide_string().map(|is_wide| self.text(TextOp::Doubtful { is_wide }, &[pointer]));
        let bytes = doubtful.into_iter().chain(operands.get(1).copied());
        let bytes = bytes
            .reduce(|first, second| self.emit.extremum(first, Relation::LESS, second))
            .expect("an extent");
        let any = self.emit.unknown(WIDE);
        let place = self.displaced(pointer, any, 1);
        let shadow = self.emit.emit(Op::Memory(MemoryOp::LoadShadows), &[place, pointer, bytes], SHADOW);
        self.emit.emit(Op::Require(Demand::Written(u64::MAX)), &[shadow], ValueType::Void);
    }

    pub fn mark_written(&mut self, pointer: ValueId, bytes: ValueId, condition: ValueId) {
        if self.checks_uses() {
            let (none, written) = (self.emit.integer(0, WIDE), self.emit.integer(WRITTEN, SHADOW));
            let bytes = self.emit.select(condition, bytes, none);
            self.emit.effect(MemoryOp::Shade, &[pointer, written, bytes]);
        }
    }

    /// Writes `bytes`. They have a NUL just if `ends` holds, and then start with a string of `length` characters, whose text
    /// is `piece`. Unless `is_new` holds, some of that may have been there before.
    pub fn write_text(
        &mut self,
        pointer: ValueId,
        bytes: ValueId,
        [piece, length]: [ValueId; 2],
        [ends, is_new]: [ValueId; 2],
    ) {
        let (nul, with_nul) = (self.in_bytes(length), self.with_nul(length));
        let unit = self.is_wide.then(|| self.emit.truth(true));
        let operands = Vec::from_iter([pointer, bytes, piece, nul, ends, is_new].into_iter().chain(unit));
        self.emit.effect(MemoryOp::Clobber, &operands);
        self.mark_written(pointer, with_nul, is_new);
    }

    /// Writes `most` characters at most: some string, if `succeeds` holds and there is room. Returns whether it is so.
    pub fn write_some_text(&mut self, pointer: ValueId, most: ValueId, succeeds: ValueId) -> ValueId {
        let (zero, bytes) = (self.emit.integer(0, WIDE), self.in_bytes(most));
        let (length, has_room) = (self.index_below(most), self.emit.compare(most, Relation::GREATER, zero));
        let (is_string, has_old_nul) = (self.emit.and(succeeds, has_room), self.emit.unknown(BOOLEAN));
        let ends = self.emit.or(succeeds, has_old_nul);
        self.write_text(pointer, bytes, [length; 2], [ends, is_string]);
        is_string
    }

    /// The call's result as a [`WIDE`] number. It is the same one each time.
    fn count(&mut self) -> Option<ValueId> {
        if self.number.is_none() {
            let ty = self.result.filter(|ty| matches!(ty, ValueType::Int(2..128)))?;
            self.number = Some(self.number_result(ty).unwrap_or_else(|| self.emit.unknown(ty)));
        }
        let signed = !matches!(self.model.outcome, Outcome::UpToArgument(0, _));
        self.number.map(|number| self.emit.widened(number, signed))
    }

    fn succeeds(&mut self, pointer: Option<ValueId>) -> ValueId {
        let (relation, bound) = match self.model.outcome {
            _ if let Some(pointer) = pointer.filter(|_| self.model.may_fail) => {
                let null = self.emit.null();
                return self.emit.compare(pointer, Relation::DIFFERENT, null);
            }
            Outcome::UpToArgument(..) => (Relation::AT_LEAST, 1),
            Outcome::AnyOrMinusOne => (Relation::DIFFERENT, -1),
            Outcome::Range(_, high) if high == 0.0 || high.is_infinite() => (Relation::AT_LEAST, 0),
            _ => return self.emit.truth(true),
        };
        match self.count() {
            Some(count) => self.emit.compare_with(count, relation, bound),
            None => self.emit.maybe(),
        }
    }

    /// After the writes. `pointer` is the call's result.
    pub fn note_outputs(&mut self, pointer: Option<ValueId>) {
        for (position, uses) in self.model.arguments.iter().enumerate().filter(|_| self.library.has_strings) {
            let (Some(Use::Sets(output)), Some(most)) = (uses.last(), self.extent_of(position)) else {
                continue;
            };
            let (target, succeeds, most) =
                (self.arguments[position], self.succeeds(pointer), self.length(&most));
            // A write through null is taken for a fault, and so for one into the pointer's object.
            let may_be_null = uses.iter().any(|usage| matches!(usage, Use::Write { may_be_null: true, .. }));
            let is_given = if may_be_null { self.is_given(target) } else { self.emit.truth(true) };
            let succeeds = self.emit.and(succeeds, is_given);
            match output {
                Output::All => self.mark_written(target, most, succeeds),
                Output::String => {
                    let none = self.emit.integer(0, WIDE);
                    let most = self.emit.select(is_given, most, none);
                    self.write_some_text(target, most, succeeds);
                }
                Output::Counted(each) => {
                    let (Some(count), each) = (self.count(), self.length(each)) else { continue };
                    let bytes = self.emit.exact(count, IntOp::Multiply, each);
                    // A count of -1 covers no byte.
                    let always = self.emit.truth(true);
                    self.mark_written(target, bytes, always);
                }
            }
        }
    }
}
