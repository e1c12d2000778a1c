//! The dimensions that the states of one analysis range over.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use fixedbitset::FixedBitSet;

use super::{Comparison, Interval, Type, effort};
use crate::budget::{Budget, Limits};

/// A numeric variable. Decision diagrams test lower numbers first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Dimension(pub u32);

impl Dimension {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What the program suggests that a domain pay attention to. Soundness depends only on `tracked`.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// For each division, that its divisor is zero.
    pub zero_divisors: Vec<Comparison>,
    /// The dimensions that a divisor is computed from.
    pub divisor_inputs: FixedBitSet,
    pub case_splits: Vec<CaseSplit>,
    /// The most important first.
    pub state: Vec<StateVariable>,
    /// The dimensions that can tell a place in an array.
    pub subscripts: FixedBitSet,
    pub tracked: Option<TrackedElement>,
    /// Without it, no cases are merged.
    pub case_plan: Option<Rc<CasePlan>>,
}

/// What a disjunctive domain may spend on its cases, and which it merges first.
#[derive(Debug)]
pub struct CasePlan {
    /// For each dimension, how many steps of the program lie between it and a check.
    pub distances: Vec<u8>,
    /// The dimensions that are further have no cases from the start.
    pub furthest: u8,
    /// Steps of the budget, at the start and for every 16 commands that are run.
    pub grant: u64,
    pub rate: u64,
    /// After so many merges, only the dimensions that are nearer than `nearest` keep their cases.
    pub patience: u32,
    pub nearest: u8,
}

/// Counts the times that a domain has made its operations coarser for the rest of an analysis.
#[derive(Debug, Default)]
pub struct Concessions {
    count: Cell<u32>,
    /// The engine sets it while a pass has to repeat what an earlier one found.
    pub are_forbidden: Cell<bool>,
}

impl Concessions {
    pub fn count(&self) -> u32 {
        self.count.get()
    }

    pub fn add(&self) {
        self.count.update(|count| count + 1);
    }
}

/// The dimensions with which one element stands for all, at an index that is arbitrary but the same in each array.
#[derive(Clone, Debug)]
pub struct TrackedElement {
    pub index: Dimension,
    /// Every dimension that depends on a summary. Where neighbours are compared, it has one for the element before.
    pub arrays: BTreeMap<Dimension, Option<Neighbour>>,
    /// To assign to one of these is to keep the index's three orders to that value apart, until it is forgotten.
    pub cursors: Range<Dimension>,
}

#[derive(Clone, Copy, Debug)]
pub struct Neighbour {
    pub previous: Dimension,
    /// For the value that a write replaces.
    pub replaced: Dimension,
}

/// A dimension that carries state, and so is worth a grid.
#[derive(Clone, Copy, Debug)]
pub struct StateVariable {
    pub dimension: Dimension,
    /// Its values are expected within a few times this of zero.
    pub scale: f64,
    /// Of a cell.
    pub width: f64,
    /// The user chose the width, so it is not refined.
    pub is_fixed: bool,
}

/// A dimension by whose value a cardinal power keeps states apart.
#[derive(Clone, Debug)]
pub struct CaseSplit {
    pub dimension: Dimension,
    /// They cover its type.
    pub ranges: Vec<Interval>,
    /// It records what happened earlier, so its cases stay apart when it is forgotten.
    pub is_history: bool,
}

/// What all states of one analysis share: typed dimensions, and the budget that their operations spend.
#[derive(Debug)]
pub struct Space {
    types: Vec<Type>,
    ranges: Vec<Interval>,
    pub hints: Hints,
    pub budget: Budget,
    pub concessions: Concessions,
}

impl Space {
    pub fn new(types: Vec<Type>, limits: Limits) -> Rc<Self> {
        Space::with_hints(types, Hints::default(), limits)
    }

    pub fn with_hints(types: Vec<Type>, hints: Hints, limits: Limits) -> Rc<Self> {
        let ranges = types.iter().map(|ty| ty.range()).collect();
        Rc::new(Space {
            types,
            ranges,
            hints,
            budget: Budget::new(limits),
            concessions: Concessions::default(),
        })
    }

    /// Runs a computation on cells, and charges the budget for it.
    pub fn metered<T>(&self, task: impl FnOnce() -> T) -> T {
        let (result, operations) = effort::measure(task);
        self.budget.charge(operations);
        result
    }

    pub fn dimensions(&self) -> impl ExactSizeIterator<Item = Dimension> + use<> {
        (0..self.types.len() as u32).map(Dimension)
    }

    pub fn type_of(&self, dimension: Dimension) -> Type {
        self.types[dimension.index()]
    }

    /// Every value that the dimension can hold.
    #[inline]
    pub fn range(&self, dimension: Dimension) -> Interval {
        self.ranges[dimension.index()]
    }
}
