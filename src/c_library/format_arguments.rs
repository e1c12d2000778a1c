//! What `printf`, `scanf` and their like check of the arguments after a format, and do with them.

use super::expansion::Expansion;
use super::formats::{Conversion, Precision, conversions};
use super::models::{Length, Sized, Use};
use crate::ir::{Direction, Extent, Fault, MemoryOp, Op, UNSEEN_ARGUMENT, ValueId, ValueType, WIDE};
use crate::numeric::{Interval, Relation};

/// How many conditional expressions a format is looked for in.
const DEEPEST_CHOICE: u32 = 3;

impl Expansion<'_, '_> {
    pub fn constant_string(&self, pointer: ValueId) -> Option<&[u8]> {
        self.library.symbols[self.emit.function.symbol(pointer)?].variable()?.string_at(0)
    }

    /// With `?` for each character beyond ASCII.
    fn constant_wide_string(&self, pointer: ValueId) -> Option<Vec<u8>> {
        let (global, machine) =
            (self.library.symbols[self.emit.function.symbol(pointer)?].variable()?, self.library.machine);
        let unit = i64::from(machine.wchar_bytes);
        let letter = |index: i64| {
            let mut bytes = Vec::from_iter(global.image.as_ref()?.read(index * unit..(index + 1) * unit)?);
            if machine.is_big_endian {
                bytes.reverse();
            }
            Some(if bytes[0].is_ascii() && bytes[1..].iter().all(|&byte| byte == 0) {
                bytes[0]
            } else {
                b'?'
            })
        };
        (0..global.wide_length_at(0, unit)?).map(letter).collect()
    }

    /// Those of a constant format, or of a choice among formats that agree on them.
    fn conversions_at(
        &self,
        format: ValueId,
        is_scan: bool,
        is_wide: bool,
        depth: u32,
    ) -> Option<Vec<Conversion>> {
        let (value, machine) =
            (&self.emit.function.values[self.emit.function.original(format)], self.library.machine);
        if value.op == Op::Select {
            let [first, second] = [1, 2]
                .map(|arm| self.conversions_at(value.operands[arm], is_scan, is_wide, depth.checked_sub(1)?));
            return first.filter(|first| Some(first) == second.as_ref());
        }
        // Microsoft's wide functions give `%s` and `%c` another meaning.
        let is_microsofts = machine.wchar_bytes < machine.int_bytes;
        let text = if is_wide {
            self.constant_wide_string(format).filter(|_| !is_microsofts)?
        } else {
            self.constant_string(format)?.to_vec()
        };
        conversions(&text, is_scan, is_wide, machine)
    }

    /// Whether the argument takes the room that the conversion expects, so that the later ones are found too.
    fn fits_conversion(&self, conversion: Conversion, position: usize) -> bool {
        let (ty, machine) = (self.type_of(position), self.library.machine);
        let slots = |bytes: u32| bytes.max(machine.int_bytes).div_ceil(machine.pointer_bytes);
        let has_slots = |bytes| {
            matches!(ty, ValueType::Pointer | ValueType::Int(8..))
                && slots(machine.bytes_of(ty) as u32) == slots(bytes)
        };
        match conversion {
            Conversion::Float { is_long: true } if machine.long_double_bytes > machine.double_bytes => {
                ty == UNSEEN_ARGUMENT || matches!(ty, ValueType::Float(format) if format.is_long())
            }
            Conversion::Float { .. } => matches!(ty, ValueType::Float(format) if !format.is_long()),
            Conversion::Integer(bytes) => has_slots(bytes),
            _ => has_slots(machine.pointer_bytes),
        }
    }

    /// Like a `long` for `%d`, where both fill one register.
    fn differs_in_size(&self, conversion: Conversion, position: usize) -> bool {
        let machine = self.library.machine;
        matches!(conversion, Conversion::Integer(bytes) if machine.bytes_of(self.type_of(position)) != i64::from(bytes.max(machine.int_bytes)))
    }

    /// `sscanf` may not write into the string that it reads.
    fn check_scanned_apart(&mut self, target: ValueId, written: &Length) {
        if let [Use::String { .. } | Use::WideString] = self.model.arguments[0][..]
            && let Some(read) = self.extent_of(0)
        {
            self.require_apart([target, self.arguments[0]], [written, &read]);
        }
    }

    pub fn use_format(&mut self, format: usize, is_scan: bool, is_wide: bool) {
        self.use_argument(
            format,
            &if is_wide { Use::WideString } else { Use::String { may_be_null: false } },
        );
        let positions = format + 1..self.arguments.len();
        let Some(known) = self.conversions_at(self.arguments[format], is_scan, is_wide, DEEPEST_CHOICE)
        else {
            return self.use_unknown_format(format, is_scan, Fault::UnknownFormat);
        };
        let pairs = || known.iter().copied().zip(positions.clone());
        if known.len() > positions.len()
            || !pairs().all(|(conversion, position)| self.fits_conversion(conversion, position))
        {
            return self.use_unknown_format(format, is_scan, Fault::FormatMismatch);
        }
        if pairs().any(|(conversion, position)| self.differs_in_size(conversion, position)) {
            self.may_fail(Fault::FormatMismatch);
        }
        let mut assigned = 0;
        if is_scan && self.library.has_strings {
            let most = known.iter().filter(|conversion| !matches!(conversion, Conversion::Counts(_))).count();
            self.number = Some(self.emit.one_of(Interval::new(-1, most as i128), WIDE));
        }
        for (conversion, position) in pairs() {
            match conversion {
                Conversion::Integer(_) if self.type_of(position) == ValueType::Pointer => {
                    self.emit.effect(MemoryOp::Escape, &[self.arguments[position]])
                }
                Conversion::Integer(_) | Conversion::Float { .. } => {}
                Conversion::Reads { is_wide: reads_wide, most } => {
                    self.print_string(position, reads_wide, most, is_wide)
                }
                Conversion::Counts(bytes) => {
                    self.assign(position, conversion, Some(bytes), is_scan.then_some(assigned))
                }
                Conversion::Sets(bytes) => self.assign(position, conversion, Some(bytes), Some(assigned)),
                Conversion::Writes(bytes) | Conversion::WritesString(bytes) => {
                    self.assign(position, conversion, bytes, Some(assigned))
                }
            }
            assigned += i128::from(!matches!(conversion, Conversion::Counts(_)));
        }
    }

    /// A conversion that writes. With `earlier`, it is certain to have only if the result is greater.
    fn assign(&mut self, position: usize, conversion: Conversion, bytes: Option<u32>, earlier: Option<i128>) {
        let (target, length) = (self.as_pointer(position), bytes.map_or(Length::Unknown, Length::Bytes));
        self.check_scanned_apart(target, &length);
        let is_done = match (earlier, self.number) {
            (Some(earlier), Some(count)) => self.emit.compare_with(count, Relation::GREATER, earlier),
            _ => self.emit.truth(earlier.is_none()),
        };
        let most = self.length(&length);
        if matches!(conversion, Conversion::WritesString(_)) && self.number.is_some() {
            // A conversion that fails has stored no character.
            self.check_text_write(Extent::AtMost, &[target, most]);
            let none = self.emit.integer(0, WIDE);
            let most = self.emit.select(is_done, most, none);
            self.write_some_text(target, most, is_done);
        } else {
            self.write(Extent::AtMost, Direction::WriteText, target, &length);
            if matches!(conversion, Conversion::Sets(_) | Conversion::Counts(_)) {
                let machine = self.library.machine;
                let padding =
                    if bytes == Some(machine.long_double_bytes) { machine.long_double_padding } else { 0 };
                let stored = bytes.map_or(most, |bytes| self.emit.integer(bytes - padding, WIDE));
                self.mark_written(target, stored, is_done);
            }
        }
    }

    /// A number can stand where the format wants an address.
    fn as_pointer(&mut self, position: usize) -> ValueId {
        let argument = self.arguments[position];
        if self.type_of(position) == ValueType::Pointer {
            argument
        } else {
            self.emit.pointer(MemoryOp::FromInteger, &[argument])
        }
    }

    fn print_string(&mut self, position: usize, is_wide: bool, most: Precision, prints_wide: bool) {
        let text = self.as_pointer(position);
        let count = match most {
            // The precision counts characters, each of which can take several bytes.
            _ if prints_wide && !is_wide => None,
            Precision::Absent => None,
            Precision::Fixed(count) => Some(Length::Bytes(count)),
            // A negative one counts as absent, and is a large number here.
            Precision::Given => Some(Length::Argument(position - 1)),
        };
        let limit = count.map(|count| {
            if is_wide {
                Length::Product(Box::new([count, Length::Sized(Sized::WideCharacter)]))
            } else {
                count
            }
        });
        let extent = match (is_wide, &limit) {
            (false, None) => Extent::String,
            (false, Some(_)) => Extent::StringUpTo,
            (true, None) => Extent::WideString,
            (true, Some(_)) => Extent::WideStringUpTo,
        };
        if let Some(written) = self.extent_of(0).filter(|_| {
            matches!(self.model.arguments[0][0], Use::Write { .. }) && text == self.arguments[position]
        }) {
            let whole = if is_wide { Length::WideString(position) } else { Length::String(position) };
            self.require_apart([self.arguments[0], text], [&written, limit.as_ref().unwrap_or(&whole)]);
        }
        self.read(extent, text, limit.as_ref());
    }

    /// It may write through each pointer, and through one that a number or a missing argument gives.
    fn use_unknown_format(&mut self, format: usize, is_scan: bool, fault: Fault) {
        self.may_fail(fault);
        for position in (format + 1..self.arguments.len())
            .filter(|&position| self.type_of(position) == ValueType::Pointer)
            .collect::<Vec<_>>()
        {
            let pointer = self.arguments[position];
            if is_scan {
                self.write(Extent::AtMost, Direction::Write, pointer, &Length::Unknown);
            } else {
                self.emit.effect(MemoryOp::Escape, &[pointer]);
                self.emit.effect(MemoryOp::Clobber, &[pointer]);
            }
        }
        if fault == Fault::FormatMismatch {
            self.write_anywhere();
        }
    }

    fn write_anywhere(&mut self) {
        let anywhere = self.emit.unknown(ValueType::Pointer);
        self.emit.effect(MemoryOp::Clobber, &[anywhere]);
    }

    /// The pointers in a `va_list` have escaped, at the call that passed them.
    pub fn use_listed_format(&mut self, format: usize) {
        self.use_argument(format, &Use::String { may_be_null: false });
        if self.constant_string(self.arguments[format]).is_none_or(|text| text.contains(&b'%')) {
            self.may_fail(Fault::UnknownFormat);
            self.emit.effect(MemoryOp::Escape, &[self.arguments[format + 1]]);
            self.write_anywhere();
        }
    }
}
