//! The bytes that an instruction touches.

use super::objects::root;
use crate::frontend::llvm::IntPredicate::*;
use crate::frontend::llvm::Opcode::*;
use crate::frontend::llvm::{Builder, Value};
use crate::frontend::signals::is_counter;

#[derive(Clone, Copy)]
pub struct Access<'m> {
    pub address: Value<'m>,
    pub length: Value<'m>,
    pub is_write: bool,
}

fn read<'m>(address: Value<'m>, length: Value<'m>) -> Access<'m> {
    Access { address, length, is_write: false }
}

fn write<'m>(address: Value<'m>, length: Value<'m>) -> Access<'m> {
    Access { address, length, is_write: true }
}

fn is_intrinsic(call: Value, name: &str) -> bool {
    call.callee_name().strip_prefix(name.as_bytes()).is_some_and(|rest| !rest.starts_with(b"element"))
}

/// The operands through which the instruction itself, and no library, accesses memory.
pub fn addresses(instruction: Value) -> Vec<Value> {
    let positions = match instruction.opcode() {
        Some(LLVMLoad) => vec![0],
        Some(LLVMStore) => vec![1],
        _ if is_intrinsic(instruction, "llvm.memset.") => vec![0],
        _ if is_intrinsic(instruction, "llvm.memcpy.") || is_intrinsic(instruction, "llvm.memmove.") => {
            vec![0, 1]
        }
        _ => Vec::from_iter(
            (0..instruction.call_arguments().count()).filter(|&at| instruction.copied_argument(at).is_some()),
        ),
    };
    positions.into_iter().map(|position| instruction.operand(position)).collect()
}

pub fn of<'m>(build: &Builder<'m>, instruction: Value<'m>) -> Vec<Access<'m>> {
    let bytes = |ty| build.layout().stored_bytes(ty).map(|bytes| build.int(64, bytes as i64));
    let mut accesses = match (instruction.opcode(), &addresses(instruction)[..]) {
        (Some(LLVMLoad), &[address]) => {
            Vec::from_iter(bytes(instruction.ty()).map(|length| read(address, length)))
        }
        (Some(LLVMStore), &[address]) => {
            Vec::from_iter(bytes(instruction.operand(0).ty()).map(|length| write(address, length)))
        }
        (_, []) => of_library(build, instruction),
        (_, [target, sources @ ..]) if is_intrinsic(instruction, "llvm.mem") => {
            let length = build.resize(instruction.operand(2), 64, false);
            [write(*target, length)]
                .into_iter()
                .chain(sources.iter().map(|&source| read(source, length)))
                .collect()
        }
        _ => {
            let copy =
                |(position, argument)| Some(read(argument, bytes(instruction.copied_argument(position)?)?));
            instruction.call_arguments().enumerate().filter_map(copy).collect()
        }
    };
    accesses.retain(|access| access.address.ty().is_pointer() && !is_counter(access.address));
    accesses
}

/// Whether the source and the target of a copy overlap, unless they may.
pub fn overlap<'m>(build: &Builder<'m>, call: Value<'m>, accesses: &[Access<'m>]) -> Option<Value<'m>> {
    let may_coincide = is_intrinsic(call, "llvm.memcpy.");
    let is_copy = may_coincide || [&b"strcpy"[..], b"wcscpy"].contains(&call.callee_name());
    let (&[target, source], true) = (accesses, is_copy) else { return None };
    let [to, from] = [target, source].map(|end| build.cast(LLVMPtrToInt, end.address, build.int_type(64)));
    let reaches =
        |start, other| build.compare(LLVMIntULT, build.binary(LLVMSub, other, start), target.length);
    let meet = build.binary(LLVMOr, reaches(to, from), reaches(from, to));
    Some(if may_coincide { build.binary(LLVMAnd, meet, build.compare(LLVMIntNE, to, from)) } else { meet })
}

/// The letters of the conversions of a constant format, if each is a plain `%d` or `%s`.
fn plain_conversions(format: Value) -> Option<Vec<u8>> {
    let text = format.initialiser().filter(|_| format.is_constant_global())?;
    let bytes =
        (0..).map_while(|index| Some(text.member(index)?.as_integer()? as u8).filter(|&byte| byte != 0));
    let text = Vec::from_iter(bytes);
    let letter = |part: &[u8]| part.first().copied().filter(|letter| b"ds".contains(letter));
    text.split(|&byte| byte == b'%').skip(1).map(letter).collect()
}

/// Those of the commonest functions of the C library.
fn of_library<'m>(build: &Builder<'m>, call: Value<'m>) -> Vec<Access<'m>> {
    if call.callee().is_none_or(Value::has_body) {
        return Vec::new();
    }
    let arguments = Vec::from_iter(call.call_arguments());
    let pointers = Vec::from_iter(arguments.iter().map(|argument| argument.ty().is_pointer()));
    let (plus, endless) = (|a, b| build.binary(LLVMAdd, a, b), build.int(64, -1));
    // In bytes, without the NUL.
    let length = |at: usize, most, unit: i64| {
        let operands = [root(arguments[at]), arguments[at], most, build.int(64, unit)];
        build.call_named(c"__ira_string_length", build.int_type(64), &operands)
    };
    let text = |at, unit| read(arguments[at], plus(length(at, endless, unit), build.int(64, unit)));
    let (string, wide) = (|at| text(at, 1), |at| text(at, size_of::<libc::wchar_t>() as i64));
    let count = |at: usize| build.resize(arguments[at], 64, false);
    // The arguments of the conversions with this letter.
    let converted = |format: usize, letter: u8| {
        let letters = plain_conversions(arguments[format])
            .unwrap_or_default()
            .into_iter()
            .zip(format + 1..arguments.len());
        Vec::from_iter(letters.filter(|&(own, at)| own == letter && pointers[at]).map(|pair| pair.1))
    };
    match (call.callee_name(), &pointers[..]) {
        (b"strlen" | b"strdup" | b"puts", [true]) | (b"strchr" | b"strrchr", [true, false]) => {
            vec![string(0)]
        }
        (b"wcslen", [true]) => vec![wide(0)],
        (b"strcmp" | b"strstr", [true, true]) => vec![string(0), string(1)],
        (b"strcpy", [true, true]) => vec![write(arguments[0], string(1).length), string(1)],
        (b"wcscpy", [true, true]) => vec![write(arguments[0], wide(1).length), wide(1)],
        (b"strcat", [true, true]) => {
            vec![write(arguments[0], plus(length(0, endless, 1), string(1).length)), string(1)]
        }
        (b"strncat", [true, true, false]) => {
            vec![write(arguments[0], plus(string(0).length, length(1, count(2), 1)))]
        }
        (b"strncpy", [true, true, false]) => vec![write(arguments[0], count(2))],
        (b"__VERIFIER_nondet_memory", [true, false]) => vec![write(arguments[0], count(1))],
        (b"frexp" | b"frexpf", [false, true]) => vec![write(arguments[1], build.int(64, 4))],
        (b"printf", [true, ..]) => converted(0, b's').into_iter().map(string).collect(),
        (b"snprintf", [true, false, true, ..]) => converted(2, b's').into_iter().map(string).collect(),
        (b"__isoc99_sscanf" | b"__isoc23_sscanf" | b"sscanf", [true, true, ..]) => {
            converted(1, b'd').into_iter().map(|at| write(arguments[at], build.int(64, 4))).collect()
        }
        _ => Vec::new(),
    }
}
