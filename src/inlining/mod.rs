//! Copies callees into a function. Unlike a summary, a copy keeps the relations between the values of the two.
//! The rounds of a loop over an array are copied for the same reason.

mod copy;
mod counting;
mod dispatch;
mod known;
mod observe;
mod unroll;

use rustc_hash::FxHashSet;

pub use self::observe::pass_arguments;
pub use self::unroll::{MOST_UNROLLED, unroll};
use crate::budget::{Budget, Exhausted};
use crate::ir::{BlockId, ContextId, Function, FunctionId, Id, InlinedCall, MemoryOp, ValueId};
use crate::limit::Limit;
use crate::module_facts::{ModuleFacts, Unprepared};

/// How often calls through pointers are resolved. The code that this adds can resolve more.
const DISPATCH_ROUNDS: usize = 3;

/// Unless the user sets a depth, a function has no more copies inside each other.
const MOST_RECURSIVE_COPIES: usize = 8;

/// What the copies in a function are for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    None,
    /// The invariants of its loops.
    Loops,
    /// Its open checks, or the strings that it shows.
    Checks,
    /// The whole run has to be one flow.
    Program,
}

impl Purpose {
    /// `is_for_checks` tells that summaries have left a check open.
    pub fn of(facts: &ModuleFacts, id: FunctionId, is_for_checks: bool) -> Self {
        let node = &facts.nodes[id];
        let needs_relations = is_for_checks || node.shows_strings;
        if facts.reads_signal(id) || needs_relations && facts.entry == Some(id) {
            Purpose::Program
        } else if needs_relations {
            Purpose::Checks
        } else if node.has_loops {
            Purpose::Loops
        } else {
            Purpose::None
        }
    }

    /// Operations, for all copies together.
    fn size(self) -> usize {
        match self {
            Purpose::None => 0,
            Purpose::Loops => 150,
            Purpose::Checks => 2_000,
            Purpose::Program => 20_000,
        }
    }
}

/// How far calls are followed.
#[derive(Clone, Copy)]
pub struct Reach<'a> {
    pub depth: Option<u32>,
    pub purpose: Purpose,
    /// The functions that go first.
    pub is_wanted: &'a dyn Fn(FunctionId) -> bool,
}

/// The copies that the context lies in, the innermost first.
pub fn copies_around(function: &Function, context: ContextId) -> impl Iterator<Item = &InlinedCall> {
    let copy = |context: ContextId| context.index().checked_sub(1).map(|call| &function.inlined[call]);
    std::iter::successors(copy(context), move |inner| copy(inner.caller))
}

impl Reach<'_> {
    fn is_too_deep(&self, function: &Function, call: ValueId) -> bool {
        self.depth.is_some_and(|depth| {
            copies_around(function, function.values[call].context).count() >= depth as usize
        })
    }

    fn recurs_too_often(&self, function: &Function, call: ValueId, callee: FunctionId) -> bool {
        let around = copies_around(function, function.values[call].context);
        self.depth.is_none() && around.filter(|copy| copy.callee == callee).count() >= MOST_RECURSIVE_COPIES
    }
}

/// The calls that a copy can replace, each with its block and position.
fn calls_in(function: &Function) -> Vec<(BlockId, usize, ValueId)> {
    let all = function.blocks.iter_with_ids().flat_map(|(block, source)| {
        source.body.iter().enumerate().map(move |(position, &id)| (block, position, id))
    });
    all.filter(|call| function.values[call.2].memory_op() == Some(MemoryOp::Call { has_handler: false }))
        .collect()
}

fn can_inline(facts: &ModuleFacts, function: &Function, callee: FunctionId) -> bool {
    let body = &facts.module.functions[callee];
    // An overflow ends the execution in one kind of code, and only gives poison in the other.
    let has_same_rules =
        body.optimised == function.optimised || body.values.iter().all(|value| !value.may_be_poison);
    facts.unprepared[callee].is_none()
        && !body.is_variadic
        && has_same_rules
        && body.operations().all(|(_, value)| value.memory_op() != Some(MemoryOp::Rewind))
}

/// Records the limits that the remaining calls are owed to. `room` is the size that was not used.
fn note_unfollowed(function: &Function, facts: &ModuleFacts, reach: Reach, room: usize) {
    let mut seen = FxHashSet::default();
    for (_, _, call) in calls_in(function) {
        let is_deep = reach.is_too_deep(function, call);
        let limit = if is_deep { Limit::InlineDepth } else { Limit::CopySize };
        match facts.callee(function, call) {
            Some(callee) if let Some(Unprepared::Exhausted(cause)) = facts.unprepared[callee] => {
                cause.limit().note()
            }
            Some(callee) => {
                limit.note_if(seen.insert((callee, is_deep)) && can_inline(facts, function, callee))
            }
            None => limit.note_if((is_deep || room == 0) && dispatch::is_open(function, facts, call)),
        }
    }
}

/// Level by level, the wanted and the small functions first.
pub fn inline(
    function: &mut Function,
    facts: &ModuleFacts,
    reach: Reach,
    id: FunctionId,
    budget: &Budget,
) -> Result<(), Exhausted> {
    let (mut considered, mut dispatch_rounds) = (FxHashSet::default(), 0..DISPATCH_ROUNDS);
    let mut room = reach.purpose.size();
    while reach.depth != Some(0) && room > 0 {
        let mut calls = calls_in(function);
        calls.retain(|call| !reach.is_too_deep(function, call.2));
        budget.spend(function.values.len() as u64)?;
        let direct = calls.iter().filter_map(|&call| Some((call, facts.callee(function, call.2)?)));
        let mut chosen: Vec<_> = direct.filter(|(call, _)| considered.insert(call.2)).collect();
        chosen.retain(|&(call, callee)| !reach.recurs_too_often(function, call.2, callee));
        chosen.sort_by_key(|&(_, callee)| (!(reach.is_wanted)(callee), facts.nodes[callee].size));
        chosen.retain(|&(_, callee)| {
            let rest = room
                .checked_sub(facts.nodes[callee].size + 1)
                .filter(|_| can_inline(facts, function, callee));
            rest.map(|rest| room = rest).is_some()
        });
        if chosen.is_empty() {
            if dispatch_rounds.next().is_none() {
                Limit::IndirectCalls
                    .note_if(calls.iter().any(|call| dispatch::is_open(function, facts, call.2)));
                break;
            }
            if !dispatch::resolve(function, facts, &calls, id, budget)? {
                break;
            }
            continue;
        }
        // Cutting a block from its end keeps the positions before the cut.
        chosen.sort_by_key(|&((block, position, _), _)| (block, std::cmp::Reverse(position)));
        for ((block, position, _), callee) in chosen {
            copy::inline_call(function, facts, block, position, callee);
        }
    }
    note_unfollowed(function, facts, reach, room);
    if !function.inlined.is_empty() {
        copy::pass_structs_in_memory(function, facts.module.machine);
    }
    Ok(())
}
