//! Replaces loops over arrays by copies of their bodies. Each subscript is then a constant, so each
//! element gets a cell of its own, and keeps its relations.

use rustc_hash::{FxHashMap, FxHashSet};

use super::counting::CountedLoop;
use crate::budget::{Budget, Exhausted};
use crate::ir::{Block, BlockId, Cfg, Element, Exit, Function, MemoryOp, Op, ValueId, ValueType, Wto};
use crate::limit::Limit;
use crate::numeric::Interval;

/// Operations, for all copies together.
pub const MOST_UNROLLED: usize = 100_000;

/// Returns whether it unrolled any.
pub fn unroll(function: &mut Function, room: usize, budget: &Budget) -> Result<bool, Exhausted> {
    let mut room =
        if function.values.iter().any(|value| matches!(value.ty, ValueType::Float(_))) { room } else { 0 };
    let mut has_unrolled = false;
    while room > 0 {
        let cfg = function.shallow_cfg()?;
        let wto = Wto::of(&cfg);
        // An outer loop goes first, since its counter can bound those inside.
        let (mut pending, mut chosen) =
            (Vec::from_iter(wto.elements.iter().map(|element| (element, true))), Vec::new());
        while let Some((element, is_outermost)) = pending.pop() {
            let Element::Loop { head, body, .. } = element else { continue };
            let mut blocks = Vec::new();
            element.visit_blocks(&mut |block| blocks.push(block));
            let size: usize = blocks.iter().map(|&block| 1 + function.blocks[block].body.len()).sum();
            budget.spend(size as u64)?;
            let is_own = |block| wto.innermost_loop[block] == Some(*head);
            match CountedLoop::of(function, &cfg, blocks, is_own, is_outermost) {
                Some(counted) if size * counted.rounds.len() <= room => {
                    room -= size * counted.rounds.len();
                    chosen.push(counted);
                }
                counted => {
                    Limit::CopySize.note_if(counted.is_some());
                    pending.extend(body.iter().map(|inner| (inner, false)));
                }
            }
        }
        if chosen.is_empty() {
            break;
        }
        chosen.iter().for_each(|counted| unroll_loop(function, counted));
        let cfg = Cfg::of(function);
        for block in function.blocks.ids().filter(|&block| !cfg.is_reachable(block)) {
            if function.blocks[block].is_unrolled {
                function.blocks[block] = Block { is_unrolled: true, ..Block::default() };
            }
        }
        bind_parameters(function, &cfg);
        has_unrolled = true;
    }
    Ok(has_unrolled)
}

/// The head of a round has one way in, so its parameters are plain copies.
fn bind_parameters(function: &mut Function, cfg: &Cfg) {
    for &block in &cfg.order {
        let ([source], true) = (&cfg.predecessors[block][..], function.blocks[block].is_unrolled) else {
            continue;
        };
        let [edge] = &mut function.blocks[*source].edges[..] else { continue };
        let (arguments, parameters) =
            (std::mem::take(&mut edge.arguments), std::mem::take(&mut function.blocks[block].parameters));
        for (&parameter, argument) in parameters.iter().zip(arguments) {
            function.values[parameter].become_copy(argument);
        }
        function.blocks[block].body.splice(..0, parameters);
    }
}

/// An input is a starting value only if it goes to an element of its own. Any other is noise.
fn mark_noise(function: &mut Function, counted: &CountedLoop) {
    let ids = Vec::from_iter(counted.blocks.iter().flat_map(|&block| function.blocks[block].body.clone()));
    let mut elements = counted.elements.clone();
    let mut sets_element = false;
    for (id, value) in ids.iter().map(|&id| (id, &function.values[id])) {
        let is_derived = value.operands.first().is_some_and(|pointer| elements.contains(pointer));
        sets_element |= is_derived && matches!(value.memory_op(), Some(MemoryOp::Store | MemoryOp::Move));
        if value.ty == ValueType::Pointer && is_derived {
            elements.insert(id);
        }
    }
    for id in ids.into_iter().filter(|_| counted.carries_floats || !sets_element) {
        if function.values[id].op == Op::Input {
            function.values[id].op = Op::Between;
        }
    }
}

/// The last round keeps the blocks and values of the loop, since the code after it uses those.
fn unroll_loop(function: &mut Function, counted: &CountedLoop) {
    mark_noise(function, counted);
    let (head, (last, leaving)) = (counted.blocks[0], counted.exit);
    let copied = [&counted.blocks[..], &counted.dead_ends].concat();
    copied.iter().for_each(|&block| function.blocks[block].is_unrolled = true);
    let members = FxHashSet::from_iter(counted.blocks.iter().copied());
    let entries = Vec::from_iter(function.blocks.ids().filter(|block| !members.contains(block)));
    let (final_round, earlier) = counted.rounds.split_last().expect("a round");

    let mut next_head = head;
    for known in earlier.iter().rev() {
        let blocks: FxHashMap<_, _> = copied
            .iter()
            .map(|&block| (block, function.blocks.push(function.blocks[block].clone())))
            .collect();
        let defined = copied
            .iter()
            .map(|&block| &function.blocks[block])
            .flat_map(|block| block.parameters.iter().chain(&block.body));
        let defined = Vec::from_iter(defined.copied());
        let mut values: FxHashMap<_, _> =
            defined.into_iter().map(|id| (id, function.values.push(function.values[id].clone()))).collect();
        for copy in copied.iter().map(|block| blocks[block]) {
            let Block { parameters, body, edges, variables, .. } = &mut function.blocks[copy];
            parameters.iter_mut().chain(body).for_each(|id| *id = values[id]);
            variables.clear();
            for edge in edges {
                edge.target = if edge.target == head {
                    next_head
                } else {
                    *blocks.get(&edge.target).unwrap_or(&edge.target)
                };
            }
        }
        keep_edge(&mut function.blocks[blocks[&last]], 1 - leaving);
        values.extend(constants(function, known));
        copied.iter().for_each(|block| replace_uses(function, blocks[block], &values));
        next_head = blocks[&head];
    }
    keep_edge(&mut function.blocks[last], leaving);
    let values = constants(function, final_round);
    counted.blocks.iter().for_each(|&block| replace_uses(function, block, &values));
    for block in entries {
        let edges = function.blocks[block].edges.iter_mut();
        edges.filter(|edge| edge.target == head).for_each(|edge| edge.target = next_head);
    }
}

/// The operations stay, for their checks.
fn constants(function: &mut Function, known: &FxHashMap<ValueId, i128>) -> FxHashMap<ValueId, ValueId> {
    known
        .iter()
        .map(|(&id, &number)| (id, function.add_constant(Interval::point(number), function.values[id].ty)))
        .collect()
}

fn keep_edge(block: &mut Block, position: usize) {
    (block.exit, block.edges) = (Exit::Any, vec![block.edges.swap_remove(position)]);
}

fn replace_uses(function: &mut Function, block: BlockId, values: &FxHashMap<ValueId, ValueId>) {
    let replace = |id: &mut ValueId| *id = *values.get(id).unwrap_or(id);
    let Block { body, exit, edges, .. } = &mut function.blocks[block];
    body.iter().for_each(|&id| function.values[id].operands.iter_mut().for_each(replace));
    edges.iter_mut().flat_map(|edge| &mut edge.arguments).for_each(replace);
    if let Exit::Branch(tested) | Exit::Switch(tested, _) = exit {
        replace(tested);
    }
}
