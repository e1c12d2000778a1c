//! Follows a loop one step at a time.

use super::{Cases, Solver, Stop};
use crate::domains::{Affine, Domain, State};
use crate::engine::stepping::SteppedLoop;
use crate::ir::{BlockId, Element};
use crate::limit::Limit;
use crate::semantics::EdgeId;

impl Solver<'_, '_> {
    /// The work that can still go into steps, with that of callees.
    fn allowance(&self) -> u64 {
        let shared = self.calls.as_ref().and_then(|calls| calls.allowance());
        shared.unwrap_or(self.options.limits.work).saturating_sub(self.budget.spent())
    }

    /// Whether the steps of a short loop are given up, here and wherever it is entered again.
    fn gives_up(&mut self, head: BlockId, expected_work: f64) -> bool {
        let left = self.allowance().min(self.options.limits.work.saturating_sub(self.budget.spent()));
        // A pass that rechecks a fixpoint has to do what the rounds before it did.
        let gives_up = !self.is_settling && 2.0 * expected_work >= left as f64;
        if gives_up {
            Limit::LoopSteps.note();
            self.given_up.insert(head);
        }
        gives_up
    }

    /// Follows the loop while its count is known. Returns the states that left it, and leaves the state
    /// that is still inside on an edge into it.
    pub(super) fn step_through(
        &mut self,
        element: &Element,
        head: BlockId,
        stepped: &SteppedLoop,
    ) -> Result<Vec<(EdgeId, State)>, Stop> {
        let (mut state, mut left) =
            (self.arriving(head, false), vec![self.bottom.clone(); stepped.exits.len()]);
        let (was_stepping, mut earlier) = (std::mem::replace(&mut self.is_stepping, true), None::<Vec<_>>);
        for steps in 1.. {
            let allowance = self.allowance();
            if self.is_affine {
                state.affine().into_iter().for_each(Affine::condense);
            }
            self.heads[head] = Some(state);
            self.round(element)?;
            // A join of the failures of all steps would cost much, and lose which inputs lead to them.
            for &(exit, block) in if self.is_affine { &stepped.failures[..] } else { &[] } {
                let cases = std::mem::take(&mut self.along[exit]);
                if !cases.is_empty() {
                    self.run_block(block, cases)?;
                }
            }
            for (left, &exit) in left.iter_mut().zip(&stepped.exits) {
                self.along[exit].drain(..).for_each(|state| *left = left.join(&state));
            }
            state = self.arriving(head, true);
            let gaps: Vec<_> = stepped.exits.iter().map(|exit| self.gaps[exit]).collect();
            let steps_left =
                (!state.is_bottom()).then(|| stepped.steps_left(steps, &gaps, earlier.as_deref()));
            let Some(steps_left) = steps_left.flatten() else { break };
            let work = allowance.saturating_sub(self.allowance()) as f64;
            if stepped.may_give_up && self.gives_up(head, work * steps_left) {
                break;
            }
            earlier = Some(gaps);
        }
        self.is_stepping = was_stepping;
        let (incoming, mut inside) = (&self.flow.nodes[head].incoming, Some(state));
        for &edge in incoming {
            self.along[edge] = Cases::from_iter(inside.take_if(|_| !self.flow.edges[edge].is_back_edge));
        }
        Ok(stepped.exits.iter().copied().zip(left).filter(|exit| !exit.1.is_bottom()).collect())
    }
}
