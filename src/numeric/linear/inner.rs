//! A polyhedron of a given shape inside another: section 3 of Ghorbal et al., "Donut Domains".
//!
//! By Farkas' lemma, `T x <= c` lies in `A x <= b` if `L T = A` and `L c <= b` for some `L >= 0`.
//! One linear program for each row of `A` finds the `L` of least weight. Another finds a `c` around as
//! large a ball as fits, and each bound is then pushed out until a facet of the polyhedron stops it.

use super::simplex::{self, NoOptimum, Row, dot};
use super::{Constraint, Rational, Sum, is_positive};
use crate::numeric::Dimension;

/// In an unbounded polyhedron, a ball of this radius is large enough.
const LARGEST_RADIUS: u32 = 1 << 20;

/// Constraints on some of the sums of `template` that imply all of `polyhedron`, and hold at some
/// point of `region`. `None` if there are none.
pub fn inner_approximation(
    polyhedron: &[Constraint],
    template: &[Sum],
    region: &[Constraint],
) -> Option<Vec<Constraint>> {
    let sums = polyhedron.iter().chain(region).map(|constraint| &constraint.sum).chain(template);
    let dimensions: Vec<Dimension> =
        sums.flat_map(Sum::dimensions).collect::<std::collections::BTreeSet<_>>().into_iter().collect();
    let dense = |sum: &Sum| -> Row {
        dimensions.iter().map(|&at| sum.coefficient(at).cloned().unwrap_or_default()).collect()
    };
    let shape: Vec<Row> = template.iter().map(dense).collect();
    let norms: Row = shape
        .iter()
        .map(|row| Rational::try_from(dot(row, row).to_f32().value().sqrt()).unwrap_or(Rational::ONE))
        .collect();

    let multipliers_of = |constraint: &Constraint| {
        let equations = dense(&constraint.sum)
            .into_iter()
            .enumerate()
            .map(|(at, value)| (shape.iter().map(|row| row[at].clone()).collect(), value));
        simplex::minimise_on_equations(&norms, &equations.collect::<Vec<_>>()).ok()
    };
    let multipliers: Vec<Row> = polyhedron.iter().map(multipliers_of).collect::<Option<_>>()?;

    // With `c = T p + r` for a centre `p` and a radius `r`, the condition `L c <= b` is linear in both.
    let with_radius = |row: Row, factor: Rational| [row, vec![factor]].concat();
    let origin = || vec![Rational::ZERO; dimensions.len()];
    let facets = polyhedron
        .iter()
        .zip(&multipliers)
        .map(|(facet, row)| (with_radius(dense(&facet.sum), dot(row, &norms)), facet.bound.clone()));
    let placement =
        region.iter().map(|side| (with_radius(dense(&side.sum), Rational::ZERO), side.bound.clone()));
    let radius = [
        (with_radius(origin(), Rational::NEG_ONE), Rational::ZERO),
        (with_radius(origin(), Rational::ONE), LARGEST_RADIUS.into()),
    ];
    let ball = simplex::maximise(
        &with_radius(origin(), Rational::ONE),
        &facets.chain(placement).chain(radius).collect::<Vec<_>>(),
    )
    .ok()?;
    let mut bounds: Row = shape
        .iter()
        .zip(&norms)
        .map(|(row, norm)| dot(row, &ball) + norm * &ball[dimensions.len()])
        .collect();

    let mut inner = Vec::new();
    for (index, sum) in template.iter().enumerate() {
        let uses = polyhedron.iter().zip(&multipliers).filter(|(_, row)| is_positive(&row[index]));
        if let Some(room) = uses.map(|(facet, row)| (&facet.bound - dot(row, &bounds)) / &row[index]).min() {
            bounds[index] += room;
            inner.push(Constraint::new(sum.clone(), bounds[index].clone()));
        }
    }

    let inequalities: Vec<_> =
        inner.iter().map(|constraint| (dense(&constraint.sum), constraint.bound.clone())).collect();
    let is_implied = |facet: &Constraint| match simplex::maximise(&dense(&facet.sum), &inequalities) {
        Ok(point) => dot(&point, &dense(&facet.sum)) <= facet.bound,
        Err(NoOptimum::Infeasible | NoOptimum::Unbounded) => false,
    };
    polyhedron.iter().all(is_implied).then_some(inner)
}

/// The sums that bound a box over `dimensions`, or with `has_diagonals` an octagon.
pub fn template(dimensions: &[Dimension], has_diagonals: bool) -> Vec<Sum> {
    let units: Vec<_> = dimensions.iter().flat_map(|&at| [Sum::variable(at), -&Sum::variable(at)]).collect();
    let pairs = (0..units.len()).flat_map(|first| (0..first & !1).map(move |second| (first, second)));
    pairs
        .filter(|_| has_diagonals)
        .map(|(first, second)| &units[first] + &units[second])
        .chain(units.iter().cloned())
        .collect()
}
