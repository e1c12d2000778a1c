//! What can be read off a diagram: its box hull, its size and its formula.

use bumpalo::collections::Vec as BumpVec;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::cudd::Node;
use super::store::{Store, Stretch};
use crate::numeric::{Dimension, Formula, Interval};

/// The step functions of a diagram without their false stretches, each after those below it. They lie in
/// the store's scratch memory.
struct Layers<'s>(BumpVec<'s, (Node, &'s [Stretch])>);

impl<'s> Layers<'s> {
    fn of(store: &'s Store, f: Node) -> Self {
        let mut layers = Layers(BumpVec::new_in(&store.scratch));
        layers.add(store, f, &mut FxHashSet::default());
        store.space.budget.charge(layers.0.len());
        layers
    }

    fn add(&mut self, store: &'s Store, node: Node, seen: &mut FxHashSet<Node>) {
        if node.regular() != store.one() && seen.insert(node) {
            let stretches =
                store.walk(node, store.dimension(node)).filter(|stretch| stretch.child != store.zero());
            let stretches = BumpVec::from_iter_in(stretches, &store.scratch).into_bump_slice();
            stretches.iter().for_each(|stretch| self.add(store, stretch.child, seen));
            self.0.push((node, stretches));
        }
    }
}

/// What a diagram says about one dimension.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub dimension: Dimension,
    /// The hull of its values.
    pub values: Interval,
    /// Every path gives it all of those, so the set is their product with the rest.
    pub is_independent: bool,
    /// The stretches that test it.
    pub stretches: usize,
    /// How many of those are a further case of their node.
    pub splits: usize,
}

pub fn axes(store: &Store, f: Node) -> Vec<Axis> {
    // With each axis, the furthest dimension that an edge from it leads to.
    let mut tested = Vec::<(Axis, Dimension)>::new();
    for &(node, stretches) in &Layers::of(store, f).0 {
        let dimension = store.dimension(node);
        let at = tested.binary_search_by(|known| dimension.cmp(&known.0.dimension)).unwrap_or_else(|at| {
            let values = store.values(dimension, &stretches[0]);
            tested.insert(
                at,
                (Axis { dimension, values, is_independent: true, stretches: 0, splits: 0 }, dimension),
            );
            at
        });
        let (axis, furthest) = &mut tested[at];
        axis.stretches += stretches.len();
        axis.splits += stretches.len() - 1;
        for stretch in stretches {
            let values = store.values(dimension, stretch);
            axis.is_independent &= values == axis.values;
            axis.values = axis.values.join(values);
            *furthest = store.dimension(stretch.child).max(*furthest);
        }
    }
    // A dimension that some edge passes over is free on that path.
    let mut passed_until = Dimension(0);
    let finished = |(mut axis, furthest): (Axis, Dimension)| {
        if axis.dimension < passed_until {
            (axis.values, axis.is_independent) = (store.space.range(axis.dimension), false);
        }
        passed_until = passed_until.max(furthest);
        axis
    };
    tested.into_iter().rev().map(finished).collect()
}

pub fn contains(store: &Store, mut node: Node, coordinates: &[(Dimension, Interval)]) -> bool {
    // Only a dimension without a coordinate leaves a choice.
    let (mut choices, mut chosen_at) = (Vec::new(), FxHashSet::default());
    while node != store.one() {
        if node == store.zero() {
            let Some(other) = choices.pop() else { return false };
            node = other;
            continue;
        }
        let (atom, (high, low)) = (store.atom(node), store.table.children(node));
        node = match coordinates.binary_search_by_key(&atom.dimension, |coordinate| coordinate.0) {
            Ok(at) if coordinates[at].1.has_numbers() && coordinates[at].1.low() <= atom.bound => high,
            Ok(_) => low,
            Err(_) if chosen_at.insert(node) => {
                choices.push(low);
                high
            }
            Err(_) => store.zero(),
        };
    }
    true
}

pub fn node_count(store: &Store, f: Node) -> usize {
    let (mut pending, mut seen) = (vec![f], FxHashSet::default());
    while let Some(node) = pending.pop().map(Node::regular) {
        if node != store.one() && seen.insert(node) {
            pending.extend(<[Node; 2]>::from(store.table.children(node)));
        }
    }
    seen.len()
}

pub fn path_count(store: &Store, f: Node) -> f64 {
    let mut counts = FxHashMap::from_iter([(store.one(), 1.0), (store.zero(), 0.0)]);
    for &(node, stretches) in &Layers::of(store, f).0 {
        counts
            .insert(node, stretches.iter().map(|stretch| counts[&stretch.child]).sum::<f64>().min(f64::MAX));
    }
    counts[&f]
}

/// Writes a diagram as a conjunction of independent parts, which end where all paths meet again.
pub struct FormulaWriter<'a> {
    store: &'a Store,
    layers: FxHashMap<Node, &'a [Stretch]>,
    /// For each node, the first one below it that all of its true paths pass through.
    meeting_points: FxHashMap<Node, Node>,
    ranges_left: usize,
}

impl FormulaWriter<'_> {
    /// The formula of `f`, unless it needs more than `most_ranges` ranges.
    pub fn write(store: &Store, f: Node, most_ranges: usize) -> Option<Formula> {
        if f == store.zero() {
            return Some(Formula::FALSE);
        }
        let layers = Layers::of(store, f);
        let mut meeting_points = FxHashMap::default();
        for &(node, stretches) in &layers.0 {
            let meet = |mut a: Node, mut b: Node| {
                while a != b {
                    let earlier = if store.dimension(a) <= store.dimension(b) { &mut a } else { &mut b };
                    *earlier = meeting_points[&*earlier];
                }
                a
            };
            let meeting_point = stretches.iter().map(|stretch| stretch.child).reduce(meet)?;
            meeting_points.insert(node, meeting_point);
        }
        let layers = layers.0.into_iter().collect();
        FormulaWriter { store, layers, meeting_points, ranges_left: most_ranges }.between(f, store.one())
    }

    fn between(&mut self, mut node: Node, end: Node) -> Option<Formula> {
        let mut parts = Vec::new();
        while node != end {
            let (dimension, meeting_point) = (self.store.dimension(node), self.meeting_points[&node]);
            let mut ranges_by_child = IndexMap::<Node, Vec<Formula>, FxBuildHasher>::default();
            for stretch in self.layers[&node] {
                self.ranges_left = self.ranges_left.checked_sub(1)?;
                let range = Formula::In(dimension, self.store.values(dimension, stretch));
                ranges_by_child.entry(stretch.child).or_default().push(range);
            }
            let mut cases = Vec::new();
            for (child, ranges) in ranges_by_child {
                cases.push(Formula::all([Formula::any(ranges), self.between(child, meeting_point)?]));
            }
            parts.push(Formula::any(cases));
            node = meeting_point;
        }
        Some(Formula::all(parts))
    }
}
