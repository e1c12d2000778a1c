//! One call of a modelled function, while it is replaced by operations.

use super::library::Library;
use super::models::{Length, Model, Sized};
use crate::ir::{
    Demand, Direction, Emitter, Extent, Fault, IntOp, MemoryOp, Op, PointerDemand, ValueId, ValueType, WIDE,
};
use crate::numeric::Relation;

pub(super) struct Expansion<'a, 'f> {
    pub library: &'a Library<'a>,
    pub emit: &'a mut Emitter<'f>,
    pub model: &'static Model,
    pub arguments: &'a [ValueId],
    pub result: Option<ValueType>,
    pub has_handler: bool,
    /// The strings that it makes are of `wchar_t`.
    pub is_wide: bool,
    /// Its result, once an effect depends on that. It has the call's type, or is [`WIDE`].
    pub number: Option<ValueId>,
    /// Stretches of operations that follow each other, and that run any number of times in any order.
    pub repeated: Vec<Vec<ValueId>>,
}

impl Expansion<'_, '_> {
    pub fn type_of(&self, position: usize) -> ValueType {
        self.emit.function.values[self.arguments[position]].ty
    }

    fn size_of(&self, sized: Sized) -> Option<i64> {
        let machine = self.library.machine;
        Some(match sized {
            Sized::Pointer => machine.pointer_bytes.into(),
            Sized::Int => machine.int_bytes.into(),
            Sized::WideCharacter => machine.wchar_bytes.into(),
            Sized::Result => machine.bytes_of(self.result?),
            Sized::FirstArgument => machine.bytes_of(self.type_of(0)),
            Sized::Record(record) => machine.record_bytes[record]?.into(),
        })
    }

    pub fn length(&mut self, length: &Length) -> ValueId {
        let (op, parts) = match length {
            Length::Argument(position) if let ValueType::Int(..128) = self.type_of(*position) => {
                return self.emit.widened(self.arguments[*position], false);
            }
            Length::Sized(sized) if let Some(bytes) = self.size_of(*sized) => {
                return self.emit.integer(bytes, WIDE);
            }
            Length::Argument(_) | Length::Sized(_) | Length::Unknown => {
                let any = self.emit.unknown(self.library.machine.size_type());
                return self.emit.widened(any, false);
            }
            Length::Bytes(bytes) => return self.emit.integer(*bytes, WIDE),
            Length::String(position) => {
                let letters =
                    self.emit.emit(Op::Memory(MemoryOp::StringLength), &[self.arguments[*position]], WIDE);
                (IntOp::Add, [letters, self.emit.integer(1, WIDE)])
            }
            Length::WideString(position) => {
                let letters = self.emit.emit(
                    Op::Memory(MemoryOp::WideStringLength),
                    &[self.arguments[*position]],
                    WIDE,
                );
                (
                    IntOp::Multiply,
                    [self.plus(letters, 1), self.emit.integer(self.library.machine.wchar_bytes, WIDE)],
                )
            }
            Length::Sum(terms) => (IntOp::Add, terms.each_ref().map(|term| self.length(term))),
            Length::Product(factors) => {
                (IntOp::Multiply, factors.each_ref().map(|factor| self.length(factor)))
            }
        };
        self.emit.exact(parts[0], op, parts[1])
    }

    /// Any index below the count, or 0 if there is none.
    pub fn index_below(&mut self, count: ValueId) -> ValueId {
        let (zero, last) = (self.emit.integer(0, WIDE), self.plus(count, -1));
        let ends = [zero, self.emit.extremum(last, Relation::GREATER, zero)];
        self.emit.emit(Op::Between, &ends, WIDE)
    }

    pub fn displaced(&mut self, pointer: ValueId, index: ValueId, scale: u32) -> ValueId {
        self.emit.pointer(MemoryOp::Offset { scale, array_bytes: 0, may_wrap: false }, &[pointer, index])
    }

    /// That the pointer is not null.
    pub fn is_given(&mut self, pointer: ValueId) -> ValueId {
        let function = &*self.emit.function;
        let value = &function.values[function.original(pointer)];
        match value.memory_op() {
            Some(MemoryOp::Null) => self.emit.truth(false),
            Some(MemoryOp::Allocate { .. }) => self.emit.truth(true),
            Some(MemoryOp::Symbol(symbol, _))
                if self.library.symbols[symbol].variable().is_some_and(|global| global.image.is_some()) =>
            {
                self.emit.truth(true)
            }
            Some(MemoryOp::Offset { may_wrap: false, .. }) => self.is_given(value.operands[0]),
            _ => {
                let null = self.emit.null();
                self.emit.compare(pointer, Relation::DIFFERENT, null)
            }
        }
    }

    pub fn access(&mut self, extent: Extent, direction: Direction, operands: &[ValueId]) {
        if self.library.kinds.covers_accesses() {
            self.emit.effect(MemoryOp::Access(extent, direction), operands);
        }
    }

    pub fn check_read(&mut self, extent: Extent, operands: &[ValueId]) {
        self.access(extent, Direction::Read, operands);
        self.check_written(extent, operands);
    }

    pub fn check_text_write(&mut self, extent: Extent, operands: &[ValueId]) {
        self.access(extent, Direction::WriteText, operands);
    }

    pub fn require(&mut self, demand: PointerDemand, operands: &[ValueId]) {
        if self.library.kinds.contains(demand.kind()) {
            self.emit.effect(MemoryOp::Require(demand), operands);
        }
    }

    pub fn may_fail(&mut self, fault: Fault) {
        if self.library.kinds.contains(fault.kind()) {
            self.emit.emit(Op::Require(Demand::Never(fault)), &[], ValueType::Void);
        }
    }

    /// What an unknown function could do with all that has escaped.
    pub fn run_unknown_code(&mut self) {
        let anything = self.emit.unknown(ValueType::Pointer);
        self.emit.effect(MemoryOp::Call { has_handler: true }, &[anything]);
    }

    pub fn write_own_memory(&mut self) {
        match self.model.writes {
            _ if self.model.is_open_ended || self.library.hooks.extends(self.model) => {
                self.run_unknown_code()
            }
            Some(state) => self.emit.effect(MemoryOp::WriteLibrary(state), &[]),
            None => {}
        }
    }
}
