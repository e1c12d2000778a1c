//! Tells the open checks of a simulation from all others, since the domains for those are worth a budget of their own.

use rustc_hash::FxHashSet;

use super::fixpoint::Solution;
use crate::inlining;
use crate::ir::{BlockId, CheckKind, Function, Op};
use crate::numeric::{Dimension, Expr, Sort};
use crate::semantics::{Check, Command, Flow};

/// How many tests before a failed assertion are looked at.
const TESTS_OF_ASSERTION: usize = 8;
/// The commands are not in the order in which they run, so one pass does not follow every chain.
const ROUNDS_OF_MARKING: usize = 4;

/// What may be spent on an open check.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Prospect {
    /// It depends on a float that a loop carries.
    Feedback,
    /// It is an assertion, or in a function that makes its own inputs.
    Simulation,
}

impl Prospect {
    /// The operations that unrolling may add.
    pub fn room(self) -> usize {
        if self == Prospect::Simulation { inlining::MOST_UNROLLED } else { 3_000 }
    }
}

/// For each check of the flow, whether a float has a part in it.
pub fn depend_on_floats(flow: &Flow) -> Vec<bool> {
    depend_on(flow, flow.types.iter().map(|ty| ty.sort() != Sort::Integer).collect())
}

/// The same, for the floats that a loop computes from floats, and hands to its next round.
fn depend_on_feedback(flow: &Flow) -> Vec<bool> {
    let is_float = |dimension: &Dimension| flow.types[dimension.index()].sort() != Sort::Integer;
    let mut is_carried = vec![false; flow.types.len()];
    let carriers = FxHashSet::from_iter(flow.carriers.iter().copied().filter(is_float));
    for (_, node) in flow.nodes.iter_with_ids().filter(|(block, _)| flow.wto.innermost_loop[*block].is_some())
    {
        let on_edges = node.outgoing.clone().flat_map(|edge| &flow.edges[edge].commands);
        for (target, value) in node.commands.iter().chain(on_edges).filter_map(Command::assignment) {
            is_carried[target.index()] |= carriers.contains(target) && value.variables().iter().any(is_float);
        }
    }
    depend_on(flow, is_carried)
}

/// `is_source` has an entry for each dimension.
fn depend_on(flow: &Flow, mut is_source: Vec<bool>) -> Vec<bool> {
    let mut depends = vec![false; flow.checks.len()];
    if !is_source.contains(&true) {
        return depends;
    }
    let is_marked =
        |marks: &[bool], leaf: &Expr| leaf.as_variable().is_some_and(|variable| marks[variable.index()]);
    for (target, value) in
        (0..ROUNDS_OF_MARKING).flat_map(|_| flow.commands().filter_map(Command::assignment))
    {
        value.visit_leaves(&mut |leaf| is_source[target.index()] |= is_marked(&is_source, leaf));
    }
    for (block, node) in flow.nodes.iter_with_ids() {
        for command in &node.commands {
            let Command::Check(index) = *command else { continue };
            let mut visit = |leaf: &Expr| depends[index] |= is_marked(&is_source, leaf);
            flow.checks[index].visit_leaves(&mut visit);
            if flow.checks[index].is_failure_branch() {
                visit_tests_before(flow, block, &mut visit);
            }
        }
    }
    depends
}

fn visit_tests_before(flow: &Flow, block: BlockId, visit: &mut impl FnMut(&Expr)) {
    let (mut pending, mut fuel) = (flow.nodes[block].incoming.clone(), 0..TESTS_OF_ASSERTION);
    while let Some((edge, _)) = pending.pop().map(|edge| &flow.edges[edge]).zip(fuel.next()) {
        match edge.commands.first() {
            Some(Command::Assume(condition)) => condition.visit_leaves(visit),
            _ => pending.extend(&flow.nodes[edge.source].incoming),
        }
    }
}

/// `function` is the one that the flow is made of.
pub fn of_open_checks<'f>(
    function: &Function,
    flow: &'f Flow,
    solution: &Solution,
) -> Vec<(&'f Check, Prospect)> {
    if !flow.has_loop() || solution.outcomes.iter().all(|outcome| !outcome.may_fail) {
        return Vec::new();
    }
    let makes_inputs = function.operations().any(|(_, value)| value.op == Op::Input);
    let is_self_contained = makes_inputs || function.arguments.is_empty();
    let (on_floats, on_feedback) = (depend_on_floats(flow), depend_on_feedback(flow));
    let prospect = |index: usize| {
        let is_assertion = flow.checks[index].requirement.kind() == CheckKind::Assert;
        if is_assertion && is_self_contained || on_floats[index] && (is_assertion || makes_inputs) {
            Some(Prospect::Simulation)
        } else {
            on_feedback[index].then_some(Prospect::Feedback)
        }
    };
    let open = (0..flow.checks.len()).filter(|&index| solution.outcomes[index].may_fail);
    open.filter_map(|index| Some((&flow.checks[index], prospect(index)?))).collect()
}
