//! Inclusion, join and widening, for two values whose packs need not agree.

use std::collections::BTreeSet;
use std::rc::Rc;

use dashu_base::Abs;

use super::packs::{Pack, connected, is_finite};
use super::{Relational, Shape};
use crate::domains::{Convex, Domain};
use crate::limit::Limit;
use crate::numeric::linear::{Constraint, Rational, is_positive};
use crate::numeric::{Dimension, Expr, Interval, Thresholds};

/// A join finds many true constraints with constants near the limits of a type. They are noise,
/// unless the program stated them.
const LARGEST_DISCOVERED_BOUND: u32 = 1 << 30;

impl<S: Shape> Relational<S> {
    /// The dimensions whose packs are not the very same in both.
    fn repacked(&self, other: &Self) -> Vec<Dimension> {
        let mut dimensions = Vec::new();
        self.packs.all_differences(&other.packs, |dimension, ours, theirs| {
            let is_same = |(ours, theirs): (&Rc<Pack<S>>, &Rc<Pack<S>>)| {
                Rc::ptr_eq(ours, theirs) || ours.constraints == theirs.constraints
            };
            dimensions.extend((!ours.zip(theirs).is_some_and(is_same)).then_some(dimension));
            true
        });
        dimensions
    }

    pub(super) fn entails_all(&self, other: &Self) -> bool {
        let is_inside = |dimension, ours: Interval, theirs| {
            ours.is_within(theirs) || self.evaluate(&Expr::Variable(dimension)).is_within(theirs)
        };
        let entails_pack =
            |pack: &Rc<Pack<S>>| pack.constraints.iter().all(|constraint| self.entails(constraint));
        self.bounds.all_differences(&other.bounds, is_inside)
            && other.packs_of(self.repacked(other)).iter().all(entails_pack)
    }

    fn has_stated(&self, constraint: &Constraint) -> bool {
        self.packs_of(constraint.sum.dimensions().take(1))
            .iter()
            .any(|pack| pack.bound_on(&constraint.sum).is_some())
    }

    /// Whatever differs can become related, as `i == j` does in the union of (0, 0) and (1, 1). So the
    /// differing packs and dimensions are joined together, in as few shapes as their number allows.
    pub(super) fn convex_union(&self, other: &Self) -> Self {
        let mut union = Relational { bounds: self.bounds.join(&other.bounds), packs: self.packs.clone() };
        let moved = self.bounds.differences(&other.bounds).into_iter().map(|difference| difference.0);
        let changed: BTreeSet<_> = moved.chain(self.repacked(other)).collect();
        let packs = [self, other].map(|side| side.packs_of(changed.iter().copied()));
        let packed = packs.iter().flatten().map(|pack| pack.dimensions.clone());
        // A dimension that has every value on one side can be in no new relation.
        let is_bounded =
            |&at: &Dimension| [self, other].iter().all(|side| side.bounds.get(at) != self.space().range(at));
        let mut groups = connected(
            packed.chain(changed.iter().copied().filter(is_bounded).map(|dimension| vec![dimension])),
        );
        groups.sort();

        let mut batches: Vec<Vec<Dimension>> = Vec::new();
        for group in groups {
            group.iter().for_each(|&dimension| union.packs.set(dimension, None));
            let members: Vec<_> =
                group.into_iter().filter(|&dimension| is_finite(&union.bounds, dimension)).collect();
            Limit::PackSize.note_if(members.len() > S::MOST_DIMENSIONS);
            for part in members.chunks(S::MOST_DIMENSIONS) {
                match batches.last_mut() {
                    Some(batch) if batch.len() + part.len() <= S::MOST_DIMENSIONS => batch.extend(part),
                    _ => batches.push(part.to_vec()),
                }
            }
        }
        for mut batch in batches.into_iter().filter(|batch| batch.len() > 1) {
            batch.sort_unstable();
            let Some(ours) = self.gather(&batch, &[]) else { return other.clone() };
            let Some(theirs) = other.gather(&batch, &[]) else { return self.clone() };
            let constraints =
                ours.joined(&theirs).into_iter().map(|constraint| constraint.tightened(self.space()));
            let is_telling = |constraint: &Constraint| {
                constraint.bound.clone().abs() <= Rational::from(LARGEST_DISCOVERED_BOUND)
                    || !constraint.sum.is_over_integers(self.space())
                    || self.has_stated(constraint) && other.has_stated(constraint)
            };
            union.store(&batch, constraints.filter(is_telling).collect());
        }
        union
    }

    /// Keeps the old constraints that still hold. Of those of the union it adds the equations, and the
    /// octagonal ones that did not move or that still order their two dimensions.
    pub(super) fn widened(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        let (union, mut kept) = (self.convex_union(newer), self.relations());
        kept.retain(|constraint| newer.entails(constraint));
        let found = union.relations();
        for constraint in &found {
            let is_octagonal = constraint.sum.is_octagonal();
            let is_unmoved = || self.maximum(&constraint.sum).is_some_and(|old| old >= constraint.bound);
            if found.contains(&constraint.opposite()) || is_octagonal && is_unmoved() {
                kept.push(constraint.clone());
            } else if is_octagonal && !is_positive(&constraint.bound) {
                kept.push(Constraint { sum: constraint.sum.clone(), bound: Rational::ZERO });
            }
        }
        let mut result = Relational::from_box(self.bounds.widen(&newer.bounds, thresholds));
        // The old packs and those of the union together may connect too many dimensions.
        let mut accepted: Vec<Constraint> = Vec::new();
        let mut groups = Vec::new();
        for constraint in kept {
            let merged = connected(groups.iter().cloned().chain([constraint.sum.dimensions().collect()]));
            if merged.iter().all(|group| group.len() <= S::MOST_DIMENSIONS) {
                groups = merged;
                accepted.push(constraint);
            } else {
                Limit::PackSize.note();
            }
        }
        for group in groups {
            let own = accepted.extract_if(.., |constraint| {
                constraint.sum.dimensions().any(|dimension| group.contains(&dimension))
            });
            result.store(&[], own.collect());
        }
        result
    }
}
