//! Replaces calls to the C library by the operations that their models name.

use super::formats::{Conversion, conversions};
use super::hooks::Hooks;
use super::models::{Length, MODELS, Model, Outcome, Use};
use crate::glob_pattern::Glob;
use crate::ir::{
    CheckKinds, Emitter, Extent, Function, Global, Id, IdVec, Image, IntOp, Machine, MemoryOp, Op, Symbol,
    SymbolId, SymbolKind, ValueId, ValueType, WIDE,
};
use crate::numeric::{IntType, Interval, Relation};

/// The classes of [`Op::Classify`] that are finite.
const FINITE: u16 = 0b01_1111_1000;

pub struct Library<'a> {
    pub symbols: &'a IdVec<SymbolId, Symbol>,
    /// For a function that returns the address of a variable of the library, that variable.
    variables: IdVec<SymbolId, Option<SymbolId>>,
    models: IdVec<SymbolId, Option<&'static Model>>,
    pub(super) machine: Machine,
    pub(super) checks_accesses: bool,
    hooks: Hooks,
    /// Where strings are analysed, the functions whose arguments are reported.
    pub(super) shown: Option<&'a [Glob]>,
    /// The program can make its own memory a part of the environment.
    pub(super) has_putenv: bool,
}

impl<'a> Library<'a> {
    pub fn of(
        symbols: &'a mut IdVec<SymbolId, Symbol>,
        machine: Machine,
        kinds: CheckKinds,
        shown: Option<&'a [Glob]>,
    ) -> Self {
        let hooks = Hooks::of(symbols);
        let model = |symbol: &Symbol| {
            MODELS.get(&symbol.name).filter(|model| {
                matches!(symbol.kind, SymbolKind::External { .. }) && !hooks.voids(&symbol.name, model)
            })
        };
        let models: IdVec<_, Option<&Model>> = symbols.iter().map(model).collect();
        let variables =
            models.iter().map(|model| add_variable(symbols, &(*model)?.outcome, machine)).collect();
        Library {
            shown,
            has_putenv: symbols
                .iter()
                .any(|symbol| ["putenv", "environ", "_environ", "__environ"].contains(&symbol.name.as_str())),
            symbols,
            models,
            variables,
            machine,
            checks_accesses: kinds.covers_accesses(),
            hooks,
        }
    }

    /// The model of a call, if the arguments fit it.
    pub(super) fn model(&self, function: &Function, call: ValueId) -> Option<&'static Model> {
        let (callee, arguments) =
            function.values[call].operands.split_first().filter(|_| function.values[call].is_call())?;
        let model = (*self.models.get(function.symbol(*callee)?.index())?)?;
        let fits = |(uses, &argument): (&Vec<Use>, &ValueId)| {
            (uses[0] == Use::Number) != (function.values[argument].ty == ValueType::Pointer)
        };
        let has_count = arguments.len() == model.arguments.len()
            || model.is_variadic && arguments.len() > model.arguments.len();
        (has_count && model.arguments.iter().zip(arguments).all(fits)).then_some(model)
    }

    pub fn apply(&self, function: &mut Function) {
        self.show_arguments(function);
        let mut emit = Emitter::new(function);
        for block in emit.function.blocks.ids() {
            if emit.function.blocks[block].body.iter().all(|&id| self.model(emit.function, id).is_none()) {
                continue;
            }
            // A call's results follow it directly.
            let mut last_call = None;
            emit.rewrite(block, |emit, id| {
                let value = emit.function.values[id].clone();
                if let Some(model) = self.model(emit.function, id) {
                    let mut call = Expansion { library: self, emit, model, arguments: &value.operands[1..] };
                    let results = call.with_strings(value.operands[0]).unwrap_or_else(|| {
                        let pointer = call.pointer_result(value.operands[0]);
                        call.use_arguments();
                        [pointer, None]
                    });
                    call.write_own_memory();
                    let returns = emit.truth(model.outcome != Outcome::Never);
                    emit.assume(returns);
                    last_call = Some((id, model, results));
                } else if let Some((call, model, [pointer, number])) = last_call
                    && let Some(MemoryOp::Result(part)) = value.memory_op()
                    && value.operands[0] == call
                {
                    let operands = emit.function.values[call].operands.clone();
                    let mut call = Expansion { library: self, emit, model, arguments: &operands[1..] };
                    let result = match (value.ty, number) {
                        (ValueType::Pointer, _) => pointer,
                        (ValueType::Int(..128), Some(wide)) => {
                            Some(call.emit.emit(Op::Truncate, &[wide], value.ty))
                        }
                        _ => call.number_result(value.ty),
                    };
                    let result = result.filter(|_| part == 0).unwrap_or_else(|| {
                        pointer.into_iter().for_each(|lost| emit.effect(MemoryOp::Escape, &[lost]));
                        emit.unknown(value.ty)
                    });
                    emit.redefine(id, result);
                } else {
                    emit.body.push(id);
                }
            });
        }
    }
}

/// Adds the variable whose address `outcome` is, if there is one.
fn add_variable(
    symbols: &mut IdVec<SymbolId, Symbol>,
    outcome: &Outcome,
    machine: Machine,
) -> Option<SymbolId> {
    let mut add = |name: &str, bytes: i32, image: Option<Image>, is_constant| {
        let kind = SymbolKind::Variable(Global { bytes: bytes.into(), image, is_constant, shape: None });
        symbols.push(Symbol {
            name: name.to_owned(),
            is_visible: true,
            is_referenced: true,
            is_mergeable: true,
            kind,
        })
    };
    let word = machine.pointer_bytes as i32;
    let opaque = |bytes: i32| Image { opaque: Vec::from_iter(Some(0..bytes.into())), ..Image::default() };
    match *outcome {
        Outcome::Errno => Some(add("errno", 4, None, false)),
        // The index can be any `char` or `unsigned char`.
        Outcome::Table { entry_bytes } => {
            let table = add("", 384 * entry_bytes, Some(opaque(384 * entry_bytes)), true);
            Some(add(
                "",
                word,
                Some(Image { addresses: vec![(0, table, 128 * entry_bytes)], ..opaque(word) }),
                true,
            ))
        }
        _ => None,
    }
}

pub(super) struct Expansion<'a, 'f> {
    pub library: &'a Library<'a>,
    pub emit: &'a mut Emitter<'f>,
    model: &'static Model,
    pub arguments: &'a [ValueId],
}

impl Expansion<'_, '_> {
    pub fn length(&mut self, length: &Length) -> ValueId {
        let size_type = self.library.machine.size_type();
        let (op, parts) = match length {
            Length::Argument(position)
                if let ValueType::Int(..128) = self.emit.function.values[self.arguments[*position]].ty =>
            {
                return self.emit.widened(self.arguments[*position], false);
            }
            Length::Argument(_) | Length::Unknown => {
                let any = self.emit.unknown(size_type);
                return self.emit.widened(any, false);
            }
            Length::Word => return self.emit.integer(self.library.machine.pointer_bytes, WIDE),
            Length::Bytes(bytes) => return self.emit.integer(*bytes, WIDE),
            Length::String(position) => {
                let letters =
                    self.emit.emit(Op::Memory(MemoryOp::StringLength), &[self.arguments[*position]], WIDE);
                (IntOp::Add, [letters, self.emit.integer(1, WIDE)])
            }
            Length::Sum(terms) => (IntOp::Add, terms.each_ref().map(|term| self.length(term))),
            Length::Product(factors) => {
                (IntOp::Multiply, factors.each_ref().map(|factor| self.length(factor)))
            }
        };
        self.emit.exact(parts[0], op, parts[1])
    }

    pub fn access(&mut self, extent: Extent, operands: &[ValueId]) {
        if self.library.checks_accesses {
            self.emit.effect(MemoryOp::Access(extent), operands);
        }
    }

    pub fn use_arguments(&mut self) {
        for (position, uses) in self.model.arguments.iter().enumerate() {
            uses.iter().for_each(|usage| self.use_argument(position, usage));
        }
    }

    fn write_own_memory(&mut self) {
        match self.model.writes {
            _ if self.library.hooks.extends(self.model) => {
                let anything = self.emit.unknown(ValueType::Pointer);
                self.emit.effect(MemoryOp::Call { has_handler: true }, &[anything]);
            }
            Some(state) => self.emit.effect(MemoryOp::WriteLibrary(state), &[]),
            None => {}
        }
    }

    pub fn use_argument(&mut self, position: usize, usage: &Use) {
        let pointer = self.arguments[position];
        match usage {
            Use::Number | Use::Pointer => {}
            Use::Keep => self.emit.effect(MemoryOp::Escape, &[pointer]),
            Use::Stream => {
                self.access(Extent::Nothing, &[pointer]);
                self.emit.effect(MemoryOp::Escape, &[pointer]);
            }
            Use::Free => self.emit.effect(MemoryOp::Release, &[pointer]),
            Use::String => {
                self.access(Extent::String, &[pointer]);
                self.emit.effect(MemoryOp::Inspect, &[pointer]);
            }
            Use::Text(_) if self.constant_string(pointer).is_some() => {
                self.access(Extent::String, &[pointer])
            }
            Use::Record => {
                let [least, length] = [Length::Bytes(1), Length::Unknown].map(|length| self.length(&length));
                self.access(Extent::AtMost, &[pointer, least]);
                self.emit.effect(MemoryOp::Clobber, &[pointer, length]);
            }
            Use::Read(length) | Use::Text(length) => {
                let length = self.length(length);
                self.access(Extent::AtMost, &[pointer, length]);
                self.emit.effect(MemoryOp::Inspect, &[pointer]);
            }
            Use::Write { length, may_be_null } => {
                let length = self.length(length);
                self.access(
                    if *may_be_null { Extent::UnlessNull } else { Extent::AtMost },
                    &[pointer, length],
                );
                self.emit.effect(MemoryOp::Clobber, &[pointer, length]);
            }
            Use::Fill(length) => {
                let (length, byte) = (self.length(length), ValueType::Int(8));
                let value = match self.arguments[1..] {
                    [value, _] if let ValueType::Int(9..) = self.emit.function.values[value].ty => {
                        self.emit.emit(Op::Truncate, &[value], byte)
                    }
                    [_] => self.emit.integer(0, byte),
                    _ => self.emit.unknown(byte),
                };
                self.access(Extent::Exact, &[pointer, length]);
                self.emit.effect(MemoryOp::Fill, &[pointer, length, value]);
            }
            Use::Copy(length) => {
                let (length, source) = (self.length(length), self.arguments[1]);
                [pointer, source].into_iter().for_each(|end| self.access(Extent::Exact, &[end, length]));
                self.emit.effect(MemoryOp::Move, &[pointer, length, source]);
            }
            Use::Call => {
                self.access(Extent::Nothing, &[pointer]);
                // Sorting moves the pointers in an array, and the function gets addresses inside it.
                self.emit.effect(MemoryOp::Escape, &[pointer]);
                let first = self.arguments[0];
                self.emit.effect(MemoryOp::Inspect, &[first]);
                self.emit.effect(
                    MemoryOp::Call { has_handler: true },
                    &[pointer, first, self.arguments[position.saturating_sub(3)]],
                );
            }
            Use::Print | Use::Scan => self.use_format(position, *usage == Use::Scan),
        }
    }

    pub fn constant_string(&self, pointer: ValueId) -> Option<&[u8]> {
        self.library.symbols[self.emit.function.symbol(pointer)?].variable()?.string_at(0)
    }

    fn use_format(&mut self, position: usize, is_scan: bool) {
        self.use_argument(position, &Use::String);
        let text = self.constant_string(self.arguments[position]);
        let known = text.and_then(|text| conversions(text, is_scan, self.library.machine.pointer_bytes));
        for (number, position) in (position + 1..self.arguments.len()).enumerate() {
            let pointer = self.arguments[position];
            let write = |length| Use::Write { length, may_be_null: false };
            match known.as_ref().map(|known| known.get(number)) {
                _ if self.emit.function.values[pointer].ty != ValueType::Pointer => {}
                Some(None) => {}
                Some(Some(Conversion::Value)) => self.emit.effect(MemoryOp::Escape, &[pointer]),
                Some(Some(Conversion::ReadsString)) => self.emit.effect(MemoryOp::Inspect, &[pointer]),
                Some(Some(Conversion::Writes(bytes))) => {
                    self.use_argument(position, &write(bytes.map_or(Length::Unknown, Length::Bytes)))
                }
                None if is_scan => self.use_argument(position, &write(Length::Unknown)),
                None => [MemoryOp::Escape, MemoryOp::Clobber]
                    .into_iter()
                    .for_each(|op| self.emit.effect(op, &[pointer])),
            }
        }
    }

    /// It comes before the effects, which may change the strings that it depends on.
    fn pointer_result(&mut self, callee: ValueId) -> Option<ValueId> {
        let allocate = |is_zeroed| MemoryOp::Allocate { element_bytes: 1, is_heap: true, is_zeroed };
        let (succeeds, null) = (self.emit.maybe(), self.emit.null());
        let pointer = match &self.model.outcome {
            Outcome::FirstArgument => self.arguments[0],
            Outcome::Inside(length) => {
                let (length, [zero, one]) =
                    (self.length(length), [0, 1].map(|end| self.emit.integer(end, WIDE)));
                let last = self.emit.exact(length, IntOp::Subtract, one);
                let index = self.emit.emit(Op::Between, &[zero, last], WIDE);
                self.emit.pointer(
                    MemoryOp::Offset { scale: 1, array_bytes: 0, may_wrap: false },
                    &[self.arguments[0], index],
                )
            }
            Outcome::New { length, is_zeroed } => {
                let length = self.length(length);
                self.emit.pointer(allocate(*is_zeroed), &[length])
            }
            Outcome::Resized(length) => return Some(self.resize(length, allocate(false))),
            Outcome::Errno | Outcome::Table { .. } => {
                let variable = self.library.variables[self.emit.function.symbol(callee)?]?;
                self.emit.function.add(Op::Memory(MemoryOp::Symbol(variable, 0)), &[], ValueType::Pointer)
            }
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
        let has_strings = self.library.shown.is_some();
        let kept = if has_strings { self.emit.extremum(kept, Relation::LESS, length) } else { kept };
        self.emit.effect(MemoryOp::Release, &[ended]);
        let new = self.emit.pointer(allocate, &[length]);
        self.emit.effect(MemoryOp::Move, &[new, kept, old]);
        self.emit.select(succeeds, new, null)
    }

    fn number_result(&mut self, ty: ValueType) -> Option<ValueId> {
        let emit = &mut *self.emit;
        let has_type = |emit: &Emitter, argument: &ValueId| emit.function.values[*argument].ty == ty;
        Some(match (&self.model.outcome, ty) {
            (&Outcome::Range(low, high), ValueType::Int(bits @ 2..)) => {
                let values = Interval::new(low as i128, high as i128);
                let range = IntType::signed(bits).range();
                (high.is_infinite() || values.is_within(range))
                    .then(|| emit.one_of(values.meet(range), ty))?
            }
            (&Outcome::Range(low, high), ValueType::Float(format)) => {
                let values = format.nearest(low).join(format.nearest(high));
                let mut is_number = emit.truth(!self.model.may_fail);
                for &argument in
                    self.arguments.iter().filter(|argument| has_type(emit, argument)).collect::<Vec<_>>()
                {
                    let is_finite = emit.emit(Op::Classify(FINITE), &[argument], crate::ir::BOOLEAN);
                    is_number = emit.and(is_number, is_finite);
                }
                let (number, any) =
                    (emit.one_of(values, ty), emit.one_of_pieces(&[values, Interval::NAN], ty));
                emit.select(is_number, number, any)
            }
            (&Outcome::UpToArgument(low, position), ValueType::Int(2..128))
                if has_type(emit, &self.arguments[position]) =>
            {
                let ends = [emit.integer(low, WIDE), emit.widened(self.arguments[position], false)];
                let count = emit.emit(Op::Between, &ends, WIDE);
                emit.emit(Op::Truncate, &[count], ty)
            }
            (&Outcome::Operation(op), _)
                if self.arguments.iter().all(|argument| has_type(emit, argument)) =>
            {
                emit.emit(op, self.arguments, ty)
            }
            (Outcome::StringLength, ValueType::Int(..128)) => {
                let length = emit.emit(Op::Memory(MemoryOp::StringLength), self.arguments, WIDE);
                emit.emit(Op::Truncate, &[length], ty)
            }
            _ => return None,
        })
    }
}
