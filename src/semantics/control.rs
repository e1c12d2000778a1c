//! The conditions and arguments of a block's edges.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::draft::{DraftCommand, DraftEdge};
use super::translate::Translator;
use crate::ir::{BlockId, Edge, Exit, ValueId};
use crate::numeric::{Condition, Interval, Sort};

impl Translator<'_> {
    pub fn exit(&mut self) {
        let block = &self.function.blocks[self.block];
        let conditions = match &block.exit {
            Exit::Any | Exit::Return(_) => vec![Condition::True; block.edges.len()],
            Exit::Branch(tested) => {
                let truth = self.truth(*tested);
                vec![truth.clone(), truth.negated()]
            }
            Exit::Switch(tested, cases) => self.switch_conditions(*tested, cases, &block.edges),
        };
        // Edges to one block pass the same arguments, so one can serve for all.
        let mut by_target = IndexMap::<BlockId, (&Edge, Vec<Condition>), FxBuildHasher>::default();
        for (edge, condition) in block.edges.iter().zip(conditions) {
            by_target.entry(edge.target).or_insert((edge, Vec::new())).1.push(condition);
        }
        let edges = by_target
            .into_values()
            .map(|(edge, conditions)| self.edge(edge, any_of(&conditions).optimistic()));
        self.draft.nodes[self.block].edges = edges.collect();
    }

    fn edge(&self, edge: &Edge, condition: Condition) -> DraftEdge {
        let pairs = self.function.blocks[edge.target].parameters.iter().zip(&edge.arguments);
        DraftEdge {
            target: edge.target,
            steps: if condition == Condition::True {
                Vec::new()
            } else {
                vec![DraftCommand::Assume(condition)]
            },
            arguments: pairs
                .map(|(&parameter, &argument)| self.typed(argument, self.is_signed(parameter)).expr)
                .collect(),
        }
    }

    /// Consecutive cases with one target become a range, on the edge of the first of them.
    fn switch_conditions(&self, tested: ValueId, cases: &[ValueId], edges: &[Edge]) -> Vec<Condition> {
        let signed = self.common_signedness(&[tested]);
        let tested = self.typed(tested, signed).expr;
        let mut conditions = vec![Condition::Unknown; edges.len()];
        let point =
            |(index, &case): (usize, &ValueId)| Some((self.typed(case, signed).range.as_point()?, index + 1));
        let Some(mut points) = cases.iter().enumerate().map(point).collect::<Option<Vec<_>>>() else {
            return conditions;
        };
        points.sort_unstable();
        let is_in = |run: &[(i128, usize)]| {
            Condition::is_in(Sort::Integer, &tested, Interval::new(run[0].0, run[run.len() - 1].0))
        };

        conditions.fill(Condition::False);
        conditions[0] =
            any_of(&points.chunk_by(|a, b| a.0 + 1 == b.0).map(is_in).collect::<Vec<_>>()).negated();
        for run in points.chunk_by(|a, b| a.0 + 1 == b.0 && edges[a.1].target == edges[b.1].target) {
            conditions[run[0].1] = is_in(run);
        }
        conditions
    }
}

/// A balanced disjunction, since a switch can have very many cases.
fn any_of(conditions: &[Condition]) -> Condition {
    match conditions {
        [] => Condition::False,
        [only] => only.clone(),
        _ => any_of(&conditions[..conditions.len() / 2]).or(any_of(&conditions[conditions.len() / 2..])),
    }
}
