//! Finds the stack slots that can become SSA values.

use rustc_hash::FxHashSet;

use super::llvm::{Opcode, Value, attribute_kind};

/// These return twice even where the compiler was told not to recognise them.
const RETURN_TWICE: [&[u8]; 9] = [
    b"setjmp",
    b"_setjmp",
    b"sigsetjmp",
    b"__sigsetjmp",
    b"savectx",
    b"vfork",
    b"getcontext",
    b"swapcontext",
    b"llvm.eh.sjlj.setjmp",
];

pub fn is_lifetime_marker(call: Value) -> bool {
    call.callee_name().starts_with(b"llvm.lifetime.")
}

pub fn rewinding_calls(function: Value) -> Vec<Value> {
    let returns_twice = attribute_kind("returns_twice");
    let calls = function.blocks().flat_map(Value::instructions).filter(|call| call.callee().is_some());
    calls
        .filter(|call| call.has_attribute(returns_twice) || RETURN_TWICE.contains(&call.callee_name()))
        .collect()
}

/// At -O0 clang marks a function `optnone`, or else one of the other two. No optimiser leaves slots.
pub fn is_optimised(function: Value) -> bool {
    let has = |name| function.has_attribute(attribute_kind(name));
    let has_slots = || {
        let slots = promotable(function, &rewinding_calls(function));
        slots.iter().any(|slot| slot.users().any(|user| user.is(Opcode::LLVMStore)))
    };
    !(has("optnone") || (has("noinline") || has("alwaysinline")) && has_slots())
}

/// The allocas of one scalar that are only read and written whole, in order.
pub fn promotable<'m>(function: Value<'m>, rewinding: &[Value<'m>]) -> Vec<Value<'m>> {
    let rewound = after_returns_twice(rewinding);
    let is_promotable = |slot: &Value<'m>| {
        let Some(ty) = slot.allocated_type().filter(|ty| ty.scalar().is_some()) else { return false };
        let is_plain_access = |user: Value<'m>| match user.opcode() {
            Some(Opcode::LLVMLoad) => user.ty() == ty && !user.is_volatile(),
            Some(Opcode::LLVMStore) => {
                user.operand(0) != *slot
                    && user.operand(0).ty() == ty
                    && !user.is_volatile()
                    && !rewound.contains(&user)
            }
            _ => is_lifetime_marker(user),
        };
        slot.operand(0).as_integer() == Some(1) && slot.users().all(is_plain_access)
    };
    function.blocks().take(1).flat_map(Value::instructions).filter(is_promotable).collect()
}

/// The instructions that can run between the two returns of a `setjmp`. What they store is still
/// there at the second return, though no edge of the graph carries it back.
fn after_returns_twice<'m>(calls: &[Value<'m>]) -> FxHashSet<Value<'m>> {
    let (mut pending, mut reached) = (calls.to_vec(), FxHashSet::default());
    while let Some(instruction) = pending.pop() {
        if reached.insert(instruction) {
            pending.extend(instruction.next());
            pending.extend(instruction.successors().filter_map(|block| block.instructions().next()));
        }
    }
    reached
}
