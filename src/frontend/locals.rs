//! Lowers the allocations on the stack.

use rustc_hash::FxHashMap;

use super::demands::is_variable_array;
use super::llvm::{Opcode, Type, Value};
use super::lower::Lowering;
use crate::ir::{Home, IntOp, MemoryOp, Op, Storage, ValueId, ValueType, Variable, VariableId, WIDE};

/// The allocas that a `llvm.stackrestore` can end.
#[derive(Default)]
pub struct DynamicLocals<'m> {
    /// For the latest address of each.
    slots: FxHashMap<Value<'m>, VariableId>,
    /// For each `llvm.stacksave`, those of the allocas between it and its last restore.
    since: FxHashMap<Value<'m>, Vec<VariableId>>,
}

fn saves_stack(call: Value) -> bool {
    call.callee_name().starts_with(b"llvm.stacksave")
}

/// The `llvm.stacksave` whose state a `llvm.stackrestore` gets. At -O0 it waits in a slot.
fn save_of(restore: Value) -> Option<Value> {
    let state = restore.operand(0);
    if !state.is(Opcode::LLVMLoad) {
        return Some(state).filter(|&call| saves_stack(call));
    }
    let stores = Vec::from_iter(state.operand(0).users().filter(|user| user.is(Opcode::LLVMStore)));
    if let [store] = stores[..] { Some(store.operand(0)).filter(|&call| saves_stack(call)) } else { None }
}

impl<'m> Lowering<'m, '_> {
    pub fn alloca(&mut self, alloca: Value<'m>) {
        let Some(ty) = alloca.allocated_type().filter(|_| !self.slots.contains_key(&alloca)) else { return };
        let Some(count) = self.count_of(alloca) else { return };
        let (op, count) = self.stack_allocation(ty, count);
        let slot = self.dynamic_locals.slots.get(&alloca).copied();
        if let Some((address, slot)) = self.define(alloca, op, &[count]).zip(slot) {
            self.emit(Op::Write(slot), &[address], ValueType::Void);
        }
    }

    /// A negative length gives a negative count, which no access fits.
    fn count_of(&mut self, alloca: Value<'m>) -> Option<ValueId> {
        if self.function.optimised || !self.checks_accesses || !is_variable_array(alloca) {
            return self.operand(alloca.operand(0));
        }
        let mut count = None;
        for (length, signed) in self.demands.lengths(alloca) {
            let length = self.operand(length).filter(|_| length.ty().integer_bits() < Some(128))?;
            let factor = self.emit(Op::Extend { signed: signed == Some(true) }, &[length], WIDE);
            count = Some(
                count.map_or(factor, |count| self.emit(Op::Exact(IntOp::Multiply), &[count, factor], WIDE)),
            );
        }
        count
    }

    pub fn declare_dynamic_locals(&mut self, function: Value<'m>) {
        if !self.demands.kinds.covers_lifetimes() {
            return;
        }
        let (mut slots, mut firsts) = (Vec::new(), FxHashMap::default());
        for instruction in function.code() {
            if saves_stack(instruction) {
                firsts.insert(instruction, slots.len());
            } else if instruction.is(Opcode::LLVMAlloca)
                && instruction.ty().is_pointer()
                && !firsts.is_empty()
            {
                let slot = self.function.variables.push(Variable::unnamed(Storage::Cell(ValueType::Pointer)));
                self.dynamic_locals.slots.insert(instruction, *slots.push_mut(slot));
            } else if instruction.callee_name().starts_with(b"llvm.stackrestore")
                && let Some((save, &first)) =
                    save_of(instruction).and_then(|save| firsts.get_key_value(&save))
            {
                self.dynamic_locals.since.insert(*save, slots[first..].to_vec());
            }
        }
    }

    /// For `llvm.stacksave` and `llvm.stackrestore`. The second ends what was allocated since the first.
    pub fn move_stack(&mut self, call: Value<'m>) {
        let save = if saves_stack(call) { Some(call) } else { save_of(call) };
        for slot in save.and_then(|save| self.dynamic_locals.since.get(&save)).cloned().unwrap_or_default() {
            if saves_stack(call) {
                let null = self.function.add(Op::Memory(MemoryOp::Null), &[], ValueType::Pointer);
                self.emit(Op::Write(slot), &[null], ValueType::Void);
            } else {
                let address = self.emit(Op::Read(slot), &[], ValueType::Pointer);
                self.effect(MemoryOp::Release, &[address]);
            }
        }
        self.define_unknown(call);
    }

    /// `count` elements of `ty` on the stack.
    fn stack_allocation(&mut self, ty: Type<'m>, count: ValueId) -> (Op, ValueId) {
        let bytes = self.symbols.layout.allocated_bytes(ty).and_then(|bytes| u32::try_from(bytes).ok());
        let count = if bytes.is_some() { count } else { self.emit(Op::Unknown, &[], ValueType::Int(64)) };
        (
            Op::Memory(MemoryOp::Allocate {
                element_bytes: bytes.unwrap_or(1),
                home: Home::Stack,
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
}
