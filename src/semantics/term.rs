//! The expression for a value, with what is known about it before any analysis.

use crate::ir::ValueType;
use crate::numeric::{BinaryOp, Condition, Expr, IntType, Interval, Relation, Sort, UnaryOp};

/// For an integer of n bits, `expr` is only congruent to the value modulo 2^n. Sums, products and
/// truncations keep that true for free, so a chain of them wraps once, where its value is looked at.
#[derive(Clone, Debug)]
pub struct Term {
    pub expr: Expr,
    /// Around every value of `expr` in a real execution.
    pub range: Interval,
    /// A type that `expr` stays inside. For the widest types, `range` cannot tell.
    pub within: Option<IntType>,
}

impl Term {
    pub fn new(expr: Expr, range: Interval) -> Self {
        let is_exact = range.as_point().is_some() && expr.as_constant().is_none();
        Term { expr: if is_exact { range.into() } else { expr }, range, within: None }
    }

    pub fn constant(values: Interval) -> Self {
        Term::new(values.into(), values)
    }

    pub fn integer(value: i128) -> Self {
        Term::constant(Interval::point(value))
    }

    pub fn any(ty: ValueType, signed: bool) -> Self {
        match ty {
            ValueType::Int(bits) => {
                Term::constant(IntType { bits, signed }.range()).known_within(IntType { bits, signed })
            }
            ValueType::Float(format) => Term::constant(format.range()),
            ValueType::Void | ValueType::Pointer => Term::constant(Interval::ZERO),
        }
    }

    pub fn known_within(self, ty: IntType) -> Self {
        Term { within: Some(ty), ..self }
    }

    pub fn unary(self, op: UnaryOp) -> Self {
        Term::new(Expr::unary(op, self.expr), op.apply(self.range))
    }

    pub fn binary(self, op: BinaryOp, right: Term) -> Self {
        Term::new(Expr::binary(op, self.expr, right.expr), op.apply(self.range, right.range))
    }

    pub fn select(condition: Condition, then: Term, otherwise: Term) -> Self {
        let within = then.within.or(otherwise.within).filter(|&ty| then.fits(ty) && otherwise.fits(ty));
        let expr = Expr::select(condition, then.expr, otherwise.expr);
        let range = expr.as_constant().unwrap_or(then.range.join(otherwise.range));
        Term { within, ..Term::new(expr, range) }
    }

    pub fn indicator(condition: Condition) -> Self {
        Term::select(condition, Term::integer(1), Term::integer(0))
    }

    pub fn compare(&self, sort: Sort, relation: Relation, right: &Term) -> Condition {
        let outcomes = Relation::between(self.range, right.range);
        match Condition::from_outcomes(relation.allows(outcomes), (!relation).allows(outcomes)) {
            Condition::Unknown => Condition::compare(sort, self.expr.clone(), relation, right.expr.clone()),
            decided => decided,
        }
    }

    pub fn is_nonzero(&self) -> Condition {
        self.compare(Sort::Integer, Relation::DIFFERENT, &Term::integer(0))
    }

    pub fn is_boolean(&self) -> bool {
        self.range.is_within(Interval::BOOLEAN)
    }

    pub fn fits(&self, ty: IntType) -> bool {
        let is_subtype = |inner: IntType| inner == ty || inner.bits < ty.bits && (ty.signed || !inner.signed);
        ty.holds(self.range) || self.within.is_some_and(is_subtype)
    }

    /// That the integer is a value of `ty`.
    pub fn is_value_of(&self, ty: IntType) -> Condition {
        if self.fits(ty) {
            return Condition::True;
        }
        let above_min = self.compare(Sort::Integer, Relation::AT_LEAST, &Term::constant(ty.min()));
        above_min.and(self.compare(Sort::Integer, Relation::AT_MOST, &Term::constant(ty.max())))
    }

    /// Brings the integer into `ty` by `op`, unless it is there already.
    pub fn into_type(self, op: fn(IntType) -> UnaryOp, ty: IntType) -> Self {
        if self.fits(ty) { self } else { self.unary(op(ty)).known_within(ty) }
    }

    /// The value of `ty` that the integer is congruent to.
    pub fn wrapped(self, ty: IntType) -> Self {
        let mut term = self;
        while !term.fits(ty)
            && let Expr::Unary(UnaryOp::Wrap(inner), operand) = &term.expr
            && inner.bits >= ty.bits
        {
            term = Term::new(Expr::clone(operand), Interval::INTEGERS);
        }
        term.into_type(UnaryOp::Wrap, ty)
    }
}
