//! `congruences`: each integer dimension as `residue + k * modulus` (Granger). Floats are not followed.

use dashu_base::ExtendedGcd;

use super::Domain;
use super::environment::{Environment, Values, lattice_of_environment};
use crate::numeric::gcd;
use crate::numeric::{
    BinaryOp, Comparison, Dimension, Expr, Formula, INFINITY, IntType, Interval, IntervalBox, Relation, Sort,
    Space, Thresholds, UnaryOp,
};

pub type Congruences = Environment<Class>;

/// A modulus of zero is a constant. Otherwise the residue is below it, and not negative.
#[derive(Clone, Copy, PartialEq)]
pub struct Class {
    modulus: i128,
    residue: i128,
}

/// Beyond this, sums and differences could overflow.
const LARGEST: i128 = 1 << 124;

impl Class {
    const ANY: Class = Class { modulus: 1, residue: 0 };

    fn new(modulus: i128, residue: i128) -> Self {
        match modulus.unsigned_abs().max(residue.unsigned_abs()) > LARGEST as u128 {
            true => Class::ANY,
            false => Class {
                modulus: modulus.abs(),
                residue: residue.checked_rem_euclid(modulus).unwrap_or(residue),
            },
        }
    }

    fn around(values: Interval) -> Self {
        if values.is_empty() {
            Class::NONE
        } else {
            values.as_point().map_or(Class::ANY, |point| Class::new(0, point))
        }
    }

    fn as_constant(self) -> Option<i128> {
        (self.modulus == 0).then_some(self.residue)
    }

    /// What is left of it when only remainders by `modulus` count.
    fn modulo(self, modulus: i128) -> Self {
        Class::new(gcd(self.modulus, modulus), self.residue)
    }

    fn plus(self, other: Class) -> Self {
        Class::new(gcd(self.modulus, other.modulus), self.residue + other.residue)
    }

    fn negated(self) -> Self {
        Class::new(self.modulus, -self.residue)
    }

    fn times(self, other: Class) -> Self {
        let product =
            |a: i128, b: i128| a.checked_mul(b).filter(|product| product.unsigned_abs() <= LARGEST as u128);
        let result = || {
            let mixed = gcd(product(self.modulus, other.residue)?, product(self.residue, other.modulus)?);
            Some(Class::new(
                gcd(product(self.modulus, other.modulus)?, mixed),
                product(self.residue, other.residue)?,
            ))
        };
        result().unwrap_or(Class::ANY)
    }

    /// The hull of the members in `range`.
    fn within(self, range: Interval) -> Interval {
        let first_from = |bound: i128, residue: i128| match bound.abs() > LARGEST {
            true => bound,
            false => bound + (residue - bound).rem_euclid(self.modulus),
        };
        match self.modulus {
            ..0 => Interval::EMPTY,
            0 => Interval::point(self.residue).meet(range),
            _ if self.modulus == 1 || !range.has_numbers() => range,
            _ => Interval::new(
                first_from(range.low(), self.residue),
                -first_from(-range.high(), -self.residue),
            ),
        }
    }
}

impl Values for Class {
    const NONE: Self = Class { modulus: -1, residue: 0 };

    fn all(_: &Space, _: Dimension) -> Self {
        Class::ANY
    }

    fn join(self, other: Self) -> Self {
        match () {
            _ if self == Class::NONE => other,
            _ if other == Class::NONE => self,
            _ => {
                Class::new(gcd(gcd(self.modulus, other.modulus), self.residue - other.residue), self.residue)
            }
        }
    }

    /// The Chinese remainder theorem, or the first operand where the numbers grow too large.
    fn meet(self, other: Self) -> Self {
        let (common, distance) = (gcd(self.modulus, other.modulus), other.residue - self.residue);
        match () {
            _ if self == Class::NONE
                || other == Class::NONE
                || distance.checked_rem(common).unwrap_or(distance) != 0 =>
            {
                Class::NONE
            }
            _ if self.join(other) == self => other,
            _ if self.join(other) == other || self.modulus.max(other.modulus) > 1 << 60 => self,
            _ => {
                let (_, inverse, _) = (self.modulus as u64).gcd_ext(other.modulus as u64);
                let steps = (distance / common * i128::from(inverse)).rem_euclid(other.modulus / common);
                Class::new(self.modulus / common * other.modulus, self.residue + steps * self.modulus)
            }
        }
    }
}

impl Congruences {
    fn cell(&self, dimensions: &[Dimension]) -> IntervalBox {
        IntervalBox::new(dimensions, |dimension| self.get(dimension).within(self.space.range(dimension)))
    }

    fn range(&self, expr: &Expr) -> Interval {
        self.space.metered(|| self.cell(&expr.variables()).evaluate(expr))
    }

    /// Of an integer expression.
    fn class(&self, expr: &Expr) -> Class {
        let class = match expr {
            Expr::Variable(dimension) => self.get(*dimension),
            Expr::Unary(UnaryOp::Negate, operand) => self.class(operand).negated(),
            Expr::Unary(UnaryOp::Abs, operand) => self.class(operand).join(self.class(operand).negated()),
            Expr::Unary(UnaryOp::Within(_), operand) => self.class(operand),
            Expr::Unary(UnaryOp::Wrap(ty) | UnaryOp::Saturate(ty), operand)
                if ty.holds(self.range(operand)) =>
            {
                self.class(operand)
            }
            Expr::Unary(UnaryOp::Wrap(ty), operand) => self.class(operand).modulo(modulus_of(*ty)),
            Expr::Binary(op, operands) => binary(*op, self.class(&operands[0]), self.class(&operands[1])),
            Expr::Select(select) => {
                let arms = [(select.0.clone(), &select.1[0]), (select.0.negated(), &select.1[1])];
                let arms = arms.into_iter().map(|(condition, arm)| (self.assuming(&condition), arm));
                arms.filter(|(state, _)| !state.is_bottom())
                    .map(|(state, arm)| state.class(arm))
                    .fold(Class::NONE, Class::join)
            }
            _ => Class::ANY,
        };
        class.meet(Class::around(self.range(expr)))
    }

    /// Keeps the points at which the integer expression is in `wanted`.
    fn require(&mut self, expr: &Expr, wanted: Class) {
        if self.is_bottom() || wanted == Class::ANY {
            return;
        }
        if self.class(expr).meet(wanted).within(self.range(expr)).is_empty() {
            return *self = self.bottom();
        }
        match expr {
            Expr::Variable(dimension) => self.restrict(*dimension, wanted),
            Expr::Unary(UnaryOp::Within(_), operand) => self.require(operand, wanted),
            Expr::Unary(UnaryOp::Negate, operand) => self.require(operand, wanted.negated()),
            Expr::Unary(UnaryOp::Wrap(ty), operand) => self.require(operand, wanted.modulo(modulus_of(*ty))),
            Expr::Binary(op, operands) => {
                let ([left, right], [first, second]) =
                    (&**operands, operands.each_ref().map(|operand| self.class(operand)));
                match (op, second.as_constant()) {
                    (BinaryOp::Add, _) => [(left, second), (right, first)]
                        .into_iter()
                        .for_each(|(side, other)| self.require(side, wanted.plus(other.negated()))),
                    (BinaryOp::Subtract, _) => {
                        self.require(left, wanted.plus(second));
                        self.require(right, first.plus(wanted.negated()));
                    }
                    (BinaryOp::Remainder, Some(divisor)) if divisor != 0 => {
                        self.require(left, wanted.modulo(divisor))
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }
}

/// A divisor of 2^bits.
fn modulus_of(ty: IntType) -> i128 {
    1 << ty.bits.min(120)
}

fn binary(op: BinaryOp, left: Class, right: Class) -> Class {
    let exact_quotient =
        |divisor: i128| match divisor != 0 && left.modulus % divisor == 0 && left.residue % divisor == 0 {
            true => Class::new(left.modulus / divisor, left.residue / divisor),
            false => Class::ANY,
        };
    // The low bits that are the same in all members of both.
    let low_bits = || gcd(gcd(left.modulus, right.modulus), 1 << 120);
    match (op, right.as_constant()) {
        _ if left == Class::NONE || right == Class::NONE => Class::NONE,
        (BinaryOp::Add, _) => left.plus(right),
        (BinaryOp::Subtract, _) => left.plus(right.negated()),
        (BinaryOp::Multiply, _) => left.times(right),
        (BinaryOp::Divide, Some(divisor)) => exact_quotient(divisor),
        (BinaryOp::Remainder, _) => left.modulo(gcd(right.modulus, right.residue)),
        (BinaryOp::ShiftLeft, _) => left.times(Class::ANY),
        (BinaryOp::ShiftRight, Some(places @ 0..120)) => exact_quotient(1 << places),
        (BinaryOp::And, Some(mask)) if mask % 2 == 0 => Class::new(1 << mask.trailing_zeros().min(120), 0),
        (BinaryOp::Or, Some(mask)) if mask % 2 != 0 => Class::new(1 << mask.trailing_ones().min(120), -1),
        (BinaryOp::And, _) => Class::new(low_bits(), left.residue & right.residue),
        (BinaryOp::Or, _) => Class::new(low_bits(), left.residue | right.residue),
        (BinaryOp::Xor, _) => Class::new(low_bits(), left.residue ^ right.residue),
        _ => Class::ANY,
    }
}

impl Domain for Congruences {
    lattice_of_environment!();

    /// A modulus can only be replaced by one of its divisors.
    fn widen(&self, newer: &Self, _: &Thresholds) -> Self {
        self.join(newer)
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        let class =
            if self.space.type_of(target).sort() == Sort::Integer { self.class(expr) } else { Class::ANY };
        self.set(target, if class.within(self.space.range(target)).is_empty() { Class::NONE } else { class });
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        let Comparison { sort, left, relation, right } = comparison;
        let (left_values, right_values) = (self.evaluate(left), self.evaluate(right));
        let Some(cell) = IntervalBox::hull(self.cell(&comparison.variables()).refine_comparison(comparison))
        else {
            return *self = self.bottom();
        };
        if !relation.allows(Relation::between(left_values, right_values)) {
            return *self = self.bottom();
        }
        for &(dimension, values) in cell.sides() {
            if self.space.type_of(dimension).sort() == Sort::Integer {
                self.restrict(dimension, Class::around(self.get(dimension).within(values)));
            }
        }
        if *sort != Sort::Integer || self.is_bottom() {
            return;
        }
        let (first, second) = (self.class(left), self.class(right));
        match (relation.ordered(), left) {
            (Relation::EQUAL, _) => [(left, second), (right, first)]
                .into_iter()
                .for_each(|(side, class)| self.require(side, class)),
            // A remainder by two that is not zero is odd, and so is a bit that is set.
            (Relation::DIFFERENT, _) if second.as_constant() == Some(0) && left_values.abs().high() == 1 => {
                self.require(left, Class::new(2, 1))
            }
            _ => {}
        }
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.values_within(expr, Interval::new(-INFINITY, INFINITY).with_nan(true))
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        match expr.sort(&self.space) {
            _ if self.is_bottom() => Interval::EMPTY,
            Some(Sort::Integer) => self.class(expr).within(self.range(expr).meet(range)),
            _ => self.range(expr).meet(range),
        }
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.conjunction(most_terms, |dimension, Class { modulus, residue }| match modulus {
            0 => Formula::In(dimension, Interval::point(residue)),
            _ => Formula::Congruent { dimension, modulus, residue },
        })
    }
}
