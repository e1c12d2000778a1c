//! Finds where the blocks of locals are entered and left.
//!
//! Optimised code and C++ have lifetime markers for that. In C at `-O0` the debug information tells it: a
//! local is alive while the instructions belong to its block.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::llvm::{Opcode, Scope, Value};
use super::{marks, slots, subscripts};

#[derive(Clone, Copy)]
pub struct Transition<'m> {
    pub local: Value<'m>,
    pub is_start: bool,
}

/// By the instruction that they precede.
pub type Transitions<'m> = FxHashMap<Value<'m>, Vec<Transition<'m>>>;

/// Only for the locals that a pointer can outlive.
pub fn transitions<'m>(function: Value<'m>, optimised: bool) -> Transitions<'m> {
    let is_fixed = |local: &Value| {
        local.is(Opcode::LLVMAlloca) && local.operand(0).as_integer() == Some(1) && local.line().is_none()
    };
    let locals = function.blocks().take(1).flat_map(Value::instructions).filter(is_fixed);
    let (mut transitions, mut unmarked) = (Transitions::default(), Vec::new());
    for local in locals.filter(|&local| subscripts::gets_away(local)) {
        // Before clang 15 a marker gets a cast of the address.
        let casts = local.users().filter(|user| user.is(Opcode::LLVMBitCast));
        let markers = Vec::from_iter(
            casts.chain([local]).flat_map(Value::users).filter(|&user| slots::is_lifetime_marker(user)),
        );
        if markers.is_empty() {
            unmarked.push(local);
        }
        for marker in markers {
            let is_start = marker.callee_name().starts_with(b"llvm.lifetime.start");
            transitions.entry(marker).or_default().push(Transition { local, is_start });
        }
    }
    // clang puts the calls of destructors outside the block that they end. Where it marks C++, it leaves out
    // only the locals whose declaration can be jumped over, and those have none.
    if !optimised && (!function.is_cpp() || marks::has_all(function)) && !unmarked.is_empty() {
        Blocks::of(function, &unmarked).add_transitions(function, &mut transitions);
    }
    transitions
}

/// The locals of inner blocks. A set has a bit for each.
struct Blocks<'m> {
    locals: Vec<(Value<'m>, Scope<'m>)>,
    alive_in: FxHashMap<Scope<'m>, FixedBitSet>,
}

impl<'m> Blocks<'m> {
    fn of(function: Value<'m>, candidates: &[Value<'m>]) -> Self {
        let records = function.code().flat_map(Value::debug_records).filter(|record| record.is_declaration);
        let declared: FxHashMap<_, _> = records.filter_map(|record| record.value.zip(record.scope)).collect();
        let block_of = |local: Value<'m>| {
            // A compound literal has no declaration, and lives in the block that uses it.
            let scopes: Vec<_> = match declared.get(&local) {
                // A local that is returned can be the function's result itself, which other blocks write too.
                Some(&scope) => {
                    let is_plain_call =
                        |user: &Value| user.callee().is_some() && !user.callee_name().starts_with(b"llvm.");
                    [scope]
                        .into_iter()
                        .chain(local.users().filter(|user| !is_plain_call(user)).filter_map(Value::scope))
                        .collect()
                }
                None => local.users().map(Value::scope).collect::<Option<_>>()?,
            };
            let is_common =
                |&outer: &Scope<'m>| scopes.iter().all(|scope| scope.outward().any(|other| other == outer));
            scopes.first()?.outward().find(is_common).filter(|scope| scope.outward().nth(1).is_some())
        };
        let locals = candidates.iter().filter_map(|&local| Some((local, block_of(local)?))).collect();
        Blocks { locals, alive_in: FxHashMap::default() }
    }

    /// `None` for an instruction without a place.
    fn alive_at(&mut self, instruction: Value<'m>) -> Option<FixedBitSet> {
        let scope = instruction
            .scope()
            .filter(|_| !instruction.is(Opcode::LLVMPHI) && !instruction.is(Opcode::LLVMLandingPad))?;
        // The call for a `cleanup` attribute is placed outside the block too.
        let mut scopes = vec![scope];
        for operand in instruction.operands().filter(|operand| operand.is(Opcode::LLVMAlloca)) {
            scopes.extend(self.locals.iter().filter(|local| local.0 == operand).map(|local| local.1));
        }
        let mut alive = FixedBitSet::with_capacity(self.locals.len());
        for scope in scopes {
            alive.union_with(self.alive_in.entry(scope).or_insert_with(|| {
                let around = Vec::from_iter(scope.outward());
                (0..self.locals.len()).filter(|&local| around.contains(&self.locals[local].1)).collect()
            }));
        }
        Some(alive)
    }

    fn add_transitions(mut self, function: Value<'m>, transitions: &mut Transitions<'m>) {
        if self.locals.is_empty() {
            return;
        }
        let mut placed = FxHashMap::<Value, Vec<(Value, FixedBitSet)>>::default();
        for block in function.blocks() {
            placed.insert(
                block,
                block.instructions().filter_map(|at| Some((at, self.alive_at(at)?))).collect(),
            );
        }
        let mut add = |at: Value<'m>, locals: &mut dyn Iterator<Item = usize>, is_start| {
            for local in locals {
                transitions.entry(at).or_default().push(Transition { local: self.locals[local].0, is_start });
            }
        };
        let order: FxHashMap<_, _> = function.blocks().zip(0..).collect();
        // What lives on along an edge. A jump back to where a block is entered starts that block anew.
        let kept_along = |source: Value<'m>, target: Value<'m>| {
            let mut kept = placed[&target].first()?.1.clone();
            for entry in target
                .predecessors()
                .filter(|entry| order[entry] < order[&target] && order[&target] <= order[&source])
            {
                placed[&entry].last().into_iter().for_each(|(_, alive)| kept &= alive);
            }
            Some(kept)
        };
        // The ends come before a plain jump and before a jump back, so that they are known on the edge of a loop.
        let ends_early = |block: Value<'m>| {
            let jump = block.terminator().filter(|jump| jump.is(Opcode::LLVMBr))?;
            let is_plain = jump.successors().count() == 1;
            let target = jump.successors().find(|target| is_plain || order[target] <= order[&block])?;
            Some((jump, kept_along(block, target)?))
        };
        let on_exit = |block: Value<'m>| {
            let last = &placed[&block].last()?.1;
            Some(ends_early(block).map_or_else(|| last.clone(), |(_, next)| last & &next))
        };
        for block in function.blocks() {
            let (Some((first, on_entry)), Some((_, last))) = (placed[&block].first(), placed[&block].last())
            else {
                continue;
            };
            let (mut before, mut pending, mut seen) =
                (Vec::new(), Vec::from_iter(block.predecessors()), vec![]);
            before.extend(pending.is_empty().then(FixedBitSet::new));
            while let Some(source) = pending.pop() {
                match on_exit(source) {
                    Some(alive) => before.push(alive),
                    None if seen.contains(&source) => {}
                    None => {
                        seen.push(source);
                        before.extend(source.predecessors().next().is_none().then(FixedBitSet::new));
                        pending.extend(source.predecessors());
                    }
                }
            }
            let may_live = |local: &usize| before.iter().any(|alive| alive.contains(*local));
            let must_live = |local: &usize| before.iter().all(|alive| alive.contains(*local));
            add(
                *first,
                &mut (0..self.locals.len()).filter(|local| may_live(local) && !on_entry.contains(*local)),
                false,
            );
            add(*first, &mut on_entry.ones().filter(|local| !must_live(local)), true);
            for [(_, earlier), (at, now)] in placed[&block].array_windows() {
                add(*at, &mut earlier.difference(now), false);
                add(*at, &mut now.difference(earlier), true);
            }
            if let Some((jump, next)) = ends_early(block) {
                add(jump, &mut last.difference(&next), false);
            }
        }
    }
}
