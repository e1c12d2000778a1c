//! What a function has written can depend on its result. That is stated once more where the program has tested the result,
//! since the segments of an array keep no condition.

use crate::ir::{Cfg, Emitter, Exit, Function, MemoryOp, Op, ValueId, WRITTEN};
use crate::numeric::Interval;

/// How many operations lie between a length and the result that it depends on, at most.
const DEEPEST_TEST: u32 = 5;

fn marks_as_written(function: &Function, id: ValueId) -> bool {
    let value = &function.values[id];
    value.memory_op() == Some(MemoryOp::Shade)
        && function.constant(value.operands[1]) == Some(Interval::point(WRITTEN))
}

/// Whether bytes that were written before the operation still are after it.
fn keeps_written(function: &Function, id: ValueId) -> bool {
    use MemoryOp::*;
    match function.values[id].memory_op() {
        Some(Shade) => marks_as_written(function, id),
        Some(Move | Call { .. } | Allocate { .. } | Release | Revive | Rewind) => false,
        _ => true,
    }
}

fn computed_again(emit: &mut Emitter, id: ValueId, depth: u32) -> ValueId {
    let value = emit.function.values[id].clone();
    if depth == 0
        || !matches!(value.op, Op::Select | Op::Exact(_) | Op::Extend { .. } | Op::And | Op::Compare { .. })
    {
        return id;
    }
    let operands =
        Vec::from_iter(value.operands.iter().map(|&operand| computed_again(emit, operand, depth - 1)));
    emit.emit(value.op, &operands, value.ty)
}

pub fn mark_again_after_branches(function: &mut Function) {
    let (cfg, mut emit, mut added) = (Cfg::of(function), Emitter::new(function), Vec::new());
    for &block in &cfg.order {
        let ([source], function) = (&cfg.predecessors[block][..], &*emit.function) else { continue };
        let source = &function.blocks[*source];
        let is_variable = |&id: &ValueId| {
            marks_as_written(function, id)
                && function.values[id]
                    .operands
                    .get(2)
                    .is_some_and(|&length| function.constant(length).is_none())
        };
        let last = source.body.iter().copied().rev().take_while(|&id| keeps_written(function, id));
        let is_tested = matches!(source.exit, Exit::Branch(_) | Exit::Switch(..));
        for mark in Vec::from_iter(last.take_while(|_| is_tested).filter(is_variable)) {
            emit.stand_for(mark);
            let mut operands = emit.function.values[mark].operands.clone();
            operands[2] = computed_again(&mut emit, operands[2], DEEPEST_TEST);
            emit.effect(MemoryOp::Shade, &operands);
        }
        added.push((block, std::mem::take(&mut emit.body)));
    }
    for (block, marks) in added {
        function.blocks[block].body.splice(..0, marks);
    }
}
