//! The strings in memory.
//!
//! A *slot* is a place in an object at which a string is read. It has a string variable for the bytes up
//! to the first NUL, and its [`Numbers`]. Bytes past the end of the object count as arbitrary, so a string
//! without a NUL is one that is too long for its object. Slots may overlap, and a write updates each by itself.

mod reads;
mod writes;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::lower::Lowering;
use super::offsets::Offsets;
use super::targets::{Target, Targets};
use crate::ir::{
    Aside, BOOLEAN, BlockId, Extent, Id, InstanceId, MemoryOp, ObjectId, Op, Shape, Storage, TextOp, ValueId,
    ValueType, Variable, VariableId, WIDE,
};
use crate::limit::Limit;
use crate::strings::{StringStep, Text};

const MOST_SLOTS: usize = 64;
/// How many questions and facts are repeated after a branch, and after how many branches.
const MOST_REPEATED: usize = 4;

/// From the start of a slot: the first NUL; some NUL, or else -1; and whether only NULs lie between the two.
type Numbers = [ValueId; 3];

#[derive(Clone, Copy)]
pub struct Slot {
    object: ObjectId,
    start: i64,
    variable: usize,
    numbers: [VariableId; 3],
}

#[derive(Default)]
pub struct Strings {
    slots: Vec<Slot>,
    /// The text of each piece. Until a step is emitted, its operands are the indices of values.
    pieces: FxHashMap<ValueId, Text>,
    /// The numbers of the slots, as this block has read or written them.
    numbers: FxHashMap<usize, Numbers>,
    /// The operations that tell more once a branch has been taken, each with the branches since it.
    repeated: FxHashMap<BlockId, Vec<(ValueId, usize)>>,
}

impl Strings {
    pub fn has_slots(&self) -> bool {
        !self.slots.is_empty()
    }
}

impl Lowering<'_> {
    /// The start of the array that a pointer is in, or of its object.
    fn start_of(&self, object: ObjectId, offsets: Offsets) -> i64 {
        let (module, object) = (&self.points_to.facts.module, &self.points_to.objects[object]);
        let shape = object.symbol().and_then(|symbol| module.symbols[symbol].variable()?.shape);
        let is_flat = |shape| matches!(module.shapes[shape], Shape::Array { element_bytes: 1, .. });
        // The address of a member of a global is a constant, without its array.
        let member = offsets
            .as_constant()
            .filter(|_| object.is_read_only || shape.is_some_and(|shape| !is_flat(shape)));
        member.or(offsets.array.map(|array| array.0)).unwrap_or(0).max(0)
    }

    fn slot(&self, target: Target) -> Option<Slot> {
        let place = (target.object, self.start_of(target.object, target.offsets));
        self.strings.slots.iter().copied().find(|slot| (slot.object, slot.start) == place)
    }

    fn slots_of(&self, object: ObjectId) -> Vec<Slot> {
        self.strings.slots.iter().copied().filter(|slot| slot.object == object).collect()
    }

    /// Makes the slots that are read, and those that they are copied from.
    pub fn declare_slots(&mut self) {
        let (function, mut places) = (&*self.emit.function, IndexSet::new());
        let operations = || {
            self.cfg
                .order
                .iter()
                .flat_map(|&block| &function.blocks[block].body)
                .map(|&id| &function.values[id])
        };
        let this = &*self;
        let places_in = |targets: &Targets| {
            let has_text = |target: &&Target| this.cells.of[target.object].text.is_some();
            let place = |target: &Target| (target.object, this.start_of(target.object, target.offsets));
            Vec::from_iter(targets.objects.iter().filter(has_text).map(place))
        };
        let places_of = |pointer: ValueId| places_in(this.targets(pointer));
        for value in operations() {
            match value.memory_op() {
                Some(
                    MemoryOp::StringLength
                    | MemoryOp::Access(Extent::String | Extent::StringUnlessNull | Extent::StringUpTo, _),
                )
                | Some(MemoryOp::Text(TextOp::Prefix | TextOp::Show(_))) => {
                    places.extend(places_of(value.operands[0]));
                }
                Some(MemoryOp::Text(TextOp::Matches)) => {
                    places.extend(value.operands.iter().flat_map(|&pointer| places_of(pointer)))
                }
                _ => {}
            }
        }
        let mut next = 0;
        while let Some(&(object, _)) = places.get_index(next).filter(|_| next < MOST_SLOTS) {
            places.extend(self.points_to.copies[object].values().flat_map(places_in));
            next += 1;
        }
        Limit::StringSlots.note_if(places.len() > MOST_SLOTS);
        for (variable, (object, start)) in places.into_iter().take(MOST_SLOTS).enumerate() {
            let numbers = [WIDE, WIDE, BOOLEAN]
                .map(|ty| self.emit.function.variables.push(Variable::unnamed(Storage::Cell(ty))));
            self.strings.slots.push(Slot { object, start, variable, numbers });
        }
    }

    /// Gives the slots their values at the start of the function.
    pub fn initialise_slots(&mut self) {
        let mut texts = Vec::new();
        for slot in self.strings.slots.clone() {
            let (text, numbers) = if self.points_to.objects[slot.object].is_new_in(self.id) {
                // Any value will do for an object that does not exist yet.
                (None, [WIDE, WIDE, BOOLEAN].map(|ty| self.emit.integer(0, ty)))
            } else {
                let initial =
                    (self.id == InstanceId::ROOT).then(|| self.initial_string(slot.object, slot.start));
                let (text, numbers) = initial.flatten().unwrap_or_else(|| self.any_string(slot.object));
                (Some(text), numbers)
            };
            self.set_numbers(slot, numbers);
            texts.push((slot.variable, text));
        }
        self.assign_texts(texts);
    }

    fn numbers(&mut self, slot: Slot) -> Numbers {
        self.strings.numbers.get(&slot.variable).copied().unwrap_or_else(|| {
            let read = self.read_variables(&slot.numbers, false);
            *self.strings.numbers.entry(slot.variable).or_insert([read[0], read[1], read[2]])
        })
    }

    fn set_numbers(&mut self, slot: Slot, numbers: Numbers) {
        self.write_variables(&slot.numbers, &numbers);
        self.strings.numbers.remove(&slot.variable);
    }

    fn step(&mut self, mut step: StringStep) -> ValueId {
        let mut operands = IndexSet::new();
        step.visit_operands(&mut |operand| *operand = operands.insert_full(ValueId::at(*operand)).0);
        self.emit.function.string_steps.push(step);
        self.emit.emit(
            Op::Aside(Aside::Strings, self.emit.function.string_steps.len() as u32 - 1),
            &Vec::from_iter(operands),
            ValueType::Void,
        )
    }

    fn assign_texts(&mut self, texts: Vec<(usize, Option<Text>)>) {
        if !texts.is_empty() {
            self.step(StringStep::Assign(texts));
            // The answers were about the old strings.
            let values = &self.emit.function.values;
            self.strings
                .repeated
                .entry(self.block)
                .or_default()
                .retain(|&(id, _)| values[id].op == Op::Assume);
        }
    }

    fn repeat_after_branches(&mut self, operation: ValueId) {
        let repeated = self.strings.repeated.entry(self.block).or_default();
        repeated.push((operation, 0));
        repeated.drain(..repeated.len().saturating_sub(MOST_REPEATED));
    }

    /// For the start of each block.
    pub fn enter_block(&mut self) {
        self.strings.numbers.clear();
        let [source] = self.cfg.predecessors[self.block][..] else { return };
        let mut repeated = self.strings.repeated.get(&source).cloned().unwrap_or_default();
        repeated.retain_mut(|(id, branches)| {
            let value = self.emit.function.values[*id].clone();
            self.emit.emit(value.op, &value.operands, value.ty);
            *branches += 1;
            *branches < MOST_REPEATED
        });
        self.strings.repeated.extend((!repeated.is_empty()).then_some((self.block, repeated)));
    }

    fn least(&mut self, first: ValueId, second: ValueId) -> ValueId {
        self.emit.extremum(first, crate::numeric::Relation::LESS, second)
    }

    fn greatest(&mut self, first: ValueId, second: ValueId) -> ValueId {
        self.emit.extremum(first, crate::numeric::Relation::GREATER, second)
    }

    /// Each text under its condition.
    fn cases(&self, cases: impl IntoIterator<Item = (ValueId, Text)>) -> Text {
        let mut possible =
            Vec::from_iter(cases.into_iter().filter(|case| self.emit.decided(case.0) != Some(false)));
        match possible.len() {
            1 => possible.remove(0).1,
            _ => {
                Text::Cases(possible.into_iter().map(|(condition, text)| (condition.index(), text)).collect())
            }
        }
    }
}
