//! Splits blocks: at a call, into tests of a pointer and direct calls, and around a loop of the library.

use super::{
    BOOLEAN, Block, BlockId, Edge, Emitter, Exit, Function, MemoryOp, Op, SymbolId, ValueId, ValueType,
};

/// Takes the call at `position` out of `block`, and moves what follows it to a new block. That has a
/// parameter for each result of the call. `block` is left without a way out.
pub fn cut(function: &mut Function, block: BlockId, position: usize) -> BlockId {
    let mut body = function.blocks[block].body.split_off(position);
    let call = body.remove(0);
    let values = &mut function.values;
    let is_result = |id: &mut ValueId| {
        matches!(values[*id].op, Op::Memory(MemoryOp::Result(_))) && values[*id].operands[0] == call
    };
    let parameters: Vec<_> = body.extract_if(.., is_result).collect();
    parameters.iter().for_each(|&result| {
        (values[result].op, values[result].operands) = (Op::Parameter, Default::default())
    });
    continuation(function, block, parameters, body)
}

/// A new block that takes over the way out of `block`.
fn continuation(
    function: &mut Function,
    block: BlockId,
    parameters: Vec<ValueId>,
    body: Vec<ValueId>,
) -> BlockId {
    let before = &mut function.blocks[block];
    let after = Block {
        parameters,
        body,
        exit: std::mem::take(&mut before.exit),
        edges: std::mem::take(&mut before.edges),
        loop_line: before.loop_line.take(),
        context: before.context,
        bypassed: true,
        ..Block::default()
    };
    function.blocks.push(after)
}

/// The last case keeps the call as it was, for whatever else the pointer can be.
pub fn dispatch(function: &mut Function, mut block: BlockId, position: usize, callees: &[SymbolId]) {
    let (call, context) = (function.blocks[block].body[position], function.blocks[block].context);
    let after = cut(function, block, position);
    let mut emit = Emitter::new(function);
    emit.stand_for(call);
    let (op, mut operands) = (emit.function.values[call].op, emit.function.values[call].operands.clone());
    let mut excluded = vec![operands[0]];
    let mut finish_with_call = |emit: &mut Emitter, callee, block: BlockId| {
        operands[0] = callee;
        let call = emit.emit(op, &operands, ValueType::Void);
        let results = emit.function.blocks[after].parameters.clone();
        let result = |(part, result)| {
            emit.emit(Op::Memory(MemoryOp::Result(part)), &[call], emit.function.values[result as ValueId].ty)
        };
        let arguments = (0..).zip(results).map(result).collect();
        emit.function.blocks[block].body.append(&mut emit.body);
        emit.function.blocks[block].edges.push(Edge { target: after, arguments });
    };
    for &symbol in callees {
        let callee = emit.function.add(Op::Memory(MemoryOp::Symbol(symbol, 0)), &[], ValueType::Pointer);
        excluded.push(callee);
        let is_callee = emit.emit(Op::Memory(MemoryOp::IsFunction), &[excluded[0], callee], BOOLEAN);
        let cases = [(); 2]
            .map(|()| emit.function.blocks.push(Block { context, bypassed: true, ..Block::default() }));
        let test = &mut emit.function.blocks[block];
        test.body.append(&mut emit.body);
        test.exit = Exit::Branch(is_callee);
        test.edges = cases.map(|target| Edge { target, arguments: Vec::new() }).to_vec();
        finish_with_call(&mut emit, callee, cases[0]);
        block = cases[1];
    }
    let other = emit.pointer(MemoryOp::Excluding, &excluded);
    finish_with_call(&mut emit, other, block);
}

/// Lets stretches of the operations of `block` run any number of times, in any order, in the place of the last.
pub fn repeat(function: &mut Function, block: BlockId, stretches: &[Vec<ValueId>]) {
    let is_repeated = |id: &ValueId| stretches.iter().any(|stretch| stretch.contains(id));
    let body = &mut function.blocks[block].body;
    let rest = body.split_off(body.iter().rposition(is_repeated).map_or(0, |last| last + 1));
    body.retain(|id| !is_repeated(id));
    let after = continuation(function, block, Vec::new(), rest);
    let (to, added) =
        (|target| Edge { target, arguments: Vec::new() }, Block { bypassed: true, ..Block::default() });
    let head = function.blocks.push(Block { is_of_library: true, ..added.clone() });
    function.blocks[block].edges.push(to(head));
    for stretch in stretches {
        let arm =
            function.blocks.push(Block { body: stretch.clone(), edges: vec![to(head)], ..added.clone() });
        function.blocks[head].edges.push(to(arm));
    }
    function.blocks[head].edges.push(to(after));
}
