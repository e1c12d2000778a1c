//! What calls get whether or not they are followed.

use crate::ir::{Emitter, Function, MemoryOp, Op, ValueType};
use crate::survey::Survey;

/// Records the arguments of each call to a function whose own analysis starts from them.
pub fn pass_arguments(function: &mut Function, survey: &Survey) {
    let mut emit = Emitter::new(function);
    for block in emit.function.blocks.ids() {
        emit.rewrite(block, |emit, id| {
            let callee =
                emit.function.values[id].is_call().then(|| survey.callee(emit.function, id)).flatten();
            if let Some(callee) =
                callee.filter(|&callee| survey.nodes[callee].is_closed && survey.nodes[callee].is_of_interest)
            {
                let count = if survey.nodes[callee].takes_arguments {
                    survey.module.functions[callee].arguments.len()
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

/// Spells out what each call of a known function does with its arguments, and takes them off the call.
pub fn summarise_calls(function: &mut Function, survey: &Survey) {
    let mut emit = Emitter::new(function);
    for block in emit.function.blocks.ids() {
        emit.rewrite(block, |emit, id| {
            let Some(MemoryOp::Call { has_handler }) = emit.function.values[id].memory_op() else {
                return emit.body.push(id);
            };
            let (effects, callee) = (survey.effects_of(emit.function, id), survey.callee(emit.function, id));
            let Some(symbol) = emit.function.symbol(emit.function.values[id].operands[0]) else {
                return emit.body.push(id);
            };
            let declared = callee.map_or(0, |callee| survey.module.functions[callee].arguments.len());
            let has_body = survey.module.symbols[symbol].function().is_some();
            let arguments: Vec<_> = emit.function.values[id].operands.drain(1..).collect();
            for (position, pointer) in arguments.into_iter().enumerate() {
                if emit.function.values[pointer].ty == ValueType::Pointer {
                    let is_undeclared = position >= declared;
                    emit.effect(
                        if is_undeclared || effects.captures(position) {
                            MemoryOp::Escape
                        } else {
                            MemoryOp::Inspect
                        },
                        &[pointer],
                    );
                    if has_body && (is_undeclared && callee.is_none() || effects.writes_through(position)) {
                        emit.effect(MemoryOp::Clobber, &[pointer]);
                    }
                }
            }
            // Where the arguments do not fit, a number can arrive as a pointer.
            if has_body && callee.is_none() && effects.writes_some() {
                let anywhere = emit.unknown(ValueType::Pointer);
                emit.effect(MemoryOp::Clobber, &[anywhere]);
            }
            emit.body.push(id);
            let continues = emit.truth(effects.returns || has_handler);
            emit.assume(continues);
        });
    }
}
