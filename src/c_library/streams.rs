//! `stdin`, `stdout` and `stderr` are open streams, unless the program may assign them.

use crate::ir::{Emitter, Home, MemoryOp, Module, SymbolId, ValueId, ValueType};

pub const NAMES: [&str; 6] = ["stdin", "stdout", "stderr", "__stdinp", "__stdoutp", "__stderrp"];

/// Its size and its contents are not known, and it may be the same as another.
pub fn open_stream(emit: &mut Emitter) -> ValueId {
    let bytes = emit.unknown(ValueType::Int(16));
    emit.pointer(MemoryOp::Allocate { element_bytes: 1, home: Home::Stream, is_zeroed: false }, &[bytes])
}

pub fn assume_open(module: &mut Module, is_only_read: impl Fn(SymbolId) -> bool) {
    let is_open = |&id: &SymbolId| {
        let symbol = &module.symbols[id];
        NAMES.contains(&symbol.name.as_str())
            && symbol.variable().is_some_and(|global| global.image.is_none())
            && !symbol.is_held()
            && is_only_read(id)
    };
    let streams = Vec::from_iter(module.symbols.ids().filter(is_open));
    for function in module.functions.iter_mut().filter(|_| !streams.is_empty()) {
        let mut emit = Emitter::new(function);
        for block in emit.function.blocks.ids() {
            emit.rewrite(block, |emit, id| {
                let value = &emit.function.values[id];
                if matches!(value.memory_op(), Some(MemoryOp::Load { .. }))
                    && value.ty == ValueType::Pointer
                    && emit.function.symbol(value.operands[0]).is_some_and(|symbol| streams.contains(&symbol))
                {
                    let stream = open_stream(emit);
                    emit.redefine(id, stream);
                } else {
                    emit.body.push(id);
                }
            });
        }
    }
}
