//! The widening of Definition 1 in the BOXES paper, with thresholds.
//!
//! Seen along their first dimension, `old` and `new` are step functions. Where `new` splits a stretch of
//! `old`, a part whose value did not grow could be split again forever. So it takes the widened value
//! of a neighbour in the same stretch: the next one if there is one, else the previous one.
//!
//! A neighbour's value spreads only as far as the nearest threshold, and never between NaN and the
//! numbers. Both add cuts from a fixed finite set, so the paper's proof of termination still holds.

use rustc_hash::FxHashMap;

use super::cudd::Node;
use super::store::{Outcome, Store, Stretch, Stretches};
use crate::numeric::{Dimension, Thresholds};

pub struct Widening<'a> {
    pub thresholds: &'a Thresholds,
    pub memo: FxHashMap<(Node, Node), Node>,
}

impl Widening<'_> {
    /// `old` must imply `new`.
    pub fn widen(&mut self, store: &mut Store, old: Node, new: Node) -> Outcome {
        if old == new || old == store.zero() || new == store.one() {
            return Ok(new);
        }
        if let Some(&known) = self.memo.get(&(old, new)) {
            return Ok(known);
        }
        store.spend()?;
        let dimension = store.dimension(old).min(store.dimension(new));
        let new_stretches = store.stretches(new, dimension);
        let mut widened = Stretches::new();
        for class in with_nan_apart(store, dimension, store.stretches(old, dimension)) {
            let mut parts = Stretches::new();
            let overlapping =
                &new_stretches[new_stretches.partition_point(|stretch| stretch.last < class.first)..];
            for stretch in overlapping.iter().take_while(|stretch| stretch.first <= class.last) {
                let child = self.widen(store, class.child, stretch.child)?;
                parts.push(Stretch {
                    first: stretch.first.max(class.first),
                    last: stretch.last.min(class.last),
                    child,
                });
            }
            for (index, &part) in parts.iter().enumerate() {
                if part.child == class.child {
                    let previous = index.checked_sub(1).map(|index| &parts[index]);
                    self.fill(dimension, part, previous, parts.get(index + 1), &mut widened);
                } else {
                    widened.push(part);
                }
            }
        }
        let result = store.assemble(dimension, &widened)?;
        self.memo.insert((old, new), result);
        Ok(result)
    }

    /// Spreads the values of its neighbours over a part that did not grow.
    fn fill(
        &self,
        dimension: Dimension,
        part: Stretch,
        previous: Option<&Stretch>,
        next: Option<&Stretch>,
        out: &mut Stretches,
    ) {
        let from_next = next.and_then(|next| {
            let first =
                self.thresholds.below(dimension, next.first).map_or(part.first, |at| at.max(part.first));
            (first <= part.last).then_some(Stretch { first, last: part.last, child: next.child })
        });
        let mut rest = Stretch { last: from_next.map_or(part.last, |stretch| stretch.first - 1), ..part };
        if let Some(previous) = previous {
            let last =
                self.thresholds.above(dimension, previous.last).map_or(rest.last, |at| at.min(rest.last));
            if rest.first <= last {
                out.push(Stretch { last, child: previous.child, ..rest });
                if last == rest.last {
                    return out.extend(from_next);
                }
                rest.first = last + 1;
            }
        }
        out.extend(Some(rest).filter(|rest| rest.first <= rest.last).into_iter().chain(from_next));
    }
}

fn with_nan_apart(store: &Store, dimension: Dimension, mut stretches: Stretches) -> Stretches {
    let greatest_number = store.space.range(dimension).high();
    if let Some(top) = stretches.last_mut()
        && (top.first..top.last).contains(&greatest_number)
    {
        let nan = Stretch { first: top.last, ..*top };
        top.last = greatest_number;
        stretches.push(nan);
    }
    stretches
}
