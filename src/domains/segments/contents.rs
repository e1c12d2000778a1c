//! What one array holds: a table by constant index, and segments whose ends are sums of dimensions. All of it holds at once.

use std::ops::Range;

use super::order::Order;
use crate::limit::Limit;
use crate::numeric::arrays::{ENDLESS, Offset, Spacing, Table, ValueSet};
use crate::numeric::{Dimension, Interval};

pub const MOST_SEGMENTS: usize = 6;
/// How many segments in a row can cover a stretch.
const LONGEST_COVER: u32 = 2;

/// The elements that start from one offset up to another. There are none unless the first is less.
#[derive(Clone, Debug, PartialEq)]
pub struct Stretch {
    pub from: Offset,
    pub to: Offset,
}

impl Stretch {
    pub fn new(from: &Offset, to: &Offset) -> Self {
        Stretch { from: from.clone(), to: to.clone() }
    }

    pub fn has(&self, dimension: Dimension) -> bool {
        self.from.has(dimension) || self.to.has(dimension)
    }

    pub fn is_constant(&self) -> bool {
        self.from.as_constant().is_some() && self.to.as_constant().is_some()
    }

    /// Whether its ends have only one value each. The table then has all that a segment says about it. Such a
    /// segment still tells where a loop is in its first round.
    pub fn is_pinned(&self, order: &Order) -> bool {
        self.possible(order) == self.certain(order)
    }

    /// The bytes that can be in it.
    fn possible(&self, order: &Order) -> Range<i128> {
        order.range(&self.from).low()..order.range(&self.to).high()
    }

    /// The bytes that always are.
    fn certain(&self, order: &Order) -> Range<i128> {
        order.range(&self.from).high()..order.range(&self.to).low()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Segment {
    pub stretch: Stretch,
    pub values: ValueSet,
}

#[derive(Clone, Debug)]
pub struct Contents {
    pub spacing: Spacing,
    pub table: Table,
    /// The oldest first.
    pub segments: Vec<Segment>,
    /// Of an array whose length is no constant: no element starts here or later.
    pub end: Option<Offset>,
    /// How often it has grown in a loop whose numbers were stable.
    pub growths: u8,
}

impl Contents {
    pub fn of(table: Table, spacing: Spacing) -> Self {
        Contents { spacing, table, segments: Vec::new(), end: None, growths: 0 }
    }

    pub fn has(&self, dimension: Dimension) -> bool {
        self.segments.iter().any(|segment| segment.stretch.has(dimension))
            || self.end.as_ref().is_some_and(|end| end.has(dimension))
    }

    pub fn whole(&self) -> Stretch {
        Stretch { from: 0.into(), to: self.spacing.end().into() }
    }

    /// What the table alone says about the stretch.
    pub fn tabled(&self, stretch: &Stretch, order: &Order) -> ValueSet {
        self.table.hull(self.spacing.indices(stretch.possible(order)))
    }

    /// Around the values of the elements in the stretch.
    pub fn values(&self, stretch: &Stretch, order: &Order) -> ValueSet {
        self.values_in(&stretch.from, &stretch.to, i128::MIN..i128::MAX, LONGEST_COVER, order)
    }

    /// Any segment splits a stretch into the parts before it, in it and after it. Only the elements in `bytes` count.
    fn values_in(
        &self,
        from: &Offset,
        to: &Offset,
        bytes: Range<i128>,
        depth: u32,
        order: &Order,
    ) -> ValueSet {
        let bytes = bytes.start.max(order.range(from).low())..bytes.end.min(order.range(to).high());
        let mut best = self.table.hull(self.spacing.indices(bytes.clone()));
        let is_past_end = || self.end.as_ref().is_some_and(|end| order.is_at_most(end, from));
        if best.is_empty() || order.is_at_most(to, from) || is_past_end() {
            return ValueSet::NONE;
        }
        for Segment { stretch, values } in self.segments.iter().rev().take_while(|_| depth > 0) {
            let mut found = *values;
            for (from, to) in [(from, &stretch.from), (&stretch.to, to)] {
                if !best.is_within(found) {
                    found = found.join(self.values_in(from, to, bytes.clone(), depth - 1, order));
                }
            }
            best = best.meet(found);
        }
        best
    }

    /// Whether the segment says more than the table.
    pub fn gains_from(&self, segment: &Segment, order: &Order) -> bool {
        !self.tabled(&segment.stretch, order).is_within(segment.values)
    }

    pub fn add(&mut self, mut segment: Segment, order: &Order) {
        if let Some(at) = self.segments.iter().position(|known| known.stretch == segment.stretch) {
            segment.values = segment.values.meet(self.segments.remove(at).values);
        }
        self.table.restrict(self.spacing.indices(segment.stretch.certain(order)), segment.values);
        if segment.stretch.is_constant() {
            return;
        }
        if self.segments.len() == MOST_SEGMENTS {
            let idle = self.segments.iter().position(|known| !self.gains_from(known, order));
            Limit::Segments.note_if(idle.is_none());
            self.segments.remove(idle.unwrap_or(0));
        }
        self.segments.push(segment);
    }

    /// Adds what is now known about a stretch, and lets the segments beside it grow over it.
    pub fn learn(&mut self, new: Segment, order: &Order) {
        let is_same = |first: &Offset, second: &Offset| {
            order.is_at_most(first, second) && order.is_at_most(second, first)
        };
        let mut grown = Vec::new();
        for old in std::mem::take(&mut self.segments) {
            let ends = if is_same(&old.stretch.to, &new.stretch.from) {
                Some(Stretch::new(&old.stretch.from, &new.stretch.to))
            } else {
                is_same(&new.stretch.to, &old.stretch.from)
                    .then(|| Stretch::new(&new.stretch.from, &old.stretch.to))
            };
            let union = ends.map(|stretch| Segment { stretch, values: old.values.join(new.values) });
            match union.filter(|union| self.gains_from(union, order)) {
                Some(union) if order.is_at_most(&new.stretch.from, &new.stretch.to) => grown.push(union),
                // A negative length would take from the old one.
                Some(union) => grown.extend([old, union]),
                None => self.segments.push(old),
            }
        }
        [new].into_iter().chain(grown).for_each(|segment| self.add(segment, order));
    }

    /// The elements in these bytes keep their values, or get one of `values`.
    pub fn include(
        &mut self,
        bytes: Range<i128>,
        stretch: Option<&Stretch>,
        values: ValueSet,
        order: &Order,
    ) {
        self.table.include(self.spacing.indices(bytes.clone()), values);
        for segment in self.segments.iter_mut().filter(|segment| !values.is_within(segment.values)) {
            let (possible, own) = (segment.stretch.possible(order), &mut segment.stretch);
            match stretch {
                _ if possible.end <= bytes.start || bytes.end <= possible.start => {}
                Some(new) if order.is_at_most(&own.to, &new.from) || order.is_at_most(&new.to, &own.from) => {
                }
                Some(new) if own.from == new.from && order.is_at_most(&new.from, &new.to) => {
                    own.from = new.to.clone()
                }
                Some(new) if own.to == new.to && order.is_at_most(&new.from, &new.to) => {
                    own.to = new.from.clone()
                }
                _ => segment.values = segment.values.join(values),
            }
        }
    }

    /// With `is_certain`, each element of the stretch gets one of its values. Otherwise it may keep its own.
    pub fn write(&mut self, new: Segment, is_certain: bool, order: &Order) {
        let (possible, certain, whole) =
            (new.stretch.possible(order), new.stretch.certain(order), self.whole());
        if possible == certain && is_certain {
            let is_pinned = |segment: &Segment| segment.stretch.is_pinned(order);
            let older = self.segments.iter().filter(|segment| is_pinned(segment)).count().saturating_sub(1);
            self.segments.extract_if(.., |segment| is_pinned(segment)).take(older).for_each(drop);
        }
        // What lies before and after it keeps its values, which the table is about to lose.
        let sides = [Stretch::new(&whole.from, &new.stretch.from), Stretch::new(&new.stretch.to, &whole.to)];
        let sides = sides.into_iter().filter(|_| possible != certain);
        let kept =
            Vec::from_iter(sides.map(|stretch| Segment { values: self.values(&stretch, order), stretch }));
        self.include(possible, Some(&new.stretch), new.values, order);
        for segment in kept {
            if self.gains_from(&segment, order) {
                self.add(segment, order);
            }
        }
        if is_certain {
            self.table.set(self.spacing.indices(certain), new.values);
            self.learn(new, order);
        }
    }

    /// Puts into the table what the segments say about constant indices.
    pub fn settle(&mut self, order: &Order) {
        for Segment { stretch, values } in &self.segments {
            self.table.restrict(self.spacing.indices(stretch.certain(order)), *values);
        }
        if !self.segments.is_empty() {
            let all = self.values(&self.whole(), order);
            self.table.restrict(0..if all.is_empty() { 0 } else { ENDLESS }, all);
        }
    }

    /// Restates it without the dimension.
    pub fn release(&mut self, dimension: Dimension, order: &Order) {
        self.settle(order);
        self.end = self.end.take().and_then(|end| order.bounds(&end, dimension, true).into_iter().next());
        for Segment { stretch, values } in
            Vec::from_iter(self.segments.extract_if(.., |old| old.stretch.has(dimension)))
        {
            let is_exact = order.equals(&dimension.into(), dimension).next().is_some();
            for from in order.bounds(&stretch.from, dimension, true) {
                for to in order.bounds(&stretch.to, dimension, false) {
                    let segment = Segment { stretch: Stretch::new(&from, &to), values };
                    let is_telling = || segment.stretch.is_pinned(order) || self.gains_from(&segment, order);
                    if is_exact || !order.is_at_most(&to, &from) && is_telling() {
                        self.add(segment, order);
                    }
                }
            }
        }
    }

    /// `restated` gives an equal sum.
    pub fn restate(&mut self, restated: impl Fn(&Offset) -> Option<Offset>) {
        self.end = self.end.as_ref().and_then(&restated);
        let restate = |Segment { stretch, values }| {
            Some(Segment {
                stretch: Stretch { from: restated(&stretch.from)?, to: restated(&stretch.to)? },
                values,
            })
        };
        self.segments = std::mem::take(&mut self.segments).into_iter().filter_map(restate).collect();
    }

    /// Whether it says no more than that each element is one of `summary`.
    pub fn is_idle(&self, summary: Interval) -> bool {
        let is_even = self.table.as_even().is_some_and(|values| ValueSet::from(summary).is_within(values));
        is_even && self.segments.is_empty() && self.end.is_none()
    }
}
