//! What the entry of a whole program does not reach: functions, and the code behind a certain fault.

use rustc_hash::FxHashSet;

use super::Verdict;
use super::findings::{CheckKey, Findings};
use super::fixpoint::Solution;
use crate::ir::{BlockId, CheckKind, Function, FunctionId, Id, IdVec, Location, Origin};
use crate::module_facts::ModuleFacts;
use crate::semantics::{Command, Flow};

/// A check that fails whenever it is reached, in a function or in one of its inlined calls.
#[derive(Clone, Copy)]
pub struct Fault {
    pub kind: CheckKind,
    pub location: Option<Location>,
}

/// A call that is followed and never returns.
pub struct DeadCall {
    /// Its boundary.
    pub step: u32,
    pub callee: FunctionId,
}

#[derive(Clone, Copy)]
enum CutBy {
    Fault(Fault),
    /// Perhaps a fault in it, or in a function that it calls.
    Callee(FunctionId),
}

/// What control would come to after a fault, and does not come to in any other way.
pub struct Cut {
    cause: CutBy,
    checks: Vec<(FunctionId, CheckKey)>,
    /// The observed calls in the function's own code.
    calls: Vec<Origin>,
}

/// Whether a solution has anything that a fault could have cut off.
pub fn has_dead_code(flow: &Flow, solution: &Solution) -> bool {
    let is_dead =
        |command: &Command| matches!(*command, Command::Observe(site) if solution.arguments[site].is_none());
    solution.outcomes.iter().any(|outcome| outcome.verdict() == Verdict::Unreachable)
        || flow.commands().any(is_dead)
}

/// `function` is the expanded function `id`, of which the flow was made.
pub fn cuts(
    id: FunctionId,
    function: &Function,
    flow: &Flow,
    solution: &Solution,
    dead_calls: &[DeadCall],
) -> Vec<Cut> {
    let targets = flow.edge_targets();
    let successors = |block: BlockId| flow.nodes[block].outgoing.clone().map(|edge| targets[edge]);
    let (mut cuts, mut seen) = (Vec::new(), FxHashSet::default());
    for (block, node) in flow.nodes.iter_with_ids() {
        let Some((position, cause, mut pending)) = last_cut(&node.commands, flow, solution, dead_calls)
        else {
            continue;
        };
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
        let mut cut = Cut { cause, checks: Vec::new(), calls: Vec::new() };
        for command in commands {
            match *command {
                Command::Check(index) => {
                    let check = &flow.checks[index];
                    let call = check.context.index().checked_sub(1);
                    let owner = call.map_or(id, |call| function.inlined[call].callee);
                    cut.checks.push((owner, (check.origin, check.requirement.kind())));
                }
                Command::Observe(index) | Command::Boundary(index, _)
                    if flow.sites[index].context.index() == 0 =>
                {
                    cut.calls.extend(flow.sites[index].origin)
                }
                _ => {}
            }
        }
        cuts.push(cut);
    }
    cuts
}

/// The position of its command, its cause, and the blocks that would follow apart from the rest of this one.
fn last_cut(
    commands: &[Command],
    flow: &Flow,
    solution: &Solution,
    dead_calls: &[DeadCall],
) -> Option<(usize, CutBy, Vec<BlockId>)> {
    commands.iter().enumerate().rev().find_map(|(position, command)| match *command {
        Command::Check(index) => {
            let check = &flow.checks[index];
            let fault = Fault { kind: check.requirement.kind(), location: check.location };
            let is_fatal = solution.outcomes[index].verdict() == Verdict::Error && check.ends_execution();
            // An assertion would go on from its test, and not from the branch that reports the failure.
            is_fatal.then(|| (position, CutBy::Fault(fault), check.passes_in.clone()))
        }
        Command::Boundary(_, step) => dead_calls
            .iter()
            .find(|call| call.step == step)
            .map(|call| (position, CutBy::Callee(call.callee), Vec::new())),
        _ => None,
    })
}

/// A fault that may be what keeps the function from returning.
fn fault_in(
    function: FunctionId,
    causes: &IdVec<FunctionId, Vec<CutBy>>,
    facts: &ModuleFacts,
) -> Option<Fault> {
    let (mut pending, mut seen) = (vec![function], FxHashSet::default());
    while let Some(function) = pending.pop() {
        for cause in causes[function].iter().filter(|_| facts.may_return(function)) {
            match *cause {
                CutBy::Fault(fault) => return Some(fault),
                CutBy::Callee(callee) => pending.extend(seen.insert(callee).then_some(callee)),
            }
        }
    }
    None
}

/// Marks the functions that are never called, and the checks that lie behind a fault.
pub fn mark(findings: &mut IdVec<FunctionId, Findings>, facts: &ModuleFacts) {
    let is_reached = reached_functions(findings, facts);
    let causes = findings.iter().map(|found| found.cuts.iter().map(|cut| cut.cause).collect()).collect();
    let mut is_marked = is_reached.clone();
    for id in findings.ids() {
        findings[id].is_unreached = !is_reached[id];
        for Cut { cause, checks, calls } in std::mem::take(&mut findings[id].cuts) {
            let fault = match cause {
                CutBy::Fault(fault) => fault,
                CutBy::Callee(callee) if let Some(fault) = fault_in(callee, &causes, facts) => fault,
                CutBy::Callee(_) => continue,
            };
            for (owner, key) in checks {
                if let Some(check) = findings[owner].checks.get_mut(&key) {
                    check.behind.get_or_insert(fault);
                }
            }
            let calls = FxHashSet::from_iter(calls);
            let is_cut_off = |&callee: &FunctionId| {
                facts.nodes[callee]
                    .callers
                    .iter()
                    .any(|site| site.caller == id && calls.contains(&site.origin))
            };
            let mut pending = Vec::from_iter(facts.nodes[id].callees.iter().copied().filter(is_cut_off));
            while let Some(callee) = pending.pop() {
                if !std::mem::replace(&mut is_marked[callee], true) {
                    findings[callee]
                        .checks
                        .values_mut()
                        .for_each(|check| _ = check.behind.get_or_insert(fault));
                    pending.extend(&facts.nodes[callee].callees);
                }
            }
        }
    }
}

fn reached_functions(findings: &IdVec<FunctionId, Findings>, facts: &ModuleFacts) -> IdVec<FunctionId, bool> {
    let nodes = &facts.nodes;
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
        if !findings[id].is_unreached && !std::mem::replace(&mut is_reached[id], true) {
            pending.extend(&callees[id]);
        }
    }
    is_reached
}
