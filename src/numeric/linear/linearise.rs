//! Linear forms for expressions (after Miné). What is not linear becomes a range of constants, and
//! each float operation adds its greatest rounding error.

use super::{LinearForm, Rational, real_value};
use crate::numeric::{
    BinaryOp, Dimension, Expr, FloatOp, FloatType, Interval, Sort, UnaryOp, float, integer,
};

/// What a state knows.
pub trait Bounds {
    fn of_variable(&self, dimension: Dimension) -> Interval;

    /// May know nothing.
    fn of_linear(&self, _linear: &LinearForm, _sort: Sort) -> Interval {
        Interval::INTEGERS
    }
}

pub struct Linearised {
    /// Present only where the value is a finite number throughout the state.
    pub linear: Option<LinearForm>,
    pub values: Interval,
}

pub fn linearise(expr: &Expr, sort: Sort, bounds: &impl Bounds) -> Linearised {
    let (linear, mut values) = match expr {
        Expr::Constant(values) => (None, **values),
        Expr::Variable(dimension) => (Some(LinearForm::variable(*dimension)), bounds.of_variable(*dimension)),
        Expr::Unary(op, operand) => {
            let operand = linearise(operand, op.operand_sort(sort), bounds);
            let values = op.apply(operand.values);
            (operand.linear.and_then(|linear| unary(*op, linear, operand.values, values)), values)
        }
        Expr::Binary(op, operands) => {
            let [left, right] = operands.each_ref().map(|operand| linearise(operand, sort, bounds));
            let values = op.apply(left.values, right.values);
            (binary(*op, &left, &right, values), values)
        }
        Expr::MultiplyAdd(format, operands) => {
            let [a, b, c] = operands.each_ref().map(|operand| linearise(operand, sort, bounds));
            let multiply = BinaryOp::Float(*format, FloatOp::Multiply);
            // The error of the product covers the fused operation too, which has none there.
            let (product, values) = (
                multiply.apply(a.values, b.values),
                float::multiply_add(*format, [a.values, b.values, c.values]),
            );
            let product = binary(multiply, &a, &b, product)
                .or_else(|| rounded(LinearForm::constant(sort, product)?, *format, product));
            (
                product.zip(c.linear).and_then(|(product, c)| rounded(product.plus(&c), *format, values)),
                values,
            )
        }
        Expr::Select(_) => (
            None,
            crate::numeric::IntervalBox::new(&expr.variables(), |at| bounds.of_variable(at)).evaluate(expr),
        ),
    };
    if sort.is_long() {
        return Linearised { linear: None, values };
    }
    let is_finite = if let Sort::Float(format) = sort { values.is_within(format.finite()) } else { true };
    let linear = linear.filter(|_| is_finite && values.has_numbers());
    if let Some(linear) = &linear {
        values = values.meet(bounds.of_linear(linear, sort));
    }
    Linearised { linear: linear.or_else(|| LinearForm::constant(sort, values)), values }
}

fn integers(values: Interval) -> Option<LinearForm> {
    LinearForm::constant(Sort::Integer, values)
}

fn is_natural(values: Interval) -> bool {
    values.low() >= 0
}

/// Adds the error of rounding to a float in `results`: half the gap above the largest of them.
fn rounded(exact: LinearForm, format: FloatType, results: Interval) -> Option<LinearForm> {
    let (sort, largest) = (Sort::Float(format), results.abs().high());
    let error = (real_value(sort, largest.checked_add(1)?)? - real_value(sort, largest)?) / Rational::from(2);
    Some(exact.plus(&LinearForm::between(-&error, error)))
}

fn unary(op: UnaryOp, operand: LinearForm, operands: Interval, results: Interval) -> Option<LinearForm> {
    let plus = |low: i8, high: i8| operand.plus(&LinearForm::between(low.into(), high.into()));
    match op {
        UnaryOp::Negate => Some(operand.negated()),
        UnaryOp::Abs if is_natural(operands) => Some(operand),
        UnaryOp::Abs if is_natural(operands.negate()) => Some(operand.negated()),
        UnaryOp::Within(_) | UnaryOp::Convert { to: FloatType::Double, .. } => Some(operand),
        UnaryOp::Saturate(ty) if ty.holds(operands) => Some(operand),
        UnaryOp::Wrap(ty) => match integer::wrap_offsets(operands, ty)?[..] {
            [offset] => Some(operand.plus(&integers(Interval::point(-offset))?)),
            _ => None,
        },
        UnaryOp::FromInteger(format) if operands.abs().high() <= 1 << format.digits() => Some(operand),
        UnaryOp::FromInteger(format) | UnaryOp::Convert { to: format, .. } => {
            rounded(operand, format, results)
        }
        UnaryOp::ToInteger(_) => Some(plus(-i8::from(operands.high() > 0), i8::from(operands.low() < 0))),
        UnaryOp::Round(..) => Some(plus(-1, 1)),
        _ => None,
    }
}

fn binary(op: BinaryOp, left: &Linearised, right: &Linearised, results: Interval) -> Option<LinearForm> {
    let sort = if let BinaryOp::Float(format, _) = op { Sort::Float(format) } else { Sort::Integer };
    let constant = |operand: &Linearised| real_value(sort, operand.values.as_point()?);
    let (first, second) = (left.linear.as_ref(), right.linear.as_ref());
    let product = || Some(first?.scaled(&constant(right)?));
    let product = || product().or_else(|| Some(second?.scaled(&constant(left)?)));
    let over = |dividend: LinearForm, divisor: Rational| {
        (!divisor.is_zero()).then(|| dividend.scaled(&(Rational::ONE / divisor)))
    };
    let minus =
        |linear: Option<&LinearForm>, values: Interval| Some(linear?.plus(&integers(values.negate())?));
    // A natural result that is at most the operand.
    let at_most =
        |operand: &Linearised| minus(operand.linear.as_ref(), Interval::new(0, operand.values.high()));
    let power =
        || right.values.as_point().filter(|places| (0..120).contains(places)).map(|places| 1i128 << places);
    match op {
        BinaryOp::Add => Some(first?.plus(second?)),
        BinaryOp::Subtract => Some(first?.plus(&second?.negated())),
        BinaryOp::Multiply => product(),
        BinaryOp::ShiftLeft => Some(first?.scaled(&power()?.into())),
        BinaryOp::Divide if let Some(divisor) = constant(right) => {
            over(minus(first, integer::remainder(left.values, right.values))?, divisor)
        }
        BinaryOp::ShiftRight if let Some(divisor) = power() => {
            over(minus(first, Interval::new(0, divisor - 1))?, divisor.into())
        }
        BinaryOp::Remainder if let Some(quotient) = integer::divide(left.values, right.values).as_point() => {
            Some(first?.plus(&second?.scaled(&(-quotient).into())))
        }
        BinaryOp::Remainder if constant(right).is_none() && is_natural(right.values) => {
            minus(second, Interval::new(1, integer::subtract(right.values, results).high()))
        }
        BinaryOp::Divide | BinaryOp::And | BinaryOp::Min if !is_natural(right.values) => None,
        BinaryOp::Divide | BinaryOp::Remainder | BinaryOp::ShiftRight | BinaryOp::And | BinaryOp::Min
            if is_natural(left.values) =>
        {
            at_most(left)
        }
        BinaryOp::And => at_most(right),
        BinaryOp::Float(format, op) => {
            let exact = match op {
                FloatOp::Add => first?.plus(second?),
                FloatOp::Subtract => first?.plus(&second?.negated()),
                FloatOp::Multiply => product()?,
                FloatOp::Divide => over(first?.clone(), constant(right)?)?,
                _ => return None,
            };
            rounded(exact, format, results)
        }
        _ => None,
    }
}
