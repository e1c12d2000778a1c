//! Tells when two expressions compute the same number, and how far rounding can set them apart.
//!
//! They are compared as sums of products. With k roundings, a computed sum differs from the real one by
//! at most about k/2 units in the last place of the sum of the terms' magnitudes, in any order and with
//! any of its multiplications fused (Higham, "Accuracy and Stability of Numerical Algorithms", section 3.1).

use super::{BinaryOp, Expr, FloatOp, FloatType, Interval, Sort, UnaryOp};

const MOST_TERMS: usize = 24;

/// Whether the expression has one value at each point. `a * b + c` has two, since it may be fused or not.
fn is_definite(expr: &Expr) -> bool {
    match expr {
        Expr::Constant(values) => values.as_point().is_some(),
        Expr::Variable(_) => true,
        Expr::Unary(UnaryOp::ToBits(_) | UnaryOp::FromBits(_), _)
        | Expr::Binary(BinaryOp::Float(_, FloatOp::Min | FloatOp::Max | FloatOp::CopySign), _)
        | Expr::MultiplyAdd(..)
        | Expr::Select(_) => false,
        // A constant of a long format can stand for many numbers, and a zero for either sign.
        Expr::Binary(BinaryOp::Float(format, _), operands)
            if format.is_long()
                || operands.iter().any(|operand| operand.as_constant() == Some(Interval::ZERO)) =>
        {
            false
        }
        Expr::Unary(_, operand) => is_definite(operand),
        Expr::Binary(_, operands) => operands.iter().all(is_definite),
    }
}

/// The two operands of a sum, each with whether it is subtracted.
fn summands(expr: &Expr) -> Option<[(&Expr, bool); 2]> {
    match expr {
        Expr::Binary(BinaryOp::Add | BinaryOp::Float(_, FloatOp::Add), parts) => {
            Some([(&parts[0], false), (&parts[1], false)])
        }
        Expr::Binary(BinaryOp::Subtract | BinaryOp::Float(_, FloatOp::Subtract), parts) => {
            Some([(&parts[0], false), (&parts[1], true)])
        }
        _ => None,
    }
}

fn multiplicands(expr: &Expr) -> Option<&[Expr; 2]> {
    let Expr::Binary(BinaryOp::Multiply | BinaryOp::Float(_, FloatOp::Multiply), parts) = expr else {
        return None;
    };
    Some(parts)
}

/// For two definite expressions of one sort that are equal or opposite everywhere, whether they are opposite.
fn opposition(a: &Expr, b: &Expr) -> Option<bool> {
    if let Some(([a0, a1], [b0, b1])) = summands(a).zip(summands(b)) {
        let of_pair = |a: (&Expr, bool), b: (&Expr, bool)| Some(opposition(a.0, b.0)? ^ a.1 ^ b.1);
        let in_order = |b0, b1| of_pair(a0, b0).filter(|&sign| of_pair(a1, b1) == Some(sign));
        return in_order(b0, b1).or_else(|| in_order(b1, b0));
    }
    if let Some(([a0, a1], [b0, b1])) = multiplicands(a).zip(multiplicands(b)) {
        let in_order = |b0, b1| Some(opposition(a0, b0)? ^ opposition(a1, b1)?);
        return in_order(b0, b1).or_else(|| in_order(b1, b0));
    }
    match (a, b) {
        (Expr::Unary(UnaryOp::Negate, inner), other) | (other, Expr::Unary(UnaryOp::Negate, inner)) => {
            opposition(inner, other).map(|is_opposite| !is_opposite)
        }
        (Expr::Unary(UnaryOp::Abs, a), Expr::Unary(UnaryOp::Abs, b)) => opposition(a, b).map(|_| false),
        (Expr::Unary(op @ UnaryOp::Convert { from, to }, a), Expr::Unary(other, b))
            if op == other && !from.is_long() && !to.is_long() =>
        {
            opposition(a, b)
        }
        (Expr::Unary(op, a), Expr::Unary(other, b)) if op == other => opposition(a, b).filter(|&sign| !sign),
        (Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor), a), Expr::Binary(other, b))
            if op == other =>
        {
            let are_equal =
                |b0, b1| opposition(&a[0], b0) == Some(false) && opposition(&a[1], b1) == Some(false);
            (are_equal(&b[0], &b[1]) || are_equal(&b[1], &b[0])).then_some(false)
        }
        (Expr::Constant(a), Expr::Constant(b)) if a != b => (**a == b.negate()).then_some(true),
        _ => (a == b).then_some(false),
    }
}

/// A product of definite factors.
#[derive(Clone)]
struct Term<'a> {
    is_negated: bool,
    factors: Vec<&'a Expr>,
}

fn negated(mut terms: Vec<Term>, is_negated: bool) -> Vec<Term> {
    terms.iter_mut().for_each(|term| term.is_negated ^= is_negated);
    terms
}

fn terms(expr: &Expr) -> Option<Vec<Term<'_>>> {
    let terms = match expr {
        _ if let Some([(a, _), (b, is_subtracted)]) = summands(expr) => {
            [terms(a)?, negated(terms(b)?, is_subtracted)].concat()
        }
        _ if let Some([a, b]) = multiplicands(expr) => product(a, b)?,
        Expr::MultiplyAdd(_, parts) => [product(&parts[0], &parts[1])?, terms(&parts[2])?].concat(),
        Expr::Unary(UnaryOp::Negate, inner) => negated(terms(inner)?, true),
        _ => vec![Term { is_negated: false, factors: vec![is_definite(expr).then_some(expr)?] }],
    };
    (terms.len() <= MOST_TERMS).then_some(terms)
}

/// A definite sum stays one factor, so what cancels in it adds no error.
fn product<'a>(a: &'a Expr, b: &'a Expr) -> Option<Vec<Term<'a>>> {
    let of_factor = |factor: &'a Expr| {
        let is_whole = is_definite(factor) && terms(factor).is_none_or(|terms| terms.len() > 1);
        if is_whole { Some(vec![Term { is_negated: false, factors: vec![factor] }]) } else { terms(factor) }
    };
    let (left, right) = (of_factor(a)?, of_factor(b)?);
    let times = |a: &Term<'a>, b: &Term<'a>| Term {
        is_negated: a.is_negated ^ b.is_negated,
        factors: [&a.factors[..], &b.factors].concat(),
    };
    Some(left.iter().flat_map(|a| right.iter().map(move |b| times(a, b))).collect())
}

impl Term<'_> {
    /// Whether it is at most zero or at least zero, if it has one sign and no more than two factors.
    fn is_negative(&self, bounds: &dyn Fn(&Expr) -> Interval) -> Option<bool> {
        let is_natural = |factor: &&Expr| bounds(factor).numbers().is_within(Interval::at_least(0));
        match self.factors[..] {
            [a, b] if let Some(is_opposite) = opposition(a, b) => Some(self.is_negated ^ is_opposite),
            [_] | [_, _] => self.factors.iter().all(is_natural).then_some(self.is_negated),
            _ => None,
        }
    }

    /// Whether they are opposite, if they have the same factors.
    fn opposition(&self, other: &Term) -> Option<bool> {
        let (mut unpaired, mut is_opposite) = (other.factors.clone(), self.is_negated ^ other.is_negated);
        for factor in &self.factors {
            let (at, sign) =
                unpaired.iter().enumerate().find_map(|(at, other)| Some((at, opposition(factor, other)?)))?;
            unpaired.swap_remove(at);
            is_opposite ^= sign;
        }
        unpaired.is_empty().then_some(is_opposite)
    }
}

/// Whether the sums are opposite, if they have the same terms.
fn opposition_of_sums(ours: &[Term], theirs: &[Term]) -> Option<bool> {
    [false, true].into_iter().find(|&sign| {
        let mut unpaired = Vec::from_iter(theirs);
        let mut pair = |term: &Term| {
            unpaired
                .iter()
                .position(|other| term.opposition(other) == Some(sign))
                .map(|at| unpaired.swap_remove(at))
        };
        ours.len() == theirs.len() && ours.iter().all(|term| pair(term).is_some())
    })
}

/// Whether [`values_like`] can tell anything from it.
pub fn is_comparable(expr: &Expr) -> bool {
    terms(expr).is_some()
}

/// Ranges around every value of `wanted`, at the points where `known` has a value in `values`. Both are of
/// that sort. `bounds` gives the range of their parts. `None` if they are not alike.
pub fn values_like(
    wanted: &Expr,
    (known, values): (&Expr, &[Interval]),
    sort: Sort,
    bounds: &dyn Fn(&Expr) -> Interval,
) -> Option<Vec<Interval>> {
    let signed =
        |is_opposite| values.iter().map(move |&piece| if is_opposite { piece.negate() } else { piece });
    if sort.is_long() {
        return None;
    }
    if is_definite(wanted)
        && is_definite(known)
        && let Some(is_opposite) = opposition(wanted, known)
    {
        return Some(signed(is_opposite).collect());
    }
    let ours = terms(wanted)?;
    let pieces = signed(opposition_of_sums(&ours, &terms(known)?)?);
    let Sort::Float(format) = sort else { return Some(pieces.collect()) };
    let slack = Slack::of(&ours, format, wanted.size() + known.size(), bounds)?;
    Some(pieces.map(|piece| slack.around(format, piece)).collect())
}

/// Two ways to compute a sum differ by at most `absolute`, plus `relative` times either result.
struct Slack {
    absolute: f64,
    relative: f64,
}

impl Slack {
    /// Each bound has a factor of two to spare, which covers the rounding of the bounds themselves.
    fn of(
        terms: &[Term],
        format: FloatType,
        roundings: usize,
        bounds: &dyn Fn(&Expr) -> Interval,
    ) -> Option<Self> {
        let relative = 2.0 * roundings as f64 * 2f64.powi(-(format.digits() as i32));
        // What one product can lose where it underflows.
        let tiny = 2.0 * (roundings * terms.len()) as f64 * format.value(1);
        let sign = terms[0].is_negative(bounds);
        if sign.is_some() && terms.iter().all(|term| term.is_negative(bounds) == sign) {
            return Some(Slack { absolute: tiny, relative });
        }
        // No partial result is larger than `reach`, and no later factor scales a loss by more.
        let (mut magnitude, mut reach) = (0.0, 0.0);
        for term in terms {
            let ranges = Vec::from_iter(term.factors.iter().map(|factor| bounds(factor)));
            ranges
                .iter()
                .all(|range| range.has_numbers() && range.is_within(format.finite()))
                .then_some(())?;
            let sizes = ranges.iter().map(|range| format.value(range.abs().high()));
            magnitude += sizes.clone().product::<f64>();
            reach += sizes.map(|size| size.max(1.0)).product::<f64>();
        }
        let cannot_overflow = reach < format.value(format.infinity() - 1) / 4.0;
        cannot_overflow.then_some(Slack { absolute: relative * magnitude + tiny * reach, relative: 0.0 })
    }

    fn around(&self, format: FloatType, piece: Interval) -> Interval {
        if !piece.has_numbers() {
            return piece;
        }
        // A sum that overflows in one order is near the greatest number in the other.
        let below = |ordinal: i128| {
            let value = format.value(ordinal.min(format.infinity() - 1));
            let lower =
                if value.is_finite() { value - value.abs() * self.relative - self.absolute } else { value };
            (format.ordinal(lower) - 1).max(-format.infinity())
        };
        Interval::new(below(piece.low()), -below(-piece.high())).with_nan(piece.has_nan())
    }
}

#[cfg(test)]
mod tests;
