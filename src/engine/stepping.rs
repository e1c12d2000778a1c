//! Decides whether a loop has a known count, and so can be followed one step at a time.
//!
//! It has one while some test that leaves it compares two numbers that are known exactly, and that come
//! closer at a rate which ends the loop soon enough. Any answer is sound: the rest of the loop gets a fixpoint.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::domains::{Domain, State};
use crate::ir::{Aside, BlockId, Element};
use crate::limit::Limit;
use crate::semantics::{Command, EdgeId, Flow};

const MOST_STEPS: f64 = 20_000.0;
const MOST_STEPS_OF_SHORT_LOOP: f64 = 4_200.0;
/// A loop that only a fault can end is followed this far, to see whether the fault is certain.
const STEPS_OF_ENDLESS_LOOP: usize = 1_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Stepping {
    Never,
    Counted,
    /// The short ones among those, while the work allows it.
    Short,
    EndlessToo,
    /// The counted loops that read a signal, and those inside them.
    CountedThatRead,
    /// The same, and for a while the uncounted ones that read a signal.
    AnyThatRead,
}

pub struct SteppedLoop {
    pub exits: Vec<EdgeId>,
    is_endless: bool,
    pub is_short: bool,
}

fn reads_signal(flow: &Flow, element: &Element) -> bool {
    let is_read = |command: &Command| matches!(command, Command::Aside(_, Aside::Sample, _));
    let mut reads = false;
    element.visit_blocks(&mut |block| reads |= flow.nodes[block].commands.iter().any(is_read));
    reads
}

/// The loops without a side entry, by their heads.
pub fn steppable_loops(flow: &Flow, stepping: Stepping) -> FxHashMap<BlockId, SteppedLoop> {
    let (mut loops, mut pending) = (
        FxHashMap::default(),
        Vec::from_iter(flow.wto.elements.iter().filter(|element| match stepping {
            Stepping::CountedThatRead | Stepping::AnyThatRead => reads_signal(flow, element),
            _ => stepping != Stepping::Never,
        })),
    );
    let fails = |node: &crate::semantics::Node| {
        node.commands.iter().any(
            |command| matches!(command, Command::Check(check) if flow.checks[*check].is_failure_branch()),
        )
    };
    let to_faults: FxHashSet<EdgeId> = flow
        .nodes
        .iter()
        .filter(|node| !pending.is_empty() && fails(node))
        .flat_map(|node| node.incoming.iter().copied())
        .collect();
    while let Some(element) = pending.pop() {
        let Element::Loop { head, body, .. } = element else { continue };
        pending.extend(body);
        let mut members = Vec::new();
        element.visit_blocks(&mut |block| members.push(block));
        let leaving: FxHashSet<_> =
            members.iter().flat_map(|&block| flow.nodes[block].outgoing.clone()).collect();
        if members[1..]
            .iter()
            .flat_map(|&block| &flow.nodes[block].incoming)
            .all(|edge| leaving.contains(edge))
        {
            let staying: FxHashSet<_> =
                members.iter().flat_map(|&block| flow.nodes[block].incoming.iter().copied()).collect();
            let mut exits: Vec<_> = leaving.difference(&staying).copied().collect();
            exits.sort_unstable();
            let is_endless = stepping == Stepping::EndlessToo
                && exits.iter().all(|exit| to_faults.contains(exit))
                || stepping == Stepping::AnyThatRead && reads_signal(flow, element);
            loops.insert(*head, SteppedLoop { exits, is_endless, is_short: stepping == Stepping::Short });
        }
    }
    loops
}

/// How far apart the two sides of an edge's test are, if both are known exactly.
pub fn gap(commands: &[Command], state: &State) -> Option<f64> {
    let (Some(Command::Assume(condition)), mut gap) = (commands.first(), None) else { return None };
    condition.visit_comparisons(&mut |test| {
        let number = |side| Some(test.sort.number(state.evaluate(side).as_point()?));
        gap = gap.or_else(|| Some(number(&test.right)? - number(&test.left)?));
    });
    gap
}

impl SteppedLoop {
    /// How many more steps to expect, unless it is not followed further. The gaps of its exits are those of the last
    /// step, and of the one before unless that was the first.
    pub fn steps_left(
        &self,
        steps: usize,
        gaps: &[Option<f64>],
        earlier: Option<&[Option<f64>]>,
    ) -> Option<f64> {
        let left = if self.is_short { MOST_STEPS_OF_SHORT_LOOP } else { MOST_STEPS } - steps as f64;
        let needed =
            |(exit, gap): (usize, &Option<f64>)| match (*gap, earlier.and_then(|earlier| earlier[exit])) {
                (Some(gap), Some(earlier)) => {
                    let needed = gap / (earlier - gap);
                    Limit::LoopSteps.note_if(needed.is_finite() && needed > left);
                    (-1.0..=left).contains(&needed).then_some(needed)
                }
                (gap, _) => (gap.is_some() && earlier.is_none()).then_some(1.0),
            };
        if self.is_endless && steps < STEPS_OF_ENDLESS_LOOP {
            return Some(1.0);
        }
        gaps.iter().enumerate().filter(|_| left > 0.0).filter_map(needed).reduce(f64::min)
    }
}
