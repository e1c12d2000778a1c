//! Guards and assignments. Each gives `None` if it had to merge dimensions, and is then run again.

use std::cell::RefCell;

use smallvec::SmallVec;

use super::Boxes;
use crate::domains::Domain;
use crate::ldd::{self, Operands};
use crate::numeric::{Comparison, Dimension, Expr, Interval, IntervalBox};

/// A diagram over more dimensions is tidied only at joins, since that costs as much as a command.
const MOST_TIDIED: usize = 6;

impl Boxes {
    pub(super) fn run(&mut self, command: impl Fn(&mut Self) -> Option<()>) {
        self.merger.earn();
        while !self.is_bottom() {
            self.settle();
            if command(self).is_some() {
                return;
            }
        }
    }

    pub(super) fn try_assume(&mut self, comparison: &Comparison) -> Option<()> {
        let variables = comparison.variables();
        let operands = self.operands(&variables);
        if operands.tested.is_empty() {
            let parts = self.space().metered(|| operands.whole.refine_comparison(comparison));
            if self.is_one_box(&parts) {
                self.restrict(IntervalBox::hull(parts));
                return Some(());
            }
        }
        self.transform(&variables, None, &|cell| ldd::refined(cell, comparison))
    }

    pub(super) fn try_assign(&mut self, target: Dimension, expr: &Expr) -> Option<()> {
        let variables = expr.variables();
        let (operands, is_merged) = (self.operands(&variables), self.merger.is_merged(target));
        if operands.tested.is_empty() {
            let cases = self.space().metered(|| operands.whole.cases(expr));
            let values = cases.iter().map(|case| case.1).collect();
            if is_merged || cases.len() <= 1 {
                self.restrict(IntervalBox::hull(cases.into_iter().map(|case| case.0)));
                self.replace(target, values);
                return Some(());
            }
        } else if is_merged {
            let values = self.merger.attempt(&[&self.diagram], || {
                let cells = self.diagram.cells(&operands);
                self.space().metered(|| cells.iter().map(|cell| cell.evaluate(expr)).collect())
            })?;
            self.replace(target, values);
            return Some(());
        }
        self.transform(&variables, Some(target), &|cell| ldd::assigned(cell, target, expr))
    }

    /// Whether the parts differ in merged dimensions at most.
    fn is_one_box(&self, parts: &[IntervalBox]) -> bool {
        let is_merged = |side: &(Dimension, Interval)| self.merger.is_merged(side.0);
        parts.windows(2).all(|pair| ldd::changes(&pair[0], &pair[1]).iter().all(is_merged))
    }

    /// `cell` is over dimensions beside the diagram. Without one, no point is left.
    fn restrict(&mut self, cell: Option<IntervalBox>) {
        match cell {
            Some(cell) => cell.sides().iter().for_each(|&(at, values)| self.beside.set(at, values)),
            None => self.beside = self.beside.bottom(),
        }
    }

    fn replace(&mut self, target: Dimension, values: Interval) {
        if self.is_inside(target) {
            self.forget(&[target]);
        }
        self.beside.set(target, values);
    }

    /// The image of a command that has cases. `target` is not merged.
    fn transform(
        &mut self,
        variables: &[Dimension],
        target: Option<Dimension>,
        of_cell: &dyn Fn(&IntervalBox) -> ldd::Boxes,
    ) -> Option<()> {
        let operands = self.operands(variables);
        let seen = RefCell::new(Seen::new(self, &operands));
        let of_cell = |cell: &IntervalBox| {
            let mut boxes = of_cell(cell);
            boxes.iter_mut().for_each(|sides| seen.borrow_mut().sort_out(sides));
            boxes
        };
        let overwritten = target.filter(|&target| self.is_inside(target));
        let image =
            self.merger.attempt(&[&self.diagram], || self.diagram.image(&operands, overwritten, &of_cell))?;
        let Seen { merged, narrowed, .. } = seen.into_inner();
        let has_changed = image != self.diagram;
        self.set_diagram(image);
        merged.into_iter().for_each(|side| self.beside.set(side.dimension, side.hull));
        if let Some(target) = target {
            self.beside.forget(&[target]);
            self.mark_inside(target);
        }
        // The boxes that did not narrow such a dimension leave it free, so its old range joins them.
        if !self.is_bottom() {
            self.take_in(&narrowed);
        }
        if has_changed && self.inside.len() <= MOST_TIDIED {
            self.tidy();
        }
        Some(())
    }
}

/// A merged operand.
struct MergedSide {
    dimension: Dimension,
    before: Interval,
    /// Over the boxes so far.
    hull: Interval,
}

/// What the boxes of an image say about the operands beside the diagram.
struct Seen {
    merged: SmallVec<[MergedSide; 2]>,
    others: SmallVec<[Dimension; 4]>,
    /// Those of `others` that some box has a side for, in ascending order.
    narrowed: SmallVec<[Dimension; 4]>,
}

impl Seen {
    fn new(state: &Boxes, operands: &Operands) -> Self {
        let mut seen = Seen { merged: SmallVec::new(), others: SmallVec::new(), narrowed: SmallVec::new() };
        for &(dimension, before) in operands.whole.sides() {
            if state.merger.is_merged(dimension) {
                seen.merged.push(MergedSide { dimension, before, hull: Interval::EMPTY });
            } else if !state.is_inside(dimension) {
                seen.others.push(dimension);
            }
        }
        seen
    }

    /// Takes the merged dimensions out of a box.
    fn sort_out(&mut self, sides: &mut ldd::Sides) {
        for merged in &mut self.merged {
            let side = sides.iter().position(|side| side.0 == merged.dimension);
            merged.hull = merged.hull.join(side.map_or(merged.before, |at| sides.remove(at).1));
        }
        for side in sides.iter().filter(|side| self.others.contains(&side.0)) {
            if let Err(at) = self.narrowed.binary_search(&side.0) {
                self.narrowed.insert(at, side.0);
            }
        }
    }
}
