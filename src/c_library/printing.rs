//! The models of `sprintf` and `snprintf` where strings are analysed.

use super::expansion::Expansion;
use super::formats::Specification;
use super::models::{Length, Use};
use crate::ir::{Extent, IntOp, MemoryOp, Op, PointerDemand, TextOp, Value, ValueId, ValueType, WIDE};
use crate::numeric::{Interval, Relation};

/// More than any number without a width or a precision is printed with: `%f` of the largest `double`.
const LONGEST_NUMBER: i128 = 320;

/// The width and the precision of a conversion, unless an argument gives one.
fn sizes(options: &[u8]) -> Option<(i128, Option<i128>)> {
    let text = str::from_utf8(options).ok()?.trim_start_matches(['0', '#', '+', '-', ' ']);
    let number =
        |digits: &str| if digits.is_empty() { Some(0) } else { digits.parse::<u32>().ok().map(i128::from) };
    Some(match text.split_once('.') {
        Some((width, precision)) => (number(width)?, Some(number(precision)?)),
        None => (number(text)?, None),
    })
}

/// A stretch of a format.
enum Part<'t> {
    Plain { start: usize, length: usize },
    Converted(Specification<'t>, i128, Option<i128>),
}

fn parts_of(format: &[u8]) -> Option<Vec<Part<'_>>> {
    let (mut parts, mut rest) = (Vec::new(), format);
    loop {
        let (start, length) =
            (format.len() - rest.len(), rest.iter().take_while(|&&letter| letter != b'%').count());
        parts.extend((length > 0).then_some(Part::Plain { start, length }));
        let Some(after) = rest.get(length + 1..) else { return Some(parts) };
        rest = after;
        parts.push(match Specification::read(&mut rest)? {
            Specification { letter: b'%', options: b"", size: b"" } => {
                Part::Plain { start: start + length, length: 1 }
            }
            specification => sizes(specification.options)
                .map(|(width, precision)| Part::Converted(specification, width, precision))?,
        });
    }
}

impl Expansion<'_, '_> {
    /// What `snprintf` writes ends in a NUL, whatever its format.
    pub(super) fn print_anything(&mut self) -> ValueId {
        self.use_arguments();
        let (size, always) = (self.length(&Length::Argument(1)), self.emit.truth(true));
        self.write_some_text(self.arguments[0], size, always);
        self.emit.one_of(Interval::new(i32::MIN.into(), i32::MAX.into()), WIDE)
    }

    /// Whether the two are plainly one address.
    fn is_same_place(&self, first: ValueId, second: ValueId) -> bool {
        let function = &*self.emit.function;
        let is_alias = |value: &Value| match value.op {
            Op::Memory(MemoryOp::Offset { .. }) => {
                function.constant(value.operands[1]) == Some(Interval::ZERO)
            }
            op => op == Op::Copy,
        };
        let root = |mut pointer: ValueId| {
            while is_alias(&function.values[pointer]) {
                pointer = function.values[pointer].operands[0];
            }
            let op = function.values[pointer].op;
            (op, (!matches!(op, Op::Memory(MemoryOp::Symbol(..)))).then_some(pointer))
        };
        root(first) == root(second)
    }

    /// Whether the argument is what the conversion takes, and the conversion is one that is modelled.
    fn fits(&self, specification: &Specification, argument: ValueId) -> bool {
        let Some(bits) = specification.integer_bytes(self.library.machine).map(|bytes| 8 * bytes) else {
            return false;
        };
        let machine = self.library.machine;
        match (specification.letter, specification.size, self.emit.function.values[argument].ty) {
            (b's' | b'p', b"", ValueType::Pointer) | (b'c', b"", ValueType::Int(8..128)) => true,
            (b'd' | b'i' | b'u' | b'o' | b'x' | b'X', _, ValueType::Int(own @ ..128)) => {
                own == bits.max(8 * machine.int_bytes)
            }
            (b'e' | b'E' | b'f' | b'F' | b'g' | b'G', b"" | b"l", ValueType::Float(format)) => {
                !format.is_long()
            }
            _ => false,
        }
    }

    /// The piece for one argument, without the padding.
    fn convert(
        &mut self,
        specification: &Specification,
        precision: Option<i128>,
        position: usize,
    ) -> ValueId {
        let (argument, bits) =
            (self.arguments[position], 8 * specification.integer_bytes(self.library.machine).unwrap_or(8));
        let is_plain = precision.is_none() && !specification.options.iter().any(|flag| b"+ #".contains(flag));
        let unknown = |this: &mut Self, most: i128| {
            this.emit.one_of(Interval::new(precision.is_none().into(), most + precision.unwrap_or(0)), WIDE)
        };
        match specification.letter {
            b's' if let Some(most) = precision => {
                let most = self.emit.integer(most, WIDE);
                self.prefix(position, most)
            }
            b's' => self.string(position),
            b'c' => self.text(TextOp::Letter, &[argument]),
            b'd' | b'i' | b'u' | b'x' | b'X' if is_plain => {
                let is_wider = self.emit.function.values[argument].ty != ValueType::Int(bits);
                let number = if is_wider {
                    self.emit.emit(Op::Truncate, &[argument], ValueType::Int(bits))
                } else {
                    argument
                };
                let number = self.emit.widened(number, b"di".contains(&specification.letter));
                let is_hexadecimal = b"xX".contains(&specification.letter);
                self.text(TextOp::Digits { is_hexadecimal }, &[number])
            }
            b'f' | b'F' => unknown(self, LONGEST_NUMBER),
            letter => {
                if letter == b'p' {
                    self.emit.effect(MemoryOp::Escape, &[argument]);
                }
                unknown(self, 24)
            }
        }
    }

    /// A piece and its bytes, at a least width.
    fn padded(
        &mut self,
        [piece, bytes]: [ValueId; 2],
        specification: &Specification,
        width: i128,
    ) -> (ValueId, ValueId) {
        let flags =
            specification.options.split(|flag| (b'1'..=b'9').contains(flag)).next().unwrap_or_default();
        let width = self.emit.integer(width, WIDE);
        let total = self.emit.extremum(bytes, Relation::GREATER, width);
        let filler = match specification.letter {
            b'c' => return (total, total),
            _ if !flags.contains(&b'0') => b' ',
            b'd' | b'i' | b'u' | b'x' | b'X' if flags == b"0" && !specification.options.contains(&b'.') => {
                b'0'
            }
            _ => return (total, total),
        };
        (self.text(TextOp::Padded(filler), &[piece, total]), total)
    }

    /// Returns the result of the call. `None`, with nothing emitted, for a format that is not modelled.
    pub(super) fn print(&mut self, is_limited: bool) -> Option<ValueId> {
        let (target, mut position) = (self.arguments[0], 1 + usize::from(is_limited));
        let (format_pointer, format) =
            (self.arguments[position], self.constant_string(self.arguments[position])?.to_vec());
        let (parts, mut arguments) = (parts_of(&format)?, self.arguments[position + 1..].iter());
        let is_modelled = |part: &Part| match part {
            Part::Plain { .. } => true,
            Part::Converted(specification, ..) => {
                // Libraries differ on a string that is printed into itself.
                arguments.next().is_some_and(|&argument| {
                    self.fits(specification, argument) && !self.is_same_place(argument, target)
                })
            }
        };
        parts.iter().all(is_modelled).then_some(())?;

        self.use_argument(position, &Use::String { may_be_null: false });
        let (mut pieces, mut total, mut has_nul) =
            (Vec::new(), self.emit.integer(0, WIDE), self.emit.truth(false));
        let mut sources = Vec::new();
        for part in parts {
            let (piece, bytes, padding) = match part {
                Part::Plain { start, length } => {
                    let [start, length] =
                        [start, length].map(|number| self.emit.integer(number as i128, WIDE));
                    let start = self.moved(format_pointer, start);
                    (self.text(TextOp::Prefix, &[start, length]), length, None)
                }
                Part::Converted(specification, width, precision) => {
                    position += 1;
                    let piece = self.convert(&specification, precision, position);
                    sources
                        .extend((specification.letter == b's').then_some((self.arguments[position], piece)));
                    if specification.letter == b'c' {
                        let is_nul = self.emit.compare_with(piece, Relation::EQUAL, 0);
                        has_nul = self.emit.or(has_nul, is_nul);
                    }
                    (
                        piece,
                        if specification.letter == b'c' { self.emit.integer(1, WIDE) } else { piece },
                        (width > 0).then_some((specification, width)),
                    )
                }
            };
            let (piece, bytes) = padding.map_or((piece, bytes), |(specification, width)| {
                self.padded([piece, bytes], &specification, width)
            });
            pieces.push(piece);
            total = self.emit.exact(total, IntOp::Add, bytes);
        }
        let (mut piece, mut bytes) = (self.text(TextOp::Joined, &pieces), self.plus(total, 1));
        let mut end = total;
        if is_limited {
            let size = self.length(&Length::Argument(1));
            let (room, zero) = (self.plus(size, -1), self.emit.integer(0, WIDE));
            let room = self.emit.extremum(room, Relation::GREATER, zero);
            (piece, bytes) =
                (self.text(TextOp::Cut, &[piece, room]), self.emit.extremum(bytes, Relation::LESS, size));
            end = self.emit.extremum(total, Relation::LESS, room);
        }
        self.check_text_write(if is_limited { Extent::AtMost } else { Extent::Exact }, &[target, bytes]);
        for (source, letters) in sources {
            let read = self.plus(letters, 1);
            self.require(PointerDemand::Disjoint { may_coincide: false }, &[target, bytes, source, read]);
        }
        // A `%c` of NUL ends the string early.
        let zero = self.emit.integer(0, WIDE);
        let early = self.emit.emit(Op::Between, &[zero, end], WIDE);
        let (end, ends) =
            (self.emit.select(has_nul, early, end), self.emit.compare_with(bytes, Relation::GREATER, 0));
        let endless = self.emit.integer(u64::MAX, WIDE);
        let most = self.emit.select(has_nul, early, endless);
        let piece = self.text(TextOp::Cut, &[piece, most]);
        self.write_text(target, bytes, [piece, end], [ends; 2]);
        self.mark_written(target, bytes, ends);
        let (is_countable, failure) = (
            self.emit.compare_with(
                total,
                Relation::AT_MOST,
                (1 << (8 * self.library.machine.int_bytes - 1)) - 1,
            ),
            self.emit.integer(-1, WIDE),
        );
        Some(self.emit.select(is_countable, total, failure))
    }
}
