//! Turns a call through a pointer into tests of the pointer, and direct calls.

use super::copy::cut;
use crate::budget::{Budget, Exhausted};
use crate::ir::{
    Block, BlockId, Cfg, Edge, Emitter, Exit, Function, MemoryOp, Op, SymbolId, ValueId, ValueType,
};
use crate::limit::Limit;
use crate::memory;
use crate::numeric::Relation;
use crate::survey::Survey;

const MOST_CALLEES: usize = 8;

/// Whether the call is through a pointer, and has not been resolved.
pub fn is_open(function: &Function, call: ValueId) -> bool {
    let pointer = function.values[call].operands[0];
    function.symbol(pointer).is_none() && function.values[pointer].memory_op() != Some(MemoryOp::Excluding)
}

/// `calls` are in the order of their blocks and positions. Returns whether any was resolved.
pub fn resolve(
    function: &mut Function,
    survey: &Survey,
    calls: &[(BlockId, usize, ValueId)],
    starts_program: bool,
    budget: &Budget,
) -> Result<bool, Exhausted> {
    let pointer = |call: ValueId| function.values[call].operands[0];
    let open: Vec<_> = calls.iter().copied().filter(|call| is_open(function, call.2)).collect();
    if open.is_empty() {
        return Ok(false);
    }
    let pointers: Vec<_> = open.iter().map(|call| pointer(call.2)).collect();
    let callees =
        memory::likely_callees(function, &Cfg::of(function), survey, starts_program, &pointers, budget)?;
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

/// The last case keeps the call as it was, for whatever else the pointer can be.
fn dispatch(function: &mut Function, mut block: BlockId, position: usize, callees: &[SymbolId]) {
    let (call, context) = (function.blocks[block].body[position], function.blocks[block].context);
    let after = cut(function, block, position);
    let mut emit = Emitter::new(function);
    emit.stand_for(call);
    let mut operands = emit.function.values[call].operands.clone();
    let mut excluded = vec![operands[0]];
    let mut finish_with_call = |emit: &mut Emitter, callee, block: BlockId| {
        operands[0] = callee;
        let call = emit.emit(Op::Memory(MemoryOp::Call { has_handler: false }), &operands, ValueType::Void);
        let results = emit.function.blocks[after].parameters.clone();
        let result = |(part, result)| {
            emit.emit(Op::Memory(MemoryOp::Result(part)), &[call], emit.function.values[result as ValueId].ty)
        };
        let arguments = (0..).zip(results).map(result).collect();
        emit.function.blocks[block].body.append(&mut emit.body);
        emit.function.blocks[block].edges.push(Edge { target: after, arguments });
    };
    for &symbol in callees {
        let callee = *excluded.push_mut(emit.function.add(
            Op::Memory(MemoryOp::Symbol(symbol, 0)),
            &[],
            ValueType::Pointer,
        ));
        let is_callee = emit.compare(excluded[0], Relation::EQUAL, callee);
        let cases = [(); 2].map(|()| emit.function.blocks.push(Block { context, ..Block::default() }));
        let test = &mut emit.function.blocks[block];
        test.body.append(&mut emit.body);
        (test.exit, test.edges) =
            (Exit::Branch(is_callee), cases.map(|target| Edge { target, arguments: Vec::new() }).to_vec());
        finish_with_call(&mut emit, callee, cases[0]);
        block = cases[1];
    }
    let other = emit.pointer(MemoryOp::Excluding, &excluded);
    finish_with_call(&mut emit, other, block);
}
