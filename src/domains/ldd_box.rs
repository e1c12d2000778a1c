//! `ldd-box`: one box, kept in a decision diagram. It is `boxes` with a box hull after each operation
//! and the standard widening, and serves to measure what the diagrams themselves cost.

use std::rc::Rc;

use super::boxes::Boxes;
use super::{Domain, Size};
use crate::numeric::{Comparison, Dimension, Expr, Formula, Interval, Space, Thresholds};

#[derive(Clone)]
pub struct LddBox(Boxes);

impl LddBox {
    pub fn top(space: &Rc<Space>) -> Self {
        LddBox(Boxes::top(space))
    }
}

impl Domain for LddBox {
    fn space(&self) -> &Rc<Space> {
        self.0.space()
    }

    fn bottom(&self) -> Self {
        LddBox(self.0.bottom())
    }

    fn is_bottom(&self) -> bool {
        self.0.is_bottom()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.0.is_within(&other.0)
    }

    fn join(&self, other: &Self) -> Self {
        LddBox(self.0.join(&other.0).coarsened())
    }

    fn meet(&self, other: &Self) -> Self {
        LddBox(self.0.meet(&other.0))
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        let (diagram, union) = (&self.0.0, self.0.join(&newer.0).0);
        let (Some(old), Some(mut sides)) = (diagram.bounds(), union.bounds()) else { return newer.clone() };
        for (dimension, values) in &mut sides {
            let range = self.space().range(*dimension);
            let old = old.binary_search_by_key(dimension, |side| side.0).map_or(range, |at| old[at].1);
            *values = thresholds.widen(*dimension, old, *values, range);
        }
        LddBox(Boxes(diagram.cube(&sides)))
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        self.0.assign(target, expr);
        self.0 = self.0.coarsened();
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.0.assume_comparison(comparison);
        self.0 = self.0.coarsened();
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.0.forget(dimensions);
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.0.evaluate(expr)
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.0.formula(most_terms)
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.0.may_contain(coordinates)
    }

    fn size(&self) -> Size {
        Size { disjuncts: f64::from(!self.is_bottom()), ..self.0.size() }
    }
}
