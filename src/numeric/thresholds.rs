//! The values at which widening pauses.

use rustc_hash::FxHashMap;

use super::{Dimension, Interval};

#[derive(Clone, Debug, Default)]
pub struct Thresholds {
    ascending: FxHashMap<Dimension, Vec<i128>>,
    /// False for the default, which asks a widening not to pause at any that it knows itself either.
    pub are_wanted: bool,
}

impl FromIterator<(Dimension, i128)> for Thresholds {
    fn from_iter<I: IntoIterator<Item = (Dimension, i128)>>(points: I) -> Self {
        let mut ascending = FxHashMap::<_, Vec<_>>::default();
        for (dimension, point) in points {
            ascending.entry(dimension).or_default().push(point);
        }
        for points in ascending.values_mut() {
            points.sort_unstable();
            points.dedup();
        }
        Thresholds { ascending, are_wanted: true }
    }
}

impl Thresholds {
    pub fn add(&mut self, dimension: Dimension, new: &[i128]) {
        let points = self.ascending.entry(dimension).or_default();
        points.extend(new);
        points.sort_unstable();
        points.dedup();
    }

    pub fn of(&self, dimension: Dimension) -> &[i128] {
        self.ascending.get(&dimension).map_or(&[], Vec::as_slice)
    }

    /// The least threshold that is at least `value`.
    pub fn above(&self, dimension: Dimension, value: i128) -> Option<i128> {
        let points = self.of(dimension);
        points.get(points.partition_point(|&point| point < value)).copied()
    }

    /// The greatest threshold that is at most `value`.
    pub fn below(&self, dimension: Dimension, value: i128) -> Option<i128> {
        let points = self.of(dimension);
        points[..points.partition_point(|&point| point <= value)].last().copied()
    }

    /// A count that never rises as `values` grow, and falls with each change that [`Self::widen`] makes.
    pub fn widenings_left(&self, dimension: Dimension, values: Interval, range: Interval) -> u64 {
        let points = self.of(dimension);
        let numbers = match values.has_numbers() {
            false => 2 * points.len() + 3,
            true => {
                let below = points.partition_point(|&point| point < values.low());
                let above = points.len() - points.partition_point(|&point| point <= values.high());
                usize::from(values.low() > range.low()) * (below + 1)
                    + usize::from(values.high() < range.high()) * (above + 1)
            }
        };
        numbers as u64 + u64::from(range.has_nan() && !values.has_nan())
    }

    /// The standard widening: a bound that moved goes to the next threshold, or to the end of `range`.
    pub fn widen(&self, dimension: Dimension, old: Interval, new: Interval, range: Interval) -> Interval {
        let union = old.join(new);
        if !old.has_numbers() {
            return union;
        }
        let (mut low, mut high) = (union.low(), union.high());
        if low < old.low() {
            low = self.below(dimension, low).unwrap_or(range.low());
        }
        if high > old.high() {
            high = self.above(dimension, high).unwrap_or(range.high());
        }
        Interval::new(low, high).with_nan(union.has_nan()).meet(range)
    }
}
