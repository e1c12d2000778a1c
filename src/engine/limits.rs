//! Decides which of the limits that were reached may have cost a function a proof.
//!
//! A closed function gets its arguments from its callers, and its checks can be proved in their copies
//! of it. So their limits count for it, except along the calls in which its open checks are proved.

use super::findings::{Findings, Path};
use super::{Options, Status};
use crate::budget::Exhausted;
use crate::ir::{FunctionId, IdVec};
use crate::limit::{Limit, LimitSet};
use crate::module_facts::ModuleFacts;

/// Past so many chains of calls to one function, the limits of all further callers count.
const MOST_CHAINS: u32 = 2_000;
pub const CALLER: &str = "the analysis of a caller";

/// The limits that the analyses of one function reached.
#[derive(Default)]
pub struct Reached {
    /// In the first pass, which gives callees their arguments.
    pub first: LimitSet,
    pub later: LimitSet,
    /// In the stronger domains of `auto`, which are tried only for the checks in the flow.
    pub ladder: LimitSet,
    /// In following calls, by the pass that follows the most.
    pub calls: LimitSet,
    /// In combining the verdicts of its copies.
    pub contexts: LimitSet,
}

impl Reached {
    pub fn add_pass(&mut self, pass: Reached, follows_more: bool) {
        self.later.extend(pass.first);
        self.ladder.extend(pass.ladder);
        if follows_more {
            self.calls = pass.calls;
        }
    }

    /// Those that matter to a check in the function's flow, or with `is_in_flow` false to one that a
    /// limit may have kept out of it.
    fn for_check(&self, is_in_flow: bool) -> LimitSet {
        let mut limits = &(&self.first | &self.later) | &self.calls;
        if is_in_flow {
            limits.extend(&self.ladder);
        }
        limits
    }
}

/// Fills in the `limits` of each function with an open check, and degrades it if they depend on the machine.
pub fn assign(findings: &mut IdVec<FunctionId, Findings>, facts: &ModuleFacts, options: &Options) {
    let above = limits_above(findings, facts);
    for id in findings.ids() {
        if findings[id].status == Status::Failed || !findings[id].has_alarm() {
            continue;
        }
        let depth = options.inline_depth as usize;
        let mut search = LimitSearch { findings, facts, above: &above, depth, callee: id, fuel: MOST_CHAINS };
        let of_callers = search.over_callers(id, &Path::new()).unwrap_or_default();
        let function = &mut findings[id];
        let own = &function.reached.for_check(true) | &function.reached.contexts;
        if function.status == Status::Complete {
            function.reason = reason(&own, "an attempt at its open checks").or(reason(&of_callers, CALLER));
            if function.reason.is_some() {
                function.status = Status::Degraded;
            }
        }
        function.limits = &own | &of_callers;
    }
}

/// Why a function is degraded, if `subject` ran out of time or memory.
pub fn reason(limits: &LimitSet, subject: &str) -> Option<String> {
    let cause =
        [Exhausted::Time, Exhausted::Memory].into_iter().find(|cause| limits.contains(&cause.limit()))?;
    Some(format!("{subject} exceeded {cause}"))
}

/// For each function, the limits that may have widened the arguments that it starts from.
fn limits_above(findings: &IdVec<FunctionId, Findings>, facts: &ModuleFacts) -> IdVec<FunctionId, LimitSet> {
    let mut above = IdVec::filled(findings.len(), LimitSet::new());
    for &id in facts.order.iter().filter(|&&id| facts.nodes[id].takes_arguments) {
        for site in facts.nodes[id].callers.iter().filter(|site| findings[site.caller].may_make(site.origin))
        {
            let of_caller = &findings[site.caller].reached.first | &above[site.caller];
            above[id].extend(of_caller);
        }
    }
    above
}

struct LimitSearch<'a> {
    findings: &'a IdVec<FunctionId, Findings>,
    facts: &'a ModuleFacts,
    above: &'a IdVec<FunctionId, LimitSet>,
    depth: usize,
    callee: FunctionId,
    fuel: u32,
}

impl LimitSearch<'_> {
    /// The limits of the callers of `function`, for the calls that go on along `path`. `None` if the
    /// open checks are proved in all of those.
    fn over_callers(&mut self, function: FunctionId, path: &Path) -> Option<LimitSet> {
        let node = &self.facts.nodes[function];
        if !node.is_closed {
            return Some(LimitSet::new());
        }
        // No caller has a copy this deep.
        if path.len() >= self.depth {
            return Some(&self.above[function] | &LimitSet::from([Limit::InlineDepth]));
        }
        let mut limits = None::<LimitSet>;
        for site in node.callers.iter().filter(|site| self.findings[site.caller].may_make(site.origin)) {
            let longer = [site.origin].into_iter().chain(path.iter().copied()).collect();
            if let Some(more) = self.along(site.caller, longer) {
                limits.get_or_insert_default().extend(more);
            }
        }
        limits
    }

    /// The same, with the limits of `function` itself.
    fn along(&mut self, function: FunctionId, path: Path) -> Option<LimitSet> {
        let (host, own_checks) = (&self.findings[function], &self.findings[self.callee].checks);
        let copy = host.inlined.get(&(path.clone(), self.callee));
        if let Some(copy) = copy {
            let is_open = |key| own_checks.get(key).is_some_and(|own| own.outcome.may_fail);
            if !copy.checks.iter().any(|(key, check)| check.outcome.may_fail && is_open(key)) {
                return None;
            }
        }
        self.fuel = self.fuel.saturating_sub(1);
        let outer =
            if self.fuel == 0 { self.above[function].clone() } else { self.over_callers(function, &path)? };
        Some(&outer | &host.reached.for_check(copy.is_some()))
    }
}
