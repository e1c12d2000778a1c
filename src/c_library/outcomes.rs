//! What a modelled function returns.

use super::expansion::Expansion;
use super::models::{Length, Outcome};
use super::streams::open_stream;
use crate::ir::{Emitter, Home, IntOp, MemoryOp, Op, PointerDemand, ValueId, ValueType, WIDE};
use crate::numeric::{IntType, Interval, Relation};

/// The classes of [`Op::Classify`] that are finite.
const FINITE: u16 = 0b01_1111_1000;

impl Expansion<'_, '_> {
    /// It comes before the other effects, which may change the strings that it depends on.
    pub fn pointer_result(&mut self, callee: ValueId) -> Option<ValueId> {
        let allocate = |is_zeroed| MemoryOp::Allocate { element_bytes: 1, home: Home::Heap, is_zeroed };
        let (succeeds, null) = (self.emit.maybe(), self.emit.null());
        let pointer = match &self.model.outcome {
            Outcome::Argument(position) => self.arguments[*position],
            Outcome::ArgumentIfGiven(position) => {
                let given = self.arguments[*position];
                let is_given = self.is_given(given);
                let is_new = self.emit.decided(is_given) == Some(false)
                    && self.library.has_strings
                    && !self.library.hooks.extends(self.model);
                let other = if is_new { self.new_text() } else { self.emit.unknown(ValueType::Pointer) };
                self.emit.select(is_given, given, other)
            }
            Outcome::Stream => {
                let stream = open_stream(self.emit);
                if self.library.hooks.closes_all_streams {
                    self.emit.effect(MemoryOp::Escape, &[stream]);
                }
                stream
            }
            Outcome::Inside(length) => {
                let (length, [zero, one]) =
                    (self.length(length), [0, 1].map(|end| self.emit.integer(end, WIDE)));
                let last = self.emit.exact(length, IntOp::Subtract, one);
                let index = self.emit.emit(Op::Between, &[zero, last], WIDE);
                self.displaced(self.arguments[0], index, 1)
            }
            Outcome::Token => self.next_token(callee)?,
            Outcome::Element => {
                let (element, exists) = self.any_element()?;
                self.emit.select(exists, element, null)
            }
            Outcome::New { length, is_zeroed } => {
                let length = self.length(length);
                self.emit.pointer(allocate(*is_zeroed), &[length])
            }
            Outcome::Resized(length) => {
                self.require(PointerDemand::Freeable, &[self.arguments[0]]);
                return Some(self.resize(length, allocate(false)));
            }
            Outcome::Errno | Outcome::Table { .. } => self.own_variable(callee)?,
            Outcome::Own => {
                let own = self.emit.unknown(ValueType::Pointer);
                let is_present = self.emit.compare(own, Relation::DIFFERENT, null);
                self.emit.assume(is_present);
                own
            }
            _ => return None,
        };
        Some(if self.model.may_fail { self.emit.select(succeeds, pointer, null) } else { pointer })
    }

    /// A block of any size, with a string in it.
    fn new_text(&mut self) -> ValueId {
        let bytes = self.emit.one_of(Interval::new(1, self.library.machine.largest_size() / 2), WIDE);
        let block = self
            .emit
            .pointer(MemoryOp::Allocate { element_bytes: 1, home: Home::Heap, is_zeroed: false }, &[bytes]);
        let (length, always) = (self.index_below(bytes), self.emit.truth(true));
        self.write_text(block, bytes, [length; 2], [always; 2]);
        block
    }

    /// The address of the variable that the library keeps for this function.
    pub fn own_variable(&mut self, callee: ValueId) -> Option<ValueId> {
        let variable = self.library.variables[self.emit.function.symbol(callee)?]?;
        Some(self.emit.function.add(Op::Memory(MemoryOp::Symbol(variable, 0)), &[], ValueType::Pointer))
    }

    /// The old block ends unless the call fails. For no bytes it may end though the result is null.
    fn resize(&mut self, length: &Length, allocate: MemoryOp) -> ValueId {
        let (old, length, null) = (self.arguments[0], self.length(length), self.emit.null());
        let (succeeds, is_empty) =
            (self.emit.unknown(crate::ir::BOOLEAN), self.emit.compare_with(length, Relation::EQUAL, 0));
        let ends = self.emit.or(succeeds, is_empty);
        let (kept, ended) = (
            self.emit.emit(Op::Memory(MemoryOp::Remaining), &[old], WIDE),
            self.emit.select(ends, old, null),
        );
        // A NUL past the new end must not count. Numbers there are never read, and copy best in full.
        let kept =
            if self.library.has_strings { self.emit.extremum(kept, Relation::LESS, length) } else { kept };
        self.emit.effect(MemoryOp::Release, &[ended]);
        let new = self.emit.pointer(allocate, &[length]);
        self.emit.effect(MemoryOp::Move, &[new, kept, old]);
        self.emit.select(succeeds, new, null)
    }

    pub fn number_result(&mut self, ty: ValueType) -> Option<ValueId> {
        let emit = &mut *self.emit;
        let has_type = |emit: &Emitter, argument: &ValueId| emit.function.values[*argument].ty == ty;
        Some(match (&self.model.outcome, ty) {
            (&Outcome::Range(low, high), ValueType::Int(bits @ 2..)) => {
                // A range that is too wide for an `int` of 16 bits ends with its type.
                let values = Interval::new(low as i128, high as i128);
                (bits >= 16).then(|| emit.one_of(values.meet(IntType::signed(bits).range()), ty))?
            }
            (&Outcome::Range(low, high) | &Outcome::RangeIfFinite(low, high), ValueType::Float(format)) => {
                let values = format.nearest(low).join(format.nearest(high));
                let mut is_number = emit.truth(!self.model.may_fail);
                for &argument in
                    self.arguments.iter().filter(|argument| has_type(emit, argument)).collect::<Vec<_>>()
                {
                    let is_finite = emit.emit(Op::Classify(FINITE), &[argument], crate::ir::BOOLEAN);
                    is_number = emit.and(is_number, is_finite);
                }
                let any = match self.model.outcome {
                    Outcome::RangeIfFinite(..) => emit.unknown(ty),
                    _ => emit.one_of_pieces(&[values, Interval::NAN], ty),
                };
                let number = emit.one_of(values, ty);
                emit.select(is_number, number, any)
            }
            (&Outcome::UpToArgument(low, position), ValueType::Int(2..128))
                if has_type(emit, &self.arguments[position]) =>
            {
                let ends = [emit.integer(low, WIDE), emit.widened(self.arguments[position], false)];
                let count = emit.emit(Op::Between, &ends, WIDE);
                emit.emit(Op::Truncate, &[count], ty)
            }
            (&Outcome::Operation(op @ Op::Nearest(_)), ValueType::Int(2..)) => {
                let is_float = matches!(emit.function.values[self.arguments[0]].ty, ValueType::Float(_));
                is_float.then(|| emit.emit(op, self.arguments, ty))?
            }
            (&Outcome::Operation(op), _)
                if self.arguments.iter().all(|argument| has_type(emit, argument)) =>
            {
                emit.emit(op, self.arguments, ty)
            }
            (outcome @ (Outcome::StringLength | Outcome::WideStringLength), ValueType::Int(..128)) => {
                let op = if *outcome == Outcome::StringLength {
                    MemoryOp::StringLength
                } else {
                    MemoryOp::WideStringLength
                };
                let length = emit.emit(Op::Memory(op), self.arguments, WIDE);
                emit.emit(Op::Truncate, &[length], ty)
            }
            _ => return None,
        })
    }
}
