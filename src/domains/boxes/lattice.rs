//! Order, join, meet and widening. The dimensions in which two values differ enter both diagrams first.

use smallvec::SmallVec;

use super::Boxes;
use crate::domains::Domain;
use crate::domains::intervals::Intervals;
use crate::ldd::Ldd;
use crate::numeric::{Dimension, Thresholds};

type Dimensions = SmallVec<[Dimension; 8]>;

impl Boxes {
    pub(super) fn lies_in(&self, other: &Self) -> bool {
        if self.inside.is_empty() && other.inside.is_empty() {
            return self.beside.is_within(&other.beside);
        }
        let mut mixed = Dimensions::new();
        let is_box_within = self.beside.all_differences(&other.beside, |dimension, ours, theirs| {
            let is_mixed = self.is_inside(dimension) || other.is_inside(dimension);
            mixed.extend(is_mixed.then_some(dimension));
            is_mixed || ours.is_within(theirs)
        });
        if !is_box_within {
            return false;
        }
        let [ours, theirs] = [self, other].map(|side| {
            let mut side = side.clone();
            side.take_in(&mixed);
            side.diagram
        });
        self.merger.pay(|| ours.implies(&theirs))
    }

    /// The dimensions that are not merged, and have other ranges in the two boxes.
    fn contrasts(&self, other: &Self) -> Dimensions {
        let mut contrasts = Dimensions::new();
        self.beside.all_differences(&other.beside, |dimension, _, _| {
            contrasts.extend((!self.merger.is_merged(dimension)).then_some(dimension));
            true
        });
        contrasts
    }

    /// `of_boxes` has to serve only for merged dimensions, and for the `contrasts` that `suffices` accepts.
    fn combined(
        &self,
        other: &Self,
        suffices: impl Fn(&Self, &Self, &[Dimension]) -> bool,
        of_boxes: impl Fn(&Intervals, &Intervals) -> Intervals,
        of_diagrams: impl Fn(&Ldd, &Ldd) -> Ldd,
    ) -> Self {
        if self.is_plain() && other.is_plain() {
            return Boxes { beside: of_boxes(&self.beside, &other.beside), ..self.clone() };
        }
        let (mut ours, mut theirs) = (self.clone(), other.clone());
        self.merger.earn();
        loop {
            ours.settle();
            theirs.settle();
            let contrasts = ours.contrasts(&theirs);
            if ours.diagram == theirs.diagram
                && (contrasts.is_empty() || suffices(&ours, &theirs, &contrasts))
            {
                contrasts.iter().for_each(|dimension| ours.inside.retain(|inner| inner != dimension));
                return Boxes { beside: of_boxes(&ours.beside, &theirs.beside), ..ours };
            }
            ours.take_in(&contrasts);
            theirs.take_in(&contrasts);
            let diagrams = [&ours.diagram, &theirs.diagram];
            if let Some(diagram) = self.merger.attempt(&diagrams, || of_diagrams(diagrams[0], diagrams[1])) {
                theirs.inside.iter().for_each(|&dimension| ours.mark_inside(dimension));
                ours.beside = of_boxes(&ours.beside, &theirs.beside);
                ours.set_diagram(diagram);
                ours.tidy();
                return ours;
            }
        }
    }

    pub(super) fn union(&self, other: &Self) -> Self {
        // A dimension that has a range beside one of two equal diagrams is tested by neither.
        let is_a_box = |ours: &Self, theirs: &Self, contrasts: &[Dimension]| {
            let sides = || contrasts.iter().map(|&at| (ours.beside.get(at), theirs.beside.get(at)));
            contrasts.len() == 1 && sides().all(|(ours, theirs)| ours.exact_join(theirs).is_some())
                || sides().all(|(ours, theirs)| ours.is_within(theirs))
                || sides().all(|(ours, theirs)| theirs.is_within(ours))
        };
        self.combined(other, is_a_box, Intervals::join, Ldd::or)
    }

    pub(super) fn widened(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        self.combined(
            newer,
            |_, _, _| false,
            |old, new| old.widen(new, thresholds),
            |old, new| old.widen(new, thresholds),
        )
    }

    pub(super) fn intersection(&self, other: &Self) -> Self {
        let mut result = Boxes { beside: self.beside.meet(&other.beside), ..self.clone() };
        if !result.is_bottom() {
            other.inside.iter().for_each(|&dimension| result.mark_inside(dimension));
            result.set_diagram(self.merger.pay(|| self.diagram.and(&other.diagram)));
            result.take_in(&result.inside.clone());
        }
        result
    }
}
