//! The array inside an object that a pointer was derived in, like `s.slots` or one row of a table.
//!
//! C lets such a pointer reach only that array. Code also walks a struct by bytes, and finds a struct from
//! its member, so the array is given up when the pointer moves in another way than by its elements.

use super::linear::{Linear, constant_of};
use super::lower::Lowering;
use super::offsets::Offsets;
use super::pointers::Pointer;
use super::targets::Targets;
use crate::ir::{Direction, Function, MemoryOp, Value, ValueId};

/// `Number` is a constant in the points-to analysis, and a [`Linear`] beside the numbers of a pointer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Member<Number = i64> {
    pub start: Number,
    pub end: Number,
    pub element_bytes: i64,
    /// The pointer may as well stand for the struct or table that starts with the array.
    pub is_ambiguous: bool,
}

impl Member {
    /// That of an address in a global variable.
    pub fn of_symbol(function: &Function, symbol: &Value) -> Option<Member> {
        let number = |at: usize| i64::try_from(constant_of(function, *symbol.operands.get(at)?, true)?).ok();
        let start = number(0)?;
        Some(Member {
            start,
            end: start + number(1)?,
            element_bytes: number(2)?,
            is_ambiguous: is_ambiguous(function, symbol),
        })
    }

    /// That of the result of an offset from a pointer with these targets.
    pub fn after(function: &Function, offset: &Value, from: &Targets) -> Option<Member> {
        let (Some(MemoryOp::Offset { scale, .. }), Some(&count)) =
            (offset.memory_op(), offset.operands.get(2))
        else {
            return from.member.filter(|member| stays(function, offset, member.element_bytes));
        };
        let bytes =
            Offsets::exactly(constant_of(function, count, false)? * i128::from(scale)).as_constant()?;
        let start = from.offsets.as_constant()?;
        let is_ambiguous = is_ambiguous(function, offset);
        Some(Member { start, end: start + bytes, element_bytes: scale.into(), is_ambiguous })
    }

    pub fn join(self, other: Member) -> Option<Member> {
        (self.element_bytes == other.element_bytes).then(|| Member {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
            is_ambiguous: self.is_ambiguous || other.is_ambiguous,
            ..self
        })
    }

    pub fn as_linear(self) -> Member<Linear> {
        let Member { start, end, element_bytes, is_ambiguous } = self;
        Member { start: start.into(), end: end.into(), element_bytes, is_ambiguous }
    }
}

fn is_ambiguous(function: &Function, confined: &Value) -> bool {
    constant_of(function, confined.operands[3], false) != Some(0)
}

/// Whether an offset moves by elements, or into one.
fn stays(function: &Function, offset: &Value, element_bytes: i64) -> bool {
    let Some(MemoryOp::Offset { scale, array_bytes, .. }) = offset.memory_op() else { return false };
    let index = constant_of(function, offset.operands[1], true);
    match (scale, element_bytes) {
        // `container_of` subtracts a constant.
        (1, 1) => index.is_none_or(|bytes| bytes >= -1),
        _ if i64::from(scale) == element_bytes => true,
        _ if array_bytes > 0 => i64::from(array_bytes) <= element_bytes,
        (1, _) => index.is_some_and(|bytes| (0..element_bytes.into()).contains(&bytes)),
        _ => false,
    }
}

impl Lowering<'_> {
    pub fn member_after(&mut self, id: ValueId, from: &Pointer) -> Option<Member<Linear>> {
        let offset = &self.emit.function.values[id];
        let (Some(MemoryOp::Offset { scale, .. }), Some(&count)) =
            (offset.memory_op(), offset.operands.get(2))
        else {
            return from
                .member
                .clone()
                .filter(|member| stays(self.emit.function, offset, member.element_bytes));
        };
        let is_ambiguous = is_ambiguous(self.emit.function, offset);
        let end = from.offset.plus(&Linear::of(&mut self.emit, count, false).times(scale.into()));
        Some(Member { start: from.offset.clone(), end, element_bytes: scale.into(), is_ambiguous })
    }

    /// That `length` bytes stay in the pointer's array. Casts hide too much for that to fail for certain.
    pub fn stays_in_array(
        &mut self,
        pointer: &Pointer,
        targets: &Targets,
        length: &Linear,
        direction: Direction,
    ) -> ValueId {
        let is_telling = |member: &&Member<Linear>| {
            let is_whole = |object| {
                member.start.as_constant() == Some(0)
                    && member
                        .end
                        .as_constant()
                        .is_some_and(|end| Some(end) == self.points_to.objects[object].bytes.map(i128::from))
            };
            // Any object can be read as bytes.
            let is_one_element = member.element_bytes > 1
                && length.as_constant().is_some_and(|bytes| bytes <= member.element_bytes.into());
            !targets.ids().all(is_whole)
                && (is_one_element || direction == Direction::WriteText || !member.is_ambiguous)
        };
        let Some(member) = pointer.member.as_ref().filter(is_telling) else { return self.emit.truth(true) };
        let starts_inside = member.start.at_most(&mut self.emit, &pointer.offset);
        let ends_inside = pointer.offset.plus(length).at_most(&mut self.emit, &member.end);
        let (is_inside, maybe) = (self.emit.and(starts_inside, ends_inside), self.emit.maybe());
        self.emit.or(is_inside, maybe)
    }
}
