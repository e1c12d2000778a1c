//! Analyses one region in zonotopes, with a symbol for each input.
//!
//! Each test on the way to a failure, or to another end, is then a slab of starting values. So one run tells
//! which part of the region may fail and which may pass, where a run in boxes only tells whether any does.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::Error;
use super::inputs::{Fault, Subject};
use super::regions::Region;
use super::starts::{Slab, Starts};
use crate::budget::Limits;
use crate::domains::hypercubes::Packs;
use crate::domains::zonotopes::Fact;
use crate::domains::{Domain, State};
use crate::engine::{self, Company, Event, Options, Stepping, Stop, Watcher};
use crate::numeric::Space;
use crate::semantics::Flow;

/// Of the tests before a failure, so many of the first and of the last count. Most of the others are
/// assertions that have passed, and what fails one of those fails anyway.
const TESTS_BEFORE_FAILURE: usize = 12;

/// What one run has found.
pub struct Chart {
    pub slabs: Vec<Slab>,
    /// The starts that may fail, and those that may do anything else.
    pub starts: [Starts; 2],
    pub ignored_faults: BTreeSet<Fault>,
    pub effort: Effort,
}

pub struct Effort {
    /// For each input, how much of the imprecision its width has caused.
    pub blame: Vec<f64>,
    pub work: u64,
    /// No limit has ended the run.
    pub is_done: bool,
}

/// What one thread needs.
pub struct AffineRunner<'a> {
    pub flow: Flow,
    options: &'a Options,
}

/// Gives each fact one place in the table.
struct Table<'a> {
    region: &'a Region,
    slabs: Vec<Slab>,
    /// It keeps the facts alive, so that no address is used again.
    known: FxHashMap<*const Fact, (Rc<Fact>, Starts)>,
}

impl Table<'_> {
    fn slab(&mut self, fact: &Rc<Fact>) -> Starts {
        let add = || {
            let position = Starts::Slab(self.slabs.len() as u32);
            let slab = Slab::of(fact, self.region).map(|slab| self.slabs.push(slab));
            (fact.clone(), slab.map_or(Starts::EVERY, |()| position))
        };
        self.known.entry(Rc::as_ptr(fact)).or_insert_with(add).1.clone()
    }

    /// The union of paths that are in order of their branches, with each common beginning stated once.
    fn union(&mut self, paths: &[&[Rc<Fact>]]) -> Starts {
        let common =
            |path: &&[Rc<Fact>]| path.iter().zip(paths[0]).take_while(|(a, b)| Rc::ptr_eq(a, b)).count();
        let shared = paths.iter().map(common).min().unwrap_or(0);
        let mut parts = Vec::from_iter(paths[0][..shared].iter().rev().map(|fact| self.slab(fact)));
        if paths.iter().all(|path| path.len() > shared) {
            let mut branches = indexmap::IndexMap::<_, Vec<_>>::new();
            paths.iter().for_each(|path| {
                branches.entry(Rc::as_ptr(&path[shared])).or_default().push(&path[shared..])
            });
            parts.push(Starts::any(Vec::from_iter(branches.values().map(|paths| self.union(paths)))));
        }
        Starts::all(parts)
    }

    fn starts_of(&mut self, state: &State, has_failed: bool) -> Starts {
        let shortened = |path: &[Rc<Fact>]| match path.len().checked_sub(2 * TESTS_BEFORE_FAILURE) {
            Some(_) if has_failed => {
                [&path[..TESTS_BEFORE_FAILURE], &path[path.len() - TESTS_BEFORE_FAILURE..]].concat()
            }
            _ => path.to_vec(),
        };
        let of_pack = |paths: Vec<&[Rc<Fact>]>| {
            let paths = Vec::from_iter(paths.into_iter().map(shortened));
            self.union(&Vec::from_iter(paths.iter().map(Vec::as_slice)))
        };
        Starts::all(Vec::from_iter(state.value::<Packs>().paths().map(of_pack)))
    }
}

impl<'a> AffineRunner<'a> {
    pub fn new(subject: &Subject, options: &'a Options) -> Result<Self, Error> {
        Ok(AffineRunner { flow: subject.flow(options, true)?, options })
    }

    pub fn watch(
        &self,
        region: &Region,
        stepping: Stepping,
        deadline: Option<Instant>,
        watcher: Watcher,
    ) -> Result<Effort, Error> {
        let limits = Limits { time: super::time_until(deadline, self.options), ..self.options.limits };
        let space = Space::with_hints(self.flow.types.clone(), self.flow.hints.clone(), limits);
        let inputs = Vec::from_iter(self.flow.inputs.iter().copied().zip(region.0.iter().copied()));
        let start = State::new(Packs::with_inputs(&space, &inputs));
        let company = Company { watcher: Some(&mut |event, state| watcher(event, state)), calls: None };
        let is_done = match engine::solve(&self.flow, &start, self.options, stepping, company) {
            Ok(_) => true,
            Err(Stop::Exhausted(_)) => false,
            Err(fault) => return Err(Error::Fault(fault.to_string())),
        };
        Ok(Effort { blame: start.value::<Packs>().blame(), work: space.budget.spent(), is_done })
    }

    pub fn chart(&self, region: &Region, deadline: Option<Instant>) -> Result<Chart, Error> {
        let mut table = Table { region, slabs: Vec::new(), known: FxHashMap::default() };
        let (mut failing, mut ending, mut ignored_faults) = (Vec::new(), Vec::new(), BTreeSet::new());
        let effort = self.watch(region, Stepping::EndlessToo, deadline, &mut |event, state| match event {
            _ if state.is_bottom() => {}
            Event::End | Event::Fixpoint(_) => ending.push(table.starts_of(state, false)),
            Event::Check(check) => {
                let (kind, state) = (check.requirement.kind(), || state.assuming(&check.holds.negated()));
                if self.options.checks.contains(kind) {
                    failing.extend(
                        Some(state())
                            .filter(|state| !state.is_bottom())
                            .map(|state| table.starts_of(&state, true)),
                    );
                } else if !check.is_float_division() && !state().is_bottom() {
                    ignored_faults.insert((check.location.map(|at| at.line), kind));
                }
            }
            Event::Step(_) | Event::Read(_) => {}
        })?;
        let starts =
            [failing, ending].map(|parts| if effort.is_done { Starts::any(parts) } else { Starts::EVERY });
        Ok(Chart { slabs: table.slabs, starts, ignored_faults, effort })
    }
}

impl Effort {
    /// The input to halve for a better run, among those that `can_cut`.
    pub fn worst_input(
        &self,
        region: &Region,
        whole: &Region,
        can_cut: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        /// An input without blame is cut once it is so many times wider: an operation without a form blames none.
        const GREATEST_RATIO: f64 = 256.0;
        let greatest = |of: &dyn Fn(usize) -> f64| {
            (0..region.0.len()).filter(|&axis| can_cut(axis)).max_by(|&a, &b| of(a).total_cmp(&of(b)))
        };
        let share = |axis| region.share_along(axis, whole);
        let (blamed, widest) = (greatest(&|axis| self.blame[axis])?, greatest(&share)?);
        Some(if self.blame[blamed] > 0.0 && share(widest) < GREATEST_RATIO * share(blamed) {
            blamed
        } else {
            widest
        })
    }
}
