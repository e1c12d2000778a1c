//! Solves a flow, climbs where that is asked for, and reads the findings off the solution.

use std::time::Instant;

use super::attempts::{Attempts, Cost};
use super::findings::{Checks, Findings, InlinedChecks, OpenChecks, add_check};
use super::fixpoint::{Calls, Solution, Stop};
use super::ladder::{Climb, Ladder};
use super::unreached::{self, DeadCall};
use super::verdict::Outcome;
use super::{
    LoopResult, Options, Status, Verdict, attempts, case_plans, companions, hopes, invariant, prospects,
};
use crate::ir::{ContextId, Function, FunctionId, Id};
use crate::limit;
use crate::module_facts::{CallSite, ModuleFacts};
use crate::semantics::{Check, Flow};

/// Sees each solution that holds for all executions of a function, while its states still exist.
pub type Observer<'a> = &'a mut (dyn FnMut(FunctionId, &Flow, &Solution) + 'a);

#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub facts: &'a ModuleFacts,
    pub options: &'a Options,
    pub id: FunctionId,
    /// The steps that earlier analyses of the function took.
    pub spent: u64,
    /// The checks to try stronger domains for, by their function.
    pub open: Option<&'a OpenChecks>,
    pub ladder: Ladder,
    pub weight_of_assertions: u64,
    /// The flow is large with copies or with cells, so a stronger domain rarely adds a proof for its cost.
    pub follows_many_calls: bool,
    pub describes_loops: bool,
    pub dead_calls: &'a [DeadCall],
}

impl Reading<'_> {
    /// `function` is the one that the flow is made of.
    pub fn findings(
        &self,
        function: &Function,
        flow: &Flow,
        mut calls: Option<&mut dyn Calls>,
        mut observe: Option<Observer>,
    ) -> Result<Findings, Stop> {
        let (Reading { facts, options, id, .. }, mut findings) = (*self, Findings::default());
        let started = Instant::now();
        let (mut solution, fallback) =
            attempts::solve(flow, options, &mut findings.cost, attempts::again(&mut calls))?;
        let mut observe = |flow: &Flow, solution: &Solution| {
            observe.iter_mut().for_each(|observe| observe(id, flow, solution));
            if facts.entry.is_some() {
                findings.cuts.extend(unreached::cuts(id, function, flow, solution, self.dead_calls));
            }
        };
        observe(flow, &solution);
        findings.has_dead_code = unreached::has_dead_code(flow, &solution);
        let mut has_news = true;
        let key_of = |check: &Check| {
            let callee = check.context.index().checked_sub(1).map(|call| function.inlined[call].callee);
            let owner = callee.map_or(Some(id), |callee| facts.nodes[callee].is_closed.then_some(callee));
            Some((owner?, (check.origin, check.requirement.kind())))
        };
        if calls.is_none() {
            let found = prospects::of_open_checks(function, flow, &solution).into_iter();
            findings.prospects =
                found.filter_map(|(check, prospect)| Some((key_of(check)?, prospect))).collect();
        }
        let is_wanted = &|check: &Check| match self.open {
            Some(open) => key_of(check).is_some_and(|key| open.contains(&key)),
            None => check.context == ContextId::ROOT,
        };
        findings.has_merged_cases = solution.has_merged_cases;
        if options.domain.merges_cases() {
            if solution.has_merged_cases && fallback.is_none() {
                self.focus(
                    flow,
                    &mut solution,
                    is_wanted,
                    (&mut findings.cost, started),
                    calls,
                    &mut observe,
                )?;
            }
        } else if self.open.is_some() {
            let climb = Climb {
                flow,
                options,
                ladder: self.ladder,
                is_wanted,
                spent: self.spent,
                weight_of_assertions: self.weight_of_assertions,
                is_entry: facts.entry == Some(id),
                follows_many_calls: self.follows_many_calls,
            };
            let is_first = calls.is_some();
            let (climbed, reached) =
                limit::collect(|| climb.run(&mut solution, &mut findings.cost, calls, &mut observe));
            (has_news, findings.reached.ladder) = (climbed? || is_first, reached);
        }
        if has_news && self.describes_loops {
            findings.loops = self.loops(flow, &solution);
        }
        findings.strings = companions::shown_strings(flow, &solution);
        let passed =
            flow.sites.iter().zip(solution.arguments).filter_map(|(site, passed)| site.origin.zip(passed));
        findings.passed = Some(passed.collect());
        self.sort_checks(&mut findings, function, flow.checks.iter().zip(solution.outcomes));
        findings.status = if fallback.is_some() { Status::Degraded } else { Status::Complete };
        findings.cost.iterations += solution.iterations;
        (findings.reason, findings.variables, findings.followed_calls) =
            (fallback, flow.types.len(), function.inlined.len());
        Ok(findings)
    }

    /// A second attempt of `boxes`, which spends more, on the cases of the open checks alone.
    fn focus(
        &self,
        flow: &Flow,
        solution: &mut Solution,
        is_wanted: &dyn Fn(&Check) -> bool,
        (cost, started): (&mut Cost, Instant),
        mut calls: Option<&mut dyn Calls>,
        observe: &mut dyn FnMut(&Flow, &Solution),
    ) -> Result<(), Stop> {
        let (options, limits) = (self.options, self.options.limits);
        // Few callers are chosen for the checks in their copies, so each is worth it.
        let is_host = flow.checks.iter().any(|check| check.context != ContextId::ROOT && is_wanted(check));
        if !is_host && !case_plans::has_second_attempt(cost.work, options, self.follows_many_calls) {
            return Ok(());
        }
        let hopes = hopes::of(flow, solution, is_wanted, options, cost);
        if hopes.is_clear() {
            return Ok(());
        }
        let (mut flow, mut spent) = (flow.clone(), Cost::default());
        let rest = attempts::rest_of(limits, cost.work, started);
        flow.hints.case_plan =
            Some(case_plans::for_checks(&flow, options, &hopes, self.follows_many_calls, rest.work));
        let options = &Options { limits: rest, ..options.clone() };
        let outcome =
            Attempts::new(&flow, options, &mut spent, attempts::again(&mut calls)).in_chosen_domain();
        *cost = *cost + spent;
        match outcome {
            Ok(focused) => {
                observe(&flow, &focused);
                solution.sharpen(focused);
            }
            Err(Stop::Exhausted(cause)) => cause.limit().note(),
            Err(fault) => return Err(fault),
        }
        Ok(())
    }

    fn loops(&self, flow: &Flow, solution: &Solution) -> Vec<LoopResult> {
        let states =
            flow.loops.iter().filter_map(|head| Some((head, solution.invariants[head.block].as_ref()?)));
        let describe = |(head, state)| LoopResult {
            formula: self.options.keeps_formulas.then(|| invariant::name(head, state)).flatten(),
            ..invariant::describe(head, state, self.options.longest_invariant)
        };
        states.map(describe).collect()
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
                add_check(&mut findings.checks, check, outcome);
            } else if outcome.verdict() != Verdict::Unreachable || outcome.rung > 0 {
                add_check(&mut copies[check.context.index() - 1].1.checks, check, outcome);
            }
        }
        for (callee, mut copy) in copies {
            let is_closed = self.facts.nodes[callee].is_closed;
            copy.checks.retain(|_, check| is_closed || check.verdict() == Verdict::Error);
            if is_closed || !copy.checks.is_empty() {
                findings.inlined.insert((copy.calls.iter().map(|call| call.origin).collect(), callee), copy);
            }
        }
    }
}
