//! Inclusion, join and widening of the contents of one array.
//!
//! A join guesses stretches from the segments of both sides, and asks each side what it holds there. A stretch
//! that is still empty on entry to a loop holds nothing, and so gets the values that the loop writes.

use super::contents::{Contents, MOST_SEGMENTS, Segment, Stretch};
use super::order::Order;
use crate::limit::Limit;
use crate::numeric::Interval;
use crate::numeric::arrays::Offset;

/// The contents in one of two states.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub contents: &'a Contents,
    pub order: &'a Order<'a>,
}

impl<'a> Side<'a> {
    fn stated(self, stretch: &Stretch) -> Option<&'a Segment> {
        self.contents.segments.iter().find(|segment| segment.stretch == *stretch)
    }

    fn segment(self, stretch: &Stretch) -> Segment {
        Segment { stretch: stretch.clone(), values: self.contents.values(stretch, self.order) }
    }

    fn ends_by(self, end: &Offset) -> bool {
        self.contents.end.as_ref().is_some_and(|own| self.order.is_at_most(own, end))
    }

    fn entails(self, segment: &Segment) -> bool {
        self.stated(&segment.stretch).is_some_and(|own| own.values.is_within(segment.values))
            || self.segment(&segment.stretch).values.is_within(segment.values)
    }

    pub fn is_within(self, other: &Contents) -> bool {
        self.contents.table.is_within(&other.table)
            && other.end.iter().all(|end| self.ends_by(end))
            && other.segments.iter().all(|segment| self.entails(segment))
    }

    /// The offset as it is here, in terms that may not change in a loop.
    fn anchors(self, offset: &Offset) -> Vec<Offset> {
        let equals = offset.terms().iter().flat_map(|term| self.order.equals(offset, term.0));
        [self.order.pinned(offset)].into_iter().chain(equals).filter(|anchor| anchor != offset).collect()
    }

    /// The stretches that a loop which has got to this one may have passed, or have before it.
    fn guesses(self, stretch: &Stretch) -> Vec<Stretch> {
        let (Stretch { from, to }, whole) = (stretch, self.contents.whole());
        let mut guesses = Vec::from_iter([to, from].map(|end| Stretch::new(&whole.from, end)));
        guesses.extend([from, to].map(|end| Stretch::new(end, &whole.to)));
        guesses.extend(self.anchors(from).iter().map(|anchor| Stretch::new(anchor, to)));
        guesses.extend(self.anchors(to).iter().map(|anchor| Stretch::new(from, anchor)));
        guesses
    }
}

/// `order` is that of the union of the two states.
pub fn join(sides: [Side; 2], order: &Order) -> Contents {
    let [ours, theirs] = sides;
    let mut union = Contents::of(ours.contents.table.join(&theirs.contents.table), ours.contents.spacing);
    union.growths = ours.contents.growths.max(theirs.contents.growths);
    let mut ends = sides.iter().filter_map(|side| side.contents.end.as_ref());
    union.end = ends.find(|end| sides.iter().all(|side| side.ends_by(end))).cloned();
    let (mut shared, mut guessed, mut single) = (Vec::new(), Vec::new(), Vec::new());
    for (side, other) in [(ours, theirs), (theirs, ours)] {
        for Segment { stretch, .. } in side.contents.segments.iter().rev() {
            let mut terms = stretch.from.terms().iter().chain(stretch.to.terms());
            if other.stated(stretch).is_some() {
                shared.push(stretch.clone());
                continue;
            }
            if terms.any(|term| side.order.range_of(term.0) != other.order.range_of(term.0)) {
                guessed.extend(side.guesses(stretch));
            }
            single.push(stretch.clone());
        }
    }
    let (mut seen, mut idle) = (Vec::new(), Vec::new());
    for stretch in shared.iter().chain(&guessed).chain(&single).filter(|stretch| !stretch.is_constant()) {
        if seen.contains(&stretch) {
            continue;
        }
        seen.push(stretch);
        let mut segment = ours.segment(stretch);
        if segment.values.is_empty() || union.gains_from(&segment, order) || shared.contains(stretch) {
            segment.values = segment.values.join(theirs.segment(stretch).values);
        }
        let whole = union.whole();
        if segment.values.is_empty() {
            // A loop may have yet to get to the array.
            idle.extend((stretch.from == whole.from || stretch.to == whole.to).then_some(segment));
        } else if !union.gains_from(&segment, order) {
            idle.extend((shared.contains(stretch) && stretch.is_pinned(order)).then_some(segment));
        } else if !(Side { contents: &union, order }).entails(&segment) {
            Limit::Segments.note_if(union.segments.len() == MOST_SEGMENTS);
            union.segments.extend((union.segments.len() < MOST_SEGMENTS).then_some(segment));
        }
    }
    union.segments.extend(idle.into_iter().take(MOST_SEGMENTS - union.segments.len()));
    union.segments.reverse();
    union
}

/// It has no segment that `old` lacks. `range` is that of the type of the elements.
pub fn widen(old: Side, new: Side, range: Interval) -> Contents {
    let widened = |segment: &Segment| Segment {
        values: segment.values.widen(new.segment(&segment.stretch).values, range),
        ..segment.clone()
    };
    Contents {
        table: old.contents.table.widen(&new.contents.table, range),
        segments: old.contents.segments.iter().map(widened).collect(),
        end: old.contents.end.clone().filter(|end| new.ends_by(end)),
        ..*old.contents
    }
}
