//! The sizes of C's types, which a module tells only by the name of its target.

use inkwell::module::Module;

use super::llvm::{Layout, Type, Value};
use crate::ir::{LIBRARY_RECORDS, Machine, ValueType};
use crate::numeric::FloatType;

/// For a program that passes such a struct without naming its type. glibc and musl agree on them.
const RECORDS_OF_X86_64_LINUX: [u32; LIBRARY_RECORDS.len()] = [144, 144, 16, 16, 16, 56, 200];

pub fn machine(module: &Module) -> Machine {
    let (layout, triple) = (Layout::of(module), module.get_triple().as_str().to_string_lossy().into_owned());
    let pointer_bytes = layout.pointer_bytes();
    let is_any = |names: &[&str]| names.iter().any(|name| triple.starts_with(name));
    let is_windows = triple.contains("windows") && !triple.contains("cygnus");
    let int_bytes = if pointer_bytes <= 2 { 2 } else { 4 };
    let double_bytes = if is_any(&["avr"]) && !has_doubles(module) { 4 } else { 8 };
    let long_double_bytes = if pointer_bytes <= 2 || triple.contains("msvc") {
        double_bytes
    } else if is_any(&["i386", "i486", "i586", "i686"]) && !triple.contains("apple") {
        12
    } else if pointer_bytes == 4 && is_any(&["arm", "thumb", "mips", "xtensa"]) {
        8
    } else {
        16
    };
    let is_x86_64_linux = is_any(&["x86_64"]) && triple.contains("linux") && pointer_bytes == 8;
    let record_bytes = std::array::from_fn(|record| {
        let declared =
            layout.record_bytes(module, LIBRARY_RECORDS[record]).and_then(|bytes| bytes.try_into().ok());
        declared.max(is_x86_64_linux.then_some(RECORDS_OF_X86_64_LINUX[record]))
    });
    let wchar_bytes = match Value::module_flag(module, "wchar_size") {
        Some(bytes @ (1 | 2 | 4)) => bytes as u32,
        _ if is_windows => 2,
        _ => int_bytes,
    };
    Machine {
        pointer_bytes,
        int_bytes,
        long_bytes: if is_windows { 4 } else { pointer_bytes.max(4) },
        wchar_bytes,
        double_bytes,
        long_double_bytes,
        long_double_padding: if is_any(&["x86_64", "i386", "i486", "i586", "i686"]) {
            long_double_bytes.saturating_sub(10)
        } else {
            0
        },
        record_bytes,
        is_big_endian: layout.is_big_endian(),
        has_glibc: triple.contains("linux-gnu"),
    }
}

/// On AVR a `double` has 32 bits, unless `-mdouble=64` widens it.
fn has_doubles(module: &Module) -> bool {
    let is_double = |ty: Type| ty.numeric() == Some(ValueType::Float(FloatType::Double));
    let mut code = Value::functions(module).flat_map(Value::code);
    Value::globals(module).filter_map(Value::global_type).any(is_double)
        || code.any(|instruction| is_double(instruction.allocated_type().unwrap_or(instruction.ty())))
}
