//! Lets the operands of `&&` and `||` branch directly.
//!
//! In a loop condition clang first merges the outcomes into one Boolean and then branches on that.
//! A convex domain would forget at the merge what each outcome implied.

use super::{BlockId, Edge, Exit, Function, IdVec, Op, ValueId};
use crate::numeric::Interval;

pub fn thread_conditions(function: &mut Function) {
    if function.blocks.iter().all(|block| block.parameters.is_empty()) {
        return;
    }
    let mut uses = IdVec::<ValueId, u32>::filled(function.values.len(), 0);
    function.visit_uses(|_, value| uses[value] += 1);
    let mut sources = IdVec::<BlockId, Vec<BlockId>>::filled(function.blocks.len(), Vec::new());
    for (id, block) in function.blocks.iter_with_ids() {
        block.edges.iter().for_each(|edge| sources[edge.target].push(id));
    }
    // Backwards: threading an outer operator can turn the merge of an inner one into a branch.
    for merge in function.blocks.ids().rev() {
        let Some(outcomes) = outcome_edges(function, merge, &uses) else { continue };
        if sources[merge].iter().all(|&source| source < merge) {
            sources[merge].iter().for_each(|&source| bypass(function, source, merge, &outcomes));
        }
    }
}

/// The edges taken for a true and for a false parameter, if the block only branches on that.
fn outcome_edges(function: &Function, merge: BlockId, uses: &IdVec<ValueId, u32>) -> Option<[Edge; 2]> {
    let block = &function.blocks[merge];
    let (&[parameter], Exit::Branch(tested)) = (block.parameters.as_slice(), &block.exit) else {
        return None;
    };
    let (mut latest, mut edges) = (parameter, [block.edges[0].clone(), block.edges[1].clone()]);
    for &id in &block.body {
        let value = &function.values[id];
        let negates = value.op == Op::Xor && value.operands[0] == latest;
        if !negates || function.constant(value.operands[1]) != Some(Interval::ONE) || uses[id] != 1 {
            return None;
        }
        latest = id;
        edges.reverse();
    }
    (latest == *tested && uses[parameter] == 1).then_some(edges)
}

fn bypass(function: &mut Function, source: BlockId, merge: BlockId, outcomes: &[Edge; 2]) {
    let Some(index) = function.blocks[source].edges.iter().position(|edge| edge.target == merge) else {
        return;
    };
    let argument = function.blocks[source].edges[index].arguments[0];
    let (known, loop_line) =
        (function.constant(argument).and_then(Interval::as_point), function.blocks[merge].loop_line);
    let block = &mut function.blocks[source];
    match known {
        Some(truth) => block.edges[index] = outcomes[usize::from(truth == 0)].clone(),
        None if block.edges.len() == 1 => {
            (block.exit, block.edges) = (Exit::Branch(argument), outcomes.to_vec())
        }
        None => return,
    }
    block.loop_line = block.loop_line.or(loop_line);
    function.blocks[merge].bypassed = true;
}
