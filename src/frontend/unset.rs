//! Lowers what the check `uninit` needs: its demands, and the shadows that no store tells.

use super::llvm::Value;
use super::lower::Lowering;
use super::uses::{self, ALL_BITS};
use crate::ir::{CheckKind, Demand, MemoryOp, Op, SHADOW, Unset, ValueId, ValueType};
use crate::numeric::Interval;

impl<'m> Lowering<'m, '_> {
    pub fn checks_uses(&self) -> bool {
        self.demands.kinds.contains(CheckKind::Uninit)
    }

    fn demand_written(&mut self, instruction: Value<'m>, value: ValueId, mask: u64) {
        self.emit_check(instruction, Op::Require(Demand::Written(mask)), &[value], ValueType::Void);
    }

    fn check_use(&mut self, instruction: Value<'m>, used: Value<'m>, mask: u64) {
        let parts = self
            .operand(used)
            .map(|only| [only].into_iter().collect())
            .or_else(|| self.aggregates.get(&used).cloned());
        parts.into_iter().flatten().for_each(|part| self.demand_written(instruction, part, mask));
    }

    pub fn check_uses(&mut self, instruction: Value<'m>) {
        if self.checks_uses() {
            for (used, mask) in uses::of(instruction, |address| self.slots.contains_key(&address)) {
                self.check_use(instruction, used, mask);
            }
        }
    }

    /// An instruction that is not modelled would hide where its result comes from, so it uses all of its operands.
    pub fn check_operands(&mut self, instruction: Value<'m>) {
        for operand in instruction
            .operands()
            .filter(|operand| operand.is_local())
            .take_while(|_| self.checks_uses())
            .collect::<Vec<_>>()
        {
            self.check_use(instruction, operand, ALL_BITS);
        }
    }

    /// The same holds for a load of a type that is not modelled.
    pub fn check_bytes(&mut self, load: Value<'m>, pointer: ValueId, bytes: u64) {
        for offset in (0..bytes).step_by(8).take_while(|_| self.checks_uses()).collect::<Vec<_>>() {
            let (place, bytes) = (self.displaced(pointer, offset), (bytes - offset).min(8) as u8);
            let aspect = crate::ir::Aspect::Shadow(crate::ir::low_bits(8 * u32::from(bytes)));
            let shadow = self.emit(Op::Memory(MemoryOp::LoadPart { bytes, aspect }), &[place], SHADOW);
            self.demand_written(load, shadow, ALL_BITS);
        }
    }

    /// Without a length, of all of the object.
    pub fn shade(&mut self, pointer: ValueId, shadow: i128, length: Option<ValueId>) {
        if self.checks_uses() {
            let operands =
                [pointer, self.constant(Interval::point(shadow), SHADOW)].into_iter().chain(length);
            self.effect(MemoryOp::Shade, &Vec::from_iter(operands));
        }
    }

    /// Lets the bytes of a store have the shadow of what it stores.
    pub fn shade_like(&mut self, store: ValueId) {
        let operands = &self.function.values[store].operands;
        let (pointer, stored) = (operands[0], &self.function.values[operands[1]]);
        let is_defined = self.function.arguments.contains(&operands[1]) && stored.unset == Unset::No;
        if self.checks_uses() && !is_defined {
            let bytes = self.size(self.symbols.machine.bytes_of(stored.ty) as u64);
            self.effect(MemoryOp::Shade, &[pointer, store, bytes]);
        }
    }
}
