//! `octagons` and `polyhedra`: a box, and linear constraints within small packs of dimensions.
//!
//! The box has the exact bounds, and all that concerns NaN and the infinities. A float is in a pack
//! only while it is finite. Packs form when a command relates dimensions and fall apart when their
//! constraints do, so the cost follows the number of dimensions that are related at one time.
//!
//! This module is all that the two domains share. A [`Shape`] is the geometry of one pack.

mod cone;
mod lattice;
mod octagon;
mod packs;
mod polyhedron;

use std::rc::Rc;

pub use self::octagon::Octagon;
use self::packs::Pack;
pub use self::polyhedron::Polyhedron;
use super::dimension_map::DimensionMap;
use super::intervals::Intervals;
use super::{Convex, Domain, Size, assign_by_cases, unless_bottom};
use crate::numeric::linear::{self, Bounds, Constraint, LinearForm, Rational, Sum, linearise};
use crate::numeric::{
    Comparison, Condition, Dimension, Expr, Formula, Interval, Relation, Sort, Space, Thresholds,
};

/// A choice of two constants by so many comparisons gets no relations, which would not outlast the joins of its cases.
/// More have too many alternatives to try.
const FLAG_TESTS: std::ops::RangeInclusive<usize> = 3..=16;

/// A convex set over a few dimensions, in a form that can answer questions. Results are constraints
/// that hold throughout the set in question, bounds on single dimensions among them.
pub trait Shape: Sized + 'static {
    const MOST_DIMENSIONS: usize;

    /// The points of `bounds` that satisfy `constraints`, or a larger set. `None` if there are none.
    fn new(dimensions: &[Dimension], bounds: &Intervals, constraints: &[&Constraint]) -> Option<Self>;

    fn maximum(&self, sum: &Sum) -> Option<Rational>;

    /// Of the projection that drops `forgotten`.
    fn constraints(&self, forgotten: &[Dimension]) -> Vec<Constraint>;

    /// Of the set after the assignment. `target` may be a new dimension.
    fn assigned(&self, target: Dimension, value: &LinearForm) -> Vec<Constraint>;

    /// Of the union with a set over the same dimensions.
    fn joined(&self, other: &Self) -> Vec<Constraint>;
}

pub struct Relational<S> {
    bounds: Intervals,
    /// Under each of its dimensions.
    packs: DimensionMap<Rc<Pack<S>>>,
}

impl<S> Clone for Relational<S> {
    fn clone(&self) -> Self {
        Relational { bounds: self.bounds.clone(), packs: self.packs.clone() }
    }
}

impl<S: Shape> Bounds for Relational<S> {
    fn of_variable(&self, dimension: Dimension) -> Interval {
        self.bounds.get(dimension)
    }

    fn of_linear(&self, linear: &LinearForm, sort: Sort) -> Interval {
        // Interval arithmetic has given the bounds of one free dimension already.
        match linear.sum.terms() {
            [(only, _)]
                if self.packs.get(*only).is_none()
                    && linear.sum.is_octagonal()
                    && linear.low != linear.high =>
            {
                Interval::INTEGERS
            }
            _ => linear::values_of(linear, sort, |sum| self.maximum(sum)),
        }
    }
}

impl<S: Shape> Relational<S> {
    pub fn top(space: &Rc<Space>) -> Self {
        Relational::from_box(Intervals::top(space))
    }

    fn from_box(bounds: Intervals) -> Self {
        Relational { packs: DimensionMap::new(bounds.space().dimensions().len()), bounds }
    }

    fn is_packed(&self, dimensions: &[Dimension]) -> bool {
        dimensions.iter().any(|&dimension| self.packs.get(dimension).is_some())
    }

    /// The values of `expr`, and its linear form if it has one.
    fn linearise(&self, expr: &Expr, sort: Sort) -> (Option<LinearForm>, Interval) {
        self.space().budget.charge(4 * expr.size());
        let found = linearise(expr, sort, self);
        (found.linear, found.values)
    }

    /// Whether all the conditions can hold together. It tries each alternative in turn, and so needs no join.
    fn may_hold(&self, conditions: &[&Condition]) -> bool {
        let Some((&first, rest)) = conditions.split_first() else { return !self.is_bottom() };
        match first {
            _ if self.is_bottom() => false,
            Condition::And(parts) => self.may_hold(&[&[&parts[0], &parts[1]], rest].concat()),
            Condition::Or(parts) => parts.iter().any(|part| self.may_hold(&[&[part], rest].concat())),
            _ => self.assuming(first).may_hold(rest),
        }
    }

    fn assign_selection(&mut self, target: Dimension, select: &(Condition, [Expr; 2])) {
        let (condition, [then, otherwise]) = select;
        let mut tests = 0;
        condition.visit_comparisons(&mut |_| tests += 1);
        let is_flag =
            FLAG_TESTS.contains(&tests) && then.as_constant().is_some() && otherwise.as_constant().is_some();
        let is_possible = |side: &Condition| {
            !self.bounds.assuming(side).is_bottom() && (!is_flag || self.may_hold(&[side]))
        };
        match [condition, &condition.negated()].map(is_possible) {
            [false, _] => self.assign(target, otherwise),
            [_, false] => self.assign(target, then),
            _ if is_flag => {
                self.assign(target, &self.bounds.evaluate(then).join(self.bounds.evaluate(otherwise)).into())
            }
            _ => *self = assign_by_cases(self, target, select),
        }
    }

    /// Assumes that `difference` is in `relation` to zero.
    fn assume_linear(&mut self, difference: &LinearForm, sort: Sort, relation: Relation) {
        let at_most_zero = |linear: &LinearForm, is_strict: bool| {
            let margin = Rational::from(u8::from(is_strict && sort == Sort::Integer));
            Constraint::new(linear.sum.clone(), -&linear.low - margin)
        };
        let sides = [difference.clone(), difference.negated()];
        // For either side, whether it can be positive, and whether it can be zero or more.
        let [rises, falls] = sides.each_ref().map(|side| {
            let greatest = self.maximum(&side.sum).map(|greatest| greatest + &side.high);
            greatest
                .map_or((true, true), |greatest| (linear::is_positive(&greatest), greatest >= Rational::ZERO))
        });
        let greater = relation.allows(Relation::GREATER) && rises.0;
        let less = relation.allows(Relation::LESS) && falls.0;
        let equal = relation.allows(Relation::EQUAL) && rises.1 && falls.1;
        if !(greater || less || equal) {
            return *self = self.bottom();
        }
        let limits = [(!greater, &sides[0]), (!less, &sides[1])].into_iter().filter(|(applies, _)| *applies);
        self.add(limits.map(|(_, side)| at_most_zero(side, !equal)).collect(), difference.sum.dimensions());
    }
}

impl<S: Shape> Convex for Relational<S> {
    fn bounds(&self) -> &Intervals {
        &self.bounds
    }

    fn relations(&self) -> Vec<Constraint> {
        self.distinct_packs().iter().flat_map(|pack| pack.constraints.iter().cloned()).collect()
    }
}

impl<S: Shape> Domain for Relational<S> {
    fn space(&self) -> &Rc<Space> {
        self.bounds.space()
    }

    fn bottom(&self) -> Self {
        Relational::from_box(self.bounds.bottom())
    }

    fn is_bottom(&self) -> bool {
        self.bounds.is_bottom()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.is_bottom() || !other.is_bottom() && self.entails_all(other)
    }

    fn join(&self, other: &Self) -> Self {
        unless_bottom(self, other, || self.convex_union(other))
    }

    fn meet(&self, other: &Self) -> Self {
        let mut result = Relational { bounds: self.bounds.meet(&other.bounds), packs: self.packs.clone() };
        for pack in other.distinct_packs() {
            result.add(pack.constraints.clone(), pack.dimensions.iter().copied());
        }
        result
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        unless_bottom(self, newer, || self.widened(newer, thresholds))
    }

    fn coarsened(&self) -> Self {
        Relational::from_box(self.bounds.clone())
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        let (sort, variables) = (self.space().type_of(target).sort(), expr.variables());
        if let Expr::Select(select) = expr {
            return self.assign_selection(target, select);
        }
        if variables.iter().all(|&read| read == target) && !self.is_packed(&variables) {
            self.forget(if variables.is_empty() { std::slice::from_ref(&target) } else { &[] });
            return self.bounds.assign(target, expr);
        }
        let (linear, values) = self.linearise(expr, sort);
        let linear = linear.filter(|linear| !linear.sum.terms().is_empty() && values.as_point().is_none());
        if !linear.is_some_and(|linear| self.assign_linear(target, &linear, values)) {
            self.forget(&[target]);
            self.bounds.set(target, values);
        }
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        let Comparison { sort, left, relation, right } = comparison;
        if let Expr::Select(select) = left {
            let [then, otherwise] =
                select.1.clone().map(|arm| Condition::compare(*sort, arm, *relation, right.clone()));
            return self.assume(&select.0.clone().choose(then, otherwise));
        }
        if let Expr::Select(_) = right {
            return self.assume(&Condition::compare(*sort, right.clone(), relation.mirrored(), left.clone()));
        }
        let (variables, before) = (comparison.variables(), self.bounds.clone());
        self.bounds.assume_comparison(comparison);
        if self.is_bottom() || variables.len() < 2 && !self.is_packed(&variables) {
            return;
        }
        let ((first, first_values), (second, second_values)) =
            (self.linearise(left, *sort), self.linearise(right, *sort));
        if !relation.allows(Relation::between(first_values, second_values)) {
            return *self = self.bottom();
        }
        if let Some((first, second)) = first.zip(second) {
            self.assume_linear(&first.plus(&second.negated()), *sort, *relation);
        }
        self.refresh(
            variables
                .into_iter()
                .filter(|&dimension| before.get(dimension) != self.bounds.get(dimension))
                .collect(),
        );
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.project(dimensions);
        self.bounds.forget(dimensions);
    }

    /// Each constraint on the summary is repeated for the element.
    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.forget(&[element]);
        self.bounds.expand(summary, element);
        let Some(pack) = self.packs.get(summary).cloned() else { return };
        let renamed = |constraint: &Constraint| {
            let terms = constraint
                .sum
                .terms()
                .iter()
                .map(|(at, factor)| (if *at == summary { element } else { *at }, factor.clone()));
            Constraint { sum: terms.collect(), bound: constraint.bound.clone() }
        };
        let copies =
            pack.constraints.iter().filter(|constraint| constraint.sum.coefficient(summary).is_some());
        self.add(copies.map(renamed).collect(), [summary, element]);
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        let variables = expr.variables();
        match expr.sort(self.space()) {
            Some(sort) if !self.is_bottom() && self.is_packed(&variables) => self.linearise(expr, sort).1,
            _ => self.bounds.evaluate(expr),
        }
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        let mut tight = self.clone();
        tight.refresh(self.packs.entries().into_iter().map(|entry| entry.0).collect());
        let relations = Formula::of_constraints(&tight.essential_relations());
        Some(Formula::all([tight.bounds.formula(most_terms)?].into_iter().chain(relations)))
            .filter(|formula| formula.term_count() <= most_terms)
    }

    fn size(&self) -> Size {
        let size = self.bounds.size();
        Size { nodes: size.nodes + self.relations().len(), ..size }
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        let mut point = self.bounds.clone();
        coordinates.iter().for_each(|&(dimension, value)| point.restrict(dimension, value));
        let is_possible = |constraint: &Constraint| {
            packs::maximum_in(&point, &-&constraint.sum).is_none_or(|least| -least <= constraint.bound)
        };
        !point.is_bottom()
            && self.distinct_packs().iter().all(|pack| pack.constraints.iter().all(is_possible))
    }
}
