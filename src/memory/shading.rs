//! The shadows in memory: what writes do to them, and what a load finds where there is none.

use smallvec::smallvec;

use super::arrays::{Extent, Source};
use super::lower::Lowering;
use super::sums::{ValueSum, constant_of};
use super::writes::Write;
use crate::ir::{Aspect, MemoryOp, SHADOW, ValueId, WRITTEN};
use crate::numeric::Interval;

impl Lowering<'_> {
    /// Some shadow that promises nothing.
    pub fn doubt(&mut self, shadow: i128) -> ValueId {
        self.emit.constant(Interval::new(WRITTEN, shadow), SHADOW)
    }

    /// For a store, a fill or a [`MemoryOp::Shade`].
    pub fn shade(&mut self, id: ValueId, op: MemoryOp) {
        let (operands, machine) = (self.emit.function.values[id].operands.clone(), self.points_to.machine());
        let targets = self.targets(operands[0]);
        if !targets.ids().any(|object| self.cells.of[object].has_shadows()) {
            return;
        }
        let (pointer, written) = (self.pointer(operands[0]), self.emit.integer(WRITTEN, SHADOW));
        let (mut start, mut kept, mut shadow) = (pointer.offset.clone(), 0, written);
        let length = match op {
            MemoryOp::Store => {
                kept = self.kept_bits(id);
                machine.bytes_of(self.emit.function.values[operands[1]].ty).into()
            }
            MemoryOp::Fill => ValueSum::of(&mut self.emit, operands[1], false),
            _ => {
                shadow = operands[1];
                if operands.len() == 2 {
                    start = 0.into();
                }
                operands
                    .get(2)
                    .map_or(self.largest_size().into(), |&length| ValueSum::of(&mut self.emit, length, true))
            }
        };
        let is_written = constant_of(self.emit.function, shadow, true) == Some(WRITTEN);
        for &target in &targets.objects {
            let span = self.span(id, target);
            for (cell, view, overlap) in self.cells.views_under(target.object, span) {
                let Aspect::Shadow(mask) = view.lens.aspect else { continue };
                let is_whole = length.as_constant() == Some(view.bytes.into()) && !overlap.may_straddle;
                // A shadow is an upper bound, so one that a write covers in part can stay.
                if is_written && (overlap.inside.is_none() || kept != 0 && (!is_whole || kept & mask != 0)) {
                    continue;
                }
                let is_here = self.is_into(&pointer, targets, target.object);
                let write = Write { target, is_here, start: &start, length: &length, span };
                let fit = self.fit(&write, view);
                if overlap.may_straddle && !is_written {
                    self.forget_touched(fit.touches, &write, cell, view);
                    continue;
                }
                let reach = ValueSum::from(if overlap.may_straddle { view.bytes - 1 } else { 0 });
                let extent = Extent { start: &start, length: &length.minus(&reach), is_here };
                self.write_elements(cell, extent, Source::Same(smallvec![shadow]), |this, before| {
                    let partly = if view.elements.is_summary() {
                        this.either_parts(&[shadow], before)
                    } else {
                        before.clone()
                    };
                    let uncovered = this.select_parts(fit.touches, &partly, before);
                    this.select_parts(fit.covers, &[shadow], &uncovered)
                });
            }
        }
    }
}
