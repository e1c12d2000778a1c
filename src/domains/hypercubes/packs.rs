//! `hypercubes:zonotopes`: a union of zonotopes, which are merged by the cells of the grid when they are too many.
//!
//! The union is kept as a product. Variables that differ between the zonotopes form a *pack* with those that they
//! are computed or tested with, and each pack has a union of its own. So bodies that do not interact cost the sum of
//! their cases. All parts share the symbols: a point has one choice of them, and lies in one zonotope of each pack.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::grid::{Base, COARSEST, Grid, INDEX_BITS};
use crate::domains::zonotopes::{Fact, Zonotopes};
use crate::domains::{Affine, Convex, Domain, Size, assign_by_cases, unless_bottom};
use crate::limit::Limit;
use crate::numeric::affine::{self, Ends};
use crate::numeric::{Comparison, Dimension, Expr, Formula, Interval, Space, Thresholds};

const MOST_CELLS: usize = 256;
/// Of the packs whose variables are gone, and that only tell which inputs lead here.
const MOST_REMNANTS: usize = 4;

#[derive(Clone)]
struct Pack {
    /// In ascending order.
    dimensions: Vec<Dimension>,
    /// None is empty, and none knows other dimensions.
    cells: Vec<Zonotopes>,
}

#[derive(Clone)]
pub struct Packs {
    /// The dimensions that are in no pack.
    common: Zonotopes,
    /// The one that changed last comes last.
    packs: Vec<Rc<Pack>>,
    grid: Rc<Grid>,
}

fn sorted(dimensions: impl IntoIterator<Item = Dimension>) -> Vec<Dimension> {
    let mut dimensions = Vec::from_iter(dimensions);
    dimensions.sort_unstable();
    dimensions.dedup();
    dimensions
}

fn hull(cells: &[Zonotopes]) -> Zonotopes {
    match cells {
        [only] => only.clone(),
        _ => hull(&cells[..cells.len() / 2]).join(&hull(&cells[cells.len() / 2..])),
    }
}

impl Pack {
    fn has(&self, dimension: &Dimension) -> bool {
        self.dimensions.binary_search(dimension).is_ok()
    }

    /// Merges the zonotopes whose centres lie in one cell, with ever wider cells, until at most so many are left.
    fn limit(&mut self, most: usize, grid: &Grid) {
        if self.cells.len() <= most {
            return;
        }
        Limit::GridSize.note();
        for coarseness in 0..=COARSEST {
            let key = |cell: &Zonotopes| {
                grid.axes(coarseness).iter().filter(|axis| self.has(&axis.dimension)).fold(0, |key, axis| {
                    let (sort, side) =
                        (cell.space().type_of(axis.dimension).sort(), cell.bounds().get(axis.dimension));
                    let centre = |ends| affine::values_between(sort, [affine::ball(ends).0, ends[1]]).low();
                    let centre =
                        affine::ends_of(sort, side).map_or(side, |ends| Interval::point(centre(ends)));
                    key << INDEX_BITS | axis.key(centre, coarseness)
                })
            };
            let mut groups = IndexMap::<u128, Vec<Zonotopes>, FxBuildHasher>::default();
            self.cells.iter().for_each(|cell| groups.entry(key(cell)).or_default().push(cell.clone()));
            if groups.len() <= most {
                return self.cells = groups.values().map(|group| hull(group)).collect();
            }
        }
    }

    /// Each combination of the zonotopes of two packs.
    fn times(mut self, mut other: Pack, grid: &Grid) -> Pack {
        if self.cells.len() < other.cells.len() {
            std::mem::swap(&mut self, &mut other);
        }
        if self.cells.len() * other.cells.len() > MOST_CELLS {
            other.limit(MOST_CELLS.isqrt(), grid);
            self.limit(MOST_CELLS / other.cells.len(), grid);
        }
        let pairs = self.cells.iter().flat_map(|ours| other.cells.iter().map(move |theirs| (ours, theirs)));
        let both = |(ours, theirs): (&Zonotopes, &Zonotopes)| {
            ours.space().budget.charge(1 + other.dimensions.len());
            let mut cell = ours.clone();
            cell.include(theirs, &other.dimensions);
            cell
        };
        let cells = pairs.map(both).collect();
        Pack { dimensions: sorted(self.dimensions.into_iter().chain(other.dimensions)), cells }
    }
}

impl Packs {
    pub fn top(space: &Rc<Space>) -> Self {
        Packs::with_inputs(space, &[])
    }

    pub fn with_inputs(space: &Rc<Space>, inputs: &[(Option<Dimension>, Ends)]) -> Self {
        let grid = Rc::new(Grid::new(space, Base::Widths));
        Packs { common: Zonotopes::with_inputs(space, inputs), packs: Vec::new(), grid }
    }

    fn of(&self, common: Zonotopes) -> Self {
        Packs { common, packs: Vec::new(), grid: self.grid.clone() }
    }

    pub fn blame(&self) -> Vec<f64> {
        self.common.blame()
    }

    /// The inputs that lead here meet, for each list, all the facts of one of its paths.
    pub fn paths(&self) -> impl Iterator<Item = Vec<&[Rc<Fact>]>> {
        let of_packs = self.packs.iter().map(|pack| pack.cells.iter().map(Zonotopes::path).collect());
        std::iter::once(vec![self.common.path()]).chain(of_packs)
    }

    fn merged(&self) -> Zonotopes {
        let mut whole = self.common.clone();
        self.packs.iter().for_each(|pack| whole.include(&hull(&pack.cells), &pack.dimensions));
        whole
    }

    /// Removes the packs that have one of the variables, and gives their product.
    fn take(&mut self, variables: &[Dimension]) -> Option<Pack> {
        let taken = self.packs.extract_if(.., |pack| variables.iter().any(|variable| pack.has(variable)));
        taken.map(Rc::unwrap_or_clone).reduce(|product, pack| product.times(pack, &self.grid))
    }

    fn put(&mut self, mut pack: Pack) {
        pack.cells.retain(|cell| !cell.is_bottom());
        pack.limit(MOST_CELLS, &self.grid);
        match &pack.cells[..] {
            [] => *self = self.bottom(),
            [only] => self.common.include(only, &pack.dimensions),
            cells if pack.dimensions.is_empty() && cells.iter().any(|cell| cell.path().is_empty()) => {}
            _ => self.packs.push(Rc::new(pack)),
        }
        let is_remnant = |pack: &Rc<Pack>| pack.dimensions.is_empty();
        if self.packs.iter().filter(|pack| is_remnant(pack)).count() > MOST_REMNANTS {
            self.packs.iter().position(is_remnant).map(|oldest| self.packs.remove(oldest));
        }
    }

    /// Changes each zonotope of the pack, which borrows the common ones among `variables` for that.
    fn change(&mut self, pack: &mut Pack, variables: &[Dimension], mut change: impl FnMut(&mut Zonotopes)) {
        let borrowed = Vec::from_iter(variables.iter().copied().filter(|variable| !pack.has(variable)));
        self.common.name(&borrowed);
        for cell in &mut pack.cells {
            self.space().budget.charge(1);
            cell.import(&self.common, &borrowed);
            change(cell);
            cell.forget(&borrowed);
        }
    }

    /// The packs that `other` does not share.
    fn own_packs<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a Rc<Pack>> + Clone {
        self.packs.iter().filter(|pack| !other.packs.iter().any(|theirs| Rc::ptr_eq(pack, theirs)))
    }

    fn union(&self, other: &Self) -> Self {
        let own = [self.own_packs(other), other.own_packs(self)];
        let of_packs = own.clone().into_iter().flatten().flat_map(|pack| pack.dimensions.iter().copied());
        let dimensions = sorted(self.common.differences(&other.common).into_iter().chain(of_packs));
        let (common, rests) = self.common.factor(&other.common, &dimensions);
        // What is left of a pack whose variables only one side has overwritten mostly covers all inputs.
        let keeps_remnants =
            own.clone().into_iter().all(|mut packs| packs.any(|pack| pack.dimensions.is_empty()));
        let cells = own.into_iter().zip(rests).flat_map(|(packs, rest)| {
            let is_loose = |dimension: &&Dimension| !packs.clone().any(|pack| pack.has(dimension));
            let rest =
                Pack { dimensions: dimensions.iter().filter(is_loose).copied().collect(), cells: vec![rest] };
            let packs = packs.clone().filter(|pack| keeps_remnants || !pack.dimensions.is_empty());
            packs.fold(rest, |product, pack| product.times(Pack::clone(pack), &self.grid)).cells
        });
        let pack = Pack { cells: cells.collect(), dimensions };
        let shared =
            self.packs.iter().filter(|pack| other.packs.iter().any(|theirs| Rc::ptr_eq(pack, theirs)));
        let mut union = Packs { packs: shared.cloned().collect(), ..self.of(common) };
        union.put(pack);
        union
    }

    /// The zonotopes over all dimensions but those of the packs that `other` shares, unless they are too many.
    fn flattened(&self, other: &Self) -> Option<Vec<Zonotopes>> {
        self.own_packs(other).try_fold(vec![self.common.clone()], |wholes, pack| {
            let with = |whole: &Zonotopes, cell| {
                let mut whole = whole.clone();
                whole.include(cell, &pack.dimensions);
                whole
            };
            (wholes.len() * pack.cells.len() <= MOST_CELLS).then(|| {
                wholes.iter().flat_map(|whole| pack.cells.iter().map(move |cell| with(whole, cell))).collect()
            })
        })
    }

    /// Cuts the range of an input at the grid, since a narrow zonotope follows a curve more closely.
    fn split(&mut self, target: Dimension, values: Interval) -> Option<()> {
        let pieces = self.grid.axis(target, 0).filter(|_| !self.common.has_inputs())?.pieces(values, 0)?;
        let cell = |piece: Interval| {
            let mut cell = self.common.blank();
            cell.assign(target, &piece.into());
            cell
        };
        let cells = pieces.map(cell).collect();
        self.forget(&[target]);
        self.put(Pack { dimensions: vec![target], cells });
        Some(())
    }
}

impl Affine for Packs {
    fn condense(&mut self) {
        self.common.condense();
        for pack in self.packs.iter_mut().filter(|pack| pack.cells.iter().any(Zonotopes::is_crowded)) {
            Rc::make_mut(pack).cells.iter_mut().for_each(Zonotopes::condense);
        }
    }

    fn whole(&mut self) -> &mut Zonotopes {
        *self = self.of(self.merged());
        &mut self.common
    }

    fn keep_only_bounds(&mut self) {
        *self = self.coarsened();
    }
}

impl Domain for Packs {
    fn space(&self) -> &Rc<Space> {
        self.common.space()
    }

    fn bottom(&self) -> Self {
        self.of(self.common.bottom())
    }

    fn is_bottom(&self) -> bool {
        self.common.is_bottom()
    }

    fn is_within(&self, other: &Self) -> bool {
        let shared =
            self.packs.iter().filter(|pack| other.packs.iter().any(|theirs| Rc::ptr_eq(pack, theirs)));
        let beside = Vec::from_iter(shared.flat_map(|pack| &pack.cells));
        let is_covered = |(ours, theirs): (Vec<Zonotopes>, Vec<Zonotopes>)| {
            ours.iter().all(|cell| {
                self.space().budget.spend(theirs.len() as u64).is_ok()
                    && theirs.iter().any(|cover| cell.is_within_beside(cover, &beside))
            })
        };
        self.is_bottom()
            || other.packs.is_empty() && self.merged().is_within(&other.common)
            || self.flattened(other).zip(other.flattened(self)).is_some_and(is_covered)
    }

    fn join(&self, other: &Self) -> Self {
        unless_bottom(self, other, || self.union(other))
    }

    fn meet(&self, other: &Self) -> Self {
        let (mut met, bounds) = (self.clone(), other.coarsened().common);
        let restricted = |part: &Zonotopes, others: &[Dimension]| {
            let mut part = part.meet(&bounds);
            part.forget(others);
            part
        };
        let packs = std::mem::take(&mut met.packs);
        met.common = restricted(&met.common, &sorted(packs.iter().flat_map(|pack| pack.dimensions.clone())));
        for pack in packs {
            let others = Vec::from_iter(self.space().dimensions().filter(|dimension| !pack.has(dimension)));
            let cells = pack.cells.iter().map(|cell| restricted(cell, &others)).collect();
            met.put(Pack { cells, dimensions: pack.dimensions.clone() });
        }
        if met.is_bottom() { self.bottom() } else { met }
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        self.of(self.merged().widen(&newer.merged(), thresholds))
    }

    fn coarsened(&self) -> Self {
        let mut whole = self.common.coarsened();
        for pack in &self.packs {
            let boxes = Vec::from_iter(pack.cells.iter().map(Zonotopes::coarsened));
            whole.include(&hull(&boxes), &pack.dimensions);
        }
        self.of(whole)
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        if let Expr::Select(select) = expr
            && select.0 != crate::numeric::Condition::Unknown
        {
            return *self = assign_by_cases(self, target, select);
        }
        if self.is_bottom() || expr.as_constant().and_then(|values| self.split(target, values)).is_some() {
            return;
        }
        let variables = expr.variables();
        if !variables.contains(&target) {
            self.forget(&[target]);
        }
        let Some(mut pack) = self.take(&variables) else { return self.common.assign(target, expr) };
        if !pack.has(&target) {
            self.common.name(&[target]);
            pack.cells.iter_mut().for_each(|cell| cell.import(&self.common, &[target]));
            pack.dimensions = sorted(pack.dimensions.into_iter().chain([target]));
            self.common.forget(&[target]);
        }
        self.change(&mut pack, &variables, |cell| cell.assign(target, expr));
        self.put(pack);
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        if let Some(condition) = comparison.without_magnitude() {
            return self.assume(&condition);
        }
        let variables = comparison.variables();
        // A pack that the test leaves as it is stays shared with other values.
        let before =
            Vec::from_iter(self.packs.iter().filter(|pack| variables.iter().any(|at| pack.has(at))).cloned());
        let Some(mut pack) = self.take(&variables) else { return self.common.assume_comparison(comparison) };
        let mut has_changed = false;
        self.change(&mut pack, &variables, |cell| {
            let earlier = cell.clone();
            cell.assume_comparison(comparison);
            has_changed |= !cell.is_unchanged_from(&earlier);
        });
        if has_changed { self.put(pack) } else { self.packs.extend(before) }
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.common.forget(dimensions);
        let touched =
            Vec::from_iter(self.packs.extract_if(.., |pack| dimensions.iter().any(|at| pack.has(at))));
        for mut pack in touched.into_iter().map(Rc::unwrap_or_clone) {
            pack.dimensions.retain(|dimension| dimensions.binary_search(dimension).is_err());
            pack.cells.iter_mut().for_each(|cell| cell.forget(dimensions));
            self.put(pack);
        }
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.assign(element, &self.evaluate(&Expr::Variable(summary)).into());
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        let (mut state, variables, mut values) = (self.clone(), expr.variables(), Interval::EMPTY);
        let Some(mut pack) = state.take(&variables).filter(|_| !self.is_bottom()) else {
            return self.common.evaluate(expr);
        };
        state.change(&mut pack, &variables, |cell| values = values.join(cell.evaluate(expr)));
        values
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        let of_pack = |pack: &Rc<Pack>| {
            pack.cells
                .iter()
                .map(|cell| cell.formula(most_terms))
                .collect::<Option<Vec<_>>>()
                .map(Formula::any)
        };
        let parts = std::iter::once(self.common.formula(most_terms)).chain(self.packs.iter().map(of_pack));
        Some(Formula::all(parts.collect::<Option<Vec<_>>>()?))
            .filter(|formula| formula.term_count() <= most_terms)
    }

    fn size(&self) -> Size {
        self.packs.iter().fold(self.common.size(), |size, pack| {
            let own: Size = pack.cells.iter().map(Zonotopes::size).sum();
            Size { nodes: size.nodes + own.nodes, disjuncts: size.disjuncts * own.disjuncts }
        })
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.common.may_contain(coordinates)
            && self.packs.iter().all(|pack| pack.cells.iter().any(|cell| cell.may_contain(coordinates)))
    }

    fn affine(&mut self) -> Option<&mut dyn Affine> {
        Some(self)
    }
}
