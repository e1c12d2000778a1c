//! `boxes`: finite unions of boxes, as linear decision diagrams.
//!
//! A value is the product of a diagram and one box beside it. A dimension enters the diagram when it
//! gets cases, and leaves it when all of them agree again. That loses nothing, and most commands never
//! touch the diagram.
//!
//! `boxes:exact` is that alone. Plain `boxes` also has a [`Merger`], which keeps some dimensions out.

mod lattice;
mod merger;
mod transfer;

#[cfg(test)]
mod tests;

use std::rc::Rc;

use smallvec::SmallVec;

use self::merger::Merger;
use super::intervals::Intervals;
use super::{Domain, Size, unless_bottom};
use crate::ldd::{Axis, Ldd, Operands};
use crate::numeric::{CasePlan, Comparison, Dimension, Expr, Formula, Interval, Space, Thresholds};

#[derive(Clone)]
pub struct Boxes {
    /// It is empty if the set is, and leaves the dimensions of `inside` free.
    beside: Intervals,
    diagram: Ldd,
    /// In ascending order. The diagram tests no others.
    inside: SmallVec<[Dimension; 8]>,
    merger: Rc<Merger>,
}

impl Boxes {
    pub fn top(space: &Rc<Space>) -> Self {
        Boxes::with_plan(space, space.hints.case_plan.clone())
    }

    pub fn exact(space: &Rc<Space>) -> Self {
        Boxes::with_plan(space, None)
    }

    /// It merges cases at nearly every chance.
    #[cfg(test)]
    pub fn thrifty(space: &Rc<Space>) -> Self {
        let distances = vec![1, 9];
        Boxes::with_plan(
            space,
            Some(Rc::new(CasePlan { distances, furthest: 5, grant: 8, rate: 0, patience: 6, nearest: 2 })),
        )
    }

    fn with_plan(space: &Rc<Space>, plan: Option<Rc<CasePlan>>) -> Self {
        Boxes {
            beside: Intervals::top(space),
            diagram: Ldd::universe(space),
            inside: SmallVec::new(),
            merger: Rc::new(Merger::new(space, plan)),
        }
    }

    fn is_inside(&self, dimension: Dimension) -> bool {
        self.inside.binary_search(&dimension).is_ok()
    }

    /// Whether it is one box, and stays one.
    fn is_plain(&self) -> bool {
        self.inside.is_empty() && self.merger.has_merged_all()
    }

    fn mark_inside(&mut self, dimension: Dimension) {
        if let Err(at) = self.inside.binary_search(&dimension) {
            self.inside.insert(at, dimension);
        }
    }

    fn operands(&self, variables: &[Dimension]) -> Operands {
        let tested = variables.iter().copied().filter(|&variable| self.is_inside(variable)).collect();
        Operands { tested, whole: self.beside.cell(variables) }
    }

    fn set_diagram(&mut self, diagram: Ldd) {
        if diagram.is_empty() {
            self.beside = self.beside.bottom();
        }
        self.diagram = diagram;
    }

    /// Moves the ranges of `dimensions`, which are in ascending order, into the diagram.
    fn take_in(&mut self, dimensions: &[Dimension]) {
        let sides = dimensions.iter().map(|&dimension| (dimension, self.beside.get(dimension)));
        let sides: SmallVec<[_; 4]> =
            sides.filter(|&(at, values)| values != self.space().range(at)).collect();
        if !sides.is_empty() {
            self.set_diagram(self.merger.pay(|| {
                self.space().budget.charge(sides.len());
                self.diagram.and(&self.diagram.cube(&sides))
            }));
            self.beside.forget(dimensions);
        }
        dimensions.iter().for_each(|&dimension| self.mark_inside(dimension));
    }

    /// Puts beside the diagram the dimensions that are independent or merged.
    fn tidy(&mut self) {
        if self.inside.is_empty() || self.is_bottom() {
            return;
        }
        let merger = self.merger.clone();
        merger.pay(|| {
            let (mut axes, mut leaving) = (self.diagram.axes(), SmallVec::<[_; 8]>::new());
            for Axis { dimension, values, .. } in
                axes.extract_if(.., |axis| axis.is_independent || merger.is_merged(axis.dimension))
            {
                self.beside.set(dimension, values);
                leaving.push(dimension);
            }
            self.inside = axes.iter().map(|axis| axis.dimension).collect();
            if !leaving.is_empty() {
                self.diagram =
                    if axes.is_empty() { self.diagram.cube(&[]) } else { self.diagram.exists(&leaving) };
            }
        });
    }

    /// Catches up with the merges since this value was made.
    fn settle(&mut self) {
        if self.inside.iter().any(|&dimension| self.merger.is_merged(dimension)) {
            self.tidy();
        }
    }

    /// The same set, as one diagram.
    fn whole(&self) -> Ldd {
        if self.is_bottom() {
            self.diagram.empty()
        } else {
            self.diagram.and(&self.diagram.cube(&self.beside.entries()))
        }
    }
}

impl Domain for Boxes {
    fn space(&self) -> &Rc<Space> {
        &self.beside.space
    }

    fn bottom(&self) -> Self {
        Boxes { beside: self.beside.bottom(), ..self.clone() }
    }

    fn is_bottom(&self) -> bool {
        self.beside.is_bottom()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.is_bottom() || !other.is_bottom() && self.lies_in(other)
    }

    fn join(&self, other: &Self) -> Self {
        unless_bottom(self, other, || self.union(other))
    }

    fn meet(&self, other: &Self) -> Self {
        self.intersection(other)
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        unless_bottom(self, newer, || self.widened(newer, thresholds))
    }

    fn coarsened(&self) -> Self {
        let mut beside = self.beside.clone();
        self.diagram.axes().into_iter().for_each(|axis| beside.set(axis.dimension, axis.values));
        Boxes {
            beside,
            diagram: self.diagram.cube(&[]),
            inside: SmallVec::new(),
            merger: self.merger.clone(),
        }
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        if self.is_plain() {
            return self.beside.assign(target, expr);
        }
        self.run(|state| state.try_assign(target, expr));
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        if self.is_plain() {
            return self.beside.assume_comparison(comparison);
        }
        self.run(|state| state.try_assume(comparison));
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.beside.forget(dimensions);
        let leaving: SmallVec<[_; 4]> =
            self.inside.iter().copied().filter(|inner| dimensions.binary_search(inner).is_ok()).collect();
        if !leaving.is_empty() {
            self.inside.retain(|inner| !leaving.contains(inner));
            self.diagram = self.merger.pay(|| self.diagram.exists(&leaving));
        }
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        if self.is_inside(summary) {
            return super::expand_by_renaming(self, summary, element);
        }
        self.forget(&[element]);
        self.beside.expand(summary, element);
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.values_within(expr, Interval::INTEGERS.with_nan(true))
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        if self.is_bottom() || self.inside.is_empty() {
            return self.beside.values_within(expr, range);
        }
        let operands = self.operands(&expr.variables());
        if operands.tested.is_empty() {
            return self.beside.values_within(expr, range);
        }
        self.merger.pay(|| {
            let cells = self.diagram.cells(&operands);
            self.space().metered(|| cells.iter().map(|cell| cell.evaluate(expr).meet(range)).collect())
        })
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.whole().formula(most_terms)
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.beside.may_contain(coordinates) && self.diagram.contains(coordinates)
    }

    fn size(&self) -> Size {
        let whole = self.whole();
        Size { nodes: whole.node_count(), disjuncts: whole.path_count() }
    }
}
