//! `A+B`: the reduced product of two domains. It stands for the points that both contain.
//!
//! The two exchange bounds on the variables of each command, before it and after it. Each also sees
//! the command without the wrap-arounds that the other can rule out.

use std::rc::Rc;

use super::{Domain, Size, State};
use crate::numeric::{
    Comparison, Condition, Dimension, Expr, Formula, Interval, Relation, Space, Thresholds, UnaryOp,
};

#[derive(Clone)]
pub struct Product(pub [State; 2]);

impl Product {
    fn pairwise(&self, other: &Self, operation: impl Fn(&State, &State) -> State) -> Self {
        Product([0, 1].map(|side| operation(&self.0[side], &other.0[side])))
    }

    fn reduce(&mut self, dimensions: &[Dimension]) {
        for &dimension in dimensions {
            let (variable, sort) = (Expr::Variable(dimension), self.space().type_of(dimension).sort());
            let common = self.evaluate(&variable);
            for side in &mut self.0 {
                if !side.evaluate(&variable).is_within(common) {
                    side.assume(&Condition::is_in(sort, &variable, common));
                }
            }
        }
    }

    fn simplified(&self, expr: &Expr) -> Expr {
        match expr {
            Expr::Unary(op, operand) => {
                let operand = self.simplified(operand);
                match *op {
                    UnaryOp::Wrap(ty) | UnaryOp::Saturate(ty) if ty.holds(self.common_values(&operand)) => {
                        Expr::unary(UnaryOp::Within(ty), operand)
                    }
                    op => Expr::unary(op, operand),
                }
            }
            Expr::Binary(op, operands) => {
                Expr::binary(*op, self.simplified(&operands[0]), self.simplified(&operands[1]))
            }
            _ => expr.clone(),
        }
    }

    fn common_values(&self, expr: &Expr) -> Interval {
        let [first, second] = &self.0;
        let values = first.evaluate(expr);
        let narrowed = second.values_within(expr, values);
        if narrowed == values { values } else { first.values_within(expr, narrowed) }
    }
}

impl Domain for Product {
    fn space(&self) -> &Rc<Space> {
        self.0[0].space()
    }

    fn bottom(&self) -> Self {
        Product(self.0.each_ref().map(State::bottom))
    }

    fn is_bottom(&self) -> bool {
        self.0.iter().any(State::is_bottom)
    }

    fn is_within(&self, other: &Self) -> bool {
        self.is_bottom() || self.0.iter().zip(&other.0).all(|(ours, theirs)| ours.is_within(theirs))
    }

    fn join(&self, other: &Self) -> Self {
        super::unless_bottom(self, other, || self.pairwise(other, State::join))
    }

    fn meet(&self, other: &Self) -> Self {
        self.pairwise(other, State::meet)
    }

    /// Not reduced, since that could undo the widening.
    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        super::unless_bottom(self, newer, || self.pairwise(newer, |old, new| old.widen(new, thresholds)))
    }

    fn coarsened(&self) -> Self {
        Product(self.0.each_ref().map(State::coarsened))
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        self.reduce(&expr.variables());
        let expr = self.simplified(expr);
        self.0.iter_mut().for_each(|side| side.assign(target, &expr));
        self.reduce(&[target]);
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        let variables = comparison.variables();
        self.reduce(&variables);
        let [left, right] = [&comparison.left, &comparison.right].map(|side| self.simplified(side));
        if !comparison
            .relation
            .allows(Relation::between(self.common_values(&left), self.common_values(&right)))
        {
            return *self = self.bottom();
        }
        let condition = Condition::compare(comparison.sort, left, comparison.relation, right);
        self.0.iter_mut().for_each(|side| side.assume(&condition));
        self.reduce(&variables);
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.0.iter_mut().for_each(|side| side.forget(dimensions));
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.0.iter_mut().for_each(|side| side.expand(summary, element));
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.common_values(&self.simplified(expr))
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        [0, 1, 0].iter().fold(range, |values, &side| self.0[side].values_within(expr, values))
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        Some(Formula::all([self.0[0].formula(most_terms)?, self.0[1].formula(most_terms)?]))
    }

    fn size(&self) -> Size {
        let [first, second] = self.0.each_ref().map(State::size);
        Size { nodes: first.nodes + second.nodes, disjuncts: first.disjuncts * second.disjuncts }
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.0.iter().all(|side| side.may_contain(coordinates))
    }

    fn affine(&mut self) -> Option<&mut dyn super::Affine> {
        self.0.iter_mut().find_map(Domain::affine)
    }

    fn refutation(&self, condition: &Condition) -> Option<Formula> {
        self.0.iter().find_map(|side| side.refutation(condition))
    }
}
