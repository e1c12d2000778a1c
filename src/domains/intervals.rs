//! `intervals`: a lower and an upper bound for each dimension.

use super::Domain;
use super::environment::{Environment, Values, lattice_of_environment};
use crate::numeric::linear::Bounds;
use crate::numeric::{Comparison, Dimension, Expr, Formula, Interval, IntervalBox, Space, Thresholds};

pub type Intervals = Environment<Interval>;

impl Values for Interval {
    const NONE: Self = Interval::EMPTY;

    fn all(space: &Space, dimension: Dimension) -> Self {
        space.range(dimension)
    }

    fn join(self, other: Self) -> Self {
        Interval::join(self, other)
    }

    fn meet(self, other: Self) -> Self {
        Interval::meet(self, other)
    }
}

impl Intervals {
    pub fn cell(&self, dimensions: &[Dimension]) -> IntervalBox {
        IntervalBox::new(dimensions, |dimension| self.get(dimension))
    }
}

impl Bounds for Intervals {
    fn of_variable(&self, dimension: Dimension) -> Interval {
        self.get(dimension)
    }
}

impl Domain for Intervals {
    lattice_of_environment!();

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        self.pointwise(newer, |dimension, old, new| {
            thresholds.widen(dimension, old, new, self.space.range(dimension))
        })
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        self.set(target, self.evaluate(expr));
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        match IntervalBox::hull(
            self.space.metered(|| self.cell(&comparison.variables()).refine_comparison(comparison)),
        ) {
            Some(cell) => cell.sides().iter().for_each(|&(dimension, values)| self.set(dimension, values)),
            None => *self = self.bottom(),
        }
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        match expr {
            _ if self.is_bottom() => Interval::EMPTY,
            Expr::Constant(values) => **values,
            Expr::Variable(dimension) => self.get(*dimension),
            _ => self.space.metered(|| expr.evaluate(&|dimension| self.get(dimension))),
        }
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.conjunction(most_terms, Formula::In)
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        !self.is_bottom() && coordinates.iter().all(|&(dimension, value)| self.get(dimension).overlaps(value))
    }
}
