//! Adds the reports on accesses, lifetimes and the pointers that are freed or passed on.

use rustc_hash::{FxHashMap, FxHashSet};

use super::function::{Instrumenter, Stop};
use super::{accesses, faults, objects};
use crate::frontend::llvm::IntPredicate::*;
use crate::frontend::llvm::Opcode::*;
use crate::frontend::llvm::{Builder, Value};
use crate::frontend::scopes::{self, Transitions};
use crate::frontend::slots;
use crate::frontend::subscripts::{self, Subscript};
use crate::ir::{CheckKind, Origin};

/// What has to be found before a function is changed.
pub struct MemoryFacts<'m, 'a> {
    /// The locals that the analysis does not take as memory.
    pub slots: FxHashSet<Value<'m>>,
    kept_addresses: FxHashSet<Value<'m>>,
    /// By address.
    subscripts: FxHashMap<Value<'m>, Vec<Subscript<'m>>>,
    transitions: Transitions<'m>,
    /// The functions that nothing defines.
    stubs: &'a [String],
}

impl<'m, 'a> MemoryFacts<'m, 'a> {
    pub fn of(build: &Builder<'m>, function: Value<'m>, optimised: bool, stubs: &'a [String]) -> Self {
        let addresses = function.code().filter(|_| !optimised).flat_map(accesses::addresses);
        MemoryFacts {
            slots: slots::promotable(function, &slots::rewinding_calls(function)).into_iter().collect(),
            kept_addresses: function.code().filter(|&address| objects::is_kept(address)).collect(),
            subscripts: addresses.map(|address| (address, subscripts::of(build, address))).collect(),
            transitions: scopes::transitions(function, optimised),
            stubs,
        }
    }
}

/// Whether the runtime's answer is that of a fault, and whether it is that the object is unknown.
fn answers<'m>(build: &Builder<'m>, answer: Value<'m>) -> [Value<'m>; 2] {
    [1, 2].map(|code| build.compare(LLVMIntEQ, answer, build.int(32, code)))
}

impl<'m> Instrumenter<'m, '_> {
    /// Judges bytes by the object of the pointer that their address comes from.
    fn placement(&self, address: Value<'m>, length: Value<'m>, is_write: bool) -> [Value<'m>; 2] {
        let arguments = [objects::root(address), address, length, self.build.int(32, is_write.into())];
        answers(self.build, self.build.call_named(c"__ira_placement", self.build.int_type(32), &arguments))
    }

    fn any(&self, flags: impl IntoIterator<Item = Value<'m>>) -> Value<'m> {
        flags.into_iter().fold(self.build.int(1, 0), |any, flag| self.build.binary(LLVMOr, any, flag))
    }

    pub fn enter_and_leave_blocks(&mut self, instruction: Value<'m>) {
        let build = self.build;
        for transition in self.memory.transitions.remove(&instruction).unwrap_or_default() {
            let arguments = [transition.local, build.int(32, transition.is_start.into())];
            build.call_named(c"__ira_set_alive", build.void_type(), &arguments);
        }
        let is_tail_call = || instruction.previous().is_some_and(Value::must_be_tail_call);
        let top = match instruction.callee_name() {
            name if name.starts_with(b"llvm.stackrestore") => instruction.operand(0),
            _ if instruction.is(LLVMRet) && !is_tail_call() => build.frame_address(),
            _ => return,
        };
        build.call_named(c"__ira_restore_stack", build.void_type(), &[top]);
    }

    /// Returns the bytes that it touches.
    pub fn check_memory(&mut self, instruction: Value<'m>, origin: Origin) -> Vec<accesses::Access<'m>> {
        let build = self.build;
        if let Some(callee) =
            instruction.callee().filter(|callee| callee.is_local() || callee.may_be_absent())
        {
            let answer = [faults::is_zero(build, callee), build.int(1, 0)];
            self.report(instruction, origin, CheckKind::Null, answer, Stop::Undefined);
        }
        let mut accesses = accesses::of(build, instruction);
        accesses.retain(|access| !self.memory.slots.contains(&access.address));
        if !accesses.is_empty() {
            self.check_accesses(instruction, origin, &accesses);
        } else if instruction.is(LLVMAlloca) && !self.memory.slots.contains(&instruction) {
            objects::register_local(build, instruction);
        } else if let Some(next) =
            instruction.next().filter(|_| self.memory.kept_addresses.contains(&instruction))
        {
            // A pointer that leaves its object could not be traced back to it, and is undefined in C.
            build.move_before(next);
            self.stop_if(self.placement(instruction, build.int(64, 0), false)[0], Stop::Undefined);
        } else if instruction.callee().is_some_and(|callee| !callee.has_body()) {
            self.check_arguments(instruction, origin);
        }
        accesses
    }

    fn check_accesses(&mut self, instruction: Value<'m>, origin: Origin, accesses: &[accesses::Access<'m>]) {
        let (build, never) = (self.build, self.build.int(1, 0));
        let is_null =
            self.any(accesses.iter().map(|access| faults::is_zero(build, objects::root(access.address))));
        self.report(instruction, origin, CheckKind::Null, [is_null, never], Stop::Undefined);
        let (mut faults, mut unknown) =
            (Vec::from_iter(accesses::overlap(build, instruction, accesses)), Vec::new());
        let own = accesses::addresses(instruction);
        for access in accesses {
            let [is_outside, is_unknown] = self.placement(access.address, access.length, access.is_write);
            faults.push(is_outside);
            unknown.push(is_unknown);
            for subscript in self
                .memory
                .subscripts
                .get(&access.address)
                .filter(|_| own.contains(&access.address))
                .into_iter()
                .flatten()
            {
                let [index, length] =
                    [subscript.index, subscript.length].map(|number| build.resize(number, 128, false));
                // No bytes may be copied to the end of an array.
                let past = build.resize(faults::is_zero(build, access.length), 128, false);
                faults.push(build.compare(LLVMIntUGE, index, build.binary(LLVMAdd, length, past)));
            }
        }
        let fails = self.any(faults);
        let is_skipped = build.select(fails, never, self.any(unknown));
        self.report(instruction, origin, CheckKind::Bounds, [fails, is_skipped], Stop::Undefined);
    }

    /// Of a call that leaves the program.
    fn check_arguments(&mut self, call: Value<'m>, origin: Origin) {
        let (build, name) = (self.build, call.callee_name());
        let pointers = Vec::from_iter(call.call_arguments().filter(|argument| argument.ty().is_pointer()));
        let Some(&first) = pointers.first() else { return };
        if matches!((name, call.call_arguments().count()), (b"free", 1) | (b"realloc", 2)) {
            let answer = build.call_named(c"__ira_freeable", build.int_type(32), &[first]);
            self.report(call, origin, CheckKind::Free, answers(build, answer), Stop::Undefined);
        } else if self.memory.stubs.iter().any(|stub| stub.as_bytes() == name) {
            let placements = Vec::from_iter(
                pointers.into_iter().map(|pointer| self.placement(pointer, build.int(64, 0), false)),
            );
            let [fails, is_unknown] =
                [0, 1].map(|answer| self.any(placements.iter().map(|placement| placement[answer])));
            let is_skipped = build.select(fails, build.int(1, 0), is_unknown);
            self.report(call, origin, CheckKind::Bounds, [fails, is_skipped], Stop::Undefined);
            self.sites.last_mut().into_iter().for_each(|site| site.is_optional = true);
        }
    }
}
