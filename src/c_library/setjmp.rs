//! `setjmp` first returns zero, with memory as it was. Only its later returns see what later code wrote.

use crate::ir::{Block, BlockId, Edge, Exit, Function, MemoryOp, Op, ValueId, ValueType};
use crate::numeric::{Interval, Relation};

/// The edge that the block takes if `result` is zero, if no other value takes it.
fn edge_for_zero(function: &Function, block: BlockId, result: ValueId) -> Option<usize> {
    let is_result = |id| function.original(id) == function.original(result);
    let is_zero = |&id: &ValueId| function.constant(id) == Some(Interval::ZERO);
    match &function.blocks[block].exit {
        Exit::Switch(tested, cases) if is_result(*tested) => {
            cases.iter().position(is_zero).map(|case| case + 1)
        }
        Exit::Branch(tested) => {
            let test = &function.values[function.original(*tested)];
            let Op::Compare { relation, .. } = test.op else { return None };
            (is_result(test.operands[0]) && is_zero(&test.operands[1])).then_some(())?;
            [Relation::EQUAL, Relation::DIFFERENT].iter().position(|&known| known == relation)
        }
        _ => None,
    }
}

/// Where the block only tests the result, moves its [`MemoryOp::Rewind`] to the edges for the later returns.
pub fn spare_first_return(function: &mut Function, block: BlockId, result: ValueId) {
    let body = &function.blocks[block].body;
    let last = body.iter().rposition(|&id| function.values[id].memory_op().is_some());
    let rewind = last.filter(|&at| {
        function.values[body[at]].memory_op() == Some(MemoryOp::Rewind) && body[at..].contains(&result)
    });
    let Some((position, first)) = rewind.zip(edge_for_zero(function, block, result)) else { return };
    function.blocks[block].body.remove(position);
    for later in (0..function.blocks[block].edges.len()).filter(|&edge| edge != first) {
        let body = vec![function.add(Op::Memory(MemoryOp::Rewind), &[], ValueType::Void)];
        let edges = vec![function.blocks[block].edges[later].clone()];
        let target = function.blocks.push(Block { body, edges, bypassed: true, ..Block::default() });
        function.blocks[block].edges[later] = Edge { target, arguments: Vec::new() };
    }
}
