//! Follows calls, by copying the callee's code into the caller. A call that is not followed gets the
//! effects that the survey found for it.

mod copy;
mod dispatch;
mod rest;

use rustc_hash::FxHashSet;

pub use self::rest::{pass_arguments, summarise_calls};
use crate::budget::{Budget, Exhausted};
use crate::ir::{BlockId, ContextId, Function, FunctionId, Id, MemoryOp, ValueId};
use crate::limit::Limit;
use crate::survey::{Survey, Unprepared};

/// How often calls through pointers are resolved. The code that this adds can resolve more.
const DISPATCH_ROUNDS: usize = 3;

/// How far calls are followed.
#[derive(Clone, Copy)]
pub struct Reach<'a> {
    pub depth: u32,
    /// Operations, for all copies together.
    pub size: usize,
    /// The functions that go first.
    pub is_wanted: &'a dyn Fn(FunctionId) -> bool,
}

fn depth_of(function: &Function, mut context: ContextId) -> u32 {
    let mut depth = 0;
    while context != ContextId::ROOT {
        (context, depth) = (function.inlined[context.index() - 1].caller, depth + 1);
    }
    depth
}

/// The calls in `blocks` that are shallow enough to follow, each with its block and position.
fn calls_in(
    function: &Function,
    blocks: impl Iterator<Item = BlockId>,
    depth: u32,
) -> Vec<(BlockId, usize, ValueId)> {
    let all = blocks.flat_map(|block| {
        function.blocks[block].body.iter().enumerate().map(move |(position, &id)| (block, position, id))
    });
    let is_candidate = |id: ValueId| {
        let value = &function.values[id];
        value.memory_op() == Some(MemoryOp::Call { has_handler: false })
            && depth_of(function, value.context) < depth
    };
    all.filter(|call| is_candidate(call.2)).collect()
}

fn can_inline(survey: &Survey, function: &Function, callee: FunctionId) -> bool {
    let body = &survey.module.functions[callee];
    // An overflow ends the execution in one kind of code, and only gives poison in the other.
    let has_same_rules =
        body.optimised == function.optimised || body.values.iter().all(|value| !value.may_be_poison);
    survey.unprepared[callee].is_none()
        && !body.is_variadic
        && has_same_rules
        && body.operations().all(|(_, value)| value.memory_op() != Some(MemoryOp::Rewind))
}

/// Records the limits that the remaining calls are owed to. `rest` has the size that was not used.
fn note_unfollowed(function: &Function, survey: &Survey, rest: Reach) {
    let mut seen = FxHashSet::default();
    for (_, _, call) in calls_in(function, function.blocks.ids(), u32::MAX) {
        let is_deep = depth_of(function, function.values[call].context) >= rest.depth;
        let limit = if is_deep { Limit::InlineDepth } else { Limit::CopySize };
        match survey.callee(function, call) {
            Some(callee) if let Some(Unprepared::Exhausted(cause)) = survey.unprepared[callee] => {
                cause.limit().note()
            }
            Some(callee) => {
                limit.note_if(seen.insert((callee, is_deep)) && can_inline(survey, function, callee))
            }
            None => limit.note_if((is_deep || rest.size == 0) && dispatch::is_open(function, survey, call)),
        }
    }
}

/// Level by level, the wanted and the small functions first.
pub fn inline(
    function: &mut Function,
    survey: &Survey,
    mut reach: Reach,
    starts_program: bool,
    budget: &Budget,
) -> Result<(), Exhausted> {
    let (mut considered, mut dispatch_rounds) = (FxHashSet::default(), 0..DISPATCH_ROUNDS);
    while reach.depth > 0 && reach.size > 0 {
        let calls = calls_in(function, function.blocks.ids(), reach.depth);
        budget.spend(function.values.len() as u64)?;
        let direct = calls.iter().filter_map(|&call| Some((call, survey.callee(function, call.2)?)));
        let mut chosen: Vec<_> = direct.filter(|(call, _)| considered.insert(call.2)).collect();
        chosen.sort_by_key(|&(_, callee)| (!(reach.is_wanted)(callee), survey.nodes[callee].size));
        chosen.retain(|&(_, callee)| {
            let rest = reach
                .size
                .checked_sub(survey.nodes[callee].size + 1)
                .filter(|_| can_inline(survey, function, callee));
            rest.map(|rest| reach.size = rest).is_some()
        });
        if chosen.is_empty() {
            if dispatch_rounds.next().is_none() {
                Limit::IndirectCalls
                    .note_if(calls.iter().any(|call| dispatch::is_open(function, survey, call.2)));
                break;
            }
            if !dispatch::resolve(function, survey, &calls, starts_program, budget)? {
                break;
            }
            continue;
        }
        // Cutting a block from its end keeps the positions before the cut.
        chosen.sort_by_key(|&((block, position, _), _)| (block, std::cmp::Reverse(position)));
        for ((block, position, _), callee) in chosen {
            copy::inline_call(function, survey, block, position, callee);
        }
    }
    note_unfollowed(function, survey, reach);
    if !function.inlined.is_empty() {
        copy::pass_structs_in_memory(function, survey.module.machine);
    }
    Ok(())
}
