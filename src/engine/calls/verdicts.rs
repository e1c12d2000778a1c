//! Judges the checks of each instance in the contexts that it really has, with its calls answered as the search did.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::crossing::{Answers, Crossing, Question};
use super::instance_flow::InstanceFlow;
use super::summary::{Ending, Summaries, SummaryId, Universe, add_endings, joined};
use crate::engine::findings::Findings;
use crate::engine::fixpoint::Stop;
use crate::engine::reading::{Observer, Reading};
use crate::engine::unreached::DeadCall;
use crate::ir::{Function, InstanceId, ValueId};
use crate::limit::{self, Limit};
use crate::memory::{Boundary, World};
use crate::numeric::Thresholds;

/// The contexts of an instance that are solved by themselves if their join leaves a check open. More are solved in groups.
const MOST_GROUPS: usize = 16;
/// With no more of them, `auto` climbs in each. Otherwise it climbs in their join.
const MOST_CLIMBS: usize = 3;

/// The answers that the calls got in some contexts. They hold for those executions in whatever domain.
struct Frozen(FxHashMap<(ValueId, InstanceId), Option<Vec<Ending>>>);

impl Frozen {
    fn of(summaries: &Summaries, contexts: &[SummaryId]) -> Self {
        let mut frozen = FxHashMap::default();
        for (&call, record) in contexts.iter().flat_map(|&id| &summaries.all[id].calls).flatten() {
            add_endings(frozen.entry(call).or_insert(Some(Vec::new())), record.endings.as_deref());
        }
        Frozen(frozen)
    }
}

impl Answers for Frozen {
    const ARE_FINAL: bool = true;

    fn endings(&mut self, question: &Question) -> Result<Option<Vec<Ending>>, Stop> {
        Ok(self.0.get(&(question.call.id, question.callee)).cloned().unwrap_or(Some(Vec::new())))
    }
}

pub struct Judging<'a> {
    pub world: &'a World<'a>,
    pub universe: &'a Universe,
    pub summaries: &'a Summaries,
}

/// What one instance is judged with.
struct Subject<'a> {
    code: &'a InstanceFlow,
    function: &'a Function,
    reading: Reading<'a>,
    /// Those of the cells that it holds.
    thresholds: Rc<RefCell<Thresholds>>,
}

impl Judging<'_> {
    /// Over the executions of these instances of one function. `None` if a limit keeps some from being judged.
    /// With `are_all`, the function has no other executions, and the invariants of a sole instance are kept.
    pub fn of_function(
        &self,
        instances: &[InstanceId],
        mut reading: Reading,
        are_all: bool,
        mut observe: Option<Observer>,
    ) -> Result<Option<Findings>, Stop> {
        let (started, mut union) = (Instant::now(), None::<Findings>);
        reading.describes_loops = are_all && instances.len() == 1;
        let (outcome, reached) = limit::collect(|| {
            for &instance in instances {
                let (code, function) =
                    InstanceFlow::of(self.world, instance, &self.summaries.shown[instance], reading.options)?;
                let mut thresholds = Thresholds::default();
                code.cells
                    .iter()
                    .for_each(|&(_, cell)| thresholds.add(cell, self.summaries.thresholds.of(cell)));
                let thresholds = Rc::new(RefCell::new(thresholds));
                let subject = Subject { code: &code, function: &function, reading, thresholds };
                let found = self.of_instance(&subject, observe.take().filter(|_| reading.describes_loops))?;
                reading.spent += found.cost.work;
                match &mut union {
                    Some(union) => union.join(found),
                    None => union = Some(found),
                }
            }
            Ok(())
        });
        match outcome {
            Err(Stop::Exhausted(cause)) => {
                cause.limit().note();
                return Ok(None);
            }
            outcome => outcome?,
        }
        let mut findings = union.expect("an instance");
        findings.checks.values_mut().for_each(|check| check.is_in_context = true);
        findings.reached.first = reached;
        findings.cost.seconds = started.elapsed().as_secs_f64();
        Ok(Some(findings))
    }

    fn of_instance(&self, subject: &Subject, observe: Option<Observer>) -> Result<Findings, Stop> {
        let contexts = &self.summaries.used[subject.code.instance];
        if contexts.iter().any(|&id| self.summaries.all[id].calls.is_none()) {
            return Err(Stop::Exhausted(crate::budget::Exhausted::Work));
        }
        let climbs_in_each = (2..=MOST_CLIMBS).contains(&contexts.len());
        let reading =
            Reading { open: subject.reading.open.filter(|_| contexts.len() == 1), ..subject.reading };
        let mut whole = self.in_contexts(subject, contexts, reading, observe)?;
        if contexts.len() == 1 || !whole.has_alarm() {
            return Ok(whole);
        }
        Limit::Contexts.note_if(contexts.len() > MOST_GROUPS);
        let mut reading = Reading {
            open: subject.reading.open.filter(|_| climbs_in_each),
            describes_loops: false,
            ..reading
        };
        let mut apart = None::<Findings>;
        for group in contexts.chunks(contexts.len().div_ceil(MOST_GROUPS)) {
            let found = self.in_contexts(subject, group, reading, None)?;
            reading.spent += found.cost.work;
            match &mut apart {
                Some(apart) => apart.join(found),
                None => apart = Some(found),
            }
        }
        whole.refine(apart.expect("a group"));
        let can_climb = subject.reading.open.is_some() && reading.options.domain.is_auto();
        if !climbs_in_each && can_climb && whole.has_alarm() {
            let open = whole.open_checks(reading.id).collect();
            let climbed =
                self.in_contexts(subject, contexts, Reading { open: Some(&open), ..reading }, None)?;
            whole.add_proofs(climbed);
        }
        Ok(whole)
    }

    fn in_contexts(
        &self,
        subject: &Subject,
        contexts: &[SummaryId],
        reading: Reading,
        observe: Option<Observer>,
    ) -> Result<Findings, Stop> {
        let inputs = contexts.iter().map(|&id| self.summaries.all[id].inputs.clone());
        let inputs = inputs.reduce(|hull, inputs| joined(&hull, &inputs)).expect("a context");
        let frozen = Frozen::of(self.summaries, contexts);
        let dead_calls = self.dead_calls(subject.code, &frozen);
        let mut crossing = Crossing {
            world: self.world,
            universe: self.universe,
            code: subject.code,
            inputs: &inputs,
            thresholds: subject.thresholds.clone(),
            answers: frozen,
            endings: Vec::new(),
        };
        let reading = Reading { dead_calls: &dead_calls, ..reading };
        let mut findings =
            reading.findings(subject.function, &subject.code.flow, Some(&mut crossing), observe)?;
        if let [only] = contexts
            && findings.has_alarm()
        {
            let calls = self.summaries.calls_to(*only);
            let alarms = findings.checks.values_mut().filter(|check| check.outcome.may_fail);
            alarms.for_each(|check| check.calls = calls.clone());
        }
        Ok(findings)
    }

    /// Those that are made, and never return.
    fn dead_calls(&self, code: &InstanceFlow, frozen: &Frozen) -> Vec<DeadCall> {
        let dead_call = |(step, boundary): (u32, &Boundary)| {
            let Boundary::Call(call) = boundary else { return None };
            let [(_, callee)] = call.callees[..] else { return None };
            let is_dead = frozen.0.get(&(call.id, callee))?.as_ref()?.is_empty() && !call.may_run_other;
            is_dead.then(|| DeadCall { step, callee: self.world.instances()[callee].function })
        };
        (0..).zip(&code.boundaries).filter_map(dead_call).collect()
    }
}
