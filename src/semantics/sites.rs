//! The operations that hand numbers to something beside the numeric domain.

use super::draft::DraftCommand;
use super::translate::Translator;
use super::{Command, Site};
use crate::ir::{Op, ValueId, ValueType};

impl Translator<'_> {
    pub fn site(&mut self, id: ValueId) {
        if self.cfg.is_none() {
            return;
        }
        let (value, site) = (&self.function.values[id], self.draft.sites.len());
        let command = match value.op {
            Op::Aside(aside, number) => Command::Aside(site, aside, number),
            Op::Boundary(step) => Command::Boundary(site, step),
            _ => Command::Observe(site),
        };
        let typed = |&operand: &ValueId| {
            let signed = match self.function.values[operand].ty {
                ValueType::Int(1) => false,
                // In the other reading, a convex domain would lose a range that passes the sign bit.
                ValueType::Int(..=64) if matches!(value.op, Op::Boundary(_)) => {
                    self.common_signedness(&[operand])
                }
                _ => true,
            };
            (self.typed(operand, signed).expr, self.type_of(operand, signed))
        };
        let (operands, types) = value.operands.iter().map(typed).unzip();
        let crate::ir::Value { origin, location, context, .. } = *value;
        self.draft.sites.push(Site { origin, location, context, operands, types });
        self.push(DraftCommand::At(site, command));
    }
}
