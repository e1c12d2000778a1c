//! A union of boxes as a table: a row for each box, and a column for each dimension in which they differ.

use std::rc::Rc;

use crate::domains::Domain;
use crate::domains::intervals::Intervals;
use crate::numeric::columns::Column;
use crate::numeric::{Dimension, Interval, IntervalBox};

#[derive(Clone)]
pub struct Table {
    /// The sides that all boxes share. It has none for a dimension with a column, and is empty if the union is.
    pub common: Intervals,
    /// In ascending order of dimension. No side is empty.
    pub columns: Vec<(Dimension, Rc<Vec<Interval>>)>,
    pub rows: usize,
}

impl Table {
    pub fn of_box(common: Intervals) -> Self {
        Table { rows: usize::from(!common.is_bottom()), common, columns: Vec::new() }
    }

    pub fn charge(&self, steps_for_each_row: usize) {
        self.common.space.budget.charge(self.rows * steps_for_each_row);
    }

    fn position(&self, dimension: Dimension) -> Result<usize, usize> {
        self.columns.binary_search_by_key(&dimension, |column| column.0)
    }

    pub fn has_column(&self, dimension: Dimension) -> bool {
        self.position(dimension).is_ok()
    }

    pub fn column(&self, dimension: Dimension) -> Column<'_> {
        self.position(dimension)
            .map_or_else(|_| Column::Same(self.common.get(dimension)), |at| Column::Each(&self.columns[at].1))
    }

    pub fn side(&self, row: usize, dimension: Dimension) -> Interval {
        self.position(dimension).map_or_else(|_| self.common.get(dimension), |at| self.columns[at].1[row])
    }

    pub fn cell(&self, row: usize, dimensions: &[Dimension]) -> IntervalBox {
        IntervalBox::new(dimensions, |dimension| self.side(row, dimension))
    }

    pub fn hull(&self, dimension: Dimension) -> Interval {
        match self.column(dimension) {
            Column::Same(side) => side,
            Column::Each(sides) => sides.iter().copied().collect(),
        }
    }

    pub fn set_column(&mut self, dimension: Dimension, sides: Vec<Interval>) {
        match self.position(dimension) {
            Ok(at) => self.columns[at].1 = Rc::new(sides),
            Err(at) => {
                self.common.clear(&[dimension]);
                self.columns.insert(at, (dimension, Rc::new(sides)));
            }
        }
    }

    /// Gives the dimension a column, if it has none.
    pub fn promote(&mut self, dimension: Dimension) {
        if !self.has_column(dimension) {
            self.set_column(dimension, vec![self.common.get(dimension); self.rows]);
        }
    }

    /// Returns whether there was one.
    pub fn remove_column(&mut self, dimension: Dimension) -> bool {
        self.position(dimension).map(|at| self.columns.remove(at)).is_ok()
    }

    /// Makes common the columns that have one side throughout.
    pub fn demote(&mut self) {
        let uniform: Vec<_> =
            self.columns.extract_if(.., |(_, sides)| sides.iter().all(|side| *side == sides[0])).collect();
        uniform.into_iter().for_each(|(dimension, sides)| self.common.set(dimension, sides[0]));
        if self.columns.is_empty() {
            self.rows = self.rows.min(1);
        }
    }

    /// Keeps these rows, in this order, and sets the columns of `changed` to its sides for them.
    pub fn rearrange(&mut self, rows: &[u32], changed: Vec<(Dimension, Vec<Interval>)>) {
        if rows.is_empty() {
            return *self = Table::of_box(self.common.bottom());
        }
        if !rows.iter().copied().eq(0..self.rows as u32) {
            for (_, sides) in
                self.columns.iter_mut().filter(|column| changed.iter().all(|other| other.0 != column.0))
            {
                *sides = Rc::new(rows.iter().map(|&row| sides[row as usize]).collect());
            }
        }
        self.rows = rows.len();
        self.charge(1);
        changed.into_iter().for_each(|(dimension, sides)| self.set_column(dimension, sides));
    }

    /// Replaces each row by the cells that `image` gives for its number and its sides in `dimensions`.
    pub fn map_cells<Cells: IntoIterator<Item = IntervalBox>>(
        &mut self,
        dimensions: &[Dimension],
        image: impl Fn(usize, IntervalBox) -> Cells,
    ) {
        let (mut rows, mut changed) =
            (Vec::new(), Vec::from_iter(dimensions.iter().map(|&dimension| (dimension, Vec::new()))));
        self.charge(4);
        self.common.space.metered(|| {
            for row in 0..self.rows {
                for cell in image(row, self.cell(row, dimensions))
                    .into_iter()
                    .filter(|cell| cell.sides().iter().all(|side| !side.1.is_empty()))
                {
                    rows.push(row as u32);
                    changed.iter_mut().for_each(|(dimension, sides)| sides.push(cell.get(*dimension)));
                }
            }
        });
        self.rearrange(&rows, changed);
        self.demote();
    }

    /// The two tables with the same columns and the same common sides. Neither may be empty.
    pub fn aligned(&self, other: &Table) -> [Table; 2] {
        let differing = self.common.differences(&other.common).into_iter().map(|difference| difference.0);
        let dimensions: Vec<_> =
            self.columns.iter().chain(&other.columns).map(|column| column.0).chain(differing).collect();
        [self, other].map(|table| {
            let mut table = table.clone();
            dimensions.iter().for_each(|&dimension| table.promote(dimension));
            table
        })
    }

    /// `other` has to be aligned with this table.
    pub fn append(&mut self, other: &Table) {
        self.columns
            .iter_mut()
            .zip(&other.columns)
            .for_each(|(ours, theirs)| ours.1 = Rc::new([&ours.1[..], &theirs.1].concat()));
        self.rows += other.rows;
    }

    /// Replaces the rows of each group by their hull. The groups are numbered in order of their first rows.
    pub fn merge(&mut self, groups: &[u32], count: usize) {
        if count < self.rows {
            for (_, sides) in &mut self.columns {
                let mut hulls: Vec<Interval> = Vec::with_capacity(count);
                for (&side, &group) in sides.iter().zip(groups) {
                    match hulls.get_mut(group as usize) {
                        Some(hull) => *hull = hull.join(side),
                        None => hulls.push(side),
                    }
                }
                *sides = Rc::new(hulls);
            }
            self.rows = count;
        }
    }

    pub fn row_box(&self, row: usize) -> impl Iterator<Item = (Dimension, Interval)> {
        self.columns.iter().map(move |(dimension, sides)| (*dimension, sides[row]))
    }
}
