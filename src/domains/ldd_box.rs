//! `ldd-box`: one box, kept in a decision diagram. It takes the box hull after each operation
//! and widens as `intervals` does. It serves to measure what the diagrams themselves cost.

use std::rc::Rc;

use super::{Domain, Size};
use crate::ldd::{Ldd, Operands};
use crate::numeric::{Comparison, Dimension, Expr, Formula, Interval, Space, Thresholds};

#[derive(Clone)]
pub struct LddBox(Ldd);

impl LddBox {
    pub fn top(space: &Rc<Space>) -> Self {
        LddBox(Ldd::universe(space))
    }
}

impl Domain for LddBox {
    fn space(&self) -> &Rc<Space> {
        self.0.space()
    }

    fn bottom(&self) -> Self {
        LddBox(self.0.empty())
    }

    fn is_bottom(&self) -> bool {
        self.0.is_empty()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.0.implies(&other.0)
    }

    fn join(&self, other: &Self) -> Self {
        LddBox(self.0.or(&other.0).hull())
    }

    fn meet(&self, other: &Self) -> Self {
        LddBox(self.0.and(&other.0))
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        let union = self.0.or(&newer.0);
        let (Some(old), Some(mut sides)) = (self.0.bounds(), union.bounds()) else { return newer.clone() };
        for (dimension, values) in &mut sides {
            let range = self.space().range(*dimension);
            let old = old.binary_search_by_key(dimension, |side| side.0).map_or(range, |at| old[at].1);
            *values = thresholds.widen(*dimension, old, *values, range);
        }
        LddBox(self.0.cube(&sides))
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        self.0 = self.0.assign(target, expr).hull();
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.0 = self.0.assume(comparison).hull();
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.0 = self.0.exists(dimensions);
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        let cells = self.0.cells(&Operands::free(self.space(), &expr.variables()));
        self.space().metered(|| cells.iter().map(|cell| cell.evaluate(expr)).collect())
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.0.formula(most_terms)
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.0.contains(coordinates)
    }

    fn size(&self) -> Size {
        Size { nodes: self.0.node_count(), disjuncts: f64::from(!self.is_bottom()) }
    }
}
