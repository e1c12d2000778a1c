//! Makes the reads of a signal explicit, in the bitcode that is both analysed and validated.
//!
//! A read counts itself in a new global variable, and takes its value from a call of `__ira_sample.TYPE(signal,
//! earlier reads, is a read)`. So the model of memory follows the time as it follows any other variable.
//!
//! Where some reads may go uncounted, the counter starts at an unknown value. It then only says that time has passed.

use std::ffi::CString;

use indexmap::IndexSet;
use inkwell::module::Module;

use super::llvm::{Builder, IntPredicate, Opcode, Type, Value, attribute_kind};
use super::{LoadError, Problem, Program, startup, with_module};
use crate::ir::{READ_COUNTER, ValueType};

pub const SAMPLE: &str = "__ira_sample.";

/// An instruction whose result is the signal.
struct Read<'m> {
    instruction: Value<'m>,
    /// It is a read only if its pointer is this variable.
    unless_elsewhere: Option<Value<'m>>,
}

impl Program {
    /// Time starts in the function `start`. Also gives what the user should be warned that the program has.
    pub fn with_signals(self, names: &[&str], start: Option<&str>) -> Result<(Self, Vec<String>), LoadError> {
        if names.is_empty() {
            return Ok((self, Vec::new()));
        }
        let bind_all = |module: &Module| {
            let start =
                Value::functions(module).find(|function| Some(function.name()) == start.map(str::as_bytes));
            let mut warnings = Vec::new();
            for (number, name) in names.iter().enumerate() {
                let unbound = |problem: &str| Problem::NoSignal(name.to_string(), problem.to_owned());
                warnings.extend(bind(module, number, name, start).map_err(unbound)?);
            }
            Ok((module.write_bitcode_to_memory().as_slice().to_vec(), warnings))
        };
        let (bitcode, warnings) =
            with_module(&self.input, bind_all).map_err(|problem| self.error(problem))?;
        Ok((Program { input: super::Input::of_bitcode(bitcode), ..self }, warnings))
    }
}

/// The accesses of a counter are not the program's, so they are no checks.
pub fn is_counter(address: Value) -> bool {
    address.is_global_variable() && address.name().starts_with(READ_COUNTER.as_bytes())
}

fn instructions<'m>(module: &'m Module) -> impl Iterator<Item = Value<'m>> {
    Value::functions(module).flat_map(Value::blocks).flat_map(Value::instructions)
}

/// clang calls a static local `function.name`, and the linker calls a second static `name.1`.
fn is_named(symbol: Value, name: &str) -> bool {
    let own = String::from_utf8_lossy(symbol.name());
    own == name
        || !symbol.is_visible_outside()
            && own.split('.').rfind(|part| part.parse::<u32>().is_err()) == Some(name)
}

fn is_call_of(user: Value, function: Value) -> bool {
    user.callee() == Some(function) && user.call_arguments().all(|argument| argument != function)
}

fn has_aliases(variable: Value) -> bool {
    variable
        .users()
        .any(|user| !(user.is(Opcode::LLVMLoad) || user.is(Opcode::LLVMStore) && user.operand(0) != variable))
}

fn reads_of_variable<'m>(module: &'m Module, variable: Value<'m>) -> Result<Vec<Read<'m>>, &'static str> {
    let (is_load, has_aliases) = (|user: &Value| user.is(Opcode::LLVMLoad), has_aliases(variable));
    if variable.users().filter(is_load).any(|load| !load.is_volatile()) {
        return Err("it is not volatile");
    }
    let read = |instruction: Value<'m>| {
        let pointer = instruction.operand(0);
        let may_be_alias = has_aliases && pointer.ty() == variable.ty() && !pointer.is_global_variable();
        (pointer == variable || may_be_alias)
            .then(|| Read { instruction, unless_elsewhere: may_be_alias.then_some(variable) })
    };
    Ok(instructions(module).filter(|load| is_load(load) && load.is_volatile()).filter_map(read).collect())
}

fn reads_of_function(function: Value) -> Result<Vec<Read>, &'static str> {
    if !function.users().all(|user| user.is(Opcode::LLVMCall) && is_call_of(user, function)) {
        return Err("its address is taken, or it is called where an exception is caught");
    }
    if function.has_body() && !function.has_attribute(attribute_kind("optnone")) {
        return Err("an optimiser may have removed calls of it; compile it with -O0");
    }
    Ok(function.users().map(|instruction| Read { instruction, unless_elsewhere: None }).collect())
}

/// Whether the variable may also be read in parts, or by a copy or an exchange.
fn has_odd_reads(module: &Module, variable: Value, reads: &[Read]) -> bool {
    let is_odd = |instruction: Value| match instruction.opcode() {
        Some(Opcode::LLVMAtomicRMW | Opcode::LLVMAtomicCmpXchg) => true,
        _ if instruction.callee_name().starts_with(b"llvm.mem") => {
            instruction.operand(1) == variable || instruction.operand(3).as_integer() != Some(0)
        }
        _ => false,
    };
    reads.iter().any(|read| Some(read.instruction.ty()) != variable.global_type())
        || has_aliases(variable) && instructions(module).any(is_odd)
}

/// A function that leads to a read and that `start` does not control, like the handler of an interrupt.
fn other_reader<'m>(reads: &[Read<'m>], start: Value<'m>) -> Option<Value<'m>> {
    let mut readers: IndexSet<_> = reads.iter().filter_map(|read| read.instruction.function()).collect();
    for next in 0.. {
        let reader = *readers.get_index(next)?;
        let is_called = reader.users().next().is_some();
        let has_own_start = if reader == start {
            is_called
        } else {
            !is_called && reader.is_visible_outside() || reader.is_replaceable()
        };
        if has_own_start || !reader.users().all(|user| is_call_of(user, reader)) {
            return Some(reader);
        }
        readers.extend(reader.users().filter_map(Value::function));
    }
    None
}

fn sample_function(ty: Type) -> Option<CString> {
    let suffix = match ty.numeric().filter(|_| !ty.is_vector())? {
        ValueType::Int(bits @ ..=64) => format!("i{bits}"),
        ValueType::Float(format) if !format.is_long() => format!("f{}", format.digits()),
        _ => return None,
    };
    CString::new(format!("{SAMPLE}{suffix}")).ok()
}

/// Gives a warning, if there is cause for one.
fn bind<'m>(
    module: &'m Module,
    number: usize,
    name: &str,
    start: Option<Value<'m>>,
) -> Result<Option<String>, &'static str> {
    let symbols = Vec::from_iter(
        Value::globals(module).chain(Value::functions(module)).filter(|&symbol| is_named(symbol, name)),
    );
    // A static function of a header has a copy in each unit.
    let (ty, reads) = match symbols[..] {
        [] => (None, Vec::new()),
        [variable] if variable.is_global_variable() => {
            (variable.global_type(), reads_of_variable(module, variable)?)
        }
        [first, ..]
            if symbols
                .iter()
                .all(|symbol| symbol.is_function() && symbol.return_type() == first.return_type()) =>
        {
            let of_copies: Result<Vec<_>, _> = symbols.iter().copied().map(reads_of_function).collect();
            (first.return_type(), of_copies?.into_iter().flatten().collect())
        }
        _ => return Err("several static variables or functions have that name"),
    };
    let typed = ty
        .map(|ty| {
            Some(ty)
                .zip(sample_function(ty))
                .ok_or("it gives no `float`, `double` or integer of up to 64 bits")
        })
        .transpose()?;
    let Some((ty, sample)) = typed.filter(|_| !reads.is_empty()) else {
        return Ok(Some(format!("no read of a variable or a function `{name}`, for --signal")));
    };
    let doubt = match start {
        None => Some("no `main` or --entry starts them".to_owned()),
        Some(_) if startup::has_constructors(module) => Some("code may run before its start".to_owned()),
        Some(_) if symbols[0].is_global_variable() && has_odd_reads(module, symbols[0], &reads) => {
            Some("it may be read in parts, or copied".to_owned())
        }
        Some(start) => other_reader(&reads, start).map(|reader| {
            format!("`{}` makes some, and may run at any time", String::from_utf8_lossy(reader.name()))
        }),
    };

    let build = Builder::new(module);
    let counter = build.new_variable(&format!("{READ_COUNTER}{number}"), build.int_type(64));
    if let Some(first) =
        start.filter(|_| doubt.is_none()).and_then(|start| start.blocks().next()?.instructions().next())
    {
        build.move_before(first);
        build.store(build.int(64, 0), counter);
    }
    for Read { instruction, unless_elsewhere } in reads {
        build.move_before(instruction.next().expect("a terminator follows"));
        let test = unless_elsewhere
            .map(|variable| build.compare(IntPredicate::LLVMIntEQ, instruction.operand(0), variable));
        let (earlier, count) = (
            build.load(build.int_type(64), counter),
            build.resize(test.unwrap_or(build.int(1, 1)), 64, false),
        );
        let value = build.call_named(&sample, ty, &[build.int(32, number as i64), earlier, count]);
        build.store(build.binary(Opcode::LLVMAdd, earlier, count), counter);
        if instruction.ty() == ty {
            build.replace_if(test, instruction, value);
            let is_input = instruction.callee().is_some_and(|callee| !callee.has_body());
            if is_input && instruction.call_arguments().all(|argument| argument.ty().numeric().is_some()) {
                build.erase(instruction);
            }
        }
    }
    Ok(doubt.map(|doubt| format!("reads of `{name}` whose time is not known: {doubt}")))
}
