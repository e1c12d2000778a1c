//! The lattice of intervals, shared by integers and float ordinals.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// As an upper bound, "no bound"; negated, the same for a lower bound.
pub const INFINITY: i128 = i128::MAX;

pub type Pieces = SmallVec<[Interval; 3]>;

/// The integers from `low` to `high`, and NaN if `nan` is set.
///
/// `low` is never `INFINITY` and `high` never `-INFINITY`: a bound too large to store is rounded
/// outward, which keeps integers of any width sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
// Analysis mostly copies intervals, and the alignment of `i128` would add a third to each side of a box.
#[repr(Rust, packed(8))]
pub struct Interval {
    low: i128,
    high: i128,
    nan: bool,
}

impl Interval {
    pub const EMPTY: Interval = Interval { low: INFINITY - 1, high: 1 - INFINITY, nan: false };
    pub const NAN: Interval = Interval { nan: true, ..Interval::EMPTY };
    pub const INTEGERS: Interval = Interval { low: -INFINITY, high: INFINITY, nan: false };
    pub const ZERO: Interval = Interval { low: 0, high: 0, nan: false };
    pub const ONE: Interval = Interval { low: 1, high: 1, nan: false };
    pub const BOOLEAN: Interval = Interval { low: 0, high: 1, nan: false };

    #[inline]
    pub fn new(low: i128, high: i128) -> Self {
        if low > high {
            return Interval::EMPTY;
        }
        Interval { low: low.clamp(-INFINITY, INFINITY - 1), high: high.max(1 - INFINITY), nan: false }
    }

    pub const fn around_zero(radius: i128) -> Self {
        Interval { low: -radius, high: radius, nan: false }
    }

    pub fn point(value: i128) -> Self {
        Interval::new(value, value)
    }

    pub fn at_least(low: i128) -> Self {
        Interval::new(low, INFINITY)
    }

    pub fn at_most(high: i128) -> Self {
        Interval::new(-INFINITY, high.max(-INFINITY))
    }

    pub fn low(self) -> i128 {
        self.low
    }

    pub fn high(self) -> i128 {
        self.high
    }

    pub fn has_nan(self) -> bool {
        self.nan
    }

    pub fn with_nan(self, nan: bool) -> Self {
        Interval { nan, ..self }
    }

    pub fn numbers(self) -> Self {
        self.with_nan(false)
    }

    pub fn has_numbers(self) -> bool {
        self.low <= self.high
    }

    pub fn is_empty(self) -> bool {
        !self.has_numbers() && !self.nan
    }

    pub fn is_bounded(self) -> bool {
        self.low != -INFINITY && self.high != INFINITY
    }

    pub fn as_point(self) -> Option<i128> {
        (self.low == self.high && !self.nan).then_some(self.low)
    }

    pub fn contains(self, value: i128) -> bool {
        self.low <= value && value <= self.high
    }

    #[inline]
    pub fn is_within(self, other: Self) -> bool {
        (!self.has_numbers() || other.low <= self.low && self.high <= other.high) && (other.nan || !self.nan)
    }

    pub fn overlaps(self, other: Self) -> bool {
        !self.meet(other).is_empty()
    }

    #[inline]
    pub fn join(self, other: Self) -> Self {
        let nan = self.nan || other.nan;
        Interval { low: self.low.min(other.low), high: self.high.max(other.high), nan }
    }

    #[inline]
    pub fn meet(self, other: Self) -> Self {
        Interval::new(self.low.max(other.low), self.high.min(other.high)).with_nan(self.nan && other.nan)
    }

    /// The union, if it is an interval.
    pub fn exact_join(self, other: Self) -> Option<Self> {
        let touches = self.low.max(other.low) <= self.high.min(other.high).saturating_add(1);
        (touches || !self.has_numbers() || !other.has_numbers()).then(|| self.join(other))
    }

    /// The union of `parts`, as few intervals in ascending order.
    pub fn union(parts: impl IntoIterator<Item = Interval>) -> Vec<Interval> {
        Interval::short_union(parts).into_vec()
    }

    /// The same, with no allocation for a few parts.
    pub fn short_union(parts: impl IntoIterator<Item = Interval>) -> Pieces {
        let mut parts: Pieces = parts.into_iter().filter(|part| !part.is_empty()).collect();
        parts.sort_unstable_by_key(|part| part.low);
        parts.dedup_by(|later, first| first.exact_join(*later).map(|union| *first = union).is_some());
        parts
    }

    /// The stretches of numbers between `parts`.
    pub fn gaps(parts: impl IntoIterator<Item = Interval>) -> Vec<Interval> {
        Interval::union(parts)
            .windows(2)
            .map(|pair| Interval::new(pair[0].high + 1, pair[1].low - 1))
            .collect()
    }

    /// Intervals that cover what is left without `other`.
    pub fn without(self, other: Self) -> Vec<Interval> {
        let sides =
            [Interval::point(other.low).less_than_some(), Interval::point(other.high).greater_than_some()];
        let bounded = [other.low != -INFINITY, other.high != INFINITY];
        let numbers = (0..2)
            .filter(|&side| bounded[side])
            .map(|side| if other.has_numbers() { self.meet(sides[side]) } else { self.numbers() });
        Interval::union(numbers.chain([Interval::EMPTY.with_nan(self.nan && !other.nan)]))
    }

    /// The integers that are less than some number of `self`.
    pub fn less_than_some(self) -> Self {
        self.map_bounds(|_, high| Interval::at_most(if high == INFINITY { high } else { high - 1 }))
    }

    /// The integers that are greater than some number of `self`.
    pub fn greater_than_some(self) -> Self {
        self.negate().less_than_some().negate()
    }

    /// The negative numbers, zero and the positive numbers of `self`, where it has any.
    pub fn by_sign(self) -> impl Iterator<Item = Interval> + Clone {
        let signs = [Interval::at_most(-1), Interval::ZERO, Interval::at_least(1)];
        signs.into_iter().map(move |sign| self.meet(sign)).filter(|part| part.has_numbers())
    }

    /// Applies `map` to the bounds, if there are any. The result has no NaN of `self`.
    pub(super) fn map_bounds(self, map: impl FnOnce(i128, i128) -> Interval) -> Self {
        if self.has_numbers() { map(self.low, self.high) } else { Interval::EMPTY }
    }

    /// Negation, of integers and of floats alike.
    pub fn negate(self) -> Self {
        Interval { low: -self.high, high: -self.low, nan: self.nan }
    }

    /// The absolute value, of integers and of floats alike.
    pub fn abs(self) -> Self {
        self.map_bounds(|low, high| Interval::new(low.max(-high).max(0), high.max(-low))).with_nan(self.nan)
    }
}

/// Collecting intervals gives their hull.
impl FromIterator<Interval> for Interval {
    fn from_iter<I: IntoIterator<Item = Interval>>(parts: I) -> Self {
        parts.into_iter().fold(Interval::EMPTY, Interval::join)
    }
}
