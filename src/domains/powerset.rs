//! `powerset`: finite sets of boxes, the baseline of the BOXES paper (its section 5).
//!
//! No box of a set lies in another, and two whose union is a box are merged. Their number has no bound.
//!
//! The widening follows the certificate scheme of Bagnara, Hill and Zaffanella ("Widening Operators for
//! Powerset Domains", STTT 2006). A box has a rank, which falls whenever the standard widening changes
//! it. A set's certificate is the rank of its hull and then the multiset of its boxes' ranks. That
//! order is well-founded, so the result can be the first of some ever coarser guesses that lowers it.

use std::rc::Rc;

use super::intervals::Intervals;
use super::{Domain, Size, unless_bottom};
use crate::numeric::{Comparison, Dimension, Expr, Formula, Interval, IntervalBox, Space, Thresholds};

#[derive(Clone)]
pub struct Powerset {
    space: Rc<Space>,
    /// None of them is empty.
    boxes: Vec<Intervals>,
}

enum Overlap {
    Inside,
    /// Their union is a box, and a larger one than the second.
    Mergeable,
    Apart,
}

fn overlap(new: &Intervals, known: &Intervals) -> Overlap {
    let (mut is_inside, mut is_around, mut differences, mut is_exact) = (true, true, 0, true);
    let may_combine = new.all_differences(known, |_, ours, theirs| {
        (is_inside, is_around) = (is_inside && ours.is_within(theirs), is_around && theirs.is_within(ours));
        differences += 1;
        is_exact = differences == 1 && ours.exact_join(theirs).is_some();
        is_inside || is_around || is_exact
    });
    match may_combine {
        true if is_inside => Overlap::Inside,
        true => Overlap::Mergeable,
        false => Overlap::Apart,
    }
}

fn restricted(whole: &Intervals, cell: &IntervalBox) -> Intervals {
    let mut part = whole.clone();
    cell.sides().iter().for_each(|&(dimension, values)| part.set(dimension, values));
    part
}

/// How many more times the standard widening can change the box, at most.
fn rank(convex: &Intervals, thresholds: &Thresholds) -> u64 {
    let of_side =
        |(dimension, values)| thresholds.widenings_left(dimension, values, convex.space.range(dimension));
    convex.entries().into_iter().map(of_side).sum()
}

impl Powerset {
    pub fn top(space: &Rc<Space>) -> Self {
        Powerset { space: space.clone(), boxes: vec![Intervals::top(space)] }
    }

    fn insert(&mut self, mut new: Intervals) {
        let mut position = 0;
        if new.is_bottom() || self.space.budget.spend(1 + self.boxes.len() as u64).is_err() {
            return;
        }
        while let Some(known) = self.boxes.get(position) {
            match overlap(&new, known) {
                Overlap::Inside => return,
                Overlap::Apart => position += 1,
                Overlap::Mergeable => {
                    let known = self.boxes.swap_remove(position);
                    // A box that has grown may now take in those that it has passed.
                    if !known.is_within(&new) {
                        (new, position) = (new.join(&known), 0);
                    }
                }
            }
        }
        self.boxes.push(new);
    }

    fn with(mut self, boxes: impl IntoIterator<Item = Intervals>) -> Self {
        let space = self.space.clone();
        boxes.into_iter().take_while(|_| space.budget.status().is_ok()).for_each(|new| self.insert(new));
        self
    }

    /// Replaces each box by its images. Those that stay as they are need no comparison with each other.
    fn transform(&mut self, images: impl Fn(&Intervals) -> Vec<Intervals>) {
        let mut changed = Vec::new();
        self.boxes.retain(|old| {
            let images = self.space.metered(|| images(old));
            let is_kept = matches!(&images[..], [only] if only.all_differences(old, |_, _, _| false));
            changed.extend(images.into_iter().filter(|_| !is_kept));
            is_kept
        });
        *self = Powerset { space: self.space.clone(), boxes: std::mem::take(&mut self.boxes) }.with(changed);
    }

    fn hull(&self) -> Intervals {
        self.boxes.iter().fold(Intervals::top(&self.space).bottom(), |hull, part| hull.join(part))
    }

    /// In descending order, lists compare as multisets do.
    fn certificate(&self, thresholds: &Thresholds) -> (u64, Vec<u64>) {
        let mut ranks: Vec<_> = self.boxes.iter().map(|part| rank(part, thresholds)).collect();
        ranks.sort_unstable_by(|a, b| b.cmp(a));
        (rank(&self.hull(), thresholds), ranks)
    }

    /// Each box of `union` is widened from the old boxes that it has swallowed.
    fn extrapolated(&self, union: &Self, thresholds: &Thresholds) -> Self {
        self.bottom().with(union.boxes.iter().flat_map(|new| {
            self.space.budget.charge(self.boxes.len());
            let swallowed = self.boxes.iter().filter(|old| old.is_within(new));
            swallowed.map(|old| old.widen(new, thresholds)).chain([new.clone()]).collect::<Vec<_>>()
        }))
    }
}

impl Domain for Powerset {
    fn space(&self) -> &Rc<Space> {
        &self.space
    }

    fn bottom(&self) -> Self {
        Powerset { space: self.space.clone(), boxes: Vec::new() }
    }

    fn is_bottom(&self) -> bool {
        self.boxes.is_empty()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.boxes.iter().all(|ours| {
            self.space.budget.spend(1).is_ok() && other.boxes.iter().any(|theirs| ours.is_within(theirs))
        })
    }

    fn join(&self, other: &Self) -> Self {
        let (larger, smaller) =
            if self.boxes.len() >= other.boxes.len() { (self, other) } else { (other, self) };
        larger.clone().with(smaller.boxes.iter().cloned())
    }

    fn meet(&self, other: &Self) -> Self {
        self.bottom()
            .with(self.boxes.iter().flat_map(|ours| other.boxes.iter().map(|theirs| ours.meet(theirs))))
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        unless_bottom(self, newer, || {
            if newer.is_within(self) {
                return self.clone();
            }
            let (old, union) = (self.certificate(thresholds), self.join(newer));
            if union.certificate(thresholds) < old {
                return union;
            }
            let guess = self.extrapolated(&union, thresholds);
            if guess.certificate(thresholds) < old {
                return guess;
            }
            // If the hull has grown, what its widening adds is enough.
            let hull = guess.hull();
            let wider = self.hull().widen(&hull, thresholds);
            let slabs = wider.differences(&hull).into_iter().flat_map(|(dimension, wide, narrow)| {
                wide.without(narrow).into_iter().map(move |beyond| IntervalBox::new(&[dimension], |_| beyond))
            });
            let extended = guess.with(slabs.map(|slab| restricted(&wider, &slab)));
            if extended.certificate(thresholds) < old { extended } else { self.bottom().with([wider]) }
        })
    }

    fn coarsened(&self) -> Self {
        self.bottom().with([self.hull()])
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        let variables = expr.variables();
        self.transform(|old| {
            let image = |(cell, values): (IntervalBox, Interval)| {
                let mut new = restricted(old, &cell);
                new.set(target, values);
                new
            };
            old.cell(&variables).cases(expr).into_iter().map(image).collect()
        });
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        let variables = comparison.variables();
        self.transform(|old| {
            old.cell(&variables)
                .refine_comparison(comparison)
                .iter()
                .map(|cell| restricted(old, cell))
                .collect()
        });
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.transform(|old| {
            let mut new = old.clone();
            new.forget(dimensions);
            vec![new]
        });
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.forget(&[element]);
        let renamed = |part: &Intervals| {
            let mut part = part.clone();
            part.expand(summary, element);
            part.forget(&[summary]);
            part
        };
        *self = self.meet(&self.bottom().with(self.boxes.iter().map(renamed)));
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.boxes.iter().map(|part| part.evaluate(expr)).collect()
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        self.boxes.iter().map(|part| part.values_within(expr, range)).collect()
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        (self.size().nodes <= most_terms).then_some(())?;
        self.boxes.iter().map(|part| part.formula(most_terms)).collect::<Option<Vec<_>>>().map(Formula::any)
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.boxes.iter().any(|part| part.may_contain(coordinates))
    }

    fn size(&self) -> Size {
        Size {
            nodes: self.boxes.iter().map(|part| part.size().nodes).sum(),
            disjuncts: self.boxes.len() as f64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Limits;
    use crate::numeric::{IntType, Type};

    fn set(space: &Rc<Space>, boxes: &[[[i128; 2]; 2]]) -> Powerset {
        Powerset::top(space).bottom().with(boxes.iter().map(|sides| {
            let side = |at: Dimension| Interval::new(sides[at.index()][0], sides[at.index()][1]);
            restricted(&Intervals::top(space), &IntervalBox::new(&[Dimension(0), Dimension(1)], side))
        }))
    }

    fn plane() -> Rc<Space> {
        Space::new(vec![Type::Int(IntType::signed(32)); 2], Limits::NONE)
    }

    #[test]
    fn only_boxes_whose_union_is_a_box_are_merged() {
        let count = |boxes| set(&plane(), boxes).boxes.len();
        assert_eq!(count(&[[[0, 1], [0, 1]], [[4, 5], [0, 1]], [[2, 3], [0, 1]], [[1, 4], [1, 1]]]), 1);
        assert_eq!(count(&[[[0, 1], [0, 1]], [[3, 4], [0, 1]], [[2, 2], [0, 2]]]), 3);
    }

    #[test]
    fn widening_keeps_the_gap_between_modes() {
        let space = plane();
        let old = set(&space, &[[[-1, -1], [0, 2]], [[1, 1], [0, 2]]]);
        let widened =
            old.widen(&set(&space, &[[[-1, -1], [1, 3]], [[1, 1], [1, 3]]]), &Thresholds::default());
        let most = i32::MAX.into();
        let expected = set(&space, &[[[-1, -1], [0, most]], [[1, 1], [0, most]]]);
        assert!(widened.is_within(&expected) && expected.is_within(&widened));
    }

    /// The boxes never touch, and their hull stays the same.
    #[test]
    fn widening_ends_on_a_chain_of_ever_new_boxes() {
        let space = plane();
        let mut limit = set(&space, &[[[0, 0], [0, 0]], [[999, 999], [999, 999]]]);
        let changes = (1..400).map(|at| set(&space, &[[[2 * at; 2]; 2]])).filter(|next| {
            let has_grown = !next.is_within(&limit);
            limit = limit.widen(next, &Thresholds::default());
            has_grown
        });
        assert_eq!(changes.count(), 1);
    }
}
