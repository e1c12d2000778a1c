//! Finds the functions that a call through a pointer is likely to run, so that they can be followed.

use crate::budget::{Budget, Exhausted};
use crate::ir::{BlockId, Function, FunctionId, MemoryOp, ValueId, dispatch};
use crate::limit::Limit;
use crate::memory;
use crate::module_facts::ModuleFacts;

const MOST_CALLEES: usize = 8;

/// Whether the call is through a pointer, and has not been resolved.
pub fn is_open(function: &Function, facts: &ModuleFacts, call: ValueId) -> bool {
    let pointer = function.values[call].operands[0];
    function.symbol(pointer).is_none() && !is_dispatched(function, facts, pointer)
}

/// `calls` are in the order of their blocks and positions. Returns whether any was resolved.
pub fn resolve(
    function: &mut Function,
    facts: &ModuleFacts,
    calls: &[(BlockId, usize, ValueId)],
    id: FunctionId,
    budget: &Budget,
) -> Result<bool, Exhausted> {
    let pointer = |call: ValueId| function.values[call].operands[0];
    let open: Vec<_> = calls.iter().copied().filter(|call| is_open(function, facts, call.2)).collect();
    if open.is_empty() {
        return Ok(false);
    }
    let pointers: Vec<_> = open.iter().map(|call| pointer(call.2)).collect();
    let callees = memory::likely_callees(function, id, facts, &pointers, budget)?;
    Limit::IndirectCalls.note_if(callees.iter().any(|callees| callees.len() > MOST_CALLEES));
    let mut resolved = open
        .into_iter()
        .zip(callees)
        .filter(|(_, callees)| (1..=MOST_CALLEES).contains(&callees.len()))
        .rev()
        .peekable();
    let is_any_resolved = resolved.peek().is_some();
    resolved.for_each(|((block, position, _), callees)| dispatch(function, block, position, &callees));
    Ok(is_any_resolved)
}

/// Whether the pointer is what remains after the tests for the program's own functions.
fn is_dispatched(function: &Function, facts: &ModuleFacts, pointer: ValueId) -> bool {
    let value = &function.values[pointer];
    let has_body = |&tested: &ValueId| {
        function.symbol(tested).is_some_and(|symbol| facts.module.symbols[symbol].function().is_some())
    };
    value.memory_op() == Some(MemoryOp::Excluding) && value.operands[1..].iter().any(has_body)
}
