//! The string at a pointer, the pieces that are made of strings, and the questions about them.

use smallvec::smallvec;

use super::super::lower::Lowering;
use super::super::pointers::Pointer;
use super::super::sums::ValueSum;
use super::super::targets::Target;
use super::Numbers;
use crate::ir::{Id, ObjectId, Op, TextOp, ValueId, ValueType, WIDE};
use crate::limit::Limit;
use crate::numeric::{Interval, Relation};
use crate::strings::{StringStep, Text};

/// Of a longer constant, only the start is kept.
const LONGEST_LITERAL: usize = 1000;

pub struct Seen {
    pub text: Text,
    pub length: ValueId,
    /// Its object is known to have a NUL from there on.
    pub is_terminated: ValueId,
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
        (Text::Any, [self.emit.one_of(lengths, WIDE), self.emit.integer(-1, WIDE), self.emit.truth(false)])
    }

    /// The same, from the initialiser.
    pub(super) fn initial_string(&mut self, object: ObjectId, start: i64) -> Option<(Text, Numbers)> {
        let object = &self.points_to.objects[object];
        let (image, size) = (object.image?, object.bytes?);
        let room = (size - start).max(0);
        let known = (start..size).map(|at| image.read(at..at + 1)?.next());
        let mut word = known.take_while(|&byte| byte != Some(0)).collect::<Option<Vec<u8>>>()?;
        let length = word.len() as i64;
        let has_last_nul = room > 0 && image.read(size - 1..size)?.eq([0]);
        let nul = if has_last_nul {
            room - 1
        } else if length < room {
            length
        } else {
            -1
        };
        let is_whole = length < room && word.len() <= LONGEST_LITERAL;
        Limit::InitialiserSize.note_if(word.len() > LONGEST_LITERAL);
        word.truncate(LONGEST_LITERAL);
        let text =
            if is_whole { Text::Literal(word) } else { Text::Joined(vec![Text::Literal(word), Text::Any]) };
        let is_padded = has_last_nul
            && !object.is_read_only
            && image.read(start + length..size).is_some_and(|mut rest| rest.all(|byte| byte == 0));
        Some((
            text,
            [self.emit.integer(length, WIDE), self.emit.integer(nul, WIDE), self.emit.truth(is_padded)],
        ))
    }

    fn string_in(&mut self, pointer: &Pointer, target: Target) -> Seen {
        let start = self.start_of(target.object, target.offsets);
        let constant = self.points_to.objects[target.object]
            .is_read_only
            .then(|| self.initial_string(target.object, start));
        let (whole, [first_nul, some_nul, _]) = match (constant.flatten(), self.slot(target)) {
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
        if position.as_constant() == Some(0) {
            return Seen { text: whole, length: first_nul.value(&mut self.emit), is_terminated };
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
        Seen { text, length: self.emit.select(is_inside, rest, other), is_terminated }
    }

    pub fn string_at(&mut self, id: ValueId) -> Seen {
        let (pointer, targets, mut cases) = (self.pointer(id), self.targets(id), Vec::new());
        let unknown = |this: &mut Self| {
            smallvec![
                this.emit.one_of(Interval::new(0, this.longest_string(None)), WIDE),
                this.emit.truth(false)
            ]
        };
        let numbers = self.by_object(&pointer, targets, unknown, |this, target| {
            let seen = this.string_in(&pointer, target);
            cases.push((this.is_into(&pointer, targets, target.object), seen.text));
            smallvec![seen.length, seen.is_terminated]
        });
        let is_known =
            if cases.is_empty() { self.emit.truth(false) } else { self.is_known(&pointer, targets) };
        cases.push((self.emit.not(is_known), Text::Any));
        Seen { text: self.cases(cases), length: numbers[0], is_terminated: numbers[1] }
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
        let asked = self.step(question);
        if subjects.iter().any(|text| matches!(text, Text::Variable(_))) {
            self.repeat_after_branches(asked);
        }
    }

    /// For a [`MemoryOp::StringLength`](crate::ir::MemoryOp::StringLength).
    pub fn measure_string(&mut self, id: ValueId) -> ValueId {
        let Seen { text, length, .. } = self.string_at(self.emit.function.values[id].operands[0]);
        if self.emit.function.constant(length).is_none() && text != Text::Any {
            self.ask(StringStep::Length(text.clone(), length.index()), &[&text]);
        }
        self.strings.pieces.insert(id, text);
        length
    }

    /// Gives the result of the operation, if it has one.
    pub fn text_operation(&mut self, id: ValueId, op: TextOp) -> Option<ValueId> {
        let operands = self.emit.function.values[id].operands.clone();
        let pieces = |this: &Self| [0, 1].map(|at| this.piece(operands[at]));
        let (text, length) = match op {
            TextOp::Prefix => {
                let seen = self.string_at(operands[0]);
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
                    self.emit.one_of(Interval::new(1, 20), WIDE),
                );
                self.step(StringStep::Length(text.clone(), length.index()));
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
                return Some(order);
            }
            TextOp::Matches => {
                let texts = [0, 1].map(|at| self.string_at(operands[at]).text);
                self.step(StringStep::Matches(texts));
                return Some(self.emit.maybe());
            }
            TextOp::Show(position) => {
                let callee =
                    self.points_to.facts.module.symbols[self.emit.function.symbol(operands[1])?].name.clone();
                let text = self.string_at(operands[0]).text;
                self.step(StringStep::Show { text, callee, position: usize::from(position) + 1 });
                return None;
            }
        };
        self.strings.pieces.insert(id, text);
        Some(length)
    }

    /// A byte that is loaded before the first NUL is none, and the one there is.
    pub fn relate_load(&mut self, id: ValueId, address: ValueId) {
        let (pointer, targets) = (self.pointer(address), self.targets(address));
        let Some(slot) = targets.sole().and_then(|target| self.slot(target)) else { return };
        let (position, first_nul) = (pointer.offset.minus(&slot.start.into()), self.numbers(slot)[0]);
        let first_nul = ValueSum::of(&mut self.emit, first_nul, true);
        let [is_elsewhere, is_not_before] = [Relation::DIFFERENT, Relation::AT_LEAST]
            .map(|relation| position.compare(&mut self.emit, relation, &first_nul));
        let is_before_start = position.compare(&mut self.emit, Relation::LESS, &0.into());
        let (is_nul, is_unconstrained) =
            (self.emit.compare_with(id, Relation::EQUAL, 0), self.emit.or(is_not_before, is_before_start));
        let fact = self.emit.select(is_nul, is_unconstrained, is_elsewhere);
        self.assume_again_after_branches(fact);
    }

    pub(super) fn assume_again_after_branches(&mut self, fact: ValueId) {
        if self.emit.decided(fact) != Some(true) {
            let assumption = self.emit.emit(Op::Assume, &[fact], ValueType::Void);
            self.repeat_after_branches(assumption);
        }
    }
}
