//! Analyses several regions in one run.
//!
//! One more dimension holds the number of each hypercube's *origin*, the region that it started in.
//! The hypercubes that fail a check, and those that end without, then tell which regions do.

use std::collections::BTreeSet;
use std::time::Instant;

use super::Error;
use super::inputs::Subject;
use super::regions::{Answer, Region};
use crate::budget::Limits;
use crate::domains::hypercubes::{Base, Hypercubes};
use crate::domains::{Domain, State};
use crate::engine::{self, Company, Event, Options, Stepping, Stop};
use crate::numeric::affine::values_between;
use crate::numeric::{Dimension, FloatType, IntType, Interval, Sort, Space, StateVariable, Type};
use crate::semantics::Flow;

pub const MOST_REGIONS: usize = 32;
/// The regions are cut anyway, so the grid starts this much coarser than for one analysis.
const FIRST_COARSENESS: f64 = 4.0;

/// What one thread needs.
pub struct Runner<'a> {
    flow: Flow,
    origin: Dimension,
    options: &'a Options,
    subject: &'a Subject,
}

impl<'a> Runner<'a> {
    pub fn new(subject: &'a Subject, options: &'a Options) -> Result<Self, Error> {
        let mut flow = subject.flow(options, false)?;
        flow.hints
            .state
            .iter_mut()
            .filter(|variable| !variable.is_fixed)
            .for_each(|variable| variable.width *= FIRST_COARSENESS);
        let origin = flow.add_dimension(Type::Int(IntType::unsigned(16)));
        flow.hints.state.insert(
            0,
            StateVariable { dimension: origin, scale: MOST_REGIONS as f64 / 4.0, width: 1.0, is_fixed: true },
        );
        Ok(Runner { flow, origin, options, subject })
    }

    /// For each input, whether anything depends on it.
    pub fn used_inputs(&self) -> Vec<bool> {
        self.flow.inputs.iter().map(Option::is_some).collect()
    }

    pub fn has_checks(&self) -> bool {
        self.flow.checks.iter().any(|check| self.options.checks.contains(check.requirement.kind()))
    }

    /// The answers with the grid refined so many times, and the work that they took.
    pub fn answer(
        &self,
        regions: &[Region],
        refinements: u32,
        deadline: Option<Instant>,
    ) -> Result<(Vec<Answer>, u64), Error> {
        let time = super::time_until(deadline, self.options);
        let undecided = vec![Answer::Maybe; regions.len()];
        if time.is_zero() {
            return Ok((undecided, 0));
        }
        let mut hints = self.flow.hints.clone();
        (0..refinements).for_each(|_| _ = engine::refine_grid(&mut hints));
        let space = Space::with_hints(self.flow.types.clone(), hints, Limits { time, ..self.options.limits });
        let dimensions: Vec<_> = self.flow.inputs.iter().flatten().copied().chain([self.origin]).collect();
        let sides = |(number, region): (i128, &Region)| {
            let used = region.0.iter().zip(&self.flow.inputs).filter(|side| side.1.is_some());
            used.map(|side| values_between(Sort::Float(FloatType::Double), *side.0))
                .chain([Interval::point(number)])
                .collect()
        };
        let start = State::new(
            Hypercubes::top(&space, Base::Widths)
                .of_boxes(&dimensions, &(0..).zip(regions).map(sides).collect::<Vec<_>>()),
        );

        // For each region, whether it may fail, and whether it may do anything else.
        let (mut outcomes, mut were_mixed): (Vec<[bool; 2]>, _) = (vec![[false; 2]; regions.len()], false);
        let mut ignored = vec![BTreeSet::new(); regions.len()];
        let mut watch = |event: Event, state: &State| {
            let check = match event {
                Event::Check(check) => Some(check),
                Event::End | Event::Fixpoint(_) => None,
                Event::Step(_) | Event::Read(_) => return,
            };
            let state = check.map_or_else(|| state.clone(), |check| state.assuming(&check.holds.negated()));
            let origins = state.value::<Hypercubes>().sides(self.origin);
            for origins in origins.into_iter().filter(|origins| !origins.is_empty()) {
                were_mixed |= origins.as_point().is_none();
                for region in (0..regions.len()).filter(|&region| origins.contains(region as i128)) {
                    match check.map(|check| (check, check.requirement.kind())) {
                        None => outcomes[region][1] = true,
                        Some((_, kind)) if self.options.checks.contains(kind) => outcomes[region][0] = true,
                        Some((check, _)) if check.is_float_division() => {}
                        Some((check, kind)) => {
                            _ = ignored[region].insert((check.location.map(|at| at.line), kind))
                        }
                    }
                }
            }
        };
        let is_done = match engine::solve(
            &self.flow,
            &start,
            self.options,
            Stepping::EndlessToo,
            Company { watcher: Some(&mut watch), calls: None },
        ) {
            Ok(_) => true,
            Err(Stop::Exhausted(_)) => false,
            Err(fault) => return Err(Error::Fault(fault.to_string())),
        };
        let work = space.budget.spent();
        if (were_mixed || !is_done) && regions.len() > 1 {
            let (first, second) = regions.split_at(regions.len() / 2);
            let (first, second) =
                (self.answer(first, refinements, deadline)?, self.answer(second, refinements, deadline)?);
            return Ok(([first.0, second.0].concat(), work + first.1 + second.1));
        }
        let of_yes = ignored.into_iter().zip(&outcomes).filter(|(_, outcome)| is_done && !outcome[0]);
        self.subject.ignore(of_yes.flat_map(|pair| pair.0));
        let answer = |outcome: [bool; 2]| match outcome {
            [false, _] => Answer::Yes,
            [true, false] => Answer::No,
            [true, true] => Answer::Maybe,
        };
        Ok((if is_done { outcomes.into_iter().map(answer).collect() } else { undecided }, work))
    }
}
