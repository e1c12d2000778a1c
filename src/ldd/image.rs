//! Images of guards and assignments.
//!
//! Section 3 of the BOXES paper gives one algorithm for each form of linear command, and Theorem 1
//! says what they have in common: the result is the union, over the paths of the diagram, of the image
//! of each path's box. This module computes that union directly, so it serves any expression. It walks
//! down to the last variable of the command, carrying the ranges that the path gives to those
//! variables, and conjoins the rest of the diagram with the image of that cell.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::cudd::Node;
use super::store::{Outcome, Store};
use crate::numeric::{Comparison, Dimension, Expr, Interval, IntervalBox, Space};

/// A box: its sides, in ascending order of dimension.
pub type Sides = SmallVec<[(Dimension, Interval); 3]>;
pub type Boxes = SmallVec<[Sides; 2]>;

/// The variables of a command.
pub struct Operands {
    /// Those that the diagram may test, in ascending order.
    pub tested: SmallVec<[Dimension; 4]>,
    /// All of them, with the values that they have on a path that does not test them.
    pub whole: IntervalBox,
}

impl Operands {
    pub fn free(space: &Space, dimensions: &[Dimension]) -> Self {
        let whole = IntervalBox::new(dimensions, |dimension| space.range(dimension));
        Operands { tested: dimensions.into(), whole }
    }
}

/// The distinct cells that the paths of a diagram give to some dimensions, each with its image.
struct PathCells<'a> {
    dimensions: &'a [Dimension],
    cells: IndexMap<IntervalBox, Option<Node>, FxBuildHasher>,
}

impl<'a> PathCells<'a> {
    /// `whole` is box 0.
    fn new(dimensions: &'a [Dimension], whole: IntervalBox) -> Self {
        PathCells { dimensions, cells: IndexMap::from_iter([(whole, None)]) }
    }

    fn is_complete_at(&self, dimension: Dimension) -> bool {
        self.dimensions.last().is_none_or(|&last| last < dimension)
    }

    fn get(&self, index: usize) -> &IntervalBox {
        self.cells.get_index(index).expect("an index that this table gave out").0
    }

    fn narrowed(&mut self, index: usize, dimension: Dimension, values: Interval) -> usize {
        if !self.dimensions.contains(&dimension) {
            return index;
        }
        let mut cell = self.get(index).clone();
        cell.set(dimension, values);
        let entry = self.cells.entry(cell);
        let index = entry.index();
        entry.or_default();
        index
    }
}

pub struct Image<'a> {
    paths: PathCells<'a>,
    /// The dimension whose old value the command replaces.
    overwritten: Option<Dimension>,
    transform: &'a dyn Fn(&IntervalBox) -> Boxes,
    memo: FxHashMap<(Node, usize), Node>,
}

impl<'a> Image<'a> {
    pub fn of(
        store: &mut Store,
        f: Node,
        Operands { tested, whole }: &'a Operands,
        overwritten: Option<Dimension>,
        transform: &'a dyn Fn(&IntervalBox) -> Boxes,
    ) -> Outcome {
        let paths = PathCells::new(tested, whole.clone());
        Image { paths, overwritten, transform, memo: FxHashMap::default() }.below(store, f, 0)
    }

    fn below(&mut self, store: &mut Store, f: Node, cell: usize) -> Outcome {
        if f == store.zero() {
            return Ok(f);
        }
        let dimension = store.dimension(f);
        if self.paths.is_complete_at(dimension) && self.overwritten.is_none_or(|target| target < dimension) {
            let image = self.of_cell(store, cell)?;
            return store.and(image, f);
        }
        if let Some(&known) = self.memo.get(&(f, cell)) {
            return Ok(known);
        }
        store.spend()?;
        let result = if self.paths.dimensions.contains(&dimension) || self.overwritten == Some(dimension) {
            self.across_stretches(store, f, cell)?
        } else {
            let (high, low) = store.table.children(f);
            let (new_high, new_low) = (self.below(store, high, cell)?, self.below(store, low, cell)?);
            let unchanged = (new_high, new_low) == (high, low);
            if unchanged { f } else { store.branch(store.table.variable(f), new_high, new_low)? }
        };
        self.memo.insert((f, cell), result);
        Ok(result)
    }

    /// For a node that tests a variable of the command.
    fn across_stretches(&mut self, store: &mut Store, f: Node, cell: usize) -> Outcome {
        let (dimension, zero) = (store.dimension(f), store.zero());
        let mut stretches = store.stretches(f, dimension);
        for stretch in stretches.iter_mut().filter(|stretch| stretch.child != zero) {
            store.spend()?;
            let cell = self.paths.narrowed(cell, dimension, store.values(dimension, stretch));
            stretch.child = self.below(store, stretch.child, cell)?;
        }
        if self.overwritten == Some(dimension) {
            stretches.iter().rev().try_fold(zero, |union, stretch| store.or(stretch.child, union))
        } else {
            store.assemble(dimension, &stretches)
        }
    }

    fn of_cell(&mut self, store: &mut Store, index: usize) -> Outcome {
        if let Some(known) = self.paths.cells[index] {
            return Ok(known);
        }
        let mut union = store.zero();
        for sides in store.space.metered(|| (self.transform)(self.paths.get(index))) {
            store.spend()?;
            let cube = store.cube(&sides)?;
            union = store.or(union, cube)?;
        }
        self.paths.cells[index] = Some(union);
        Ok(union)
    }
}

/// The distinct cells that the paths of `f` give to the operands. Their union is its projection.
pub fn cells(store: &mut Store, f: Node, operands: &Operands) -> Outcome<Vec<IntervalBox>> {
    let mut paths = PathCells::new(&operands.tested, operands.whole.clone());
    let (mut pending, mut seen, mut found) = (vec![(f, 0)], FxHashSet::default(), Vec::new());
    while let Some((node, cell)) = pending.pop() {
        let dimension = store.dimension(node);
        let complete = paths.is_complete_at(dimension);
        if node == store.zero() || !seen.insert((if complete { store.one() } else { node }, cell)) {
            continue;
        }
        store.spend()?;
        if complete {
            found.push(paths.get(cell).clone());
            continue;
        }
        for stretch in store.stretches(node, dimension).iter().rev() {
            pending.push((stretch.child, paths.narrowed(cell, dimension, store.values(dimension, stretch))));
        }
    }
    Ok(found)
}

/// The sides in which `part` is smaller than `cell`. The path already states the others.
pub fn changes(cell: &IntervalBox, part: &IntervalBox) -> Sides {
    part.sides().iter().zip(cell.sides()).filter(|(new, old)| new != old).map(|(new, _)| *new).collect()
}

/// The changes of each part of `cell` in which the comparison may hold.
pub fn refined(cell: &IntervalBox, comparison: &Comparison) -> Boxes {
    cell.refine_comparison(comparison).iter().map(|part| changes(cell, part)).collect()
}

/// For each case of `expr` in `cell`, its changes and the new values of `target`.
pub fn assigned(cell: &IntervalBox, target: Dimension, expr: &Expr) -> Boxes {
    let to_box = |(part, values): (IntervalBox, Interval)| {
        let mut sides = changes(cell, &part);
        sides.retain(|side| side.0 != target);
        sides.insert(sides.partition_point(|side| side.0 < target), (target, values));
        sides
    };
    cell.cases(expr).into_iter().map(to_box).collect()
}
