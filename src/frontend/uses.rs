//! Finds the operands that have to have been written, and the stores that only copy bits or set some.
//!
//! A value is *used* if it decides a branch, an address or a divisor, or is an argument, a result or a number that is put
//! into memory. Between those, only computations and locals carry it.

use llvm_sys::LLVMOpcode::*;
use smallvec::SmallVec;

use super::debug_info::returns_scalar;
use super::llvm::Value;
use super::signals::is_counter;
use crate::ir::low_bits;

pub const ALL_BITS: u64 = u64::MAX;
/// How many instructions back the load of a masked store can be.
const FARTHEST_LOAD: usize = 12;
const DEEPEST_CONDITION: u32 = 6;

/// The local that the address is in, if it is plainly in one.
pub fn local_of(mut address: Value) -> Option<Value> {
    while address.is_address_computation() || address.is(LLVMBitCast) {
        address = address.operand(0);
    }
    address.is(LLVMAlloca).then_some(address)
}

/// Whether it is computed from constants and the addresses of locals alone, or from uses that come before it.
fn is_plain(value: Value) -> bool {
    if value.is(LLVMGetElementPtr) {
        value.operands().all(is_plain)
    } else {
        value.is(LLVMAlloca)
            || !value.is_local() && !value.is_undefined()
            || is_joined_truth(value, DEEPEST_CONDITION)
    }
}

/// The last test of an `&&` or an `||`. It counts as the use, since a check where the paths join would merge them.
fn is_last_test(value: Value) -> bool {
    let is_test = value.is(LLVMICmp) || value.is(LLVMFCmp) || value.is(LLVMTrunc) || value.is(LLVMXor);
    is_test && value.ty().integer_bits() == Some(1) && value.users().any(|user| user.is(LLVMPHI))
}

fn is_joined_truth(value: Value, depth: u32) -> bool {
    let is_known =
        |part: Value| part.as_integer().is_some() || is_last_test(part) || is_joined_truth(part, depth - 1);
    depth > 0
        && value.ty().integer_bits() == Some(1)
        && (value.is(LLVMPHI) && value.incoming().all(|(_, part)| is_known(part))
            || value.is(LLVMXor) && value.operands().all(is_known))
}

/// The bits that a store of `(*address & mask) | more`, or of one of those two steps, leaves as they are.
pub fn kept_bits(store: Value) -> Option<u64> {
    let (stored, address) = (store.operand(0), store.operand(1));
    let all = low_bits(stored.ty().integer_bits().filter(|&bits| bits <= 64)?);
    let earlier = || std::iter::successors(store.previous(), |step| step.previous()).take(FARTHEST_LOAD);
    let is_old = |value: Value| {
        let mut unchanged = earlier().take_while(|step| !step.is(LLVMStore) && step.callee().is_none());
        value.is(LLVMLoad)
            && value.operand(0) == address
            && !value.is_volatile()
            && unchanged.any(|step| step == value)
    };
    let kept = kept_in(stored, &is_old, 6)? & all;
    (kept != 0 && !store.is_atomic_access()).then_some(kept)
}

/// The bits of the value that are those of an old one, if it has such.
fn kept_in<'m>(value: Value<'m>, is_old: &impl Fn(Value<'m>) -> bool, depth: u32) -> Option<u64> {
    let inner = |side: usize| kept_in(value.operand(side), is_old, depth.checked_sub(1)?);
    match value.opcode()? {
        _ if is_old(value) => Some(low_bits(value.ty().integer_bits()?)),
        LLVMZExt | LLVMSExt | LLVMTrunc => Some(inner(0)? & low_bits(value.ty().integer_bits()?)),
        LLVMAnd => Some(inner(0)? & value.operand(1).as_integer()? as u64),
        LLVMOr | LLVMXor => {
            (0..2).find_map(|side| Some(inner(side)? & !possible_bits(value.operand(1 - side), 6)))
        }
        _ => None,
    }
}

/// Those that can be set.
fn possible_bits(value: Value, depth: u32) -> u64 {
    let inner = || possible_bits(value.operand(0), depth - 1);
    let constant = || value.operand(1).as_integer().map(|number| number as u64);
    match value.opcode().filter(|_| depth > 0) {
        _ if let Some(number) = value.as_integer() => number as u64,
        Some(LLVMAnd) => inner() & constant().unwrap_or(ALL_BITS),
        Some(LLVMShl) if let Some(places @ ..64) = constant() => inner() << places,
        Some(LLVMZExt) => inner() & value.operand(0).ty().integer_bits().map_or(ALL_BITS, low_bits),
        Some(LLVMTrunc) => inner(),
        _ => ALL_BITS,
    }
}

/// Whether a store puts an argument or a result into a local, as it does the registers of a struct.
pub fn is_copy(store: Value) -> bool {
    let stored = store.operand(0);
    let source = if stored.is(LLVMExtractValue) { stored.operand(0) } else { stored };
    let is_passed = source.callee().is_some() || source.is_local() && source.opcode().is_none();
    is_passed && local_of(store.operand(1)).is_some()
}

/// Whether the `ret` returns a struct, which it loads from a local.
pub fn returns_copy(ret: Value) -> bool {
    let Some(load) = ret.operands().next().filter(|load| load.is(LLVMLoad)) else { return false };
    let mut address = load.operand(0);
    while address.is(LLVMBitCast)
        || address.is(LLVMGetElementPtr) && address.operands().skip(1).all(Value::is_zero)
    {
        address = address.operand(0);
    }
    let is_copied = || address.users().any(|user| user.callee_name().starts_with(b"llvm.memcpy."));
    let is_whole = |ty: super::llvm::Type| {
        ty.scalar().is_none() && (ty.as_array().is_none() || load.ty().scalar().is_none())
    };
    address.allocated_type().is_some_and(|ty| is_whole(ty) || is_copied())
        && !ret.function().is_some_and(returns_scalar)
}

/// Whether the store is that of a `return` statement. clang gives those of a function one `ret`, at its closing brace.
fn is_return(store: Value) -> bool {
    let jump = store.next().filter(|jump| jump.is(LLVMBr) && jump.successors().count() == 1);
    let Some(load) = jump.and_then(|jump| jump.successors().next()?.instructions().next()) else {
        return false;
    };
    let returns = |ret: Value| ret.is(LLVMRet) && ret.operands().eq([load]) && !returns_copy(ret);
    load.is(LLVMLoad) && load.operand(0) == store.operand(1) && load.next().is_some_and(returns)
}

/// Whether no path comes to the `ret` but from such statements.
fn gathers_returns(ret: Value) -> bool {
    let mut jumps = ret.block().into_iter().flat_map(Value::users).peekable();
    jumps.peek().is_some()
        && jumps.all(|jump| jump.previous().is_some_and(|store| store.is(LLVMStore) && is_return(store)))
}

/// The operands that the instruction uses, each with a mask of its bits. `is_slot` tells the locals that are no memory.
pub fn of<'m>(
    instruction: Value<'m>,
    is_slot: impl Fn(Value<'m>) -> bool,
) -> SmallVec<[(Value<'m>, u64); 2]> {
    let whole = |position: usize| (instruction.operand(position), ALL_BITS);
    let mut used = SmallVec::new();
    match instruction.opcode() {
        Some(LLVMStore) if is_counter(instruction.operand(1)) => {}
        _ if is_last_test(instruction) => {
            used.extend(instruction.operands().map(|operand| (operand, ALL_BITS)))
        }
        Some(LLVMBr) => used.extend((instruction.successors().count() == 2).then(|| whole(0))),
        Some(LLVMSwitch | LLVMIndirectBr | LLVMLoad | LLVMAlloca) => used.push(whole(0)),
        Some(LLVMSDiv | LLVMUDiv | LLVMSRem | LLVMURem) => used.push(whole(1)),
        Some(LLVMRet) if !returns_copy(instruction) && !gathers_returns(instruction) => {
            used.extend(instruction.operands().map(|result| (result, ALL_BITS)))
        }
        Some(LLVMStore) if is_return(instruction) => used.extend([whole(0), whole(1)]),
        Some(LLVMStore) if !is_slot(instruction.operand(1)) => {
            used.push(whole(1));
            used.extend(
                (!is_copy(instruction))
                    .then(|| (instruction.operand(0), !kept_bits(instruction).unwrap_or(0))),
            );
        }
        Some(LLVMCall | LLVMInvoke) if let Some(callee) = instruction.callee() => {
            let name = instruction.callee_name();
            let is_checked = |position: usize| {
                instruction.is_scalar_argument(position)
                    || name.starts_with(b"llvm.mem")
                    || callee.assembly().is_some()
            };
            let positions =
                (0..instruction.call_arguments().count()).filter(|&position| is_checked(position));
            used.extend(positions.map(whole).chain([(callee, ALL_BITS)]));
        }
        _ => {}
    }
    used.retain(|(value, _)| !is_plain(*value));
    used
}
