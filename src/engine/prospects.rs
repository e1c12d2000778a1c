//! Tells the open checks of a simulation from all others, since the domains for those are worth a budget of their own.

use super::fixpoint::Solution;
use crate::ir::{BlockId, CheckKind, Function, Op};
use crate::numeric::{Expr, Sort};
use crate::semantics::{Check, Command, Flow};

/// How many tests before a failed assertion are looked at.
const TESTS_OF_ASSERTION: usize = 8;

/// What may be spent on an open check.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Prospect {
    /// Floats decide it, and there is a loop.
    Feedback,
    /// The function makes its own inputs too, or the check is an assertion.
    Simulation,
}

/// For each check of the flow, whether a float has a part in it.
pub fn depend_on_floats(flow: &Flow) -> Vec<bool> {
    let mut from_float = Vec::from_iter(flow.types.iter().map(|ty| ty.sort() != Sort::Integer));
    let mut depends = vec![false; flow.checks.len()];
    if !from_float.contains(&true) {
        return depends;
    }
    let is_marked =
        |marks: &[bool], leaf: &Expr| leaf.as_variable().is_some_and(|variable| marks[variable.index()]);
    // A second round follows the integers that come around a loop.
    for (target, value) in (0..2).flat_map(|_| flow.commands().filter_map(Command::assignment)) {
        value.visit_leaves(&mut |leaf| from_float[target.index()] |= is_marked(&from_float, leaf));
    }
    for (block, node) in flow.nodes.iter_with_ids() {
        for command in &node.commands {
            let Command::Check(index) = *command else { continue };
            let mut visit = |leaf: &Expr| depends[index] |= is_marked(&from_float, leaf);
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
    let prospect = |(check, on_floats): (&'f Check, bool)| {
        let is_assertion = check.requirement.kind() == CheckKind::Assert;
        match on_floats {
            true if is_assertion || makes_inputs => Some((check, Prospect::Simulation)),
            true => Some((check, Prospect::Feedback)),
            false => (is_assertion && is_self_contained).then_some((check, Prospect::Simulation)),
        }
    };
    let checks = flow.checks.iter().zip(depend_on_floats(flow)).zip(&solution.outcomes);
    checks.filter(|(_, outcome)| outcome.may_fail).filter_map(|(check, _)| prospect(check)).collect()
}
