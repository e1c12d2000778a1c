//! Looks for runs of a flow that fail its open checks. No domain can prove such a check in that flow.
//!
//! A flow gives any value to what it does not model, so the program need not have such a run. The answer
//! only saves attempts: a wrong one could cost a proof, but never gives one.

mod constraints;
mod path;

#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use self::constraints::within;
use self::path::{Mark, Path};
use crate::budget::Budget;
use crate::ir::{BlockId, IdVec};
use crate::numeric::effort;
use crate::semantics::{Command, EdgeId, Flow};

/// The search for one check gives up an edge after so many dead ends behind it.
const MOST_DEAD_ENDS: u8 = 3;
/// So many paths to one check are tried.
const MOST_TRIALS: u8 = 6;
/// It takes no more edges than this many times those of the flow, and some more for the rounds of loops.
const MOVES_PER_EDGE: usize = 3;
const MOVES_IN_LOOPS: usize = 600;

struct Search<'a> {
    flow: &'a Flow,
    is_reached: &'a IdVec<BlockId, bool>,
    targets: Vec<BlockId>,
    budget: &'a Budget,
    failing: FixedBitSet,
    /// For each check, the paths on which it may still be tried.
    trials: Vec<u8>,
}

/// A block on the path.
struct Visit {
    entered_by: Option<EdgeId>,
    /// After its commands.
    mark: Mark,
    /// The most promising last.
    untried: SmallVec<[EdgeId; 2]>,
}

/// Those of the `open` checks for which a run was found within the budget.
pub fn find(
    flow: &Flow,
    is_reached: &IdVec<BlockId, bool>,
    open: &FixedBitSet,
    budget: &Budget,
) -> FixedBitSet {
    let mut search = Search {
        flow,
        is_reached,
        targets: flow.edge_targets(),
        budget,
        failing: FixedBitSet::with_capacity(flow.checks.len()),
        trials: (0..flow.checks.len()).map(|check| u8::from(open[check])).collect(),
    };
    for (block, node) in flow.nodes.iter_with_ids() {
        for command in &node.commands {
            if let &Command::Check(check) = command
                && open[check]
                && !search.failing[check]
                && budget.status().is_ok()
            {
                search.trials[check] = MOST_TRIALS;
                search.aim_at(check, block);
            }
        }
    }
    search.failing
}

impl Search<'_> {
    /// In edges, for the blocks that lead there.
    fn distances_to(&self, goal: BlockId) -> IdVec<BlockId, Option<u32>> {
        let mut distances = IdVec::filled(self.flow.nodes.len(), None);
        let mut pending = VecDeque::from([(goal, 0)]);
        while let Some((block, distance)) = pending.pop_front() {
            if self.is_reached[block] && distances[block].is_none() {
                distances[block] = Some(distance);
                let sources =
                    self.flow.nodes[block].incoming.iter().map(|&edge| self.flow.edges[edge].source);
                pending.extend(sources.map(|source| (source, distance + 1)));
            }
        }
        self.budget.charge(self.flow.nodes.len() / 8);
        distances
    }

    /// Depth first, and towards the block of the check.
    fn aim_at(&mut self, check: usize, goal: BlockId) {
        let (flow, distances) = (self.flow, self.distances_to(goal));
        let (mut path, mut visits) = (Path::new(&flow.types), Vec::<Visit>::new());
        let (mut dead_ends, mut next) = (vec![0; flow.edges.len()], None::<EdgeId>);
        for _ in 0..MOVES_PER_EDGE * flow.edges.len() + MOVES_IN_LOOPS {
            let block = next.map_or(BlockId::ENTRY, |edge| self.targets[edge]);
            let on_edge = next.iter().flat_map(|&edge| &flow.edges[edge].commands);
            let is_passed = self.run(on_edge.chain(&flow.nodes[block].commands), &mut path);
            if self.failing[check] || self.trials[check] == 0 || self.budget.spend(1).is_err() {
                return;
            }
            if is_passed {
                let distance = |edge: EdgeId| distances[self.targets[edge]];
                let mut untried = SmallVec::from_iter(
                    flow.nodes[block].outgoing.clone().filter(|&edge| distance(edge).is_some()),
                );
                untried.sort_by_key(|&edge| std::cmp::Reverse((dead_ends[edge], distance(edge))));
                visits.push(Visit { entered_by: next, mark: path.mark(), untried });
            }
            next = loop {
                let Some(visit) = visits.last_mut() else { return };
                match visit.untried.pop() {
                    Some(edge) if dead_ends[edge] < MOST_DEAD_ENDS => {
                        path.go_back(visit.mark);
                        break Some(edge);
                    }
                    Some(_) => {}
                    None => visits.pop().and_then(|left| left.entered_by).into_iter().for_each(|edge| {
                        dead_ends[edge] = MOST_DEAD_ENDS.min(dead_ends[edge] + 1);
                    }),
                }
            };
        }
    }

    /// Returns whether the path goes on.
    fn run<'c>(&mut self, mut commands: impl Iterator<Item = &'c Command>, path: &mut Path) -> bool {
        let budget = self.budget;
        commands.all(|command| {
            within(budget, || {
                effort::add(1);
                if let &Command::Check(check) = command
                    && self.trials[check] > 0
                    && !self.failing[check]
                {
                    self.trials[check] -= 1;
                    self.failing.set(check, path.can_have(&self.flow.checks[check].holds.negated(), budget));
                }
                path.run(command)
            })
        })
    }
}
