//! Tests, forgetting and assignment: sections 2.5 and 2.6 of the paper.

use super::Donut;
use super::hole::{Atom, Hole, HoleShape, exact_linear};
use crate::domains::intervals::Intervals;
use crate::domains::{Convex, Domain};
use crate::numeric::linear::{LinearForm, Rational, Sum};
use crate::numeric::{
    BinaryOp, Comparison, Condition, Dimension, Expr, FloatOp, Interval, IntervalBox, Relation, Sort,
};

/// Atoms that cover the points of `bounds` at which the comparison holds. None if that takes more.
pub fn solutions(comparison: &Comparison, bounds: &Intervals) -> Vec<Atom> {
    match comparison.variables()[..] {
        [only] => {
            let parts = bounds.cell(&[only]).refine_comparison(comparison);
            Interval::union(parts.iter().map(|part| part.get(only)))
                .into_iter()
                .map(|values| Atom::variable(&bounds.space, only, values))
                .collect()
        }
        // The difference of two equal infinities is NaN, so only integers and plain differences qualify.
        _ if comparison.sort == Sort::Integer
            || comparison.right.as_constant().is_some()
                && !comparison.relation.allows(Relation::UNORDERED) =>
        {
            Atom::of_outcomes(comparison, comparison.relation, bounds).unwrap_or_default()
        }
        _ => Vec::new(),
    }
}

impl<Outer: Convex> Donut<Outer> {
    /// The box over `dimensions`, cut at the holes that are about one of them alone.
    pub(super) fn cells(&self, dimensions: &[Dimension]) -> Vec<IntervalBox> {
        IntervalBox::product(dimensions, |dimension| {
            let gaps = self.holes.iter().filter_map(|hole| match hole.atoms() {
                [only] if only.as_variable() == Some(dimension) => Some(only.values),
                _ => None,
            });
            gaps.fold(vec![self.outer.bounds().get(dimension)], |pieces, gap| {
                pieces.iter().flat_map(|piece| piece.without(gap)).collect()
            })
        })
    }

    pub(super) fn value_pieces(&self, expr: &Expr) -> Vec<Interval> {
        let cells = self.cells(&expr.variables());
        self.space()
            .metered(|| cells.iter().flat_map(|cell| cell.cases(expr)).map(|(_, values)| values).collect())
    }

    pub(super) fn gaps(
        &self,
        dimension: Dimension,
        pieces: impl IntoIterator<Item = Interval>,
    ) -> impl Iterator<Item = Hole> {
        Interval::gaps(pieces).into_iter().map(move |gap| Atom::variable(self.space(), dimension, gap).into())
    }

    /// Assumes the comparison, and makes no new holes.
    pub(super) fn test(&mut self, comparison: &Comparison) {
        let variables = comparison.variables();
        let known = match self
            .holes
            .iter()
            .any(|hole| hole.atoms().iter().any(|atom| atom.as_variable().is_none()))
        {
            true => solutions(comparison, self.outer.bounds()),
            false => Vec::new(),
        };
        if !comparison.is_bound()
            && let cells @ [_, _, ..] = &self.cells(&variables)[..]
        {
            match IntervalBox::hull(self.space().metered(|| {
                cells.iter().flat_map(|cell| cell.refine_comparison(comparison)).collect::<Vec<_>>()
            })) {
                Some(hull) => hull.sides().iter().for_each(|&(at, values)| {
                    self.outer.assume(&Atom::variable(&self.outer.space().clone(), at, values).condition())
                }),
                None => return *self = self.bottom(),
            }
        }
        if !self.is_bottom() {
            self.outer.assume_comparison(comparison);
            self.trim(if known.len() == 1 { &known } else { &[] });
        }
    }

    /// `a > b` for the floats of `a > b + 0.1`. Rounding is monotone, so the sum is at least `b`.
    pub(super) fn without_margin(&self, comparison: &Comparison) -> Option<Comparison> {
        let is_greater = comparison.relation.ordered() == Relation::GREATER;
        (is_greater || comparison.relation.ordered() == Relation::LESS).then_some(())?;
        (comparison.variables().len() > 1 && !self.space().hints.zero_divisors.is_empty()).then_some(())?;
        let bare = |side: &Expr, is_the_lesser: bool| {
            let Expr::Binary(BinaryOp::Float(format, op), operands) = side else { return None };
            let (base, margin) = match (op, &**operands) {
                (FloatOp::Add, [base, Expr::Constant(margin)] | [Expr::Constant(margin), base]) => {
                    (base, **margin)
                }
                (FloatOp::Subtract, [base, Expr::Constant(margin)]) => (base, margin.negate()),
                _ => return None,
            };
            let margin = if is_the_lesser { margin } else { margin.negate() };
            (!format.is_long() && margin.is_within(Interval::new(0, format.finite().high())))
                .then(|| base.clone())
        };
        match (bare(&comparison.left, !is_greater), bare(&comparison.right, is_greater)) {
            (Some(left), _) => Some(Comparison { left, ..comparison.clone() }),
            (None, right) => Some(Comparison { right: right?, ..comparison.clone() }),
        }
    }

    fn refutes(&self, condition: &Condition, hole: &Hole) -> bool {
        let mut inside = self.clone();
        hole.atoms().iter().for_each(|atom| inside.outer.assume(&atom.condition()));
        if let Condition::Compare(comparison) = condition.clone()
            && !inside.is_bottom()
        {
            inside.test(&comparison);
        }
        inside.trim(hole.atoms());
        inside.is_bottom()
    }

    pub(super) fn holes_after_test(&self, comparison: &Comparison) -> Vec<Hole> {
        let (variables, bounds, mut holes) = (comparison.variables(), self.outer.bounds(), Vec::new());
        let parts = self.space().metered(|| bounds.cell(&variables).refine_comparison(comparison));
        if parts.len() > 1 {
            variables.iter().for_each(|&dimension| {
                holes.extend(self.gaps(dimension, parts.iter().map(|part| part.get(dimension))))
            });
        }
        if variables.len() < 2 {
            return holes;
        }
        if self.purpose.shape != HoleShape::Intervals {
            let failures = Atom::of_outcomes(comparison, !comparison.relation, bounds).into_iter().flatten();
            holes.extend(failures.filter(|atom| self.purpose.shape.allows(&atom.sum)).map(Hole::from));
        }
        // The test can make a part of a hole enough, as |y| <= |x| does for x == 0 in x == 0 && y == 0.
        let is_involved =
            |atom: &&Atom| atom.sum.dimensions().any(|dimension| variables.contains(&dimension));
        let parts_of_holes =
            self.holes.iter().filter(|hole| hole.atoms().len() > 1).flat_map(|hole| hole.atoms());
        let condition = Condition::Compare(comparison.clone().into());
        let candidates = self
            .purpose
            .wanted
            .iter()
            .chain(parts_of_holes)
            .filter(is_involved)
            .map(|atom| Hole::from(atom.clone()));
        holes.extend(candidates.filter(|hole| !self.is_outside(hole) && self.refutes(&condition, hole)));
        holes
    }

    /// Makes the holes independent of `dimensions`. One stays if its other atoms alone avoid the donut.
    pub(super) fn release(&mut self, dimensions: &[Dimension]) {
        self.facts.retain(|fact| !fact.mentions(dimensions));
        let is_free = |atom: &&Atom| atom.sum.dimensions().all(|dimension| !dimensions.contains(&dimension));
        let is_touched = |hole: &Hole| !hole.atoms().iter().all(|atom| is_free(&atom));
        let remains = self
            .holes
            .iter()
            .filter(|hole| is_touched(hole))
            .filter_map(|hole| Hole::new(hole.atoms().iter().filter(is_free).cloned()));
        let remains: Vec<_> = remains.filter(|hole| self.excludes(hole)).collect();
        self.holes.retain(|hole| !is_touched(hole));
        remains.into_iter().for_each(|hole| self.add_hole(hole));
    }

    pub(super) fn holes_after_assignment(&self, target: Dimension, expr: &Expr) -> Vec<Hole> {
        if expr.as_constant().is_some() {
            return Vec::new();
        }
        let (sort, variables) = (self.space().type_of(target).sort(), expr.variables());
        let mut holes: Vec<_> = self.gaps(target, self.value_pieces(expr)).collect();
        let related =
            self.holes.iter().filter(|hole| variables.iter().any(|&dimension| hole.mentions(dimension)));
        let related: Vec<_> = related.filter(|hole| !matches!(hole.atoms(), [only] if only.as_variable().is_some() && variables.len() == 1)).collect();
        match (expr, sort) {
            (Expr::Select(select), _) => holes.extend(self.holes_by_arm(target, select)),
            _ if related.is_empty() => {}
            (Expr::Variable(source), Sort::Float(_)) => {
                let renamed = |atom: &Atom| {
                    Atom::of_expr(
                        &atom
                            .expr()
                            .substitute(&|at| Expr::Variable(if at == *source { target } else { at })),
                        atom.sort,
                        atom.values,
                        self.outer.bounds(),
                    )
                };
                let independent = related.iter().filter(|hole| !hole.mentions(target));
                holes.extend(independent.filter_map(|hole| {
                    Hole::new(hole.atoms().iter().map(renamed).collect::<Option<Vec<_>>>()?)
                }));
            }
            (_, Sort::Integer)
                if let Some((replaced, inverse)) =
                    exact_linear(expr, self.outer.bounds()).and_then(|value| invert(target, &value)) =>
            {
                let movable = related
                    .iter()
                    .filter(|hole| hole.mentions(replaced) && (replaced == target || !hole.mentions(target)));
                holes.extend(movable.filter_map(|hole| hole.substituted(replaced, &inverse)));
            }
            _ => {}
        }
        for wanted in self
            .purpose
            .wanted
            .iter()
            .filter(|wanted| !related.is_empty() && wanted.as_variable() == Some(target))
        {
            let before = Atom::of_expr(expr, sort, wanted.values, self.outer.bounds());
            holes.extend(
                before.is_some_and(|before| self.excludes(&before.into())).then(|| wanted.clone().into()),
            );
        }
        holes
    }

    /// A flag that is set from a test remembers what the test said about a divisor.
    fn holes_by_arm(&self, target: Dimension, select: &(Condition, [Expr; 2])) -> Vec<Hole> {
        let mut is_tested = std::collections::BTreeSet::new();
        select.0.visit_leaves(&mut |leaf| is_tested.extend(leaf.as_variable()));
        let is_relevant = |wanted: &&Atom| {
            wanted.sum.coefficient(target).is_none()
                && wanted.sum.dimensions().any(|at| is_tested.contains(&at))
        };
        let mut holes = Vec::new();
        for wanted in self.purpose.wanted.iter().filter(is_relevant) {
            let mut inside = self.clone();
            inside.outer.assume(&wanted.condition());
            let possible = inside.outer.evaluate(&Expr::Select(select.clone().into()));
            let impossible = self.space().range(target).without(possible).into_iter();
            holes.extend(impossible.filter_map(|values| {
                Hole::new([wanted.clone(), Atom::variable(self.space(), target, values)])
            }));
        }
        holes
    }
}

/// A dimension of `value` whose old value follows from the new one of `target`, and how.
fn invert(target: Dimension, value: &LinearForm) -> Option<(Dimension, LinearForm)> {
    let replaced = match value.sum.terms() {
        _ if value.sum.coefficient(target).is_some() => target,
        [(only, _)] => *only,
        _ => return None,
    };
    let coefficient = value.sum.coefficient(replaced)?;
    let rest =
        LinearForm { sum: &value.sum + &Sum::variable(replaced).scaled(&-coefficient), ..value.clone() };
    Some((
        replaced,
        LinearForm::variable(target).plus(&rest.negated()).scaled(&(Rational::ONE / coefficient)),
    ))
}
