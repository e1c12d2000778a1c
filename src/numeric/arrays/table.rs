//! The values of each element of an array, as a tree that shares its unchanged parts with its copies.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use crate::numeric::{IntType, Interval, UnaryOp, effort};

/// Past the last index.
pub const ENDLESS: u64 = u64::MAX;
const ALL: Range<u64> = 0..ENDLESS;

/// An interval, perhaps without zero. That hole keeps a table of divisors safe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ValueSet {
    hull: Interval,
    has_zero: bool,
}

impl From<Interval> for ValueSet {
    fn from(hull: Interval) -> Self {
        ValueSet { hull, has_zero: hull.contains(0) }
    }
}

impl ValueSet {
    pub const NONE: ValueSet = ValueSet { hull: Interval::EMPTY, has_zero: false };

    pub fn hull(self) -> Interval {
        self.hull
    }

    pub fn has_zero(self) -> bool {
        self.has_zero
    }

    pub fn is_empty(self) -> bool {
        self.hull.is_empty()
    }

    /// The intervals that it consists of.
    pub fn pieces(self) -> Vec<Interval> {
        if self.has_zero || !self.hull.contains(0) {
            vec![self.hull]
        } else {
            self.hull.without(Interval::ZERO)
        }
    }

    pub fn without_zero(self) -> Self {
        let sides = [Interval::at_most(-1), Interval::at_least(1).with_nan(true)];
        ValueSet { hull: sides.into_iter().map(|side| side.meet(self.hull)).collect(), has_zero: false }
    }

    pub fn is_within(self, other: Self) -> bool {
        self.hull.is_within(other.hull) && (other.has_zero || !self.has_zero)
    }

    pub fn join(self, other: Self) -> Self {
        ValueSet { hull: self.hull.join(other.hull), has_zero: self.has_zero || other.has_zero }
    }

    pub fn meet(self, other: Self) -> Self {
        let common = ValueSet::from(self.hull.meet(other.hull));
        if common.has_zero && !(self.has_zero && other.has_zero) { common.without_zero() } else { common }
    }

    /// A bound that has moved goes to zero, or past that to the end of `range`.
    pub fn widen(self, newer: Self, range: Interval) -> Self {
        let union = self.join(newer);
        if !self.hull.has_numbers() {
            return union;
        }
        let (mut low, mut high) = (union.hull.low(), union.hull.high());
        if low < self.hull.low() {
            low = if low >= 0 { 0 } else { range.low() };
        }
        if high > self.hull.high() {
            high = if high <= 0 { 0 } else { range.high() };
        }
        let hull = Interval::new(low, high).join(union.hull);
        if union.has_zero { hull.into() } else { ValueSet::from(hull).without_zero() }
    }

    /// The same bits in the reading of `ty`.
    pub fn wrapped(self, ty: IntType) -> Self {
        let wrap = |piece| ValueSet::from(UnaryOp::Wrap(ty).apply(piece));
        self.pieces().into_iter().map(wrap).fold(ValueSet::NONE, ValueSet::join)
    }
}

/// A value set for each index. Equal tables have equal trees.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table(Tree);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Tree {
    Even(ValueSet),
    Split(Arc<Halves>),
}

#[derive(Debug, PartialEq, Eq)]
struct Halves {
    hash: u64,
    hull: ValueSet,
    parts: [Tree; 2],
}

impl Hash for Halves {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.hash);
    }
}

impl Hash for Table {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

/// The endless part is cut near its start, so that small indices lie high in the tree.
fn halves_of(span: &Range<u64>) -> [Range<u64>; 2] {
    let middle = match span.end {
        ENDLESS if span.start < 1 << 56 => 16 * span.start.max(1),
        _ => span.start.midpoint(span.end),
    };
    [span.start..middle, middle..span.end]
}

fn meets(first: &Range<u64>, second: &Range<u64>) -> bool {
    first.start.max(second.start) < first.end.min(second.end)
}

fn covers(outer: &Range<u64>, inner: &Range<u64>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

impl Tree {
    fn of(parts: [Tree; 2]) -> Tree {
        effort::add(1);
        match &parts {
            [Tree::Even(first), Tree::Even(second)] if first == second => Tree::Even(*first),
            [first, second] => {
                let (hash, hull) = (FxBuildHasher.hash_one(&parts), first.hull().join(second.hull()));
                Tree::Split(Arc::new(Halves { hash, hull, parts }))
            }
        }
    }

    fn hull(&self) -> ValueSet {
        match self {
            Tree::Even(values) => *values,
            Tree::Split(halves) => halves.hull,
        }
    }

    fn part(&self, side: usize) -> &Tree {
        if let Tree::Split(halves) = self { &halves.parts[side] } else { self }
    }

    fn is_same(&self, other: &Tree) -> bool {
        match (self, other) {
            (Tree::Even(ours), Tree::Even(theirs)) => ours == theirs,
            (Tree::Split(ours), Tree::Split(theirs)) => Arc::ptr_eq(ours, theirs),
            _ => false,
        }
    }

    /// With new parts. It stays shared if they are the old ones.
    fn with(&self, part: impl FnMut(usize) -> Tree) -> Tree {
        let parts = std::array::from_fn(part);
        if (0..2).all(|side| parts[side].is_same(self.part(side))) { self.clone() } else { Tree::of(parts) }
    }

    fn build(span: Range<u64>, listed: &[ValueSet], rest: ValueSet) -> Tree {
        match listed.get(span.start as usize) {
            None => Tree::Even(rest),
            Some(&values) if span.end - span.start == 1 => Tree::Even(values),
            Some(_) => Tree::of(halves_of(&span).map(|half| Tree::build(half, listed, rest))),
        }
    }

    fn hull_in(&self, span: Range<u64>, indices: &Range<u64>) -> ValueSet {
        match self {
            _ if !meets(&span, indices) => ValueSet::NONE,
            Tree::Split(halves) if !covers(indices, &span) => {
                let [low, high] = halves_of(&span);
                halves.parts[0].hull_in(low, indices).join(halves.parts[1].hull_in(high, indices))
            }
            _ => self.hull(),
        }
    }

    /// `change` gets the subtrees inside `indices`. Where it gives `None`, it gets their parts.
    fn changed(
        &self,
        span: Range<u64>,
        indices: &Range<u64>,
        change: &impl Fn(&Tree) -> Option<Tree>,
    ) -> Tree {
        if !meets(&span, indices) {
            return self.clone();
        }
        match change(self) {
            Some(changed) if covers(indices, &span) || changed.is_same(self) => changed,
            _ => {
                let halves = halves_of(&span);
                self.with(|side| self.part(side).changed(halves[side].clone(), indices, change))
            }
        }
    }

    fn join(&self, other: &Tree) -> Tree {
        match (self, other) {
            _ if self.is_same(other) => self.clone(),
            (Tree::Even(ours), Tree::Even(theirs)) => Tree::Even(ours.join(*theirs)),
            (Tree::Even(even), split) | (split, Tree::Even(even)) if split.hull().is_within(*even) => {
                Tree::Even(*even)
            }
            _ => self.with(|side| self.part(side).join(other.part(side))),
        }
    }

    fn is_within(&self, other: &Tree) -> bool {
        effort::add(1);
        let fits_parts = || (0..2).all(|side| self.part(side).is_within(other.part(side)));
        self.is_same(other)
            || self.hull().is_within(other.hull()) && (matches!(other, Tree::Even(_)) || fits_parts())
    }

    fn widen(&self, newer: &Tree, range: Interval) -> Tree {
        match self {
            _ if self.is_same(newer) => self.clone(),
            Tree::Even(values) => Tree::Even(values.widen(newer.hull(), range)),
            Tree::Split(_) => self.with(|side| self.part(side).widen(newer.part(side), range)),
        }
    }

    fn visit_runs(
        &self,
        span: Range<u64>,
        indices: &Range<u64>,
        visit: &mut impl FnMut(Range<u64>, ValueSet),
    ) {
        match self {
            _ if !meets(&span, indices) => {}
            Tree::Even(values) => visit(span.start.max(indices.start)..span.end.min(indices.end), *values),
            Tree::Split(halves) => {
                for (part, half) in halves.parts.iter().zip(halves_of(&span)) {
                    part.visit_runs(half, indices, visit);
                }
            }
        }
    }
}

impl Table {
    pub fn even(values: ValueSet) -> Self {
        Table(Tree::Even(values))
    }

    /// The elements after the `listed` ones are `rest`.
    pub fn of(listed: &[ValueSet], rest: ValueSet) -> Self {
        Table(Tree::build(ALL, listed, rest))
    }

    pub fn as_even(&self) -> Option<ValueSet> {
        if let Tree::Even(values) = self.0 { Some(values) } else { None }
    }

    pub fn hull(&self, indices: Range<u64>) -> ValueSet {
        self.0.hull_in(ALL, &indices)
    }

    pub fn set(&mut self, indices: Range<u64>, values: ValueSet) {
        self.0 = self.0.changed(ALL, &indices, &|_| Some(Tree::Even(values)));
    }

    /// Each of these elements keeps its value, or gets one of `values`.
    pub fn include(&mut self, indices: Range<u64>, values: ValueSet) {
        let include = |tree: &Tree| {
            let is_even = matches!(tree, Tree::Even(_)) || tree.hull().is_within(values);
            is_even.then(|| Tree::Even(tree.hull().join(values)))
        };
        self.0 = self.0.changed(ALL, &indices, &include);
    }

    pub fn restrict(&mut self, indices: Range<u64>, values: ValueSet) {
        let restrict = |tree: &Tree| match tree {
            Tree::Even(own) => Some(Tree::Even(own.meet(values))),
            Tree::Split(halves) => halves.hull.is_within(values).then(|| tree.clone()),
        };
        self.0 = self.0.changed(ALL, &indices, &restrict);
    }

    /// Puts the elements of `source` at `indices` here, from `start` on.
    pub fn copy(&mut self, start: u64, source: &Table, indices: Range<u64>) {
        let moved = |index: u64| start.saturating_add(index - indices.start);
        source
            .0
            .visit_runs(ALL, &indices, &mut |run, values| self.set(moved(run.start)..moved(run.end), values));
    }

    /// The same bits in the reading of `ty`.
    pub fn wrapped(&self, ty: IntType) -> Self {
        let wrap = |tree: &Tree| match tree {
            _ if ty.holds(tree.hull().hull) => Some(tree.clone()),
            Tree::Even(values) => Some(Tree::Even(values.wrapped(ty))),
            Tree::Split(_) => None,
        };
        Table(self.0.changed(ALL, &ALL, &wrap))
    }

    pub fn is_within(&self, other: &Self) -> bool {
        self.0.is_within(&other.0)
    }

    pub fn join(&self, other: &Self) -> Self {
        Table(self.0.join(&other.0))
    }

    /// It tells no more elements apart than `self` does. `range` is that of their type.
    pub fn widen(&self, newer: &Self, range: Interval) -> Self {
        Table(self.0.widen(&newer.0, range))
    }
}
