//! The source variables that the invariant of a loop speaks of.

use super::draft::{Draft, Register};
use super::translate::Translator;
use crate::ir::{BlockId, Cfg, ContextId, Function, Op, Origin, Storage, ValueId, VariableId};
use crate::numeric::{Dimension, Expr, IntType, Type, UnaryOp};

#[derive(Clone, Debug)]
pub struct LoopHead {
    pub block: BlockId,
    pub line: Option<u32>,
    pub variables: Vec<LoopVariable>,
}

#[derive(Clone, Debug)]
pub struct LoopVariable {
    pub name: String,
    /// As declared.
    pub ty: Type,
    /// A constant, or a dimension that may have to be wrapped into `ty`.
    pub value: Expr,
    /// The stack slot that holds the variable in the input, or else its value there.
    pub origin: Option<Origin>,
}

pub struct Candidate {
    variable: VariableId,
    held: ValueId,
    ty: Type,
    pub value: Expr,
    /// The program reads it again, though perhaps in no way that the analysis follows.
    pub is_live: bool,
}

impl Translator<'_> {
    /// The value of `variable` while it holds `held`, unless that is not defined on every path to here.
    pub fn variable_value(&self, variable: VariableId, held: ValueId) -> Option<(Expr, Type)> {
        let (cfg, term) = (self.cfg?, self.known_term(held)?);
        let is_defined = |register: Register| cfg.dominates(self.draft.registers[register].block, self.block);
        let signed = self.function.variables[variable].signed.unwrap_or_else(|| self.is_signed(held));
        (term.range.as_point().is_some()
            || !term.range.has_numbers()
            || term.expr.as_variable().is_some_and(is_defined))
        .then(|| (self.typed(held, signed).expr, self.type_of(held, signed)))
    }

    pub fn list_candidates(&mut self) {
        for &(variable, held) in &self.function.blocks[self.block].variables {
            let is_slot = matches!(self.function.variables[variable].storage, Storage::Slot(..));
            if self.function.variables[variable].is_named()
                && let Some((value, ty)) = self.variable_value(variable, held)
            {
                let is_live = is_slot || self.function.values[held].op == Op::Parameter;
                self.draft.nodes[self.block].candidates.push(Candidate {
                    variable,
                    held,
                    ty,
                    value,
                    is_live,
                });
            }
        }
    }
}

/// `live` has the registers that are live on entry to `block`, in order, and `rename` their dimensions.
pub fn loop_head(
    draft: &Draft,
    (function, cfg): (&Function, &Cfg),
    block: BlockId,
    live: &[Register],
    rename: &impl Fn(Register) -> Expr,
) -> LoopHead {
    let listed = &draft.nodes[block].candidates;
    let fixed: Vec<_> =
        live.iter().filter_map(|&register| fixed_variable(draft, function, register)).collect();
    let is_tracked = |candidate: &&Candidate| {
        candidate.value.variables().iter().all(|register| live.binary_search(register).is_ok())
    };
    let mut shown: Vec<_> = listed.iter().chain(&fixed).filter(is_tracked).collect();
    shown.sort_by_key(|candidate| candidate.variable);
    shown.dedup_by_key(|candidate| candidate.variable);

    let mut variables = Vec::<LoopVariable>::new();
    let mut names = std::collections::HashSet::new();
    // Of variables with one name, the one declared last is in scope and keeps it.
    for candidate in shown.into_iter().rev() {
        let declared = &function.variables[candidate.variable];
        let mut name = declared.name.clone();
        while !names.insert(name.clone()) {
            name = format!("{name}@{}", declared.line.unwrap_or(0));
        }
        let held = &function.values[candidate.held];
        let origin = match declared.storage {
            Storage::Slot(slot, _) => Some(slot),
            Storage::Values { .. } if held.context == ContextId::ROOT => held.origin,
            _ => None,
        };
        variables.push(LoopVariable {
            name,
            ty: candidate.ty,
            value: candidate.value.substitute(rename),
            origin,
        });
    }
    variables.reverse();
    LoopHead { block, line: function.loop_line(cfg, block), variables }
}

/// The variable that holds `register` and never any other value.
fn fixed_variable(draft: &Draft, function: &Function, register: Dimension) -> Option<Candidate> {
    let (held, mut ty, mut value) =
        (draft.registers[register].value, draft.registers[register].ty, Expr::Variable(register));
    let variable = function.values[held].variable?;
    let declared = &function.variables[variable];
    if let (Type::Int(kept), Some(signed)) = (ty, declared.signed)
        && kept.signed != signed
    {
        let declared = IntType { signed, ..kept };
        (ty, value) = (Type::Int(declared), Expr::unary(UnaryOp::Wrap(declared), value));
    }
    let is_fixed = declared.storage == Storage::Values { is_fixed: true }
        && declared.is_named()
        && !draft.registers[register].is_element;
    is_fixed.then_some(Candidate { variable, held, ty, value, is_live: false })
}
