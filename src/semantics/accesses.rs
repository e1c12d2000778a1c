//! What the memory model leaves in a function: the checks of accesses.

use super::translate::Translator;
use super::{Check, Requirement};
use crate::ir::{Extent, MemoryOp, Op, ValueId};
use crate::numeric::{Condition, Dimension, Expr};

/// What explains a failed access.
#[derive(Clone, Debug)]
pub struct Access {
    /// The pointer or the array in the source.
    pub name: Option<String>,
    pub is_known: Condition,
    pub is_alive: Condition,
    /// The access reads, or its object is no constant.
    pub is_writable: Condition,
    pub stays_in_array: Condition,
    /// The offset, the length (-1 for a string) and the size of the object. Empty but for the `bounds` of an access.
    pub bytes: Vec<Expr>,
}

impl Access {
    pub fn visit_leaves(&self, visit: &mut impl FnMut(&Expr)) {
        [&self.is_known, &self.is_alive, &self.is_writable, &self.stays_in_array]
            .into_iter()
            .for_each(|condition| condition.visit_leaves(visit));
        self.bytes.iter().for_each(|bytes| bytes.visit_leaves(visit));
    }

    pub fn substitute(&mut self, replace: &impl Fn(Dimension) -> Expr) {
        [&mut self.is_known, &mut self.is_alive, &mut self.is_writable, &mut self.stays_in_array]
            .into_iter()
            .for_each(|condition| *condition = condition.substitute(replace));
        self.bytes.iter_mut().for_each(|bytes| *bytes = bytes.substitute(replace));
    }
}

impl Translator<'_> {
    pub fn memory_statement(&mut self, id: ValueId) {
        let value = &self.function.values[id];
        match value.op {
            Op::CheckNull => self.check_access(id, Requirement::NonNull, self.truth(value.operands[0])),
            Op::CheckPointer(demand) => {
                self.check_access(id, Requirement::OfPointers(demand), self.truth(value.operands[0]));
            }
            Op::CheckBounds => {
                let fits = value.operands[6..]
                    .iter()
                    .fold(self.truth(value.operands[0]), |all, &part| all.and(self.truth(part)));
                let holds = self.truth(value.operands[1]).choose(fits, Condition::Unknown);
                self.check_access(id, Requirement::InBounds, holds);
            }
            // In code that the memory model has not seen.
            Op::Memory(MemoryOp::Require(demand)) => {
                if let Some(check) = self.new_check(id, Requirement::OfPointers(demand), Condition::Unknown) {
                    self.add_check(check);
                }
            }
            Op::Memory(MemoryOp::Access(extent, _)) => {
                let requirements = [
                    (Requirement::NonNull, extent.allows_null()),
                    (Requirement::InBounds, extent == Extent::Nothing),
                ];
                for (requirement, _) in requirements.into_iter().filter(|&(_, is_exempt)| !is_exempt) {
                    self.new_check(id, requirement, Condition::Unknown)
                        .into_iter()
                        .for_each(|check| self.add_check(check));
                }
            }
            _ => {}
        }
    }

    fn check_access(&mut self, id: ValueId, requirement: Requirement, holds: Condition) {
        let (operands, is_trivial) = (&self.function.values[id].operands, holds == Condition::True);
        let Some(check) = self.new_check(id, requirement, holds) else { return };
        if is_trivial {
            return self.add_check(check);
        }
        let is_known = self.truth(operands[1]);
        let mut access = Access {
            name: self.pointer_name(operands[2]),
            is_known,
            is_alive: Condition::True,
            is_writable: Condition::True,
            stays_in_array: Condition::True,
            bytes: Vec::new(),
        };
        let mut bytes = &operands[..0];
        match requirement {
            _ if access.is_known == Condition::False => {}
            Requirement::InBounds => {
                bytes = &operands[3..6];
                [access.is_alive, access.is_writable, access.stays_in_array] =
                    [0, 6, 7].map(|at| self.truth(operands[at]));
                access.bytes = bytes.iter().map(|&bytes| self.typed(bytes, true).expr).collect();
            }
            Requirement::OfPointers(_) => access.is_alive = self.truth(operands[3]),
            _ => {}
        }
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
