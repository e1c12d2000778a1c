//! The bounds of some variables at each step of a simulation, with sampled runs to set them against.

use std::time::Instant;

use rayon::prelude::*;

use super::affine_run::{AffineRunner, Effort};
use super::carve::Cuts;
use super::regions::Region;
use super::{Error, RangeOverride, samples};
use crate::domains::{Domain, State};
use crate::engine::{Event, Options, Stepping};
use crate::inlining::copies_around;
use crate::ir::{Element, Function, Module};
use crate::numeric::affine::{self, Ends};
use crate::semantics::{Flow, LoopHead};

/// Of a loop without a count.
const USUAL_STEPS: usize = 500;
/// The inputs are halved at most so often, for tighter bounds.
const MOST_HALVINGS: usize = 10;
const SHOWN_BY_DEFAULT: usize = 4;
const NO_VALUES: Ends = [f64::INFINITY, f64::NEG_INFINITY];

pub struct Request {
    /// With none, the first few floats.
    pub variables: Vec<String>,
    /// That of the loop, or of a call that leads to it.
    pub line: Option<u32>,
    pub steps: Option<usize>,
    pub runs: usize,
    pub ranges: Vec<RangeOverride>,
}

/// The values of one variable at the head of the loop.
#[derive(Clone)]
pub struct Trace {
    pub name: String,
    /// Before each step. The ends are out of order where it is no number.
    pub steps: Vec<Ends>,
    /// Before all later steps, if there can be any.
    pub later: Option<Ends>,
    pub may_be_nan: bool,
    pub runs: Vec<Vec<f64>>,
}

pub struct Envelope {
    /// The one that has the loop.
    pub function: String,
    pub line: Option<u32>,
    /// The lines of the calls that lead to it, the entry's first.
    pub calls: Vec<Option<u32>>,
    /// Other calls run the function too, and are not covered.
    pub has_other_calls: bool,
    pub traces: Vec<Trace>,
}

impl Trace {
    fn of(name: &str) -> Self {
        Trace { name: name.to_owned(), steps: Vec::new(), later: None, may_be_nan: false, runs: Vec::new() }
    }

    fn at(&self, step: usize) -> Ends {
        self.steps.get(step).copied().or(self.later).unwrap_or(NO_VALUES)
    }

    /// For the runs of either.
    fn join(&mut self, other: &Trace) {
        let length = self.steps.len().max(other.steps.len());
        self.steps = (0..length).map(|step| affine::hull(self.at(step), other.at(step))).collect();
        self.later = self.later.into_iter().chain(other.later).reduce(affine::hull);
        self.may_be_nan |= other.may_be_nan;
    }

    /// For another analysis of the same runs.
    fn meet(&mut self, other: &Trace) {
        let length = self.steps.len().max(other.steps.len());
        self.steps = (0..length).map(|step| affine::meet(self.at(step), other.at(step))).collect();
        self.later = self.later.zip(other.later).map(|(ours, theirs)| affine::meet(ours, theirs));
        self.may_be_nan &= other.may_be_nan;
        while self.later.is_none()
            && !self.may_be_nan
            && self.steps.pop_if(|ends| ends[0] > ends[1]).is_some()
        {}
    }

    /// The mean of how many times wider it is than the sampled runs are at their widest.
    fn looseness(&self) -> f64 {
        let [low, high] = self.runs.iter().flatten().fold(NO_VALUES, |ends, &at| affine::hull(ends, [at; 2]));
        let ratio = |ends: &Ends| ((ends[1] - ends[0]) / (high - low).max(f64::MIN_POSITIVE)).clamp(0.0, 1e6);
        self.steps.iter().map(ratio).filter(|ratio| !ratio.is_nan()).sum::<f64>()
            / self.steps.len().max(1) as f64
    }
}

fn listed(names: impl Iterator<Item = String>) -> String {
    Vec::from_iter(indexmap::IndexSet::<_>::from_iter(names)).join(", ")
}

fn lines_of_calls(function: &Function, head: &LoopHead) -> Vec<Option<u32>> {
    let calls = copies_around(function, function.blocks[head.block].context);
    let mut lines = Vec::from_iter(calls.map(|call| call.location.map(|at| at.line)));
    lines.reverse();
    lines
}

/// The position of the loop among those of the flow, and those of the variables in it.
fn choose(flow: &Flow, request: &Request, entry: &Function) -> Result<(usize, Vec<usize>), Error> {
    let is_outermost = |head: &LoopHead| {
        flow.wto
            .elements
            .iter()
            .any(|element| matches!(element, Element::Loop { head: block, .. } if *block == head.block))
    };
    let outermost = Vec::from_iter(flow.loops.iter().enumerate().filter(|(_, head)| is_outermost(head)));
    let is_at_line =
        |head: &LoopHead| head.line == request.line || lines_of_calls(entry, head).contains(&request.line);
    let candidates = || outermost.iter().filter(|(_, head)| request.line.is_none() || is_at_line(head));
    let positions = |head: &LoopHead| -> Option<Vec<usize>> {
        if request.variables.is_empty() {
            let changes = |&at: &usize| {
                let variable = &head.variables[at];
                variable.ty.sort() != crate::numeric::Sort::Integer && variable.value.as_constant().is_none()
            };
            return Some(Vec::from_iter((0..head.variables.len()).filter(changes).take(SHOWN_BY_DEFAULT)))
                .filter(|all| !all.is_empty());
        }
        request
            .variables
            .iter()
            .map(|name| head.variables.iter().position(|known| known.name == *name))
            .collect()
    };
    candidates().find_map(|&(at, head)| Some((at, positions(head)?))).ok_or_else(|| {
        let lines = listed(outermost.iter().filter_map(|(_, head)| Some(head.line?.to_string())));
        let carried = listed(
            candidates().flat_map(|(_, head)| &head.variables).map(|known| format!("`{}`", known.name)),
        );
        let wanted = if request.variables.is_empty() {
            "a float".to_owned()
        } else {
            listed(request.variables.iter().map(|name| format!("`{name}`")))
        };
        let function = &entry.name;
        Error::NoLoop(match request.line {
            _ if outermost.is_empty() && entry.has_unrolled_loops() => {
                format!("`{function}` has no loop to follow, but for short ones over arrays")
            }
            _ if outermost.is_empty() => format!("`{function}` has no loop to follow"),
            Some(line) if candidates().next().is_none() => {
                format!("no outermost loop is at line {line}; they are at {lines}")
            }
            _ if carried.is_empty() => {
                format!("no loop of `{function}` carries a named variable from step to step")
            }
            _ => format!("no loop of `{function}` carries {wanted} from step to step; they carry {carried}"),
        })
    })
}

impl AffineRunner<'_> {
    fn trace(
        &self,
        region: &Region,
        (head, variables): &(usize, Vec<usize>),
        steps: Option<usize>,
        deadline: Option<Instant>,
    ) -> Result<(Vec<Trace>, Effort), Error> {
        let head = &self.flow.loops[*head];
        let mut traces = Vec::from_iter(variables.iter().map(|&at| Trace::of(&head.variables[at].name)));
        let mut note = |state: &State, is_step: bool| {
            for (trace, variable) in traces.iter_mut().zip(variables.iter().map(|&at| &head.variables[at])) {
                let (values, sort) =
                    (state.evaluate(&variable.value).meet(variable.ty.range()), variable.ty.sort());
                let plain = || [values.low(), values.high()].map(|end| sort.number(end));
                let ends = if values.has_numbers() {
                    affine::ends_of(sort, values.numbers()).unwrap_or_else(plain)
                } else {
                    NO_VALUES
                };
                trace.may_be_nan |= values.has_nan();
                if is_step && steps.is_none_or(|steps| trace.steps.len() <= steps) {
                    trace.steps.push(ends);
                } else {
                    trace.later = Some(affine::hull(trace.later.unwrap_or(NO_VALUES), ends));
                }
            }
        };
        let stepping = Stepping::Traced(steps.unwrap_or(USUAL_STEPS) + 1);
        let effort = self.watch(region, stepping, deadline, &mut |event, state| match event {
            Event::Step(block) if block == head.block && !state.is_bottom() => note(state, true),
            Event::Fixpoint(block) if block == head.block && !state.is_bottom() => note(state, false),
            _ => {}
        })?;
        // A run that has exceeded a limit tells nothing.
        for trace in traces.iter_mut().filter(|_| !effort.is_done) {
            *trace = Trace {
                later: Some([f64::NEG_INFINITY, f64::INFINITY]),
                may_be_nan: true,
                ..Trace::of(&trace.name)
            };
        }
        Ok((traces, effort))
    }
}

pub fn envelope(module: Module, options: &Options, request: &Request) -> Result<Envelope, Error> {
    let (subject, facts, options) = super::prepare(module, options, &request.ranges)?;
    let (runner, whole) = (AffineRunner::new(&subject, &options)?, subject.whole());
    let (chosen, deadline) =
        (choose(&runner.flow, request, &subject.function)?, Instant::now().checked_add(options.limits.time));
    let head = &runner.flow.loops[chosen.0];
    let (mut traces, effort) = runner.trace(&whole, &chosen, request.steps, deadline)?;
    if !effort.is_done {
        let cause = if super::time_until(deadline, &options).is_zero() { "--timeout" } else { "--budget" };
        return Err(Error::TooLong(cause));
    }
    for seed in 0..request.runs as u64 {
        let series = samples::sample(&runner.flow, &whole, head, &chosen.1, traces[0].steps.len(), seed);
        traces.iter_mut().zip(series).for_each(|(trace, series)| trace.runs.push(series));
    }

    let looseness = |traces: &[Trace]| traces.iter().map(Trace::looseness).sum::<f64>() / traces.len() as f64;
    let (mut runs, mut history) = (vec![(whole.clone(), effort)], vec![looseness(&traces)]);
    for _ in 0..MOST_HALVINGS {
        let halves = |(region, effort): &(Region, Effort)| {
            let cut = |axis: usize| {
                Cuts::Anywhere.middle(region.0[axis]).filter(|_| runner.flow.inputs[axis].is_some())
            };
            let axis = effort.worst_input(region, &whole, |axis| cut(axis).is_some())?;
            Some(region.halves(axis, cut(axis)?))
        };
        let Some(regions) = runs.iter().map(halves).collect::<Option<Vec<_>>>().map(|halves| halves.concat())
        else {
            break;
        };
        let run = |runner: &mut Result<AffineRunner, Error>, region| {
            runner.as_ref().map_err(Error::clone)?.trace(region, &chosen, request.steps, deadline)
        };
        let results = regions.par_iter().map_init(|| AffineRunner::new(&subject, &options), run);
        let (parts, efforts): (Vec<_>, Vec<_>) = results.collect::<Result<Vec<_>, _>>()?.into_iter().unzip();
        for (position, trace) in traces.iter_mut().enumerate() {
            let mut union = Trace::of(&trace.name);
            parts.iter().for_each(|part| union.join(&part[position]));
            trace.meet(&union);
        }
        let (work, now): (u64, _) = (efforts.iter().map(|effort| effort.work).sum(), looseness(&traces));
        // Bounds that have burst get tight only once the regions are small, so they do not end the search.
        let is_settled =
            now < 2.0 && history.iter().rev().nth(1).is_some_and(|&earlier| now > 0.97 * earlier);
        if is_settled || work > 4 * options.limits.work || efforts.iter().any(|effort| !effort.is_done) {
            break;
        }
        runs = regions.into_iter().zip(efforts).collect();
        history.push(now);
    }
    let entry = &subject.function;
    let callee = copies_around(entry, entry.blocks[head.block].context).next().map(|call| call.callee);
    let owner = callee.or(facts.entry).expect("an entry");
    Ok(Envelope {
        function: facts.module.functions[owner].name.clone(),
        line: head.line,
        calls: lines_of_calls(entry, head),
        has_other_calls: entry.inlined.iter().filter(|call| call.callee == owner).count()
            > usize::from(Some(owner) != facts.entry),
        traces,
    })
}
