//! Forward evaluation: the values of an expression in a cell.

use smallvec::{SmallVec, smallvec};

use super::{Expr, Interval, IntervalBox, UnaryOp, float, integer};
use crate::limit::Limit;

/// Beyond this many cases, an expression is evaluated as one.
const MOST_CASES: usize = 8;

pub type Cases = SmallVec<[(IntervalBox, Interval); 1]>;

impl IntervalBox {
    pub fn evaluate(&self, expr: &Expr) -> Interval {
        match expr {
            Expr::Constant(values) => **values,
            Expr::Variable(dimension) => self.get(*dimension),
            Expr::Unary(op, operand) => op.apply(self.evaluate(operand)),
            Expr::Binary(op, operands) => op.apply(self.evaluate(&operands[0]), self.evaluate(&operands[1])),
            Expr::MultiplyAdd(format, operands) => {
                float::multiply_add(*format, operands.each_ref().map(|operand| self.evaluate(operand)))
            }
            Expr::Select(_) => self.cases(expr).into_iter().map(|(_, values)| values).collect(),
        }
    }

    /// Parts that cover this cell, each with the values of `expr` there. Selections and wrap-around
    /// give separate cases, which a disjunctive domain can keep apart.
    pub fn cases(&self, expr: &Expr) -> Cases {
        let mut cases = Cases::new();
        match expr {
            Expr::Select(select) => self.visit_arms(select, |part, arm| cases.append(&mut part.cases(arm))),
            Expr::Unary(UnaryOp::Wrap(ty), operand) => {
                for (part, values) in self.cases(operand) {
                    cases.extend(integer::wrap(values, *ty).into_iter().map(|piece| (part.clone(), piece)));
                }
            }
            Expr::Unary(UnaryOp::ToBits(format), operand) => {
                for (part, values) in self.cases(operand) {
                    cases.extend(
                        float::to_bits(*format, values).into_iter().map(|piece| (part.clone(), piece)),
                    );
                }
            }
            Expr::Unary(op, operand) => {
                cases.extend(self.cases(operand).into_iter().map(|(part, values)| (part, op.apply(values))));
            }
            Expr::Binary(op, operands) => {
                for (part, left) in self.cases(&operands[0]) {
                    let inner = part.cases(&operands[1]).into_iter();
                    cases.extend(inner.map(|(part, right)| (part, op.apply(left, right))));
                }
            }
            _ => cases.push((self.clone(), self.evaluate(expr))),
        }
        cases.retain(|(_, values)| !values.is_empty());
        if cases.len() > MOST_CASES {
            Limit::ExpressionSize.note();
            return smallvec![(self.clone(), cases.iter().map(|(_, values)| *values).collect())];
        }
        cases
    }
}
