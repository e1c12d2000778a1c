//! Solves each callee when a call asks for it, and remembers the answer.
//!
//! A recursive call in a context that is still being solved gets what that is assumed to return, at first nothing.
//! The context is solved again until the assumption holds, and all that rested on a wrong one is discarded.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::crossing::{Answers, Crossing, Question};
use super::growth::Growths;
use super::instance_flow::InstanceFlow;
use super::ports::key;
use super::reach::{self, Withheld};
use super::summary::{
    Answer, Ending, Record, Records, Summaries, Summary, SummaryId, Universe, Values, add_endings,
    are_within, combined, input_cells, output_cells,
};
use crate::domains::registry::DomainChoice;
use crate::domains::{Domain, State};
use crate::engine::Options;
use crate::engine::attempts::{self, Cost};
use crate::engine::findings::CheckKey;
use crate::engine::fixpoint::Stop;
use crate::ir::{FunctionId, IdVec, InstanceId, ObjectId, ValueId};
use crate::limit::{self, Limit, LimitSet};
use crate::memory::World;
use crate::module_facts::CallSite;
use crate::numeric::{Condition, Thresholds};
use crate::os::with_deep_stack;
use crate::semantics::{Check, Partition};

/// Calls within a larger recursion can do anything. Its contexts would take too many rounds to settle.
const LARGEST_RECURSION: usize = 48;
const DEEPEST_UNFOLDING: usize = 200;

/// Steps over all contexts of an instance: below the first it is cheap, and past the second it gets no more.
const CHEAP_WORK: u64 = 200_000;
const MOST_WORK_IN_BUDGETS: u64 = 20;
/// Rounds of a recursion: before it is widened, and before that ignores thresholds.
const EXACT_ROUNDS: u32 = 2;
const ROUNDS_WITH_THRESHOLDS: u32 = 8;

type Context = (InstanceId, Values);

/// A context that is being solved.
struct Frame {
    /// The outermost frame whose assumption it rests on.
    rests_on: usize,
    /// A recursive call has used its own assumption.
    is_assumed: bool,
}

#[derive(Clone, Copy)]
enum Standing {
    /// It is the frame at this depth.
    Open(usize),
    /// It holds if the assumption of that frame does.
    RestsOn(usize),
    Settled,
}

pub struct Fuel {
    /// For all solutions together. Without any, a call can do anything.
    pub steps: u64,
    /// Such a callee is then still solved, once, so that its checks can be judged.
    pub covers_all: bool,
    /// If the search follows loops step by step and judges the checks, the steps that it saves for ending without that.
    pub reserve: Option<u64>,
}

pub struct Search<'a> {
    world: &'a World<'a>,
    universe: &'a Universe,
    options: &'a Options,
    fuel: Fuel,
    /// For an instance that has once exceeded a limit in the chosen domain.
    fallback: Rc<Options>,
    has_fallen_back: IdVec<InstanceId, bool>,
    flows: IdVec<InstanceId, Option<Option<Rc<InstanceFlow>>>>,
    shown: IdVec<InstanceId, FxHashSet<ObjectId>>,
    summaries: Vec<Summary>,
    standings: Vec<Standing>,
    /// The same inputs always get the same answer, or a caller's loop could fail its recheck.
    answers: FxHashMap<Context, Answer>,
    /// Those among them that are not settled, the latest last.
    unsettled: Vec<(Context, SummaryId)>,
    frames: Vec<Frame>,
    growths: Growths,
    thresholds: Rc<RefCell<Thresholds>>,
    pub costs: IdVec<InstanceId, Cost>,
    pub reached: LimitSet,
}

/// The answers for one solution of one instance.
struct OnDemand<'s, 'a> {
    search: &'s mut Search<'a>,
    caller: InstanceId,
    recorded: Records,
    open: Vec<CheckKey>,
}

impl Answers for OnDemand<'_, '_> {
    const ARE_FINAL: bool = false;

    fn restart(&mut self) {
        self.recorded.clear();
        self.open.clear();
    }

    fn see(&mut self, check: &Check, state: &State) {
        let key = (check.origin, check.requirement.kind());
        let is_judged =
            self.search.fuel.reserve.is_some() && check.holds != Condition::True && !self.open.contains(&key);
        if is_judged && !state.assuming(&check.holds.negated()).is_bottom() {
            self.open.push(key);
        }
    }

    fn allowance(&self) -> Option<u64> {
        self.search.allowance()
    }

    fn endings(&mut self, question: &Question) -> Result<Option<Vec<Ending>>, Stop> {
        let world = self.search.world;
        let inputs: Values =
            input_cells(world, question.callee).map(|cell| question.state.get(key(cell)).cloned()).collect();
        question.state.space().budget.charge(inputs.len() / 4);
        let (withheld, inputs) = Withheld::from(world, question.callee, inputs);
        let answer = self.search.answer(self.caller, question, inputs)?;
        let restore = |ending| withheld.restore(world, question.callee, ending);
        let endings = match answer {
            Answer::Summary(id) => {
                Some(Vec::from_iter(self.search.summaries[id].endings.iter().map(restore)))
            }
            Answer::Anything(_) => None,
        };
        if question.is_last_pass {
            let site = CallSite {
                caller: world.instances()[self.caller].function,
                origin: question.call.origin.unwrap_or(0),
                location: question.call.location,
            };
            let new = Record { site, answers: SmallVec::new(), endings: Some(Vec::new()) };
            let record = self.recorded.entry((question.call.id, question.callee)).or_insert(new);
            record.answers.extend((record.answers.last() != Some(&answer)).then_some(answer));
            if self.search.fuel.reserve.is_none() {
                add_endings(&mut record.endings, endings.as_deref());
            }
        }
        Ok(endings)
    }
}

impl<'a> Search<'a> {
    pub fn new(world: &'a World<'a>, universe: &'a Universe, options: &'a Options, fuel: Fuel) -> Self {
        let count = world.instances().len();
        Search {
            world,
            universe,
            options,
            fuel,
            fallback: Rc::new(Options {
                domain: DomainChoice::fallback(),
                limits: attempts::cheap_limits(options),
                partitions: Vec::from_iter(
                    options.partitions.iter().filter(|&kept| *kept != Partition::Steps).cloned(),
                ),
                ..options.clone()
            }),
            has_fallen_back: IdVec::filled(count, false),
            flows: IdVec::filled(count, None),
            shown: IdVec::filled(count, FxHashSet::default()),
            summaries: Vec::new(),
            standings: Vec::new(),
            answers: FxHashMap::default(),
            unsettled: Vec::new(),
            frames: Vec::new(),
            growths: Growths::default(),
            thresholds: Rc::new(RefCell::new(Thresholds::from_iter([]))),
            costs: IdVec::filled(count, Cost::default()),
            reached: LimitSet::new(),
        }
    }

    fn allowance(&self) -> Option<u64> {
        self.fuel.reserve.map(|reserve| self.fuel.steps.saturating_sub(reserve))
    }

    /// Whether it still follows loops step by step, and gives each call its own context.
    fn is_exact(&self) -> bool {
        self.allowance().is_some_and(|steps| steps > 0)
    }

    /// Solves the root, and finds the summaries that cover all executions of the chosen functions from it.
    pub fn run(&mut self, is_chosen: impl Fn(FunctionId) -> bool) -> Result<Summaries, Stop> {
        let is_worth_covering = self.world.leading_to(is_chosen);
        let (world, count) = (self.world, self.world.instances().len());
        let (mut used, mut reached_from) = (IdVec::filled(count, Vec::new()), FxHashMap::default());
        let mut is_general = IdVec::filled(count, false);
        let root_inputs = input_cells(world, InstanceId::ROOT).map(|_| None).collect();
        let root = self.solve((InstanceId::ROOT, root_inputs))?;
        let mut pending = std::collections::VecDeque::from([(Answer::Summary(root), None)]);
        let mut seen = FxHashSet::default();
        while let Some((answer, source)) = pending.pop_front() {
            let id = match answer {
                Answer::Summary(id) if !is_worth_covering[self.summaries[id].instance] => continue,
                Answer::Anything(instance) if !is_worth_covering[instance] => continue,
                Answer::Summary(id) if seen.insert(id) => id,
                Answer::Anything(instance) if !std::mem::replace(&mut is_general[instance], true) => {
                    let id = self.solve((instance, self.universe.inputs(world, instance)))?;
                    // Nothing asks for the flow again soon, and a large program has many.
                    self.flows[instance] = None;
                    // A recursive call in it can be answered by itself.
                    seen.insert(id);
                    id
                }
                _ => continue,
            };
            let summary = &self.summaries[id];
            used[summary.instance].push(id);
            reached_from.extend(source.map(|source| (id, source)));
            let Some(calls) = &summary.calls else {
                let callees = world.instances()[summary.instance].callees();
                pending.extend(callees.map(|callee| (Answer::Anything(callee), None)));
                continue;
            };
            for Record { site, answers, .. } in calls.values() {
                pending.extend(answers.iter().map(|&answer| (answer, Some((id, *site)))));
            }
        }
        Ok(Summaries {
            all: std::mem::take(&mut self.summaries),
            used,
            reached_from,
            shown: std::mem::take(&mut self.shown),
            thresholds: self.thresholds.take(),
        })
    }

    fn answer(&mut self, caller: InstanceId, question: &Question, inputs: Values) -> Result<Answer, Stop> {
        let asked = (question.callee, inputs);
        let answer = match self.answers.get(&asked) {
            Some(&known) => known,
            None => {
                let answer = self.new_answer(caller, question.call.id, &asked)?;
                self.remember(asked, answer);
                answer
            }
        };
        if let Answer::Summary(id) = answer {
            self.rely_on(id);
        }
        Ok(answer)
    }

    fn new_answer(
        &mut self,
        caller: InstanceId,
        call: ValueId,
        (callee, inputs): &Context,
    ) -> Result<Answer, Stop> {
        let (instances, work) = (self.world.instances(), self.costs[*callee].work);
        let is_tangled = instances[*callee].recursion > LARGEST_RECURSION
            && instances[*callee].component == instances[caller].component;
        if is_tangled
            || self.fuel.steps == 0
            || work > self.options.limits.work.saturating_mul(MOST_WORK_IN_BUDGETS)
        {
            self.reached.insert(Limit::Contexts);
            return Ok(Answer::Anything(*callee));
        }
        let is_recursive = instances[*callee].component == instances[caller].component;
        let is_exact = self.is_exact() && (!is_recursive || self.is_worth_unfolding(*callee, inputs));
        let grow = || {
            if is_exact {
                // The context is kept, so it costs memory.
                self.fuel.steps = self.fuel.steps.saturating_sub(inputs.len() as u64);
                return inputs.clone();
            }
            self.growths.context(
                self.world,
                (caller, call, *callee),
                inputs,
                work < CHEAP_WORK,
                &self.thresholds.borrow(),
            )
        };
        let (context, reached) = limit::collect(grow);
        self.reached.extend(reached);
        let context = (*callee, context);
        if let Some(&known) = self.answers.get(&context) {
            return Ok(known);
        }
        let id = self.solve(context)?;
        Ok(if self.summaries[id].calls.is_some() { Answer::Summary(id) } else { Answer::Anything(*callee) })
    }

    /// A recursion is counted if its integer arguments are known exactly.
    fn is_worth_unfolding(&self, callee: InstanceId, inputs: &Values) -> bool {
        let arguments = inputs[..self.world.argument_count(callee)].iter().flatten();
        let mut numbers = arguments.map(|argument| argument.numbers().hull());
        self.frames.len() < DEEPEST_UNFOLDING
            && numbers.all(|values| values.is_empty() || values.as_point().is_some())
    }

    fn remember(&mut self, context: Context, answer: Answer) {
        if let Answer::Summary(id) = answer
            && !matches!(self.standings[id], Standing::Settled)
        {
            self.unsettled.push((context.clone(), id));
        }
        self.answers.insert(context, answer);
    }

    fn rely_on(&mut self, id: SummaryId) {
        let (Standing::Open(depth) | Standing::RestsOn(depth)) = self.standings[id] else { return };
        self.frames[depth].is_assumed = true;
        let current = self.frames.last_mut().expect("a caller");
        current.rests_on = current.rests_on.min(depth);
    }

    fn flow_of(&mut self, instance: InstanceId) -> Option<Rc<InstanceFlow>> {
        if self.flows[instance].is_none() {
            let made = InstanceFlow::of(self.world, instance, &self.shown[instance], self.options)
                .inspect_err(|cause| _ = self.reached.insert(cause.limit()));
            let code = made.ok().map(|(code, _)| Rc::new(code));
            self.fuel.steps = self.fuel.steps.saturating_sub(code.as_ref().map_or(0, |code| code.work));
            for (code, &(dimension, cell)) in
                code.iter().flat_map(|code| code.cells.iter().map(move |pair| (code, pair)))
            {
                self.thresholds.borrow_mut().add(cell, code.flow.thresholds.of(dimension));
            }
            self.flows[instance] = Some(code);
        }
        self.flows[instance].clone().flatten()
    }

    fn solve(&mut self, context: Context) -> Result<SummaryId, Stop> {
        let (id, depth, (instance, inputs)) = (self.summaries.len(), self.frames.len(), context.clone());
        for older in reach::reachable(self.world, instance, &inputs)
            .into_iter()
            .filter(|&object| self.world.is_older(object))
        {
            if self.shown[instance].insert(older) {
                self.flows[instance] = None;
            }
        }
        self.summaries.push(Summary { instance, inputs, endings: Vec::new(), calls: None, open: Vec::new() });
        self.standings.push(Standing::Open(depth));
        self.frames.push(Frame { rests_on: depth, is_assumed: false });
        let first = self.unsettled.len();
        self.remember(context.clone(), Answer::Summary(id));
        let own = self.unsettled.len();
        for round in 0.. {
            let (solved, reached) = limit::collect(|| with_deep_stack(|| self.solve_once(id)));
            self.reached.extend(reached.into_iter().filter(|limit| !limit.is_routine()));
            let is_assumed = std::mem::take(&mut self.frames[depth].is_assumed);
            let Some((endings, answers)) = solved? else {
                self.discard_from(first);
                self.answers.insert(context, Answer::Anything(instance));
                break;
            };
            if !is_assumed || !self.assume_more(id, &endings, round) {
                (self.summaries[id].endings, self.summaries[id].calls) = (endings, Some(answers));
                break;
            }
            self.discard_from(own);
        }
        let rests_on = self.frames.pop().expect("its own frame").rests_on;
        let standing = if rests_on < depth { Standing::RestsOn(rests_on) } else { Standing::Settled };
        for &(_, inner) in &self.unsettled[first..] {
            if matches!(self.standings[inner], Standing::Open(at) | Standing::RestsOn(at) if at >= depth) {
                self.standings[inner] = standing;
            }
        }
        self.standings[id] = standing;
        if rests_on >= depth {
            self.unsettled.truncate(first);
        }
        Ok(id)
    }

    fn discard_from(&mut self, first: usize) {
        self.unsettled.drain(first..).for_each(|(context, _)| _ = self.answers.remove(&context));
    }

    /// Adds the endings to what a context is assumed to return. Returns whether that grows.
    fn assume_more(&mut self, id: SummaryId, endings: &[Ending], round: u32) -> bool {
        let (summary, mut has_grown) = (&mut self.summaries[id], false);
        let cells = Vec::from_iter(output_cells(self.world, summary.instance));
        let (thresholds, none) = (self.thresholds.borrow(), Thresholds::default());
        let thresholds = if round < ROUNDS_WITH_THRESHOLDS { &*thresholds } else { &none };
        for ending in endings {
            if summary.endings.iter().any(|assumed| are_within(&ending.outputs, &assumed.outputs)) {
                continue;
            }
            has_grown = true;
            let before = summary.endings.clone();
            ending.clone().add_to(&mut summary.endings);
            for (old, new) in before.iter().zip(&mut summary.endings).filter(|_| round >= EXACT_ROUNDS) {
                new.outputs = combined(&old.outputs, &new.outputs, |at, old, new| {
                    old.widen(new, thresholds, key(cells[at]))
                });
            }
        }
        has_grown
    }

    /// `None` if it exceeds a limit.
    fn solve_once(&mut self, id: SummaryId) -> Result<Option<(Vec<Ending>, Records)>, Stop> {
        let (instance, inputs) = (self.summaries[id].instance, self.summaries[id].inputs.clone());
        if self.fuel.steps == 0 && !self.fuel.covers_all && instance != InstanceId::ROOT {
            return Ok(None);
        }
        // Segments cost several times the rest, and the verdicts have them again.
        if self.costs[instance].work > CHEAP_WORK
            && let Some(code) = self.flows[instance].as_mut().and_then(Option::as_mut).and_then(Rc::get_mut)
            && !std::mem::take(&mut code.flow.hints.subscripts).is_clear()
        {
            self.reached.insert(Limit::Segments);
        }
        let Some(code) = self.flow_of(instance) else { return Ok(None) };
        let (world, universe, fallback, mut cost) =
            (self.world, self.universe, self.fallback.clone(), Cost::default());
        let options = if self.has_fallen_back[instance] || self.allowance() == Some(0) {
            &fallback
        } else {
            self.options
        };
        let mut crossing = Crossing {
            world,
            universe,
            code: &code,
            inputs: &inputs,
            thresholds: self.thresholds.clone(),
            answers: OnDemand {
                search: self,
                caller: instance,
                recorded: Records::default(),
                open: Vec::new(),
            },
            endings: Vec::new(),
        };
        let outcome =
            attempts::solve(&code.flow, options, &mut cost, Some(&mut crossing)).map(|solved| solved.1);
        let OnDemand { recorded, open, .. } = crossing.answers;
        let solved = (crossing.endings, recorded);
        self.summaries[id].open = open;
        self.costs[instance] = self.costs[instance] + cost;
        self.fuel.steps = self.fuel.steps.saturating_sub(cost.work);
        match outcome {
            Ok(fallback) => {
                self.has_fallen_back[instance] |= fallback.is_some();
                Ok(Some(solved))
            }
            Err(Stop::Exhausted(cause)) => {
                cause.limit().note();
                Ok(None)
            }
            Err(fault) => Err(fault),
        }
    }
}
