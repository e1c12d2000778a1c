//! The lower side of a trapezoid. An upper side is the lower one of the negated function.

use dashu_ratio::RBig;

use super::Bounds;

/// Where a side that keeps falling comes to rest.
const THRESHOLDS: [f64; 4] = [0.0, -1.0, -1e3, -1e6];

/// Its numbers are finite, but for the intercept of [`Line::NONE`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    pub slope: f64,
    pub intercept: f64,
}

/// A time and a value.
type Point = [f64; 2];

impl Line {
    pub const NONE: Line = Line::level(f64::NEG_INFINITY);

    pub const fn level(value: f64) -> Self {
        Line { slope: 0.0, intercept: value }
    }

    pub fn is_none(self) -> bool {
        self == Line::NONE
    }

    /// Its least value at these times.
    pub fn least(self, times: Bounds) -> f64 {
        (Bounds::point(self.slope) * times + Bounds::new(self.intercept, f64::INFINITY)).low
    }

    /// The line that is highest halfway between the first point and the last, and above none. They are in order of time.
    pub fn under(points: &[Point]) -> Self {
        let slope = |from: &Point, to: &Point| (to[1] - from[1]) / (to[0] - from[0]);
        let mut hull = Vec::<Point>::with_capacity(points.len());
        for together in points.chunk_by(|a, b| a[0] == b[0]) {
            let point = [together[0][0], together.iter().map(|point| point[1]).fold(f64::INFINITY, f64::min)];
            while matches!(&hull[..], [.., before, last] if slope(before, last) >= slope(last, &point)) {
                hull.pop();
            }
            hull.push(point);
        }
        let middle = points[0][0].midpoint(points[points.len() - 1][0]);
        let edge = hull.windows(2).find(|edge| edge[1][0] >= middle);
        // Any slope is sound, so only the intercept needs care.
        let slope =
            edge.map(|edge| slope(&edge[0], &edge[1])).filter(|slope| slope.is_finite()).unwrap_or(0.0);
        let intercepts = points
            .iter()
            .map(|&[time, value]| Line { slope: -slope, intercept: value }.least(Bounds::point(time)));
        Some(Line { slope, intercept: intercepts.fold(f64::MAX, f64::min) })
            .filter(|line| line.intercept.is_finite())
            .unwrap_or(Line::NONE)
    }

    /// Under each line at its times.
    pub fn under_all(lines: &[(Bounds, Line)]) -> Self {
        // A line that is lowest only beyond its own times would be a poor choice.
        let is_lowest = |&(own, candidate): &(Bounds, Line)| {
            lines.iter().all(|&(times, line)| {
                candidate == line || times.lies_in(own) && candidate.is_under(line, times)
            })
        };
        [lines[0], lines[lines.len() - 1]].into_iter().find(is_lowest).map(|lowest| lowest.1).unwrap_or_else(
            || {
                let ends = |&(times, line): &(Bounds, Line)| {
                    times.ends().map(|time| [time, line.least(Bounds::point(time))])
                };
                let mut points = Vec::from_iter(lines.iter().flat_map(ends));
                points.sort_by(|a, b| a[0].total_cmp(&b[0]));
                Line::under(&points)
            },
        )
    }

    /// Exact.
    pub fn is_under(self, other: Line, times: Bounds) -> bool {
        if self == other || self.is_none() || other.is_none() {
            return self == other || self.is_none();
        }
        times.ends().into_iter().all(|time| {
            let gap = (Bounds::point(other.slope) - Bounds::point(self.slope)) * Bounds::point(time)
                + (Bounds::point(other.intercept) - Bounds::point(self.intercept));
            let exact = |number: f64| RBig::try_from(number).expect("a finite number");
            let value = |line: Line| exact(line.slope) * exact(time) + exact(line.intercept);
            gap.low >= 0.0 || gap.high >= 0.0 && value(self) <= value(other)
        })
    }

    /// Roughly. It is not finite if they are parallel.
    pub fn crossing(self, other: Line) -> f64 {
        (other.intercept - self.intercept) / (self.slope - other.slope)
    }

    /// Halfway through these times.
    pub fn higher(self, other: Line, times: Bounds) -> Self {
        let middle = Bounds::point(times.middle());
        if self.least(middle) >= other.least(middle) { self } else { other }
    }

    pub fn widen(self, newer: Line, times: Bounds) -> Self {
        let least = self.least(times).min(newer.least(times));
        match THRESHOLDS.into_iter().find(|&threshold| threshold <= least) {
            _ if self.is_under(newer, times) => self,
            threshold => threshold.map_or(Line::NONE, Line::level),
        }
    }
}
