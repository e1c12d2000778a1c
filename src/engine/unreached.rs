//! What the entry of a whole program does not reach: functions, and the code behind a certain fault.

use rustc_hash::FxHashSet;

use super::Verdict;
use super::findings::{CheckKey, Findings};
use super::fixpoint::Solution;
use crate::ir::{BlockId, CheckKind, Function, FunctionId, Id, IdVec, Location, Origin};
use crate::semantics::{Command, Flow};
use crate::survey::Survey;

/// A check that fails whenever it is reached, in a function or in one of its inlined calls.
#[derive(Clone, Copy)]
pub struct Fault {
    pub kind: CheckKind,
    pub location: Option<Location>,
}

/// What control would come to after a fault, and does not come to in any other way.
pub struct Cut {
    fault: Fault,
    checks: Vec<(FunctionId, CheckKey)>,
    /// The observed calls in the function's own code.
    calls: Vec<Origin>,
}

/// Whether a solution has anything that a fault could have cut off.
pub fn has_dead_code(solution: &Solution) -> bool {
    solution.outcomes.iter().any(|outcome| outcome.verdict() == Verdict::Unreachable)
        || solution.arguments.iter().any(Option::is_none)
}

/// `function` is the expanded function `id`, of which the flow was made.
pub fn cuts(id: FunctionId, function: &Function, flow: &Flow, solution: &Solution) -> Vec<Cut> {
    let mut targets = vec![BlockId::ENTRY; flow.edges.len()];
    for (block, node) in flow.nodes.iter_with_ids() {
        node.incoming.iter().for_each(|&edge| targets[edge] = block);
    }
    let successors = |block: BlockId| flow.nodes[block].outgoing.clone().map(|edge| targets[edge]);
    let (mut cuts, mut seen) = (Vec::new(), FxHashSet::default());
    for (block, node) in flow.nodes.iter_with_ids() {
        let Some((position, index)) = last_fault(&node.commands, flow, solution) else { continue };
        let check = &flow.checks[index];
        // An assertion would go on from its test, and not from the branch that reports the failure.
        let mut pending = check.passes_in.clone();
        let mut commands = Vec::new();
        if !solution.is_left[block] {
            commands.extend(&node.commands[position + 1..]);
            pending.extend(successors(block));
        }
        while let Some(next) = pending.pop() {
            if !solution.is_reached[next] && seen.insert(next) {
                commands.extend(&flow.nodes[next].commands);
                pending.extend(successors(next));
            }
        }
        let fault = Fault { kind: check.requirement.kind(), location: check.location };
        let mut cut = Cut { fault, checks: Vec::new(), calls: Vec::new() };
        for command in commands {
            match *command {
                Command::Check(index) => {
                    let check = &flow.checks[index];
                    let call = check.context.index().checked_sub(1);
                    let owner = call.map_or(id, |call| function.inlined[call].callee);
                    cut.checks.push((owner, (check.origin, check.requirement.kind())));
                }
                Command::Observe(index) if flow.sites[index].context.index() == 0 => {
                    cut.calls.extend(flow.sites[index].origin)
                }
                _ => {}
            }
        }
        cuts.push(cut);
    }
    cuts
}

/// The position of its command, and the index of its check.
fn last_fault(commands: &[Command], flow: &Flow, solution: &Solution) -> Option<(usize, usize)> {
    commands.iter().enumerate().rev().find_map(|(position, command)| {
        let Command::Check(index) = *command else { return None };
        let is_fatal =
            solution.outcomes[index].verdict() == Verdict::Error && flow.checks[index].ends_execution();
        is_fatal.then_some((position, index))
    })
}

/// Marks the functions that are never called, and the checks that lie behind a fault.
pub fn mark(findings: &mut IdVec<FunctionId, Findings>, survey: &Survey) {
    let is_reached = reached_functions(findings, survey);
    let mut is_marked = is_reached.clone();
    for id in findings.ids() {
        findings[id].is_unreached = !is_reached[id];
        for Cut { fault, checks, calls } in std::mem::take(&mut findings[id].cuts) {
            for (owner, key) in checks {
                if let Some(check) = findings[owner].checks.get_mut(&key) {
                    check.behind.get_or_insert(fault);
                }
            }
            let calls = FxHashSet::from_iter(calls);
            let is_cut_off = |&callee: &FunctionId| {
                survey.nodes[callee]
                    .callers
                    .iter()
                    .any(|site| site.caller == id && calls.contains(&site.origin))
            };
            let mut pending = Vec::from_iter(survey.nodes[id].callees.iter().copied().filter(is_cut_off));
            while let Some(callee) = pending.pop() {
                if !std::mem::replace(&mut is_marked[callee], true) {
                    findings[callee]
                        .checks
                        .values_mut()
                        .for_each(|check| _ = check.behind.get_or_insert(fault));
                    pending.extend(&survey.nodes[callee].callees);
                }
            }
        }
    }
}

fn reached_functions(findings: &IdVec<FunctionId, Findings>, survey: &Survey) -> IdVec<FunctionId, bool> {
    let nodes = &survey.nodes;
    let mut callees = IdVec::filled(nodes.len(), Vec::new());
    for (id, node) in nodes.iter_with_ids() {
        // Only the calls of a function of interest are observed.
        for site in &node.callers {
            if !node.is_of_interest || findings[site.caller].may_make(site.origin) {
                callees[site.caller].push(id);
            }
        }
    }
    let mut is_reached = IdVec::filled(nodes.len(), false);
    let mut pending =
        Vec::from_iter(nodes.ids().filter(|&id| nodes[id].is_reachable && !nodes[id].is_closed));
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_reached[id], true) {
            pending.extend(&callees[id]);
        }
    }
    is_reached
}
