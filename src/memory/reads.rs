//! Loads, and what an object holds at first.

use smallvec::smallvec;

use super::images;
use super::linear::{Linear, constant_of};
use super::lower::{Lowering, Parts, View, is_tracked};
use super::objects::Source;
use super::offsets::Offsets;
use super::pointers::{BASE, Pointer};
use super::targets::{NULL, Target, Targets, WILD, number_of};
use super::views::{Elements, cover};
use crate::ir::{Image, MemoryOp, ObjectId, ValueId, ValueType, WIDE};
use crate::numeric::{Interval, Relation};

/// What is loaded. A pointer's numbers are those of one with these targets.
#[derive(Clone, Copy)]
pub struct Wanted<'t> {
    pub ty: ValueType,
    pub targets: &'t Targets,
}

impl View {
    pub fn wanted(&self) -> Wanted<'_> {
        Wanted { ty: self.ty, targets: &self.targets }
    }
}

impl Lowering<'_> {
    pub fn load(&mut self, id: ValueId) {
        let (address, ty) = (self.emit.function.values[id].operands[0], self.emit.function.values[id].ty);
        let (targets, wanted) = (self.targets(address), Wanted { ty, targets: self.targets(id) });
        if ty == ValueType::Pointer && !is_tracked(self.points_to, wanted.targets) {
            return;
        }
        let has_contents =
            |object| self.points_to.objects[object].image.is_some() || !self.cells[object].views.is_empty();
        if ty != ValueType::Pointer && !targets.ids().any(has_contents) {
            return self.make_unknown(id);
        }
        let pointer = self.pointer(address);
        let parts = self.read(&pointer, targets, targets.offsets, wanted);
        if ty == ValueType::Pointer {
            self.define_pointer(id, &parts)
        } else {
            self.emit.redefine(id, parts[0])
        }
    }

    /// The choice among `targets` of what `in_object` gives for each, or else `unknown`.
    pub fn by_object(
        &mut self,
        pointer: &Pointer,
        targets: &Targets,
        unknown: impl FnOnce(&mut Self) -> Parts,
        mut in_object: impl FnMut(&mut Self, Target) -> Parts,
    ) -> Parts {
        let mut result = (targets.may_be_unknown || targets.objects.is_empty()).then(|| unknown(self));
        for &target in targets.objects.iter().rev() {
            let here = in_object(self, target);
            result = Some(match result {
                Some(otherwise) => {
                    let is_here = self.is_into(pointer, targets, target.object);
                    self.select_parts(is_here, &here, &otherwise)
                }
                None => here,
            });
        }
        result.expect("an object, or the unknown one")
    }

    /// The pointer is at one of `offsets`.
    pub fn read(&mut self, pointer: &Pointer, targets: &Targets, offsets: Offsets, wanted: Wanted) -> Parts {
        let any = |this: &mut Self| this.any(wanted.ty, wanted.targets);
        self.by_object(pointer, targets, any, |this, target| {
            let cover = cover(
                &this.points_to.objects[target.object],
                offsets,
                this.points_to.machine().bytes_of(wanted.ty),
            );
            let mut result = (!cover.is_complete).then(|| any(this));
            for &elements in cover.parts.iter().rev() {
                let here = this
                    .read_elements(target, elements, &pointer.offset, wanted)
                    .unwrap_or_else(|| any(this));
                result = Some(match result {
                    Some(otherwise) => {
                        let is_here = this.is_among(&pointer.offset, elements);
                        this.select_parts(is_here, &here, &otherwise)
                    }
                    None => here,
                });
            }
            result.expect("a complete cover has a part")
        })
    }

    /// That `offset` is from the first of the elements to the last.
    pub fn is_among(&mut self, offset: &Linear, elements: Elements) -> ValueId {
        let relation = if elements.is_summary() { Relation::AT_LEAST } else { Relation::EQUAL };
        let from_first = offset.compare(&mut self.emit, relation, &elements.first.into());
        let Some(last) = elements.last.filter(|_| elements.is_summary()) else { return from_first };
        let to_last = offset.at_most(&mut self.emit, &last.into());
        self.emit.and(from_first, to_last)
    }

    fn read_elements(
        &mut self,
        target: Target,
        elements: Elements,
        offset: &Linear,
        wanted: Wanted,
    ) -> Option<Parts> {
        let object = &self.points_to.objects[target.object];
        if object.is_read_only {
            return self.read_image(object.image?, elements, Some(offset), wanted);
        }
        let view = self.cells[target.object].views.get(&(elements, wanted.ty))?.clone();
        let parts = self.read_cell(&view.cell, target.may_be_old);
        Some(if wanted.ty == ValueType::Pointer {
            self.reconverted(parts, &view.targets, wanted.targets)
        } else {
            parts
        })
    }

    fn read_image(
        &mut self,
        image: &Image,
        elements: Elements,
        offset: Option<&Linear>,
        wanted: Wanted,
    ) -> Option<Parts> {
        let machine = self.points_to.machine();
        if wanted.ty != ValueType::Pointer && elements.is_summary() {
            return Some(smallvec![images::summarised(
                &mut self.emit,
                image,
                elements,
                offset,
                wanted.ty,
                machine
            )?]);
        }
        if elements.is_summary() {
            return (image.end() <= elements.first).then(|| self.pointer_parts(Interval::point(NULL)));
        }
        if let Some((symbol, plus)) =
            image.address_at(elements.first).filter(|_| wanted.ty == ValueType::Pointer)
        {
            let object = *self.points_to.symbols.get(&symbol)?;
            let targets = Targets::at(object, plus);
            let pointer = Pointer::new(self.emit.integer(number_of(object), BASE), plus.into(), &targets);
            return Some(self.converted(&pointer, &targets, wanted.targets));
        }
        self.known_number(images::number_at(image, elements.first, wanted.ty, machine)?, wanted.ty)
    }

    /// The only address that is known as a number is null.
    pub fn known_number(&mut self, number: Interval, ty: ValueType) -> Option<Parts> {
        match ty {
            ValueType::Pointer => {
                (number == Interval::ZERO).then(|| self.pointer_parts(Interval::point(NULL)))
            }
            _ => Some(smallvec![self.emit.constant(number, ty)]),
        }
    }

    fn pointer_parts(&mut self, bases: Interval) -> Parts {
        smallvec![self.emit.one_of(bases, BASE), self.emit.integer(0, WIDE)]
    }

    /// What a view of a new object holds.
    pub fn fresh_contents(&mut self, view: &View, is_zeroed: bool) -> Parts {
        match view.ty {
            _ if is_zeroed && let Some(zero) = self.known_number(Interval::ZERO, view.ty) => zero,
            ValueType::Pointer => self.pointer_parts(Interval::new(WILD, NULL)),
            ty => self.any(ty, &view.targets),
        }
    }

    /// Cells need a value before their object exists, and any will do. One that the object will hold
    /// anyway costs no precision at a join.
    fn placeholder(&mut self, object: ObjectId, view: &View) -> Parts {
        let function = &*self.emit.function;
        let stored = |&store: &ValueId| {
            let (targets, value) = (
                self.targets(function.values[store].operands[0]),
                function.original(function.values[store].operands[1]),
            );
            let fits = function.values[value].ty == view.ty
                && targets.has(object)
                && targets.offsets.is_within(view.elements.offsets());
            let number = function.constant(value).and_then(Interval::as_point).or(constant_of(
                function,
                value,
                view.ty != crate::ir::BOOLEAN,
            ));
            number.filter(|_| fits).map(Interval::point)
        };
        let is_zeroed = matches!(self.points_to.objects[object].source, Source::Site { is_zeroed: true, .. });
        let number =
            self.points_to.objects[object].number_stores.iter().filter(|_| !is_zeroed).find_map(stored);
        self.known_number(number.unwrap_or(Interval::ZERO), view.ty).expect("a number, or null")
    }

    pub fn initialise_cells(&mut self) {
        for (id, object) in self.points_to.objects.iter_with_ids() {
            let cells = self.cells[id].clone();
            for view in cells.views.values() {
                let parts = match object.source {
                    Source::Site { .. } => self.placeholder(id, view),
                    Source::Symbol(_) => {
                        let initial = object
                            .image
                            .and_then(|image| self.read_image(image, view.elements, None, view.wanted()));
                        initial.unwrap_or_else(|| self.any(view.ty, &view.targets))
                    }
                };
                self.write_variables(&view.cell.latest, &parts);
                self.write_variables(&view.cell.old, &parts);
            }
            if let Some(is_alive) = &cells.is_alive {
                let alive = [self.emit.truth(object.scope.is_none())];
                self.write_variables(&is_alive.latest, &alive);
                self.write_variables(&is_alive.old, &alive);
            }
        }
    }

    /// The bytes of the object.
    pub fn size(&mut self, target: Target) -> Linear {
        let (object, cells) = (&self.points_to.objects[target.object], &self.cells[target.object]);
        let value = match (object.source, &cells.latest_size, cells.size.clone()) {
            _ if let Some(bytes) = object.bytes => return bytes.into(),
            (Source::Site { block, .. }, Some(size), _)
                if !target.may_be_old && self.cfg.dominates(block, self.block) =>
            {
                return size.clone();
            }
            (_, _, Some(cell)) => self.read_cell(&cell, target.may_be_old)[0],
            _ => {
                let global = object
                    .symbol()
                    .and_then(|symbol| self.points_to.survey.module.symbols[symbol].variable());
                self.emit.one_of(
                    Interval::new(global.map_or(0, |global| global.bytes.into()), self.largest_size()),
                    WIDE,
                )
            }
        };
        Linear::of(&mut self.emit, value, true)
    }

    pub fn largest_size(&self) -> i128 {
        (1 << (8 * self.points_to.machine().pointer_bytes)) - 1
    }

    /// The size of the pointer's object, or any size if that is unknown.
    pub fn size_of_target(&mut self, pointer: &Pointer, targets: &Targets) -> Linear {
        if let [only] = targets.objects[..]
            && !targets.may_be_unknown
        {
            return self.size(only);
        }
        let any = |this: &mut Self| smallvec![this.emit.one_of(Interval::new(0, this.largest_size()), WIDE)];
        let size = self.by_object(pointer, targets, any, |this, target| {
            smallvec![this.size(target).value(&mut this.emit)]
        });
        Linear::of(&mut self.emit, size[0], true)
    }

    /// Zero for null.
    pub fn remaining(&mut self, id: ValueId) -> ValueId {
        let (pointer, targets) = (self.pointer(id), self.targets(id));
        let rest = self.size_of_target(&pointer, targets).minus(&pointer.offset).value(&mut self.emit);
        let (is_known, any) =
            (self.is_known(&pointer, targets), self.emit.one_of(Interval::new(0, self.largest_size()), WIDE));
        let (rest, none) = (self.emit.select(is_known, rest, any), self.emit.integer(0, WIDE));
        let is_null = self.emit.compare_with(pointer.base, Relation::AT_MOST, NULL);
        self.emit.select(is_null, none, rest)
    }

    /// The constant strings that a pointer can be at, if it can be nowhere else.
    pub fn constant_strings(&self, targets: &Targets) -> Option<Vec<&[u8]>> {
        let string = |object: ObjectId| {
            let symbol = &self.points_to.survey.module.symbols[self.points_to.objects[object].symbol()?];
            symbol.variable()?.string_at(targets.offsets.as_constant()?)
        };
        (!targets.may_be_unknown && !targets.objects.is_empty())
            .then(|| targets.ids().map(string).collect())?
    }

    /// A string that had no NUL in its object would have been undefined behaviour.
    pub fn string_length(&mut self, id: ValueId) -> ValueId {
        let (pointer, targets) = (self.pointer(id), self.targets(id));
        if let Some(strings) = self.constant_strings(targets) {
            let lengths = strings.iter().map(|string| string.len() as i64).collect();
            return self.length_by_object(&pointer, targets, lengths);
        }
        if targets.may_be_unknown || targets.objects.is_empty() {
            return self.emit.one_of(Interval::new(0, self.largest_size() / 2 - 1), WIDE);
        }
        let longest = self
            .size_of_target(&pointer, targets)
            .minus(&pointer.offset)
            .minus(&1.into())
            .value(&mut self.emit);
        let shortest = self.emit.integer(0, WIDE);
        self.emit.emit(crate::ir::Op::Between, &[shortest, longest], WIDE)
    }

    /// The same for wide strings, in characters.
    pub fn constant_wide_lengths(&self, targets: &Targets) -> Option<Vec<i64>> {
        let length = |object: ObjectId| {
            let symbol = &self.points_to.survey.module.symbols[self.points_to.objects[object].symbol()?];
            symbol
                .variable()?
                .wide_length_at(targets.offsets.as_constant()?, self.points_to.machine().wchar_bytes.into())
        };
        (!targets.may_be_unknown && !targets.objects.is_empty())
            .then(|| targets.ids().map(length).collect())?
    }

    pub fn wide_string_length(&mut self, id: ValueId) -> ValueId {
        let (pointer, targets) = (self.pointer(id), self.targets(id));
        if let Some(lengths) = self.constant_wide_lengths(targets) {
            return self.length_by_object(&pointer, targets, lengths);
        }
        let size = |object: ObjectId| self.points_to.objects[object].bytes.map(i128::from);
        let sizes = targets.ids().map(size).collect::<Option<Vec<_>>>().filter(|_| !targets.may_be_unknown);
        let bytes = sizes.and_then(|sizes| sizes.into_iter().max()).unwrap_or(self.largest_size() / 2);
        let longest = bytes / i128::from(self.points_to.machine().wchar_bytes) - 1;
        self.emit.one_of(Interval::new(0, longest.max(0)), WIDE)
    }

    /// `lengths` has one for each object.
    fn length_by_object(&mut self, pointer: &Pointer, targets: &Targets, mut lengths: Vec<i64>) -> ValueId {
        let length = |this: &mut Self, _| smallvec![this.emit.integer(lengths.pop().unwrap_or(0), WIDE)];
        self.by_object(pointer, targets, |_| unreachable!("known strings"), length)[0]
    }

    pub fn allocate(&mut self, id: ValueId) {
        let Some(Target { object, .. }) = self.targets(id).sole() else { return self.pointer_operation(id) };
        let value = &self.emit.function.values[id];
        let Some(MemoryOp::Allocate { element_bytes, is_zeroed, .. }) = value.memory_op() else { return };
        let (count, cells) = (value.operands[0], self.cells[object].clone());
        if self.strings.has_slots() {
            let zeroed_bytes =
                is_zeroed.then(|| Linear::of(&mut self.emit, count, false).times(element_bytes.into()));
            self.allocate_strings(object, zeroed_bytes);
        }
        let mut fresh: Vec<_> =
            cells.views.values().map(|view| (&view.cell, self.fresh_contents(view, is_zeroed))).collect();
        if let Some(cell) = &cells.size {
            let size = Linear::of(&mut self.emit, count, false).times(element_bytes.into());
            // A copy of its own keeps the cell from making a register of a part of the sum.
            let [held, zero] = [size.value(&mut self.emit), self.emit.integer(0, WIDE)];
            fresh.push((cell, smallvec![self.emit.exact(held, crate::ir::IntOp::Add, zero)]));
            self.cells[object].latest_size = Some(size);
        }
        fresh.extend(cells.is_alive.iter().map(|cell| (cell, smallvec![self.emit.truth(true)])));
        for (cell, parts) in fresh {
            if !cell.old.is_empty() {
                let (latest, old) = (
                    self.read_variables(&cell.latest, cell.is_summary),
                    self.read_variables(&cell.old, false),
                );
                let folded = self.either_parts(&latest, &old);
                self.write_variables(&cell.old, &folded);
            }
            self.write_variables(&cell.latest, &parts);
        }
    }
}
