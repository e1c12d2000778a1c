//! Tells the runtime where objects are, so that it can judge an access by the object of its pointer
//! (Jones and Kelly). Each object is padded, since a pointer just past one must not be taken for the next.

use inkwell::module::Module;

use crate::frontend::llvm::Opcode::*;
use crate::frontend::llvm::{Builder, Value};
use crate::frontend::signals::is_counter;

const ALLOCATORS: [&str; 4] = ["malloc", "calloc", "realloc", "free"];

/// The pointer that `address` is computed from.
pub fn root(mut address: Value) -> Value {
    while address.is_address_computation() {
        address = address.operand(0);
    }
    address
}

/// The addresses that an instruction accesses, each with its length.
pub fn accesses<'m>(build: &Builder<'m>, instruction: Value<'m>) -> Vec<(Value<'m>, Value<'m>)> {
    let typed = |address, ty| {
        build
            .layout()
            .stored_bytes(ty)
            .map(|bytes| (instruction.operand(address), build.int(64, bytes as i64)))
    };
    let is = |name: &str| {
        instruction
            .callee_name()
            .strip_prefix(name.as_bytes())
            .is_some_and(|rest| !rest.starts_with(b"element"))
    };
    let ranges = |count| {
        (0..count)
            .map(|end| (instruction.operand(end), build.resize(instruction.operand(2), 64, false)))
            .collect()
    };
    let mut accesses: Vec<_> = match instruction.opcode() {
        Some(LLVMLoad) => typed(0, instruction.ty()).into_iter().collect(),
        Some(LLVMStore) => typed(1, instruction.operand(0).ty()).into_iter().collect(),
        _ if is("llvm.memset.") => ranges(1),
        _ if is("llvm.memcpy.") || is("llvm.memmove.") => ranges(2),
        _ => string_accesses(build, instruction),
    };
    accesses.retain(|access| access.0.ty().is_pointer() && !is_counter(access.0));
    accesses
}

/// Those of the commonest string functions of the C library.
fn string_accesses<'m>(build: &Builder<'m>, call: Value<'m>) -> Vec<(Value<'m>, Value<'m>)> {
    let is_library = call.callee().is_some_and(|callee| !callee.has_body());
    let pointers = Vec::from_iter(
        call.callee()
            .into_iter()
            .flat_map(|_| call.call_arguments())
            .map(|argument| argument.ty().is_pointer()),
    );
    let (plus, endless) = (|a, b| build.binary(LLVMAdd, a, b), build.int(64, -1));
    let length = |at: usize, most| {
        build.call_named(
            c"__ira_string_length",
            build.int_type(64),
            &[root(call.operand(at)), call.operand(at), most],
        )
    };
    let with_nul = |length| plus(length, build.int(64, 1));
    let string = |at| (call.operand(at), with_nul(length(at, endless)));
    let limit = || build.resize(call.operand(2), 64, false);
    match (call.callee_name(), &pointers[..]) {
        _ if !is_library => Vec::new(),
        (b"strlen" | b"strdup", [true]) | (b"strchr" | b"strrchr", [true, false]) => vec![string(0)],
        (b"strcmp" | b"strstr", [true, true]) => vec![string(0), string(1)],
        (b"strcpy", [true, true]) => vec![(call.operand(0), string(1).1), string(1)],
        (b"strcat", [true, true]) => {
            vec![(call.operand(0), plus(length(0, endless), string(1).1)), string(1)]
        }
        (b"strncat", [true, true, false]) => vec![(call.operand(0), plus(string(0).1, length(1, limit())))],
        (b"strncpy", [true, true, false]) => vec![(call.operand(0), limit())],
        _ => Vec::new(),
    }
}

/// Whether the address goes anywhere but into accesses and further computations.
pub fn is_kept(address: Value) -> bool {
    let is_passing = |user: Value| {
        user.is(LLVMLoad) || user.is_address_computation() || user.is(LLVMStore) && user.operand(0) != address
    };
    address.is_address_computation() && !address.users().all(is_passing)
}

/// Gives the alloca one more element as padding.
pub fn register_local<'m>(build: &Builder<'m>, alloca: Value<'m>) {
    let bytes = alloca.allocated_type().and_then(|ty| build.layout().allocated_bytes(ty));
    let Some((bytes, next)) = bytes.zip(alloca.next()).filter(|_| alloca.ty().is_pointer()) else { return };
    let count = build.resize(alloca.operand(0), 64, false);
    build.set_count(alloca, build.binary(LLVMAdd, count, build.int(64, 1)));
    build.move_before(next);
    build.call_named(
        c"__ira_local",
        build.void_type(),
        &[alloca, build.binary(LLVMMul, count, build.int(64, bytes as i64))],
    );
}

/// Defines the function that the runtime calls first.
pub fn register_globals<'m>(build: &Builder<'m>, module: &'m Module) {
    let globals: Vec<_> = Value::globals(module).collect();
    build.move_to_new_block(build.function(c"__ira_register_globals", build.void_type(), &[]));
    for global in globals {
        let bytes = global.global_type().and_then(|ty| build.layout().allocated_bytes(ty));
        if let Some(bytes) = bytes
            && let Some(padded) = build.padded(global)
        {
            build.call_named(c"__ira_global", build.void_type(), &[padded, build.int(64, bytes as i64)]);
        }
    }
    build.finish_function(None);
}

pub fn track_heap(declared: &[Value]) {
    for function in declared {
        if let Some(name) = ALLOCATORS.iter().find(|name| name.as_bytes() == function.name()) {
            function.set_name(format!("__ira_{name}").as_bytes());
        }
    }
}
