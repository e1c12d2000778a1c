//! `boxes`: finite unions of boxes, as linear decision diagrams. Join and meet are exact.

use std::rc::Rc;

use super::{Domain, Size, assume_by_parts};
use crate::ldd::Ldd;
use crate::numeric::{Comparison, Condition, Dimension, Expr, Formula, Interval, Space, Thresholds};

#[derive(Clone)]
pub struct Boxes(pub(super) Ldd);

impl Boxes {
    pub fn top(space: &Rc<Space>) -> Self {
        Boxes(Ldd::universe(space))
    }
}

impl Domain for Boxes {
    fn space(&self) -> &Rc<Space> {
        self.0.space()
    }

    fn bottom(&self) -> Self {
        Boxes(self.0.empty())
    }

    fn is_bottom(&self) -> bool {
        self.0.is_empty()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.0.implies(&other.0)
    }

    fn join(&self, other: &Self) -> Self {
        Boxes(self.0.or(&other.0))
    }

    fn meet(&self, other: &Self) -> Self {
        Boxes(self.0.and(&other.0))
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        Boxes(self.0.widen(&newer.0, thresholds))
    }

    fn coarsened(&self) -> Self {
        Boxes(self.0.hull())
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        self.0 = self.0.assign(target, expr);
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.0 = self.0.assume(comparison);
    }

    fn assume(&mut self, condition: &Condition) {
        let mut has_only_bounds = true;
        condition.visit_comparisons(&mut |comparison| has_only_bounds &= comparison.is_bound());
        if !has_only_bounds {
            return assume_by_parts(self, condition);
        }
        // The condition is a union of boxes itself, so one pass over the diagram is enough.
        *self = self.meet(&Boxes(self.0.solutions(condition)));
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.0 = self.0.exists(dimensions);
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.values_within(expr, Interval::INTEGERS.with_nan(true))
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        let cells = self.0.cells(&expr.variables());
        self.space().metered(|| cells.iter().map(|cell| cell.evaluate(expr).meet(range)).collect())
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.0.formula(most_terms)
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.0.contains(coordinates)
    }

    fn size(&self) -> Size {
        Size { nodes: self.0.node_count(), disjuncts: self.0.path_count() }
    }
}
