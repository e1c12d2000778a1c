//! Tells which elements of a summary each access concerns, so that their values can be kept apart.

use rustc_hash::FxHashMap;

use super::cells::View;
use super::images;
use super::lower::{Lowering, Parts};
use super::offsets::Span;
use super::pointers::Pointer;
use super::sums::ValueSum;
use super::targets::{Target, Targets};
use super::views::{Cover, Elements, cover};
use crate::ir::{ArrayOp, ArrayOpKind, CellId, Lens, ObjectId, Op, ValueId, WIDE};
use crate::numeric::Interval;
use crate::numeric::arrays::{Spacing, Table};

/// The initialisers that have been read, by element.
pub type Tables = FxHashMap<(ObjectId, Elements, Lens), Option<Table>>;

/// Where a load is in its object.
#[derive(Clone, Copy)]
pub struct Position<'a> {
    pub offset: &'a ValueSum,
    /// The program loads from there, and from no other object.
    pub is_certain: bool,
}

/// What the elements of a view get from a write.
pub enum Source {
    Same(Parts),
    /// Each gets some of these values.
    Among(Parts),
    Copy {
        array: Original,
        spacing: Spacing,
        offset: ValueId,
    },
}

pub enum Original {
    Summary(Parts),
    Constants(Table),
}

/// The bytes of a write in its object.
#[derive(Clone, Copy)]
pub struct Extent<'a> {
    pub start: &'a ValueSum,
    pub length: &'a ValueSum,
    /// That the pointer is into the object.
    pub is_here: ValueId,
}

impl Lowering<'_> {
    fn array_op(&mut self, op: ArrayOp, operands: &[ValueId]) -> ValueId {
        let function = &mut *self.emit.function;
        let (number, ty) = (function.array_ops.len() as u32, function.values[operands[0]].ty);
        function.array_ops.push(op);
        self.emit.emit(Op::Array(number), operands, ty)
    }

    /// Those of a cell that summarises the elements of one array.
    pub fn elements_of(&self, cell: CellId) -> Option<Elements> {
        let elements = self.cells.view(cell)?.elements;
        (elements.is_summary() && !self.points_to.objects[self.cells[cell].object].is_many)
            .then_some(elements)
    }

    fn offset_among(&mut self, elements: Elements, offset: &ValueSum) -> ValueId {
        offset.minus(&elements.first.into()).value(&mut self.emit)
    }

    /// Without a position, any of the elements.
    pub fn read_element(&mut self, cell: CellId, elements: Elements, position: Option<Position>) -> Parts {
        let (spacing, is_certain) =
            (elements.spacing(), position.is_some_and(|position| position.is_certain));
        let offset = match position {
            Some(position) => self.offset_among(elements, position.offset),
            None => self.emit.constant(Interval::new(0, spacing.end()), WIDE),
        };
        let op = ArrayOp { kind: ArrayOpKind::Element { is_certain }, spacing, table: None };
        self.whole_cell(cell)
            .into_iter()
            .map(|summary| self.array_op(op.clone(), &[summary, offset]))
            .collect()
    }

    /// `None` if all elements of the initialiser are alike, or if it is not known.
    fn table(&mut self, object: ObjectId, elements: Elements, lens: Lens) -> Option<Table> {
        let (image, machine) =
            (self.points_to.objects[object].image.filter(|_| !lens.is_shadow())?, self.points_to.machine());
        let read = || images::table(image, elements, lens, machine).filter(|table| table.as_even().is_none());
        self.tables.entry((object, elements, lens)).or_insert_with(read).clone()
    }

    /// Narrows a value of a constant array to that of the element.
    pub fn look_up(
        &mut self,
        value: ValueId,
        lens: Lens,
        object: ObjectId,
        elements: Elements,
        position: Position,
    ) -> ValueId {
        let Some(table) = self.table(object, elements, lens) else {
            return value;
        };
        let (kind, offset) = (
            ArrayOpKind::Narrowed { is_certain: position.is_certain },
            self.offset_among(elements, position.offset),
        );
        self.array_op(ArrayOp { kind, spacing: elements.spacing(), table: Some(table) }, &[value, offset])
    }

    /// A store in a loop can only add to the values of a cell that it passes over. The summary that it walks knows better.
    pub fn narrow_by_summary(
        &mut self,
        value: ValueId,
        lens: Lens,
        object: ObjectId,
        cover: &Cover,
        position: Position,
    ) -> ValueId {
        let walked = self.cells.walked_over(object, cover, lens);
        let Some((cell, elements)) = walked.and_then(|cell| Some((cell, self.elements_of(cell)?))) else {
            return value;
        };
        if !self.held.contains_key(&cell) {
            return value;
        }
        let operands = [value, self.offset_among(elements, position.offset), self.whole_cell(cell)[0]];
        let kind = ArrayOpKind::Narrowed { is_certain: position.is_certain };
        self.array_op(ArrayOp { kind, spacing: elements.spacing(), table: None }, &operands)
    }

    /// Narrows a value that stands for all elements of a summary to those in `bytes` from the offset.
    pub fn narrow_to_stretch(
        &mut self,
        value: ValueId,
        cell: CellId,
        offset: &ValueSum,
        bytes: &ValueSum,
    ) -> ValueId {
        let Some(elements) = self.elements_of(cell).filter(|_| self.held.contains_key(&cell)) else {
            return value;
        };
        let operands = [
            value,
            self.offset_among(elements, offset),
            self.whole_cell(cell)[0],
            bytes.value(&mut self.emit),
        ];
        self.array_op(
            ArrayOp { kind: ArrayOpKind::Among, spacing: elements.spacing(), table: None },
            &operands,
        )
    }

    /// Adds the single elements to the summary of a global's initialiser.
    pub fn start_with_image(&mut self, cell: CellId, view: &View, mut parts: Parts) -> Parts {
        let table = self
            .elements_of(cell)
            .and_then(|elements| self.table(self.cells[cell].object, elements, view.lens));
        if table.is_some() {
            let spacing = view.elements.spacing();
            let operands = [parts[0], self.emit.integer(spacing.end(), WIDE)];
            parts[0] = self.array_op(ArrayOp { kind: ArrayOpKind::Start, spacing, table }, &operands);
        }
        parts
    }

    /// Adds to the summary of a new object where its elements end, if only the `size` tells that.
    pub fn start_with_size(&mut self, cell: CellId, parts: Parts, size: &ValueSum) -> Parts {
        let Some(elements) = self.elements_of(cell).filter(|elements| elements.last.is_none()) else {
            return parts;
        };
        let op = ArrayOp { kind: ArrayOpKind::Start, spacing: elements.spacing(), table: None };
        let end = self.offset_among(elements, size);
        parts.into_iter().map(|summary| self.array_op(op.clone(), &[summary, end, summary])).collect()
    }

    /// The array that a copy takes the elements of a view from, if that is just one.
    pub fn original(
        &mut self,
        view: &View,
        (pointer, targets): (&Pointer, &Targets),
        span: impl Fn(&Self, Target) -> Span,
    ) -> Option<Source> {
        let target = targets.sole()?;
        let object = &self.points_to.objects[target.object];
        let Cover { parts, is_complete: true } = cover(object, span(self, target)) else { return None };
        let elements = Some(*parts.first()?).filter(|elements| elements.is_summary())?;
        let array = if object.is_read_only {
            Original::Constants(self.table(target.object, elements, view.lens)?)
        } else {
            let cell = *self.cells.of[target.object].views.get(&(elements, view.lens))?;
            let is_alike = self.cells.view(cell)?.targets == view.targets && self.held.contains_key(&cell);
            self.elements_of(cell).filter(|_| is_alike)?;
            Original::Summary(self.whole_cell(cell))
        };
        Some(Source::Copy {
            array,
            spacing: elements.spacing(),
            offset: self.offset_among(elements, &pointer.offset),
        })
    }

    /// Applies `change` to the cell. If that is a summary, only the elements that start in the extent get the `source`.
    pub fn write_elements(
        &mut self,
        cell: CellId,
        extent: Extent,
        source: Source,
        change: impl FnOnce(&mut Self, &Parts) -> Parts,
    ) {
        let Some(elements) = self.elements_of(cell) else { return self.update_cell(cell, change) };
        self.update_cell(cell, |this, before| {
            let mut after = change(this, before);
            if after == *before {
                return after;
            }
            let (offset, bytes) =
                (this.offset_among(elements, extent.start), extent.length.value(&mut this.emit));
            for part in 0..after.len() {
                let (mut operands, mut table) =
                    (vec![after[part], offset, before[part], bytes, extent.is_here], None);
                let kind = match &source {
                    Source::Same(value) | Source::Among(value) => {
                        operands.push(value[part]);
                        ArrayOpKind::Write { is_same: matches!(source, Source::Same(_)) }
                    }
                    Source::Copy { array, spacing, offset } => {
                        operands.push(*offset);
                        match array {
                            Original::Summary(summary) => operands.push(summary[part]),
                            Original::Constants(constants) => table = Some(constants.clone()),
                        }
                        ArrayOpKind::Copy { source: *spacing }
                    }
                };
                after[part] = this.array_op(ArrayOp { kind, spacing: elements.spacing(), table }, &operands);
            }
            after
        });
    }
}
