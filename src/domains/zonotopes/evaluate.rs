//! The forms of expressions. Each float operation adds its greatest rounding error.

use std::rc::Rc;

use super::Zonotopes;
use crate::domains::Domain;
use crate::numeric::affine::{self, Curve, Ends, Form};
use crate::numeric::{
    BinaryOp, Condition, Dimension, Expr, FloatOp, FloatType, Interval, Relation, Sort, UnaryOp,
    library_error, multiply_add, remainders_in_one_period,
};

/// A line through a corner has to leave less than this share of the error of a plain range.
pub const WORTHWHILE_CORNER: f64 = 0.5;

#[derive(Clone)]
pub struct Value {
    pub sort: Sort,
    pub values: Interval,
    /// Only if the values are all finite.
    pub form: Option<Rc<Form>>,
}

impl Value {
    pub fn unrelated(sort: Sort, values: Interval) -> Self {
        Value { sort, values, form: affine::ends_of(sort, values).map(|ends| Rc::new(Form::between(ends))) }
    }

    /// `values` are those of the machine. `exact` is around the result, or before it `is_rounded` to a float.
    fn new(sort: Sort, values: Interval, exact: Option<Form>, is_rounded: bool) -> Self {
        let Some(mut form) = exact.filter(|form| form.is_finite() && !sort.is_long()) else {
            return Value::unrelated(sort, values);
        };
        let values = values.meet(affine::values_between(sort, form.ends()));
        let Some(ends) =
            affine::ends_of(sort, values).filter(|ends| ends[0] < ends[1] && !form.terms().is_empty())
        else {
            return Value::unrelated(sort, values);
        };
        if let Sort::Float(format) = sort
            && is_rounded
        {
            form = form.with_error(format.rounding_error(affine::magnitude(ends)));
        }
        Value { sort, values, form: Some(Rc::new(form)) }
    }

    pub fn ends(&self) -> Option<Ends> {
        affine::ends_of(self.sort, self.values)
    }

    fn constant(&self) -> Option<f64> {
        self.form.as_ref()?.as_constant()
    }

    fn negated(&self) -> Value {
        Value {
            values: self.values.negate(),
            form: self.form.as_ref().map(|form| Rc::new(form.negated())),
            ..*self
        }
    }
}

impl Zonotopes {
    pub(super) fn variable(&self, dimension: Dimension) -> Value {
        let (sort, values) = (self.sort(dimension), self.bounds.get(dimension));
        match self.forms.get(dimension).filter(|_| values.as_point().is_none()) {
            Some(form) => Value { sort, values, form: Some(form.clone()) },
            None => Value::unrelated(sort, values),
        }
    }

    /// With all that is known about the symbols, which takes longer.
    pub(super) fn tightened(&self, value: &Value) -> Value {
        let mut value = value.clone();
        if let Some(form) = value.form.as_ref().filter(|_| self.constrains_symbols()) {
            value.values = value.values.meet(affine::values_between(value.sort, self.ends(form)));
        }
        value
    }

    pub(super) fn tight_value(&self, expr: &Expr, sort: Sort) -> Value {
        self.tightened(&self.value(expr, sort))
    }

    pub(super) fn value(&self, expr: &Expr, sort: Sort) -> Value {
        match expr {
            Expr::Constant(values) => Value::unrelated(sort, **values),
            Expr::Variable(dimension) => self.variable(*dimension),
            Expr::Unary(op, operand) => self.unary(*op, self.value(operand, op.operand_sort(sort)), sort),
            Expr::Binary(op @ BinaryOp::Float(_, FloatOp::Multiply), factors) => {
                let ([left, right], product) = self.factors(&factors[..], sort);
                Value::new(sort, op.apply(left, right), product, true)
            }
            Expr::Binary(op, operands) => {
                self.binary(*op, self.value(&operands[0], sort), self.value(&operands[1], sort))
            }
            Expr::MultiplyAdd(format, operands) => self.multiply_add(*format, operands),
            Expr::Select(select) => self.select(&select.0, &select.1, sort),
        }
    }

    /// The values of two factors, and their exact product.
    fn factors(&self, factors: &[Expr], sort: Sort) -> ([Interval; 2], Option<Form>) {
        if let Some(base) = Expr::squared(factors) {
            let base = self.tight_value(base, sort);
            return ([base.values.abs(); 2], self.product(&base, &base));
        }
        let [left, right] = [0, 1].map(|side| self.value(&factors[side], sort));
        ([left.values, right.values], self.product(&left, &right))
    }

    /// The error of the product covers the fused operation too, which has none there.
    fn multiply_add(&self, format: FloatType, operands: &[Expr; 3]) -> Value {
        let sort = Sort::Float(format);
        let (([left, right], product), added) =
            (self.factors(operands, sort), self.value(&operands[2], sort));
        let sum = product.zip(added.form).and_then(|(product, added)| {
            let largest =
                affine::magnitude(affine::ends_of(sort, affine::values_between(sort, product.ends()))?);
            Some(product.with_error(format.rounding_error(largest)).plus(&added))
        });
        Value::new(sort, multiply_add(format, [left, right, added.values]), sum, true)
    }

    fn product(&self, left: &Value, right: &Value) -> Option<Form> {
        let (first, second) = (left.form.as_ref()?, right.form.as_ref()?);
        Some(match (first.as_constant(), second.as_constant()) {
            (Some(factor), _) => second.scaled(factor),
            (_, Some(factor)) => first.scaled(factor),
            _ => {
                let product = self
                    .shared
                    .inputs
                    .product([first, second], [self.tightened(left).ends()?, self.tightened(right).ends()?]);
                self.charge_inputs(&product, &[first, second]);
                product
            }
        })
    }

    fn curve(&self, curve: Curve, argument: &Value) -> Option<Form> {
        let form = argument.form.as_ref()?;
        let line = self.shared.inputs.curve(curve, form, argument.ends()?).filter(Form::is_finite);
        self.charge_inputs(line.as_ref().unwrap_or(&Form::between([-1.0, 1.0])), &[form]);
        line
    }

    /// `values` are those of the result.
    fn maximum(&self, left: &Value, right: &Value, values: Interval) -> Option<Form> {
        let (first, second) = (left.form.as_ref()?, right.form.as_ref()?);
        let by_bounds = affine::sum(left.ends()?, affine::negated(right.ends()?));
        let gap = affine::meet(self.ends(&first.minus(second)), by_bounds);
        if gap[0] >= 0.0 || gap[1] <= 0.0 {
            return Some(Form::clone(if gap[0] >= 0.0 { first } else { second }));
        }
        self.shared.has_corners.set(true);
        let (line, plain) = (first.maximum(second, gap), affine::ball(affine::ends_of(left.sort, values)?).1);
        self.charge_inputs(&line, &[first, second]);
        (line.slack() < WORTHWHILE_CORNER * plain && !self.shared.prefers_bounds.get()).then_some(line)
    }

    fn unary(&self, op: UnaryOp, operand: Value, sort: Sort) -> Value {
        match op {
            UnaryOp::Negate => return operand.negated(),
            UnaryOp::Convert { from: FloatType::Single, to: FloatType::Double } => {
                return Value { sort, values: op.apply(operand.values), form: operand.form };
            }
            _ => {}
        }
        let operand = self.tightened(&operand);
        let (values, same) = (op.apply(operand.values), || operand.form.as_deref().cloned());
        let by_library = |format, curve| {
            let largest = affine::magnitude(affine::ends_of(sort, values)?);
            Some(self.curve(curve, &operand)?.with_error(library_error(format, largest)))
        };
        let (form, is_rounded) = match op {
            UnaryOp::Wrap(ty) | UnaryOp::Saturate(ty) if ty.holds(operand.values) => return operand,
            UnaryOp::Abs if operand.values.low() >= 0 => return operand,
            UnaryOp::Abs => (self.maximum(&operand, &operand.negated(), values), false),
            UnaryOp::Within(_) => (same(), false),
            UnaryOp::Convert { .. } | UnaryOp::FromInteger(_) => (same(), true),
            UnaryOp::ToInteger(_) => {
                let dropped = [-f64::from(operand.values.high() > 0), f64::from(operand.values.low() < 0)];
                (same().map(|form| form.shifted(dropped)), false)
            }
            UnaryOp::Round(..) => (same().map(|form| form.with_error(1.0)), false),
            UnaryOp::SquareRoot(_) => (self.curve(Curve::SquareRoot, &operand), true),
            UnaryOp::Elementary(format, function) => (by_library(format, Curve::Elementary(function)), true),
            UnaryOp::Monotone(format, function) if let Some(curve) = Curve::named(function.name()) => {
                (by_library(format, curve), true)
            }
            _ => (None, false),
        };
        Value::new(sort, values, form, is_rounded)
    }

    fn binary(&self, op: BinaryOp, mut left: Value, mut right: Value) -> Value {
        use BinaryOp::{Add, Float, Subtract};
        if !matches!(op, Add | Subtract | Float(_, FloatOp::Add | FloatOp::Subtract)) {
            (left, right) = (self.tightened(&left), self.tightened(&right));
        }
        let values = op.apply(left.values, right.values);
        let is_exact = matches!(op, Float(_, FloatOp::Min | FloatOp::Max));
        Value::new(left.sort, values, self.exact_result(op, &left, &right, values), !is_exact)
    }

    fn exact_result(&self, op: BinaryOp, left: &Value, right: &Value, values: Interval) -> Option<Form> {
        use BinaryOp::*;
        let (first, second) = (left.form.as_ref()?, right.form.as_ref()?);
        let power =
            || right.values.as_point().filter(|places| (0..52).contains(places)).map(|places| 1i64 << places);
        let inverse = || Some(1.0 / right.constant()?).filter(|inverse| inverse.is_normal());
        Some(match op {
            _ if values.as_point().is_some() => return None,
            Add | Float(_, FloatOp::Add) => first.plus(second),
            Subtract | Float(_, FloatOp::Subtract) => first.minus(second),
            Multiply => self.product(left, right)?,
            ShiftLeft => first.scaled(power()? as f64),
            ShiftRight => {
                Form::clone(first).shifted([(1 - power()?) as f64, 0.0]).scaled(1.0 / power()? as f64)
            }
            Divide => {
                let remainder = affine::ends_of(Sort::Integer, Remainder.apply(left.values, right.values))?;
                Form::clone(first).shifted(affine::negated(remainder)).scaled(inverse()?)
            }
            Float(_, FloatOp::Divide) if right.constant().is_some() => first.scaled(inverse()?),
            Float(_, FloatOp::Divide) if let Some(dividend) = left.constant() => {
                self.curve(Curve::Reciprocal, right)?.scaled(dividend)
            }
            Float(_, FloatOp::Divide) => {
                let (reciprocal, [low, high]) = (self.curve(Curve::Reciprocal, right)?, right.ends()?);
                let ends = [(1.0 / high).next_down(), (1.0 / low).next_up()];
                let quotient = self.shared.inputs.product([first, &reciprocal], [left.ends()?, ends]);
                self.charge_inputs(&quotient, &[first, second]);
                quotient
            }
            Float(_, FloatOp::Remainder | FloatOp::Modulus) => {
                let ends = left.ends()?;
                let least = remainders_in_one_period(ends, right.constant()?)?[0];
                Form::clone(first).shifted(affine::sum([least; 2], [-ends[0]; 2]))
            }
            Float(_, FloatOp::Max) => self.maximum(left, right, values)?,
            Min | Float(_, FloatOp::Min) => {
                self.maximum(&left.negated(), &right.negated(), values)?.negated()
            }
            Float(format, FloatOp::Power) if right.constant() == Some(2.0) => {
                let largest = affine::magnitude(affine::ends_of(left.sort, values)?);
                self.product(left, left)?.with_error(library_error(format, largest))
            }
            Float(format, FloatOp::Hypotenuse) => {
                let squares = self.product(left, left)?.plus(&self.product(right, right)?);
                let ends = affine::meet(squares.ends(), [0.0, f64::MAX]);
                let largest = affine::magnitude(affine::ends_of(left.sort, values)?);
                let root = Some(squares)
                    .filter(Form::is_finite)
                    .and_then(|sum| self.shared.inputs.curve(Curve::SquareRoot, &sum, ends))?;
                root.with_error(library_error(format, largest))
            }
            _ => return None,
        })
    }

    fn select(&self, condition: &Condition, arms: &[Expr; 2], sort: Sort) -> Value {
        if let Condition::Compare(comparison) = condition
            && comparison.sort == Sort::Integer
        {
            let outcomes = Relation::between(
                self.bounds.evaluate(&comparison.left),
                self.bounds.evaluate(&comparison.right),
            );
            if !comparison.relation.allows(outcomes) || !(!comparison.relation).allows(outcomes) {
                return self.value(&arms[usize::from(!comparison.relation.allows(outcomes))], sort);
            }
        }
        let cases = [self.assuming(condition), self.assuming(&condition.negated())];
        let value = |side: usize| cases[side].tight_value(&arms[side], sort);
        match cases.each_ref().map(Domain::is_bottom) {
            [true, true] => Value::unrelated(sort, Interval::EMPTY),
            [false, true] => value(0),
            [true, false] => value(1),
            [false, false] => self.either([(&cases[0], value(0)), (&cases[1], value(1))]),
        }
    }

    /// Blames the inputs in `operands` for the share of `result` that is error.
    pub(super) fn charge_inputs(&self, result: &Form, operands: &[&Rc<Form>]) {
        let (mut blame, share) = (self.shared.blame.borrow_mut(), result.slack() / result.radius());
        for form in operands.iter().filter(|_| share.is_finite()) {
            for &(symbol, coefficient) in form.terms().iter().take_while(|term| term.0 < self.shared.inputs.0)
            {
                blame[symbol as usize] += share * coefficient.abs() / form.radius();
            }
        }
    }
}
