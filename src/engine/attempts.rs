//! Solves a function in the chosen domain: on finer grids while that has one and a check is open, and
//! in a cheaper way if it exceeds a limit.

use std::ops::Add;
use std::time::Instant;

use super::Options;
use super::companions::{self, Companion};
use super::fixpoint::{self, Calls, Company, Solution, Stop};
use super::stepping::Stepping;
use super::verdict::Outcome;
use crate::budget::{Exhausted, Limits};
use crate::domains::registry::DomainChoice;
use crate::domains::{ByElement, Clock, OperationTimes, State, WithSegments};
use crate::limit::{self, Limit};
use crate::numeric::{Hints, Space};
use crate::semantics::{Flow, Partition};

/// Steps that the cheap stages may take even where the budget is smaller: the translation of the
/// function, and the fallback domain.
const LEAST_CHEAP_WORK: u64 = 100_000_000;
const MOST_REFINEMENTS: u32 = 7;

pub fn cheap_limits(options: &Options) -> Limits {
    Limits { work: options.limits.work.max(LEAST_CHEAP_WORK), ..options.limits }
}

/// What is left of the limits after so much work, and the time since then.
pub fn rest_of(limits: Limits, work: u64, started: Instant) -> Limits {
    Limits {
        work: limits.work.saturating_sub(work),
        time: limits.time.saturating_sub(started.elapsed()),
        ..limits
    }
}

/// For one more use.
pub fn again<'a>(calls: &'a mut Option<&mut dyn Calls>) -> Option<&'a mut dyn Calls> {
    calls.as_mut().map(|calls| &mut **calls as _)
}

/// Halves the widths that the user did not choose. Returns whether there are any.
pub fn refine_grid(hints: &mut Hints) -> bool {
    hints.state.iter_mut().filter(|variable| !variable.is_fixed).map(|variable| variable.width /= 2.0).count()
        > 0
}

#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub seconds: f64,
    pub work: u64,
    pub iterations: u64,
    pub operations: OperationTimes,
}

impl Add for Cost {
    type Output = Cost;

    fn add(mut self, other: Cost) -> Cost {
        self.seconds += other.seconds;
        self.work += other.work;
        self.iterations += other.iterations;
        self.operations += other.operations;
        self
    }
}

impl Solution {
    fn open_checks(&self) -> usize {
        self.outcomes.iter().filter(|outcome| outcome.may_fail && outcome.may_pass).count()
    }

    fn has_open_check(&self) -> bool {
        self.open_checks() > 0
    }

    fn meet_outcomes(&mut self, others: Vec<Outcome>) {
        self.outcomes.iter_mut().zip(others).for_each(|(outcome, other)| outcome.meet(other));
    }

    /// Takes another solution of the same flow, and keeps the proofs of both.
    fn refine(&mut self, mut finer: Solution) {
        self.meet_outcomes(std::mem::take(&mut finer.outcomes));
        *self = Solution { outcomes: std::mem::take(&mut self.outcomes), ..finer };
    }

    /// The same, but its invariants stay unless the other adds a proof.
    pub fn sharpen(&mut self, mut other: Solution) {
        let open = self.open_checks();
        self.meet_outcomes(std::mem::take(&mut other.outcomes));
        if self.open_checks() < open {
            self.refine(other);
        }
    }
}

pub struct Attempts<'a> {
    flow: &'a Flow,
    options: &'a Options,
    cost: &'a mut Cost,
    calls: Option<&'a mut dyn Calls>,
    companions: Vec<&'static dyn Companion>,
}

impl<'a> Attempts<'a> {
    pub fn new(
        flow: &'a Flow,
        options: &'a Options,
        cost: &'a mut Cost,
        calls: Option<&'a mut dyn Calls>,
    ) -> Self {
        Attempts { flow, options, cost, calls, companions: companions::in_flow(flow, options) }
    }

    fn is_partitioned(&self) -> bool {
        !self.flow.hints.case_splits.is_empty()
    }

    pub fn in_chosen_domain(&mut self) -> Result<Solution, Stop> {
        let domain = &self.options.domain;
        let chosen = if self.is_partitioned() { domain.partitioned() } else { domain.clone() };
        let of_companions = self.companions.iter().find_map(|companion| companion.stepping());
        if chosen.has_zonotopes() && of_companions.is_none() {
            return self.in_zonotopes(&chosen);
        }
        let stepping = match of_companions {
            _ if chosen.has_grid() => Stepping::Counted,
            None if self.options.partitions.contains(&Partition::Steps) => Stepping::Short,
            _ => of_companions.unwrap_or(Stepping::Never),
        };
        let solution = self.solve(&chosen, self.flow.hints.clone(), stepping, self.options.limits)?;
        self.refine(&chosen, stepping, solution)
    }

    /// An invariant for feedback costs less than the steps of a long loop, so it is tried first.
    fn in_zonotopes(&mut self, domain: &DomainChoice) -> Result<Solution, Stop> {
        let (flow, started) = (self.flow, Instant::now());
        let mut solution = self.solve(domain, flow.hints.clone(), Stepping::Brief, self.options.limits)?;
        if solution.has_open_check() && flow.has_loop() {
            match self.solve(domain, flow.hints.clone(), Stepping::Affordable, self.rest(started)) {
                Ok(stepped) => solution.sharpen(stepped),
                Err(Stop::Exhausted(cause)) => {
                    Limit::LoopSteps.note();
                    cause.limit().note_if(cause != Exhausted::Work);
                }
                Err(fault) => return Err(fault),
            }
        }
        self.refine(domain, Stepping::Affordable, solution)
    }

    /// What the attempts so far have left of the limits.
    fn rest(&self, started: Instant) -> Limits {
        rest_of(self.options.limits, self.cost.work, started)
    }

    fn solve(
        &mut self,
        domain: &DomainChoice,
        hints: Hints,
        stepping: Stepping,
        limits: Limits,
    ) -> Result<Solution, Stop> {
        let space = Space::with_hints(self.flow.types.clone(), hints, limits);
        let (top, clock) = (domain.top(&space), Clock::default());
        let is_timed = self.options.times_operations && domain.name() == self.options.domain.name();
        let numbers = if is_timed { clock.attach(top) } else { top };
        let numbers =
            if space.hints.tracked.is_some() { State::new(ByElement::top(numbers)) } else { numbers };
        let start =
            self.companions.iter().fold(numbers, |state, companion| companion.attach(state, self.options));
        let start = if self.flow.has_arrays() { State::new(WithSegments::new(start)) } else { start };
        let company = Company { watcher: None, calls: again(&mut self.calls) };
        let (outcome, reached) =
            limit::collect(|| fixpoint::solve(self.flow, &start, self.options, stepping, company));
        // The caps inside an attempt that is discarded have cost nothing.
        if outcome.is_ok() {
            reached.into_iter().for_each(Limit::note);
        }
        self.cost.work += space.budget.spent();
        self.cost.operations += clock.read();
        outcome
    }

    /// All refinements share one budget.
    fn refine(
        &mut self,
        domain: &DomainChoice,
        stepping: Stepping,
        mut solution: Solution,
    ) -> Result<Solution, Stop> {
        let (mut hints, started) = (self.flow.hints.clone(), Instant::now());
        for refinements in 0.. {
            if !(domain.has_widths() && solution.has_open_check() && refine_grid(&mut hints)) {
                break;
            }
            if refinements == MOST_REFINEMENTS {
                Limit::GridRefinements.note();
                break;
            }
            match self.solve(domain, hints.clone(), stepping, self.rest(started)) {
                Ok(finer) => solution.refine(finer),
                Err(Stop::Exhausted(cause)) => {
                    Limit::GridRefinements.note();
                    cause.limit().note_if(cause != Exhausted::Work);
                    break;
                }
                Err(fault) => return Err(fault),
            }
        }
        Ok(solution)
    }
}

/// Also gives the reason for a fallback, and adds the steps of all attempts to `cost`.
pub fn solve<'a>(
    flow: &'a Flow,
    options: &'a Options,
    cost: &'a mut Cost,
    calls: Option<&'a mut dyn Calls>,
) -> Result<(Solution, Option<String>), Stop> {
    let (mut attempts, chosen, fallback) =
        (Attempts::new(flow, options, cost, calls), options.domain.name(), DomainChoice::fallback());
    let is_partitioned = attempts.is_partitioned()
        || flow.hints.tracked.is_some()
        || options.partitions.contains(&Partition::Steps);
    match attempts.in_chosen_domain() {
        Err(Stop::Exhausted(cause))
            if is_partitioned || !attempts.companions.is_empty() || chosen != fallback.name() =>
        {
            cause.limit().note();
            let partition = if is_partitioned { " with --partition" } else { "" };
            let companions =
                String::from_iter(attempts.companions.drain(..).map(|companion| companion.description()));
            let reason = format!(
                "`{chosen}`{partition}{companions} exceeded {cause}, so `{}` was used",
                fallback.name()
            );
            Ok((
                attempts.solve(
                    &fallback,
                    Hints { subscripts: flow.hints.subscripts.clone(), ..Hints::default() },
                    Stepping::Never,
                    cheap_limits(options),
                )?,
                Some(reason),
            ))
        }
        outcome => Ok((outcome?, None)),
    }
}
