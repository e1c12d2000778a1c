//! What the C runtime passes to `main`: `argc`, `argv` and `envp`.

use super::ModuleFacts;
use crate::ir::{BlockId, Emitter, FunctionId, Home, IntOp, MemoryOp, ValueId, ValueType, WIDE};
use crate::numeric::{IntType, Interval};

/// C allows `argc` to be zero, so `argv[0]` may be null.
pub fn pass_to(main: FunctionId, facts: &mut ModuleFacts) {
    // The library has names of its own for both, like `environ`. Its functions read and change the environment.
    let has_other_names = facts.module.symbols.iter().any(|symbol| symbol.has_other_names);
    let uses_environment = facts.nodes.iter().any(|node| !node.unknown_callees.is_empty())
        || facts.module.symbols.iter().any(|symbol| symbol.name == "getenv");
    let (machine, main) = (facts.module.machine, &mut facts.module.functions[main]);
    let types = Vec::from_iter(main.arguments.iter().map(|&argument| main.values[argument].ty));
    let [ValueType::Int(bits @ 16..=64), ValueType::Pointer, ..] = types[..] else { return };
    let (arguments, mut emit) = (main.arguments.clone(), Emitter::new(main));
    // The vector is an object, and so no larger than half of the memory.
    let largest = machine.largest_size() / 2;
    let counts = Interval::new(
        0,
        (largest / i128::from(machine.pointer_bytes) - 1).min(IntType::signed(bits).range().high()),
    );
    let vector = |emit: &mut Emitter, count: ValueId| {
        let allocate = |element_bytes, home| MemoryOp::Allocate { element_bytes, home, is_zeroed: false };
        let bytes = emit.one_of(Interval::new(1, largest), WIDE);
        let text = emit.pointer(allocate(1, Home::ArgumentText), &[bytes]);
        let (count, one) = (emit.widened(count, true), emit.integer(1, WIDE));
        let elements = emit.exact(count, IntOp::Add, one);
        emit.pointer(allocate(machine.pointer_bytes, Home::ArgumentVector), &[elements, text])
    };
    emit.rewrite(BlockId::ENTRY, |emit, id| {
        let passed = match arguments.iter().position(|&argument| argument == id) {
            Some(0) => emit.one_of(counts, types[0]),
            Some(1) => vector(emit, arguments[0]),
            Some(2) if types[2] == ValueType::Pointer => {
                let count = emit.one_of(counts, types[0]);
                vector(emit, count)
            }
            _ => return emit.body.push(id),
        };
        emit.redefine(id, passed);
        if id != arguments[0] && (has_other_names || id != arguments[1] && uses_environment) {
            emit.effect(MemoryOp::Escape, &[id]);
        }
    });
}
