//! `hypercubes`: a union of boxes, one for each cell of a grid over the variables that carry state.
//!
//! After Costantini, Ferrara, Maggiore and Cortesi, "The Domain of Parametric Hypercubes for Static
//! Analysis of Computer Games Software". A box is the paper's hypercube with its offsets. The value is
//! the union of the boxes whatever the grid is, so the grid only decides what is cut and what is merged.

mod grid;
mod lattice;
mod packs;
mod table;

#[cfg(test)]
mod tests;

use std::rc::Rc;

pub use self::grid::Base;
use self::grid::{COARSEST, Grid};
use self::lattice::{MOST_CUBES, split};
pub use self::packs::Packs;
use self::table::Table;
use super::intervals::Intervals;
use super::{Domain, Size, unless_bottom};
use crate::numeric::columns::{self, Column};
use crate::numeric::{
    Comparison, Condition, Dimension, Expr, Formula, Interval, IntervalBox, Relation, Sort, Space,
    Thresholds, UnaryOp,
};

#[derive(Clone)]
pub struct Hypercubes {
    table: Table,
    grid: Rc<Grid>,
    /// How often the widths were doubled, because there were too many boxes.
    coarseness: u8,
    /// How many boxes the last merge left. Between merges, a cell can have several.
    merged_rows: usize,
}

impl Hypercubes {
    pub fn top(space: &Rc<Space>, base: Base) -> Self {
        Hypercubes {
            table: Table::of_box(Intervals::top(space)),
            grid: Rc::new(Grid::new(space, base)),
            coarseness: 0,
            merged_rows: 1,
        }
    }

    fn with(&self, table: Table) -> Self {
        Hypercubes { merged_rows: table.rows, table, grid: self.grid.clone(), coarseness: self.coarseness }
    }

    /// The union of boxes, which all have sides for `dimensions` in that order.
    pub fn of_boxes(&self, dimensions: &[Dimension], boxes: &[Vec<Interval>]) -> Self {
        let mut table = self.table.clone();
        let columns = dimensions
            .iter()
            .enumerate()
            .map(|(at, &dimension)| (dimension, boxes.iter().map(|sides| sides[at]).collect()));
        table.rearrange(&vec![0; boxes.len()], columns.collect());
        self.with(table)
    }

    /// The side of each box, or one for all.
    pub fn sides(&self, dimension: Dimension) -> Vec<Interval> {
        match self.table.column(dimension) {
            Column::Same(side) => vec![side],
            Column::Each(sides) => sides.to_vec(),
        }
    }

    /// Merges once there are many more boxes than cells.
    fn tidy(&mut self) {
        if self.table.rows > MOST_CUBES {
            self.normalise();
        } else if self.table.rows > self.merged_rows + self.merged_rows / 2 + 2 {
            self.merge();
        }
    }

    fn varies(&self, dimensions: &[Dimension]) -> bool {
        dimensions.iter().any(|&dimension| self.table.has_column(dimension))
    }

    /// The values in each box, if they are quick to find.
    fn quickly(&self, expr: &Expr, sort: Sort) -> Option<Vec<Interval>> {
        self.table.charge(1);
        let values = match (expr, sort) {
            (Expr::Variable(dimension), _) => self.sides(*dimension),
            (Expr::Constant(values), _) => vec![**values],
            (_, Sort::Float(format)) => {
                columns::evaluate(expr, format, &|dimension| self.table.column(dimension))?
            }
            _ => return None,
        };
        Some(if values.len() == self.table.rows { values } else { vec![values[0]; self.table.rows] })
    }

    fn change_common(&mut self, change: impl FnOnce(&mut Intervals)) {
        change(&mut self.table.common);
        if self.table.common.is_bottom() {
            *self = self.bottom();
        }
    }

    /// A test of a variable against a number cuts each side at the same places.
    fn assume_bound(&mut self, dimension: Dimension, comparison: &Comparison) {
        let allowed = IntervalBox::new(&[dimension], |dimension| self.space().range(dimension))
            .refine_comparison(comparison);
        let allowed = Interval::union(allowed.iter().map(|cell| cell.get(dimension)));
        let Column::Each(sides) = self.table.column(dimension) else { return };
        let (mut rows, mut kept) = (Vec::with_capacity(sides.len()), Vec::with_capacity(sides.len()));
        for (row, side) in (0..).zip(sides) {
            kept.extend(allowed.iter().map(|part| side.meet(*part)).filter(|part| !part.is_empty()));
            rows.resize(kept.len(), row);
        }
        self.table.rearrange(&rows, vec![(dimension, kept)]);
    }

    /// Refines only the boxes in which the comparison can go either way.
    fn assume_in_each(&mut self, comparison: &Comparison, variables: &[Dimension]) {
        let Comparison { sort, left, relation, right } = comparison;
        let Some(values) = self.quickly(left, *sort).zip(self.quickly(right, *sort)) else {
            return self.table.map_cells(variables, |_, cell| cell.refine_comparison(comparison));
        };
        let is_worth_refining = [left, right].map(is_simple);
        let (mut sure, mut open) = (Vec::new(), Vec::new());
        for (row, outcomes) in
            (0..).zip(values.0.iter().zip(&values.1).map(|(&left, &right)| Relation::between(left, right)))
        {
            if relation.allows(outcomes) {
                if (!*relation).allows(outcomes) && is_worth_refining.contains(&true) {
                    &mut open
                } else {
                    &mut sure
                }
                .push(row);
            }
        }
        let mut refined = self.table.clone();
        self.table.rearrange(&sure, Vec::new());
        refined.rearrange(&open, Vec::new());
        refined.map_cells(variables, |row, cell| {
            let side = |expr: &Expr, is_kept, values: &[Interval]| {
                if is_kept { expr.clone() } else { values[open[row] as usize].into() }
            };
            let (left, right) =
                (side(left, is_worth_refining[0], &values.0), side(right, is_worth_refining[1], &values.1));
            cell.refine(&Condition::compare(*sort, left, *relation, right))
        });
        if self.table.rows == 0 {
            self.table = refined;
        } else if refined.rows > 0 {
            [self.table, refined] = self.table.aligned(&refined);
            self.table.append(&refined);
        }
    }
}

/// Whether it is one variable, under casts and signs at most. Refining through float arithmetic takes a
/// search for each bound, which costs a hundred times more than a box that is kept whole.
fn is_simple(expr: &Expr) -> bool {
    match expr {
        Expr::Unary(UnaryOp::Negate | UnaryOp::Abs | UnaryOp::Convert { .. }, operand) => is_simple(operand),
        _ => expr.as_variable().is_some(),
    }
}

impl Domain for Hypercubes {
    fn space(&self) -> &Rc<Space> {
        self.table.common.space()
    }

    fn bottom(&self) -> Self {
        Hypercubes { coarseness: 0, ..self.with(Table::of_box(self.table.common.bottom())) }
    }

    fn is_bottom(&self) -> bool {
        self.table.rows == 0
    }

    fn is_within(&self, other: &Self) -> bool {
        self.is_bottom() || !other.is_bottom() && self.is_covered_by(other)
    }

    fn join(&self, other: &Self) -> Self {
        unless_bottom(self, other, || self.union(other))
    }

    fn meet(&self, other: &Self) -> Self {
        match () {
            _ if self.is_within(other) => self.clone(),
            _ if other.is_within(self) => other.clone(),
            _ => self.intersection(other),
        }
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        unless_bottom(self, newer, || self.widened(newer, thresholds))
    }

    fn coarsened(&self) -> Self {
        let mut hull = self.table.common.clone();
        self.table.columns.iter().for_each(|column| hull.set(column.0, self.table.hull(column.0)));
        Hypercubes { coarseness: COARSEST, ..self.with(Table::of_box(hull)) }
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        let (mut variables, range) = (expr.variables(), self.space().range(target));
        let axis = self.grid.axis(target, self.coarseness).is_some();
        if !(self.varies(&variables) || axis && matches!(expr, Expr::Select(_))) {
            self.table.remove_column(target);
            self.change_common(|common| common.assign(target, expr));
        } else if let Some(sides) = self
            .quickly(expr, self.space().type_of(target).sort())
            .filter(|sides| sides.iter().all(|side| side.is_within(range)))
        {
            self.table.set_column(target, sides);
        } else {
            if let Err(position) = variables.binary_search(&target) {
                variables.insert(position, target);
            }
            let assign = |(mut part, values): (IntervalBox, Interval)| {
                part.set(target, values.meet(range));
                part
            };
            self.table.map_cells(&variables, |_, cell| cell.cases(expr).into_iter().map(assign));
        }
        if let Some(axis) = self.grid.axis(target, self.coarseness).filter(|_| !self.is_bottom()) {
            split(&mut self.table, axis, self.coarseness);
        }
        self.tidy();
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        match comparison.variables()[..] {
            ref variables if !self.varies(variables) => {
                self.change_common(|common| common.assume_comparison(comparison))
            }
            [dimension] if comparison.is_bound() => self.assume_bound(dimension, comparison),
            ref variables => self.assume_in_each(comparison, variables),
        }
        self.merged_rows = self.merged_rows.min(self.table.rows);
        self.tidy();
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.table.common.forget(dimensions);
        let removed = dimensions.iter().filter(|&&dimension| self.table.remove_column(dimension)).count();
        if removed > 0 && self.table.columns.is_empty() {
            self.table.demote();
        }
    }

    /// The elements of a summary can be in different boxes.
    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.assign(element, &self.table.hull(summary).into());
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.values_within(expr, Interval::INTEGERS.with_nan(true))
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        let variables = expr.variables();
        if !self.varies(&variables) {
            return self.table.common.values_within(expr, range);
        }
        let in_each = || {
            self.space().metered(|| {
                (0..self.table.rows).map(|row| self.table.cell(row, &variables).evaluate(expr)).collect()
            })
        };
        let values =
            expr.sort(self.space()).and_then(|sort| self.quickly(expr, sort)).unwrap_or_else(in_each);
        values.into_iter().map(|values| values.meet(range)).collect()
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        let mut tidy = self.clone();
        tidy.merge();
        tidy.table.demote();
        (tidy.table.rows * tidy.table.columns.len() <= most_terms).then_some(())?;
        let is_bounded = |&(dimension, side): &(Dimension, Interval)| side != self.space().range(dimension);
        let row = |row| {
            Formula::all(
                tidy.table
                    .row_box(row)
                    .filter(is_bounded)
                    .map(|(dimension, side)| Formula::In(dimension, side)),
            )
        };
        Some(Formula::all([
            tidy.table.common.formula(most_terms)?,
            Formula::any((0..tidy.table.rows).map(row)),
        ]))
    }

    fn size(&self) -> Size {
        Size {
            nodes: self.table.common.size().nodes + self.table.rows * self.table.columns.len(),
            disjuncts: self.table.rows as f64,
        }
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        let varying: Vec<_> = coordinates
            .iter()
            .filter_map(|&(dimension, value)| match self.table.column(dimension) {
                Column::Each(sides) => Some((sides, value)),
                Column::Same(_) => None,
            })
            .collect();
        self.table.common.may_contain(coordinates)
            && (0..self.table.rows)
                .any(|row| varying.iter().all(|(sides, value)| sides[row].overlaps(*value)))
    }
}
