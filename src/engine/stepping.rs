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
const MOST_STEPS_OF_BRIEF_LOOP: f64 = 130.0;
/// A loop that only a fault can end is followed this far, to see whether the fault is certain.
const STEPS_OF_ENDLESS_LOOP: usize = 1_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Stepping {
    Never,
    Counted,
    /// Those, while the work allows it.
    Affordable,
    /// The short ones among those, while the work allows it.
    Short,
    /// Only those as short as a walk over the state of a filter.
    Brief,
    EndlessToo,
    /// The counted ones, and so many steps of each outermost loop.
    Traced(usize),
    /// The counted loops that read a signal, and those inside them.
    CountedThatRead,
    /// The same, and for a while the uncounted ones that read a signal.
    AnyThatRead,
}

pub struct SteppedLoop {
    pub exits: Vec<EdgeId>,
    /// The exits to a failed assertion that nothing follows, with its block.
    pub failures: Vec<(EdgeId, BlockId)>,
    /// It is followed so far, whether it has a count or not.
    least_steps: usize,
    most_steps: f64,
    pub may_give_up: bool,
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
    let to_faults: FxHashMap<EdgeId, BlockId> = flow
        .nodes
        .iter_with_ids()
        .filter(|(_, node)| !pending.is_empty() && fails(node))
        .flat_map(|(block, node)| node.incoming.iter().map(move |&edge| (edge, block)))
        .collect();
    let most_steps = match stepping {
        Stepping::Short => MOST_STEPS_OF_SHORT_LOOP,
        Stepping::Brief => MOST_STEPS_OF_BRIEF_LOOP,
        _ => MOST_STEPS,
    };
    let may_give_up = matches!(stepping, Stepping::Affordable | Stepping::Short | Stepping::Brief);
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
            let least_steps = match stepping {
                Stepping::EndlessToo if exits.iter().all(|exit| to_faults.contains_key(exit)) => {
                    STEPS_OF_ENDLESS_LOOP
                }
                Stepping::AnyThatRead if reads_signal(flow, element) => STEPS_OF_ENDLESS_LOOP,
                Stepping::Traced(steps)
                    if flow.wto.elements.iter().any(|outer| std::ptr::eq(outer, element)) =>
                {
                    steps
                }
                _ => 0,
            };
            let failures = exits.iter().filter_map(|&exit| Some((exit, *to_faults.get(&exit)?)));
            let failures = failures.filter(|&(_, block)| flow.nodes[block].outgoing.is_empty()).collect();
            loops.insert(*head, SteppedLoop { exits, failures, least_steps, most_steps, may_give_up });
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
        let left = self.most_steps - steps as f64;
        let needed =
            |(exit, gap): (usize, &Option<f64>)| match (*gap, earlier.and_then(|earlier| earlier[exit])) {
                (Some(gap), Some(earlier)) => {
                    let needed = gap / (earlier - gap);
                    Limit::LoopSteps.note_if(
                        needed.is_finite() && needed > left && self.most_steps > MOST_STEPS_OF_BRIEF_LOOP,
                    );
                    (-1.0..=left).contains(&needed).then_some(needed)
                }
                (gap, _) => (gap.is_some() && earlier.is_none()).then_some(1.0),
            };
        if steps < self.least_steps {
            return Some(1.0);
        }
        gaps.iter().enumerate().filter(|_| left > 0.0).filter_map(needed).reduce(f64::min)
    }
}
