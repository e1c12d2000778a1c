//! One analysis of a function, which gives findings whatever goes wrong.

use std::time::Instant;

use super::arguments::Start;
use super::findings::{Checks, Finding, Findings, InlinedChecks, OpenChecks};
use super::fixpoint::{Solution, Stop};
use super::ladder::Climb;
use super::limits::Reached;
use super::prepare;
use super::unreached::{self, Cut};
use super::verdict::Outcome;
use super::{LoopResult, Options, Status, StringResult, Verdict, attempts, invariant};
use crate::budget::Budget;
use crate::inlining::Reach;
use crate::ir::{Cfg, CheckKinds, ContextId, Function, FunctionId, Id};
use crate::semantics::{self, Check, Command, Flow};
use crate::strings::Step;
use crate::survey::{CallSite, Survey, Unprepared};
use crate::{limit, panics};

/// Sees each solution, while its states still exist.
pub type Observer<'a> = &'a mut dyn FnMut(FunctionId, &Flow, &Solution);

pub struct Task<'a> {
    pub survey: &'a Survey,
    pub options: &'a Options,
    pub id: FunctionId,
    pub start: Start,
    pub reach: Reach<'a>,
    /// The analysis is worth making only if it follows this many calls.
    pub least_followed: usize,
    /// The steps that earlier analyses of the function took.
    pub spent: u64,
    /// The checks to try stronger domains for, by their function.
    pub open: Option<&'a OpenChecks>,
}

fn add(checks: &mut Checks, check: &Check, outcome: Outcome) {
    let finding = Finding {
        requirement: check.requirement,
        location: check.location,
        outcome,
        calls: Vec::new(),
        behind: None,
    };
    match checks.entry((check.origin, check.requirement.kind())) {
        indexmap::map::Entry::Occupied(mut known) => known.get_mut().join(finding),
        indexmap::map::Entry::Vacant(place) => _ = place.insert(finding),
    }
}

impl Task<'_> {
    /// With a `refusal` the function is not analysed, and fails for that reason.
    pub fn run(&self, refusal: Option<String>, observe: Observer) -> (Option<Findings>, Reached) {
        let mut reached = Reached::default();
        let (findings, first) = limit::collect(|| self.findings(refusal, &mut reached, observe));
        (findings, Reached { first, ..reached })
    }

    fn findings(
        &self,
        refusal: Option<String>,
        reached: &mut Reached,
        observe: Observer,
    ) -> Option<Findings> {
        let (started, mut findings) = (Instant::now(), Findings::default());
        let outcome = match &self.survey.unprepared[self.id] {
            _ if let Some(reason) = refusal => Err(reason),
            None => panics::catch(|| self.attempt(&mut findings, reached, observe)),
            Some(Unprepared::Exhausted(limit)) => Ok(Err(Stop::Exhausted(*limit))),
            Some(Unprepared::Panicked(panic)) => Err(panic.clone()),
        };
        match outcome {
            Ok(Ok(is_done)) => is_done.then_some(())?,
            Ok(Err(Stop::Exhausted(cause))) => {
                cause.limit().note();
                findings.status = Status::Degraded;
                findings.reason = Some(format!("it exceeded {cause}, so only constants were considered"));
                self.list_without_analysis(&mut findings, Outcome::without_state);
            }
            Ok(Err(fault)) => self.fail(&mut findings, &fault.to_string()),
            Err(panic) => self.fail(&mut findings, &panic),
        }
        findings.cost.seconds = started.elapsed().as_secs_f64();
        Some(findings)
    }

    fn attempt(
        &self,
        findings: &mut Findings,
        reached: &mut Reached,
        observe: Observer,
    ) -> Result<bool, Stop> {
        let Task { survey, options, id, .. } = *self;
        let budget = Budget::new(attempts::cheap_limits(options));
        let expanded;
        (expanded, reached.calls) =
            limit::collect(|| prepare::expanded(survey, id, &self.start, self.reach, &budget));
        let mut function = expanded?;
        if function.inlined.len() < self.least_followed {
            return Ok(false);
        }
        let flow = prepare::flow_of(&mut function, survey, id, options, &budget)?;
        let (mut solution, fallback) = attempts::solve(&flow, options, &mut findings.cost)?;
        let mut observe = |flow: &Flow, solution: &Solution| {
            observe(id, flow, solution);
            if survey.entry.is_some() {
                findings.cuts.extend(unreached::cuts(id, &function, flow, solution));
            }
        };
        observe(&flow, &solution);
        let mut unchecked_cuts = self.unchecked_cuts(&function, &solution);
        let mut has_news = true;
        if let Some(open) = self.open {
            let is_wanted = &|check: &Check| {
                let callee = check.context.index().checked_sub(1).map(|call| function.inlined[call].callee);
                let owner =
                    callee.map_or(Some(id), |callee| survey.nodes[callee].is_closed.then_some(callee));
                owner.is_some_and(|owner| open.contains(&(owner, (check.origin, check.requirement.kind()))))
            };
            let climb = Climb {
                flow: &flow,
                options,
                is_wanted,
                spent: self.spent,
                is_entry: survey.entry == Some(id),
                follows_many_calls: self.least_followed > 0,
            };
            let climbed;
            (climbed, reached.ladder) =
                limit::collect(|| climb.run(&mut solution, &mut findings.cost, &mut observe));
            has_news = climbed?;
        }
        findings.cuts.append(&mut unchecked_cuts);
        let heads = flow.loops.iter().filter(|_| has_news);
        let states = heads.filter_map(|head| Some((head, solution.invariants[head.block].as_ref()?)));
        let describe = |(head, state)| LoopResult {
            formula: options.keeps_formulas.then(|| invariant::name(head, state)).flatten(),
            ..invariant::describe(head, state, options.longest_invariant)
        };
        findings.loops = states.map(describe).collect();
        let shown = |command: &Command| {
            let Command::Strings(site, step) = command else { return None };
            let Step::Show { callee, position, .. } = &**step else { return None };
            let (callee, pattern) = (callee.clone(), solution.strings.get(site)?.to_string());
            Some((
                flow.sites[*site].location,
                StringResult { callee, argument: *position, file: String::new(), line: None, pattern },
            ))
        };
        findings.strings = flow.commands().filter_map(shown).collect();
        findings.passed = Some(
            flow.sites
                .iter()
                .zip(solution.arguments)
                .filter_map(|(call, passed)| call.origin.zip(passed))
                .collect(),
        );
        self.sort_checks(findings, &function, flow.checks.iter().zip(solution.outcomes));
        findings.status = if fallback.is_some() { Status::Degraded } else { Status::Complete };
        findings.cost.iterations += solution.iterations;
        (findings.reason, findings.variables, findings.followed_calls) =
            (fallback, flow.types.len(), function.inlined.len());
        Ok(true)
    }

    /// A fault ends its path even if its kind is not checked. To find those, a whole program's function
    /// with dead code is solved once more, with every check. No verdict depends on that.
    fn unchecked_cuts(&self, function: &Function, solution: &Solution) -> Vec<Cut> {
        let (options, kinds) = (self.options, self.options.checks.with(CheckKinds::all()));
        let is_useful = self.survey.entry.is_some()
            && kinds != options.checks
            && matches!(self.start, Start::With(_))
            && unreached::has_dead_code(solution);
        if !is_useful {
            return Vec::new();
        }
        let search = || -> Result<_, Stop> {
            let budget = Budget::new(attempts::cheap_limits(options));
            let mut flow = semantics::flow_of(function, &function.shallow_cfg()?, kinds, &budget)?;
            prepare::prepare(&mut flow, &options.partitions, options);
            let (solution, _) = attempts::solve(&flow, options, &mut Default::default())?;
            Ok(unreached::cuts(self.id, function, &flow, &solution))
        };
        limit::collect(search).0.unwrap_or_default()
    }

    /// Of a function with unknown callers, only a certain failure in a copy adds anything.
    fn sort_checks<'c>(
        &self,
        findings: &mut Findings,
        function: &Function,
        checks: impl Iterator<Item = (&'c Check, Outcome)>,
    ) {
        let mut copies: Vec<(FunctionId, InlinedChecks)> = Vec::new();
        for call in &function.inlined {
            let outer = call
                .caller
                .index()
                .checked_sub(1)
                .map(|outer| (copies[outer].0, copies[outer].1.calls.clone()));
            let (caller, mut calls) = outer.unwrap_or((self.id, Vec::new()));
            calls.push(CallSite { caller, origin: call.origin, location: call.location });
            copies.push((call.callee, InlinedChecks { calls, checks: Checks::default() }));
        }
        for (check, outcome) in checks {
            if check.context == ContextId::ROOT {
                add(&mut findings.checks, check, outcome);
            } else if outcome.verdict() != Verdict::Unreachable || outcome.rung > 0 {
                add(&mut copies[check.context.index() - 1].1.checks, check, outcome);
            }
        }
        for (callee, mut copy) in copies {
            let is_closed = self.survey.nodes[callee].is_closed;
            copy.checks.retain(|_, check| is_closed || check.verdict() == Verdict::Error);
            if is_closed || !copy.checks.is_empty() {
                findings.inlined.insert((copy.calls.iter().map(|call| call.origin).collect(), callee), copy);
            }
        }
    }

    fn fail(&self, findings: &mut Findings, fault: &str) {
        (findings.status, findings.reason) = (Status::Failed, Some(format!("a fault in ira-rs: {fault}")));
        let unproved = |_: &Check| Outcome {
            may_pass: true,
            may_fail: true,
            evidence: "the analysis failed".to_owned(),
            ..Outcome::default()
        };
        // If even the list cannot be made, the status still tells that nothing was proved.
        if panics::catch(|| self.list_without_analysis(findings, unproved)).is_err() {
            (findings.loops, findings.checks) = Default::default();
        }
    }

    fn list_without_analysis(&self, findings: &mut Findings, outcome: impl Fn(&Check) -> Outcome) {
        (findings.checks, findings.inlined, findings.passed) = Default::default();
        let function = &self.survey.module.functions[self.id];
        let cfg = Cfg::of(function);
        let heads = cfg.order.iter().filter(|&&block| cfg.is_loop_head(block));
        findings.loops =
            heads.map(|&head| LoopResult::without_invariant(head, function.loop_line(&cfg, head))).collect();
        semantics::checks_of(function, self.options.checks)
            .iter()
            .for_each(|check| add(&mut findings.checks, check, outcome(check)));
    }
}
