//! Tells the runtime where objects are, so that it can judge an access by the object of its pointer
//! (Jones and Kelly). Each object is padded, since a pointer just past one must not be taken for the next.

use inkwell::module::Module;

use crate::frontend::llvm::Opcode::*;
use crate::frontend::llvm::{Builder, Value};

const ALLOCATORS: [&str; 4] = ["malloc", "calloc", "realloc", "free"];

/// The pointer that `address` is computed from.
pub fn root(mut address: Value) -> Value {
    while address.is_address_computation() {
        address = address.operand(0);
    }
    address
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
        &[alloca, build.binary(LLVMMul, count, build.int(64, bytes as i64)), build.int(32, 1)],
    );
}

/// They lie in the caller's frame, where an ended local may have been.
pub fn register_copied_arguments<'m>(build: &Builder<'m>, function: Value<'m>) {
    for (position, argument) in function.arguments().enumerate() {
        if let Some(bytes) =
            function.copied_argument(position).and_then(|ty| build.layout().allocated_bytes(ty))
        {
            build.call_named(
                c"__ira_local",
                build.void_type(),
                &[argument, build.int(64, bytes as i64), build.int(32, 0)],
            );
        }
    }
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
            let arguments =
                [padded, build.int(64, bytes as i64), build.int(32, padded.is_constant_global().into())];
            build.call_named(c"__ira_global", build.void_type(), &arguments);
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
