//! Looks for a point of a box at which some linear constraints and congruences hold and others fail.
//!
//! This is branch and bound. Congruences and the linear relaxation can only refute a box; a point
//! counts once it has been checked exactly.

use crate::numeric::linear::{self, NoOptimum, Rational, Sum, real_value, values_at_most};
use crate::numeric::{Dimension, Formula, Interval, Space, Type};

const MOST_BRANCHES: u32 = 60;
const MOST_TRIED_RESIDUES: i128 = 4096;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    AtMost(Sum, Rational),
    Congruent { dimension: Dimension, modulus: i128, residue: i128 },
}

/// An atom, and whether it holds.
type Literal<'a> = (&'a Atom, bool);

impl Atom {
    /// For a formula that is neither a bound nor a combination of others.
    pub fn conjuncts_of(formula: &Formula) -> Vec<Atom> {
        match formula {
            Formula::Linear { sum, bound, is_equation } => {
                let opposite = is_equation.then(|| Atom::AtMost(-sum, -bound));
                [Atom::AtMost(sum.clone(), bound.clone())].into_iter().chain(opposite).collect()
            }
            &Formula::Congruent { dimension, modulus, residue } => {
                vec![Atom::Congruent { dimension, modulus, residue }]
            }
            _ => Vec::new(),
        }
    }

    /// In ascending order.
    pub fn dimensions(&self) -> Vec<Dimension> {
        match self {
            Atom::AtMost(sum, _) => sum.dimensions().collect(),
            Atom::Congruent { dimension, .. } => vec![*dimension],
        }
    }
}

pub fn finite(ty: Type) -> Interval {
    if let Type::Float(format) = ty { format.finite() } else { ty.range() }
}

struct Problem<'a> {
    space: &'a Space,
    literals: &'a [Literal<'a>],
    /// Those of the literals, in ascending order. A box has a side for each.
    dimensions: Vec<Dimension>,
    branches_left: u32,
}

/// `None` if that could not be decided. The floats of the literals have to be finite within `bounds`.
pub fn is_satisfiable(space: &Space, bounds: &[(Dimension, Interval)], literals: &[Literal]) -> Option<bool> {
    let mut dimensions = Vec::from_iter(literals.iter().flat_map(|literal| literal.0.dimensions()));
    dimensions.sort_unstable();
    dimensions.dedup();
    let side =
        |at: &Dimension| bounds.iter().find(|side| side.0 == *at).map_or(space.range(*at), |side| side.1);
    let sides = dimensions.iter().map(side).collect();
    Problem { space, literals, dimensions, branches_left: MOST_BRANCHES }.search(sides)
}

impl Problem<'_> {
    fn search(&mut self, mut sides: Vec<Interval>) -> Option<bool> {
        self.branches_left = self.branches_left.checked_sub(1)?;
        self.space.budget.spend(1).ok()?;
        for (side, &dimension) in sides.iter_mut().zip(&self.dimensions) {
            *side = self.without_wrong_residues(dimension, *side);
        }
        if sides.iter().any(|side| !side.has_numbers()) {
            return Some(false);
        }
        let Some(relaxed) = self.space.metered(|| self.relaxed_point(&sides)) else { return Some(false) };
        let nearest = |at: usize| {
            let ordinal = values_at_most(self.sort(at), &relaxed[at]).high();
            self.without_wrong_residues(self.dimensions[at], sides[at].meet(Interval::at_least(ordinal)))
                .join(Interval::point(sides[at].high()))
                .low()
        };
        let point = Vec::from_iter((0..sides.len()).map(nearest));
        let Some(broken) =
            self.literals.iter().find(|(atom, truth)| self.holds(atom, &point) != Some(*truth))
        else {
            return Some(true);
        };
        let is_open = |&at: &usize| {
            sides[at].as_point().is_none() && broken.0.dimensions().contains(&self.dimensions[at])
        };
        let is_rounded = |&at: &usize| real_value(self.sort(at), point[at]).as_ref() != Some(&relaxed[at]);
        let Some(axis) = (0..sides.len()).filter(is_open).max_by_key(is_rounded) else { return Some(false) };
        let chosen = Interval::point(point[axis]);
        let mut is_refuted = true;
        for part in [chosen, chosen.greater_than_some(), chosen.less_than_some()] {
            let mut smaller = sides.clone();
            smaller[axis] = sides[axis].meet(part);
            match self.search(smaller) {
                Some(true) => return Some(true),
                answer => is_refuted &= answer.is_some(),
            }
        }
        is_refuted.then_some(false)
    }

    fn sort(&self, position: usize) -> crate::numeric::Sort {
        self.space.type_of(self.dimensions[position]).sort()
    }

    fn holds(&self, atom: &Atom, point: &[i128]) -> Option<bool> {
        let position = |dimension| self.dimensions.binary_search(&dimension).expect("a listed dimension");
        Some(match atom {
            Atom::AtMost(sum, bound) => {
                sum.maximum_in(|at| (self.sort(position(at)), Interval::point(point[position(at)])))?
                    <= *bound
            }
            Atom::Congruent { dimension, modulus, residue } => {
                point[position(*dimension)].rem_euclid(*modulus) == *residue
            }
        })
    }

    /// Raises the lower end to the first value that fits the congruences, if that is near.
    fn without_wrong_residues(&self, dimension: Dimension, side: Interval) -> Interval {
        let classes = Vec::from_iter(self.literals.iter().filter_map(|&(atom, truth)| match *atom {
            Atom::Congruent { dimension: own, modulus, residue } if own == dimension => {
                Some((modulus, residue, truth))
            }
            _ => None,
        }));
        if classes.is_empty() || !side.has_numbers() || !side.is_bounded() {
            return side;
        }
        let (step, residue, _) =
            classes.iter().copied().filter(|class| class.2).max().unwrap_or((1, 0, true));
        let first = side.low().saturating_add((residue - side.low().rem_euclid(step)).rem_euclid(step));
        for count in 0..MOST_TRIED_RESIDUES {
            let distance = count.saturating_mul(step);
            let candidate = first.saturating_add(distance);
            if candidate > side.high() || count > 0 && classes.iter().all(|class| distance % class.0 == 0) {
                return Interval::EMPTY;
            }
            if classes
                .iter()
                .all(|&(modulus, residue, truth)| (candidate.rem_euclid(modulus) == residue) == truth)
            {
                return Interval::new(candidate, side.high());
            }
        }
        side
    }

    /// A real point of the box that meets the linear literals. One more unknown, at most 1, is how far
    /// the strict ones are from failing.
    fn relaxed_point(&self, sides: &[Interval]) -> Option<Vec<Rational>> {
        let row = |sum: &Sum, margin: bool| {
            let factors = self.dimensions.iter().map(|&at| sum.coefficient(at).cloned().unwrap_or_default());
            Vec::from_iter(factors.chain([u8::from(margin).into()]))
        };
        let objective = row(&Sum::default(), true);
        let mut rows = vec![(objective.clone(), Rational::ONE)];
        for (position, side) in sides.iter().enumerate() {
            let (variable, sort) = (Sum::variable(self.dimensions[position]), self.sort(position));
            rows.extend(real_value(sort, side.high()).map(|high| (row(&variable, false), high)));
            rows.extend(real_value(sort, side.low()).map(|low| (row(&-&variable, false), -low)));
        }
        for &(atom, truth) in self.literals {
            let Atom::AtMost(sum, bound) = atom else { continue };
            let is_integer =
                sum.is_over_integers(self.space) && sum.terms().iter().all(|term| term.1.is_int());
            rows.push(match (truth, is_integer) {
                (true, _) => (row(sum, false), bound.clone()),
                (false, true) => (row(&-sum, false), -Rational::from(bound.floor()) - Rational::ONE),
                (false, false) => (row(&-sum, true), -bound),
            });
        }
        match linear::maximise(&objective, &rows) {
            Ok(mut point) => linear::is_positive(&point.pop()?).then_some(point),
            Err(NoOptimum::Infeasible) => None,
            Err(NoOptimum::Unbounded) => unreachable!("the margin is at most 1"),
        }
    }
}
