//! Comparisons, and Boolean combinations of them.

use std::ops::{BitOr, Not};
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::arrays::Offset;
use super::expr::{Variables, note_variable};
use super::{Dimension, Expr, INFINITY, Interval, IntervalBox, Sort, UnaryOp};

/// The outcomes of comparing two values that make a comparison true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Relation(u8);

impl Relation {
    pub const NEVER: Relation = Relation(0);
    pub const EQUAL: Relation = Relation(1);
    pub const GREATER: Relation = Relation(2);
    pub const AT_LEAST: Relation = Relation(3);
    pub const LESS: Relation = Relation(4);
    pub const AT_MOST: Relation = Relation(5);
    /// Less or greater, so neither side is NaN.
    pub const DIFFERENT: Relation = Relation(6);
    pub const ORDERED: Relation = Relation(7);
    /// One side is NaN.
    pub const UNORDERED: Relation = Relation(8);

    /// From the bits equal = 1, greater = 2, less = 4 and unordered = 8.
    pub fn from_bits(bits: u8) -> Self {
        Relation(bits & 15)
    }

    pub fn allows(self, outcomes: Relation) -> bool {
        self.0 & outcomes.0 != 0
    }

    /// The same relation without its unordered outcome.
    pub fn ordered(self) -> Self {
        Relation(self.0 & Relation::ORDERED.0)
    }

    /// The relation with its two sides exchanged.
    pub fn mirrored(self) -> Self {
        Relation(self.0 & 9 | (self.0 & 2) << 1 | (self.0 & 4) >> 1)
    }

    /// The outcomes that comparing some value of `left` with some value of `right` can have.
    pub fn between(left: Interval, right: Interval) -> Self {
        let unordered = left.has_nan() && !right.is_empty() || right.has_nan() && !left.is_empty();
        let equal = left.numbers().overlaps(right);
        let (greater, less) =
            (left.overlaps(right.greater_than_some()), left.overlaps(right.less_than_some()));
        Relation(u8::from(equal) | u8::from(greater) << 1 | u8::from(less) << 2 | u8::from(unordered) << 3)
    }
}

impl BitOr for Relation {
    type Output = Relation;

    fn bitor(self, other: Relation) -> Relation {
        Relation(self.0 | other.0)
    }
}

impl Not for Relation {
    type Output = Relation;

    fn not(self) -> Relation {
        Relation(self.0 ^ 15)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    pub sort: Sort,
    pub left: Expr,
    pub relation: Relation,
    pub right: Expr,
}

impl Comparison {
    /// Whether it compares a variable with a constant.
    pub fn is_bound(&self) -> bool {
        self.left.as_variable().is_some() && self.right.as_constant().is_some()
    }

    /// `|a| < c` or `|a| > c` as two tests of `a`. They hold wherever it does.
    pub fn without_magnitude(&self) -> Option<Condition> {
        let Expr::Unary(UnaryOp::Abs, operand) = &self.left else { return None };
        let bound = Interval::point(self.right.as_constant()?.as_point().filter(|&bound| bound >= 0)?);
        let side = |relation, bound: Interval| {
            Condition::compare(self.sort, Expr::clone(operand), relation, bound.into())
        };
        let (upper, lower) = (side(self.relation, bound), side(self.relation.mirrored(), bound.negate()));
        match self.relation.ordered() {
            Relation::LESS | Relation::AT_MOST => Some(upper.and(lower)),
            Relation::GREATER | Relation::AT_LEAST => Some(upper.or(lower)),
            _ => None,
        }
    }

    /// If it has just one variable: that, and the ranges of numbers in which it can hold.
    pub fn solutions_alone(
        &self,
        range: impl Fn(Dimension) -> Interval,
    ) -> Option<(Dimension, Vec<Interval>)> {
        let [only] = self.variables()[..] else { return None };
        Some((
            only,
            Interval::union(
                IntervalBox::new(&[only], range)
                    .refine_comparison(self)
                    .iter()
                    .map(|part| part.get(only).numbers()),
            ),
        ))
    }

    pub fn variables(&self) -> Variables {
        let mut variables = self.left.variables();
        self.right.visit_leaves(&mut |leaf| note_variable(&mut variables, leaf));
        variables
    }

    pub fn substitute(&self, replace: &impl Fn(Dimension) -> Expr) -> Condition {
        Condition::compare(
            self.sort,
            self.left.substitute(replace),
            self.relation,
            self.right.substitute(replace),
        )
    }
}

/// In one state a condition may hold, fail, or do either, since a constant can stand for many values.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    True,
    False,
    /// May hold and may fail.
    Unknown,
    Compare(Rc<Comparison>),
    And(Rc<[Condition; 2]>),
    Or(Rc<[Condition; 2]>),
}

/// The difference of two sums in which all variables cancel, as they do for a size that is computed twice.
fn constant_gap(left: &Expr, right: &Expr) -> Option<i128> {
    let sum = |expr| Offset::of(expr, &|part| part.as_constant().unwrap_or(Interval::INTEGERS));
    sum(right)
        .filter(|right| right.as_constant().is_none())
        .and_then(|right| sum(left)?.plus(&right, -1))?
        .as_constant()
}

impl Condition {
    pub fn compare(sort: Sort, left: Expr, relation: Relation, right: Expr) -> Self {
        match (&left, &right) {
            _ if sort == Sort::Integer && relation.ordered() == Relation::ORDERED => Condition::True,
            (Expr::Constant(left), Expr::Constant(right)) => {
                let outcomes = Relation::between(**left, **right);
                Condition::from_outcomes(relation.allows(outcomes), (!relation).allows(outcomes))
            }
            (Expr::Constant(_), _) => Condition::compare(sort, right, relation.mirrored(), left),
            (Expr::Select(select), Expr::Constant(_))
                if select.1.iter().any(|arm| arm.as_constant().is_some()) =>
            {
                let [then, otherwise] =
                    select.1.clone().map(|arm| Condition::compare(sort, arm, relation, right.clone()));
                select.0.clone().choose(then, otherwise)
            }
            (Expr::Binary(..), _) | (_, Expr::Binary(..))
                if sort == Sort::Integer
                    && let Some(gap) = constant_gap(&left, &right) =>
            {
                Condition::compare(sort, Expr::integer(gap), relation, Expr::integer(0))
            }
            _ => Condition::Compare(Rc::new(Comparison { sort, left, relation, right })),
        }
    }

    pub fn integers(left: Expr, relation: Relation, right: Expr) -> Self {
        Condition::compare(Sort::Integer, left, relation, right)
    }

    /// That `value` is one of `values`.
    pub fn is_in(sort: Sort, value: &Expr, values: Interval) -> Self {
        let compare =
            |relation, bound| Condition::compare(sort, value.clone(), relation, Expr::integer(bound));
        let number = match values.numbers().as_point() {
            _ if !values.has_numbers() => Condition::False,
            Some(point) => compare(Relation::EQUAL, point),
            None => {
                let side = |relation, bound: i128| {
                    if bound.abs() == INFINITY {
                        compare(Relation::ORDERED, 0)
                    } else {
                        compare(relation, bound)
                    }
                };
                side(Relation::AT_LEAST, values.low()).and(side(Relation::AT_MOST, values.high()))
            }
        };
        if values.has_nan() { number.or(compare(Relation::UNORDERED, 0)) } else { number }
    }

    pub fn from_outcomes(may_hold: bool, may_fail: bool) -> Self {
        match (may_hold, may_fail) {
            (true, true) => Condition::Unknown,
            (true, false) => Condition::True,
            (false, _) => Condition::False,
        }
    }

    pub fn and(self, other: Condition) -> Self {
        match (self, other) {
            (Condition::False, _) | (_, Condition::False) => Condition::False,
            (Condition::True, rest) | (rest, Condition::True) => rest,
            (Condition::Unknown, Condition::Unknown) => Condition::Unknown,
            (left, right) => Condition::And(Rc::new([left, right])),
        }
    }

    pub fn or(self, other: Condition) -> Self {
        match (self, other) {
            (Condition::True, _) | (_, Condition::True) => Condition::True,
            (Condition::False, rest) | (rest, Condition::False) => rest,
            (Condition::Unknown, Condition::Unknown) => Condition::Unknown,
            (left, right) => Condition::Or(Rc::new([left, right])),
        }
    }

    /// `then` where `self` holds, and `otherwise` where it fails.
    pub fn choose(self, then: Condition, otherwise: Condition) -> Self {
        match (then, otherwise) {
            (Condition::True, otherwise) => self.or(otherwise),
            (then, Condition::True) => self.negated().or(then),
            (then, otherwise) => self.clone().and(then).or(self.negated().and(otherwise)),
        }
    }

    pub fn negated(&self) -> Self {
        match self {
            Condition::True => Condition::False,
            Condition::False => Condition::True,
            Condition::Unknown => Condition::Unknown,
            Condition::Compare(comparison) => {
                let relation = !comparison.relation;
                let relation = if comparison.sort == Sort::Integer { relation.ordered() } else { relation };
                Condition::Compare(Rc::new(Comparison { relation, ..Comparison::clone(comparison) }))
            }
            Condition::And(parts) => parts[0].negated().or(parts[1].negated()),
            Condition::Or(parts) => parts[0].negated().and(parts[1].negated()),
        }
    }

    /// Replaces each comparison.
    pub fn map(&self, replace: &mut impl FnMut(&Rc<Comparison>) -> Condition) -> Self {
        match self {
            Condition::True | Condition::False | Condition::Unknown => self.clone(),
            Condition::Compare(comparison) => replace(comparison),
            Condition::And(parts) => parts[0].map(replace).and(parts[1].map(replace)),
            Condition::Or(parts) => parts[0].map(replace).or(parts[1].map(replace)),
        }
    }

    /// The condition that holds wherever `self` may. It is for assuming, not for negating.
    pub fn optimistic(&self) -> Self {
        match self {
            Condition::Unknown => Condition::True,
            Condition::And(parts) => parts[0].optimistic().and(parts[1].optimistic()),
            Condition::Or(parts) => parts[0].optimistic().or(parts[1].optimistic()),
            _ => self.clone(),
        }
    }

    pub fn substitute(&self, replace: &impl Fn(Dimension) -> Expr) -> Self {
        self.map(&mut |comparison| comparison.substitute(replace))
    }

    pub fn visit_comparisons(&self, visit: &mut impl FnMut(&Comparison)) {
        match self {
            Condition::True | Condition::False | Condition::Unknown => {}
            Condition::Compare(comparison) => visit(comparison),
            Condition::And(parts) | Condition::Or(parts) => {
                parts.iter().for_each(|part| part.visit_comparisons(visit))
            }
        }
    }

    pub fn visit_leaves(&self, visit: &mut impl FnMut(&Expr)) {
        match self {
            Condition::True | Condition::False => {}
            Condition::Unknown => visit(&Interval::BOOLEAN.into()),
            Condition::Compare(comparison) => {
                comparison.left.visit_leaves(visit);
                comparison.right.visit_leaves(visit);
            }
            Condition::And(parts) | Condition::Or(parts) => {
                parts.iter().for_each(|part| part.visit_leaves(visit))
            }
        }
    }

    /// The distinct variables, in order.
    pub fn variables(&self) -> Variables {
        let mut variables = Variables::new();
        self.visit_leaves(&mut |leaf| note_variable(&mut variables, leaf));
        variables
    }

    pub fn size(&self) -> usize {
        1 + match self {
            Condition::True | Condition::False | Condition::Unknown => 0,
            Condition::Compare(comparison) => comparison.left.size() + comparison.right.size(),
            Condition::And(parts) | Condition::Or(parts) => parts[0].size() + parts[1].size(),
        }
    }
}
