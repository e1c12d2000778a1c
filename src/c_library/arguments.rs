//! What a modelled function checks of its arguments, and does with them.

use super::expansion::Expansion;
use super::models::{Length, Sized, Use};
use super::passing::is_plainly_passable;
use crate::ir::{
    CheckKind, Demand, Direction, Extent, MemoryOp, Op, PointerDemand, ValueId, ValueType, WIDE,
};

impl Expansion<'_, '_> {
    pub fn use_arguments(&mut self) {
        // All that is read is checked before anything is written, since a write can change a string.
        let is_write = |usage: &Use| {
            matches!(
                usage,
                Use::Write { .. }
                    | Use::Fill(_)
                    | Use::Copy(_)
                    | Use::Sort(_)
                    | Use::Call
                    | Use::Close
                    | Use::End
                    | Use::NewBlock(_)
            )
        };
        for are_writes in [false, true] {
            for (position, uses) in self.model.arguments.iter().enumerate() {
                for usage in uses.iter().filter(|usage| is_write(usage) == are_writes) {
                    self.use_argument(position, usage);
                }
            }
        }
    }

    pub fn use_argument(&mut self, position: usize, usage: &Use) {
        let pointer = self.arguments[position];
        match usage {
            // The result of `realloc` deals with its block.
            Use::Number | Use::Source | Use::Apart(_) | Use::Block | Use::Sets(_) => {}
            // So does that of `strtok` with these.
            Use::Tokens | Use::Delimiters | Use::Place => {}
            Use::End => self.store_end(pointer),
            Use::NewBlock(length) => self.store_block(pointer, length),
            Use::Character => self.check_character(position),
            Use::Field(offset) => {
                let [offset, bytes] = [offset, &Length::Sized(Sized::Int)].map(|length| self.length(length));
                let field = self.moved(pointer, offset);
                self.check_written(Extent::Exact, &[field, bytes]);
            }
            Use::Pointer => self.pass(pointer),
            Use::Keep => {
                self.pass(pointer);
                self.emit.effect(MemoryOp::Escape, &[pointer]);
            }
            Use::Stream { may_be_null: true } => self.require(PointerDemand::OpenStream, &[pointer]),
            Use::Stream { .. } => self.use_stream(pointer),
            Use::Close => {
                self.use_stream(pointer);
                self.emit.effect(MemoryOp::Close, &[pointer]);
            }

            Use::Free => {
                self.require(PointerDemand::Freeable, &[pointer]);
                self.emit.effect(MemoryOp::Release, &[pointer]);
            }
            Use::String { may_be_null } => {
                self.read(if *may_be_null { Extent::StringUnlessNull } else { Extent::String }, pointer, None)
            }
            Use::WideString => self.read(Extent::WideString, pointer, None),
            Use::Text(length) => self.read(Extent::StringUpTo, pointer, Some(length)),
            Use::WideText(length) => self.read(Extent::WideStringUpTo, pointer, Some(length)),
            Use::Read { length, may_be_null } => self.read(
                if *may_be_null { Extent::UnlessNull } else { Extent::AtMost },
                pointer,
                Some(length),
            ),
            Use::Write { length, may_be_null, is_text } => {
                let direction = if *is_text { Direction::WriteText } else { Direction::Write };
                self.write(
                    if *may_be_null { Extent::UnlessNull } else { Extent::AtMost },
                    direction,
                    pointer,
                    length,
                )
            }
            Use::Fill(length) => {
                let (length, byte) = (self.length(length), ValueType::Int(8));
                let value = match self.arguments[1..] {
                    [value, _, ..] if let ValueType::Int(9..) = self.type_of(1) => {
                        self.emit.emit(Op::Truncate, &[value], byte)
                    }
                    [_] => self.emit.integer(0, byte),
                    _ => self.emit.unknown(byte),
                };
                self.access(Extent::Exact, Direction::Write, &[pointer, length]);
                self.emit.effect(MemoryOp::Fill, &[pointer, length, value]);
            }
            Use::Copy(length) => {
                let (length, source) = (self.length(length), self.arguments[1]);
                self.access(Extent::Exact, Direction::Write, &[pointer, length]);
                self.access(Extent::Exact, Direction::Read, &[source, length]);
                self.emit.effect(MemoryOp::Move, &[pointer, length, source]);
            }
            Use::Sort(length) => self.sort(length),
            Use::Call => self.call_back(position),
            Use::Format { is_scan, is_wide } => self.use_format(position, *is_scan, *is_wide),
            Use::ListFormat => self.use_listed_format(position),
        }
    }

    pub fn read(&mut self, extent: Extent, pointer: ValueId, length: Option<&Length>) {
        let operands = Vec::from_iter([pointer].into_iter().chain(length.map(|length| self.length(length))));
        self.check_read(extent, &operands);
        self.inspect(pointer, operands.get(1).copied());
    }

    /// Without a length, it reads any number of bytes from the pointer on.
    pub fn inspect(&mut self, pointer: ValueId, length: Option<ValueId>) {
        let length = length.unwrap_or_else(|| self.emit.unknown(self.library.machine.size_type()));
        self.emit.effect(MemoryOp::Inspect, &[pointer, length]);
    }

    pub fn write(&mut self, extent: Extent, direction: Direction, pointer: ValueId, length: &Length) {
        let length = self.length(length);
        self.access(extent, direction, &[pointer, length]);
        self.emit.effect(MemoryOp::Clobber, &[pointer, length]);
    }

    pub fn pass(&mut self, pointer: ValueId) {
        if !is_plainly_passable(self.emit.function, pointer) {
            self.require(PointerDemand::Passable, &[pointer]);
        }
    }

    fn use_stream(&mut self, stream: ValueId) {
        self.check_read(Extent::Nothing, &[stream]);
        self.require(PointerDemand::OpenStream, &[stream]);
        // Small libraries let a program make a stream of its own functions.
        if self.emit.function.symbol(stream).is_some() {
            self.emit.effect(MemoryOp::Escape, &[stream]);
            self.run_unknown_code();
        }
    }

    /// The index can be any `char` or `unsigned char`.
    fn check_character(&mut self, position: usize) {
        if self.library.kinds.contains(CheckKind::Bounds)
            && matches!(self.type_of(position), ValueType::Int(..128))
        {
            let character = self.emit.widened(self.arguments[position], true);
            let operands = [self.plus(character, 128), self.emit.integer(384, WIDE)];
            self.emit.emit(
                Op::Require(Demand::IndexInside { may_be_past: false }),
                &operands,
                ValueType::Void,
            );
        }
    }

    /// How many bytes the function writes or reads at most through an argument.
    pub fn extent_of(&self, position: usize) -> Option<Length> {
        self.model.arguments[position].iter().rev().find_map(|usage| match usage {
            Use::Write { length, .. } | Use::Copy(length) | Use::Read { length, .. } => Some(length.clone()),
            Use::Text(length) | Use::WideText(length) => Some(length.clone()),
            Use::String { .. } => Some(Length::String(position)),
            Use::WideString => Some(Length::WideString(position)),
            _ => None,
        })
    }

    pub fn check_overlap(&mut self) {
        let apart = self
            .model
            .arguments
            .first()
            .into_iter()
            .flatten()
            .find_map(|usage| if let Use::Apart(source) = usage { Some(*source) } else { None });
        if let Some((source, written)) = apart.and_then(|source| Some((source, self.extent_of(0)?))) {
            let read = self.extent_of(source).unwrap_or(written.clone());
            self.require_apart([self.arguments[0], self.arguments[source]], [&written, &read]);
        }
    }

    pub fn require_apart(&mut self, [target, source]: [ValueId; 2], [written, read]: [&Length; 2]) {
        if self.library.kinds.contains(CheckKind::Bounds) {
            let operands = [target, self.length(written), source, self.length(read)];
            self.require(PointerDemand::Disjoint { may_coincide: false }, &operands);
        }
    }
}
