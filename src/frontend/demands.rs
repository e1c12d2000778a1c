//! Finds what C demands of an instruction, beyond what the instruction's own meaning demands.

use smallvec::{SmallVec, smallvec};

use super::calls;
use super::debug_info::is_signed_variable;
use super::llvm::{Builder, Opcode, Value, attribute_kind};
use super::marks::{self, Marks};
use super::subscripts;
use crate::ir::{CheckKind, CheckKinds, Demand, Fault, IntOp};

#[derive(Clone)]
pub struct Demanded<'m> {
    pub demand: Demand,
    pub operands: SmallVec<[Value<'m>; 2]>,
}

/// Those of one function.
pub struct Demands<'m, 'a> {
    /// Only for constants.
    pub build: &'a Builder<'m>,
    pub marks: &'a Marks<'m>,
    pub function: Value<'m>,
    pub optimised: bool,
    pub kinds: CheckKinds,
}

fn never<'m>(fault: Fault) -> Demanded<'m> {
    Demanded { demand: Demand::Never(fault), operands: SmallVec::new() }
}

impl<'m> Demands<'m, '_> {
    /// They are judged before the instruction runs.
    pub fn of(&self, instruction: Value<'m>) -> Vec<Demanded<'m>> {
        let mut demands = self.marks.demands.get(&instruction).cloned().unwrap_or_default();
        demands.extend(marks::reported_kind(instruction).map(|kind| never(Fault::Reported(kind))));
        if calls::counts_zeros(instruction)
            && calls::has_poison_flag(instruction)
            && !is_replaced_for_zero(instruction)
        {
            demands.push(Demanded { demand: Demand::SomeBit, operands: smallvec![instruction.operand(0)] });
        }
        if self.kinds.contains(CheckKind::Wrap) && !self.marks.tell_wraps(self.function) {
            demands.extend(self.possible_wrap(instruction));
        }
        if !self.optimised {
            demands.extend(self.broken_promise(instruction).map(never));
            let is_poison = |operand: Value| operand.is_poison() && operand.ty().numeric().is_some();
            if instruction.operands().any(is_poison) && !self.marks.explain_poison.contains(&self.function) {
                let kinds = CheckKind::every().filter(|&kind| CheckKinds::arithmetic().contains(kind));
                demands.extend(kinds.map(|kind| never(Fault::PerhapsConstant(kind))));
            }
            if self.kinds.contains(CheckKind::Bounds) {
                self.add_bounds(instruction, &mut demands);
            }
        }
        let is_number = |operand: &Value| operand.ty().integer_bits().is_some();
        demands.retain(|demanded| {
            self.kinds.contains(demanded.demand.kind()) && demanded.operands.iter().all(is_number)
        });
        demands
    }

    fn add_bounds(&self, instruction: Value<'m>, demands: &mut Vec<Demanded<'m>>) {
        let mut add =
            |demand, operands: &[Value<'m>]| demands.push(Demanded { demand, operands: operands.into() });
        for (index, bits) in subscripts::narrowed_indices(instruction) {
            add(Demand::IndexFits(bits), &[index]);
        }
        for address in subscripts::kept_addresses(instruction) {
            for (depth, subscript) in subscripts::of(self.build, address).into_iter().enumerate() {
                let may_be_past = depth == 0 && subscript.is_outermost;
                let ends = subscript.index.as_integer().zip(subscript.length.as_integer());
                if ends.is_none_or(|(index, length)| !(0..length + i128::from(may_be_past)).contains(&index))
                {
                    add(Demand::IndexInside { may_be_past }, &[subscript.index, subscript.length]);
                }
            }
        }
        if instruction.is(Opcode::LLVMExtractElement) || instruction.is(Opcode::LLVMInsertElement) {
            let (index, lanes) = (instruction.operands().last(), instruction.operand(0).ty().member_count());
            if let Some((index, lanes)) = index.filter(|index| index.is_local()).zip(lanes) {
                add(Demand::IndexInside { may_be_past: false }, &[index, self.build.int(64, lanes as i64)]);
            }
        } else if is_variable_array(instruction) && !marks::has_all(self.function) {
            for (length, signed) in
                self.lengths(instruction).into_iter().filter(|length| length.0.as_integer() <= Some(0))
            {
                add(Demand::PositiveLength { signed }, &[length]);
            }
        }
    }

    /// Without marks, any arithmetic that may wrap is taken as unsigned, and any narrowing as implicit.
    fn possible_wrap(&self, instruction: Value<'m>) -> Option<Demanded<'m>> {
        let (bits, opcode) =
            (instruction.ty().integer_bits().filter(|&bits| bits > 1)?, instruction.opcode()?);
        let mut operands = SmallVec::from_iter(instruction.operands());
        let op = match opcode {
            Opcode::LLVMTrunc => return Some(Demanded { demand: Demand::BitsFit(bits), operands }),
            _ if instruction.wrap_flags() != (false, false) => return None,
            // `u--` adds -1.
            Opcode::LLVMAdd if let Some(negative @ -0x7FFF_FFFF..0) = operands[1].as_integer() => {
                operands[1] = self.build.int(bits, -negative as i64);
                IntOp::Subtract
            }
            Opcode::LLVMAdd => IntOp::Add,
            Opcode::LLVMSub if !operands.iter().all(|side| side.is(Opcode::LLVMPtrToInt)) => IntOp::Subtract,
            Opcode::LLVMMul => IntOp::Multiply,
            _ => return None,
        };
        Some(Demanded { demand: Demand::ResultFits { op, signed: false }, operands })
    }

    fn broken_promise(&self, instruction: Value<'m>) -> Option<Fault> {
        // At -O0 clang traps where a C++ function ends without its value.
        if instruction.callee_name() == b"llvm.trap" {
            let end = instruction
                .next()
                .filter(|end| end.is(Opcode::LLVMUnreachable) && end.is_located_like(instruction));
            let has_result = self.function.return_type().is_some_and(|ty| !ty.is_void())
                || self.function.returns_in_memory();
            return end.filter(|_| has_result && self.function.is_cpp()).map(|_| Fault::MissingReturn);
        }
        if instruction.is(Opcode::LLVMRet) {
            return self.function.has_attribute(attribute_kind("noreturn")).then_some(Fault::Return);
        }
        instruction.is(Opcode::LLVMUnreachable).then_some(())?;
        let ends = |call: Value| {
            call.callee().is_some()
                && (call.has_attribute(attribute_kind("noreturn")) || calls::ends_execution(call))
        };
        let block = instruction.block()?;
        let is_compilers = match instruction.previous() {
            Some(previous) => ends(previous) || marks::reported_kind(previous).is_some(),
            None if self.function.subprogram().is_some() && instruction.line().is_none() => true,
            None => block
                .predecessors()
                .filter_map(Value::terminator)
                .all(|jump| ends(jump) || is_cleanup_switch(jump)),
        };
        (!is_compilers).then_some(Fault::Unreachable)
    }
}

/// Whether a count of zeros is not used if its operand is zero, as in `ffs`.
fn is_replaced_for_zero(count: Value) -> bool {
    let tests_operand = |test: Value| {
        test.is(Opcode::LLVMICmp) && test.operand(0) == count.operand(0) && test.operand(1).is_zero()
    };
    let is_choice = |user: Value| user.is(Opcode::LLVMSelect) && tests_operand(user.operand(0));
    let is_passed_on = |user: Value| {
        let is_arithmetic =
            matches!(user.opcode(), Some(Opcode::LLVMAdd | Opcode::LLVMTrunc | Opcode::LLVMZExt));
        is_arithmetic && !user.is_unused() && user.users().all(is_choice)
    };
    !count.is_unused() && count.users().all(|user| is_choice(user) || is_passed_on(user))
}

/// Whether it tests the number by which clang remembers how a scope is left.
fn is_cleanup_switch(jump: Value) -> bool {
    let slot = jump.operands().next().filter(|load| jump.is(Opcode::LLVMSwitch) && load.is(Opcode::LLVMLoad));
    let is_number_of_exit = |user: Value| match user.opcode() {
        Some(Opcode::LLVMStore) => user.operand(0).as_integer().is_some(),
        Some(Opcode::LLVMLoad) => user.next().is_some_and(|next| next.is(Opcode::LLVMSwitch)),
        _ => false,
    };
    slot.map(|load| load.operand(0)).is_some_and(|slot| {
        slot.is(Opcode::LLVMAlloca)
            && slot.users().all(is_number_of_exit)
            && super::debug_info::declaration_of(slot).is_none()
    })
}

/// Whether it is a variable-length array, and not a call of `alloca`, whose size may be zero.
pub fn is_variable_array(alloca: Value) -> bool {
    let Some(function) = alloca.function().filter(|_| alloca.is(Opcode::LLVMAlloca)) else { return false };
    if alloca.operand(0).as_integer() == Some(1) && alloca.line().is_none() {
        return false;
    }
    let mut earlier = std::iter::successors(alloca.previous(), |step| step.previous());
    match function.subprogram() {
        Some(_) => {
            // Its declaration follows those of its lengths.
            let is_before = |step: &Value| *step == alloca || step.is(Opcode::LLVMStore);
            let near = std::iter::successors(Some(alloca), |step| step.next().filter(|_| is_before(step)));
            alloca.line().is_some()
                && near.flat_map(Value::debug_records).any(|record| record.value == Some(alloca))
        }
        None => earlier.any(|call| call.callee_name().starts_with(b"llvm.stacksave")),
    }
}

impl<'m> Demands<'m, '_> {
    /// The factors of the number of elements of such an array, each with its signedness if that is known.
    pub fn lengths(&self, alloca: Value<'m>) -> Vec<(Value<'m>, Option<bool>)> {
        let (mut factors, mut pending) = (Vec::new(), vec![alloca.operand(0)]);
        while let Some(count) = pending.pop() {
            if count.is(Opcode::LLVMMul) && count.wrap_flags() == (false, true) {
                pending.extend(count.operands());
                continue;
            }
            // clang narrows the length, or widens it with zeros, whatever its type.
            let is_cast = count.is(Opcode::LLVMZExt) || count.is(Opcode::LLVMTrunc);
            let length = if is_cast && !self.marks.signed_lengths.contains_key(&count) {
                count.operand(0)
            } else {
                count
            };
            let declared =
                || length.is(Opcode::LLVMLoad).then(|| is_signed_variable(length.operand(0))).flatten();
            // No stack holds 2 GB, so a set top bit is a fault in either reading.
            let is_wide = length.ty().integer_bits() >= Some(32) || length == count;
            let guessed = (is_wide || length.wrap_flags().0).then_some(true);
            factors.push((
                length,
                self.marks.signed_lengths.get(&length).copied().or_else(declared).or(guessed),
            ));
        }
        factors
    }
}
