//! Reports what a function passes to its callees, whether or not the calls are followed.

use crate::ir::{Emitter, Function, Op, ValueType};
use crate::module_facts::ModuleFacts;

/// Records the arguments of each call to a function whose own analysis starts from them.
pub fn pass_arguments(function: &mut Function, facts: &ModuleFacts) {
    let mut emit = Emitter::new(function);
    for block in emit.function.blocks.ids() {
        emit.rewrite(block, |emit, id| {
            let callee =
                emit.function.values[id].is_call().then(|| facts.callee(emit.function, id)).flatten();
            if let Some(callee) =
                callee.filter(|&callee| facts.nodes[callee].is_closed && facts.nodes[callee].is_of_interest)
            {
                let count = if facts.nodes[callee].takes_arguments {
                    facts.module.functions[callee].arguments.len()
                } else {
                    0
                };
                let arguments = emit.function.values[id].operands[1..=count].to_vec();
                emit.emit(Op::Observe, &arguments, ValueType::Void);
            }
            emit.body.push(id);
        });
    }
}
