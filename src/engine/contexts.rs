//! Sharpens the verdicts of a function by those of its copies in its callers.
//!
//! If all callers of a function are known, its executions are those of its calls. So a result for it
//! can be met with the join of the results for its calls, and the same holds one caller further up.

use super::findings::{CheckKey, Checks, Finding, Findings, Path};
use super::verdict::Outcome;
use super::{Status, Verdict};
use crate::ir::{FunctionId, IdVec};
use crate::limit::{self, Limit};
use crate::module_facts::ModuleFacts;

/// The chains of calls that are looked at for one function. There can be exponentially many.
const MOST_CHAINS: u32 = 2_000;
pub const LONGEST_CHAIN: usize = 64;

struct ProofSearch<'a> {
    findings: &'a IdVec<FunctionId, Findings>,
    facts: &'a ModuleFacts,
    callee: FunctionId,
    /// Its open checks, as if nothing reached them.
    unreached: Vec<(CheckKey, Finding)>,
    fuel: u32,
}

pub fn sharpen(findings: &mut IdVec<FunctionId, Findings>, facts: &ModuleFacts) {
    for callee in findings.ids() {
        if findings[callee].status == Status::Failed || !findings[callee].has_alarm() {
            continue;
        }
        let open = findings[callee].checks.iter().filter(|(_, check)| check.outcome.may_fail);
        let unreached = open
            .map(|(key, check)| (*key, Finding { outcome: Outcome::default(), ..check.clone() }))
            .collect();
        let mut search = ProofSearch { findings, facts, callee, unreached, fuel: MOST_CHAINS };
        let (by_calls, limits) = limit::collect(|| search.over_callers(callee, &Path::new()));
        let keys = search.unreached;
        findings[callee].reached.contexts = limits;
        keys.into_iter()
            .zip(by_calls.into_iter().flatten())
            .for_each(|((key, _), better)| findings[callee].checks[&key].meet(better));
    }
}

/// Where the verdict cannot be better, a call in which the check certainly fails still explains it.
pub fn explain(findings: &mut IdVec<FunctionId, Findings>) {
    for caller in findings.ids() {
        for ((_, callee), copy) in std::mem::take(&mut findings[caller].inlined) {
            for (key, failure) in
                copy.checks.into_iter().filter(|(_, check)| check.verdict() == Verdict::Error)
            {
                let Some(check) = findings[callee]
                    .checks
                    .get_mut(&key)
                    .filter(|check| check.outcome.may_fail && check.calls.is_empty())
                else {
                    continue;
                };
                *check = Finding {
                    outcome: Outcome { may_pass: check.outcome.may_pass, ..failure.outcome },
                    calls: copy.calls.clone(),
                    ..failure
                };
            }
        }
    }
}

impl ProofSearch<'_> {
    /// The results for the executions that come along `path` from `function`, as its callers see them.
    fn over_callers(&mut self, function: FunctionId, path: &Path) -> Option<Vec<Finding>> {
        let node = &self.facts.nodes[function];
        Limit::CallChains.note_if(node.is_closed && path.len() >= LONGEST_CHAIN);
        (node.is_closed && path.len() < LONGEST_CHAIN).then_some(())?;
        let mut union: Vec<_> = self.unreached.iter().map(|(_, check)| check.clone()).collect();
        for site in &node.callers {
            if self.findings[site.caller].passed.as_ref()?.contains_key(&site.origin) {
                let longer = [site.origin].into_iter().chain(path.iter().copied()).collect();
                union
                    .iter_mut()
                    .zip(self.along(site.caller, longer)?)
                    .for_each(|(known, more)| known.join(more));
            }
        }
        Some(union)
    }

    /// The same, as `function` or its callers see them.
    fn along(&mut self, function: FunctionId, path: Path) -> Option<Vec<Finding>> {
        self.fuel = self.fuel.saturating_sub(1);
        Limit::CallChains.note_if(self.fuel == 0);
        let seen_in = |checks: &Checks, calls: Option<&Vec<_>>| {
            let found = |key| {
                checks
                    .get(key)
                    .map(|check| Finding { calls: calls.unwrap_or(&check.calls).clone(), ..check.clone() })
            };
            Vec::from_iter(
                self.unreached.iter().map(|(key, unreached)| found(key).unwrap_or_else(|| unreached.clone())),
            )
        };
        let host = &self.findings[function];
        let copied = host
            .inlined
            .get(&(path.clone(), self.callee))
            .map(|copy| seen_in(&copy.checks, Some(&copy.calls)));
        let own = both(host.beneath.get(&self.callee).map(|checks| seen_in(checks, None)), copied);
        let is_settled = own.as_ref().is_some_and(|own| own.iter().all(|check| !check.outcome.may_fail));
        both(own, (!is_settled && self.fuel > 0).then(|| self.over_callers(function, &path)).flatten())
    }
}

/// Two results for the same executions.
fn both(first: Option<Vec<Finding>>, second: Option<Vec<Finding>>) -> Option<Vec<Finding>> {
    match (first, second) {
        (Some(mut first), Some(second)) => {
            first.iter_mut().zip(second).for_each(|(first, second)| first.meet(second));
            Some(first)
        }
        (first, second) => first.or(second),
    }
}
