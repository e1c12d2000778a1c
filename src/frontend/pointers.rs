//! Lowers the instructions on pointers and memory.
//!
//! A pointer that goes anywhere else *escapes*, so what has no rule here stays sound.

use smallvec::{SmallVec, smallvec};

use super::llvm::{Opcode, Step, Type, Value};
use super::lower::Lowering;
use crate::ir::{Extent, MemoryOp, Op, ValueId, ValueType};
use crate::numeric::Interval;

/// Calling conventions pass a small struct as an aggregate or a vector.
const MOST_PARTS: u64 = 4;

pub type Parts<T> = SmallVec<[T; 2]>;

/// The indices into arrays that lead to `address`, with the lengths of those arrays. Code reaches
/// past an array of one element on purpose.
pub fn subscripts<'m>(layout: super::llvm::Layout<'m>, address: Value<'m>) -> Vec<(Value<'m>, u64)> {
    const LONGEST_CHAIN: usize = 8;
    let chain = std::iter::successors(Some(address), |address| address.operands().next()).take(LONGEST_CHAIN);
    // `(&a[n])[-1]` is inside `a`, so the chain ends at pointer arithmetic.
    let moves = |step: &Step| matches!(step, Step::Index { index, count: None, .. } if !index.is_zero());
    let steps = chain.map_while(|address| layout.steps(address)).flat_map(|steps| steps.into_iter().rev());
    let steps = steps.take_while(|step| !moves(step));
    let subscript = |step| match step {
        Step::Index { index, count: Some(count @ 2..0x8000_0000), .. }
            if matches!(index.ty().numeric(), Some(ValueType::Int(32..=64))) =>
        {
            Some((index, count))
        }
        _ => None,
    };
    steps.filter_map(subscript).collect()
}

impl<'m> Lowering<'m, '_> {
    /// The offsets and types of the scalars that a value of `ty` consists of. None if there are many.
    pub fn parts_of(&self, ty: Type<'m>) -> Parts<(u64, ValueType)> {
        if let Some(scalar) = ty.scalar() {
            return smallvec![(0, scalar)];
        }
        let count = ty.member_count().filter(|&count| count <= MOST_PARTS).unwrap_or(0);
        let part = |index| {
            self.symbols.layout.member(ty, index).and_then(|(offset, ty)| Some((offset, ty.scalar()?)))
        };
        (0..count).map(part).collect::<Option<_>>().unwrap_or_default()
    }

    pub fn parts(&mut self, value: Value<'m>) -> Parts<ValueId> {
        if let Some(scalar) = self.operand(value) {
            return smallvec![scalar];
        }
        let known = self.aggregates.get(&value).cloned();
        let types = self.parts_of(value.ty());
        let part = |(index, (_, ty))| {
            value
                .member(index)
                .and_then(|member| self.operand(member))
                .unwrap_or_else(|| self.emit(Op::Unknown, &[], ty))
        };
        known.unwrap_or_else(|| (0..).zip(types).map(part).collect())
    }

    /// Defines each part of `result` by the operation that `make` gives for its number and offset.
    pub fn define_parts(
        &mut self,
        result: Value<'m>,
        make: impl Fn(&mut Self, u8, u64) -> (Op, Option<ValueId>),
    ) -> Parts<ValueId> {
        if result.ty().scalar().is_some() {
            let (op, operand) = make(self, 0, 0);
            return self.define(result, op, operand.as_slice()).into_iter().collect();
        }
        let mut parts = Parts::new();
        for (number, (offset, ty)) in (0..).zip(self.parts_of(result.ty())) {
            let (op, operand) = make(self, number, offset);
            parts.push(self.emit(op, operand.as_slice(), ty));
            if ty == ValueType::Pointer {
                self.effect(MemoryOp::Escape, &parts[parts.len() - 1..]);
            }
        }
        self.aggregates.insert(result, parts.clone());
        parts
    }

    pub fn effect(&mut self, op: MemoryOp, operands: &[ValueId]) {
        self.emit(Op::Memory(op), operands, ValueType::Void);
    }

    pub fn size(&mut self, bytes: u64) -> ValueId {
        self.constant(Interval::point((bytes as i64).into()), ValueType::Int(64))
    }

    /// A pointer into another address space is unknown.
    pub fn pointer(&mut self, pointer: Value<'m>) -> ValueId {
        self.operand(pointer).unwrap_or_else(|| self.emit(Op::Unknown, &[], ValueType::Pointer))
    }

    pub fn constant_pointer(&mut self, constant: Value<'m>) -> ValueId {
        match self.symbols.address(constant) {
            Some((symbol, offset)) => {
                self.function.add(Op::Memory(MemoryOp::Symbol(symbol, offset)), &[], ValueType::Pointer)
            }
            None if constant.is_zero() => {
                self.function.add(Op::Memory(MemoryOp::Null), &[], ValueType::Pointer)
            }
            None => {
                let address = constant.fixed_address().map(|address| self.size(address as u64));
                let op = address.map_or(Op::Unknown, |_| Op::Memory(MemoryOp::FromInteger));
                *self.prologue.push_mut(self.function.add(op, address.as_slice(), ValueType::Pointer))
            }
        }
    }

    pub fn escape_operands(&mut self, instruction: Value<'m>) {
        let callee = instruction.callee();
        for operand in
            instruction.operands().filter(|&operand| operand.ty().is_pointer() && Some(operand) != callee)
        {
            let pointer = self.pointer(operand);
            self.effect(MemoryOp::Escape, &[pointer]);
        }
    }

    /// The checks that `instruction` needs to touch `length` bytes at `address`.
    pub fn access(
        &mut self,
        instruction: Value<'m>,
        address: Value<'m>,
        length: Option<ValueId>,
        extent: Extent,
    ) {
        if self.checks_accesses {
            let mut operands = Vec::from_iter([self.pointer(address)].into_iter().chain(length));
            // An optimiser may index one row of a table to reach the others.
            if instruction.callee().is_none() && extent == Extent::Exact && !self.function.optimised {
                for (index, count) in subscripts(self.symbols.layout, address) {
                    operands.extend(self.operand(index).into_iter().chain([self.size(count)]));
                }
            }
            self.emit_check(instruction, Op::Memory(MemoryOp::Access(extent)), &operands, ValueType::Void);
        }
    }

    /// Returns the bytes of `ty`, if they are known.
    pub fn typed_access(&mut self, instruction: Value<'m>, address: Value<'m>, ty: Type<'m>) -> Option<u64> {
        let bytes = self.symbols.layout.stored_bytes(ty);
        if self.checks_accesses && !super::signals::is_counter(address) {
            let length = bytes
                .map(|bytes| self.size(bytes))
                .unwrap_or_else(|| self.emit(Op::Unknown, &[], ValueType::Int(64)));
            self.access(
                instruction,
                address,
                Some(length),
                if bytes.is_some() { Extent::Exact } else { Extent::AtMost },
            );
        }
        bytes
    }

    fn displaced(&mut self, pointer: ValueId, bytes: u64) -> ValueId {
        if bytes == 0 {
            return pointer;
        }
        let (op, bytes) = (MemoryOp::Offset { scale: 1, array_bytes: 0, may_wrap: false }, self.size(bytes));
        self.emit(Op::Memory(op), &[pointer, bytes], ValueType::Pointer)
    }

    pub fn load_from_memory(&mut self, load: Value<'m>) {
        self.typed_access(load, load.operand(0), load.ty());
        let pointer = self.pointer(load.operand(0));
        let op = Op::Memory(MemoryOp::Load { is_volatile: load.is_volatile() || load.is_atomic_access() });
        if self.define_parts(load, |this, _, offset| (op, Some(this.displaced(pointer, offset)))).is_empty() {
            self.effect(MemoryOp::Inspect, &[pointer]);
        }
        if load.is_atomic_access() {
            self.unknown_effects();
        }
    }

    pub fn store_to_memory(&mut self, store: Value<'m>) {
        let (value, address) = (store.operand(0), store.operand(1));
        let (bytes, pointer) = (self.typed_access(store, address, value.ty()), self.pointer(address));
        let parts = self.parts(value);
        // Parts leave the padding between them undefined.
        if parts.len() != 1 || value.ty().scalar().is_none() {
            let mut operands: Parts<_> =
                [pointer].into_iter().chain(bytes.map(|bytes| self.size(bytes))).collect();
            let is_filled = value.is_zero() && bytes.is_some();
            operands.extend(is_filled.then(|| self.constant(Interval::ZERO, ValueType::Int(8))));
            self.effect(if is_filled { MemoryOp::Fill } else { MemoryOp::Clobber }, &operands);
        }
        for (part, (offset, _)) in parts.into_iter().zip(self.parts_of(value.ty())) {
            let place = self.displaced(pointer, offset);
            self.effect(MemoryOp::Store, &[place, part]);
        }
    }

    /// `count` elements of `ty` on the stack.
    pub fn stack_allocation(&mut self, ty: Type<'m>, count: ValueId) -> (Op, ValueId) {
        let bytes = self.symbols.layout.allocated_bytes(ty).and_then(|bytes| u32::try_from(bytes).ok());
        let count = if bytes.is_some() { count } else { self.emit(Op::Unknown, &[], ValueType::Int(64)) };
        (
            Op::Memory(MemoryOp::Allocate {
                element_bytes: bytes.unwrap_or(1),
                is_heap: false,
                is_zeroed: false,
            }),
            count,
        )
    }

    /// An argument that is passed by value points to a copy, which the callee makes here.
    pub fn copy_argument(&mut self, argument: Value<'m>, ty: Type<'m>) -> ValueId {
        let (source, one) = (self.emit(Op::Unknown, &[], ValueType::Pointer), self.size(1));
        let (op, count) = self.stack_allocation(ty, one);
        let length = self.symbols.layout.stored_bytes(ty).map(|bytes| self.size(bytes));
        if let Some((copy, length)) = self.define(argument, op, &[count]).zip(length) {
            self.effect(MemoryOp::Move, &[copy, length, source]);
        }
        source
    }

    pub fn address_computation(&mut self, address: Value<'m>) {
        let (base, may_wrap) = (address.operand(0), address.may_wrap_around());
        // `(char *)0 + n` makes a pointer of an integer.
        let Some(steps) = self.symbols.layout.steps(address).filter(|_| !(may_wrap && base.is_zero())) else {
            return self.unmodelled(address);
        };
        let (mut pointer, size_type) = (self.pointer(base), self.symbols.layout.machine().size_type());
        for step in steps {
            pointer = match step {
                Step::Field { offset } => self.displaced(pointer, offset),
                Step::Index { index, count: None, .. } if index.is_zero() => pointer,
                Step::Index { index, element_bytes, count } => {
                    let scale = u32::try_from(element_bytes).ok();
                    let is_narrow = matches!((index.ty().numeric(), size_type), (Some(ValueType::Int(bits @ 2..)), ValueType::Int(most)) if bits <= most);
                    let known = self.operand(index).filter(|_| is_narrow && scale.is_some());
                    let op = MemoryOp::Offset {
                        scale: known.and(scale).unwrap_or(1),
                        array_bytes: count
                            .and_then(|count| count.checked_mul(element_bytes)?.try_into().ok())
                            .unwrap_or(0),
                        may_wrap,
                    };
                    let index = known.unwrap_or_else(|| self.emit(Op::Unknown, &[], size_type));
                    self.emit(Op::Memory(op), &[pointer, index], ValueType::Pointer)
                }
            };
        }
        self.rename(address, pointer, true);
    }

    /// The two pointers, if `difference` subtracts one's address from the other's.
    pub fn subtracted_pointers(&self, difference: Value<'m>) -> Option<[Value<'m>; 2]> {
        let is_whole = difference.ty().numeric() == Some(self.symbols.layout.machine().size_type());
        (difference.is(Opcode::LLVMSub) && is_whole && difference.wrap_flags() == (false, false))
            .then_some(())?;
        let pointer = |side| {
            Some(difference.operand(side))
                .filter(|cast| cast.is(Opcode::LLVMPtrToInt))
                .map(|cast| cast.operand(0))
        };
        Some([pointer(0)?, pointer(1)?])
            .filter(|pointers| pointers.iter().all(|pointer| pointer.ty().is_pointer()))
    }

    /// Returns false if `name`, which follows `llvm.`, is no intrinsic on memory.
    pub fn memory_intrinsic(&mut self, call: Value<'m>, name: &[&str]) -> bool {
        let argument = |index| call.operand(index);
        match name {
            [kind @ ("memset" | "memcpy" | "memmove"), rest @ ..] if rest.first() != Some(&"element") => {
                let (pointer, Some(length)) = (self.pointer(argument(0)), self.operand(argument(2))) else {
                    return false;
                };
                self.access(call, argument(0), Some(length), Extent::Exact);
                let source = self.pointer(argument(1));
                let is_volatile = argument(3).as_integer() != Some(0);
                if *kind == "memset" {
                    self.effect(MemoryOp::Fill, &[pointer, length, source]);
                } else {
                    self.access(call, argument(1), Some(length), Extent::Exact);
                    if is_volatile {
                        self.effect(MemoryOp::Inspect, &[source]);
                        self.effect(MemoryOp::Clobber, &[pointer, length]);
                    } else {
                        self.effect(MemoryOp::Move, &[pointer, length, source]);
                    }
                }
            }
            ["lifetime", marker, ..] => {
                let Some(object) = call.call_arguments().last().filter(|_| *marker == "start") else {
                    return true;
                };
                // An object in memory keeps its bytes, which are among the values that it may have.
                if let Some(&slot) = self.slots.get(&object) {
                    self.uninitialise(slot);
                }
            }
            ["va_start" | "va_copy", ..] => {
                let list = self.pointer(argument(0));
                self.effect(MemoryOp::Clobber, &[list]);
            }
            ["threadlocal", "address", ..] if let Some(global) = self.operand(argument(0)) => {
                self.rename(call, global, false)
            }
            ["va_end" | "stacksave" | "stackrestore" | "prefetch" | "objectsize", ..] => {
                _ = self.define_unknown(call)
            }
            _ => return false,
        }
        true
    }
}
