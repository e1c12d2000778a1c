//! Domains from outside the crate. They see only linear commands over unbounded integers; intervals
//! run beside them, and take care of wrap-around, floats and all that is not linear.

use std::rc::Rc;

use super::intervals::Intervals;
use super::{Domain, Size, State, unless_bottom};
use crate::numeric::linear::{Constraint, Rational, Sum, linearise};
use crate::numeric::{
    BinaryOp, Comparison, Dimension, Expr, Formula, INFINITY, Interval, Relation, Sort, Space, Thresholds,
};

/// A sum of multiples of integer variables, plus some number from a range.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Linear {
    /// Each variable with its factor, in ascending order of variable. No factor is zero.
    pub terms: Vec<(usize, i128)>,
    /// The least constant, if there is one.
    pub low: Option<i128>,
    /// The greatest constant, if there is one.
    pub high: Option<i128>,
}

/// An abstract domain over integer variables: each value stands for a set of points.
///
/// The default value is the set of all points. An operation may give a larger set than the exact one,
/// and never a smaller one. No value that it is given is empty. Numbers can be near the ends of `i128`.
pub trait IntegerDomain: Clone + Default + 'static {
    /// True only if this set lies in `other`, and always for the operands of a join or a widening.
    fn is_within(&self, other: &Self) -> bool;

    /// A set around both.
    fn join(&self, other: &Self) -> Self;

    /// A set around both, such that widening again and again reaches a limit.
    fn widen(&self, newer: &Self) -> Self;

    /// Sets `variable` to a value of `value`, which may use its old value.
    fn assign(&mut self, variable: usize, value: &Linear);

    /// Keeps the points at which `value` can be zero. Returns false only if there are none.
    fn assume_zero(&mut self, value: &Linear) -> bool;

    /// Lets `variable` have any value.
    fn forget(&mut self, variable: usize);

    /// Some expressions that can be zero at each point of the set. Reports show them, and `validate` tests them.
    fn constraints(&self) -> Vec<Linear>;
}

#[derive(Clone)]
struct External<D> {
    bounds: Intervals,
    /// It means nothing if the bounds are empty.
    inner: D,
}

pub fn top<D: IntegerDomain>(space: &Rc<Space>) -> State {
    State::new(External { bounds: Intervals::top(space), inner: D::default() })
}

impl Linear {
    fn new(terms: Vec<(usize, i128)>, constant: Interval) -> Self {
        let finite = |end: i128| (end.abs() != INFINITY).then_some(end);
        Linear { terms, low: finite(constant.low()), high: finite(constant.high()) }
    }

    fn as_constraints(&self) -> impl Iterator<Item = Constraint> {
        let sum: Sum = self
            .terms
            .iter()
            .map(|&(variable, factor)| (Dimension(variable as u32), factor.into()))
            .collect();
        let below = self.high.map(|high| Constraint::new(-&sum, high.into()));
        self.low.map(|low| Constraint::new(sum, -Rational::from(low))).into_iter().chain(below)
    }
}

impl<D: IntegerDomain> External<D> {
    /// Terms over integers, and the range of the rest.
    fn split(&self, expr: &Expr) -> (Vec<(usize, i128)>, Interval) {
        let form = linearise(expr, Sort::Integer, &self.bounds);
        let whole =
            |number: &Rational| number.is_int().then(|| i128::try_from(number.floor()).ok()).flatten();
        let parts =
            form.linear.filter(|linear| linear.sum.is_over_integers(self.space())).and_then(|linear| {
                let terms = linear.sum.terms().iter().map(|(at, factor)| Some((at.index(), whole(factor)?)));
                let (low, high) =
                    (i128::try_from(linear.low.floor()).ok()?, i128::try_from(linear.high.ceil()).ok()?);
                Some((terms.collect::<Option<_>>()?, Interval::new(low, high)))
            });
        parts.unwrap_or((Vec::new(), form.values))
    }

    fn constraints(&self) -> Vec<Constraint> {
        self.inner
            .constraints()
            .iter()
            .flat_map(Linear::as_constraints)
            .filter(|known| !known.sum.terms().is_empty())
            .collect()
    }

    fn charge(&self) {
        self.space().budget.charge(10);
    }
}

impl<D: IntegerDomain> Domain for External<D> {
    fn space(&self) -> &Rc<Space> {
        self.bounds.space()
    }

    fn bottom(&self) -> Self {
        External { bounds: self.bounds.bottom(), inner: D::default() }
    }

    fn is_bottom(&self) -> bool {
        self.bounds.is_bottom()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.is_bottom() || self.bounds.is_within(&other.bounds) && self.inner.is_within(&other.inner)
    }

    fn join(&self, other: &Self) -> Self {
        self.charge();
        unless_bottom(self, other, || External {
            bounds: self.bounds.join(&other.bounds),
            inner: self.inner.join(&other.inner),
        })
    }

    fn meet(&self, other: &Self) -> Self {
        let mut met = External { bounds: self.bounds.meet(&other.bounds), inner: self.inner.clone() };
        let is_possible =
            !met.is_bottom() && other.inner.constraints().iter().all(|zero| met.inner.assume_zero(zero));
        if is_possible { met } else { self.bottom() }
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        unless_bottom(self, newer, || External {
            bounds: self.bounds.widen(&newer.bounds, thresholds),
            inner: self.inner.widen(&newer.inner),
        })
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        self.charge();
        let parts = (self.space().type_of(target).sort() == Sort::Integer).then(|| self.split(expr));
        self.bounds.assign(target, expr);
        match parts {
            Some((terms, constant)) if constant.has_numbers() => {
                self.inner.assign(target.index(), &Linear::new(terms, constant))
            }
            _ => self.inner.forget(target.index()),
        }
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.charge();
        self.bounds.assume_comparison(comparison);
        if self.is_bottom() || comparison.sort != Sort::Integer {
            return;
        }
        let (terms, constant) =
            self.split(&Expr::binary(BinaryOp::Subtract, comparison.left.clone(), comparison.right.clone()));
        let outcomes = [
            (Relation::LESS, Interval::at_most(-1)),
            (Relation::EQUAL, Interval::ZERO),
            (Relation::GREATER, Interval::at_least(1)),
        ];
        let differences = outcomes
            .into_iter()
            .filter(|outcome| comparison.relation.allows(outcome.0))
            .map(|outcome| outcome.1);
        let cases = Interval::union(differences).into_iter().filter_map(|difference| {
            let (rest, mut case) = (BinaryOp::Subtract.apply(constant, difference), self.inner.clone());
            (rest.has_numbers() && case.assume_zero(&Linear::new(terms.clone(), rest))).then_some(case)
        });
        match cases.reduce(|first, second| first.join(&second)) {
            Some(inner) => self.inner = inner,
            None => *self = self.bottom(),
        }
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.bounds.forget(dimensions);
        dimensions.iter().for_each(|dimension| self.inner.forget(dimension.index()));
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.bounds.evaluate(expr)
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        let relations =
            if self.is_bottom() { Vec::new() } else { Formula::of_constraints(&self.constraints()) };
        Some(Formula::all([self.bounds.formula(most_terms)?].into_iter().chain(relations)))
            .filter(|formula| formula.term_count() <= most_terms)
    }

    fn size(&self) -> Size {
        let size = self.bounds.size();
        Size { nodes: size.nodes + self.inner.constraints().len(), ..size }
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        let mut point = self.bounds.clone();
        coordinates.iter().for_each(|&(dimension, value)| point.restrict(dimension, value));
        let least = |sum: &Sum| (-sum).maximum_in(|at| (Sort::Integer, point.get(at))).map(|most| -most);
        !point.is_bottom()
            && self
                .constraints()
                .iter()
                .all(|known| least(&known.sum).is_none_or(|least| least <= known.bound))
    }
}
