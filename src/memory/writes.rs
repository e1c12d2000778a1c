//! Stores, fills, copies, and what unknown code does to the cells.

use smallvec::smallvec;

use super::images::decode;
use super::linear::{Linear, constant_of};
use super::lower::{Lowering, Parts, View};
use super::offsets::{Offsets, Overlap, Span};
use super::pointers::Pointer;
use super::points_to::PointsTo;
use super::targets::{Target, Targets, UNKNOWN};
use crate::ir::{IntOp, MemoryOp, ObjectId, Op, ValueId, ValueType, WIDE};
use crate::numeric::{Interval, Relation};

/// Bytes that are written in one object.
struct Write<'p> {
    target: Target,
    /// That the pointer is into the object.
    is_here: ValueId,
    start: &'p Linear,
    length: &'p Linear,
    span: Span,
}

/// How the elements of a view lie to a write.
struct Fit {
    /// The write reaches all of them.
    covers: ValueId,
    touches: ValueId,
}

impl Lowering<'_> {
    /// The views of the target that `span` can overlap.
    fn views_under(&self, target: Target, span: Span) -> Vec<(View, Overlap)> {
        let overlap = |view: &View| {
            Some((
                view.clone(),
                span.overlap(view.elements.offsets(), self.points_to.machine().bytes_of(view.ty))?,
            ))
        };
        self.cells[target.object].views.values().filter_map(overlap).collect()
    }

    fn fit(&mut self, write: &Write, view: &View) -> Fit {
        let (bytes, end) = (self.points_to.machine().bytes_of(view.ty), write.start.plus(write.length));
        let first = Linear::from(view.elements.first);
        let limit = view.elements.last.map(|last| Linear::from(last + bytes));
        let starts_before = write.start.at_most(&mut self.emit, &first);
        let own_end = limit.clone().unwrap_or_else(|| self.size(write.target));
        let ends_after = own_end.at_most(&mut self.emit, &end);
        let mut touches = first.compare(&mut self.emit, Relation::LESS, &end);
        if let Some(limit) = limit {
            let starts_inside = write.start.compare(&mut self.emit, Relation::LESS, &limit);
            touches = self.emit.and(touches, starts_inside);
        }
        let covers = self.emit.and(starts_before, ends_after);
        Fit { covers: self.emit.and(write.is_here, covers), touches: self.emit.and(write.is_here, touches) }
    }

    fn forget_view_if(&mut self, condition: ValueId, view: &View, may_be_old: bool) {
        if self.emit.decided(condition) != Some(false) {
            self.update_cell(&view.cell, may_be_old, |this, before| {
                let any = this.any(view.ty, &view.targets);
                this.select_parts(condition, &any, before)
            });
        }
    }

    /// Lets the chosen objects hold anything, if `condition` holds. It spares those that are still private.
    pub fn forget_objects(
        &mut self,
        is_chosen: impl Fn(&PointsTo, ObjectId) -> bool,
        condition: Option<ValueId>,
    ) {
        let (points_to, now) = (self.points_to, self.moment);
        let is_chosen = |object| points_to.objects[object].escapes_at <= now && is_chosen(points_to, object);
        self.forget_strings(is_chosen, condition);
        for object in self.points_to.objects.ids() {
            if self.cells[object].views.is_empty() || !is_chosen(object) {
                continue;
            }
            for view in self.cells[object].views.clone().values() {
                for variables in
                    [&view.cell.latest, &view.cell.old].into_iter().filter(|variables| !variables.is_empty())
                {
                    let mut any = self.any(view.ty, &view.targets);
                    if let Some(condition) =
                        condition.filter(|&condition| self.emit.decided(condition) != Some(true))
                    {
                        let before = self.read_variables(variables, false);
                        any = self.select_parts(condition, &any, &before);
                    }
                    self.write_variables(variables, &any);
                }
            }
        }
    }

    /// That a pointer which is neither null nor wild is an unknown one, unless it cannot be.
    fn is_unknown(&mut self, pointer: &Pointer, targets: &Targets) -> Option<ValueId> {
        let test = |this: &mut Self| match targets.objects.is_empty() {
            true => this.emit.truth(true),
            false => this.emit.compare_with(pointer.base, Relation::EQUAL, UNKNOWN),
        };
        targets.may_be_unknown.then(|| test(self))
    }

    /// Forgets the objects that a write can change although they are not among its targets.
    fn forget_shared(&mut self, pointer: &Pointer, targets: &Targets) {
        if self.points_to.has_other_names(targets) {
            let is_other = |object| targets.sole().is_none_or(|written| written.object != object);
            self.forget_objects(
                |points_to, object| points_to.objects[object].has_other_names && is_other(object),
                None,
            );
        }
        if (self.strings.has_slots() || self.cells.iter().any(|cells| !cells.views.is_empty()))
            && let Some(is_unknown) = self.is_unknown(pointer, targets)
        {
            self.forget_objects(|points_to, object| points_to.objects[object].is_shared(), Some(is_unknown));
        }
    }

    pub fn store(&mut self, id: ValueId) {
        let [address, stored] = [0, 1].map(|at| self.emit.function.values[id].operands[at]);
        let (pointer, targets, ty) =
            (self.pointer(address), self.targets(address), self.emit.function.values[stored].ty);
        let (span, length) =
            (self.points_to.span(self.emit.function, id), self.points_to.machine().bytes_of(ty).into());
        for &target in &targets.objects {
            for (view, overlap) in self.views_under(target, span) {
                let is_here = self.is_into(&pointer, targets, target.object);
                if view.ty != ty || overlap.may_straddle {
                    self.store_misfit(
                        &Write { target, is_here, start: &pointer.offset, length: &length, span },
                        &view,
                        stored,
                    );
                    continue;
                }
                let (is_among, value) =
                    (self.is_among(&pointer.offset, view.elements), self.parts_as(stored, &view.targets));
                let hits = self.emit.and(is_here, is_among);
                self.update_cell(&view.cell, target.may_be_old, |this, before| {
                    let after = if view.elements.is_summary() {
                        this.either_parts(&value, before)
                    } else {
                        value.clone()
                    };
                    this.select_parts(hits, &after, before)
                });
            }
        }
        self.forget_shared(&pointer, targets);
    }

    /// A store of another type or alignment than the view's. At a known place, integers keep their bits.
    fn store_misfit(&mut self, write: &Write, view: &View, stored: ValueId) {
        let (touches, machine) = (self.fit(write, view).touches, self.points_to.machine());
        let (stored_type, bytes) = (self.emit.function.values[stored].ty, machine.bytes_of(view.ty));
        let position = write
            .start
            .as_constant()
            .filter(|_| !view.elements.is_summary())
            .map(|start| i128::from(view.elements.first) - start);
        let (Some(position), ValueType::Int(width @ (8 | 16 | 32 | 64)), false) =
            (position, stored_type, machine.is_big_endian)
        else {
            return self.forget_view_if(touches, view, write.target.may_be_old);
        };
        let is_inside = position >= 0 && position + i128::from(bytes) <= i128::from(width / 8);
        let constant = constant_of(self.emit.function, stored, false).filter(|_| is_inside);
        let constant = constant.and_then(|bits| {
            decode((bits >> (8 * position)).to_le_bytes().into_iter().take(bytes as usize), view.ty, machine)
        });
        self.update_cell(&view.cell, write.target.may_be_old, |this, before| {
            let after = match view.ty {
                _ if let Some(known) = constant.and_then(|number| this.known_number(number, view.ty)) => {
                    known
                }
                ValueType::Int(8 | 16 | 32) if is_inside => {
                    smallvec![this.emit.emit(Op::BitsFrom(8 * position as u8), &[stored], view.ty)]
                }
                ValueType::Int(own @ (16 | 32 | 64))
                    if position <= 0 && i128::from(width) - 8 * position <= own.into() =>
                {
                    smallvec![this.with_bits(before[0], stored, 8 * -position as u32, width, own)]
                }
                ty => this.any(ty, &view.targets),
            };
            this.select_parts(touches, &after, before)
        });
    }

    /// `whole` with the `width` bits from `lowest` replaced by `part`.
    fn with_bits(&mut self, whole: ValueId, part: ValueId, lowest: u32, width: u32, bits: u32) -> ValueId {
        let ty = ValueType::Int(bits);
        let [mask, unit] = [!(((1i128 << width) - 1) << lowest), 1 << lowest]
            .map(|number| self.emit.integer(number << (128 - bits) >> (128 - bits), ty));
        let (kept, part) = (
            self.emit.emit(Op::And, &[whole, mask], ty),
            self.emit.emit(Op::Extend { signed: false }, &[part], ty),
        );
        let shifted = self.emit.emit(
            Op::Arithmetic { op: IntOp::Multiply, no_signed_wrap: false, no_unsigned_wrap: false },
            &[part, unit],
            ty,
        );
        self.emit.emit(Op::Or, &[kept, shifted], ty)
    }

    /// A fill, a copy or a clobber.
    pub fn write_span(&mut self, id: ValueId, op: MemoryOp) {
        let operands = self.emit.function.values[id].operands.clone();
        let (pointer, targets, span) = (
            self.pointer(operands[0]),
            self.targets(operands[0]),
            self.points_to.span(self.emit.function, id),
        );
        let (start, length) = match operands
            .get(1)
            .filter(|_| targets.ids().any(|object| !self.cells[object].views.is_empty()))
        {
            Some(&length) => (pointer.offset.clone(), Linear::of(&mut self.emit, length, false)),
            None => (0.into(), self.largest_size().into()),
        };
        // A copy reads all that it needs before it writes.
        let mut updates = Vec::new();
        for &target in &targets.objects {
            for (view, overlap) in self.views_under(target, span) {
                let write = Write {
                    target,
                    is_here: self.is_into(&pointer, targets, target.object),
                    start: &start,
                    length: &length,
                    span,
                };
                let fit = self.fit(&write, &view);
                let inside = overlap.inside.filter(|_| self.emit.decided(fit.touches) != Some(false));
                let values = inside.and_then(|inside| {
                    let mut value = || match op {
                        MemoryOp::Fill => self.filling(&view, operands[2]),
                        MemoryOp::Move => Some(self.copied_apart(&write, &view, inside, operands[2])),
                        _ => None,
                    };
                    // Summaries that got one and the same element would be taken as equal.
                    (0..1 + usize::from(target.may_be_old)).map(|_| value()).collect::<Option<Vec<_>>>()
                });
                updates.push((target, view, fit, overlap.may_straddle, values));
            }
        }
        for (target, view, fit, may_straddle, values) in updates {
            let Some(mut values) = values else {
                self.forget_view_if(fit.touches, &view, target.may_be_old);
                continue;
            };
            self.update_cell(&view.cell, target.may_be_old, |this, before| {
                let value = values.pop().expect("a value for each summary");
                let partly = match view.elements.is_summary() {
                    _ if may_straddle => this.any(view.ty, &view.targets),
                    true => this.either_parts(&value, before),
                    false => before.clone(),
                };
                let uncovered = this.select_parts(fit.touches, &partly, before);
                this.select_parts(fit.covers, &value, &uncovered)
            });
        }
        self.forget_shared(&pointer, targets);
    }

    fn filling(&mut self, view: &View, byte: ValueId) -> Option<Parts> {
        let machine = self.points_to.machine();
        let Some(constant) = constant_of(self.emit.function, byte, false) else {
            return (view.ty == ValueType::Int(8)).then(|| smallvec![byte]);
        };
        self.known_number(
            decode(
                std::iter::repeat_n(constant as u8, machine.bytes_of(view.ty) as usize),
                view.ty,
                machine,
            )?,
            view.ty,
        )
    }

    /// The two summaries of pointers have to allow the parts of different elements together.
    fn copied_apart(&mut self, write: &Write, view: &View, inside: Offsets, source: ValueId) -> Parts {
        let mut parts = self.copied(write, view, inside, source);
        if view.elements.is_summary() && parts.len() > 1 {
            parts[1] = self.copied(write, view, inside, source)[1];
        }
        parts
    }

    /// What a copy gives to an element of the view that starts at one of `inside` it.
    fn copied(&mut self, write: &Write, view: &View, inside: Offsets, source: ValueId) -> Parts {
        let position = match inside.as_constant() {
            Some(position) => position.into(),
            None if !view.elements.is_summary() => Linear::from(view.elements.first).minus(write.start),
            None => {
                let longest = write.span.length.as_constant().map_or(self.largest_size(), i128::from);
                let last = longest - i128::from(self.points_to.machine().bytes_of(view.ty) + inside.residue);
                let step = self.emit.one_of(Interval::new(0, last / i128::from(inside.stride)), WIDE);
                Linear::of(&mut self.emit, step, true)
                    .times(inside.stride.into())
                    .plus(&inside.residue.into())
            }
        };
        let (mut pointer, targets) = (self.pointer(source), self.targets(source));
        pointer.offset = pointer.offset.plus(&position);
        self.read(&pointer, targets, write.span.copied_from(targets.offsets, inside), view.wanted())
    }

    pub fn call(&mut self, id: ValueId) {
        if self.points_to.is_dead_call(self.emit.function, id) {
            let never = self.emit.truth(false);
            return self.emit.assume(never);
        }
        let effects = self.points_to.survey.effects_of(self.emit.function, id);
        self.forget_objects(|points_to, object| points_to.is_written_by(object, effects), None);
        self.may_release(|points_to, object| {
            points_to.objects[object].can_end_unseen(effects.frees, effects.closes)
        });
    }

    pub fn rewind(&mut self) {
        self.forget_objects(|_, _| true, None);
        // A local of a block is alive just if it was at the first return.
        self.may_release(|points_to, object| points_to.objects[object].scope.is_none());
    }
}
