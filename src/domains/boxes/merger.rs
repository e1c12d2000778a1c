//! Notices that diagrams grow faster than the analysis advances, and merges the cases of some dimensions.
//!
//! The work on diagrams is paid from a credit, to which each command adds a little. An operation that
//! would overdraw it is stopped. The dimensions that have many cases, and are far from every check, then
//! stay beside the diagram for the rest of the analysis.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::rc::Rc;

use fixedbitset::FixedBitSet;

use crate::ldd::{Axis, Ldd};
use crate::limit::Limit;
use crate::numeric::{CasePlan, Dimension, Space};

/// Diagrams with no more stretches than this are not to blame.
const HARMLESS_STRETCHES: usize = 8;
/// After a merge the credit starts again, from this part of the grant.
const GRANT_PER_REFILL: u64 = 16;

pub struct Merger {
    space: Rc<Space>,
    plan: Option<Rc<CasePlan>>,
    merged: RefCell<FixedBitSet>,
    credit: Cell<u64>,
    commands: Cell<u32>,
    overdrafts: Cell<u32>,
}

impl Merger {
    pub fn new(space: &Rc<Space>, plan: Option<Rc<CasePlan>>) -> Self {
        let mut merged = FixedBitSet::new();
        if let Some(plan) = &plan {
            merged.extend((0..plan.distances.len()).filter(|&at| plan.distances[at] > plan.furthest));
        }
        Limit::MergedCases.note_if(!merged.is_clear());
        let credit = Cell::new(plan.as_ref().map_or(0, |plan| plan.grant));
        Merger {
            space: space.clone(),
            plan,
            merged: RefCell::new(merged),
            credit,
            commands: Cell::new(0),
            overdrafts: Cell::new(0),
        }
    }

    pub fn is_merged(&self, dimension: Dimension) -> bool {
        self.merged.borrow().contains(dimension.index())
    }

    pub fn has_merged_all(&self) -> bool {
        self.plan.as_ref().is_some_and(|plan| plan.nearest == 0 && self.overdrafts.get() >= plan.patience)
    }

    /// For one command.
    pub fn earn(&self) {
        self.commands.update(|commands| commands.wrapping_add(1));
        if let Some(plan) = self.plan.as_ref().filter(|_| self.commands.get().is_multiple_of(16)) {
            self.credit.update(|credit| credit.saturating_add(plan.rate));
        }
    }

    /// For work on diagrams that has to be done, whatever it costs.
    pub fn pay<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = self.space.budget.spent();
        let result = work();
        self.credit.update(|credit| credit.saturating_sub(self.space.budget.spent() - before));
        result
    }

    /// For work on `diagrams`. If it costs too much, some of their dimensions are merged instead.
    pub fn attempt<T>(&self, diagrams: &[&Ldd], work: impl Fn() -> T) -> Option<T> {
        let Some(plan) = self.plan.as_ref().filter(|_| !self.space.concessions.are_forbidden.get()) else {
            return Some(work());
        };
        if let Some(result) = self.pay(|| diagrams[0].within_steps(self.credit.get(), &work)) {
            return Some(result);
        }
        self.credit.set(plan.grant / GRANT_PER_REFILL);
        self.overdrafts.update(|overdrafts| overdrafts + 1);
        if self.overdrafts.get() == plan.patience {
            let is_far =
                |&at: &usize| plan.distances.get(at).is_none_or(|&distance| distance >= plan.nearest);
            self.merged.borrow_mut().extend((0..self.space.dimensions().len()).filter(is_far));
        } else {
            let axes = Vec::from_iter(diagrams.iter().flat_map(|diagram| diagram.axes()));
            if axes.iter().map(|axis| axis.stretches).sum::<usize>() <= HARMLESS_STRETCHES {
                return Some(work());
            }
            self.merged.borrow_mut().extend(guilty(axes, plan).map(Dimension::index));
        }
        self.space.concessions.add();
        Limit::MergedCases.note();
        None
    }
}

/// Dimensions that account for half of the stretches. The nearest ones are among them only if there are no others.
fn guilty(mut axes: Vec<Axis>, plan: &CasePlan) -> impl Iterator<Item = Dimension> {
    let distance = |axis: &Axis| plan.distances.get(axis.dimension.index()).copied().unwrap_or(u8::MAX);
    let mut left = axes.iter().map(|axis| axis.stretches).sum::<usize>().div_ceil(2);
    axes.sort_by_key(|axis| Reverse((distance(axis), axis.splits, axis.stretches)));
    let nearest = axes.last().map(distance);
    if axes.first().map(distance) != nearest {
        axes.retain(|axis| Some(distance(axis)) != nearest);
    }
    axes.into_iter().map_while(move |axis| {
        let is_needed = left > 0;
        left = left.saturating_sub(axis.stretches);
        is_needed.then_some(axis.dimension)
    })
}
