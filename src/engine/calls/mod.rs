//! Follows calls with summaries.
//!
//! A *summary* says what an instance of a function returns and writes in one *context*: for some values of its arguments
//! and of the cells that it uses. It is plain data, so it serves every domain and every thread.
//!
//! 1. `search` solves the root, and each callee when a call asks for it. It judges no check.
//! 2. `verdicts` takes the summaries that the last passes used. It solves each instance again, in parallel, with
//!    each call answered as it was then. That is where checks are judged, and where `auto` climbs.
//!
//! Both run a flow through `crossing`, and differ only in their [`Answers`].

mod crossing;
mod growth;
mod instance_flow;
mod listing;
mod ports;
mod reach;
mod search;
mod stepped;
mod summary;
mod verdicts;

use std::collections::BTreeMap;

use rayon::prelude::*;

pub use self::listing::ListedSummary;
use self::search::{Fuel, Search};
use self::summary::Universe;
use self::verdicts::Judging;
use super::Options;
use super::findings::{Findings, OpenChecks};
use super::fixpoint::Stop;
use super::ladder::STEPPING_RUNG;
use super::reading::{Observer, Reading};
use super::verdict::Outcome;
use crate::budget::{Budget, Exhausted, Limits};
use crate::ir::{Function, FunctionId, IdVec, InstanceId};
use crate::limit::{self, Limit};
use crate::memory::{Bodies, Scope, World};

/// A search gets one function's budget for so much weight that it may follow. From an entry it follows all, and gets one
/// budget, and another for so much weight of the program.
const WEIGHT_PER_BUDGET: u64 = 150_000;
const PROGRAM_WEIGHT_PER_BUDGET: u64 = 2_500;
/// The steps for finding what pointers point to, before that is done coarsely.
const LEAST_POINTER_WORK: u64 = 30_000_000;
const POINTER_WORK_PER_WEIGHT: u64 = 100;

/// How far summaries follow the calls from one function.
pub struct Following<'a> {
    pub bodies: &'a Bodies<'a>,
    pub scope: Scope<'a>,
    /// The callees whose checks are worth judging.
    pub is_judged: &'a IdVec<FunctionId, bool>,
}

impl<'a> Following<'a> {
    fn search<'w>(
        &self,
        world: &'w World,
        universe: &'w Universe,
        id: FunctionId,
        options: &'w Options,
    ) -> Search<'w> {
        let fuel = Fuel {
            steps: self.steps(options),
            covers_all: self.bodies.facts.spans_program(id),
            reserve: None,
        };
        Search::new(world, universe, options, fuel)
    }

    fn steps(&self, options: &Options) -> u64 {
        let of_program = 1 + self.bodies.facts.weight() as u64 / PROGRAM_WEIGHT_PER_BUDGET;
        let of_scope = (self.scope.weight() as u64).saturating_mul(options.limits.work / WEIGHT_PER_BUDGET);
        of_scope.min(options.limits.work.saturating_mul(of_program))
    }

    fn world(&self, root: Function, id: FunctionId, options: &Options) -> Result<World<'a>, Exhausted> {
        // The work is bounded, and is that of many functions.
        let budget = |work| Budget::new(Limits { work, ..Limits::NONE });
        let fine = LEAST_POINTER_WORK + POINTER_WORK_PER_WEIGHT * self.bodies.facts.weight() as u64;
        let (world, reached) =
            limit::collect(|| World::of(root.clone(), id, self.bodies, self.scope, &budget(fine)));
        if world.as_ref().err() != Some(&Exhausted::Work) {
            reached.into_iter().for_each(Limit::note);
            return world;
        }
        Limit::Instances.note();
        World::of(root, id, self.bodies, self.scope.coarse(), &budget(self.steps(options).max(fine)))
    }

    /// `root` is the code of the function `id`.
    pub fn list(
        &self,
        root: Function,
        id: FunctionId,
        options: &Options,
    ) -> Result<Vec<ListedSummary>, Stop> {
        let world = self.world(root, id, options)?;
        let summaries = self.search(&world, &Universe::of(&world), id, options).run(|_| true)?;
        Ok(listing::list(&world, &summaries))
    }
}

/// A function, over all of its calls from the root.
pub struct Covered {
    pub function: FunctionId,
    pub is_reached: bool,
    /// `None` if it is not reached, or not judged.
    pub findings: Option<Findings>,
}

/// `root` is the code of the function that `reading` is for. Gives its findings, unless a limit is in the way,
/// or it `is_for_callees` and can judge none.
pub fn follow(
    root: Function,
    following: &Following,
    reading: Reading,
    is_for_callees: bool,
    mut observe: Option<Observer>,
) -> Result<(Option<Findings>, Vec<Covered>), Stop> {
    let Reading { facts, options, id, .. } = reading;
    let spans_program = facts.spans_program(id);
    let (world, mut reached) = limit::collect(|| following.world(root, id, options));
    reached.retain(|limit| !limit.is_routine());
    reached.iter().copied().for_each(Limit::note);
    let world = match world {
        Ok(world) if world.instances().len() > 1 || spans_program => world,
        outcome => {
            outcome.err().into_iter().for_each(|cause| cause.limit().note());
            return Ok((None, Vec::new()));
        }
    };
    // In a whole program it also matters whether a function is reached at all.
    let is_covered = |function| {
        function != id && !world.runs_outside(function) && (spans_program || following.is_judged[function])
    };
    if is_for_callees && !world.instances().iter().any(|instance| is_covered(instance.function)) {
        return Ok((None, Vec::new()));
    }
    let universe = Universe::of(&world);
    let mut search = following.search(&world, &universe, id, options);
    let summaries = search.run(is_covered)?;
    reached.append(&mut search.reached);
    reached.iter().copied().for_each(Limit::note);

    let (mut proved, mut open) = (OpenChecks::default(), None);
    if let Some(all) = reading.open.filter(|_| spans_program) {
        let (is_run_here, work) =
            (|function| !world.runs_outside(function), search.costs.iter().map(|cost| cost.work).sum());
        let (outcome, mut met) =
            limit::collect(|| stepped::proofs(&world, &universe, options, all, is_run_here, work));
        // Only these make a result depend on the machine.
        met.retain(|limit| matches!(limit, Limit::Time | Limit::Memory));
        reached.append(&mut met);
        proved = outcome?;
        open = Some(all - &proved);
    }
    let reading = Reading { open: open.as_ref().or(reading.open), ..reading };
    let mut instances = BTreeMap::<FunctionId, Vec<InstanceId>>::new();
    instances.extend(facts.nodes.ids().filter(|_| spans_program).map(|function| (function, Vec::new())));
    for (instance, of) in world.instances().iter_with_ids() {
        instances
            .entry(of.function)
            .or_default()
            .extend((!summaries.used[instance].is_empty()).then_some(instance));
    }
    instances.retain(|&function, _| is_covered(function));
    let (judging, costs) =
        (Judging { world: &world, universe: &universe, summaries: &summaries }, search.costs);
    let judge = |function, instances: &[InstanceId], are_all, observe: Option<Observer>| {
        let reading =
            Reading { id: function, spent: if function == id { reading.spent } else { 0 }, ..reading };
        let mut findings = judging.of_function(instances, reading, are_all, observe)?;
        if let Some(findings) = &mut findings {
            findings.cost = instances.iter().fold(findings.cost, |cost, &instance| cost + costs[instance]);
            findings.reached.calls = reached.clone();
            for (_, check) in
                findings.checks.iter_mut().filter(|(key, _)| proved.contains(&(function, **key)))
            {
                check.outcome.meet(Outcome { may_pass: true, rung: STEPPING_RUNG, ..Outcome::default() });
            }
        }
        Ok::<_, Stop>(findings)
    };
    let cover = |(&function, instances): (&FunctionId, &Vec<InstanceId>), observe: Option<Observer>| {
        let is_judged = following.is_judged[function] && !instances.is_empty();
        let findings = is_judged.then(|| judge(function, instances, spans_program, observe)).transpose()?;
        Ok(Covered { function, is_reached: !instances.is_empty(), findings: findings.flatten() })
    };
    let own = judge(id, &[InstanceId::ROOT], true, observe.as_mut().map(|observe| &mut **observe as _))?;
    let covered: Result<_, Stop> = match observe {
        Some(observe) => instances.iter().map(|function| cover(function, Some(&mut *observe))).collect(),
        None if spans_program => Vec::from_iter(&instances)
            .into_par_iter()
            .with_max_len(1)
            .map(|function| cover(function, None))
            .collect(),
        None => instances.iter().map(|function| cover(function, None)).collect(),
    };
    Ok((own, covered?))
}
