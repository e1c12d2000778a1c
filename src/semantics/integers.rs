//! The meaning of the operations on machine integers.

use super::checks::Requirement;
use super::term::Term;
use super::translate::Translator;
use crate::ir::{CheckKind, IntOp, Op, ValueId, ValueType};
use crate::numeric::{BinaryOp, Condition, IntType, Interval, Relation, Sort, UnaryOp};

impl Translator<'_> {
    /// An operation whose first operand is an integer of `bits` bits.
    pub fn integer_operation(&mut self, id: ValueId, bits: u32) -> Term {
        let value = &self.function.values[id];
        let operands = &value.operands[..];
        match value.op {
            Op::Arithmetic { op, no_signed_wrap, no_unsigned_wrap } => {
                let promised = [(true, no_signed_wrap), (false, no_unsigned_wrap)];
                let types =
                    promised.map(|(signed, is_promised)| is_promised.then_some(IntType { bits, signed }));
                self.arithmetic(id, op, bits, types)
            }
            Op::Exact(op) => self.exact(op, operands, bits, Some(true)).known_within(IntType::signed(bits)),
            Op::BitsFrom(0) => self.term(operands[0]),
            Op::BitsFrom(lowest) => {
                self.natural(operands[0]).binary(BinaryOp::ShiftRight, Term::integer(lowest.into()))
            }
            Op::Saturating { op, signed } => self
                .exact(op, operands, bits, Some(signed))
                .into_type(UnaryOp::Saturate, IntType { bits, signed }),
            Op::Overflows { op, signed } => Term::indicator(
                self.exact(op, operands, bits, Some(signed)).is_value_of(IntType { bits, signed }).negated(),
            ),
            Op::Divide { signed } => self.division(id, BinaryOp::Divide, IntType { bits, signed }),
            Op::Remainder { signed } => self.division(id, BinaryOp::Remainder, IntType { bits, signed }),
            Op::ShiftRight { signed } => {
                self.check_shift(id, bits);
                let shifted = self
                    .typed(operands[0], signed)
                    .binary(BinaryOp::ShiftRight, self.shift_amount(operands[1], bits));
                shifted.known_within(IntType { bits, signed })
            }
            Op::And | Op::Or | Op::Xor => self.bitwise(value.op, operands, bits),
            Op::Extremum { relation, signed } => {
                let (left, right) = (self.typed(operands[0], signed), self.typed(operands[1], signed));
                Term::select(left.compare(Sort::Integer, relation, &right), left, right)
            }
            Op::Abs => {
                self.typed(operands[0], true).unary(UnaryOp::Abs).known_within(IntType::unsigned(bits))
            }
            Op::CheckedAbs => {
                let (magnitude, ty) =
                    (self.typed(operands[0], true).unary(UnaryOp::Abs), IntType::signed(bits));
                self.check_overflow(id, ty, &magnitude.is_value_of(ty), &magnitude);
                self.defined_result(magnitude, ty)
            }
            Op::Compare { relation, .. } if self.are_same(operands[0], operands[1]) => {
                Term::integer(relation.allows(Relation::EQUAL).into())
            }
            Op::Compare { relation, signed } => {
                let signed = signed.unwrap_or_else(|| self.common_signedness(operands));
                Term::indicator(self.typed(operands[0], signed).compare(
                    Sort::Integer,
                    relation,
                    &self.typed(operands[1], signed),
                ))
            }
            Op::Extend { signed } => self.typed(operands[0], signed),
            Op::Truncate => self.term(operands[0]),
            Op::Reinterpret if let ValueType::Float(format) = value.ty => {
                self.typed(operands[0], true).unary(UnaryOp::FromBits(format))
            }
            Op::FromInteger { signed } if let ValueType::Float(format) = value.ty => {
                self.typed(operands[0], signed).unary(UnaryOp::FromInteger(format))
            }
            _ => self.any(id),
        }
    }

    /// The result over the integers, of the operands read as `signed` says. Without a reading, a
    /// congruent result.
    pub fn exact(&self, op: IntOp, operands: &[ValueId], bits: u32, signed: Option<bool>) -> Term {
        let read = |operand| signed.map_or_else(|| self.term(operand), |signed| self.typed(operand, signed));
        let (left, is_same) = (read(operands[0]), self.are_same(operands[0], operands[1]));
        match op {
            IntOp::Add => left.binary(BinaryOp::Add, read(operands[1])),
            IntOp::Subtract if is_same => Term::integer(0),
            IntOp::Subtract => left.binary(BinaryOp::Subtract, read(operands[1])),
            IntOp::Multiply if is_same => {
                left.clone().unary(UnaryOp::Abs).binary(BinaryOp::Multiply, left.unary(UnaryOp::Abs))
            }
            IntOp::Multiply => left.binary(BinaryOp::Multiply, read(operands[1])),
            IntOp::ShiftLeft => {
                let amount = self.shift_amount(operands[1], bits);
                match amount.range.as_point() {
                    Some(places @ ..120) => left.binary(BinaryOp::Multiply, Term::integer(1 << places)),
                    _ => left.binary(BinaryOp::ShiftLeft, amount),
                }
            }
        }
    }

    /// `promised` has the signed and the unsigned type, if the result may not leave it.
    fn arithmetic(&mut self, id: ValueId, op: IntOp, bits: u32, promised: [Option<IntType>; 2]) -> Term {
        let operands = &self.function.values[id].operands[..];
        if op == IntOp::ShiftLeft {
            self.check_shift(id, bits);
        }
        let results = promised.map(|ty| ty.map(|ty| (self.exact(op, operands, bits, Some(ty.signed)), ty)));
        let preferred = usize::from(!self.is_signed(id));
        let Some((result, ty)) = results[preferred].clone().or_else(|| results[1 - preferred].clone()) else {
            return self.exact(op, operands, bits, None);
        };
        if self.kinds.contains(CheckKind::Overflow) {
            let fits = results
                .iter()
                .flatten()
                .fold(Condition::True, |all, (result, ty)| all.and(result.is_value_of(*ty)));
            let shown = results
                .iter()
                .flatten()
                .find(|(result, ty)| !result.fits(*ty))
                .map_or((&result, ty), |(result, ty)| (result, *ty));
            self.check_overflow(id, shown.1, &fits, shown.0);
        }
        self.defined_result(result, ty)
    }

    fn check_overflow(&mut self, id: ValueId, ty: IntType, fits: &Condition, result: &Term) {
        if self.kinds.contains(CheckKind::Overflow) {
            self.check(id, Requirement::ResultFits(ty), fits, result);
            // The result is confined anyway. This only spares the operands a second alarm.
            self.assume_defined(fits);
        }
    }

    /// The result of an operation that is undefined outside `ty`. In optimised code the execution
    /// may go on with poison, for which any value can stand; the nearest one loses least.
    pub fn defined_result(&self, exact: Term, ty: IntType) -> Term {
        exact.into_type(if self.function.optimised { UnaryOp::Saturate } else { UnaryOp::Within }, ty)
    }

    /// Assumes what an operation needs to be defined, unless it may have been run speculatively.
    pub fn assume_defined(&mut self, condition: &Condition) {
        if !self.function.optimised {
            self.assume(condition);
        }
    }

    fn division(&mut self, id: ValueId, op: BinaryOp, ty: IntType) -> Term {
        let operands = &self.function.values[id].operands[..];
        let (dividend, divisor) = (self.typed(operands[0], ty.signed), self.typed(operands[1], ty.signed));
        let is_nonzero = self.truth(operands[1]);
        self.check(id, Requirement::NonzeroDivisor, &is_nonzero, &divisor);
        // No optimiser speculates a division, since it can trap.
        self.assume(&is_nonzero);
        if ty.signed && self.kinds.contains(CheckKind::Overflow) {
            let differs = |term: &Term, values| {
                term.compare(Sort::Integer, Relation::DIFFERENT, &Term::constant(values))
            };
            let fits = differs(&dividend, ty.min()).or(differs(&divisor, Interval::point(-1)));
            self.check(
                id,
                Requirement::QuotientFits(ty),
                &fits,
                &dividend.clone().binary(BinaryOp::Divide, divisor.clone()),
            );
        }
        dividend.binary(op, divisor).into_type(UnaryOp::Within, ty)
    }

    fn check_shift(&mut self, id: ValueId, bits: u32) {
        let operand = self.function.values[id].operands[1];
        // Where the width is a value of the signed type, either reading gives the same test.
        let amount = if bits >= 8 { self.natural(operand) } else { self.typed(operand, false) };
        let compare = |relation, bound| amount.compare(Sort::Integer, relation, &Term::integer(bound));
        let in_range = compare(Relation::AT_LEAST, 0).and(compare(Relation::LESS, bits.into()));
        self.check(id, Requirement::ShiftBelow(bits), &in_range, &amount);
        self.assume_defined(&in_range);
    }

    /// A shift by the width or more gives poison, for which the result of any other shift can stand.
    fn shift_amount(&self, operand: ValueId, bits: u32) -> Term {
        let (amount, greatest) = (self.typed(operand, false), i128::from(bits) - 1);
        if amount.range.high() <= greatest {
            amount
        } else {
            amount.binary(BinaryOp::Min, Term::integer(greatest))
        }
    }

    fn bitwise(&self, op: Op, operands: &[ValueId], bits: u32) -> Term {
        let signed = self.common_signedness(operands);
        let (left, right) = (self.typed(operands[0], signed), self.typed(operands[1], signed));
        if left.is_boolean() && right.is_boolean() {
            let (left, right) = (left.is_nonzero(), right.is_nonzero());
            return Term::indicator(match op {
                Op::And => left.and(right),
                Op::Or => left.or(right),
                _ => left.choose(right.negated(), right),
            });
        }
        for (mask, other) in [(operands[1], operands[0]), (operands[0], operands[1])] {
            match (op, self.typed(mask, true).range.as_point()) {
                (Op::Xor, Some(-1)) => return Term::integer(-1).binary(BinaryOp::Subtract, self.term(other)),
                (Op::And, Some(mask @ 1..)) if mask & (mask + 1) == 0 => {
                    return self.term(other).wrapped(IntType::unsigned(mask.count_ones()));
                }
                _ => {}
            }
        }
        let op = match op {
            Op::And => BinaryOp::And,
            Op::Or => BinaryOp::Or,
            _ => BinaryOp::Xor,
        };
        left.binary(op, right).known_within(IntType { bits, signed })
    }
}
