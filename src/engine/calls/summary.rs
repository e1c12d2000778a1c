//! What an instance does in a context, as plain data.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::ports;
use crate::domains::Stored;
use crate::engine::findings::CheckKey;
use crate::ir::{CellId, IdVec, InstanceId, ObjectId, ValueId};
use crate::memory::{MOST_RESULTS, NULL, World};
use crate::module_facts::CallSite;
use crate::numeric::Thresholds;

/// The outcomes of one call that are kept apart.
pub const MOST_OUTCOMES: usize = 6;

/// A value for each cell of some list. `None` where its object does not exist.
pub type Values = Arc<[Option<Stored>]>;
pub type SummaryId = usize;

pub fn are_within(ours: &Values, theirs: &Values) -> bool {
    let fits = |(ours, theirs): (&Option<Stored>, &Option<Stored>)| {
        ours.as_ref().is_none_or(|ours| theirs.as_ref().is_some_and(|theirs| ours.is_within(theirs)))
    };
    ours.iter().zip(theirs.iter()).all(fits)
}

/// `combine` also gets the position in the list.
pub fn combined(
    ours: &Values,
    theirs: &Values,
    combine: impl Fn(usize, &Stored, &Stored) -> Stored,
) -> Values {
    let both = |(position, pair): (usize, (&Option<Stored>, &Option<Stored>))| match pair {
        (Some(ours), Some(theirs)) => Some(combine(position, ours, theirs)),
        (ours, theirs) => ours.clone().or(theirs.clone()),
    };
    ours.iter().zip(theirs.iter()).enumerate().map(both).collect()
}

pub fn joined(ours: &Values, theirs: &Values) -> Values {
    combined(ours, theirs, |_, ours, theirs| ours.join(theirs))
}

/// The kinds of value that a result or a status has, one bit for each.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Signs {
    pub result: u8,
    pub status: u8,
}

fn signs_of(value: Option<&Stored>) -> u8 {
    value.map_or(0, |value| match value.objects() {
        [] => value.numbers().classes(),
        objects => {
            objects.iter().fold(0, |signs, &object| signs | if i128::from(object) == NULL { 2 } else { 4 })
        }
    })
}

/// One way for a call to end. They are told apart by the signs that callers test for failure.
#[derive(Clone)]
pub struct Ending {
    pub signs: Signs,
    /// For [`output_cells`].
    pub outputs: Values,
}

impl Ending {
    /// `status` is what the call leaves in its [`World::status_cell`].
    pub fn of(outputs: Values, status: Option<&Stored>) -> Self {
        Ending { signs: Signs { result: signs_of(outputs[0].as_ref()), status: signs_of(status) }, outputs }
    }

    pub fn add_to(self, endings: &mut Vec<Ending>) {
        let like = endings.iter().position(|known| known.signs == self.signs);
        let nearest = || {
            let same_result = endings.iter().position(|known| known.signs.result == self.signs.result);
            (endings.len() == MOST_OUTCOMES).then(|| same_result.unwrap_or(MOST_OUTCOMES - 1))
        };
        match like.or_else(nearest) {
            Some(at) => endings[at].outputs = joined(&endings[at].outputs, &self.outputs),
            None => endings.push(self),
        }
    }
}

/// What a call in a last pass was answered with.
#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    Summary(SummaryId),
    /// Any result, and any value in all that the instance can write.
    Anything(InstanceId),
}

/// What the last passes of one solution found at a call, for one of its callees.
pub struct Record {
    pub site: CallSite,
    pub answers: SmallVec<[Answer; 1]>,
    /// With the cells that the callee did not get to see. `None` if it can do anything.
    pub endings: Option<Vec<Ending>>,
}

/// By call and callee.
pub type Records = BTreeMap<(ValueId, InstanceId), Record>;

/// Adds the endings of other executions of a call.
pub fn add_endings(known: &mut Option<Vec<Ending>>, more: Option<&[Ending]>) {
    match (known.as_mut(), more) {
        (Some(known), Some(more)) => more.iter().for_each(|ending| ending.clone().add_to(known)),
        _ => *known = None,
    }
}

pub struct Summary {
    pub instance: InstanceId,
    /// For [`input_cells`].
    pub inputs: Values,
    /// With none, it never returns.
    pub endings: Vec<Ending>,
    /// `None` if the instance could not be solved.
    pub calls: Option<Records>,
    /// The checks that may fail, if the search has judged them.
    pub open: Vec<CheckKey>,
}

/// Those that cover every execution of the root.
pub struct Summaries {
    pub all: Vec<Summary>,
    pub used: IdVec<InstanceId, Vec<SummaryId>>,
    /// The summary and the call that each was first found from.
    pub reached_from: FxHashMap<SummaryId, (SummaryId, CallSite)>,
    /// The older objects that some context of an instance leads to.
    pub shown: IdVec<InstanceId, FxHashSet<ObjectId>>,
    /// By cell.
    pub thresholds: Thresholds,
}

impl Summaries {
    /// The calls that lead to it, the outermost first.
    pub fn calls_to(&self, summary: SummaryId) -> Vec<CallSite> {
        let chain =
            std::iter::successors(self.reached_from.get(&summary), |step| self.reached_from.get(&step.0));
        let mut calls = Vec::from_iter(chain.map(|step| step.1));
        calls.reverse();
        calls
    }
}

pub fn input_cells<'w>(world: &'w World, instance: InstanceId) -> impl Iterator<Item = CellId> + 'w {
    let arguments = (0..world.argument_count(instance)).map(|position| world.cells.argument(position));
    arguments.chain(world.footprint(instance).used.iter().copied())
}

pub fn output_cells<'w>(world: &'w World, instance: InstanceId) -> impl Iterator<Item = CellId> + 'w {
    (0..MOST_RESULTS)
        .map(|part| world.cells.result(part))
        .chain(world.footprint(instance).written.iter().copied())
}

/// For each cell, all the values that it can ever have.
pub struct Universe(IdVec<CellId, Option<Stored>>);

impl Universe {
    pub fn of(world: &World) -> Self {
        Universe(
            world.cells.ids().map(|cell| world.layout(cell).map(|layout| ports::anything(&layout))).collect(),
        )
    }

    pub fn get(&self, cell: CellId) -> Option<Stored> {
        self.0[cell].clone()
    }

    /// The context that holds every other.
    pub fn inputs(&self, world: &World, instance: InstanceId) -> Values {
        let arguments = world.arguments(instance).into_iter().map(|port| Some(ports::anything(&port.layout)));
        arguments.chain(world.footprint(instance).used.iter().map(|&cell| self.get(cell))).collect()
    }
}
