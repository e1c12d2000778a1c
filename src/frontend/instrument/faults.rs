//! Code that computes whether an instruction is about to fail.

use llvm_sys::LLVMRealPredicate::*;

use crate::frontend::calls;
use crate::frontend::llvm::IntPredicate::*;
use crate::frontend::llvm::Opcode::{self, *};
use crate::frontend::llvm::{Builder, Value};
use crate::ir::{CheckKind, ValueType};

#[derive(Clone, Copy, PartialEq)]
pub enum Consequence {
    Undefined,
    Poison,
    /// A float division goes on.
    Harmless,
}

pub struct Fault<'m> {
    /// `None` for a source of poison that is no check.
    pub kind: Option<CheckKind>,
    pub occurs: Value<'m>,
    pub consequence: Consequence,
}

/// The faults of a scalar instruction, in the order in which they would occur.
pub fn faults<'m>(build: &Builder<'m>, instruction: Value<'m>, opcode: Opcode) -> Vec<Fault<'m>> {
    let fault = |kind, occurs, consequence| Fault { kind: Some(kind), occurs, consequence };
    let operand = |index| instruction.operand(index);
    let bits = match instruction.ty().numeric() {
        _ if instruction.ty().is_vector() => return Vec::new(),
        Some(ValueType::Int(bits)) => bits,
        _ => 0,
    };
    let least = || build.binary(LLVMShl, build.int(bits, 1), build.int(bits, i64::from(bits) - 1));
    let mut faults = Vec::new();
    match opcode {
        LLVMSDiv | LLVMSRem | LLVMUDiv | LLVMURem => {
            faults.push(fault(CheckKind::DivZero, is_zero(build, operand(1)), Consequence::Undefined));
            if matches!(opcode, LLVMSDiv | LLVMSRem) {
                let tests = [(0, least()), (1, build.int(bits, -1))]
                    .map(|(at, value)| build.compare(LLVMIntEQ, operand(at), value));
                faults.push(fault(
                    CheckKind::Overflow,
                    build.binary(LLVMAnd, tests[0], tests[1]),
                    Consequence::Undefined,
                ));
            }
        }
        LLVMFDiv | LLVMFRem => {
            faults.push(fault(CheckKind::DivZero, is_zero(build, operand(1)), Consequence::Harmless))
        }
        LLVMShl | LLVMLShr | LLVMAShr => {
            let too_far = build.compare(LLVMIntUGT, operand(1), build.int(bits, i64::from(bits) - 1));
            faults.push(fault(CheckKind::Shift, too_far, Consequence::Poison));
        }
        LLVMFPToSI | LLVMFPToUI => {
            faults.push(fault(
                CheckKind::FloatCast,
                out_of_range(build, operand(0), bits, opcode == LLVMFPToSI),
                Consequence::Poison,
            ));
        }
        LLVMCall if bits > 0 && calls::has_poison_flag(instruction) => {
            if instruction.callee_name().starts_with(b"llvm.abs.") {
                faults.push(fault(
                    CheckKind::Overflow,
                    build.compare(LLVMIntEQ, operand(0), least()),
                    Consequence::Poison,
                ));
            } else if calls::counts_zeros(instruction) {
                faults.push(Fault {
                    kind: None,
                    occurs: is_zero(build, operand(0)),
                    consequence: Consequence::Poison,
                });
            }
        }
        LLVMCall if bits > 0 && is_library_abs(instruction) => {
            faults.push(fault(
                CheckKind::Overflow,
                build.compare(LLVMIntEQ, operand(0), least()),
                Consequence::Poison,
            ));
        }
        LLVMOr if instruction.has_promise() => {
            let shares_bits =
                build.compare(LLVMIntNE, build.binary(LLVMAnd, operand(0), operand(1)), build.int(bits, 0));
            faults.push(Fault { kind: None, occurs: shares_bits, consequence: Consequence::Poison });
        }
        _ => {}
    }
    let (no_signed_wrap, no_unsigned_wrap) = instruction.wrap_flags();
    let readings = [(true, no_signed_wrap), (false, no_unsigned_wrap)]
        .into_iter()
        .filter(|reading| reading.1 && opcode != LLVMTrunc);
    let wraps = readings.map(|(signed, _)| {
        let [left, right] = [0, 1].map(|at| build.resize(operand(at), 2 * bits, signed));
        let exact = build.binary(opcode, left, right);
        build.compare(LLVMIntNE, exact, build.resize(build.resize(exact, bits, signed), 2 * bits, signed))
    });
    faults.extend(
        wraps
            .reduce(|a, b| build.binary(LLVMOr, a, b))
            .map(|wraps| fault(CheckKind::Overflow, wraps, Consequence::Poison)),
    );
    faults
}

fn is_library_abs(call: Value) -> bool {
    [&b"abs"[..], b"labs", b"llabs", b"imaxabs"].contains(&call.callee_name())
        && call.callee().is_some_and(|callee| !callee.has_body())
        && call.call_arguments().map(Value::ty).eq([call.ty()])
}

pub fn is_zero<'m>(build: &Builder<'m>, value: Value<'m>) -> Value<'m> {
    match value.ty().is_float() {
        true => build.compare_floats(LLVMRealOEQ, value, build.zero(value.ty())),
        false => build.compare(LLVMIntEQ, value, build.zero(value.ty())),
    }
}

fn out_of_range<'m>(build: &Builder<'m>, float: Value<'m>, bits: u32, signed: bool) -> Value<'m> {
    let limit = 2f64.powi((bits - u32::from(signed)) as i32);
    // Near the least value the difference is exact, even where the least value less one is no float.
    let above_least =
        build.binary(LLVMFAdd, float, build.float(float.ty(), if signed { limit } else { 0.0 }));
    let too_low = build.compare_floats(LLVMRealULE, above_least, build.float(float.ty(), -1.0));
    build.binary(LLVMOr, too_low, build.compare_floats(LLVMRealUGE, float, build.float(float.ty(), limit)))
}
