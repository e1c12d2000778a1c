//! Step functions over a stretch of time: IVSF, TSF or their product, by the shape of a step.
//!
//! A step includes both of its ends, so at a border a function lies in both neighbours. That takes the place of the
//! thesis's continuity, which noise would break. The operands of an operation cover the same stretch.

use super::shape::Both;
use super::{Bounds, Shape};

/// The steps with their times, in order and without gaps. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct Steps<S>(Vec<(Bounds, S)>);

/// `cuts` are in order.
fn cut(times: Bounds, cuts: &[f64]) -> Vec<Bounds> {
    let inside =
        cuts[cuts.partition_point(|&cut| cut <= times.low)..].iter().take_while(|&&cut| cut < times.high);
    let mut starts = vec![times.low];
    starts.extend(inside);
    starts.dedup();
    starts
        .iter()
        .zip(starts[1..].iter().chain([&times.high]))
        .map(|(&low, &high)| Bounds::new(low, high))
        .collect()
}

impl<S: Shape> FromIterator<(Bounds, S)> for Steps<S> {
    /// In normal form: no step has the shape of the one before.
    fn from_iter<T: IntoIterator<Item = (Bounds, S)>>(steps: T) -> Self {
        let mut normal = Vec::<(Bounds, S)>::new();
        for (times, shape) in steps {
            match normal.last_mut() {
                Some(last) if last.1 == shape => last.0.high = times.high,
                _ => normal.push((times, shape)),
            }
        }
        Steps(normal)
    }
}

impl<S: Shape> Steps<S> {
    pub fn level(times: Bounds, values: Bounds) -> Self {
        Steps(vec![(times, S::level(values))])
    }

    /// The identity.
    pub fn time(times: Bounds) -> Self {
        Steps(vec![(times, S::through(times, times.ends().map(Bounds::point)))])
    }

    pub fn steps(&self) -> &[(Bounds, S)] {
        &self.0
    }

    fn starts(&self) -> Vec<f64> {
        self.0.iter().map(|step| step.0.low).collect()
    }

    pub fn map<T: Shape>(&self, change: impl Fn(S, Bounds) -> T) -> Steps<T> {
        self.0.iter().map(|&(times, shape)| (times, change(shape, times))).collect()
    }

    /// The same set, with borders at `cuts` too. They are in order.
    pub fn refine(&self, cuts: &[f64]) -> Self {
        Steps(
            self.0
                .iter()
                .flat_map(|&(times, shape)| cut(times, cuts).into_iter().map(move |part| (part, shape)))
                .collect(),
        )
    }

    /// The steps that share some of these times, cut to them.
    fn during(&self, times: Bounds) -> Vec<(Bounds, S)> {
        let later = &self.0[self.0.partition_point(|step| step.0.high < times.low)..];
        later.iter().map_while(|&(own, shape)| Some((own.overlap(times)?, shape))).collect()
    }

    /// The values at times of its stretch.
    pub fn over(&self, times: Bounds) -> Bounds {
        let values = self.during(times).into_iter().map(|(times, shape)| shape.over(times));
        values.reduce(Bounds::hull).unwrap_or(Bounds::ALL)
    }

    /// With at most `most` steps. The narrowest are merged into the next.
    pub fn compact(&self, most: usize) -> Self {
        let mut ends = Vec::from_iter(self.0[..self.0.len() - 1].iter().map(|step| step.0));
        ends.sort_by(|a, b| (b.high - b.low).total_cmp(&(a.high - a.low)));
        ends.truncate(most - 1);
        ends.sort_by(|a, b| a.low.total_cmp(&b.low));
        let groups = self
            .0
            .split_inclusive(|step| ends.binary_search_by(|end| end.low.total_cmp(&step.0.low)).is_ok());
        groups.map(|group| (group[0].0.hull(group[group.len() - 1].0), S::around(group))).collect()
    }

    /// On the borders of both.
    fn pairs(&self, other: &Self) -> impl Iterator<Item = (Bounds, S, S)> + use<S> {
        let (ours, theirs) = (self.refine(&other.starts()), other.refine(&self.starts()));
        ours.0.into_iter().zip(theirs.0).map(|((times, ours), (_, theirs))| (times, ours, theirs))
    }

    /// The same, cut where their sides cross.
    fn uncrossed_pairs(&self, other: &Self) -> impl Iterator<Item = (Bounds, S, S)> + use<S> {
        self.pairs(other).flat_map(|(times, ours, theirs)| {
            let mut cuts =
                Vec::from_iter(ours.crossings(theirs).into_iter().flatten().filter(|time| time.is_finite()));
            cuts.sort_by(f64::total_cmp);
            cut(times, &cuts).into_iter().map(move |part| (part, ours, theirs))
        })
    }

    pub fn is_within(&self, other: &Self) -> bool {
        self.pairs(other).all(|(times, ours, theirs)| ours.is_within(theirs, times))
    }

    pub fn join(&self, other: &Self) -> Self {
        if other.is_within(self) {
            return self.clone();
        }
        self.uncrossed_pairs(other)
            .map(|(times, ours, theirs)| (times, S::around(&[(times, ours), (times, theirs)])))
            .collect()
    }

    /// `None` is the empty set.
    pub fn meet(&self, other: &Self) -> Option<Self> {
        let common: Self = self
            .uncrossed_pairs(other)
            .map(|(times, ours, theirs)| Some((times, ours.meet(theirs, times)?)))
            .collect::<Option<_>>()?;
        let is_joined = |pair: &[(Bounds, S)]| {
            let border = Bounds::point(pair[0].0.high);
            pair[0].1.over(border).overlap(pair[1].1.over(border)).is_some()
        };
        common.0.windows(2).all(is_joined).then_some(common)
    }

    /// It adds no border, and moves each side a bounded number of times.
    pub fn widen(&self, newer: &Self) -> Self {
        let newer = newer.refine(&self.starts());
        self.map(|old, times| {
            let mut parts = newer.during(times);
            parts.retain(|part| {
                (part.0.low < part.0.high || part.0 == times) && !part.1.is_within(old, part.0)
            });
            parts.push((times, old));
            old.widen(S::around(&parts), times)
        })
    }

    pub fn negated(&self) -> Self {
        self.map(|shape, _| shape.negated())
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.pairs(other).map(|(times, ours, theirs)| (times, ours.plus(theirs, times))).collect()
    }

    pub fn multiplied(&self, other: &Self) -> Self {
        self.pairs(other).map(|(times, ours, theirs)| (times, ours.multiplied(theirs, times))).collect()
    }

    pub fn minimum(&self, other: &Self) -> Self {
        self.uncrossed_pairs(other)
            .map(|(times, ours, theirs)| (times, ours.minimum(theirs, times)))
            .collect()
    }

    pub fn maximum(&self, other: &Self) -> Self {
        self.negated().minimum(&other.negated()).negated()
    }

    pub fn modulus(&self) -> Self {
        self.maximum(&self.negated()).maximum(&self.map(|_, _| S::level(Bounds::point(0.0))))
    }

    /// A function of this one. `outer` encloses that function on a range of arguments.
    pub fn composed(&self, outer: impl Fn(Bounds) -> Both) -> Self {
        self.map(|shape, times| shape.composed(outer(shape.over(times)), times))
    }
}

impl Steps<super::Trapezoid> {
    /// Roughly.
    pub fn area(&self) -> f64 {
        let of_step = |&(times, shape): &(Bounds, super::Trapezoid)| {
            let [first, last] = shape.ends(times).map(|end| end.high - end.low);
            first.midpoint(last) * (times.high - times.low)
        };
        self.0.iter().map(of_step).sum()
    }
}
