//! Pointers as numbers: which object, and where in it.
//!
//! Across a join and in memory an offset is kept as an *index*, in units of its stride.

use smallvec::smallvec;

use super::linear::{Linear, constant_of};
use super::lower::{Lowering, Parts, is_tracked};
use super::members::Member;
use super::targets::{FIRST_OBJECT, NULL, Targets, UNKNOWN, WILD, number_of};
use crate::ir::{BlockId, Home, IdVec, MemoryOp, ObjectId, Op, ValueId, ValueType, WIDE};
use crate::numeric::{Interval, Relation};

/// The type of an object's number.
pub const BASE: ValueType = ValueType::Int(32);

#[derive(Clone)]
pub struct Pointer {
    /// The number of its object.
    pub base: ValueId,
    /// An offset was added, which `base` does not show if it is null.
    pub has_moved: bool,
    /// Meaningful in a known object.
    pub offset: Linear,
    pub member: Option<Member<Linear>>,
}

impl Pointer {
    pub fn new(base: ValueId, offset: Linear, targets: &Targets) -> Self {
        Pointer { base, has_moved: false, offset, member: targets.member.map(Member::as_linear) }
    }
}

impl<'a> Lowering<'a> {
    pub fn targets(&self, pointer: ValueId) -> &'a Targets {
        self.points_to.targets(pointer)
    }

    /// Whether a parameter is needed for the object, and for the index.
    fn varying_parts(&self, targets: &Targets) -> [bool; 2] {
        [
            is_tracked(self.points_to, targets) && targets.numbers().as_point().is_none(),
            !targets.objects.is_empty() && targets.offsets.stride != 0,
        ]
    }

    pub fn pointer(&mut self, id: ValueId) -> Pointer {
        self.pointers.get(&id).cloned().unwrap_or_else(|| {
            let targets = self.targets(id);
            Pointer::new(self.emit.constant(targets.numbers(), BASE), targets.offsets.residue.into(), targets)
        })
    }

    pub fn define_pointer(&mut self, id: ValueId, parts: &[ValueId]) {
        let targets = self.targets(id);
        let index = if self.varying_parts(targets)[1] {
            Linear::of(&mut self.emit, parts[1], true)
        } else {
            0.into()
        };
        let offset = index.times(targets.offsets.stride.into()).plus(&targets.offsets.residue.into());
        self.pointers.insert(id, Pointer::new(parts[0], offset, targets));
    }

    /// One arbitrary value of `ty`.
    pub fn any(&mut self, ty: ValueType, targets: &Targets) -> Parts {
        if ty != ValueType::Pointer {
            return smallvec![self.emit.unknown(ty)];
        }
        let index =
            if self.varying_parts(targets)[1] { self.emit.unknown(WIDE) } else { self.emit.integer(0, WIDE) };
        smallvec![self.emit.one_of(targets.numbers(), BASE), index]
    }

    fn settled_base(&mut self, pointer: &Pointer, targets: &Targets) -> ValueId {
        if !(pointer.has_moved && targets.may_be_null) {
            return pointer.base;
        }
        let (is_valid, invalid) = (
            self.emit.compare_with(pointer.base, Relation::GREATER, NULL),
            self.emit.constant(Interval::new(WILD, NULL), BASE),
        );
        self.emit.select(is_valid, pointer.base, invalid)
    }

    pub fn number_or_base(&mut self, id: ValueId) -> ValueId {
        if self.emit.function.values[id].ty != ValueType::Pointer {
            return id;
        }
        let pointer = self.pointer(id);
        self.settled_base(&pointer, self.targets(id))
    }

    /// The numbers of a pointer with the targets `from`, as those of one with the targets `to`. What
    /// does not fit is never used as such a pointer, so any value can stand for it.
    pub fn converted(&mut self, pointer: &Pointer, from: &Targets, to: &Targets) -> Parts {
        if !from.is_within(to) {
            return self.any(ValueType::Pointer, to);
        }
        let has_index = self.varying_parts(to)[1] && !from.objects.is_empty();
        let index = if has_index {
            pointer.offset.minus(&to.offsets.residue.into()).divided(to.offsets.stride.into())
        } else {
            0.into()
        };
        smallvec![self.settled_base(pointer, from), index.value(&mut self.emit)]
    }

    /// The same for numbers that stand for a pointer already.
    pub fn reconverted(&mut self, parts: Parts, from: &Targets, to: &Targets) -> Parts {
        let index =
            if self.varying_parts(from)[1] { Linear::of(&mut self.emit, parts[1], true) } else { 0.into() };
        let offset = index.times(from.offsets.stride.into()).plus(&from.offsets.residue.into());
        self.converted(&Pointer::new(parts[0], offset, from), from, to)
    }

    pub fn parts_as(&mut self, id: ValueId, to: &Targets) -> Parts {
        if self.emit.function.values[id].ty != ValueType::Pointer {
            return smallvec![id];
        }
        let pointer = self.pointer(id);
        self.converted(&pointer, self.targets(id), to)
    }

    pub fn split_parameters(&mut self, parameters: &[ValueId]) {
        let mut split = Vec::new();
        for &parameter in parameters {
            if self.emit.function.values[parameter].ty != ValueType::Pointer {
                split.push(parameter);
                continue;
            }
            let targets = self.targets(parameter);
            let [has_base, has_index] = self.varying_parts(targets);
            let mut part = |varies: bool, ty, values| {
                if varies {
                    *split.push_mut(self.emit.function.add(Op::Parameter, &[], ty))
                } else {
                    self.emit.constant(values, ty)
                }
            };
            if has_base || has_index {
                let parts = [part(has_base, BASE, targets.numbers()), part(has_index, WIDE, Interval::ZERO)];
                self.define_pointer(parameter, &parts);
            }
        }
        self.emit.function.blocks[self.block].parameters = split;
    }

    /// `parameters` are those that the blocks had before they were split.
    pub fn split_arguments(&mut self, parameters: &IdVec<BlockId, Vec<ValueId>>) {
        let mut edges = std::mem::take(&mut self.emit.function.blocks[self.block].edges);
        for edge in &mut edges {
            for (&parameter, argument) in
                parameters[edge.target].iter().zip(std::mem::take(&mut edge.arguments))
            {
                let is_pointer = self.emit.function.values[parameter].ty == ValueType::Pointer;
                let kept =
                    if is_pointer { self.varying_parts(self.targets(parameter)) } else { [true, false] };
                if kept != [false; 2] {
                    let mut parts = self.parts_as(argument, self.targets(parameter));
                    if is_pointer && self.cfg.is_back_edge(self.block, edge.target) {
                        parts = self.aged(parts, self.targets(parameter));
                    }
                    edge.arguments
                        .extend(parts.into_iter().zip(kept).filter(|part| part.1).map(|part| part.0));
                }
            }
        }
        self.emit.function.blocks[self.block].edges = edges;
    }

    pub fn pointer_operation(&mut self, id: ValueId) {
        let targets = self.targets(id);
        if self.varying_parts(targets) == [false; 2] {
            return;
        }
        let operands = self.emit.function.values[id].operands.clone();
        let parts = match self.emit.function.values[id].op {
            Op::Copy | Op::Memory(MemoryOp::Excluding) => {
                let pointer = self.pointer(operands[0]);
                self.pointers.insert(id, pointer);
                return;
            }
            Op::Memory(MemoryOp::Offset { scale, may_wrap, .. }) => {
                return self.offset(id, &operands, scale, may_wrap);
            }
            Op::Select => {
                let [then, otherwise] = [1, 2].map(|arm| self.parts_as(operands[arm], targets));
                self.select_parts(operands[0], &then, &otherwise)
            }
            Op::Memory(MemoryOp::FromInteger) => {
                let is_null = self.emit.compare_with(operands[0], Relation::EQUAL, 0);
                let [null, unknown] = [NULL, UNKNOWN].map(|number| self.emit.integer(number, BASE));
                smallvec![self.emit.select(is_null, null, unknown)]
            }
            Op::Memory(MemoryOp::Allocate { .. }) => smallvec![self.emit.integer(UNKNOWN, BASE)],
            _ => self.any(ValueType::Pointer, targets),
        };
        self.define_pointer(id, &parts);
    }

    fn offset(&mut self, id: ValueId, operands: &[ValueId], scale: u32, may_wrap: bool) {
        let (mut pointer, targets) = (self.pointer(operands[0]), self.targets(id));
        pointer.has_moved |= constant_of(self.emit.function, operands[1], true) != Some(0);
        if !targets.objects.is_empty() {
            pointer.member = self.member_after(id, &pointer);
            pointer.offset =
                pointer.offset.plus(&Linear::of(&mut self.emit, operands[1], true).times(scale.into()));
        }
        if may_wrap && self.varying_parts(targets)[1] {
            let (residue, stride) = (Linear::from(targets.offsets.residue), targets.offsets.stride);
            let index = pointer.offset.minus(&residue).divided(stride.into()).value(&mut self.emit);
            let bits = 8 * self.points_to.machine().pointer_bytes - stride.trailing_zeros();
            let wrapped = self.emit.emit(Op::Truncate, &[index], ValueType::Int(bits));
            pointer.offset = Linear::of(&mut self.emit, wrapped, true).times(stride.into()).plus(&residue);
        }
        self.pointers.insert(id, pointer);
    }

    /// That the pointer is into `object`, given that it is neither null nor wild.
    pub fn is_into(&mut self, pointer: &Pointer, targets: &Targets, object: ObjectId) -> ValueId {
        if targets.sole().is_some() {
            self.emit.truth(true)
        } else {
            self.emit.compare_with(pointer.base, Relation::EQUAL, number_of(object))
        }
    }

    /// That the pointer is into one of its known objects, given that it is neither null nor wild.
    pub fn is_known(&mut self, pointer: &Pointer, targets: &Targets) -> ValueId {
        match (targets.may_be_unknown, targets.objects.is_empty()) {
            (true, false) => self.emit.compare_with(pointer.base, Relation::AT_LEAST, FIRST_OBJECT),
            (may_be_unknown, _) => self.emit.truth(!may_be_unknown),
        }
    }

    /// The pointers, and that they are into one and the same known object.
    fn are_together(&mut self, ids: [ValueId; 2]) -> ([Pointer; 2], ValueId) {
        let pointers = ids.map(|id| self.pointer(id));
        let is_single = |id: &ValueId| {
            !self.targets(*id).objects.is_empty()
                && self.targets(*id).objects.iter().all(|target| !target.may_be_old)
        };
        let mut together = self.emit.truth(ids.iter().all(is_single));
        for pointer in &pointers {
            let is_known = self.emit.compare_with(pointer.base, Relation::AT_LEAST, FIRST_OBJECT);
            together = self.emit.and(together, is_known);
        }
        if ids.iter().any(|&id| self.targets(id).objects.len() > 1)
            || self.targets(ids[0]).objects != self.targets(ids[1]).objects
        {
            let is_same = self.emit.compare(pointers[0].base, Relation::EQUAL, pointers[1].base);
            together = self.emit.and(together, is_same);
        }
        (pointers, together)
    }

    /// Whether the pointer has an address that no pointer into another object has.
    fn is_distinct(&self, targets: &Targets) -> bool {
        let is_inside = |id: ObjectId| {
            let object = &self.points_to.objects[id];
            let symbol = object.symbol().map(|symbol| &self.points_to.survey.module.symbols[symbol]);
            let size = object.bytes.or(symbol.and_then(|symbol| symbol.function()).map(|_| 1)).unwrap_or(0);
            // The address of a dead local is used again. One of a block is not compared after its end, in C.
            let has_ended = object.has_ended || object.may_be_released && object.scope.is_none();
            let outlives = symbol.is_some() || !has_ended && self.is_own_or_on_heap(id);
            targets.offsets.as_constant().is_some_and(|offset| (0..size).contains(&offset))
                && outlives
                && symbol.is_none_or(|symbol| !symbol.is_mergeable)
        };
        targets.objects.iter().all(|target| !target.may_be_old && is_inside(target.object))
    }

    fn is_own_or_on_heap(&self, id: ObjectId) -> bool {
        let object = &self.points_to.objects[id];
        object.home() != Some(Home::Stack)
            || matches!(object.source, super::objects::Source::Site { block: BlockId::ENTRY, .. })
    }

    pub fn compare_pointers(&mut self, left: ValueId, relation: Relation, right: ValueId) -> ValueId {
        let (is_equality, targets) = (
            matches!(relation, Relation::EQUAL | Relation::DIFFERENT),
            [left, right].map(|id| self.targets(id)),
        );
        for (null, other) in [(1, left), (0, right)] {
            if is_equality && *targets[null] == Targets::null() {
                let base = self.number_or_base(other);
                let outcome = self.emit.compare_with(base, relation, NULL);
                return self.unless_decided(outcome, base);
            }
        }
        let ([first, second], together) = self.are_together([left, right]);
        let mut otherwise = self.emit.maybe();
        if is_equality
            && targets.iter().all(|targets| self.is_distinct(targets) && !targets.objects.is_empty())
        {
            let known = [&first, &second]
                .map(|pointer| self.emit.compare_with(pointer.base, Relation::AT_LEAST, FIRST_OBJECT));
            let (both, apart) =
                (self.emit.and(known[0], known[1]), self.emit.truth(relation == Relation::DIFFERENT));
            otherwise = self.emit.select(both, apart, otherwise);
        }
        if self.emit.decided(together) == Some(false)
            || !is_equality && targets.iter().any(|targets| targets.may_wrap)
        {
            return otherwise;
        }
        let outcome = first.offset.compare(&mut self.emit, relation, &second.offset);
        self.emit.select(together, outcome, otherwise)
    }

    /// It asks for the name and not for the address, which two functions may share.
    pub fn is_function(&mut self, id: ValueId, function: ValueId) -> ValueId {
        let (pointer, targets) = (self.pointer(id), self.targets(id));
        let mut outcome = self.emit.truth(false);
        if targets.may_be_unknown || targets.offsets.as_constant() != Some(0) {
            let is_valid = self.emit.compare_with(pointer.base, Relation::GREATER, NULL);
            let is_plain = self.emit.truth(targets.offsets.as_constant() == Some(0));
            let is_known = self.is_known(&pointer, targets);
            let is_told = self.emit.and(is_known, is_plain);
            let conditions = [is_valid, self.emit.not(is_told), self.emit.maybe()];
            outcome = self.emit.all(conditions);
        }
        for object in self.targets(function).ids().filter(|&object| targets.has(object)) {
            if targets.offsets.as_constant() == Some(0) {
                let is_here = self.emit.compare_with(pointer.base, Relation::EQUAL, number_of(object));
                outcome = self.emit.or(is_here, outcome);
            }
        }
        outcome
    }

    /// A test of a pointer that is not tracked has one unknown outcome.
    fn unless_decided(&mut self, outcome: ValueId, base: ValueId) -> ValueId {
        if self.emit.decided(outcome).is_none() && self.emit.function.constant(base).is_some() {
            self.emit.body.pop();
            return self.emit.unknown(crate::ir::BOOLEAN);
        }
        outcome
    }

    pub fn subtract_pointers(&mut self, left: ValueId, right: ValueId, ty: ValueType) -> ValueId {
        let (([first, second], together), unknown) =
            (self.are_together([left, right]), self.emit.unknown(ty));
        if self.emit.decided(together) == Some(false) {
            return unknown;
        }
        let difference = first.offset.minus(&second.offset).value(&mut self.emit);
        let difference = self.emit.emit(Op::Truncate, &[difference], ty);
        self.emit.select(together, difference, unknown)
    }
}
