//! The cells that hypercubes lie in.

use crate::limit::Limit;
use crate::numeric::{Dimension, Interval, Sort, Space, StateVariable};

/// The cells beyond these many on either side of zero are one unbounded cell.
const MOST_CELLS: f64 = 1000.0;
/// Cells reach to this many times a variable's scale.
const REACH: f64 = 4.0;
/// A side that crosses more cells stays whole.
const MOST_PIECES: i32 = 128;
pub const INDEX_BITS: u32 = 12;
const MOST_AXES: usize = (u128::BITS / INDEX_BITS) as usize;
/// The index of a side that lies in no one cell.
const WIDE: i32 = 1 << (INDEX_BITS - 1);
/// Each step of coarseness doubles the widths. At this one there is no grid.
pub const COARSEST: u8 = 11;

/// The domain that abstracts each side.
#[derive(Clone, Copy)]
pub enum Base {
    /// Intervals of one width.
    Widths,
    Signs,
}

pub struct Axis {
    pub dimension: Dimension,
    /// The least value of each cell but the first, in ascending order.
    cuts: Vec<i64>,
    /// The position of the cell that starts at zero, whose index is 0.
    zero: i32,
    range: Interval,
}

impl Axis {
    fn new(variable: &StateVariable, base: Base, space: &Space) -> Self {
        let count = (REACH * variable.scale / variable.width).ceil().clamp(1.0, MOST_CELLS) as i32;
        let ordinal = |multiple: i32| match (
            f64::from(multiple) * variable.width,
            space.type_of(variable.dimension).sort(),
        ) {
            (cut, Sort::Float(format)) => format.ordinal(cut) as i64,
            (cut, Sort::Integer) => cut.ceil() as i64,
        };
        let mut cuts: Vec<_> =
            if let Base::Signs = base { vec![0, 1] } else { (-count..=count).map(ordinal).collect() };
        cuts.dedup();
        Axis {
            dimension: variable.dimension,
            zero: cuts.partition_point(|&cut| cut <= 0) as i32,
            cuts,
            range: space.range(variable.dimension),
        }
    }

    fn index(&self, value: i128, coarseness: u8) -> i32 {
        let value = value.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        (self.cuts.partition_point(|&cut| cut <= value) as i32 - self.zero) >> coarseness
    }

    /// The least value of a cell, if it has one.
    fn start(&self, index: i32, coarseness: u8) -> Option<i128> {
        self.cuts.get(usize::try_from((index << coarseness) + self.zero - 1).ok()?).map(|&cut| cut.into())
    }

    /// The cell that holds the whole side.
    #[inline]
    pub fn cell_of(&self, side: Interval, coarseness: u8) -> Option<i32> {
        let index = self.index(side.low(), coarseness);
        (side.has_numbers() && self.start(index + 1, coarseness).is_none_or(|next| side.high() < next))
            .then_some(index)
    }

    /// A part of the key of a hypercube.
    #[inline]
    pub fn key(&self, side: Interval, coarseness: u8) -> u128 {
        (self.cell_of(side, coarseness).unwrap_or(WIDE) & ((1 << INDEX_BITS) - 1)) as u128
    }

    pub fn cell(&self, index: i32, coarseness: u8) -> Interval {
        let from = self.start(index, coarseness).map_or(Interval::INTEGERS, Interval::at_least);
        self.start(index + 1, coarseness)
            .map_or(from, |next| from.meet(Interval::at_most(next - 1)))
            .with_nan(true)
    }

    /// The parts of a side in each cell, if it is to be split.
    #[inline]
    pub fn pieces(&self, side: Interval, coarseness: u8) -> Option<impl Iterator<Item = Interval>> {
        (side.has_numbers()
            && self.cell_of(side, coarseness).is_none()
            && side.numbers() != self.range.numbers())
        .then_some(())?;
        let (first, last) = (self.index(side.low(), coarseness), self.index(side.high(), coarseness));
        Limit::GridSize.note_if(last - first >= MOST_PIECES);
        (last - first < MOST_PIECES)
            .then(|| (first..=last).map(move |index| side.meet(self.cell(index, coarseness))))
    }
}

pub struct Grid(Vec<Axis>);

impl Grid {
    pub fn new(space: &Space, base: Base) -> Self {
        Limit::GridSize.note_if(space.hints.state.len() > MOST_AXES);
        Grid(
            space
                .hints
                .state
                .iter()
                .take(MOST_AXES)
                .map(|variable| Axis::new(variable, base, space))
                .collect(),
        )
    }

    pub fn axes(&self, coarseness: u8) -> &[Axis] {
        if coarseness < COARSEST { &self.0 } else { &[] }
    }

    pub fn axis(&self, dimension: Dimension, coarseness: u8) -> Option<&Axis> {
        self.axes(coarseness).iter().find(|axis| axis.dimension == dimension)
    }
}
