//! What the memory model leaves in a function: the checks of accesses, and the arguments of calls.

use super::draft::Step;
use super::translate::Translator;
use super::{Call, Check, Requirement};
use crate::ir::{Extent, MemoryOp, Op, ValueId, ValueType};
use crate::numeric::{Condition, Dimension, Expr};

/// What explains a failed access.
#[derive(Clone, Debug)]
pub struct Access {
    /// The pointer or the array in the source.
    pub name: Option<String>,
    pub is_known: Condition,
    pub is_alive: Condition,
    /// The offset, the length (-1 for a string) and the size of the object. Empty for `null`.
    pub bytes: Vec<Expr>,
}

impl Access {
    pub fn visit_leaves(&self, visit: &mut impl FnMut(&Expr)) {
        [&self.is_known, &self.is_alive].into_iter().for_each(|condition| condition.visit_leaves(visit));
        self.bytes.iter().for_each(|bytes| bytes.visit_leaves(visit));
    }

    pub fn substitute(&mut self, replace: &impl Fn(Dimension) -> Expr) {
        [&mut self.is_known, &mut self.is_alive]
            .into_iter()
            .for_each(|condition| *condition = condition.substitute(replace));
        self.bytes.iter_mut().for_each(|bytes| *bytes = bytes.substitute(replace));
    }
}

impl Translator<'_> {
    pub fn memory_statement(&mut self, id: ValueId) {
        let value = &self.function.values[id];
        match value.op {
            Op::Pass | Op::Strings(_) | Op::Sample(_) if self.cfg.is_some() => {
                let argument = |&operand: &ValueId| {
                    self.typed(operand, self.function.values[operand].ty != ValueType::Int(1)).expr
                };
                self.draft.calls.push(Call {
                    origin: value.origin,
                    location: value.location,
                    context: value.context,
                    step: if let Op::Strings(step) = value.op {
                        Some(self.function.string_steps[step as usize].clone())
                    } else {
                        None
                    },
                    sample: if let Op::Sample(signal) = value.op {
                        Some((signal as usize, self.type_of(value.operands[1], true).sort()))
                    } else {
                        None
                    },
                    arguments: value.operands.iter().map(argument).collect(),
                });
                self.push(Step::Pass(self.draft.calls.len() - 1));
            }
            Op::CheckNull => self.check_access(id, Requirement::NonNull, self.truth(value.operands[0]), &[]),
            Op::CheckBounds => {
                let fits = value.operands[6..]
                    .iter()
                    .fold(self.truth(value.operands[0]), |all, &part| all.and(self.truth(part)));
                let holds = self.truth(value.operands[1]).choose(fits, Condition::Unknown);
                self.check_access(id, Requirement::InBounds, holds, &value.operands[3..6]);
            }
            // In code that the memory model has not seen.
            Op::Memory(MemoryOp::Access(extent)) => {
                let requirements =
                    [(Requirement::NonNull, Extent::UnlessNull), (Requirement::InBounds, Extent::Nothing)];
                for (requirement, _) in requirements.into_iter().filter(|&(_, exempt)| extent != exempt) {
                    self.new_check(id, requirement, Condition::Unknown)
                        .into_iter()
                        .for_each(|check| self.add_check(check));
                }
            }
            _ => {}
        }
    }

    fn check_access(&mut self, id: ValueId, requirement: Requirement, holds: Condition, bytes: &[ValueId]) {
        let (operands, is_trivial) = (&self.function.values[id].operands, holds == Condition::True);
        let Some(check) = self.new_check(id, requirement, holds) else { return };
        if is_trivial {
            return self.add_check(check);
        }
        let is_known = self.truth(operands[1]);
        let bytes = if is_known == Condition::False { &[] } else { bytes };
        let access = Access {
            name: self.pointer_name(operands[2]),
            is_known,
            is_alive: if bytes.is_empty() { Condition::True } else { self.truth(operands[0]) },
            bytes: bytes.iter().map(|&bytes| self.typed(bytes, true).expr).collect(),
        };
        self.add_check(Check { causes: self.causes(bytes), access: Some(Box::new(access)), ..check });
    }

    fn pointer_name(&self, pointer: ValueId) -> Option<String> {
        let values = &self.function.values;
        let derivation = std::iter::successors(Some(&values[pointer]), |value| {
            matches!(value.op, Op::Memory(MemoryOp::Offset { .. })).then(|| &values[value.operands[0]])
        });
        let variable = &self.function.variables[derivation.take(64).last()?.variable?];
        variable.is_named().then(|| variable.name.clone())
    }
}
