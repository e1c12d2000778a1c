//! The string at a pointer, the pieces that are made of strings, and the questions about them.

use smallvec::smallvec;

use super::super::lower::Lowering;
use super::super::pointers::Pointer;
use super::super::sums::ValueSum;
use super::super::targets::{NULL, Target};
use super::{Numbers, Slot, is_aligned};
use crate::ir::{Id, Lens, ObjectId, Op, SHADOW, TextOp, ValueId, ValueType, WIDE, WRITTEN};
use crate::limit::Limit;
use crate::numeric::{Interval, Relation};
use crate::strings::{StringStep, Text};

/// Of a longer constant, only the start is kept.
const LONGEST_LITERAL: usize = 1000;

pub struct Seen {
    pub text: Text,
    /// In bytes.
    pub length: ValueId,
    /// Its object is known to have a NUL from there on.
    pub is_terminated: ValueId,
    /// It is known to have been written, with its NUL.
    pub is_written: ValueId,
    /// The offset in its object that it cannot end after.
    pub limit: ValueId,
}

impl Lowering<'_> {
    fn longest_string(&self, object: Option<ObjectId>) -> i128 {
        object
            .and_then(|object| self.points_to.objects[object].bytes)
            .map_or(self.largest_size() / 2 - 1, i128::from)
    }

    /// With the numbers of a slot.
    pub(super) fn any_string(&mut self, object: ObjectId) -> (Text, Numbers) {
        let lengths = Interval::new(0, self.longest_string(Some(object)));
        let unknown = self.emit.truth(false);
        (
            Text::Any,
            [
                self.emit.one_of(lengths, WIDE),
                self.emit.integer(-1, WIDE),
                unknown,
                unknown,
                self.emit.truth(true),
            ],
        )
    }

    /// The same, from the initialiser.
    pub(super) fn initial_string(
        &mut self,
        object: ObjectId,
        start: i64,
        unit: i64,
    ) -> Option<(Text, Numbers)> {
        let object = &self.points_to.objects[object];
        let (image, size) = (object.image?, object.bytes?);
        let room = (size - start).max(0) / unit * unit;
        let size = start + room;
        // A wide character stands for its greatest byte.
        let letter = |at: i64| image.read(at..at + unit)?.max();
        let known = (start..size).step_by(unit as usize).map(letter);
        let mut word = known.take_while(|&byte| byte != Some(0)).collect::<Option<Vec<u8>>>()?;
        let length = word.len() as i64 * unit;
        let has_last_nul = room > 0 && letter(size - unit)? == 0;
        let nul = if has_last_nul {
            room - unit
        } else if length < room {
            length
        } else {
            -1
        };
        let is_whole = length < room && word.len() <= LONGEST_LITERAL;
        Limit::InitialiserSize.note_if(word.len() > LONGEST_LITERAL && self.strings.has_texts);
        word.truncate(LONGEST_LITERAL);
        let text =
            if is_whole { Text::Literal(word) } else { Text::Joined(vec![Text::Literal(word), Text::Any]) };
        let is_padded = has_last_nul
            && !object.is_read_only
            && image.read(start + length..size).is_some_and(|mut rest| rest.all(|byte| byte == 0));
        Some((
            text,
            [
                self.emit.integer(length, WIDE),
                self.emit.integer(nul, WIDE),
                self.emit.truth(is_padded),
                self.emit.truth(length < room),
                self.emit.truth(true),
            ],
        ))
    }

    fn string_in(&mut self, pointer: &Pointer, target: Target, unit: i64) -> Seen {
        let start = self.start_of(target.object, target.offsets);
        let constant = self.points_to.objects[target.object]
            .is_read_only
            .then(|| self.initial_string(target.object, start, unit));
        let (whole, [first_nul, some_nul, _, is_written, is_all_written]) =
            match (constant.flatten(), self.slot(target, unit)) {
                _ if !is_aligned(target.offsets, start, unit) => self.any_string(target.object),
                (Some(constant), _) => constant,
                (_, Some(slot)) => (Text::Variable(slot.variable), self.numbers(slot)),
                _ => self.any_string(target.object),
            };
        let position = pointer.offset.minus(&start.into());
        let [first_nul, some_nul] =
            [first_nul, some_nul].map(|number| ValueSum::of(&mut self.emit, number, true));
        let (is_after_start, is_before_nul) = (
            ValueSum::from(0).at_most(&mut self.emit, &position),
            position.at_most(&mut self.emit, &some_nul),
        );
        let is_terminated = self.emit.and(is_after_start, is_before_nul);
        let is_written_on = self.emit.and(is_terminated, is_all_written);
        let ends = [
            some_nul.plus(&start.into()).value(&mut self.emit),
            self.emit.integer(self.largest_size(), WIDE),
        ];
        let limit = self.emit.select(is_terminated, ends[0], ends[1]);
        if position.as_constant() == Some(0) {
            let (length, is_written) =
                (first_nul.value(&mut self.emit), self.emit.or(is_written, is_written_on));
            return Seen { text: whole, length, is_terminated, is_written, limit };
        }
        let is_before_end = position.at_most(&mut self.emit, &first_nul);
        let is_inside = self.emit.and(is_after_start, is_before_end);
        let [rest, room, from] = [first_nul.minus(&position), some_nul.minus(&position), position]
            .map(|number| number.value(&mut self.emit));
        let (any, is_outside) = (self.any_string(target.object).1[0], self.emit.not(is_inside));
        let limited = self.least(any, room);
        let other = self.emit.select(is_terminated, limited, any);
        let text =
            self.cases([(is_inside, Text::Tail(Box::new(whole), from.index())), (is_outside, Text::Any)]);
        let is_written = self.emit.and(is_inside, is_written);
        Seen {
            text,
            length: self.emit.select(is_inside, rest, other),
            is_terminated,
            is_written: self.emit.or(is_written, is_written_on),
            limit,
        }
    }

    pub fn string_at(&mut self, id: ValueId, unit: i64) -> Seen {
        let (pointer, targets, mut cases) = (self.pointer(id), self.targets(id), Vec::new());
        let unknown = |this: &mut Self| {
            smallvec![
                this.emit.one_of(Interval::new(0, this.longest_string(None)), WIDE),
                this.emit.truth(false),
                this.emit.truth(false),
                this.emit.integer(this.largest_size(), WIDE)
            ]
        };
        let numbers = self.by_object(&pointer, targets, unknown, |this, target| {
            let seen = this.string_in(&pointer, target, unit);
            cases.push((this.is_into(&pointer, targets, target.object), seen.text));
            smallvec![seen.length, seen.is_terminated, seen.is_written, seen.limit]
        });
        let is_known =
            if cases.is_empty() { self.emit.truth(false) } else { self.is_known(&pointer, targets) };
        cases.push((self.emit.not(is_known), Text::Any));
        Seen {
            text: self.cases(cases),
            length: numbers[0],
            is_terminated: numbers[1],
            is_written: numbers[2],
            limit: numbers[3],
        }
    }

    pub(super) fn piece(&self, length: ValueId) -> Text {
        self.strings
            .pieces
            .get(&length)
            .cloned()
            .unwrap_or_else(|| Text::Head(Box::new(Text::Any), length.index()))
    }

    /// Not every domain knows its lengths, so the numbers tell when a text is whole.
    pub(super) fn head(&mut self, text: Text, is_whole: ValueId, most: ValueId) -> Text {
        // The head of any string at least has a length.
        let is_whole = if text == Text::Any { self.emit.truth(false) } else { is_whole };
        let is_cut = self.emit.not(is_whole);
        self.cases([(is_whole, text.clone()), (is_cut, Text::Head(Box::new(text), most.index()))])
    }

    fn cut(&mut self, text: Text, length: ValueId, most: ValueId) -> (Text, ValueId) {
        let is_whole = self.emit.compare(length, Relation::AT_MOST, most);
        (self.head(text, is_whole, most), self.least(length, most))
    }

    /// The answer is worth asking for again if it can narrow a variable.
    fn ask(&mut self, question: StringStep, subjects: &[&Text]) {
        if let Some(asked) = self.step(question)
            && subjects.iter().any(|text| matches!(text, Text::Variable(_)))
        {
            self.repeat_after_branches(asked);
        }
    }

    /// For a [`MemoryOp::StringLength`](crate::ir::MemoryOp::StringLength).
    pub fn measure_string(&mut self, id: ValueId) -> ValueId {
        let Seen { text, length, .. } = self.string_at(self.emit.function.values[id].operands[0], 1);
        if self.emit.function.constant(length).is_none() && text != Text::Any {
            self.ask(StringStep::Length(text.clone(), length.index()), &[&text]);
        }
        self.strings.pieces.insert(id, text);
        length
    }

    /// The same for a wide one, in characters.
    pub fn measure_wide_string(&mut self, pointer: ValueId) -> ValueId {
        let unit = self.unit(true);
        let bytes = self.string_at(pointer, unit).length;
        self.emit.emit(Op::BitsFrom(unit.ilog2() as u8), &[bytes], WIDE)
    }

    /// For a [`TextOp::Inside`]. The new offset is chosen as a whole, so that its bounds need no relation to the old one.
    fn step_inside(&mut self, id: ValueId) -> ValueId {
        let (pointer, targets, seen) = (self.pointer(id), self.targets(id), self.string_at(id, 1));
        let chosen = self.emit.unknown(WIDE);
        let [chosen, length, limit] =
            [chosen, seen.length, seen.limit].map(|number| ValueSum::of(&mut self.emit, number, true));
        // A string that had no NUL in its object would have been undefined behaviour.
        let last = self.size_of_target(&pointer, targets).minus(&1.into());
        let is_known = self.is_known(&pointer, targets);
        let (is_unknown, is_in_object) = (self.emit.not(is_known), chosen.at_most(&mut self.emit, &last));
        let facts = [
            pointer.offset.at_most(&mut self.emit, &chosen),
            chosen.at_most(&mut self.emit, &limit),
            self.emit.or(is_unknown, is_in_object),
            chosen.at_most(&mut self.emit, &pointer.offset.plus(&length)),
        ];
        facts.into_iter().for_each(|fact| self.emit.assume(fact));
        chosen.minus(&pointer.offset).value(&mut self.emit)
    }

    /// With the sign.
    fn digit_count(&mut self, number: ValueId, base: i128) -> ValueId {
        let function = &*self.emit.function;
        let bits = match function.values[number].operands.first().map(|&narrow| function.values[narrow].ty) {
            Some(ValueType::Int(bits @ ..64)) if matches!(function.values[number].op, Op::Extend { .. }) => {
                bits
            }
            _ => 64,
        };
        let [mut positive, mut negative] = [1, 2].map(|count| self.emit.integer(count, WIDE));
        for digits in (1..).take_while(|&digits| base.pow(digits) < 1 << bits) {
            let [is_above, is_below] = [(Relation::AT_LEAST, 1), (Relation::AT_MOST, -1)]
                .map(|(relation, sign)| self.emit.compare_with(number, relation, sign * base.pow(digits)));
            let counts = [1, 2].map(|more| self.emit.integer(digits + more, WIDE));
            (positive, negative) = (
                self.emit.select(is_above, counts[0], positive),
                self.emit.select(is_below, counts[1], negative),
            );
        }
        let is_negative = self.emit.compare_with(number, Relation::LESS, 0);
        self.emit.select(is_negative, negative, positive)
    }

    /// Gives the result of the operation, if it has one.
    pub fn text_operation(&mut self, id: ValueId, op: TextOp) -> Option<ValueId> {
        let operands = self.emit.function.values[id].operands.clone();
        let pieces = |this: &Self| [0, 1].map(|at| this.piece(operands[at]));
        let (text, length) = match op {
            TextOp::Prefix => {
                let seen = self.string_at(operands[0], 1);
                self.cut(seen.text, seen.length, operands[1])
            }
            TextOp::Cut => self.cut(self.piece(operands[0]), operands[0], operands[1]),
            TextOp::Padded(filler) => (
                Text::Padded { text: Box::new(self.piece(operands[0])), filler, length: operands[1].index() },
                operands[1],
            ),
            TextOp::Digits { is_hexadecimal } => {
                let (text, length) = (
                    Text::Digits { number: operands[0].index(), is_hexadecimal },
                    self.digit_count(operands[0], if is_hexadecimal { 16 } else { 10 }),
                );
                (text, length)
            }
            TextOp::Letter => {
                let is_byte = self.emit.function.values[operands[0]].ty == ValueType::Int(8);
                let byte = if is_byte {
                    operands[0]
                } else {
                    self.emit.emit(Op::Truncate, &[operands[0]], ValueType::Int(8))
                };
                let (is_nul, [none, one]) = (
                    self.emit.compare_with(byte, Relation::EQUAL, 0),
                    [0, 1].map(|count| self.emit.integer(count, WIDE)),
                );
                (self.filling_text(byte, is_nul, one), self.emit.select(is_nul, none, one))
            }
            TextOp::Joined => {
                let total = operands.iter().fold(ValueSum::from(0), |total, &piece| {
                    total.plus(&ValueSum::of(&mut self.emit, piece, true))
                });
                (
                    Text::Joined(operands.iter().map(|&piece| self.piece(piece)).collect()),
                    total.value(&mut self.emit),
                )
            }
            TextOp::Find { is_first } => {
                let [length, needed] = [0, 1].map(|at| ValueSum::of(&mut self.emit, operands[at], true));
                let (last, absent, [text, needle]) =
                    (length.minus(&needed).value(&mut self.emit), self.emit.integer(-1, WIDE), pieces(self));
                let last = self.greatest(last, absent);
                let position = self.emit.emit(Op::Between, &[absent, last], WIDE);
                self.ask(
                    StringStep::Find { text: text.clone(), needle, is_first, position: position.index() },
                    &[&text],
                );
                return Some(position);
            }
            TextOp::Compare => {
                let (order, texts) =
                    (self.emit.one_of(Interval::new(i32::MIN.into(), i32::MAX.into()), WIDE), pieces(self));
                self.ask(StringStep::Compare(texts.clone(), order.index()), &texts.each_ref());
                let [is_equal, is_as_long] =
                    [(order, self.emit.integer(0, WIDE)), (operands[0], operands[1])]
                        .map(|(left, right)| self.emit.compare(left, Relation::EQUAL, right));
                let truth = self.emit.truth(true);
                let fact = self.emit.select(is_equal, is_as_long, truth);
                self.assume_again_after_branches(fact);
                return Some(order);
            }
            TextOp::Doubtful { is_wide } => {
                let (unit, none) = (self.unit(is_wide), self.emit.integer(0, WIDE));
                let seen = self.string_at(operands[0], unit);
                let bytes =
                    ValueSum::of(&mut self.emit, seen.length, true).plus(&unit.into()).value(&mut self.emit);
                return Some(self.emit.select(seen.is_written, none, bytes));
            }
            // An unknown object has no offsets.
            TextOp::Found
                if self.targets(operands[0]).may_be_unknown
                    || self.targets(operands[0]).objects.is_empty() =>
            {
                return None;
            }
            // A convex domain has mixed the offset with that of null, until a branch tells them apart.
            TextOp::Found => {
                let ([result, place], emit) = ([0, 1].map(|at| self.pointer(operands[at])), &mut self.emit);
                let (is_null, is_there) = (
                    emit.compare_with(result.base, Relation::AT_MOST, NULL),
                    result.offset.compare(emit, Relation::EQUAL, &place.offset),
                );
                let fact = emit.or(is_null, is_there);
                self.assume_again_after_branches(fact);
                return None;
            }
            TextOp::Inside => return Some(self.step_inside(operands[0])),
            TextOp::Matches => {
                let texts = [0, 1].map(|at| self.string_at(operands[at], 1).text);
                self.step(StringStep::Matches(texts));
                return Some(self.emit.maybe());
            }
            TextOp::Show(position) => {
                let callee =
                    self.points_to.facts.module.symbols[self.emit.function.symbol(operands[1])?].name.clone();
                let text = self.string_at(operands[0], 1).text;
                self.step(StringStep::Show { text, callee, position: usize::from(position) + 1 });
                return None;
            }
        };
        self.strings.pieces.insert(id, text);
        Some(length)
    }

    /// That the numbers of the slot show the bytes from its start up to `end` to have been written.
    pub(super) fn is_written_up_to(&mut self, slot: Slot, end: &ValueSum) -> ValueId {
        let [first_nul, some_nul, _, is_written, is_all_written] = self.numbers(slot);
        let [near, far] = [(is_written, first_nul), (is_all_written, some_nul)].map(|(is_written, nul)| {
            let nul = ValueSum::of(&mut self.emit, nul, true);
            let is_before = end.at_most(&mut self.emit, &nul.plus(&1.into()));
            self.emit.and(is_written, is_before)
        });
        self.emit.or(near, far)
    }

    fn is_written_in(&mut self, slot: Slot, offset: &ValueSum, length: &ValueSum) -> ValueId {
        let position = offset.minus(&slot.start.into());
        let is_after_start = ValueSum::from(0).at_most(&mut self.emit, &position);
        let is_written = self.is_written_up_to(slot, &position.plus(length));
        self.emit.and(is_after_start, is_written)
    }

    /// That these bytes lie in a string that has been written.
    pub fn is_in_written_text(&mut self, target: Target, offset: &ValueSum, length: &ValueSum) -> ValueId {
        match self.slot(target, 1) {
            Some(slot) => self.is_written_in(slot, offset, length),
            None => self.emit.truth(false),
        }
    }

    /// A character that is loaded before the first NUL is none, and the one there is. Both are written if the string is.
    pub fn relate_load(&mut self, id: ValueId, address: ValueId, lens: Lens) {
        let (pointer, targets, unit) =
            (self.pointer(address), self.targets(address), self.points_to.machine().bytes_of(lens.loaded));
        let slot = |target: Target| {
            self.slot(target, unit).filter(|slot| is_aligned(target.offsets, slot.start, unit))
        };
        let Some(slot) = targets.sole().and_then(slot).filter(|_| matches!(lens.loaded, ValueType::Int(8..)))
        else {
            return;
        };
        if lens.is_shadow() {
            // Characters are written whole, so the first byte stands for one.
            let (is_inside, emit) = (self.is_written_in(slot, &pointer.offset, &1.into()), &mut self.emit);
            // The shadow in memory is only an upper bound, so this is no fact about it.
            let written = emit.integer(WRITTEN, SHADOW);
            if let Some(at) = emit
                .body
                .iter()
                .rposition(|&made| made == id)
                .filter(|_| emit.function.values[id].op == Op::Copy)
            {
                emit.body.remove(at);
                let shadow = emit.select(is_inside, written, emit.function.values[id].operands[0]);
                emit.redefine(id, shadow);
            }
            return;
        } else if lens != Lens::whole(lens.loaded) {
            return;
        }
        let (position, [first_nul, ..]) = (pointer.offset.minus(&slot.start.into()), self.numbers(slot));
        let first_nul = ValueSum::of(&mut self.emit, first_nul, true);
        let [is_elsewhere, is_not_before] = [Relation::DIFFERENT, Relation::AT_LEAST]
            .map(|relation| position.compare(&mut self.emit, relation, &first_nul));
        let is_before_start = position.compare(&mut self.emit, Relation::LESS, &0.into());
        let (is_nul, is_unconstrained) =
            (self.emit.compare_with(id, Relation::EQUAL, 0), self.emit.or(is_not_before, is_before_start));
        let fact = self.emit.select(is_nul, is_unconstrained, is_elsewhere);
        self.strings.letters.insert(id, is_elsewhere);
        self.assume_again_after_branches(fact);
    }

    pub(super) fn assume_again_after_branches(&mut self, fact: ValueId) {
        if self.emit.decided(fact) != Some(true) {
            let assumption = self.emit.emit(Op::Assume, &[fact], ValueType::Void);
            self.repeat_after_branches(assumption);
        }
    }
}
