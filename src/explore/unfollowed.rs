//! Marks what the code that `explore` does not follow may do: fail a check, or end the program.

use std::collections::BTreeSet;

use crate::ir::{
    BlockId, Emitter, Exit, Function, FunctionId, IdVec, Op, SymbolId, SymbolKind, Value, ValueType,
};
use crate::module_facts::ModuleFacts;
use crate::numeric::Interval;

/// With one of these, a function can run that no call names.
const HANDLER_SYMBOLS: [&str; 4] = ["atexit", "signal", "__sysv_signal", "llvm.global_dtors"];

/// These may end the program, and a call does not show that where it is through a pointer, or returns at times.
const ENDING_SYMBOLS: &str = "exit _exit _Exit quick_exit abort raise kill pthread_kill pthread_exit thrd_exit \
                              error error_at_line err errx execl execle execlp execv execve execvp llvm.debugtrap";

/// Something that the functions may do, in their own code or in what they call.
struct Behaviour {
    of_function: IdVec<FunctionId, bool>,
    /// Of a call through a pointer, or to a function without a body.
    of_outside: bool,
}

impl Behaviour {
    fn spread(facts: &ModuleFacts, does_itself: impl Fn(&Function) -> bool) -> Self {
        let mut does: IdVec<FunctionId, _> = facts.module.functions.iter().map(does_itself).collect();
        let (mut of_outside, mut has_grown) = (false, true);
        while std::mem::take(&mut has_grown) {
            for (id, node) in facts.nodes.iter_with_ids() {
                let calls_outside = node.calls_indirectly || !node.unknown_callees.is_empty();
                let now = does[id]
                    || calls_outside && of_outside
                    || node.callees.iter().any(|&callee| does[callee]);
                let is_callback = now && node.is_address_taken;
                has_grown |= now != does[id] || is_callback && !of_outside;
                (does[id], of_outside) = (now, of_outside || is_callback);
            }
        }
        Behaviour { of_function: does, of_outside }
    }

    fn of_call(&self, callee: Option<FunctionId>) -> bool {
        callee.map_or(self.of_outside, |callee| self.of_function[callee])
    }
}

/// A trap and `exit` are lowered to a false assumption. A call that is not known may be to one of [`ENDING_SYMBOLS`].
fn may_end(function: &Function, operation: &Value, ending: &[SymbolId]) -> bool {
    let may_be_ending =
        |callee: Option<SymbolId>| callee.map_or(!ending.is_empty(), |callee| ending.contains(&callee));
    operation.op == Op::Assume && function.constant(operation.operands[0]) == Some(Interval::ZERO)
        || operation.is_call() && may_be_ending(function.symbol(operation.operands[0]))
}

/// Whether it may end in another way than by a return or a failed assertion.
fn leaves_program(function: &Function, ending: &[SymbolId]) -> bool {
    let dead_ends =
        function.blocks.iter().filter(|block| block.edges.is_empty() && matches!(block.exit, Exit::Any));
    dead_ends.map(|block| &block.body).any(|body| body.iter().all(|&id| function.values[id].op != Op::Fail))
        || function.operations().any(|(_, operation)| may_end(function, operation, ending))
}

fn may_fail_here(emit: &mut Emitter) {
    let maybe = emit.maybe();
    emit.emit(Op::Assert, &[maybe], ValueType::Void);
}

/// A call that may fail gets an assertion of an unknown truth, and one that may not return gets an
/// [`Op::Observe`]. A failed assertion ends the execution. Returns the functions whose checks are hidden so.
pub fn mark(function: &mut Function, facts: &ModuleFacts) -> Vec<String> {
    let has_checks =
        |body: &Function| body.operations().any(|(_, value)| value.op.checks().overlaps(facts.kinds));
    let module = &facts.module;
    let ending = Vec::from_iter(module.symbols.ids().filter(|&id| {
        let symbol = &module.symbols[id];
        matches!(symbol.kind, SymbolKind::External { .. })
            && ENDING_SYMBOLS.split(' ').any(|name| name == symbol.name)
    }));
    let fails = Behaviour::spread(facts, has_checks);
    let leaves = Behaviour::spread(facts, |body| leaves_program(body, &ending));
    let has_handlers = module.has_constructors
        || module.symbols.iter().any(|symbol| HANDLER_SYMBOLS.contains(&symbol.name.as_str()));
    let (mut emit, mut hidden) = (Emitter::new(function), Vec::new());
    let mut add_calls = |emit: &mut Emitter, callee: Option<FunctionId>, returns: bool| {
        if fails.of_call(callee) {
            may_fail_here(emit);
            hidden.push(callee);
        }
        if leaves.of_call(callee) || !returns && callee.is_none() {
            emit.emit(Op::Observe, &[], ValueType::Void);
        }
    };
    for block in emit.function.blocks.ids() {
        let mut handlers_may_run = has_handlers && block == BlockId::ENTRY;
        emit.rewrite(block, |emit, id| {
            if std::mem::take(&mut handlers_may_run) {
                add_calls(emit, None, true);
            }
            if emit.function.values[id].is_call() {
                add_calls(emit, facts.callee(emit.function, id), facts.effects_of(emit.function, id).returns);
            }
            if may_end(emit.function, &emit.function.values[id], &ending) {
                emit.emit(Op::Observe, &[], ValueType::Void);
            }
            emit.body.push(id);
            let continues = emit.truth(emit.function.values[id].op != Op::Fail);
            emit.assume(continues);
        });
    }
    let is_hidden = |&id: &FunctionId| {
        hidden.contains(&Some(id))
            || hidden.contains(&None) && facts.nodes[id].is_address_taken && fails.of_function[id]
    };
    module.functions.ids().filter(is_hidden).map(|id| module.functions[id].name.clone()).collect()
}

/// The functions about which nothing is known. A `no` takes it that they come back.
pub fn unknown_functions(facts: &ModuleFacts) -> Vec<String> {
    let reachable = facts.nodes.iter().filter(|node| node.is_reachable);
    let names =
        reachable.flat_map(|node| &node.unknown_callees).map(|&id| facts.module.symbols[id].name.clone());
    Vec::from_iter(BTreeSet::from_iter(names))
}
