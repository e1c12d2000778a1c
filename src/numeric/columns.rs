//! Float arithmetic on many boxes at once, for as long as every value is finite.
//!
//! It is the inner loop of `hypercubes`. Like [`IntervalBox::evaluate`](super::IntervalBox::evaluate) it rounds the
//! end points as the machine does, but it walks the expression once and has no special values.

use super::{BinaryOp, Dimension, Expr, FloatOp, FloatType, Interval, UnaryOp};

/// The values of a dimension in each box.
pub enum Column<'a> {
    Same(Interval),
    Each(&'a [Interval]),
}

type Ends = [f64; 2];

/// One entry stands for all boxes.
struct Values(Vec<Ends>);

impl Values {
    fn of(format: FloatType, sides: &[Interval]) -> Option<Self> {
        let finite = format.finite();
        sides.iter().all(|side| side.has_numbers() && side.is_within(finite)).then_some(())?;
        Some(Values(sides.iter().map(|side| [format.value(side.low()), format.value(side.high())]).collect()))
    }

    fn map(mut self, operation: impl Fn(Ends) -> Ends) -> Self {
        self.0.iter_mut().for_each(|ends| *ends = operation(*ends));
        self
    }

    fn zip(mut self, other: Values, operation: impl Fn(Ends, Ends) -> Ends) -> Self {
        match (&self.0[..], &other.0[..]) {
            (_, &[right]) => self.map(|left| operation(left, right)),
            (&[left], _) => other.map(|right| operation(left, right)),
            _ => {
                self.0.iter_mut().zip(other.0).for_each(|(left, right)| *left = operation(*left, right));
                self
            }
        }
    }

    fn rounded(self, format: FloatType) -> Option<Self> {
        let rounded = if format == FloatType::Single {
            self.map(|ends| ends.map(|end| f64::from(end as f32)))
        } else {
            self
        };
        rounded.0.iter().all(|[low, high]| low.is_finite() && high.is_finite()).then_some(rounded)
    }
}

fn over_corners(left: Ends, right: Ends, operation: impl Fn(f64, f64) -> f64) -> Ends {
    let corners = [
        operation(left[0], right[0]),
        operation(left[0], right[1]),
        operation(left[1], right[0]),
        operation(left[1], right[1]),
    ];
    // None is NaN, so plain comparisons do.
    let (least, greatest) =
        (|a: f64, b: f64| if a < b { a } else { b }, |a: f64, b: f64| if a > b { a } else { b });
    [corners.into_iter().fold(corners[0], least), corners.into_iter().fold(corners[0], greatest)]
}

fn add(left: Ends, right: Ends) -> Ends {
    [left[0] + right[0], left[1] + right[1]]
}

fn values<'a>(expr: &Expr, format: FloatType, column: &impl Fn(Dimension) -> Column<'a>) -> Option<Values> {
    let inner = |operand| values(operand, format, column);
    let product =
        |left, right| Some(inner(left)?.zip(inner(right)?, |a, b| over_corners(a, b, |a, b| a * b)));
    match expr {
        _ if format.is_long() => None,
        Expr::Constant(constant) => Values::of(format, &[**constant]),
        Expr::Variable(dimension) => match column(*dimension) {
            Column::Same(side) => Values::of(format, &[side]),
            Column::Each(sides) => Values::of(format, sides),
        },
        Expr::Unary(UnaryOp::Negate, operand) => Some(inner(operand)?.map(|[low, high]| [-high, -low])),
        Expr::Unary(UnaryOp::Abs, operand) => {
            Some(inner(operand)?.map(|[low, high]| [low.max(-high).max(0.0), high.max(-low)]))
        }
        Expr::Unary(UnaryOp::SquareRoot(_), operand) => {
            inner(operand)?.map(|ends| ends.map(f64::sqrt)).rounded(format)
        }
        Expr::Unary(UnaryOp::Convert { from, .. }, operand) => {
            values(operand, *from, column)?.rounded(format)
        }
        Expr::Binary(BinaryOp::Float(_, FloatOp::Multiply), factors) => {
            product(&factors[0], &factors[1])?.rounded(format)
        }
        Expr::Binary(BinaryOp::Float(_, op), operands) => {
            let (left, right) = (inner(&operands[0])?, inner(&operands[1])?);
            let result = match op {
                FloatOp::Add => left.zip(right, add),
                FloatOp::Subtract => left.zip(right, |a, [low, high]| add(a, [-high, -low])),
                FloatOp::Divide if right.0.iter().all(|&[low, high]| low > 0.0 || high < 0.0) => {
                    left.zip(right, |a, b| over_corners(a, b, |a, b| a / b))
                }
                FloatOp::Min => left.zip(right, |a, b| [a[0].min(b[0]), a[1].min(b[1])]),
                FloatOp::Max => left.zip(right, |a, b| [a[0].max(b[0]), a[1].max(b[1])]),
                _ => return None,
            };
            result.rounded(format)
        }
        Expr::MultiplyAdd(_, terms) => {
            // The neighbours of the rounded product enclose the exact one, which a fused operation adds.
            let enclosure = product(&terms[0], &terms[1])?.map(|[low, high]| match format {
                FloatType::Single => [(low as f32).next_down().into(), (high as f32).next_up().into()],
                _ => [low.next_down(), high.next_up()],
            });
            enclosure.rounded(format)?.zip(inner(&terms[2])?, add).rounded(format)
        }
        _ => None,
    }
}

/// The values of a float expression in each box, or one interval for all. `None` if something may not
/// be finite, or has no rule here.
pub fn evaluate<'a>(
    expr: &Expr,
    format: FloatType,
    column: &impl Fn(Dimension) -> Column<'a>,
) -> Option<Vec<Interval>> {
    let interval = |[low, high]: Ends| Interval::new(format.ordinal(low), format.ordinal(high));
    Some(values(expr, format, column)?.0.into_iter().map(interval).collect())
}
