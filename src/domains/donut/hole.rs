//! Holes: convex sets in which a donut has no point.

use crate::domains::intervals::Intervals;
use crate::limit::Limit;
use crate::numeric::linear::{
    self, Constraint, LinearForm, Rational, Sum, linearise, real_value, values_at_most,
};
use crate::numeric::{
    BinaryOp, Comparison, Condition, Dimension, Expr, FloatOp, Formula, Interval, Relation, Sort, Space,
};

/// Over more dimensions than this, a hole is dropped rather than approximated.
const MOST_APPROXIMATED_DIMENSIONS: usize = 4;

/// The domain that holes come from.
#[derive(Clone, Copy, PartialEq)]
pub enum HoleShape {
    Intervals,
    Octagons,
    Polyhedra,
}

impl HoleShape {
    pub fn allows(self, sum: &Sum) -> bool {
        match self {
            HoleShape::Intervals => sum.terms().len() == 1,
            HoleShape::Octagons => sum.is_octagonal(),
            HoleShape::Polyhedra => true,
        }
    }
}

/// That a sum is one of `values`. Its coefficients are small integers without a common divisor, and
/// the first is positive. Over floats it is one dimension, or the rounded difference of two.
#[derive(Clone, Debug, PartialEq)]
pub struct Atom {
    pub sum: Sum,
    pub sort: Sort,
    pub values: Interval,
}

impl Atom {
    pub fn variable(space: &Space, dimension: Dimension, values: Interval) -> Self {
        Atom { sum: Sum::variable(dimension), sort: space.type_of(dimension).sort(), values }
    }

    /// That `linear`, which has no uncertain part, is one of `values`.
    pub fn linear(linear: &LinearForm, values: Interval) -> Option<Self> {
        let first = &linear.sum.terms().first().filter(|_| linear.low == linear.high)?.1;
        let factor = linear.sum.normalising_factor()
            * if linear::is_positive(first) { Rational::ONE } else { Rational::NEG_ONE };
        let sum = linear.sum.scaled(&factor);
        sum.terms().iter().try_for_each(|term| i32::try_from(term.1.numerator()).ok().map(drop))?;
        // Seen from the side on which the factor is positive.
        let (values, constant, factor) = if linear::is_positive(&factor) {
            (values, linear.low.clone(), factor)
        } else {
            (values.negate(), -&linear.low, -factor)
        };
        let upper = |bound, constant: Rational| {
            real_value(Sort::Integer, bound).map_or(Interval::INTEGERS, |bound| {
                values_at_most(Sort::Integer, &((bound - constant) * &factor))
            })
        };
        Some(Atom {
            sum,
            sort: Sort::Integer,
            values: upper(values.high(), constant.clone()).meet(upper(-values.low(), -constant).negate()),
        })
    }

    /// That `expr` is one of `values`, if an atom can say exactly that within `bounds`.
    pub fn of_expr(expr: &Expr, sort: Sort, values: Interval, bounds: &Intervals) -> Option<Self> {
        match (expr, sort) {
            (Expr::Variable(dimension), _) => Some(Atom { sum: Sum::variable(*dimension), sort, values }),
            (_, Sort::Integer) => Atom::linear(&exact_linear(expr, bounds)?, values),
            (Expr::Binary(BinaryOp::Float(_, FloatOp::Subtract), operands), _) if !sort.is_long() => {
                let (a, b) =
                    operands[0].as_variable().zip(operands[1].as_variable()).filter(|(a, b)| a != b)?;
                let sum = &Sum::variable(a.min(b)) + &-&Sum::variable(a.max(b));
                Some(Atom { sum, sort, values: if a < b { values } else { values.negate() } })
            }
            _ => None,
        }
    }

    /// For each outcome of the comparison that is in `outcomes`, an atom that implies it.
    pub fn of_outcomes(comparison: &Comparison, outcomes: Relation, bounds: &Intervals) -> Option<Vec<Self>> {
        let Comparison { sort, left, right, .. } = comparison;
        let (subject, pivot) = match (right.as_constant().and_then(Interval::as_point), *sort) {
            (Some(pivot), _) => (left.clone(), Interval::point(pivot)),
            (None, Sort::Integer) => {
                (Expr::binary(BinaryOp::Subtract, left.clone(), right.clone()), Interval::ZERO)
            }
            (None, Sort::Float(format)) => (
                Expr::binary(BinaryOp::Float(format, FloatOp::Subtract), left.clone(), right.clone()),
                Interval::ZERO,
            ),
        };
        let ranges = [
            (Relation::LESS, pivot.less_than_some()),
            (Relation::EQUAL, pivot),
            (Relation::GREATER, pivot.greater_than_some()),
        ];
        let ranges = Interval::union(
            ranges.into_iter().filter(|(outcome, _)| outcomes.allows(*outcome)).map(|(_, range)| range),
        );
        ranges.into_iter().map(|range| Atom::of_expr(&subject, *sort, range, bounds)).collect()
    }

    pub fn with(&self, values: Interval) -> Self {
        Atom { values, ..self.clone() }
    }

    pub fn as_variable(&self) -> Option<Dimension> {
        if let [(only, _)] = self.sum.terms() { Some(*only) } else { None }
    }

    pub fn expr(&self) -> Expr {
        let term = |(dimension, coefficient): &(Dimension, Rational)| match i128::try_from(
            coefficient.numerator(),
        ) {
            Ok(factor) if self.sort == Sort::Integer && factor != 1 => {
                Expr::binary(BinaryOp::Multiply, Expr::Variable(*dimension), Expr::integer(factor))
            }
            _ => Expr::Variable(*dimension),
        };
        let op = if let Sort::Float(format) = self.sort {
            BinaryOp::Float(format, FloatOp::Subtract)
        } else {
            BinaryOp::Add
        };
        self.sum
            .terms()
            .iter()
            .map(term)
            .reduce(|left, right| Expr::binary(op, left, right))
            .expect("an atom has a term")
    }

    pub fn condition(&self) -> Condition {
        Condition::is_in(self.sort, &self.expr(), self.values)
    }

    fn constraints(&self) -> impl Iterator<Item = Constraint> {
        let sides = [(self.sum.clone(), self.values.high()), (-&self.sum, -self.values.low())];
        sides
            .into_iter()
            .filter_map(|(sum, bound)| Some(Constraint { sum, bound: real_value(self.sort, bound)? }))
    }
}

/// An integer expression as a sum of integer dimensions and one constant.
pub fn exact_linear(expr: &Expr, bounds: &Intervals) -> Option<LinearForm> {
    linearise(expr, Sort::Integer, bounds)
        .linear
        .filter(|linear| linear.low == linear.high && linear.sum.is_over_integers(&bounds.space))
}

/// A conjunction of atoms: at least one, in ascending order of their distinct sums.
#[derive(Clone, Debug, PartialEq)]
pub struct Hole(Vec<Atom>);

impl From<Atom> for Hole {
    fn from(atom: Atom) -> Self {
        Hole(vec![atom])
    }
}

impl Hole {
    /// `None` if the atoms contradict each other or say nothing.
    pub fn new(atoms: impl IntoIterator<Item = Atom>) -> Option<Self> {
        let mut atoms: Vec<_> = atoms.into_iter().collect();
        atoms.sort_by(|a, b| a.sum.cmp(&b.sum));
        atoms.dedup_by(|later, first| {
            (later.sum == first.sum).then(|| first.values = first.values.meet(later.values)).is_some()
        });
        (!atoms.is_empty() && atoms.iter().all(|atom| !atom.values.is_empty())).then_some(Hole(atoms))
    }

    pub fn atoms(&self) -> &[Atom] {
        &self.0
    }

    pub fn mentions(&self, dimension: Dimension) -> bool {
        self.0.iter().any(|atom| atom.sum.coefficient(dimension).is_some())
    }

    pub fn intersection(&self, other: &Hole) -> Option<Hole> {
        Hole::new(self.0.iter().chain(&other.0).cloned())
    }

    /// Judging by the atoms alone.
    pub fn covers(&self, other: &Hole) -> bool {
        self.0.iter().all(|ours| {
            other.0.iter().any(|theirs| theirs.sum == ours.sum && theirs.values.is_within(ours.values))
        })
    }

    /// Convex parts of the union with an overlapping hole: their intersection, extended along one sum.
    pub fn extensions(&self, other: &Hole) -> Vec<Hole> {
        let along = |(ours, theirs): (&Atom, &Atom)| {
            let others = self.0.iter().chain(&other.0).filter(|atom| atom.sum != ours.sum).cloned();
            Hole::new(others.chain([ours.with(ours.values.exact_join(theirs.values)?)]))
        };
        let pairs = self
            .0
            .iter()
            .filter_map(|ours| Some((ours, other.0.iter().find(|theirs| theirs.sum == ours.sum)?)));
        pairs.filter_map(along).collect()
    }

    /// The hole with the integer `dimension` replaced by `value`.
    pub fn substituted(&self, dimension: Dimension, value: &LinearForm) -> Option<Hole> {
        let substituted = |atom: &Atom| {
            let Some(coefficient) = atom.sum.coefficient(dimension) else { return Some(atom.clone()) };
            let change = value.plus(&LinearForm::variable(dimension).negated()).scaled(coefficient);
            Atom::linear(&LinearForm { sum: &atom.sum + &change.sum, ..change }, atom.values)
        };
        Hole::new(self.0.iter().map(substituted).collect::<Option<Vec<_>>>()?)
    }

    pub fn has_shape(&self, shape: HoleShape) -> bool {
        self.0.iter().all(|atom| shape.allows(&atom.sum))
    }

    /// A part of the hole that has the shape, placed inside `bounds`.
    pub fn inner_part(self, shape: HoleShape, bounds: &Intervals) -> Option<Hole> {
        let (integers, floats): (Vec<_>, Vec<_>) =
            self.0.into_iter().partition(|atom| atom.sort == Sort::Integer);
        let mut dimensions: Vec<_> = integers.iter().flat_map(|atom| atom.sum.dimensions()).collect();
        dimensions.sort_unstable();
        dimensions.dedup();
        Limit::Holes.note_if(dimensions.len() > MOST_APPROXIMATED_DIMENSIONS);
        if dimensions.len() > MOST_APPROXIMATED_DIMENSIONS
            || floats.iter().any(|atom| !shape.allows(&atom.sum))
        {
            return None;
        }
        let polyhedron: Vec<_> = integers.iter().flat_map(Atom::constraints).collect();
        let sides: Vec<_> = dimensions
            .iter()
            .map(|&dimension| Atom::variable(&bounds.space, dimension, bounds.get(dimension)))
            .collect();
        let (region, template) = (
            sides.iter().flat_map(Atom::constraints).collect::<Vec<_>>(),
            linear::template(&dimensions, shape == HoleShape::Octagons),
        );
        let inner = bounds.space.metered(|| linear::inner_approximation(&polyhedron, &template, &region))?;
        let atom = |Constraint { sum, bound }| {
            Atom::linear(&LinearForm { sum, low: -&bound, high: -bound }, Interval::at_most(0))
        };
        Hole::new(inner.into_iter().map(atom).collect::<Option<Vec<_>>>()?.into_iter().chain(floats))
    }

    pub fn formula(&self, space: &Space) -> Formula {
        Formula::all(self.0.iter().flat_map(|atom| match atom.as_variable() {
            Some(dimension) => vec![Formula::In(dimension, atom.values.meet(space.range(dimension)))],
            None => Formula::of_constraints(&atom.constraints().collect::<Vec<_>>()),
        }))
    }
}
