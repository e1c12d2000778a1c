//! A flow graph in SSA form, before its registers get dimensions.

use super::loop_heads::Candidate;
use super::{Check, Command, Site, SiteId};
use crate::ir::{BlockId, IdVec, ValueId};
use crate::numeric::arrays::Effect;
use crate::numeric::{Condition, Dimension, Expr, Type};

/// Expressions of a draft name registers where those of a flow name dimensions.
pub type Register = Dimension;

pub struct RegisterInfo {
    pub ty: Type,
    pub value: ValueId,
    /// Registers of one group share dimensions where their live ranges allow.
    pub group: ValueId,
    pub block: BlockId,
    /// `None` for a parameter.
    pub definition: Option<Expr>,
    /// It is one element of the summary that its definition names, and not equal to that.
    pub is_element: bool,
    /// Which elements of an array its definition concerns.
    pub effect: Option<Box<Effect>>,
}

pub enum DraftCommand {
    /// Gives the register the value of its definition.
    Define(Register),
    Assume(Condition),
    /// Follows from the assumption before it, whose registers these are. Worth assuming only where it
    /// tells something about another register that is still live.
    Implied(Condition, Vec<Register>),
    Check(usize),
    /// A command that reads the operands of this site.
    At(SiteId, Command),
}

pub struct DraftEdge {
    pub target: BlockId,
    /// The first, if there is one, assumes the condition of the edge.
    pub steps: Vec<DraftCommand>,
    /// For the parameters of the target.
    pub arguments: Vec<Expr>,
}

impl DraftEdge {
    pub fn condition(&self) -> Condition {
        if let Some(DraftCommand::Assume(condition)) = self.steps.first() {
            condition.clone()
        } else {
            Condition::True
        }
    }
}

#[derive(Default)]
pub struct DraftNode {
    pub parameters: Vec<Register>,
    /// The variables that an invariant here can speak of.
    pub candidates: Vec<Candidate>,
    pub steps: Vec<DraftCommand>,
    pub edges: Vec<DraftEdge>,
}

#[derive(Default)]
pub struct Draft {
    pub nodes: IdVec<BlockId, DraftNode>,
    pub registers: IdVec<Register, RegisterInfo>,
    pub checks: Vec<Check>,
    pub sites: Vec<Site>,
}

/// Turns a visitor of registers into one of an expression's leaves.
pub fn on_registers(mut visit: impl FnMut(Register)) -> impl FnMut(&Expr) {
    move |leaf| leaf.as_variable().into_iter().for_each(&mut visit)
}

impl Draft {
    /// Visits the registers that `step` cannot do without.
    pub fn visit_reads(&self, step: &DraftCommand, visit: impl FnMut(Register)) {
        let visit = &mut on_registers(visit);
        match step {
            DraftCommand::Define(register) => {
                let RegisterInfo { definition, effect, .. } = &self.registers[*register];
                definition.iter().for_each(|expr| expr.visit_leaves(visit));
                effect.iter().for_each(|effect| effect.visit_leaves(visit));
            }
            DraftCommand::Assume(condition) => condition.visit_leaves(visit),
            DraftCommand::Implied(..) => {}
            DraftCommand::Check(index) => self.checks[*index].visit_leaves(visit),
            DraftCommand::At(site, _) => {
                self.sites[*site].operands.iter().for_each(|operand| operand.visit_leaves(visit))
            }
        }
    }
}
