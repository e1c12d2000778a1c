//! `auto`: ever stronger domains, for the checks that `intervals` leaves open.

use std::borrow::Cow;

use fixedbitset::FixedBitSet;

use super::attempts::{Attempts, Cost, again, rest_of};
use super::fixpoint::{Calls, Solution, Stop};
use super::prepare::prepare;
use super::{Options, Verdict, case_plans, hopes, prospects};
use crate::budget::{Exhausted, Limits};
use crate::domains::Domain;
use crate::domains::registry::DomainChoice;
use crate::ir::CheckKind;
use crate::limit::Limit;
use crate::numeric::{Condition, Expr};
use crate::semantics::{Check, Flow, Partition, walks_array};
use crate::strings::Kind;

pub struct Rung {
    pub domain: &'static str,
    pub partition: Option<&'static str>,
    /// It follows the texts of strings.
    has_texts: bool,
    /// The steps that it may take, in thousandths of the budget.
    share: u64,
    /// A pass that follows many calls rarely adds a proof. There the rung is skipped unless its share
    /// is this many times what `intervals` took.
    least_margin: u64,
}

const fn rung(domain: &'static str, partition: Option<&'static str>, share: u64, least_margin: u64) -> Rung {
    Rung { domain, partition, has_texts: false, share, least_margin }
}

impl Rung {
    fn partitions(&self) -> Vec<Partition> {
        let names = self.partition.into_iter().flat_map(|names| names.split(','));
        names.map(|name| name.parse().expect("a keyword")).collect()
    }
}

/// In any other pass a rung needs only this part of its margin. With less it nearly always runs out.
const MARGINS_PER_PLAIN_MARGIN: u64 = 12;

/// In the order of the proofs that each adds for its cost, on real programs.
pub const RUNGS: [Rung; 18] = [
    rung("intervals", None, 0, 0),
    rung("intervals", Some("steps"), 20, 10),
    rung("boxes", None, 30, 20),
    rung("intervals+congruences", None, 10, 25),
    rung("octagons", None, 20, 25),
    Rung { has_texts: true, ..rung("intervals", None, 10, 25) },
    rung("donut", None, 10, 50),
    rung("polyhedra", Some("loops"), 10, 150),
    rung("octagons", Some("auto"), 10, 200),
    rung("donut:polyhedra/polyhedra", None, 5, 100),
    rung("octagons", Some("elements,flags"), 30, 400),
    rung("polyhedra", Some("elements"), 20, 400),
    rung("hypercubes", None, 5, 100),
    rung("zonotopes", None, 10, 50),
    // For simulations. Their shares are beside the budget of the function.
    rung("zonotopes", None, 100, 20),
    rung("intervals", Some("steps"), 100, 50),
    rung("hypercubes", None, 100, 500),
    rung("hypercubes:zonotopes", None, 100, 100),
];

/// Which of the rungs are tried.
#[derive(Clone, Copy, PartialEq)]
pub enum Ladder {
    Usual,
    /// `Feedback` with a tenth of the work.
    Glance,
    /// For the checks that depend on a float that a loop carries.
    Feedback,
    /// For assertions, and for functions that make their own inputs.
    Simulation,
    /// For `hypercubes`, where its boxes have left a check open.
    Zonotopes,
}

impl Ladder {
    fn heights(self) -> Vec<u8> {
        match self {
            Ladder::Usual => (1..=STRAIGHT_ZONOTOPES_RUNG).collect(),
            Ladder::Glance | Ladder::Feedback => vec![FEEDBACK_RUNG],
            Ladder::Simulation => (FEEDBACK_RUNG + 1..=LAST_RUNG).collect(),
            Ladder::Zonotopes => vec![FEEDBACK_RUNG, LAST_RUNG],
        }
    }
}

/// For floats in a flow without a loop.
const STRAIGHT_ZONOTOPES_RUNG: u8 = 13;
const FEEDBACK_RUNG: u8 = 14;
const LAST_RUNG: u8 = RUNGS.len() as u8 - 1;
pub const STEPPING_RUNG: u8 = 1;
/// The first that relates a place in a string to its end. It gets so many times the steps where there are strings.
const LENGTHS_RUNG: u8 = 4;
const WEIGHT_OF_LENGTHS: u64 = 3;

/// An assertion that someone wrote down, or the entry of a whole program, gets so many times the steps.
const WEIGHT_OF_IMPORTANCE: u64 = 10;

/// A flow is costly if `intervals` takes more than this part of the budget.
const BUDGET_PER_COSTLY_FLOW: u64 = 500;
/// The part of the budget that `intervals` may have taken on the functions with open assertions, for them to get all of that.
const BUDGET_PER_ASSERTING_WORK: u64 = 20;

/// Where many functions have an open assertion, each matters less. `works` has the steps of each, but for the largest.
pub fn weight_of_assertions(works: u64, options: &Options) -> u64 {
    let allowance = (options.limits.work / BUDGET_PER_ASSERTING_WORK).saturating_mul(WEIGHT_OF_IMPORTANCE);
    (allowance / works.max(1)).clamp(1, WEIGHT_OF_IMPORTANCE)
}

/// What the ladder is climbed for.
pub struct Climb<'a> {
    pub flow: &'a Flow,
    pub options: &'a Options,
    pub ladder: Ladder,
    pub is_wanted: &'a dyn Fn(&Check) -> bool,
    /// The steps that the function has taken in earlier passes.
    pub spent: u64,
    pub is_entry: bool,
    pub weight_of_assertions: u64,
    pub follows_many_calls: bool,
}

impl Climb<'_> {
    fn open<'s>(&'s self, solution: &'s Solution) -> impl Iterator<Item = &'s Check> {
        let pairs = self.flow.checks.iter().zip(&solution.outcomes);
        pairs
            .filter(|(check, outcome)| outcome.verdict() >= Verdict::Warning && (self.is_wanted)(check))
            .map(|pair| pair.0)
    }

    fn is_open_on_floats(&self, solution: &Solution) -> bool {
        let mut checks =
            self.flow.checks.iter().zip(&solution.outcomes).zip(prospects::depend_on_floats(self.flow));
        checks.any(|((check, outcome), on_floats)| on_floats && outcome.may_fail && (self.is_wanted)(check))
    }

    /// Whether the rung can tell anything about a flow of this kind.
    fn suits(&self, height: u8, domain: &DomainChoice, solution: &Solution) -> bool {
        let (flow, rung) = (self.flow, &RUNGS[usize::from(height)]);
        if domain.has_grid() || height == STEPPING_RUNG {
            flow.has_loop()
        } else if height == STRAIGHT_ZONOTOPES_RUNG {
            !flow.has_loop() && self.is_open_on_floats(solution)
        } else if rung.has_texts {
            !flow.string_steps.is_empty() && self.options.strings.is_empty()
        } else {
            !rung.partitions().contains(&Partition::Elements) || walks_array(flow)
        }
    }

    /// The factor of the rung's share. `is_costly` tells that the flow is large, or has made a rung run out.
    fn weight(&self, height: u8, solution: &Solution, is_costly: bool) -> u64 {
        let usual = if height == LENGTHS_RUNG && self.flow.has_lengths { WEIGHT_OF_LENGTHS } else { 1 };
        let has_assertion = self.open(solution).any(|check| check.requirement.kind() == CheckKind::Assert);
        match self.ladder {
            Ladder::Glance => 1,
            Ladder::Usual if !self.is_entry && !has_assertion => usual,
            Ladder::Usual if !self.is_entry && is_costly => self.weight_of_assertions.max(usual),
            _ => WEIGHT_OF_IMPORTANCE,
        }
    }

    /// The options and the flow of one attempt.
    fn set_up(&self, rung: &Rung, mut options: Options, hopes: &FixedBitSet) -> (Options, Cow<'_, Flow>) {
        let (mut flow, mut partitions) = (Cow::Borrowed(self.flow), rung.partitions());
        options.strings.extend(rung.has_texts.then_some(Kind::Graphs));
        // The user's own cases are in the flow already, and take the place of the rung's.
        partitions.retain(|partition| *partition == Partition::Steps || self.options.partitions.is_empty());
        options.partitions.extend(partitions.extract_if(.., |partition| *partition == Partition::Steps));
        if !partitions.is_empty() || options.domain.has_grid() {
            prepare(flow.to_mut(), &partitions, &options);
        }
        if options.domain.merges_cases() {
            flow.to_mut().hints.case_plan = Some(case_plans::for_checks(
                self.flow,
                self.options,
                hopes,
                self.follows_many_calls,
                options.limits.work,
            ));
        }
        (options, flow)
    }

    /// Improves the solution under `intervals`, and returns whether it proved anything.
    pub fn run(
        &self,
        solution: &mut Solution,
        cost: &mut Cost,
        mut calls: Option<&mut dyn Calls>,
        observe: &mut dyn FnMut(&Flow, &Solution),
    ) -> Result<bool, Stop> {
        let (budget, started, in_intervals) = (self.options.limits, std::time::Instant::now(), cost.work);
        let (mut has_proved, mut is_costly) = (false, in_intervals > budget.work / BUDGET_PER_COSTLY_FLOW);
        let mut hopes = None;
        for height in self.ladder.heights() {
            let (rung, open) = (&RUNGS[usize::from(height)], self.open(solution).count());
            let domain: DomainChoice = rung.domain.parse().expect("a registered domain");
            if open == 0 {
                break;
            }
            if !self.suits(height, &domain, solution) {
                continue;
            }
            let share =
                (budget.work / 1000).saturating_mul(rung.share * self.weight(height, solution, is_costly));
            let spent = if self.ladder == Ladder::Usual { self.spent + cost.work } else { 0 };
            let work = share.min(budget.work.saturating_sub(spent));
            let work_limit = if work < share { Limit::Budget } else { Limit::AutoShare };
            let margin =
                rung.least_margin / if self.follows_many_calls { 1 } else { MARGINS_PER_PLAIN_MARGIN };
            let is_affordable = work > 0 && work >= margin * in_intervals;
            if is_affordable && hopes.is_none() {
                hopes = Some(hopes::of(self.flow, solution, self.is_wanted, self.options, cost));
            }
            // The texts of strings are not in the flow.
            let is_lost = !rung.has_texts && hopes.as_ref().is_some_and(FixedBitSet::is_clear);
            work_limit.note_if(!is_affordable && !is_lost);
            let Some(hopes) = hopes.as_mut().filter(|_| is_affordable && !is_lost) else { continue };
            let limits = Limits { work, ..rest_of(budget, 0, started) };
            let (options, flow) =
                self.set_up(rung, Options { domain, limits, ..self.options.clone() }, hopes);
            let mut spent = Cost::default();
            let outcome = Attempts::new(&flow, &options, &mut spent, again(&mut calls)).in_chosen_domain();
            *cost = *cost + spent;
            let mut stronger = match outcome {
                Err(Stop::Exhausted(cause)) => {
                    let limit = if cause == Exhausted::Work { work_limit } else { cause.limit() };
                    limit.note();
                    is_costly = true;
                    continue;
                }
                outcome => outcome?,
            };
            observe(&flow, &stronger);
            solution.iterations += stronger.iterations;
            for (outcome, mut better) in
                solution.outcomes.iter_mut().zip(std::mem::take(&mut stronger.outcomes))
            {
                better.rung = height;
                outcome.meet(better);
            }
            hopes.clone().ones().for_each(|check| hopes.set(check, solution.outcomes[check].may_fail));
            if self.open(solution).count() < open {
                self.adopt_invariants(solution, stronger);
                has_proved = true;
            }
        }
        Ok(has_proved)
    }

    /// The report shows the invariants behind the last proof, with the bounds that were known before.
    fn adopt_invariants(&self, solution: &mut Solution, mut stronger: Solution) {
        for head in &self.flow.loops {
            let (Some(known), Some(mut state)) =
                (&solution.invariants[head.block], stronger.invariants[head.block].take())
            else {
                continue;
            };
            for dimension in head.variables.iter().flat_map(|variable| variable.value.variables()) {
                let (variable, sort) = (Expr::Variable(dimension), self.flow.types[dimension.index()].sort());
                let values = known.evaluate(&variable);
                if !state.evaluate(&variable).is_within(values) {
                    state.assume(&Condition::is_in(sort, &variable, values));
                }
            }
            solution.invariants[head.block] = Some(state);
        }
    }
}
