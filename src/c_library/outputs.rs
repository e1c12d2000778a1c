//! Which bytes a modelled function needs to have been written, and which it has written when it returns.

use super::expansion::Expansion;
use super::models::{Outcome, Output, Use};
use crate::ir::{
    Aspect, BOOLEAN, CheckKind, Demand, Extent, IntOp, MemoryOp, Op, SHADOW, TextOp, ValueId, ValueType,
    WIDE, WRITTEN,
};
use crate::numeric::{Interval, Relation};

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
        let is_number = |&argument: &ValueId| self.emit.function.values[argument].ty != ValueType::Pointer;
        let is_variable = doubtful.is_none()
            && self.arguments[1..]
                .iter()
                .filter(|argument| is_number(argument))
                .any(|&count| self.emit.function.constant(self.emit.function.original(count)).is_none());
        let (zero, null) = (self.emit.integer(0, WIDE), self.emit.null());
        let index = self.any_index(pointer, bytes, is_variable);
        let place = self
            .emit
            .pointer(MemoryOp::Offset { scale: 1, array_bytes: 0, may_wrap: false }, &[pointer, index]);
        let shadow = self.emit.emit(
            Op::Memory(MemoryOp::LoadPart { bytes: 1, aspect: Aspect::Shadow(0xff) }),
            &[place],
            SHADOW,
        );
        let (is_empty, is_null) = (
            self.emit.compare(bytes, Relation::AT_MOST, zero),
            self.emit.compare(pointer, Relation::EQUAL, null),
        );
        let (is_spared, written) = (self.emit.or(is_empty, is_null), self.emit.integer(WRITTEN, SHADOW));
        let shadow = self.emit.select(is_spared, written, shadow);
        self.emit.emit(Op::Require(Demand::Written(u64::MAX)), &[shadow], ValueType::Void);
    }

    /// Of one of these bytes, if there are any.
    fn any_index(&mut self, mut pointer: ValueId, bytes: ValueId, is_variable: bool) -> ValueId {
        let function = &*self.emit.function;
        while let value = &function.values[function.original(pointer)]
            && matches!(value.memory_op(), Some(MemoryOp::Offset { .. }))
            && function.constant(value.operands[1]) == Some(Interval::ZERO)
        {
            pointer = value.operands[0];
        }
        let is_start = matches!(
            function.values[function.original(pointer)].memory_op(),
            Some(MemoryOp::Allocate { .. })
        );
        // Before an object there is nothing to read, so -1 can stand for no byte. The bound then stays linear.
        if is_start && is_variable {
            let index = self.emit.one_of(Interval::new(-1, u64::MAX.into()), WIDE);
            let is_inside = self.emit.compare(index, Relation::LESS, bytes);
            self.emit.assume(is_inside);
            return index;
        }
        let (zero, last) = (self.emit.integer(0, WIDE), self.plus(bytes, -1));
        let ends = [zero, self.emit.extremum(last, Relation::GREATER, zero)];
        self.emit.emit(Op::Between, &ends, WIDE)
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
        let last = self.plus(most, -1);
        let ends = [zero, self.emit.extremum(last, Relation::GREATER, zero)];
        let (length, has_room) =
            (self.emit.emit(Op::Between, &ends, WIDE), self.emit.compare(most, Relation::GREATER, zero));
        let (is_string, has_old_nul) = (self.emit.and(succeeds, has_room), self.emit.unknown(BOOLEAN));
        let ends = self.emit.or(succeeds, has_old_nul);
        self.write_text(pointer, bytes, [length; 2], [ends, is_string]);
        is_string
    }

    /// The call's result as a [`WIDE`] number. It is the same one each time.
    pub fn count(&mut self) -> Option<ValueId> {
        if self.count.is_none() {
            let ty = self.result.filter(|ty| matches!(ty, ValueType::Int(2..128)))?;
            let signed = !matches!(self.model.outcome, Outcome::UpToArgument(0, _));
            self.count = self.number_result(ty).map(|result| self.emit.widened(result, signed));
        }
        self.count
    }

    fn succeeds(&mut self, pointer: Option<ValueId>) -> ValueId {
        let least = match self.model.outcome {
            _ if let Some(pointer) = pointer.filter(|_| self.model.may_fail) => {
                let null = self.emit.null();
                return self.emit.compare(pointer, Relation::DIFFERENT, null);
            }
            Outcome::UpToArgument(..) => 1,
            Outcome::Range(_, high) if high == 0.0 || high.is_infinite() => 0,
            _ => return self.emit.truth(true),
        };
        match self.count() {
            Some(count) => self.emit.compare_with(count, Relation::AT_LEAST, least),
            None => self.emit.maybe(),
        }
    }

    /// After the writes. `pointer` is the call's result.
    pub fn note_outputs(&mut self, pointer: Option<ValueId>) {
        for (position, uses) in
            self.model.arguments.iter().enumerate().filter(|_| self.library.shown.is_some())
        {
            let (Some(Use::Sets(output)), Some(most)) = (uses.last(), self.extent_of(position)) else {
                continue;
            };
            let (target, succeeds, most) =
                (self.arguments[position], self.succeeds(pointer), self.length(&most));
            match output {
                Output::All => self.mark_written(target, most, succeeds),
                Output::UnlessMinusOne => {
                    let Some(ty @ ValueType::Int(2..128)) = self.result else { continue };
                    let result = self.emit.unknown(ty);
                    self.count = Some(self.emit.widened(result, true));
                    let succeeds = self.emit.compare_with(result, Relation::DIFFERENT, -1);
                    self.mark_written(target, most, succeeds);
                }
                Output::String => _ = self.write_some_text(target, most, succeeds),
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
