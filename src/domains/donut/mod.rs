//! `donut:OUTER/HOLE`: a convex set without a few convex holes.
//!
//! After Ghorbal et al., "Donut Domains: Efficient Non-Convex Domains for Abstract Interpretation",
//! VMCAI 2012. The paper keeps one hole, and loses proofs when a later test replaces it. Here several
//! are kept, ranked by whether a division of the function needs them.
//!
//! Most operations only propose holes. [`Donut::excludes`] then decides, for each operand.

mod hole;
mod lattice;
mod tested;
mod transfer;

#[cfg(test)]
mod tests;

use std::rc::Rc;

pub use self::hole::HoleShape;
use self::hole::{Atom, Hole};
use self::tested::Fact;
use super::{Convex, Domain, Size, unless_bottom};
use crate::limit::Limit;
use crate::numeric::{Comparison, Condition, Dimension, Expr, Formula, Interval, Space, Thresholds};

const MOST_HOLES: usize = 8;
/// Rounds in which holes trim the outer set. Trimming by one can make another apply.
const TRIMMING_ROUNDS: usize = 3;

struct Purpose {
    shape: HoleShape,
    /// The values at which a divisor of the function is zero.
    wanted: Vec<Atom>,
}

#[derive(Clone)]
pub struct Donut<Outer> {
    outer: Outer,
    /// The most useful first.
    holes: Vec<Rc<Hole>>,
    /// The latest first.
    facts: Vec<Rc<Fact>>,
    purpose: Rc<Purpose>,
    /// How many widenings led to this value.
    widenings: u8,
}

impl<Outer: Convex> Donut<Outer> {
    pub fn top(outer: Outer, shape: HoleShape) -> Self {
        let mut wanted = Vec::new();
        for comparison in &outer.space().hints.zero_divisors {
            for atom in transfer::solutions(comparison, outer.bounds()) {
                if shape.allows(&atom.sum) && !wanted.contains(&atom) {
                    wanted.push(atom);
                }
            }
        }
        Donut {
            outer,
            holes: Vec::new(),
            facts: Vec::new(),
            purpose: Rc::new(Purpose { shape, wanted }),
            widenings: 0,
        }
    }

    fn around(&self, outer: Outer) -> Self {
        Donut { outer, holes: Vec::new(), facts: Vec::new(), purpose: self.purpose.clone(), widenings: 0 }
    }

    /// The values of an atom's sum in the outer set.
    fn values_of(&self, atom: &Atom) -> Interval {
        match atom.as_variable() {
            Some(dimension) => self.outer.bounds().get(dimension),
            None => self.outer.evaluate(&atom.expr()),
        }
    }

    fn is_outside(&self, hole: &Hole) -> bool {
        hole.atoms().iter().any(|atom| !self.values_of(atom).overlaps(atom.values))
    }

    /// True only if the donut has no point in `hole`.
    fn excludes(&self, hole: &Hole) -> bool {
        self.space().budget.charge(2 + self.holes.len());
        if self.is_bottom() || self.holes.iter().any(|known| known.covers(hole)) || self.is_outside(hole) {
            return true;
        }
        let mut inside = self.clone();
        hole.atoms().iter().for_each(|atom| inside.outer.assume(&atom.condition()));
        inside.trim(hole.atoms());
        inside.is_bottom()
    }

    /// Drops the holes that miss the outer set, and cuts off those that reach across it. `known` are
    /// facts that the outer set may be unable to hold.
    fn trim(&mut self, known: &[Atom]) {
        for _ in 0..TRIMMING_ROUNDS {
            let mut has_shrunk = false;
            for hole in std::mem::take(&mut self.holes) {
                self.space().budget.charge(2);
                let values = |atom: &Atom| {
                    known
                        .iter()
                        .filter(|fact| fact.sum == atom.sum)
                        .fold(self.values_of(atom), |values, fact| values.meet(fact.values))
                };
                let open: Vec<_> = hole
                    .atoms()
                    .iter()
                    .map(|atom| (atom, values(atom)))
                    .filter(|(atom, values)| !values.is_within(atom.values))
                    .collect();
                match open[..] {
                    [] => return *self = self.bottom(),
                    [(atom, values)]
                        if values.overlaps(atom.values)
                            && let [rest] = values.without(atom.values)[..] =>
                    {
                        self.outer.assume(&atom.with(rest).condition());
                        has_shrunk = true;
                    }
                    _ => {}
                }
                if !self.is_outside(&hole) {
                    self.holes.push(hole);
                }
            }
            if !has_shrunk {
                break;
            }
        }
    }

    /// Higher for a hole that a division needs, or failing that, one around zero.
    fn usefulness(&self, hole: &Hole) -> (bool, bool, isize) {
        let is_needed = |atom: &Atom| {
            self.purpose
                .wanted
                .iter()
                .any(|wanted| wanted.sum == atom.sum && wanted.values.is_within(atom.values))
        };
        let has_zero = hole.atoms().iter().all(|atom| atom.values.contains(0));
        (hole.atoms().iter().any(is_needed), has_zero, -(hole.atoms().len() as isize))
    }

    /// The donut must have no point in `hole`. Among equally useful holes, the oldest is given up.
    fn add_hole(&mut self, hole: Hole) {
        if self.is_bottom() || self.holes.iter().any(|known| known.covers(&hole)) || self.is_outside(&hole) {
            return;
        }
        // Approximating a hole takes linear programs, which only a promising one is worth.
        let is_promising = || !matches!(self.usefulness(&hole), (false, false, _));
        let fitted = if hole.has_shape(self.purpose.shape) {
            Some(hole)
        } else if is_promising() {
            hole.inner_part(self.purpose.shape, self.outer.bounds())
        } else {
            None
        };
        let Some(mut hole) = fitted else { return };
        for known in std::mem::take(&mut self.holes) {
            if let Some(union) =
                hole.extensions(&known).into_iter().find(|union| union.covers(&hole) && union.covers(&known))
            {
                hole = union;
            } else if !hole.covers(&known) {
                self.holes.push(known);
            }
        }
        let usefulness = self.usefulness(&hole);
        self.holes
            .insert(self.holes.partition_point(|known| self.usefulness(known) > usefulness), Rc::new(hole));
        Limit::Holes.note_if(self.holes.len() > MOST_HOLES);
        self.holes.truncate(MOST_HOLES);
    }
}

impl<Outer: Convex> Domain for Donut<Outer> {
    fn space(&self) -> &Rc<Space> {
        self.outer.space()
    }

    fn bottom(&self) -> Self {
        self.around(self.outer.bottom())
    }

    fn is_bottom(&self) -> bool {
        self.outer.is_bottom()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.outer.is_within(&other.outer)
            && other.holes.iter().all(|hole| self.excludes(hole))
            && (self.is_bottom() || other.facts.iter().all(|fact| self.implies(fact)))
    }

    fn join(&self, other: &Self) -> Self {
        unless_bottom(self, other, || self.union(other))
    }

    fn meet(&self, other: &Self) -> Self {
        self.intersection(other)
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        unless_bottom(self, newer, || self.widened(newer, thresholds))
    }

    fn coarsened(&self) -> Self {
        self.around(self.outer.coarsened())
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        let holes = self.holes_after_assignment(target, expr);
        let tested = self.with_tested_parts(expr).map(|known| self.value_pieces(&known));
        self.release(&[target]);
        self.outer.assign(target, expr);
        tested.into_iter().for_each(|pieces| self.confine(target, pieces));
        self.learn_from_assignment(target, expr);
        holes.into_iter().for_each(|hole| self.add_hole(hole));
        if self.holes.iter().any(|hole| hole.mentions(target)) {
            self.trim(&[]);
        }
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        if self.facts_refute(comparison) {
            return *self = self.bottom();
        }
        let holes = self.holes_after_test(comparison);
        self.test(comparison);
        holes.into_iter().for_each(|hole| self.add_hole(hole));
        self.learn_from_test(comparison);
        if let Some(weaker) = self.without_margin(comparison) {
            self.assume_comparison(&weaker);
        }
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.release(dimensions);
        self.outer.forget(dimensions);
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.values_within(expr, Interval::INTEGERS.with_nan(true))
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        let range = self.outer.values_within(expr, range);
        let tested = self.with_tested_parts(expr);
        if self.holes.is_empty() && tested.is_none() {
            range
        } else {
            let pieces = |expr| self.value_pieces(expr).into_iter();
            [expr]
                .into_iter()
                .chain(&tested)
                .fold(range, |range, expr| pieces(expr).map(|piece| piece.meet(range)).collect())
        }
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        let holes = self.holes.iter().map(|hole| Formula::Not(Box::new(hole.formula(self.space()))));
        Some(Formula::all([self.outer.formula(most_terms)?].into_iter().chain(holes)))
            .filter(|formula| formula.term_count() <= most_terms)
    }

    fn size(&self) -> Size {
        let size = self.outer.size();
        Size { nodes: size.nodes + self.holes.iter().map(|hole| hole.atoms().len()).sum::<usize>(), ..size }
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        let mut point = self.outer.bounds().clone();
        coordinates.iter().for_each(|&(dimension, value)| point.restrict(dimension, value));
        let has_point = |hole: &Rc<Hole>| {
            hole.atoms().iter().all(|atom| point.evaluate(&atom.expr()).is_within(atom.values))
        };
        self.outer.may_contain(coordinates)
            && !self.holes.iter().any(has_point)
            && self.facts.iter().all(|fact| fact.allows(&point))
    }

    fn affine(&mut self) -> Option<&mut dyn super::Affine> {
        self.outer.affine()
    }

    fn refutation(&self, condition: &Condition) -> Option<Formula> {
        let refutes = |holes: &[Rc<Hole>]| {
            Donut { holes: holes.to_vec(), ..self.clone() }.assuming(condition).is_bottom()
        };
        let hole = self.holes.chunks(1).find(|hole| refutes(hole)).filter(|_| !refutes(&[]))?;
        Some(hole[0].formula(self.space()))
    }
}
