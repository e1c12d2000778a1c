//! Adds the reports on uses of what was never written.
//!
//! Each value gets a mask of its unset bits, as each byte of memory has in the runtime. Where a mask is in doubt it is
//! zero, so a run can miss such a use but never invents one. Optimised code keeps no trace of them.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::accesses::Access;
use super::function::{Instrumenter, Stop};
use crate::frontend::llvm::IntPredicate::*;
use crate::frontend::llvm::Opcode::{self, *};
use crate::frontend::llvm::Value;
use crate::frontend::uses;
use crate::ir::{CheckKind, Origin};

/// The functions whose writes [`of`](super::accesses::of) knows in full.
const KNOWN_WRITERS: [&str; 12] = [
    "strlen", "strdup", "puts", "strchr", "strrchr", "wcslen", "strcmp", "strstr", "strcpy", "wcscpy",
    "strcat", "strncpy",
];

#[derive(Default)]
pub struct Masks<'m> {
    /// These two have to be found before the function is changed.
    uses: FxHashMap<Value<'m>, SmallVec<[(Value<'m>, u64); 2]>>,
    kept_bits: FxHashMap<Value<'m>, u64>,
    /// In 64 bits. A value that is no integer of at most that width has all of them or none.
    pub of: FxHashMap<Value<'m>, Value<'m>>,
    /// Where the mask of each slot is kept.
    places: FxHashMap<Value<'m>, Value<'m>>,
}

impl<'m> Masks<'m> {
    pub fn new(code: &[Value<'m>], is_slot: impl Fn(Value<'m>) -> bool) -> Self {
        let stores = code.iter().filter(|store| store.is(LLVMStore));
        Masks {
            uses: code.iter().map(|&instruction| (instruction, uses::of(instruction, &is_slot))).collect(),
            kept_bits: stores.filter_map(|&store| Some((store, uses::kept_bits(store)?))).collect(),
            ..Masks::default()
        }
    }
}

fn width(value: Value) -> Option<u32> {
    value.ty().integer_bits().filter(|&bits| bits <= 64)
}

impl<'m> Instrumenter<'m, '_> {
    pub fn mask(&self, value: Value<'m>) -> Value<'m> {
        self.masks.of.get(&value).copied().unwrap_or_else(|| self.build.int(64, 0))
    }

    fn has_bits(&self, masks: impl IntoIterator<Item = Value<'m>>) -> Option<Value<'m>> {
        let all = masks.into_iter().reduce(|all, mask| self.build.binary(LLVMOr, all, mask))?;
        Some(self.build.compare(LLVMIntNE, all, self.build.int(64, 0)))
    }

    /// All bits of the value, if one of the masks has any.
    fn spread(&self, value: Value<'m>, masks: impl IntoIterator<Item = Value<'m>>) -> Option<Value<'m>> {
        let all = self.build.resize(self.has_bits(masks)?, width(value).unwrap_or(64), true);
        Some(self.build.resize(all, 64, false))
    }

    /// A use that passes is not reported, since it may only seem to.
    fn report_unset(&mut self, instruction: Value<'m>, origin: Origin, masks: Vec<Value<'m>>) {
        if let Some(fails) = self.has_bits(masks) {
            let passes = self.build.binary(LLVMXor, fails, self.build.int(1, 1));
            self.report(instruction, origin, CheckKind::Uninit, [fails, passes], Stop::Undefined);
            self.sites.last_mut().into_iter().for_each(|site| site.is_optional = true);
        }
    }

    pub fn check_uses(&mut self, instruction: Value<'m>, origin: Origin) {
        let used = self.masks.uses.remove(&instruction).unwrap_or_default().into_iter();
        let masked = |(value, bits): (Value<'m>, u64)| {
            Some(self.build.binary(LLVMAnd, *self.masks.of.get(&value)?, self.build.int(64, bits as i64)))
        };
        self.report_unset(instruction, origin, used.filter_map(masked).collect());
    }

    fn unset_in(&self, access: &Access<'m>) -> Value<'m> {
        self.build.call_named(c"__ira_unset", self.build.int_type(64), &[access.address, access.length])
    }

    fn set(&self, access: &Access<'m>, kept: u64) {
        let arguments = [access.address, access.length, self.build.int(64, kept as i64)];
        self.build.call_named(c"__ira_set", self.build.void_type(), &arguments);
    }

    fn set_object(&self, pointer: Value<'m>) {
        self.build.call_named(c"__ira_set_object", self.build.void_type(), &[pointer]);
    }

    /// Follows the masks through an instruction that has passed its checks, and that touches these bytes.
    pub fn follow_masks(
        &mut self,
        instruction: Value<'m>,
        origin: Origin,
        opcode: Opcode,
        accesses: &[Access<'m>],
    ) {
        let (build, place) = (self.build, |at| self.masks.places.get(&instruction.operand(at)).copied());
        build.move_before(instruction);
        let mask = match (opcode, accesses) {
            (LLVMAlloca, _) if self.memory.slots.contains(&instruction) => {
                let place = build.words(1);
                build.store(build.int(64, -1), place);
                self.masks.places.insert(instruction, place);
                return;
            }
            (LLVMStore, _) if let Some(place) = place(1) => {
                return build.store(self.mask(instruction.operand(0)), place);
            }
            (LLVMStore, [access]) => {
                return self.set(access, self.masks.kept_bits.get(&instruction).copied().unwrap_or(0));
            }
            (LLVMLoad, _) if instruction.ty().scalar().is_none() || instruction.is_volatile() => None,
            (LLVMLoad, _) if let Some(place) = place(0) => Some(build.load(build.int_type(64), place)),
            (LLVMLoad, [access]) => Some(self.unset_in(access)),
            (LLVMCall | LLVMInvoke, _) => return self.follow_call(instruction, origin, accesses),
            (LLVMAtomicRMW | LLVMAtomicCmpXchg, _) => return self.set_object(instruction.operand(0)),
            _ => self.computed(instruction, opcode),
        };
        let fitted = |mask| match width(instruction) {
            Some(bits) => Some(build.resize(build.resize(mask, bits, false), 64, false)),
            None => self.spread(instruction, [mask]),
        };
        if let Some(mask) = mask.and_then(fitted) {
            self.masks.of.insert(instruction, mask);
        }
    }

    fn computed(&self, instruction: Value<'m>, opcode: Opcode) -> Option<Value<'m>> {
        let (build, operand) = (self.build, |at| instruction.operand(at));
        let masks =
            Vec::from_iter(instruction.operands().filter_map(|operand| self.masks.of.get(&operand).copied()));
        if masks.is_empty() || instruction.ty().scalar().is_none() {
            return None;
        }
        let (mask, Some(bits)) = (|at| self.mask(operand(at)), width(operand(0))) else {
            return self.spread(instruction, masks);
        };
        Some(match opcode {
            LLVMSelect => {
                let chosen = build.select(operand(0), mask(1), mask(2));
                build.binary(LLVMOr, chosen, self.spread(instruction, [mask(0)])?)
            }
            LLVMZExt | LLVMTrunc => mask(0),
            LLVMSExt => build.resize(build.resize(mask(0), bits, false), 64, true),
            LLVMXor => build.binary(LLVMOr, mask(0), mask(1)),
            LLVMAnd | LLVMOr => {
                // The bits in which one side does not decide the result.
                let open = |at: usize| {
                    let number = build.binary(
                        LLVMXor,
                        build.resize(operand(at), 64, false),
                        build.int(64, -i64::from(opcode == LLVMOr)),
                    );
                    build.binary(LLVMOr, number, mask(at))
                };
                build.binary(
                    LLVMOr,
                    build.binary(LLVMAnd, mask(0), open(1)),
                    build.binary(LLVMAnd, mask(1), open(0)),
                )
            }
            LLVMShl | LLVMLShr | LLVMAShr => {
                let moved = build.resize(
                    build.binary(opcode, build.resize(mask(0), bits, false), operand(1)),
                    64,
                    false,
                );
                build.binary(LLVMOr, moved, self.spread(instruction, [mask(1)])?)
            }
            _ => self.spread(instruction, masks)?,
        })
    }

    fn follow_call(&mut self, call: Value<'m>, origin: Origin, accesses: &[Access<'m>]) {
        let (build, name) = (self.build, String::from_utf8_lossy(call.callee_name()));
        let is_harmless =
            ["llvm.lifetime.", "llvm.stack", "llvm.va_end", "malloc", "calloc", "realloc", "free"];
        match accesses {
            _ if call.callee().is_some_and(Value::has_body) => {}
            [target, source] if name.starts_with("llvm.mem") => {
                build.call_named(
                    c"__ira_copy_unset",
                    build.void_type(),
                    &[target.address, source.address, target.length],
                );
            }
            [_, ..] if name.starts_with("llvm.mem") || KNOWN_WRITERS.contains(&&*name) => {
                let read =
                    accesses.iter().filter(|access| !access.is_write).map(|access| self.unset_in(access));
                self.report_unset(call, origin, read.collect());
                accesses.iter().filter(|access| access.is_write).for_each(|access| self.set(access, 0));
            }
            _ if is_harmless.iter().any(|&harmless| {
                name == harmless || harmless.contains('.') && name.starts_with(harmless)
            }) => {}
            _ if ["llvm.", "__VERIFIER_", "ira_"].iter().any(|prefix| name.starts_with(prefix))
                || crate::c_library::writes_only_arguments(&name) =>
            {
                call.call_arguments()
                    .filter(|argument| argument.ty().is_pointer())
                    .for_each(|pointer| self.set_object(pointer));
            }
            _ => _ = build.call_named(c"__ira_set_all", build.void_type(), &[]),
        }
    }
}
