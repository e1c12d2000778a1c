//! The meaning of the operations on IEEE floats.

use super::checks::Requirement;
use super::term::Term;
use super::translate::Translator;
use crate::ir::{Op, ValueId, ValueType};
use crate::numeric::{
    BinaryOp, Condition, Expr, FloatOp, FloatType, IntType, Interval, Relation, Sort, UnaryOp, long_double,
};

impl Translator<'_> {
    /// An operation whose first operand is a float of this format.
    pub fn float_operation(&mut self, id: ValueId, format: FloatType) -> Term {
        let value = &self.function.values[id];
        let (operands, sort) = (&value.operands[..], Sort::Float(format));
        let first = self.term(operands[0]);
        match (value.op, value.ty) {
            (Op::Float(op @ (FloatOp::Divide | FloatOp::Remainder)), _) => {
                let divisor = self.term(operands[1]);
                self.check(
                    id,
                    Requirement::NonzeroDivisor,
                    &self.float_is_nonzero(operands[1], format),
                    &divisor,
                );
                first.binary(BinaryOp::Float(format, op), divisor)
            }
            (Op::Float(FloatOp::Multiply), _) => {
                let [left, right] = self.factors(operands);
                left.binary(BinaryOp::Float(format, FloatOp::Multiply), right)
            }
            (Op::Float(op), _) => first.binary(BinaryOp::Float(format, op), self.term(operands[1])),
            (Op::MultiplyAdd, _) => {
                let [left, right] = self.factors(operands);
                let terms = [left, right, self.term(operands[2])];
                let range =
                    Expr::multiply_add(format, terms.each_ref().map(|term| term.range.into())).as_constant();
                Term::new(
                    Expr::multiply_add(format, terms.map(|term| term.expr)),
                    range.unwrap_or(format.range()),
                )
            }
            (Op::FloatNegate, _) => first.unary(UnaryOp::Negate),
            (Op::Abs, _) => first.unary(UnaryOp::Abs),
            (Op::SquareRoot, _) => first.unary(UnaryOp::SquareRoot(format)),
            (Op::Elementary(function), _) => first.unary(UnaryOp::Elementary(format, function)),
            (Op::Monotone(function), _) => first.unary(UnaryOp::Monotone(format, function)),
            (Op::Reinterpret, ValueType::Int(bits)) => {
                first.unary(UnaryOp::ToBits(format)).known_within(IntType::signed(bits))
            }
            (Op::Nearest(rounding), ValueType::Int(bits)) => {
                let (rounded, ty) = (first.unary(UnaryOp::Round(format, rounding)), IntType::signed(bits));
                let fits = is_convertible(format, &rounded, ty);
                let integer = rounded.unary(UnaryOp::ToInteger(format)).into_type(UnaryOp::Saturate, ty);
                Term::select(fits, integer, Term::any(value.ty, true))
            }
            (Op::Round(rounding), _) => first.unary(UnaryOp::Round(format, rounding)),
            (Op::ConvertFloat, ValueType::Float(to)) => first.unary(UnaryOp::Convert { from: format, to }),
            (Op::ToInteger { signed }, ValueType::Int(bits)) => {
                let ty = IntType { bits, signed };
                let fits = is_convertible(format, &first, ty);
                self.check(id, Requirement::CastFits(ty), &fits, &first);
                self.assume_defined(&fits);
                self.defined_result(first.unary(UnaryOp::ToInteger(format)), ty)
            }
            (Op::Compare { relation, .. }, _) if self.are_same(operands[0], operands[1]) => {
                // Only NaN makes a difference.
                let if_number =
                    if relation.allows(Relation::EQUAL) { Relation::ORDERED } else { Relation::NEVER };
                let if_nan =
                    if relation.allows(Relation::UNORDERED) { Relation::UNORDERED } else { Relation::NEVER };
                Term::indicator(first.compare(sort, if_number | if_nan, &Term::integer(0)))
            }
            (Op::Compare { relation, .. }, _) => {
                Term::indicator(compare(sort, &first, relation, &self.term(operands[1])))
            }
            (Op::Classify(classes), _) => Term::indicator(is_in_classes(format, &first, classes)),
            _ => self.any(id),
        }
    }

    /// A square is that of the magnitude, which shows that it is not negative.
    fn factors(&self, operands: &[ValueId]) -> [Term; 2] {
        let factors = [self.term(operands[0]), self.term(operands[1])];
        if self.are_same(operands[0], operands[1]) {
            factors.map(|factor| factor.unary(UnaryOp::Abs))
        } else {
            factors
        }
    }

    pub fn float_is_nonzero(&self, value: ValueId, format: FloatType) -> Condition {
        self.term(value).compare(Sort::Float(format), !Relation::EQUAL, &Term::integer(0))
    }

    /// Any number from the first operand to the second. Bounds out of order do not end the execution.
    pub fn between(&mut self, id: ValueId) -> Option<Term> {
        let [low, high] = [0, 1].map(|end| self.typed(self.function.values[id].operands[end], true));
        let (ty, hull) = (self.type_of(id, true), low.range.join(high.range));
        let values = Term::constant(if hull.has_nan() { ty.range().numbers() } else { hull });
        if self.cfg.is_none() || low.expr.as_constant().is_some() && high.expr.as_constant().is_some() {
            return Some(values);
        }
        self.define_register(id, values);
        let (chosen, sort) = (self.typed(id, true), ty.sort());
        let inside =
            chosen.compare(sort, !Relation::LESS, &low).and(chosen.compare(sort, !Relation::GREATER, &high));
        self.assume(&inside.or(low.compare(sort, Relation::GREATER, &high)));
        None
    }
}

fn is_in(sort: Sort, term: &Term, values: Interval) -> Condition {
    match Condition::from_outcomes(term.range.overlaps(values), !term.range.is_within(values)) {
        Condition::Unknown => Condition::is_in(sort, &term.expr, values),
        decided => decided,
    }
}

/// Two long doubles with one odd ordinal can be in any order.
fn compare(sort: Sort, left: &Term, relation: Relation, right: &Term) -> Condition {
    if !sort.is_long() || !long_double::is_vague(left.range.meet(right.range)) {
        return left.compare(sort, relation, right);
    }
    let (ordered, apart) = (relation.ordered(), left.compare(sort, !(!relation | Relation::EQUAL), right));
    let in_one_place = Condition::from_outcomes(ordered != Relation::NEVER, ordered != Relation::ORDERED);
    apart.or(left.compare(sort, Relation::EQUAL, right).and(in_one_place))
}

fn is_convertible(format: FloatType, term: &Term, ty: IntType) -> Condition {
    let (sort, values) = (Sort::Float(format), convertible(format, ty));
    let fits = is_in(sort, term, values);
    if !(format.is_long() && ty.signed && ty.bits > 48) {
        return fits;
    }
    // The ordinal below the least integer also stands for numbers that are less than one below it.
    let least = format.nearest(-2f64.powi(ty.bits as i32 - 1)).low();
    let may_fit =
        is_in(sort, term, Interval::new(values.low().min(least - 1), least - 1)).and(Condition::Unknown);
    is_in(sort, term, values.meet(Interval::at_least(least))).or(may_fit)
}

/// The floats whose integer part is a value of `ty`: those strictly between its minimum less one and
/// its maximum plus one.
fn convertible(format: FloatType, ty: IntType) -> Interval {
    let limit = 2f64.powf(f64::from(ty.bits - u32::from(ty.signed)));
    let least = if ty.signed { -limit } else { 0.0 };
    // Where floats are more than one apart, the minimum less one rounds back to the minimum.
    let (below, at) = (format.nearest(least - 1.0).low(), format.nearest(least).low());
    Interval::new(at.min(below + 1), format.nearest(limit).low() - 1).meet(format.finite())
}

/// Ordinals tell neither the two NaNs nor the two zeros apart, so a test for just one is undecided.
fn is_in_classes(format: FloatType, term: &Term, classes: u16) -> Condition {
    let (infinity, normal) = (format.infinity(), format.least_normal());
    let positive =
        [Interval::new(1, normal - 1), Interval::new(normal, infinity - 1), Interval::point(infinity)];
    let negative = positive.map(Interval::negate);
    let by_bits = [
        (0b11, Interval::NAN),
        (1 << 2, negative[2]),
        (1 << 3, negative[1]),
        (1 << 4, negative[0]),
        (0b11 << 5, Interval::ZERO),
        (1 << 7, positive[0]),
        (1 << 8, positive[1]),
        (1 << 9, positive[2]),
    ];
    // Nor do those of a long double tell where its subnormal numbers end.
    let joint =
        |bits: u16| [0b11 << 3, 0b11 << 7].into_iter().find(|pair| format.is_long() && pair & bits != 0);
    let by_bits = by_bits.map(|(bits, values)| (joint(bits).unwrap_or(bits), values));
    let mut runs: Vec<(Interval, Condition)> = Vec::new();
    for (bits, values) in by_bits.into_iter().filter(|(bits, _)| classes & bits != 0) {
        let certainty = Condition::from_outcomes(true, classes & bits != bits);
        match runs.last_mut() {
            Some((run, Condition::True))
                if certainty == Condition::True
                    && let Some(union) = run.exact_join(values) =>
            {
                *run = union
            }
            _ => runs.push((values, certainty)),
        }
    }
    runs.into_iter().fold(Condition::False, |any, (run, certainty)| {
        any.or(is_in(Sort::Float(format), term, run).and(certainty))
    })
}
