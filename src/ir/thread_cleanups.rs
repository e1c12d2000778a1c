//! Lets each way out of a scope go straight to where it leads.
//!
//! Where clang marks the ends of lifetimes, `break`, `return` and the end of a block all store a number, share
//! the code that ends the locals, and then switch on the number. A convex domain would mix their states there.

use super::{Block, BlockId, Edge, Exit, Function, IdVec, MemoryOp, Op, ValueId, VariableId};
use crate::numeric::Interval;

const DEEPEST_SCOPE: usize = 64;

pub fn thread_cleanups(function: &mut Function) {
    if !function.blocks.iter().any(|block| matches!(block.exit, Exit::Switch(..))) {
        return;
    }
    let mut uses = IdVec::<ValueId, u32>::filled(function.values.len(), 0);
    function.visit_uses(|_, value| uses[value] += 1);
    // The head of a loop stays on each path through the loop, and a value on each path to its uses.
    let has_shared_value =
        |block: &Block| block.body.iter().any(|&id| uses[id] > u32::from(block.exit.tested() == Some(id)));
    let mut must_stay: IdVec<BlockId, _> = function.blocks.iter().map(has_shared_value).collect();
    for (source, block) in function.blocks.iter_with_ids() {
        block.edges.iter().for_each(|edge| must_stay[edge.target] |= edge.target <= source);
    }
    for source in function.blocks.ids() {
        let block = &function.blocks[source];
        let Some(last) = block.body.last().map(|&id| &function.values[id]) else { continue };
        if let (Op::Write(slot), [_]) = (last.op, &block.edges[..])
            && function.variables[slot].line.is_none()
            && let Some(number) = function.constant(last.operands[0])
        {
            thread(function, source, slot, number, &must_stay);
        }
    }
}

fn thread(
    function: &mut Function,
    source: BlockId,
    slot: VariableId,
    number: Interval,
    must_stay: &IdVec<BlockId, bool>,
) {
    let (mut passed, mut next) = (Vec::new(), function.blocks[source].edges[0].target);
    for _ in 0..DEEPEST_SCOPE {
        let Some(edge) = way_out(function, next, slot, number).filter(|_| !must_stay[next]) else {
            return;
        };
        passed.push(next);
        if matches!(function.blocks[next].exit, Exit::Switch(..)) {
            passed.drain(..).for_each(|cleanup| take_over(function, source, cleanup));
            function.blocks[source].edges[0] = edge.clone();
        }
        next = edge.target;
    }
}

/// The edge by which a block is left, if it does nothing but end locals and switch on the slot.
fn way_out(function: &Function, cleanup: BlockId, slot: VariableId, number: Interval) -> Option<Edge> {
    let block = &function.blocks[cleanup];
    let reads_slot = |id: ValueId| function.values[id].op == Op::Read(slot);
    let is_plain = block.body.iter().all(|&id| reads_slot(id) || is_release(function, id));
    let index = match &block.exit {
        _ if !is_plain || !block.parameters.is_empty() => return None,
        Exit::Any if block.edges.len() == 1 && block.body.iter().all(|&id| !reads_slot(id)) => 0,
        Exit::Switch(tested, cases) if reads_slot(*tested) && block.body.contains(tested) => {
            cases.iter().position(|&case| function.constant(case) == Some(number)).map_or(0, |case| case + 1)
        }
        _ => return None,
    };
    Some(block.edges[index].clone()).filter(|edge| edge.arguments.is_empty())
}

fn is_release(function: &Function, id: ValueId) -> bool {
    function.values[id].memory_op() == Some(MemoryOp::Release)
}

fn take_over(function: &mut Function, source: BlockId, cleanup: BlockId) {
    for id in function.blocks[cleanup].body.clone() {
        if is_release(function, id) {
            let copy = function.values.push(function.values[id].clone());
            function.blocks[source].body.push(copy);
        }
    }
    function.blocks[source].loop_line =
        function.blocks[source].loop_line.or(function.blocks[cleanup].loop_line);
    function.blocks[cleanup].bypassed = true;
}
