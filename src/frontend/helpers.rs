//! The calls that a code generator adds: to `memset` for a large initialiser, or to `__divdi3` for a division
//! that the machine lacks. They matter where the program defines such a function itself, as firmware does.

use inkwell::module::Module;

use super::llvm::{Opcode, Type, Value};
use super::lower::Lowering;
use super::symbols::listed;
use crate::ir::{MemoryOp, Op, ValueType};

/// What a helper does the work of.
#[derive(Clone, Copy, PartialEq)]
enum Job {
    Fill,
    Copy,
    /// Of integers with so many bits, if the name tells.
    Multiply(Option<u32>),
    Divide(Option<u32>),
    Shift(Option<u32>),
    CountBits,
    Float,
    /// The intrinsic of this name.
    Mathematics(&'static str),
    Atomic,
    /// It runs at the start or the end of a function.
    Frame,
}

/// The functions of libm that clang turns into intrinsics, with the names of those.
const MATHEMATICS: [(&str, &str); 34] = [
    ("sqrt", "sqrt"),
    ("sin", "sin"),
    ("cos", "cos"),
    ("tan", "tan"),
    ("sincos", "sin"),
    ("sincos", "cos"),
    ("asin", "asin"),
    ("acos", "acos"),
    ("atan", "atan"),
    ("atan2", "atan2"),
    ("sinh", "sinh"),
    ("cosh", "cosh"),
    ("tanh", "tanh"),
    ("exp", "exp"),
    ("exp2", "exp2"),
    ("exp10", "exp10"),
    ("log", "log"),
    ("log2", "log2"),
    ("log10", "log10"),
    ("pow", "pow"),
    ("floor", "floor"),
    ("ceil", "ceil"),
    ("trunc", "trunc"),
    ("round", "round"),
    ("rint", "rint"),
    ("nearbyint", "nearbyint"),
    ("lround", "lround"),
    ("lrint", "lrint"),
    ("fma", "fma"),
    ("fmin", "minnum"),
    ("fmax", "maxnum"),
    ("ldexp", "ldexp"),
    ("frexp", "frexp"),
    ("fmod", "frem"),
];
const OF_FRAMES: [&str; 8] = [
    "__cyg_profile_func_enter",
    "__cyg_profile_func_exit",
    "mcount",
    "_mcount",
    "__fentry__",
    "__stack_chk_fail",
    "__chkstk",
    "__probestack",
];

fn jobs_of(name: &str) -> Vec<Job> {
    let is_named =
        |stem: &str| name.strip_prefix(stem).is_some_and(|suffix| ["", "f", "l"].contains(&suffix));
    let mut jobs = Vec::from_iter(
        MATHEMATICS.iter().filter(|pair| is_named(pair.0)).map(|pair| Job::Mathematics(pair.1)),
    );
    jobs.extend(match name {
        "memset" | "bzero" => Some(Job::Fill),
        "memcpy" | "memmove" => Some(Job::Copy),
        _ if OF_FRAMES.contains(&name) => Some(Job::Frame),
        _ if name.starts_with("__atomic_") || name.starts_with("__sync_") => Some(Job::Atomic),
        _ if let Some(rest) = name.strip_prefix("__aeabi_").or(name.strip_prefix("__mspabi_")) => {
            job_in_abi(rest)
        }
        _ => name.strip_prefix("__").and_then(job_in_libgcc),
    });
    jobs
}

/// For the names of ARM's and MSP430's run-time ABIs, without their prefix.
fn job_in_abi(name: &str) -> Option<Job> {
    let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    let is_float = name.starts_with(['d', 'f', 'c']) && !name.starts_with("div")
        || name.ends_with(['d', 'f']) && !has(&["mod"]);
    Some(match name {
        _ if has(&["memset", "memclr"]) => Job::Fill,
        _ if has(&["memcpy", "memmove"]) => Job::Copy,
        _ if is_float => Job::Float,
        _ if has(&["div", "rem"]) => Job::Divide(name.contains("ldiv").then_some(64)),
        _ if has(&["mul", "mpy"]) => Job::Multiply(name.contains("lmul").then_some(64)),
        "llsl" | "llsr" | "lasr" => Job::Shift(Some(64)),
        _ if has(&["sll", "srl", "sra"]) => Job::Shift(None),
        _ => return None,
    })
}

/// For names like `divdi3`: an operation, the modes of its operands, and perhaps their count.
fn job_in_libgcc(name: &str) -> Option<Job> {
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let is_float_mode = |mode: &str| ["sf", "df", "tf", "xf", "hf", "bf"].contains(&mode);
    let (operation, mode) = stem.split_at_checked(stem.len().checked_sub(2)?)?;
    let is_conversion = ["fix", "float", "extend", "trunc"].iter().any(|start| stem.starts_with(start));
    let bits = [("qi", 8), ("hi", 16), ("si", 32), ("di", 64), ("ti", 128)]
        .into_iter()
        .find(|known| known.0 == mode);
    if is_float_mode(mode) && (stem != name || is_conversion) || is_conversion && bits.is_some() {
        return Some(Job::Float);
    }
    let bits = Some(bits.filter(|_| stem != name)?.1);
    Some(match operation {
        "div" | "udiv" | "mod" | "umod" | "divmod" | "udivmod" => Job::Divide(bits),
        "mul" | "mulo" => Job::Multiply(bits),
        "ashl" | "ashr" | "lshr" => Job::Shift(bits),
        "clz" | "ctz" | "popcount" | "parity" | "bswap" | "ffs" => Job::CountBits,
        _ => return None,
    })
}

pub fn is_helper(name: &str) -> bool {
    !jobs_of(name).is_empty()
}

/// The helpers of a program. One that is not in its module has no value.
pub struct Helpers<'m>(Vec<(Job, Option<Value<'m>>)>);

impl<'m> Helpers<'m> {
    pub fn of(module: &'m Module, outside: &[String]) -> Self {
        let name = |symbol: &Value| String::from_utf8_lossy(symbol.name()).into_owned();
        let is_code = |symbol: &Value| symbol.aliasee().unwrap_or(*symbol).has_body();
        let defined =
            Vec::from_iter(listed(module).filter(is_code).map(|symbol| (name(&symbol), Some(symbol))));
        // A static function binds the calls of its own unit too, since the assembler sees only the name.
        let others = outside.iter().filter(|&other| defined.iter().all(|own| own.0 != *other));
        let all = defined.iter().cloned().chain(others.map(|name| (name.clone(), None)));
        Helpers(
            all.flat_map(|(name, symbol)| jobs_of(&name).into_iter().map(move |job| (job, symbol))).collect(),
        )
    }
}

/// Whether a code generator may give `instruction` to a helper with this job.
fn may_need(job: Job, instruction: Value) -> bool {
    use Opcode::*;
    let callee = String::from_utf8_lossy(instruction.callee_name());
    let intrinsic = callee.strip_prefix("llvm.").and_then(|name| name.split('.').next()).unwrap_or_default();
    let opcode = instruction.opcode().unwrap_or(LLVMUnreachable);
    let types = || instruction.operands().map(Value::ty).chain([instruction.ty()]).map(Type::lane);
    // A narrow operation is widened to that of an `int`.
    let has_width = |bits: Option<u32>| {
        bits.is_none_or(|bits| {
            types()
                .filter_map(Type::integer_bits)
                .any(|own| own.next_power_of_two() == bits || own < bits && bits <= 32)
        })
    };
    match job {
        Job::Fill => intrinsic == "memset",
        Job::Copy => ["memcpy", "memmove"].contains(&intrinsic),
        Job::Multiply(bits) => (opcode == LLVMMul || intrinsic.ends_with("mul")) && has_width(bits),
        Job::Divide(bits) => matches!(opcode, LLVMSDiv | LLVMUDiv | LLVMSRem | LLVMURem) && has_width(bits),
        Job::Shift(bits) => matches!(opcode, LLVMShl | LLVMLShr | LLVMAShr) && has_width(bits),
        Job::CountBits => ["ctlz", "cttz", "ctpop", "bswap"].contains(&intrinsic),
        Job::Float => {
            let moves = matches!(
                opcode,
                LLVMLoad
                    | LLVMStore
                    | LLVMPHI
                    | LLVMSelect
                    | LLVMRet
                    | LLVMInvoke
                    | LLVMBitCast
                    | LLVMExtractValue
                    | LLVMInsertValue
            );
            !moves && (opcode != LLVMCall || !intrinsic.is_empty()) && types().any(Type::is_float)
        }
        Job::Mathematics(name) => intrinsic == name || name == "frem" && opcode == LLVMFRem,
        Job::Atomic => {
            matches!(opcode, LLVMAtomicRMW | LLVMAtomicCmpXchg | LLVMFence) || instruction.is_atomic_access()
        }
        Job::Frame => false,
    }
}

impl<'m> Lowering<'m, '_> {
    /// Whether a helper may do the work of the instruction. It need not do what its name says.
    pub fn is_done_by_helper(&self, instruction: Value<'m>) -> bool {
        self.helpers.0.iter().any(|&(job, _)| may_need(job, instruction))
    }

    /// Adds what the helpers of an instruction do beside its work.
    pub fn run_helpers(&mut self, instruction: Value<'m>) {
        for &(job, helper) in &self.helpers.0 {
            let passes_struct = || {
                (0..instruction.call_arguments().count()).any(|at| instruction.copied_argument(at).is_some())
            };
            let is_profiled = || {
                let is_edge =
                    instruction.is(Opcode::LLVMRet) || instruction.previous().is_none() && self.is_in_entry();
                let names = ["instrument-function-entry", "instrument-function-entry-inlined", "fentry-call"];
                is_edge
                    && instruction
                        .function()
                        .is_some_and(|function| names.iter().any(|name| function.has_named_attribute(name)))
            };
            if may_need(job, instruction)
                || job == Job::Copy && passes_struct()
                || job == Job::Frame && is_profiled()
            {
                self.run_helper(helper);
            } else if let (Job::Frame, Some(helper), true) = (job, helper, instruction.is(Opcode::LLVMRet)) {
                let address = self.pointer(helper);
                self.effect(MemoryOp::Escape, &[address]);
            }
        }
    }

    /// The helper is analysed for any arguments, and its pointers here reach nothing.
    fn run_helper(&mut self, helper: Option<Value<'m>>) {
        let Some(helper) = helper else { return self.unknown_effects() };
        let mut operands = vec![self.pointer(helper)];
        self.effect(MemoryOp::Escape, &operands);
        for (_, ty) in Vec::from_iter(helper.arguments().flat_map(|argument| self.parts_of(argument.ty()))) {
            operands.push(match ty {
                ValueType::Pointer => self.function.add(Op::Memory(MemoryOp::Null), &[], ty),
                _ => self.emit(Op::Unknown, &[], ty),
            });
        }
        self.effect(MemoryOp::Call { has_handler: true }, &operands);
    }
}
