//! `signs`: which of negative, zero, positive and NaN each dimension can be.

use super::Domain;
use super::environment::{Environment, Values, lattice_of_environment};
use crate::numeric::{Comparison, Dimension, Expr, Formula, Interval, IntervalBox, Space, Thresholds};

pub type Signs = Environment<SignSet>;

/// One bit for each of [`classes`].
#[derive(Clone, Copy, PartialEq)]
pub struct SignSet(u8);

fn classes() -> [Interval; 4] {
    [Interval::at_most(-1), Interval::ZERO, Interval::at_least(1), Interval::NAN]
}

impl SignSet {
    fn of(values: Interval) -> Self {
        SignSet((0..).zip(classes()).map(|(bit, class)| u8::from(values.overlaps(class)) << bit).sum())
    }

    /// As few intervals as make up the set within `range`.
    fn pieces(self, range: Interval) -> Vec<Interval> {
        Interval::union(
            (0..)
                .zip(classes())
                .filter(|(bit, _)| self.0 >> bit & 1 == 1)
                .map(|(_, class)| class.meet(range)),
        )
    }
}

impl Values for SignSet {
    const NONE: Self = SignSet(0);

    fn all(space: &Space, dimension: Dimension) -> Self {
        SignSet::of(space.range(dimension))
    }

    fn join(self, other: Self) -> Self {
        SignSet(self.0 | other.0)
    }

    fn meet(self, other: Self) -> Self {
        SignSet(self.0 & other.0)
    }
}

impl Signs {
    fn cells(&self, dimensions: &[Dimension]) -> Vec<IntervalBox> {
        IntervalBox::product(dimensions, |dimension| self.get(dimension).pieces(self.space.range(dimension)))
    }

    fn values(&self, expr: &Expr) -> Vec<Interval> {
        let cells = if self.is_bottom() { Vec::new() } else { self.cells(&expr.variables()) };
        self.space
            .metered(|| cells.iter().flat_map(|cell| cell.cases(expr)).map(|(_, values)| values).collect())
    }
}

impl Domain for Signs {
    lattice_of_environment!();

    fn widen(&self, newer: &Self, _: &Thresholds) -> Self {
        self.join(newer)
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        let signs =
            self.values(expr).into_iter().map(|values| SignSet::of(values.meet(self.space.range(target))));
        self.set(target, signs.fold(SignSet::NONE, SignSet::join));
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        let variables = comparison.variables();
        let parts: Vec<_> = self.space.metered(|| {
            self.cells(&variables).iter().flat_map(|cell| cell.refine_comparison(comparison)).collect()
        });
        if parts.is_empty() {
            *self = self.bottom();
        }
        for dimension in variables {
            self.restrict(
                dimension,
                parts.iter().map(|part| SignSet::of(part.get(dimension))).fold(SignSet::NONE, SignSet::join),
            );
        }
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.values(expr).into_iter().collect()
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        self.values(expr).into_iter().map(|values| values.meet(range)).collect()
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.conjunction(most_terms, |dimension, signs| {
            Formula::any(
                signs
                    .pieces(self.space.range(dimension))
                    .into_iter()
                    .map(|piece| Formula::In(dimension, piece)),
            )
        })
    }
}
