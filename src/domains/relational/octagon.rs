//! Octagons (Miné): bounds on `±x ± y`, as a closed matrix of doubles that are rounded upward.
//!
//! A dimension has two *literals*, itself and its negation. The matrix bounds each sum of two literals.

use super::Shape;
use crate::domains::Domain;
use crate::domains::intervals::Intervals;
use crate::numeric::linear::{Constraint, LinearForm, Rational, Sum, is_positive};
use crate::numeric::{Dimension, INFINITY, Sort, add_up};

#[derive(Clone)]
pub struct Octagon {
    dimensions: Vec<Dimension>,
    is_integer: Vec<bool>,
    /// Symmetric. The diagonal has twice the bound on a literal.
    sums: Vec<f64>,
}

fn half_up(value: f64) -> f64 {
    let half = value / 2.0;
    if half * 2.0 < value { half.next_up() } else { half }
}

fn to_double_up(number: &Rational) -> f64 {
    if let Some(small) = i32::try_from(number.numerator()).ok().filter(|_| number.is_int()) {
        return small.into();
    }
    let nearest = number.to_f64().value().max(f64::MIN);
    if to_rational(nearest).is_some_and(|rounded| rounded < *number) { nearest.next_up() } else { nearest }
}

fn to_rational(value: f64) -> Option<Rational> {
    if value.abs() < 1e15 && value.fract() == 0.0 {
        Some((value as i64).into())
    } else {
        Rational::try_from(value).ok()
    }
}

fn bound_up(sort: Sort, ordinal: i128) -> f64 {
    match sort {
        Sort::Float(format) => format.value(ordinal),
        Sort::Integer if ordinal == INFINITY => f64::INFINITY,
        Sort::Integer if ordinal as f64 as i128 >= ordinal && ordinal.abs() < 1 << 126 => ordinal as f64,
        Sort::Integer => (ordinal as f64).next_up(),
    }
}

impl Octagon {
    fn literals(&self) -> usize {
        2 * self.dimensions.len()
    }

    fn get(&self, a: usize, b: usize) -> f64 {
        self.sums[a * self.literals() + b]
    }

    fn tighten(&mut self, a: usize, b: usize, bound: f64) {
        let count = self.literals();
        if bound < self.sums[a * count + b] {
            (self.sums[a * count + b], self.sums[b * count + a]) = (bound, bound);
        }
    }

    fn sum_of(&self, literals: &[usize]) -> Sum {
        literals
            .iter()
            .map(|literal| {
                (
                    self.dimensions[literal / 2],
                    if literal % 2 == 0 { Rational::ONE } else { Rational::NEG_ONE },
                )
            })
            .collect()
    }

    /// The sum as literals with positive weights.
    fn weighted(&self, sum: &Sum) -> Option<Vec<(usize, Rational)>> {
        let literal = |(dimension, coefficient): &(Dimension, Rational)| {
            let position = 2 * self.dimensions.binary_search(dimension).ok()?;
            Some(if is_positive(coefficient) {
                (position, coefficient.clone())
            } else {
                (position + 1, -coefficient)
            })
        };
        sum.terms().iter().map(literal).collect()
    }

    /// Shortest paths, then bounds on single literals combined. Returns whether any point is left.
    fn close(&mut self) -> bool {
        let count = self.literals();
        for via in 0..count {
            for a in 0..count {
                let first = self.get(a, via);
                for b in (0..count).filter(|_| first < f64::INFINITY) {
                    let second = self.sums[(via ^ 1) * count + b];
                    if first + second <= self.sums[a * count + b] {
                        self.sums[a * count + b] = add_up(first, second).min(self.sums[a * count + b]);
                    }
                }
            }
        }
        for literal in (0..count).filter(|literal| self.is_integer[literal / 2]) {
            self.sums[literal * (count + 1)] =
                (half_up(self.get(literal, literal)).floor() * 2.0).min(self.get(literal, literal));
        }
        for (a, b) in (0..count).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let bound = self.by_bounds(a, b).min(self.get(a, b)).min(self.get(b, a));
            (self.sums[a * count + b], self.sums[b * count + a]) = (bound, bound);
        }
        (0..count).all(|literal| self.get(literal, literal ^ 1) >= 0.0)
    }

    fn by_bounds(&self, a: usize, b: usize) -> f64 {
        half_up(add_up(self.get(a, a), self.get(b, b)))
    }

    /// What another constraint implies about each literal and each pair of literals in it.
    fn add_consequences(&mut self, constraint: &Constraint) {
        let (Some(terms), before) = (self.weighted(&constraint.sum), self.clone()) else { return };
        for (index, (a, a_weight)) in terms.iter().enumerate() {
            for (b, b_weight) in &terms[..=index] {
                let (weight, pair) = (a_weight.min(b_weight), if a == b { &[*a][..] } else { &[*a, *b] });
                let Some(rest) = before.maximum(&(&self.sum_of(pair).scaled(weight) + &-&constraint.sum))
                else {
                    continue;
                };
                let bound = to_double_up(&((&constraint.bound + rest) / weight));
                self.tighten(*a, *b, if a == b { add_up(bound, bound) } else { bound });
            }
        }
    }
}

impl Shape for Octagon {
    const MOST_DIMENSIONS: usize = 10;

    fn new(dimensions: &[Dimension], bounds: &Intervals, constraints: &[&Constraint]) -> Option<Self> {
        let (space, count) = (bounds.space(), 2 * dimensions.len());
        space.budget.charge(count * count * count / 32 + constraints.len());
        let is_integer =
            dimensions.iter().map(|&dimension| space.type_of(dimension).sort() == Sort::Integer).collect();
        let mut octagon =
            Octagon { dimensions: dimensions.to_vec(), is_integer, sums: vec![f64::INFINITY; count * count] };
        for literal in 0..count {
            let (dimension, values) = (dimensions[literal / 2], bounds.get(dimensions[literal / 2]));
            let bound = bound_up(
                space.type_of(dimension).sort(),
                if literal % 2 == 0 { values.high() } else { -values.low() },
            );
            octagon.tighten(literal, literal, add_up(bound, bound));
            octagon.tighten(literal, literal ^ 1, 0.0);
        }
        let (octagonal, others): (Vec<&Constraint>, Vec<_>) =
            constraints.iter().partition(|constraint| constraint.sum.is_octagonal());
        for constraint in octagonal {
            let bound = to_double_up(&constraint.bound);
            match octagon.weighted(&constraint.sum).as_deref() {
                Some([(only, _)]) => octagon.tighten(*only, *only, add_up(bound, bound)),
                Some([(a, _), (b, _)]) => octagon.tighten(*a, *b, bound),
                _ => {}
            }
        }
        for constraint in others {
            octagon.close().then(|| octagon.add_consequences(constraint))?;
        }
        octagon.close().then_some(octagon)
    }

    /// Exact for octagonal sums. Others are split greedily into the pairs that gain most.
    fn maximum(&self, sum: &Sum) -> Option<Rational> {
        let (mut terms, mut total) = (self.weighted(sum)?, Rational::ZERO);
        while terms.len() > 1 {
            let gain = |&(first, second): &(usize, usize)| {
                let (a, b) = (terms[first].0, terms[second].0);
                if self.get(a, b) < f64::INFINITY { self.by_bounds(a, b) - self.get(a, b) } else { 0.0 }
            };
            let pairs = (0..terms.len()).flat_map(|first| (0..first).map(move |second| (first, second)));
            let (first, second) = pairs.max_by(|a, b| gain(a).total_cmp(&gain(b)))?;
            let weight = terms[first].1.clone().min(terms[second].1.clone());
            total += to_rational(self.get(terms[first].0, terms[second].0))? * &weight;
            [first, second].into_iter().for_each(|at| terms[at].1 -= &weight);
            terms.retain(|term| !term.1.is_zero());
        }
        terms.iter().try_fold(total, |total, (last, weight)| {
            Some(total + to_rational(half_up(self.get(*last, *last)))? * weight)
        })
    }

    fn constraints(&self, forgotten: &[Dimension]) -> Vec<Constraint> {
        let kept =
            || (0..self.literals()).filter(|literal| !forgotten.contains(&self.dimensions[literal / 2]));
        let singles = kept().filter_map(|a| {
            Some(Constraint { bound: to_rational(half_up(self.get(a, a)))?, sum: self.sum_of(&[a]) })
        });
        let pairs = kept().flat_map(|a| kept().take_while(move |b| b / 2 < a / 2).map(move |b| (a, b)));
        let pairs = pairs.filter(|&(a, b)| self.get(a, b) < self.by_bounds(a, b));
        singles
            .chain(pairs.filter_map(|(a, b)| {
                Some(Constraint { bound: to_rational(self.get(a, b))?, sum: self.sum_of(&[b, a]) })
            }))
            .collect()
    }

    fn assigned(&self, target: Dimension, value: &LinearForm) -> Vec<Constraint> {
        let mut constraints = self.constraints(&[target]);
        let others = (0..self.literals()).filter(|literal| self.dimensions[literal / 2] != target);
        let others: Vec<_> = others.map(|literal| self.sum_of(&[literal])).collect();
        for (new, value) in
            [(Sum::variable(target), value.clone()), (-&Sum::variable(target), value.negated())]
        {
            let bounded = |other: &Sum| {
                Some(Constraint {
                    bound: self.maximum(&(&value.sum + other))? + &value.high,
                    sum: &new + other,
                })
            };
            constraints.extend(others.iter().filter_map(bounded));
        }
        constraints
    }

    fn joined(&self, other: &Self) -> Vec<Constraint> {
        Octagon { sums: self.sums.iter().zip(&other.sums).map(|(a, b)| a.max(*b)).collect(), ..self.clone() }
            .constraints(&[])
    }
}
