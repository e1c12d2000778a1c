//! The models of the string functions where strings are analysed. They tell what is written, and not only where.

use super::expansion::Expansion;
use super::library::Library;
use super::models::{Length, Use};
use crate::ir::{
    Emitter, Extent, Function, Home, IntOp, MemoryOp, Op, SHADOW, TextOp, ValueId, ValueType, WIDE, WRITTEN,
};
use crate::numeric::{Interval, Relation};

/// What a call returns as a pointer, and as a [`WIDE`] number.
pub type Results = [Option<ValueId>; 2];

/// The functions on wide strings, each with the one that does the same to bytes.
const WIDE_TWINS: [(&str, &str); 11] = [
    ("wcscpy", "strcpy"),
    ("wcpcpy", "stpcpy"),
    ("wcsncpy", "strncpy"),
    ("wcscat", "strcat"),
    ("wcsncat", "strncat"),
    ("wcsdup", "strdup"),
    ("wcslen", "strlen"),
    ("wcsnlen", "strnlen"),
    ("wcsspn", "strspn"),
    ("wcscspn", "strcspn"),
    ("fgetws", "fgets"),
];

impl Library<'_> {
    /// Reports the strings of the calls that the user asked about.
    pub(super) fn show_arguments(&self, function: &mut Function) {
        let shown @ [_, ..] = self.shown else { return };
        let mut emit = Emitter::new(function);
        for block in emit.function.blocks.ids() {
            emit.rewrite(block, |emit, id| {
                let (value, model) = (emit.function.values[id].clone(), self.model(emit.function, id));
                let callee = value.is_call().then(|| emit.function.symbol(value.operands[0])).flatten();
                if callee.is_some_and(|callee| {
                    shown.iter().any(|pattern| pattern.matches(&self.symbols[callee].name))
                }) {
                    for (position, &argument) in (0..u8::MAX).zip(&value.operands[1..]) {
                        let declared = model.and_then(|model| model.arguments.get(usize::from(position)));
                        let is_text = declared.is_none_or(|uses| {
                            !uses.iter().any(|usage| matches!(usage, Use::Write { .. }))
                                && matches!(
                                    uses[0],
                                    Use::String { .. }
                                        | Use::Source
                                        | Use::Text(_)
                                        | Use::Format { is_wide: false, .. }
                                        | Use::ListFormat
                                )
                        });
                        if is_text && emit.function.values[argument].ty == ValueType::Pointer {
                            emit.effect(
                                MemoryOp::Text(TextOp::Show(position)),
                                &[argument, value.operands[0]],
                            );
                        }
                    }
                }
                emit.body.push(id);
            });
        }
    }
}

impl Expansion<'_, '_> {
    pub(super) fn text(&mut self, op: TextOp, operands: &[ValueId]) -> ValueId {
        self.emit.emit(Op::Memory(MemoryOp::Text(op)), operands, WIDE)
    }

    pub(super) fn plus(&mut self, number: ValueId, constant: i128) -> ValueId {
        let constant = self.emit.integer(constant, WIDE);
        self.emit.exact(number, IntOp::Add, constant)
    }

    fn unit(&self) -> u32 {
        if self.is_wide { self.library.machine.wchar_bytes } else { 1 }
    }

    pub(super) fn in_bytes(&mut self, characters: ValueId) -> ValueId {
        let unit = self.emit.integer(self.unit(), WIDE);
        if self.is_wide { self.emit.exact(characters, IntOp::Multiply, unit) } else { characters }
    }

    /// The bytes of a string of this length.
    pub(super) fn with_nul(&mut self, length: ValueId) -> ValueId {
        let characters = self.plus(length, 1);
        self.in_bytes(characters)
    }

    pub(super) fn moved(&mut self, pointer: ValueId, characters: ValueId) -> ValueId {
        self.displaced(pointer, characters, self.unit())
    }

    fn measure(&mut self, position: usize) -> ValueId {
        let op = if self.is_wide { MemoryOp::WideStringLength } else { MemoryOp::StringLength };
        self.emit.emit(Op::Memory(op), &[self.arguments[position]], WIDE)
    }

    pub(super) fn string(&mut self, position: usize) -> ValueId {
        self.use_argument(
            position,
            &if self.is_wide { Use::WideString } else { Use::String { may_be_null: false } },
        );
        self.measure(position)
    }

    /// It reads up to the NUL, or `most` characters.
    pub(super) fn prefix(&mut self, position: usize, most: ValueId) -> ValueId {
        let (pointer, bytes) = (self.arguments[position], self.in_bytes(most));
        let (piece, extent) = if self.is_wide {
            let length = self.measure(position);
            (self.emit.extremum(length, Relation::LESS, most), Extent::WideStringUpTo)
        } else {
            (self.text(TextOp::Prefix, &[pointer, most]), Extent::StringUpTo)
        };
        self.check_read(extent, &[pointer, bytes]);
        self.inspect(pointer, Some(bytes));
        piece
    }

    fn limited(&mut self, position: usize) -> ValueId {
        let most = self.length(&Length::Argument(position + 1));
        self.prefix(position, most)
    }

    /// Writes a piece and a NUL.
    fn put(&mut self, pointer: ValueId, piece: ValueId) {
        let (bytes, ends) = (self.with_nul(piece), self.emit.truth(true));
        self.write_text(pointer, bytes, [piece; 2], [ends; 2]);
    }

    fn append(&mut self, piece: ValueId) {
        let (target, present) = (self.arguments[0], self.string(0));
        let (letters, end) = (self.emit.exact(present, IntOp::Add, piece), self.moved(target, present));
        let bytes = self.with_nul(letters);
        self.check_text_write(Extent::Exact, &[target, bytes]);
        self.put(end, piece);
    }

    /// Or null. All of the new block is written.
    fn copy_to(&mut self, home: Home, piece: ValueId) -> ValueId {
        let bytes = self.with_nul(piece);
        let block =
            self.emit.pointer(MemoryOp::Allocate { element_bytes: 1, home, is_zeroed: false }, &[bytes]);
        self.put(block, piece);
        let (null, written) = (self.emit.null(), self.emit.integer(WRITTEN, SHADOW));
        self.emit.effect(MemoryOp::Shade, &[block, written]);
        self.emit.either(block, null)
    }

    fn found(&mut self, position: ValueId) -> ValueId {
        let (is_found, null) = (self.emit.compare_with(position, Relation::AT_LEAST, 0), self.emit.null());
        let pointer = self.moved(self.arguments[0], position);
        let result = self.emit.select(is_found, pointer, null);
        self.emit.effect(MemoryOp::Text(TextOp::Found), &[result, pointer]);
        result
    }

    /// Expands the call, if strings are analysed and it is a function on them.
    pub fn with_strings(&mut self, callee: ValueId) -> Option<Results> {
        let name = self
            .emit
            .function
            .symbol(callee)
            .filter(|_| self.library.has_strings)
            .map(|symbol| self.library.symbols[symbol].name.as_str())?;
        let is_integer = |&argument: &ValueId| {
            matches!(self.emit.function.values[argument].ty, ValueType::Pointer | ValueType::Int(8..128))
        };
        let target = *self.arguments.first().filter(|_| self.arguments.iter().take(2).all(is_integer))?;
        let twin = WIDE_TWINS.iter().find(|twins| twins.0 == name).map(|twins| twins.1);
        let name = twin.unwrap_or(name);
        self.is_wide = twin.is_some();
        let pointer = match name {
            "strcpy" | "stpcpy" => {
                let piece = self.string(1);
                let bytes = self.with_nul(piece);
                self.check_text_write(Extent::Exact, &[target, bytes]);
                self.put(target, piece);
                if name == "stpcpy" { self.moved(target, piece) } else { target }
            }
            "strncpy" => {
                let most = self.length(&Length::Argument(2));
                let (piece, bytes) = (self.prefix(1, most), self.in_bytes(most));
                self.check_text_write(Extent::Exact, &[target, bytes]);
                let (ends, always) = (self.emit.compare(piece, Relation::LESS, most), self.emit.truth(true));
                self.write_text(target, bytes, [piece; 2], [ends; 2]);
                self.mark_written(target, bytes, always);
                target
            }
            "strcat" | "strncat" => {
                let piece = if name == "strcat" { self.string(1) } else { self.limited(1) };
                self.append(piece);
                target
            }
            "strdup" | "strndup" => {
                let piece = if name == "strdup" { self.string(0) } else { self.limited(0) };
                self.copy_to(Home::Heap, piece)
            }
            "getenv" if !self.library.has_putenv => {
                self.string(0);
                let piece = self
                    .emit
                    .one_of(Interval::new(0, (1 << (8 * self.library.machine.pointer_bytes - 1)) - 2), WIDE);
                self.copy_to(Home::Environment, piece)
            }
            "strchr" | "strrchr" => {
                let (text, needle) = (self.string(0), self.text(TextOp::Letter, &[self.arguments[1]]));
                let inside = self.text(TextOp::Find { is_first: name == "strchr" }, &[text, needle]);
                let is_nul = self.emit.compare_with(needle, Relation::EQUAL, 0);
                let position = self.emit.select(is_nul, text, inside);
                self.found(position)
            }
            "strstr" => {
                let pieces = [self.string(0), self.string(1)];
                let position = self.text(TextOp::Find { is_first: true }, &pieces);
                self.found(position)
            }
            "fgets" => self.read_line(),
            _ => return self.number_with_strings(name).map(|number| [None, Some(number)]),
        };
        Some([Some(pointer), None])
    }

    fn number_with_strings(&mut self, name: &str) -> Option<ValueId> {
        Some(match name {
            "strlen" => self.string(0),
            "strnlen" => self.limited(0),
            "strcmp" => {
                let pieces = [self.string(0), self.string(1)];
                self.text(TextOp::Compare, &pieces)
            }
            "strncmp" => {
                let most = self.length(&Length::Argument(2));
                let pieces = [self.prefix(0, most), self.prefix(1, most)];
                self.text(TextOp::Compare, &pieces)
            }
            "strspn" | "strcspn" => {
                let ends = [self.emit.integer(0, WIDE), self.string(0)];
                self.string(1);
                self.emit.emit(Op::Between, &ends, WIDE)
            }
            "sprintf" => self.print(false)?,
            "snprintf" => self.print(true).unwrap_or_else(|| self.print_anything()),
            _ => return None,
        })
    }

    /// After a failure the bytes can be anything. The size is an `int`, and one below 1 fails.
    fn read_line(&mut self) -> ValueId {
        let (target, null, zero) = (self.arguments[0], self.emit.null(), self.emit.integer(0, WIDE));
        let size = self.emit.widened(self.arguments[1], true);
        let most = self.emit.extremum(size, Relation::GREATER, zero);
        let (bytes, is_read) = (self.in_bytes(most), self.emit.unknown(crate::ir::BOOLEAN));
        self.check_text_write(Extent::AtMost, &[target, bytes]);
        self.use_argument(2, &Use::Stream { may_be_null: false });
        let succeeds = self.write_some_text(target, most, is_read);
        self.emit.select(succeeds, target, null)
    }
}
