//! Boxes of starting values.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use serde::Serialize;
use smallvec::SmallVec;

use crate::numeric::FloatType;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    /// No execution fails.
    Yes,
    /// Every execution fails.
    No,
    Maybe,
}

/// A closed range for each input.
#[derive(Clone, Debug, PartialEq)]
pub struct Region(pub Vec<[f64; 2]>);

/// Half the extent, which cannot overflow.
pub fn radius([low, high]: [f64; 2]) -> f64 {
    high / 2.0 - low / 2.0
}

impl Region {
    /// Its share of the volume of `whole`. An input with one value does not count.
    pub fn share_of(&self, whole: &Region) -> f64 {
        (0..self.0.len()).map(|axis| self.share_along(axis, whole)).product()
    }

    pub fn share_along(&self, axis: usize, whole: &Region) -> f64 {
        if radius(whole.0[axis]) > 0.0 { radius(self.0[axis]) / radius(whole.0[axis]) } else { 1.0 }
    }

    /// The value that lies `fraction` of the way along an axis.
    pub fn at(&self, axis: usize, fraction: f64) -> f64 {
        let [low, high] = self.0[axis];
        (low * (1.0 - fraction) + high * fraction).clamp(low, high)
    }

    pub fn centre(&self) -> Vec<f64> {
        (0..self.0.len()).map(|axis| self.at(axis, 0.5)).collect()
    }

    /// The multiples of `width` that lie strictly inside it along an axis.
    pub fn cuts(&self, axis: usize, width: f64) -> impl Iterator<Item = f64> + use<> {
        let [low, high] = self.0[axis];
        let (first, count) = ((low / width).floor(), (2.0 * (radius([low, high]) / width)) as u32);
        let mut last = low;
        let multiples = (1..=count.saturating_add(1)).map(move |step| (first + f64::from(step)) * width);
        multiples.filter(move |&cut| cut > std::mem::replace(&mut last, cut).max(low) && cut < high)
    }

    pub fn halves(&self, axis: usize, cut: f64) -> [Region; 2] {
        let mut halves = [self.clone(), self.clone()];
        (halves[0].0[axis][1], halves[1].0[axis][0]) = (cut, cut);
        halves
    }

    pub fn split(&self, axis: usize, width: f64) -> Vec<Region> {
        let ends: Vec<_> =
            [self.0[axis][0]].into_iter().chain(self.cuts(axis, width)).chain([self.0[axis][1]]).collect();
        let part = |pair: &[f64]| {
            let mut part = self.clone();
            part.0[axis] = [pair[0], pair[1]];
            part
        };
        ends.windows(2).map(part).collect()
    }
}

/// Joins the neighbours that have one answer and form a box, so that there are fewer to read.
pub fn coalesce(regions: &mut Vec<(Region, Answer)>, axes: usize) {
    for axis in (0..axes).rev() {
        // Neighbours agree in all other sides, so a hash of those brings them together.
        let key = |(region, _): &(Region, Answer)| {
            let others = region.0.iter().enumerate().filter(|side| side.0 != axis).flat_map(|side| side.1);
            let hash = others.fold(0, |hash, end| FxBuildHasher.hash_one((hash, end.to_bits())));
            (hash, FloatType::Double.ordinal(region.0[axis][0]) as i64)
        };
        regions.sort_by_cached_key(key);
        regions.dedup_by(|later, first| {
            let is_aligned = (0..axes).all(|other| other == axis || later.0.0[other] == first.0.0[other]);
            let continues = later.1 == first.1 && is_aligned && later.0.0[axis][0] == first.0.0[axis][1];
            if continues {
                first.0.0[axis][1] = later.0.0[axis][1];
            }
            continues
        });
    }
    let corners = |region: &Region| {
        region
            .0
            .iter()
            .map(|side| FloatType::Double.ordinal(side[0]) as i64)
            .rev()
            .collect::<SmallVec<[_; 4]>>()
    };
    regions.sort_by_cached_key(|(region, _)| corners(region));
}

/// The stretches of an axis over which every region has the answer, whatever the other inputs are.
pub fn stretches(regions: &[(Region, Answer)], whole: &Region, axis: usize, answer: Answer) -> Vec<[f64; 2]> {
    let mut others: Vec<_> =
        regions.iter().filter(|region| region.1 != answer).map(|region| region.0.0[axis]).collect();
    others.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let (mut start, mut stretches) = (whole.0[axis][0], Vec::new());
    for [low, high] in others.into_iter().chain([[whole.0[axis][1]; 2]]) {
        stretches.extend((low > start).then_some([start, low]));
        start = start.max(high);
    }
    stretches
}
