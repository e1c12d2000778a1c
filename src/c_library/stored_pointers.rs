//! The functions that store a pointer: where a number or a token ends, or a new block.

use super::expansion::Expansion;
use super::models::{Length, Sized, Use};
use crate::ir::{
    Aspect, BOOLEAN, CheckKind, Direction, Extent, Home, MemoryOp, Op, SHADOW, TextOp, ValueId, ValueType,
    WIDE, WRITTEN, low_bits,
};
use crate::numeric::{Interval, Relation};

const WORD: Length = Length::Sized(Sized::Pointer);

impl Expansion<'_, '_> {
    fn load_pointer(&mut self, address: ValueId) -> ValueId {
        self.emit.pointer(MemoryOp::Load { is_volatile: false }, &[address])
    }

    fn check_pointer_write(&mut self, address: ValueId) {
        let word = self.length(&WORD);
        self.access(Extent::Exact, Direction::Write, &[address, word]);
    }

    /// To some character of the string, or to its NUL.
    fn somewhere_in(&mut self, text: ValueId) -> ValueId {
        let step = if self.library.has_strings {
            self.text(TextOp::Inside, &[text])
        } else {
            let bytes = self.emit.emit(Op::Memory(MemoryOp::Remaining), &[text], WIDE);
            self.index_below(bytes)
        };
        self.displaced(text, step, 1)
    }

    /// `strtol` need not set its end for a base other than 0 and 2 to 36.
    fn has_valid_base(&mut self) -> ValueId {
        let Some(&base) = self.arguments.get(2) else { return self.emit.truth(true) };
        if !matches!(self.type_of(2), ValueType::Int(8..)) {
            return self.emit.maybe();
        }
        let tests = [(Relation::AT_LEAST, 0), (Relation::DIFFERENT, 1), (Relation::AT_MOST, 36)];
        let tests = tests.map(|(relation, bound)| self.emit.compare_with(base, relation, bound));
        self.emit.all(tests)
    }

    /// For a [`Use::End`].
    pub fn store_end(&mut self, address: ValueId) {
        let (text, is_given, is_valid) = (self.arguments[0], self.is_given(address), self.has_valid_base());
        let is_set = self.emit.and(is_given, is_valid);
        if self.emit.decided(is_set) == Some(true) && !self.model.has(&Use::WideString) {
            let end = self.somewhere_in(text);
            self.check_pointer_write(address);
            self.emit.effect(MemoryOp::Store, &[address, end]);
        } else if self.emit.decided(is_given) != Some(false) {
            self.emit.effect(MemoryOp::Escape, &[text]);
            self.write(Extent::UnlessNull, Direction::Write, address, &WORD);
            let word = self.length(&WORD);
            self.mark_written(address, word, is_set);
        }
    }

    /// For a [`Use::NewBlock`]. After a failure the pointer is as it was, or null.
    pub fn store_block(&mut self, address: ValueId, length: &Length) {
        self.check_pointer_write(address);
        let (succeeds, null, old, bytes) =
            (self.emit.unknown(BOOLEAN), self.emit.null(), self.load_pointer(address), self.length(length));
        let word = self.library.machine.pointer_bytes;
        let old_shadow = self.library.kinds.contains(CheckKind::Uninit).then(|| {
            let part = MemoryOp::LoadPart { bytes: word as u8, aspect: Aspect::Shadow(low_bits(8 * word)) };
            self.emit.emit(Op::Memory(part), &[address], SHADOW)
        });
        let block = self
            .emit
            .pointer(MemoryOp::Allocate { element_bytes: 1, home: Home::Heap, is_zeroed: false }, &[bytes]);
        let (is_empty, if_empty, if_failed) = (
            self.emit.compare_with(bytes, Relation::EQUAL, 0),
            self.emit.either(block, null),
            self.emit.either(old, null),
        );
        let new = self.emit.select(is_empty, if_empty, block);
        let stored = self.emit.select(succeeds, new, if_failed);
        self.emit.effect(MemoryOp::Store, &[address, stored]);
        if let Some(old_shadow) = old_shadow {
            let (written, word) = (self.emit.integer(WRITTEN, SHADOW), self.length(&WORD));
            let shadow = self.emit.select(succeeds, written, old_shadow);
            self.emit.effect(MemoryOp::Shade, &[address, shadow, word]);
        }
        let (none, error) =
            (self.emit.integer(0, WIDE), self.emit.one_of(Interval::new(1, i16::MAX.into()), WIDE));
        self.number = Some(self.emit.select(succeeds, none, error));
    }

    /// For an [`Outcome::Token`](super::models::Outcome::Token). A token that ends at the NUL gets that stored again.
    pub fn next_token(&mut self, callee: ValueId) -> Option<ValueId> {
        let (given, is_own) = (self.arguments[0], !self.model.has(&Use::Place));
        let place = if is_own { self.own_variable(callee)? } else { self.arguments[2] };
        let is_given = self.is_given(given);
        if !is_own {
            self.check_pointer_write(place);
            if self.emit.decided(is_given) != Some(true) {
                let (none, word) = (self.emit.integer(0, WIDE), self.length(&WORD));
                let read = self.emit.select(is_given, none, word);
                self.check_written(Extent::Exact, &[place, read]);
            }
        }
        let earlier =
            if self.emit.decided(is_given) == Some(true) { given } else { self.load_pointer(place) };
        let text = self.emit.select(is_given, given, earlier);
        self.check_read(Extent::String, &[text]);
        self.inspect(text, None);
        self.read(Extent::String, self.arguments[1], None);
        let start = self.somewhere_in(text);
        let end = self.somewhere_in(start);
        let (next, one, nul) =
            (self.somewhere_in(end), self.emit.integer(1, WIDE), self.emit.integer(0, ValueType::Int(8)));
        self.check_text_write(Extent::AtMost, &[end, one]);
        self.emit.effect(MemoryOp::Store, &[end, nul]);
        // Other libraries leave null there after the last token.
        let null = self.emit.null();
        let next = if is_own || self.library.machine.has_glibc { next } else { self.emit.either(next, null) };
        self.emit.effect(MemoryOp::Store, &[place, next]);
        Some(start)
    }
}
