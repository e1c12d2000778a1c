//! The normal form, in which a cell has one hypercube at most, and the operations that rest on it.

use rustc_hash::FxHashMap;

use super::Hypercubes;
use super::grid::{Axis, INDEX_BITS};
use super::table::Table;
use crate::domains::Domain;
use crate::limit::Limit;
use crate::numeric::columns::Column;
use crate::numeric::{Interval, Thresholds};

/// With more hypercubes than this, the widths are doubled.
pub const MOST_CUBES: usize = 1 << 14;
/// Splitting may make so many times more before they are merged.
const EXCESS: usize = 4;

/// Cuts each box at the cells of the axis. Returns false, and changes nothing, if that gives too many.
pub fn split(table: &mut Table, axis: &Axis, coarseness: u8) -> bool {
    let common;
    let sides = match table.column(axis.dimension) {
        Column::Each(sides) => sides,
        Column::Same(side) if axis.pieces(side, coarseness).is_none() => return true,
        Column::Same(side) => {
            common = vec![side; table.rows];
            &common
        }
    };
    table.charge(1);
    let Some(first) = sides.iter().position(|&side| axis.pieces(side, coarseness).is_some()) else {
        return true;
    };
    let (mut rows, mut pieces): (Vec<u32>, _) = ((0..first as u32).collect(), sides[..first].to_vec());
    for (row, &side) in (0..).zip(sides).skip(first) {
        match axis.pieces(side, coarseness) {
            Some(parts) => pieces.extend(parts),
            None => pieces.push(side),
        }
        rows.resize(pieces.len(), row);
        if rows.len() > EXCESS * MOST_CUBES {
            return false;
        }
    }
    table.rearrange(&rows, vec![(axis.dimension, pieces)]);
    true
}

impl Hypercubes {
    /// For each box, the indices of its cell along the axes that have a column.
    fn keys(&self) -> Vec<u128> {
        let mut keys = vec![0; self.table.rows];
        for axis in self.grid.axes(self.coarseness) {
            if let Column::Each(sides) = self.table.column(axis.dimension) {
                keys.iter_mut()
                    .zip(sides)
                    .for_each(|(key, &side)| *key = *key << INDEX_BITS | axis.key(side, self.coarseness));
            }
        }
        self.table.charge(1 + self.table.columns.len() / 2);
        keys
    }

    /// Merges the boxes of each cell.
    pub(super) fn merge(&mut self) {
        let mut numbers = FxHashMap::with_capacity_and_hasher(self.table.rows, Default::default());
        let number = |key| {
            let next = numbers.len() as u32;
            *numbers.entry(key).or_insert(next)
        };
        let groups: Vec<_> = self.keys().into_iter().map(number).collect();
        self.table.merge(&groups, numbers.len());
        self.merged_rows = self.table.rows;
    }

    fn split_all(&mut self) -> bool {
        self.grid.axes(self.coarseness).iter().all(|axis| split(&mut self.table, axis, self.coarseness))
    }

    pub(super) fn normalise(&mut self) {
        loop {
            // What an aborted split has cut apart, the wider cells merge again.
            let is_split = self.split_all();
            self.merge();
            if is_split && self.table.rows <= MOST_CUBES {
                return;
            }
            Limit::GridSize.note();
            self.coarseness += 1;
        }
    }

    fn aligned(&self, other: &Self) -> [Self; 2] {
        let coarseness = self.coarseness.max(other.coarseness);
        self.table.aligned(&other.table).map(|table| Hypercubes { coarseness, ..self.with(table) })
    }

    pub(super) fn union(&self, other: &Self) -> Self {
        let [mut union, other] = self.aligned(other);
        union.table.append(&other.table);
        union.normalise();
        union.table.demote();
        union
    }

    pub(super) fn intersection(&self, other: &Self) -> Self {
        let [mut ours, theirs] = self.aligned(other);
        let (mut rows, mut changed) =
            (Vec::new(), Vec::from_iter(ours.table.columns.iter().map(|column| (column.0, Vec::new()))));
        for row in 0..ours.table.rows {
            if ours.space().budget.spend(theirs.table.rows as u64).is_err()
                || rows.len() > EXCESS * MOST_CUBES
            {
                Limit::GridSize.note();
                return self.clone();
            }
            for other in 0..theirs.table.rows {
                let sides =
                    || ours.table.row_box(row).zip(theirs.table.row_box(other)).map(|(a, b)| a.1.meet(b.1));
                if sides().all(|side| !side.is_empty()) {
                    rows.push(row as u32);
                    changed.iter_mut().zip(sides()).for_each(|(column, side)| column.1.push(side));
                }
            }
        }
        ours.table.rearrange(&rows, changed);
        ours.tidy();
        ours
    }

    /// Each piece of ours has to lie in one box of theirs, which is mostly that of its cell.
    pub(super) fn is_covered_by(&self, other: &Self) -> bool {
        let mut pieces = Hypercubes { coarseness: other.coarseness, ..self.clone() };
        pieces.split_all();
        let [ours, theirs] = pieces.aligned(other);
        let by_key: FxHashMap<_, _> = theirs.keys().into_iter().zip(0..).collect();
        let is_inside = |row, cover| {
            ours.table.row_box(row).zip(theirs.table.row_box(cover)).all(|(a, b)| a.1.is_within(b.1))
        };
        let is_inside_any = |row| {
            self.space().budget.spend(theirs.table.rows as u64 / 4).is_ok()
                && (0..theirs.table.rows).any(|cover| is_inside(row, cover))
        };
        ours.keys().iter().enumerate().all(|(row, key)| {
            by_key.get(key).is_some_and(|&cover| is_inside(row, cover)) || is_inside_any(row)
        })
    }

    /// There are finitely many cells, so only the offsets need widening. They stay in their cells.
    pub(super) fn widened(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        let union = self.union(newer);
        let mut old = Hypercubes { coarseness: union.coarseness, ..self.clone() };
        old.normalise();
        let [old, mut union] = old.aligned(&union);
        let by_key: FxHashMap<_, _> = old.keys().into_iter().zip(0..).collect();
        let before: Vec<Option<usize>> = union.keys().iter().map(|key| by_key.get(key).copied()).collect();
        for ((dimension, sides), (_, old_sides)) in union.table.columns.iter_mut().zip(&old.table.columns) {
            let (axis, range) = (self.grid.axis(*dimension, old.coarseness), self.space().range(*dimension));
            let widen = |(&side, before): (&Interval, &Option<usize>)| {
                let cell = axis
                    .and_then(|axis| Some(axis.cell(axis.cell_of(side, old.coarseness)?, old.coarseness)));
                let widened =
                    before.map_or(side, |row| thresholds.widen(*dimension, old_sides[row], side, range));
                cell.map_or(widened, |cell| widened.meet(cell))
            };
            *sides = std::rc::Rc::new(sides.iter().zip(&before).map(widen).collect());
        }
        union.table.demote();
        union
    }
}
