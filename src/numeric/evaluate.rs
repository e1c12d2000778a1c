//! Forward evaluation: the values of an expression in a cell.

use std::rc::Rc;

use smallvec::SmallVec;

use super::{Dimension, Expr, Interval, IntervalBox, UnaryOp, float, integer};
use crate::limit::Limit;

/// Beyond this many cases, an expression is evaluated as one.
const MOST_CASES: usize = 8;

pub type Cases = SmallVec<[(IntervalBox, Interval); 1]>;
/// Most cases are of the whole cell, so `None` stands for that.
type Part = Option<Rc<IntervalBox>>;
type Parts = SmallVec<[(Part, Interval); 4]>;

impl Expr {
    /// Its values, where each variable has those of `lookup`.
    pub fn evaluate(&self, lookup: &impl Fn(Dimension) -> Interval) -> Interval {
        match self {
            Expr::Constant(values) => **values,
            Expr::Variable(dimension) => lookup(*dimension),
            Expr::Unary(op, operand) => op.apply(operand.evaluate(lookup)),
            Expr::Binary(op, operands) => {
                op.apply(operands[0].evaluate(lookup), operands[1].evaluate(lookup))
            }
            Expr::MultiplyAdd(format, operands) => {
                float::multiply_add(*format, operands.each_ref().map(|operand| operand.evaluate(lookup)))
            }
            Expr::Select(_) => {
                let mut parts = Parts::new();
                IntervalBox::new(&self.variables(), lookup).add_cases(&None, self, &mut parts);
                parts.iter().map(|part| part.1).collect()
            }
        }
    }
}

impl IntervalBox {
    pub fn evaluate(&self, expr: &Expr) -> Interval {
        expr.evaluate(&|dimension| self.get(dimension))
    }

    /// Parts that cover this cell, each with the values of `expr` there. Selections and wrap-around
    /// give separate cases, which a disjunctive domain can keep apart.
    pub fn cases(&self, expr: &Expr) -> Cases {
        let (mut parts, mut cases) = (Parts::new(), Cases::new());
        self.add_cases(&None, expr, &mut parts);
        for (part, values) in &parts {
            cases.push((part.as_deref().unwrap_or(self).clone(), *values));
        }
        cases
    }

    /// Adds the cases of `expr` in a part of this cell.
    fn add_cases(&self, part: &Part, expr: &Expr, cases: &mut Parts) {
        let (cell, first) = (part.as_deref().unwrap_or(self), cases.len());
        let of_operand = |operand: &Expr, visit: &mut dyn FnMut(&Part, Interval)| {
            let mut inner = Parts::new();
            self.add_cases(part, operand, &mut inner);
            inner.iter().for_each(|(part, values)| visit(part, *values));
        };
        match expr {
            Expr::Select(select) => {
                cell.visit_arms(select, |part, arm| self.add_cases(&Some(Rc::new(part.clone())), arm, cases))
            }
            Expr::Unary(UnaryOp::Wrap(ty), operand) => of_operand(operand, &mut |part, values| {
                integer::wrap(values, *ty).iter().for_each(|&piece| cases.push((part.clone(), piece)))
            }),
            Expr::Unary(UnaryOp::ToBits(format), operand) => of_operand(operand, &mut |part, values| {
                cases.extend(float::to_bits(*format, values).into_iter().map(|piece| (part.clone(), piece)))
            }),
            Expr::Unary(op, operand) => {
                self.add_cases(part, operand, cases);
                cases[first..].iter_mut().for_each(|case| case.1 = op.apply(case.1));
            }
            Expr::Binary(op, operands) => of_operand(&operands[0], &mut |part, left| {
                let start = cases.len();
                self.add_cases(part, &operands[1], cases);
                cases[start..].iter_mut().for_each(|case| case.1 = op.apply(left, case.1));
            }),
            _ => cases.push((part.clone(), cell.evaluate(expr))),
        }
        while let Some(empty) = cases[first..].iter().position(|case| case.1.is_empty()) {
            cases.remove(first + empty);
        }
        if cases.len() - first > MOST_CASES {
            Limit::ExpressionSize.note();
            let hull = cases.drain(first..).map(|case| case.1).collect();
            cases.push((part.clone(), hull));
        }
    }
}
