//! `auto`: ever stronger domains, for the checks that `intervals` leaves open.

use std::borrow::Cow;

use super::attempts::{Attempts, Cost, again};
use super::fixpoint::{Calls, Solution, Stop};
use super::prepare::prepare;
use super::{Options, Verdict, prospects};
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

/// What the ladder is climbed for.
pub struct Climb<'a> {
    pub flow: &'a Flow,
    pub options: &'a Options,
    pub ladder: Ladder,
    pub is_wanted: &'a dyn Fn(&Check) -> bool,
    /// The steps that the function has taken in earlier passes.
    pub spent: u64,
    pub is_entry: bool,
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

    /// Improves the solution under `intervals`, and returns whether it proved anything.
    pub fn run(
        &self,
        solution: &mut Solution,
        cost: &mut Cost,
        mut calls: Option<&mut dyn Calls>,
        observe: &mut dyn FnMut(&Flow, &Solution),
    ) -> Result<bool, Stop> {
        let (flow, options, started) = (self.flow, self.options, std::time::Instant::now());
        let (has_loop, mut has_proved) = (flow.has_loop(), false);
        let in_intervals = cost.work;
        for height in self.ladder.heights() {
            let rung = &RUNGS[usize::from(height)];
            let open = self.open(solution).count();
            let is_important = self.is_entry
                || self.ladder != Ladder::Usual
                || self.open(solution).any(|check| check.requirement.kind() == CheckKind::Assert);
            let weight = match height {
                _ if self.ladder == Ladder::Glance => 1,
                _ if is_important => WEIGHT_OF_IMPORTANCE,
                LENGTHS_RUNG if flow.has_lengths => WEIGHT_OF_LENGTHS,
                _ => 1,
            };
            let share = (options.limits.work / 1000).saturating_mul(rung.share * weight);
            let spent = if self.ladder == Ladder::Usual { self.spent + cost.work } else { 0 };
            let work = share.min(options.limits.work.saturating_sub(spent));
            if open == 0 {
                break;
            }
            let work_limit = if work < share { Limit::Budget } else { Limit::AutoShare };
            if work == 0 {
                work_limit.note();
                break;
            }
            let limits = Limits {
                work,
                time: options.limits.time.saturating_sub(started.elapsed()),
                ..options.limits
            };
            let domain: DomainChoice = rung.domain.parse().expect("a registered domain");
            if (domain.has_grid() || height == STEPPING_RUNG) && !has_loop {
                continue;
            }
            if height == STRAIGHT_ZONOTOPES_RUNG && (has_loop || !self.is_open_on_floats(solution)) {
                continue;
            }
            if rung.has_texts && (flow.string_steps.is_empty() || !options.strings.is_empty()) {
                continue;
            }
            if self.follows_many_calls && work < rung.least_margin * in_intervals {
                work_limit.note();
                continue;
            }
            let (mut options, mut flow) =
                (Options { domain, limits, ..options.clone() }, Cow::Borrowed(flow));
            options.strings.extend(rung.has_texts.then_some(Kind::Graphs));
            let names = rung.partition.into_iter().flat_map(|names| names.split(','));
            let mut partitions =
                Vec::from_iter(names.map(|name| name.parse::<Partition>().expect("a keyword")));
            if partitions.contains(&Partition::Elements) && !walks_array(&flow) {
                continue;
            }
            // The user's own cases are in the flow already, and take the place of the rung's.
            partitions
                .retain(|partition| *partition == Partition::Steps || self.options.partitions.is_empty());
            options.partitions.extend(partitions.extract_if(.., |partition| *partition == Partition::Steps));
            if !partitions.is_empty() || options.domain.has_grid() {
                prepare(flow.to_mut(), &partitions, &options);
            }
            let mut spent = Cost::default();
            let outcome = Attempts::new(&flow, &options, &mut spent, again(&mut calls)).in_chosen_domain();
            *cost = *cost + spent;
            let mut stronger = match outcome {
                Err(Stop::Exhausted(cause)) => {
                    let limit = if cause == Exhausted::Work { work_limit } else { cause.limit() };
                    limit.note();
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
