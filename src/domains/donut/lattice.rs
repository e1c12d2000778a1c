//! Join, meet and widening: sections 2.3 and 2.4 of the paper.

use std::rc::Rc;

use super::Donut;
use super::hole::{Atom, Hole, HoleShape};
use crate::domains::{Convex, Domain};
use crate::limit::Limit;
use crate::numeric::linear::{LinearForm, Rational};
use crate::numeric::{Interval, Thresholds};

/// The paper's k: after this many widenings a hole no longer shrinks, but stays or goes.
const WIDENINGS_WITH_SHRINKING_HOLES: u8 = 2;
const MOST_ATOMS: usize = 4;
/// How many of the sums that tell the operands apart are tried, to qualify a hole of just one.
const MOST_DISCRIMINANTS: usize = 3;

/// A sum, with its values in each operand.
type Contrast = (Atom, [Interval; 2]);

impl<Outer: Convex> Donut<Outer> {
    /// Removes each bound of the hole that it does not need in order to avoid the donut.
    pub(super) fn relaxed(&self, hole: &Hole) -> Hole {
        let mut atoms = hole.atoms().to_vec();
        for index in (0..atoms.len()).rev() {
            let values = atoms[index].values;
            let looser =
                [None, Some(Interval::at_least(values.low())), Some(Interval::at_most(values.high()))];
            let variant = |values: Option<Interval>| {
                let mut variant = atoms.clone();
                match values {
                    Some(values) => variant[index].values = values,
                    None => _ = variant.remove(index),
                }
                Some(variant)
                    .filter(|variant| Hole::new(variant.clone()).is_some_and(|hole| self.excludes(&hole)))
            };
            if let Some(variant) = looser.into_iter().filter(|_| !values.has_nan()).find_map(variant) {
                atoms = variant;
            }
        }
        Hole::new(atoms).unwrap_or_else(|| hole.clone())
    }

    fn contrasts(&self, other: &Self) -> Vec<Contrast> {
        let differences = self.outer.bounds().differences(other.outer.bounds()).into_iter();
        let mut contrasts: Vec<_> = differences
            .map(|(at, ours, theirs)| (Atom::variable(self.space(), at, ours), [ours, theirs]))
            .collect();
        if self.purpose.shape != HoleShape::Intervals {
            let relations = [self, other].into_iter().flat_map(|side| side.outer.relations());
            for sum in relations
                .map(|relation| relation.sum)
                .filter(|sum| self.purpose.shape.allows(sum) && sum.is_over_integers(self.space()))
            {
                let atom = Atom::linear(
                    &LinearForm { sum, low: Rational::ZERO, high: Rational::ZERO },
                    Interval::INTEGERS,
                );
                let atom = atom.filter(|atom| contrasts.iter().all(|known| known.0.sum != atom.sum));
                contrasts
                    .extend(atom.map(|atom| (atom.clone(), [self, other].map(|side| side.values_of(&atom)))));
            }
        }
        contrasts
    }

    /// Parts of `hole`, which only this operand excludes, that `other` may exclude too.
    fn parts_to_share(&self, hole: &Hole, other: &Self, discriminants: &[Atom]) -> Vec<Hole> {
        let relaxed = self.relaxed(hole);
        let in_holes = other.holes.iter().filter_map(|theirs| relaxed.intersection(&other.relaxed(theirs)));
        let beyond = |atom: &Atom| {
            atom.values
                .without(other.values_of(atom))
                .into_iter()
                .map(|rest| atom.with(rest))
                .collect::<Vec<_>>()
        };
        let needs_more = self.usefulness(hole).0;
        let outside =
            hole.atoms().iter().flat_map(beyond).chain(discriminants.iter().filter(|_| needs_more).cloned());
        in_holes
            .chain(outside.filter_map(|atom| hole.intersection(&atom.into())))
            .inspect(|part| Limit::Holes.note_if(part.atoms().len() > MOST_ATOMS))
            .filter(|part| part.atoms().len() <= MOST_ATOMS)
            .collect()
    }

    fn common_holes(&self, other: &Self) -> Vec<Hole> {
        let (contrasts, mut holes) = (self.contrasts(other), Vec::new());
        let disjoint = || contrasts.iter().filter(|(_, [ours, theirs])| !ours.overlaps(*theirs));
        for (atom, values) in disjoint() {
            holes.extend(Interval::gaps(*values).into_iter().map(|gap| atom.with(gap).into()));
        }
        let is_affected = |wanted: &&Atom| {
            contrasts
                .iter()
                .any(|(atom, _)| atom.sum.dimensions().any(|at| wanted.sum.coefficient(at).is_some()))
        };
        let wanted: Vec<Rc<Hole>> =
            self.purpose.wanted.iter().filter(is_affected).map(|atom| Rc::new(atom.clone().into())).collect();
        for (side, (ours, theirs)) in [(self, other), (other, self)].into_iter().enumerate() {
            let discriminants: Vec<_> =
                disjoint().take(MOST_DISCRIMINANTS).map(|(atom, values)| atom.with(values[side])).collect();
            // The least useful come first, as the last to be added are the first to be kept.
            for hole in ours.holes.iter().rev().chain(wanted.iter().filter(|hole| ours.excludes(hole))) {
                if theirs.excludes(hole) {
                    holes.push(Hole::clone(hole));
                } else {
                    holes.extend(ours.parts_to_share(hole, theirs, &discriminants));
                }
            }
        }
        holes
    }

    fn with_common_holes(&self, other: &Self, outer: Outer, holes: Vec<Hole>) -> Self {
        let mut result = self.around(outer);
        holes
            .into_iter()
            .filter(|hole| self.excludes(hole) && other.excludes(hole))
            .for_each(|hole| result.add_hole(hole));
        result
    }

    pub(super) fn union(&self, other: &Self) -> Self {
        let mut union =
            self.with_common_holes(other, self.outer.join(&other.outer), self.common_holes(other));
        let facts = self.common_facts(other).into_iter().rev();
        facts.filter(|fact| self.implies(fact) && other.implies(fact)).for_each(|fact| union.add_fact(fact));
        Donut { widenings: self.widenings, ..union }
    }

    pub(super) fn intersection(&self, other: &Self) -> Self {
        let mut result = self.around(self.outer.meet(&other.outer));
        let extensions =
            self.holes.iter().flat_map(|ours| other.holes.iter().flat_map(|theirs| ours.extensions(theirs)));
        let holes = self.holes.iter().chain(&other.holes).map(|hole| Hole::clone(hole));
        extensions.chain(holes).for_each(|hole| result.add_hole(hole));
        other
            .facts
            .iter()
            .rev()
            .chain(self.facts.iter().rev())
            .for_each(|fact| result.add_fact(fact.clone()));
        result.trim(&[]);
        result
    }

    /// In the end only old holes and wanted ones remain, and each of those can be lost only once.
    pub(super) fn widened(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        let mut holes = if self.widenings < WIDENINGS_WITH_SHRINKING_HOLES {
            self.common_holes(newer)
        } else {
            Vec::new()
        };
        holes.extend(
            self.purpose
                .wanted
                .iter()
                .cloned()
                .map(Hole::from)
                .chain(self.holes.iter().rev().map(|hole| Hole::clone(hole))),
        );
        let widened = self.with_common_holes(newer, self.outer.widen(&newer.outer, thresholds), holes);
        let facts = self.facts.iter().filter(|fact| newer.implies(fact)).cloned().collect();
        Donut { widenings: self.widenings.saturating_add(1), facts, ..widened }
    }
}
