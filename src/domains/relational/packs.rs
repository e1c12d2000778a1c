//! Packs: gathering dimensions into a shape, and storing the result as independent packs again.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use dashu_base::BitTest;

use super::{Relational, Shape};
use crate::domains::Domain;
use crate::domains::intervals::Intervals;
use crate::limit::Limit;
use crate::numeric::linear::{Constraint, LinearForm, Rational, Sum, is_positive, values_at_most};
use crate::numeric::{Dimension, Interval, IntervalBox, Sort};

/// Rounds in which a pack's constraints tighten the box. They could go on for very long.
const PROPAGATION_ROUNDS: usize = 2;
/// The simplest ones are kept. An octagon has no more than 2n(n - 1).
const MOST_CONSTRAINTS_NOT_OCTAGONAL: usize = 16;
/// Larger coefficients come from the hull of far-apart bounds, and say nothing about the program.
const INTEGER_COEFFICIENT_BITS: usize = 20;
const FLOAT_COEFFICIENT_BITS: usize = 80;

pub struct Pack<S> {
    /// In ascending order. The constraints connect them all.
    pub dimensions: Vec<Dimension>,
    /// In ascending order, one for each sum, and none on a single dimension.
    pub constraints: Vec<Constraint>,
    /// The shape for the bounds that were last asked about.
    shape: RefCell<Option<(IntervalBox, Option<Rc<S>>)>>,
}

impl<S: Shape> Pack<S> {
    fn shape(&self, bounds: &Intervals) -> Option<Rc<S>> {
        let (cell, mut cached) = (bounds.cell(&self.dimensions), self.shape.borrow_mut());
        if cached.as_ref().is_none_or(|(known, _)| *known != cell) {
            *cached = Some((
                cell,
                S::new(&self.dimensions, bounds, &Vec::from_iter(&self.constraints)).map(Rc::new),
            ));
        }
        cached.as_ref()?.1.clone()
    }

    pub fn bound_on(&self, sum: &Sum) -> Option<&Rational> {
        self.constraints
            .binary_search_by(|constraint| constraint.sum.cmp(sum))
            .ok()
            .map(|at| &self.constraints[at].bound)
    }
}

pub fn maximum_in(bounds: &Intervals, sum: &Sum) -> Option<Rational> {
    sum.maximum_in(|dimension| (bounds.space().type_of(dimension).sort(), bounds.get(dimension)))
}

pub fn is_finite(bounds: &Intervals, dimension: Dimension) -> bool {
    match bounds.space().type_of(dimension).sort() {
        Sort::Integer => true,
        Sort::Float(format) => !format.is_long() && bounds.get(dimension).is_within(format.finite()),
    }
}

fn least(a: Option<Rational>, b: Option<Rational>) -> Option<Rational> {
    a.into_iter().chain(b).min()
}

/// Merges the sets that share a member.
pub fn connected(
    sets: impl IntoIterator<Item = impl IntoIterator<Item = Dimension>>,
) -> Vec<BTreeSet<Dimension>> {
    let mut groups: Vec<BTreeSet<Dimension>> = Vec::new();
    for set in sets {
        let mut set: Vec<_> = set.into_iter().collect();
        if !groups.iter().any(|group| set.iter().all(|member| group.contains(member))) {
            let touched: Vec<_> =
                groups.extract_if(.., |group| set.iter().any(|member| group.contains(member))).collect();
            set.extend(touched.into_iter().flatten());
            groups.push(set.into_iter().collect());
        }
    }
    groups
}

impl<S: Shape> Relational<S> {
    pub(super) fn distinct_packs(&self) -> Vec<Rc<Pack<S>>> {
        self.packs
            .entries()
            .into_iter()
            .filter(|(dimension, pack)| pack.dimensions[0] == *dimension)
            .map(|entry| entry.1)
            .collect()
    }

    pub(super) fn packs_of(&self, dimensions: impl IntoIterator<Item = Dimension>) -> Vec<Rc<Pack<S>>> {
        let mut packs: Vec<_> =
            dimensions.into_iter().filter_map(|dimension| self.packs.get(dimension).cloned()).collect();
        packs.sort_by_key(|pack| pack.dimensions[0]);
        packs.dedup_by_key(|pack| pack.dimensions[0]);
        packs
    }

    /// The dimensions with all others of their packs.
    fn closure(&self, dimensions: impl IntoIterator<Item = Dimension>) -> Vec<Dimension> {
        let with_pack =
            |dimension| self.packs.get(dimension).map_or(vec![dimension], |pack| pack.dimensions.clone());
        dimensions.into_iter().flat_map(with_pack).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Constraints that reach outside `dimensions` are left out.
    pub(super) fn gather(&self, dimensions: &[Dimension], more: &[Constraint]) -> Option<Rc<S>> {
        let packs = self.packs_of(dimensions.iter().copied());
        if let ([only], []) = (&packs[..], more)
            && only.dimensions == dimensions
        {
            return only.shape(&self.bounds);
        }
        let is_inside = |constraint: &&Constraint| {
            constraint.sum.dimensions().all(|dimension| dimensions.contains(&dimension))
        };
        let constraints: Vec<_> =
            packs.iter().flat_map(|pack| &pack.constraints).filter(is_inside).chain(more).collect();
        S::new(dimensions, &self.bounds, &constraints).map(Rc::new)
    }

    pub(super) fn maximum(&self, sum: &Sum) -> Option<Rational> {
        if sum.dimensions().all(|dimension| self.packs.get(dimension).is_none()) {
            return maximum_in(&self.bounds, sum);
        }
        let part = |keep: &dyn Fn(Dimension) -> bool| {
            sum.terms().iter().filter(|term| keep(term.0)).cloned().collect::<Sum>()
        };
        let mut total = maximum_in(&self.bounds, &part(&|dimension| self.packs.get(dimension).is_none()))?;
        for pack in self.packs_of(sum.dimensions()) {
            let inside = part(&|dimension| pack.dimensions.contains(&dimension));
            // Any bound is true of an empty set, so that of the box will do.
            let by_shape = pack.shape(&self.bounds).and_then(|shape| shape.maximum(&inside));
            total +=
                least(least(by_shape, pack.bound_on(&inside).cloned()), maximum_in(&self.bounds, &inside))?;
        }
        Some(total)
    }

    pub(super) fn entails(&self, constraint: &Constraint) -> bool {
        let stored = constraint
            .sum
            .dimensions()
            .next()
            .and_then(|first| self.packs.get(first)?.bound_on(&constraint.sum));
        let is_low_enough = |bound| {
            Constraint { sum: constraint.sum.clone(), bound }.tightened(self.space()).bound
                <= constraint.bound
        };
        stored.is_some_and(|bound| *bound <= constraint.bound)
            || self.maximum(&constraint.sum).is_some_and(is_low_enough)
    }

    /// Assumes constraints on `dimensions`, unless that makes too large a pack.
    pub(super) fn add(
        &mut self,
        mut constraints: Vec<Constraint>,
        dimensions: impl IntoIterator<Item = Dimension>,
    ) {
        constraints.retain(|constraint| {
            !self.is_bottom() && !constraint.sum.terms().is_empty() && !self.entails(constraint)
        });
        let constraints: Vec<_> =
            constraints.into_iter().map(|constraint| constraint.tightened(self.space())).collect();
        let dimensions = self.closure(dimensions);
        Limit::PackSize.note_if(!constraints.is_empty() && dimensions.len() > S::MOST_DIMENSIONS);
        if !constraints.is_empty() && dimensions.len() <= S::MOST_DIMENSIONS {
            let shape = self.gather(&dimensions, &constraints);
            self.replace(&dimensions, shape.map(|shape| shape.constraints(&[])));
        }
    }

    /// Passes new bounds on `dimensions` to the others of their packs.
    pub(super) fn refresh(&mut self, dimensions: Vec<Dimension>) {
        self.rebuild(dimensions, &[]);
    }

    /// Takes `dimensions` out of their packs.
    pub(super) fn project(&mut self, dimensions: &[Dimension]) {
        self.rebuild(dimensions.iter().copied(), dimensions);
    }

    fn rebuild(&mut self, dimensions: impl IntoIterator<Item = Dimension>, forgotten: &[Dimension]) {
        for pack in self.packs_of(dimensions) {
            if !self.is_bottom() {
                self.propagate(&pack.constraints);
                let shape = if self.is_bottom() { None } else { pack.shape(&self.bounds) };
                self.replace(&pack.dimensions, shape.map(|shape| shape.constraints(forgotten)));
            }
        }
    }

    /// Returns false, and has changed nothing of substance, if the pack would be too large.
    pub(super) fn assign_linear(&mut self, target: Dimension, value: &LinearForm, values: Interval) -> bool {
        if value.sum.coefficient(target).is_none() {
            self.project(&[target]);
        }
        let dimensions = self.closure(value.sum.dimensions());
        if self.is_bottom()
            || dimensions.len() + usize::from(!dimensions.contains(&target)) > S::MOST_DIMENSIONS
        {
            Limit::PackSize.note_if(!self.is_bottom());
            return false;
        }
        let constraints = self.gather(&dimensions, &[]).map(|shape| shape.assigned(target, value));
        self.bounds.set(target, values);
        self.replace(&dimensions, constraints);
        true
    }

    /// Replaces the packs of `dimensions`. `None` stands for the empty set.
    fn replace(&mut self, dimensions: &[Dimension], constraints: Option<Vec<Constraint>>) {
        let Some(constraints) = constraints else { return *self = self.bottom() };
        let constraints: Vec<_> =
            constraints.into_iter().map(|constraint| constraint.tightened(self.space())).collect();
        self.propagate(&constraints);
        self.store(dimensions, constraints);
    }

    /// Interval propagation. It is exact where a shape has rounded or left out a bound of the box.
    fn propagate(&mut self, constraints: &[Constraint]) {
        for _ in 0..PROPAGATION_ROUNDS {
            let before = self.bounds.clone();
            for Constraint { sum, bound } in constraints {
                self.space().budget.charge(2 * sum.terms().len());
                for (dimension, coefficient) in sum.terms() {
                    let rest: Sum = sum
                        .terms()
                        .iter()
                        .filter(|term| term.0 != *dimension)
                        .map(|term| (term.0, -&term.1))
                        .collect();
                    let Some(slack) = maximum_in(&self.bounds, &rest).filter(|_| !self.is_bottom()) else {
                        continue;
                    };
                    let (limit, sort) =
                        ((bound + slack) / coefficient, self.space().type_of(*dimension).sort());
                    let allowed = if is_positive(coefficient) {
                        values_at_most(sort, &limit)
                    } else {
                        values_at_most(sort, &-limit).negate()
                    };
                    self.bounds.restrict(*dimension, allowed);
                }
            }
            if self.is_bottom() || before.is_within(&self.bounds) {
                break;
            }
        }
    }

    /// Replaces the packs of `dimensions` by those of `constraints` that say more than the box.
    pub(super) fn store(&mut self, dimensions: &[Dimension], mut constraints: Vec<Constraint>) {
        if self.is_bottom() {
            return *self = self.bottom();
        }
        dimensions.iter().for_each(|&dimension| self.packs.set(dimension, None));
        let bits = |constraint: &Constraint| {
            constraint.sum.terms().iter().map(|term| term.1.numerator().bit_len()).max().unwrap_or(0)
        };
        constraints.retain(|constraint| {
            let most_bits = if constraint.sum.is_over_integers(self.space()) {
                INTEGER_COEFFICIENT_BITS
            } else {
                FLOAT_COEFFICIENT_BITS
            };
            constraint.sum.terms().len() > 1
                && bits(constraint) <= most_bits
                && constraint.sum.dimensions().all(|dimension| is_finite(&self.bounds, dimension))
                && maximum_in(&self.bounds, &constraint.sum)
                    .is_none_or(|greatest| greatest > constraint.bound)
        });
        self.space().budget.charge(4 * constraints.len());
        constraints.sort();
        constraints.dedup_by(|weaker, stronger| weaker.sum == stronger.sum);
        let mut general: Vec<_> =
            constraints.extract_if(.., |constraint| !constraint.sum.is_octagonal()).collect();
        if !general.is_empty() {
            let rank = |constraint: &Constraint| {
                (!general.contains(&constraint.opposite()), bits(constraint), constraint.sum.terms().len())
            };
            let mut ranked: Vec<_> = general.iter().map(rank).zip(general.iter().cloned()).collect();
            ranked.sort();
            Limit::PackSize.note_if(ranked.len() > MOST_CONSTRAINTS_NOT_OCTAGONAL);
            general = ranked
                .into_iter()
                .take(MOST_CONSTRAINTS_NOT_OCTAGONAL)
                .map(|(_, constraint)| constraint)
                .collect();
            constraints.append(&mut general);
            constraints.sort();
        }
        for group in connected(constraints.iter().map(|constraint| constraint.sum.dimensions())) {
            let own = constraints
                .extract_if(.., |constraint| {
                    constraint.sum.dimensions().any(|dimension| group.contains(&dimension))
                })
                .collect();
            let pack = Rc::new(Pack {
                dimensions: group.into_iter().collect(),
                constraints: own,
                shape: RefCell::new(None),
            });
            pack.dimensions.iter().for_each(|&dimension| self.packs.set(dimension, Some(pack.clone())));
        }
    }

    /// The constraints that do not follow from the others, for people to read.
    pub(super) fn essential_relations(&self) -> Vec<Constraint> {
        let mut essential = Vec::new();
        for pack in self.distinct_packs() {
            let mut kept = pack.constraints.clone();
            // Equations are the last to go.
            kept.sort_by_key(|constraint| pack.constraints.contains(&constraint.opposite()));
            let mut index = 0;
            while index < kept.len() {
                let is_equation = kept.contains(&kept[index].opposite());
                let others: Vec<_> = kept
                    .iter()
                    .filter(|other| {
                        other.sum != kept[index].sum && !(is_equation && **other == kept[index].opposite())
                    })
                    .collect();
                let greatest = S::new(&pack.dimensions, &self.bounds, &others)
                    .and_then(|shape| shape.maximum(&kept[index].sum));
                if greatest.is_some_and(|greatest| greatest <= kept[index].bound) {
                    _ = kept.remove(index)
                } else {
                    index += 1
                }
            }
            essential.append(&mut kept);
        }
        essential
    }
}
