//! A box over the few variables of one expression.

use smallvec::SmallVec;

use super::{Dimension, Interval};
use crate::limit::Limit;

/// An interval for each of some dimensions. Every domain made of boxes evaluates and refines
/// expressions one such box at a time.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct IntervalBox {
    sides: SmallVec<[(Dimension, Interval); 2]>,
}

impl Clone for IntervalBox {
    /// `SmallVec` would clone side by side.
    fn clone(&self) -> Self {
        IntervalBox { sides: SmallVec::from_slice(&self.sides) }
    }
}

impl IntervalBox {
    pub fn new(dimensions: &[Dimension], values: impl Fn(Dimension) -> Interval) -> Self {
        let mut sides = SmallVec::with_capacity(dimensions.len());
        dimensions.iter().for_each(|&dimension| sides.push((dimension, values(dimension))));
        IntervalBox { sides }
    }

    /// Cells that cover every combination of the pieces of each dimension. If there would be many, the
    /// later dimensions get the hull of their pieces.
    pub fn product(
        dimensions: &[Dimension],
        pieces: impl Fn(Dimension) -> Vec<Interval>,
    ) -> Vec<IntervalBox> {
        const MOST_CELLS: usize = 16;
        dimensions.iter().fold(vec![IntervalBox { sides: SmallVec::new() }], |cells, &dimension| {
            let mut pieces = pieces(dimension);
            if cells.len() * pieces.len() > MOST_CELLS {
                Limit::ExpressionSize.note();
                pieces = vec![pieces.into_iter().collect()];
            }
            let extended = |cell: &IntervalBox, piece| IntervalBox {
                sides: cell.sides.iter().copied().chain([(dimension, piece)]).collect(),
            };
            cells.iter().flat_map(|cell| pieces.iter().map(|&piece| extended(cell, piece))).collect()
        })
    }

    pub fn sides(&self) -> &[(Dimension, Interval)] {
        &self.sides
    }

    fn position(&self, dimension: Dimension) -> usize {
        let position = self.sides.iter().position(|side| side.0 == dimension);
        position.expect("a cell covers the variables of its expression")
    }

    pub fn get(&self, dimension: Dimension) -> Interval {
        self.sides[self.position(dimension)].1
    }

    pub fn set(&mut self, dimension: Dimension, values: Interval) {
        let position = self.position(dimension);
        self.sides[position].1 = values;
    }

    /// The least cell around two over the same dimensions.
    pub fn join(mut self, other: &IntervalBox) -> IntervalBox {
        for (side, other) in self.sides.iter_mut().zip(&other.sides) {
            side.1 = side.1.join(other.1);
        }
        self
    }

    /// The least cell around all of `cells`, if there are any.
    pub fn hull(cells: impl IntoIterator<Item = IntervalBox>) -> Option<IntervalBox> {
        cells.into_iter().reduce(|hull, cell| hull.join(&cell))
    }
}
