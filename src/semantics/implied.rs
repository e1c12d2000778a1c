//! What a condition implies about the values that its variables are linked to by definitions.
//!
//! After `ok = d > 3 && d < 9`, the test `if (ok)` bounds `d`. In SSA form a definition stays true
//! wherever its register can be used, so the test can be restated in terms of the definition. For a
//! parameter that gives one case for each incoming edge, under the conditions that lead along it.
//!
//! It works forward too: `while (n--)` tests the old value, from which the new one is defined already.

use smallvec::SmallVec;

use super::draft::{Draft, DraftCommand, Register};
use crate::ir::{BlockId, Cfg, IdVec};
use crate::limit::Limit;
use crate::numeric::{BinaryOp, Comparison, Condition, Expr, FloatOp, Relation, Sort, UnaryOp};

/// How many definitions deep a condition is followed.
const DEPTH: u32 = 4;
const MOST_INCOMING_EDGES: usize = 6;
/// Of the registers that are defined from a tested one, how many of the latest are refined.
const MOST_DERIVED: usize = 3;
const LONGEST_PATH: usize = 6;
/// Bounds the work for one condition, as a number of definitions looked at.
const MOST_EXPANSIONS: u32 = 24;
const LARGEST_CONDITION: usize = 96;

/// For each register, those that are defined from it alone, in order.
type Derived = IdVec<Register, SmallVec<[Register; 2]>>;

pub fn add_implications(draft: &mut Draft, cfg: &Cfg) {
    let mut derived: Derived = IdVec::filled(draft.registers.len(), SmallVec::new());
    for &block in &cfg.order {
        let mut in_body = Vec::new();
        for (position, step) in draft.nodes[block].steps.iter().enumerate() {
            in_body.extend(implication(draft, cfg, &derived, block, step).map(|implied| (position, implied)));
            if let DraftCommand::Define(register) = *step
                && let Some(definition) = &draft.registers[register].definition
                && !draft.registers[register].is_element
                && let [source] = definition.variables()[..]
            {
                derived[source].push(register);
            }
        }
        insert(&mut draft.nodes[block].steps, in_body);
        for edge in 0..draft.nodes[block].edges.len() {
            let guard = draft.nodes[block].edges[edge].steps.first();
            let implied = guard.and_then(|guard| implication(draft, cfg, &derived, block, guard));
            draft.nodes[block].edges[edge].steps.extend(implied);
        }
    }
}

fn implication(
    draft: &Draft,
    cfg: &Cfg,
    derived: &Derived,
    block: BlockId,
    step: &DraftCommand,
) -> Option<DraftCommand> {
    let DraftCommand::Assume(condition) = step else { return None };
    let mut tested = Vec::new();
    draft.visit_reads(step, |register| tested.push(register));
    tested.sort_unstable();
    tested.dedup();
    let backward = Expansion { draft, cfg, fuel: MOST_EXPANSIONS }.implied_by(condition, DEPTH);
    Limit::ExpressionSize.note_if(backward.size() > LARGEST_CONDITION);
    let mut implied = if backward.size() <= LARGEST_CONDITION { backward } else { Condition::True };
    for &register in tested.iter().flat_map(|&source| derived[source].iter().rev().take(MOST_DERIVED)) {
        let info = &draft.registers[register];
        if let Some(definition) = info.definition.clone().filter(|_| cfg.dominates(info.block, block)) {
            let same = if info.ty.sort() == Sort::Integer {
                Relation::EQUAL
            } else {
                Relation::EQUAL | Relation::UNORDERED
            };
            implied =
                implied.and(Condition::compare(info.ty.sort(), Expr::Variable(register), same, definition));
        }
    }
    (implied != Condition::True).then_some(DraftCommand::Implied(implied, tested))
}

/// Each new step comes with the position of the step that it follows from.
fn insert(steps: &mut Vec<DraftCommand>, new: Vec<(usize, DraftCommand)>) {
    if !new.is_empty() {
        let mut new = new.into_iter().peekable();
        for (position, step) in std::mem::take(steps).into_iter().enumerate() {
            steps.push(step);
            steps.extend(new.next_if(|(after, _)| *after == position).map(|(_, step)| step));
        }
    }
}

struct Expansion<'a> {
    draft: &'a Draft,
    cfg: &'a Cfg,
    fuel: u32,
}

impl Expansion<'_> {
    fn implied_by(&mut self, condition: &Condition, depth: u32) -> Condition {
        condition.map(&mut |comparison| {
            let variables = comparison.variables();
            let mut implied = Condition::True;
            for &register in variables.iter().filter(|_| depth > 0 && variables.len() <= 2) {
                let Some(fuel) = self.fuel.checked_sub(1) else { break };
                self.fuel = fuel;
                implied = implied.and(match &self.draft.registers[register].definition {
                    _ if self.draft.registers[register].is_element => Condition::True,
                    Some(Expr::Constant(_)) => Condition::True,
                    Some(definition) => {
                        self.with_consequences(restated(comparison, register, definition), depth - 1)
                    }
                    None if variables.len() == 1 => self.by_incoming_edge(comparison, register, depth - 1),
                    None => Condition::True,
                });
            }
            implied
        })
    }

    fn with_consequences(&mut self, condition: Condition, depth: u32) -> Condition {
        let consequences = self.implied_by(&condition, depth);
        condition.and(consequences)
    }

    fn by_incoming_edge(&mut self, comparison: &Comparison, parameter: Register, depth: u32) -> Condition {
        let (draft, cfg, join) = (self.draft, self.cfg, self.draft.registers[parameter].block);
        let sources = &cfg.predecessors[join];
        if cfg.is_loop_head(join) || sources.len() > MOST_INCOMING_EDGES {
            Limit::ExpressionSize.note_if(!cfg.is_loop_head(join));
            return Condition::True;
        }
        let position = draft.nodes[join].parameters.iter().position(|&other| other == parameter);
        // A value that only one arm defines stands as its definition.
        let argument = |source: BlockId| {
            let value =
                &draft.nodes[source].edges.iter().find(|edge| edge.target == join)?.arguments[position?];
            let local = value.as_variable().map(|register| &draft.registers[register]);
            let local = local.filter(|info| {
                info.block == source && !info.is_element && source != cfg.immediate_dominator[join]
            });
            Some(
                local
                    .and_then(|info| info.definition.as_ref())
                    .filter(|definition| is_signed(definition))
                    .unwrap_or(value),
            )
        };
        let outcome = |&source: &BlockId| {
            argument(source).map_or(Condition::True, |value| restated(comparison, parameter, value))
        };
        let outcomes: Vec<_> = sources.iter().map(outcome).collect();
        // The cases are worth their cost for a flag, which has a constant outcome on some edge, and for a magnitude.
        let is_flag = outcomes.iter().any(|outcome| matches!(outcome, Condition::True | Condition::False));
        let arms = || Some([argument(sources[0])?, argument(sources[1])?]);
        if !(is_flag
            || sources.len() == 2 && arms().is_some_and(|[first, second]| are_opposite(first, second)))
        {
            return Condition::True;
        }
        let mut cases = Condition::False;
        for (&source, outcome) in sources.iter().zip(outcomes) {
            cases = cases.or(self.with_consequences(self.path_condition(source, join).and(outcome), depth));
        }
        // Any other register may have no value on some edge, or a new one by the time of the test.
        let precedes = |&register: &Register| {
            cfg.dominates(draft.registers[register].block, cfg.immediate_dominator[join])
        };
        cases.map(&mut |part| {
            if part.variables().iter().all(precedes) {
                Condition::Compare(part.clone())
            } else {
                Condition::True
            }
        })
    }

    /// The conditions of the edges that every path from the join's dominator through `source` takes.
    fn path_condition(&self, source: BlockId, join: BlockId) -> Condition {
        let edge_condition = |from: BlockId, to| {
            self.draft.nodes[from]
                .edges
                .iter()
                .find(|edge| edge.target == to)
                .map_or(Condition::True, |edge| edge.condition())
        };
        let dominators =
            std::iter::successors(Some(source), |&block| Some(self.cfg.immediate_dominator[block]));
        let path =
            dominators.take_while(|&block| block != self.cfg.immediate_dominator[join]).take(LONGEST_PATH);
        path.fold(edge_condition(source, join), |later, block| match self.cfg.predecessors[block][..] {
            [only] => edge_condition(only, block).and(later),
            _ => later,
        })
    }
}

fn restated(comparison: &Comparison, register: Register, value: &Expr) -> Condition {
    comparison
        .substitute(&|other| if other == register { value.clone() } else { Expr::Variable(other) })
        .optimistic()
}

/// Whether they look like the two arms of `x < 0 ? -x : x` or of `a < b ? b - a : a - b`.
fn are_opposite(first: &Expr, second: &Expr) -> bool {
    (is_signed(first) || is_signed(second)) && first.variables() == second.variables()
}

/// Whether it is a negation or a difference.
fn is_signed(expr: &Expr) -> bool {
    match expr {
        Expr::Unary(UnaryOp::Negate, _) => true,
        Expr::Unary(_, operand) => is_signed(operand),
        _ => matches!(expr, Expr::Binary(BinaryOp::Subtract | BinaryOp::Float(_, FloatOp::Subtract), _)),
    }
}
