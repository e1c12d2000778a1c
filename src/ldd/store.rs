//! Atoms, their order, and the construction of reduced nodes.
//!
//! An atom is `x <= bound`. Atoms are ordered by dimension and then by bound, so the low edges of one
//! dimension form a list of consecutive ranges: a step function into diagrams over later dimensions.
//! No two neighbouring stretches have the same value, which makes the form canonical.
//!
//! The axis of a dimension is the range of its type. For a float, NaN is one more point at the top.

use std::rc::Rc;

use bumpalo::Bump;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cudd::{Node, NodeTable};
use crate::budget::Exhausted;
use crate::numeric::{Dimension, Interval, Space};

pub type Outcome<T = Node> = Result<T, Exhausted>;

/// Garbage is collected once the caches and unreferenced nodes number this many. Few of them keep the
/// tables in the processor's cache, but each collection also walks the table of every atom.
const LEAST_GARBAGE: usize = 1 << 15;
const GARBAGE_PER_ATOM: usize = 64;
/// With more new nodes than this a step waits for memory, and counts for more.
const NODES_IN_CACHE: usize = 1 << 16;
const MOST_CACHE_PENALTY: usize = 2;
const STEPS_BETWEEN_MEMORY_REPORTS: u32 = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Atom {
    pub dimension: Dimension,
    pub bound: i128,
}

impl Atom {
    /// What the terminals test: it comes after every atom.
    pub const LAST: Atom = Atom { dimension: Dimension(u32::MAX), bound: 0 };
}

/// The points `first..=last` of an axis, and the diagram that holds there.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub first: i128,
    pub last: i128,
    pub child: Node,
}

pub type Stretches = SmallVec<[Stretch; 6]>;

/// Results of the operations that depend on their operands alone. The maps lose nothing, so the work
/// that an operation counts does not depend on addresses.
#[derive(Default)]
pub struct Caches {
    pub and: FxHashMap<(Node, Node), Node>,
    pub ite: FxHashMap<(Node, Node, Node), Node>,
    pub implies: FxHashMap<(Node, Node), bool>,
}

pub struct Store {
    pub table: NodeTable,
    pub space: Rc<Space>,
    pub caches: Caches,
    /// For data that one operation makes and drops.
    pub scratch: Bump,
    /// By CUDD variable.
    atoms: Vec<Atom>,
    variables: FxHashMap<Atom, usize>,
    /// An operation stops once the budget has counted more steps than this.
    pub last_step: u64,
    pub has_stopped: bool,
    steps_taken: u32,
    reported_bytes: usize,
}

impl Store {
    pub fn new(space: Rc<Space>) -> Self {
        Store {
            table: NodeTable::new(),
            space,
            caches: Caches::default(),
            scratch: Bump::new(),
            atoms: Vec::new(),
            variables: FxHashMap::default(),
            last_step: u64::MAX,
            has_stopped: false,
            steps_taken: 0,
            reported_bytes: 0,
        }
    }

    #[inline]
    pub fn one(&self) -> Node {
        self.table.one()
    }

    #[inline]
    pub fn zero(&self) -> Node {
        !self.table.one()
    }

    #[inline]
    pub fn atom(&self, node: Node) -> &Atom {
        self.atoms.get(self.table.variable(node)).unwrap_or(&Atom::LAST)
    }

    #[inline]
    pub fn dimension(&self, node: Node) -> Dimension {
        self.atom(node).dimension
    }

    /// Counts one step of an algorithm, and stops it if a limit is reached.
    #[inline]
    pub fn spend(&mut self) -> Outcome<()> {
        if self.space.budget.spent() > self.last_step {
            self.has_stopped = true;
            return Err(Exhausted::Work);
        }
        self.steps_taken = self.steps_taken.wrapping_add(1);
        if self.steps_taken.is_multiple_of(STEPS_BETWEEN_MEMORY_REPORTS) {
            self.report_memory();
        }
        self.space.budget.spend(1 + (self.table.held() / NODES_IN_CACHE).min(MOST_CACHE_PENALTY) as u64)
    }

    #[cold]
    fn report_memory(&mut self) {
        let Caches { and, ite, implies } = &self.caches;
        let entries = and.capacity() + ite.capacity() + implies.capacity() + 3 * self.atoms.capacity();
        let bytes = self.table.bytes() + self.scratch.allocated_bytes() + entries * size_of::<[Node; 4]>();
        self.space.budget.resize(self.reported_bytes, bytes);
        self.reported_bytes = bytes;
    }

    /// Call between operations only: every node that is not retained may be freed.
    pub fn collect_if_due(&mut self) {
        let Caches { and, ite, implies } = &self.caches;
        if self.table.held() + and.len() + ite.len() + implies.len()
            > LEAST_GARBAGE.max(GARBAGE_PER_ATOM * self.atoms.len())
        {
            self.collect();
        }
    }

    pub fn collect(&mut self) {
        self.caches.and.clear();
        self.caches.ite.clear();
        self.caches.implies.clear();
        self.table.collect();
    }

    /// The CUDD variable of `atom`.
    pub fn variable(&mut self, atom: Atom) -> usize {
        *self.variables.entry(atom).or_insert_with(|| {
            self.atoms.push(atom);
            self.atoms.len() - 1
        })
    }

    /// `node` where the atom of `variable` holds, and where it fails. No atom of `node` may precede it.
    #[inline]
    pub fn cofactors(&self, node: Node, variable: usize) -> (Node, Node) {
        if self.table.variable(node) == variable {
            self.table.children(node)
        } else if self.dimension(node) == self.atoms[variable].dimension {
            (self.table.children(node).0, node)
        } else {
            (node, node)
        }
    }

    /// Whether `high` and `low` can be the children of a node for `variable`.
    #[inline]
    pub fn is_ordered(&self, variable: usize, high: Node, low: Node) -> bool {
        let atom = &self.atoms[variable];
        atom.dimension < self.dimension(high) && atom < self.atom(low)
    }

    /// The reduced node for `variable`, whose children are in order.
    #[inline]
    pub fn node(&mut self, variable: usize, high: Node, low: Node) -> Outcome {
        debug_assert!(self.is_ordered(variable, high, low));
        if self.cofactors(low, variable).0 == high {
            return Ok(low);
        }
        self.table.intern(variable, high, low).ok_or_else(|| self.space.budget.exhaust(Exhausted::Memory))
    }

    /// The first and the last point of a dimension's axis.
    pub fn axis(&self, dimension: Dimension) -> (i128, i128) {
        let range = self.space.range(dimension);
        (range.low(), range.high() + i128::from(range.has_nan()))
    }

    /// The values that the points of `stretch` stand for.
    pub fn values(&self, dimension: Dimension, stretch: &Stretch) -> Interval {
        let range = self.space.range(dimension);
        Interval::new(stretch.first, stretch.last).with_nan(stretch.last > range.high()).meet(range)
    }

    /// `node` as a step function of `dimension`, which none of its dimensions precedes.
    pub fn walk(&self, node: Node, dimension: Dimension) -> impl Iterator<Item = Stretch> {
        let (first, end) = self.axis(dimension);
        let mut rest = Some((first, node));
        std::iter::from_fn(move || {
            let (first, node) = rest.take()?;
            if self.dimension(node) != dimension {
                return Some(Stretch { first, last: end, child: node });
            }
            let (last, (high, low)) = (self.atom(node).bound, self.table.children(node));
            rest = Some((last + 1, low));
            Some(Stretch { first, last, child: high })
        })
    }

    pub fn stretches(&self, node: Node, dimension: Dimension) -> Stretches {
        self.walk(node, dimension).collect()
    }

    /// The diagram that is each stretch's child on its points. The stretches cover the axis, in order.
    pub fn assemble(&mut self, dimension: Dimension, stretches: &[Stretch]) -> Outcome {
        let mut result = stretches[stretches.len() - 1].child;
        for pair in stretches.windows(2).rev().filter(|pair| pair[0].child != pair[1].child) {
            let variable = self.variable(Atom { dimension, bound: pair[0].last });
            result = self.branch(variable, pair[0].child, result)?;
        }
        Ok(result)
    }

    /// `inside` where `dimension` is one of `values`, and false elsewhere.
    pub fn restricted(&mut self, dimension: Dimension, values: Interval, inside: Node) -> Outcome {
        let range = self.space.range(dimension);
        let (values, (mut first, end), zero) = (values.meet(range), self.axis(dimension), self.zero());
        let mut stretches = Stretches::new();
        let mut extend_to = |last: i128, child| {
            if first <= last && stretches.last().is_none_or(|stretch| stretch.last < last) {
                stretches.push(Stretch { first, last, child });
                first = last.saturating_add(1);
            }
        };
        if values.has_numbers() {
            extend_to(values.low() - 1, zero);
            extend_to(values.high(), inside);
        }
        extend_to(range.high(), zero);
        extend_to(end, if values.has_nan() { inside } else { zero });
        self.assemble(dimension, &stretches)
    }

    /// The box with these sides, which are in ascending order of dimension.
    pub fn cube(&mut self, sides: &[(Dimension, Interval)]) -> Outcome {
        sides
            .iter()
            .rev()
            .try_fold(self.one(), |rest, &(dimension, values)| self.restricted(dimension, values, rest))
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.space.budget.resize(self.reported_bytes, 0);
    }
}
