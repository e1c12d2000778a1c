//! Places in an array as linear sums of dimensions, like `4*i + 4`.

use smallvec::SmallVec;

use crate::numeric::{BinaryOp, Dimension, Expr, Interval, UnaryOp, effort, gcd};

/// Larger numbers are given up, so that no sum or product here overflows.
const LARGEST_FACTOR: i128 = 1 << 32;
const LARGEST_CONSTANT: i128 = 1 << 80;
const MOST_TERMS: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Offset {
    pub constant: i128,
    /// In ascending order of dimension. No factor is zero.
    terms: SmallVec<[(Dimension, i64); 2]>,
}

impl From<i128> for Offset {
    fn from(constant: i128) -> Self {
        Offset { constant, terms: SmallVec::new() }
    }
}

impl From<Dimension> for Offset {
    fn from(dimension: Dimension) -> Self {
        Offset { constant: 0, terms: SmallVec::from_elem((dimension, 1), 1) }
    }
}

impl Offset {
    /// The sum that an integer expression equals in a state where `values` tells what expressions can be.
    pub fn of(expr: &Expr, values: &impl Fn(&Expr) -> Interval) -> Option<Self> {
        let linear = |operand| Offset::of(operand, values);
        let point =
            |operand: &Expr| values(operand).as_point().filter(|number| number.abs() < LARGEST_CONSTANT);
        let sum = match expr {
            Expr::Variable(dimension) => Some((*dimension).into()),
            Expr::Unary(UnaryOp::Within(_), operand) => linear(operand),
            Expr::Unary(UnaryOp::Wrap(ty) | UnaryOp::Saturate(ty), operand) if ty.holds(values(operand)) => {
                linear(operand)
            }
            Expr::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract), operands) => {
                let sign = if *op == BinaryOp::Add { 1 } else { -1 };
                linear(&operands[0]).and_then(|left| left.plus(&linear(&operands[1])?, sign))
            }
            Expr::Binary(BinaryOp::Multiply, operands) => {
                let literal = (0..2).find(|&side| operands[side].as_constant().is_some());
                let sides = literal.into_iter().chain([1, 0]);
                let factor = sides.into_iter().find_map(|side| Some((point(&operands[side])?, 1 - side)));
                factor.and_then(|(factor, other)| Offset::default().plus(&linear(&operands[other])?, factor))
            }
            _ => None,
        };
        sum.or_else(|| point(expr).map(Offset::from))
    }

    pub fn terms(&self) -> &[(Dimension, i64)] {
        &self.terms
    }

    pub fn as_constant(&self) -> Option<i128> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub fn factor(&self, dimension: Dimension) -> i128 {
        self.terms.iter().find(|term| term.0 == dimension).map_or(0, |term| term.1.into())
    }

    pub fn has(&self, dimension: Dimension) -> bool {
        self.factor(dimension) != 0
    }

    pub fn moved(&self, bytes: i64) -> Self {
        Offset { constant: self.constant + i128::from(bytes), terms: self.terms.clone() }
    }

    /// `self + times * other`, unless that is too large.
    pub fn plus(&self, other: &Offset, times: i128) -> Option<Self> {
        let constant = self.constant.checked_add(other.constant.checked_mul(times)?)?;
        let mut terms = self.terms.clone();
        for &(dimension, factor) in &other.terms {
            let total = self.factor(dimension).checked_add(i128::from(factor).checked_mul(times)?)?;
            let total = i64::try_from(total).ok().filter(|_| total.abs() < LARGEST_FACTOR)?;
            match terms.binary_search_by_key(&dimension, |term| term.0) {
                Ok(at) => terms[at].1 = total,
                Err(at) => terms.insert(at, (dimension, total)),
            }
        }
        terms.retain(|term| term.1 != 0);
        let is_small = (-LARGEST_CONSTANT..LARGEST_CONSTANT).contains(&constant) && terms.len() <= MOST_TERMS;
        is_small.then_some(Offset { constant, terms })
    }

    /// Adds the multiple of `other` that cancels the dimension. Also gives that multiple.
    pub fn cancelled(&self, dimension: Dimension, other: &Offset) -> Option<(Self, i128)> {
        let (ours, theirs) = (self.factor(dimension), other.factor(dimension));
        let times = (theirs != 0 && ours % theirs == 0).then(|| -ours / theirs)?;
        Some((self.plus(other, times)?, times))
    }

    /// With `value` in the place of the dimension, which `value` may have too.
    pub fn substituted(&self, dimension: Dimension, value: &Offset) -> Option<Self> {
        let factor = self.factor(dimension);
        self.plus(&dimension.into(), -factor)?.plus(value, factor)
    }

    /// The quotient, if each factor and the constant are multiples of `divisor`.
    pub fn divided(&self, divisor: i64) -> Option<Self> {
        let divides =
            self.constant % i128::from(divisor) == 0 && self.terms.iter().all(|term| term.1 % divisor == 0);
        divides.then(|| self.rounded_down(divisor))
    }

    /// A sum with the least factors that is negative just where this one is.
    pub fn reduced(&self) -> Self {
        let divisor = self.terms.iter().fold(0, |common, term| gcd(common, term.1.into()));
        self.rounded_down(divisor.max(1) as i64)
    }

    fn rounded_down(&self, divisor: i64) -> Self {
        let terms = self.terms.iter().map(|&(dimension, factor)| (dimension, factor / divisor)).collect();
        Offset { constant: self.constant.div_euclid(divisor.into()), terms }
    }

    pub fn values(&self, of_dimension: impl Fn(Dimension) -> Interval) -> Interval {
        let is_small = |values: Interval| {
            values.low() > -LARGEST_CONSTANT && values.high() < LARGEST_CONSTANT && !values.is_empty()
        };
        self.terms.iter().fold(Interval::point(self.constant), |sum, &(dimension, factor)| {
            let (values, factor) = (of_dimension(dimension), i128::from(factor));
            if is_small(sum) && is_small(values) {
                let (first, last) = (values.low() * factor, values.high() * factor);
                effort::add(1);
                return Interval::new(sum.low() + first.min(last), sum.high() + first.max(last));
            }
            BinaryOp::Add.apply(sum, BinaryOp::Multiply.apply(values, Interval::point(factor)))
        })
    }

    pub fn expr(&self) -> Expr {
        self.terms.iter().fold(Expr::integer(self.constant), |sum, &(dimension, factor)| {
            let (op, variable) =
                (if factor < 0 { BinaryOp::Subtract } else { BinaryOp::Add }, Expr::Variable(dimension));
            let term = match factor.abs() {
                1 => variable,
                magnitude => Expr::binary(BinaryOp::Multiply, variable, Expr::integer(magnitude.into())),
            };
            if op == BinaryOp::Add && sum == Expr::integer(0) { term } else { Expr::binary(op, sum, term) }
        })
    }
}
