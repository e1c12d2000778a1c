//! One analysis of a function, which gives findings whatever goes wrong.

use std::time::Instant;

use super::arguments::Start;
use super::calls::{self, Covered, Following};
use super::findings::{Findings, OpenChecks, add_check};
use super::fixpoint::Stop;
use super::ladder::Ladder;
use super::limits::Reached;
use super::prospects::Prospect;
use super::reading::{Observer, Reading};
use super::unreached::{self, Cut};
use super::verdict::Outcome;
use super::{LoopResult, Options, Status, attempts, prepare};
use crate::budget::Budget;
use crate::inlining::Reach;
use crate::ir::{Cfg, CheckKinds, Function, FunctionId, IdVec};
use crate::module_facts::{ModuleFacts, Unprepared};
use crate::semantics::{self, Check};
use crate::{limit, memory, panics};

/// A flow with copies, but with no more commands than this, is treated like any other.
const MOST_COMMANDS_WITH_FEW_CALLS: usize = 150;

/// How the calls of a function are followed. Those that are not have the effects of their callees.
pub enum Treatment<'a> {
    /// The analysis is worth making only with `least` copies.
    Copies {
        reach: Reach<'a>,
        least: usize,
    },
    /// With copies, and with the loops over arrays unrolled. In the chosen domain it is worth making only if there are any.
    Unrolled(Reach<'a>, Prospect),
    Summaries(Following<'a>),
}

pub struct Task<'a> {
    pub facts: &'a ModuleFacts,
    pub options: &'a Options,
    pub id: FunctionId,
    pub start: Start,
    pub treatment: Treatment<'a>,
    /// The analysis is worth making only if it judges one of these other functions.
    pub only_for: Option<&'a IdVec<FunctionId, bool>>,
    /// The steps that earlier analyses of the function took.
    pub spent: u64,
    /// The checks to try stronger domains for, by their function.
    pub open: Option<&'a OpenChecks>,
    pub ladder: Ladder,
    pub weight_of_assertions: u64,
}

#[derive(Default)]
pub struct Done {
    /// `None` if the analysis was not worth making.
    pub findings: Option<Findings>,
    pub reached: Reached,
    /// The functions that summaries followed in all of their calls from this one.
    pub covered: Vec<Covered>,
}

impl Task<'_> {
    /// With a `refusal` the function is not analysed, and fails for that reason.
    pub fn run(&self, refusal: Option<String>, observe: Option<Observer>) -> Done {
        let (started, mut done) = (Instant::now(), Done::default());
        let ((), first) = limit::collect(|| {
            let outcome = match &self.facts.unprepared[self.id] {
                _ if let Some(reason) = refusal => Err(reason),
                None => panics::catch(|| self.attempt(&mut done, observe)),
                Some(Unprepared::Exhausted(limit)) => Ok(Err(Stop::Exhausted(*limit))),
                Some(Unprepared::Panicked(panic)) => Err(panic.clone()),
            };
            let mut findings = Findings::default();
            match outcome {
                Ok(Ok(())) => return,
                Ok(Err(Stop::Exhausted(cause))) => {
                    cause.limit().note();
                    findings.status = Status::Degraded;
                    findings.reason = Some(format!("it exceeded {cause}, so only constants were considered"));
                    self.list_without_analysis(&mut findings, Outcome::without_state);
                }
                Ok(Err(fault)) => self.fail(&mut findings, &fault.to_string()),
                Err(panic) => self.fail(&mut findings, &panic),
            }
            done.findings = Some(findings);
        });
        done.reached.first = first;
        if let Some(findings) = &mut done.findings {
            done.reached.first.append(&mut findings.reached.first);
            done.reached.ladder = std::mem::take(&mut findings.reached.ladder);
            let of_others: f64 =
                done.covered.iter().flat_map(|callee| &callee.findings).map(|found| found.cost.seconds).sum();
            findings.cost.seconds = findings.cost.seconds.max(started.elapsed().as_secs_f64() - of_others);
        }
        done
    }

    fn attempt(&self, done: &mut Done, observe: Option<Observer>) -> Result<(), Stop> {
        let Task { facts, options, id, spent, open, ladder, weight_of_assertions, .. } = *self;
        let budget = Budget::new(attempts::cheap_limits(options));
        let mut function = prepare::started(facts, id, &self.start);
        let reading = Reading {
            facts,
            options,
            id,
            spent,
            open,
            ladder,
            weight_of_assertions,
            follows_many_calls: true,
            describes_loops: true,
            dead_calls: &[],
        };
        let (reach, least) = match &self.treatment {
            Treatment::Copies { reach, least } => (*reach, *least),
            Treatment::Unrolled(reach, _) => (*reach, 0),
            Treatment::Summaries(following) => {
                (done.findings, done.covered) =
                    calls::follow(function, following, reading, self.only_for.is_some(), observe)?;
                return Ok(());
            }
        };
        let copied;
        (copied, done.reached.calls) =
            limit::collect(|| crate::inlining::inline(&mut function, facts, reach, id, &budget));
        copied?;
        let room = if let Treatment::Unrolled(_, prospect) = self.treatment { prospect.room() } else { 0 };
        let unrolls = room > 0;
        // The companions number their steps by the operations.
        let has_companions = !options.strings.is_empty() || options.signals.is_some();
        let is_unrolled =
            unrolls && !has_companions && crate::inlining::unroll(&mut function, room, &budget)?;
        let is_vain =
            self.only_for.is_some_and(|wanted| !function.inlined.iter().any(|call| wanted[call.callee]));
        if is_vain || function.inlined.len() < least || unrolls && !is_unrolled && open.is_none() {
            return Ok(());
        }
        let (function, cfg) = memory::lower(function, id, facts, &budget)?;
        let flow = prepare::flow_of(&function, &cfg, options, &budget)?;
        let is_large = flow.commands().nth(MOST_COMMANDS_WITH_FEW_CALLS).is_some();
        let mut findings = Reading { follows_many_calls: least > 0 && is_large || unrolls, ..reading }
            .findings(&function, &flow, None, observe)?;
        if findings.has_dead_code && !unrolls {
            findings.cuts.extend(self.unchecked_cuts(&function, &cfg));
        }
        done.findings = Some(findings);
        Ok(())
    }

    /// A fault ends its path even if its kind is not checked. To find those, a whole program's function
    /// with dead code is solved once more, with every check. No verdict depends on that.
    fn unchecked_cuts(&self, function: &Function, cfg: &Cfg) -> Vec<Cut> {
        let (options, kinds) = (self.options, self.options.checks.with(CheckKinds::all()));
        if self.facts.entry.is_none() || kinds == options.checks || matches!(self.start, Start::Never) {
            return Vec::new();
        }
        let search = || -> Result<_, Stop> {
            let budget = Budget::new(attempts::cheap_limits(options));
            let flow =
                prepare::flow_of(function, cfg, &Options { checks: kinds, ..options.clone() }, &budget)?;
            let (solution, _) = attempts::solve(&flow, options, &mut Default::default(), None)?;
            Ok(unreached::cuts(self.id, function, &flow, &solution, &[]))
        };
        limit::collect(search).0.unwrap_or_default()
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
        let function = &self.facts.module.functions[self.id];
        let cfg = Cfg::of(function);
        let heads = cfg.order.iter().filter(|&&block| function.has_own_loop_at(&cfg, block));
        findings.loops =
            heads.map(|&head| LoopResult::without_invariant(head, function.loop_line(&cfg, head))).collect();
        semantics::checks_of(function, self.options.checks)
            .iter()
            .for_each(|check| add_check(&mut findings.checks, check, outcome(check)));
    }
}
