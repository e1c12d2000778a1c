//! Shrinks the invariant of a loop with feedback, in a domain of zonotopes.

use super::{Solver, Stop};
use crate::domains::zonotopes::{Feedback, Zonotopes};
use crate::domains::{Domain, State};
use crate::ir::{BlockId, Element};
use crate::numeric::{BinaryOp, Dimension, Expr, Sort};
use crate::semantics::Command;

fn whole(mut state: State) -> Zonotopes {
    state.affine().expect("a domain of zonotopes").whole().clone()
}

/// Whether it scales an integer down, as the feedback of a filter in fixed point does.
fn shrinks(expr: &Expr) -> bool {
    match expr {
        Expr::Binary(BinaryOp::ShiftRight | BinaryOp::Divide, operands) => {
            operands[1].as_constant().is_some()
        }
        Expr::Binary(_, operands) => operands.iter().any(shrinks),
        Expr::Unary(_, operand) => shrinks(operand),
        _ => false,
    }
}

impl Solver<'_, '_> {
    /// The dimensions that the loop reads or writes, if it computes anything that can settle.
    fn state_of(&self, element: &Element) -> Option<Vec<Dimension>> {
        let (flow, mut dimensions, mut can_settle) = (self.flow, Vec::new(), false);
        element.visit_blocks(&mut |block| {
            let on_edges = flow.nodes[block].outgoing.clone().flat_map(|edge| &flow.edges[edge].commands);
            for command in flow.nodes[block].commands.iter().chain(on_edges) {
                let mut note = |leaf: &Expr| dimensions.extend(leaf.as_variable());
                if let Command::Assume(condition) = command {
                    condition.visit_leaves(&mut note);
                } else if let Some((&target, value)) = command.assignment() {
                    value.visit_leaves(&mut note);
                    dimensions.push(target);
                    can_settle |= flow.types[target.index()].sort() != Sort::Integer || shrinks(value);
                }
            }
        });
        dimensions.sort_unstable();
        dimensions.dedup();
        can_settle.then_some(dimensions)
    }

    /// The head has to hold a stable invariant. Returns whether a smaller one took its place, and was passed through.
    pub(super) fn bound_feedback(
        &mut self,
        element: &Element,
        head: BlockId,
        is_last_pass: bool,
        is_outer_settling: bool,
    ) -> Result<bool, Stop> {
        let (start, known) = (self.arriving(head, false), self.invariant(head).clone());
        let Some(dimensions) = self.state_of(element).filter(|_| !start.is_bottom()) else {
            return Ok(false);
        };
        let (start, invariant) = (whole(start), whole(known.clone()));
        let with = |zonotope: Zonotopes| {
            let mut state = known.clone();
            *state.affine().expect("a domain of zonotopes").whole() = zonotope;
            state
        };
        // As in a step, the loops inside are solved afresh, and the head is not rechecked.
        let (along, heads) = (self.along.clone(), self.heads.clone());
        self.is_stepping = true;
        // A pass that rechecks an outer loop has to find what the rounds before it found.
        let halfway = self.budget.spent() + self.options.limits.work.saturating_sub(self.budget.spent()) / 2;
        let last_step = if is_outer_settling { u64::MAX } else { halfway };
        let feedback = Feedback { start: &start, invariant: &invariant, dimensions: &dimensions, last_step };
        let smaller = feedback.invariant(&mut |trial| {
            self.heads[head] = Some(with(trial));
            self.round(element).map(|()| whole(self.arriving(head, true)))
        })?;
        let Some(smaller) = smaller else {
            (self.along, self.heads, self.is_stepping) = (along, heads, false);
            return Ok(false);
        };
        self.heads[head] = Some(with(smaller));
        (self.is_last_pass, self.settled) = (is_last_pass, Some(head));
        self.pass(element)?;
        Ok(true)
    }
}
