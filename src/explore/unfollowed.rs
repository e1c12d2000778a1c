//! Marks what the code that `explore` does not follow may do: fail a check, or end the program.

use crate::ir::{BlockId, Emitter, Exit, Function, FunctionId, IdVec, Op, ValueType};
use crate::survey::Survey;

/// With one of these, a function can run that no call names.
const HANDLER_SYMBOLS: [&str; 4] = ["atexit", "signal", "__sysv_signal", "llvm.global_dtors"];

/// Something that the functions may do, in their own code or in what they call.
struct Behaviour {
    of_function: IdVec<FunctionId, bool>,
    /// Of a call through a pointer, or to a function without a body.
    of_outside: bool,
}

impl Behaviour {
    fn spread(survey: &Survey, does_itself: impl Fn(&Function) -> bool) -> Self {
        let mut does: IdVec<FunctionId, _> = survey.module.functions.iter().map(does_itself).collect();
        let (mut of_outside, mut has_grown) = (false, true);
        while std::mem::take(&mut has_grown) {
            for (id, node) in survey.nodes.iter_with_ids() {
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

/// Whether it has a dead end that is neither a return nor a failed assertion.
fn leaves_program(function: &Function) -> bool {
    let dead_ends =
        function.blocks.iter().filter(|block| block.edges.is_empty() && matches!(block.exit, Exit::Any));
    dead_ends.map(|block| &block.body).any(|body| body.iter().all(|&id| function.values[id].op != Op::Fail))
}

fn may_fail_here(emit: &mut Emitter) {
    let maybe = emit.maybe();
    emit.emit(Op::Assert, &[maybe], ValueType::Void);
}

/// A call that may fail gets an assertion of an unknown truth, and one that may not return gets an
/// [`Op::Pass`]. A failed assertion ends the execution. Returns the functions whose checks are hidden so.
pub fn mark(function: &mut Function, survey: &Survey) -> Vec<String> {
    let has_checks =
        |body: &Function| body.operations().any(|(_, value)| value.op.checks().overlaps(survey.kinds));
    let (fails, leaves) = (Behaviour::spread(survey, has_checks), Behaviour::spread(survey, leaves_program));
    let module = &survey.module;
    let has_handlers = module.has_constructors
        || module.symbols.iter().any(|symbol| HANDLER_SYMBOLS.contains(&symbol.name.as_str()));
    let (mut emit, mut hidden) = (Emitter::new(function), Vec::new());
    let mut add_calls = |emit: &mut Emitter, callee: Option<FunctionId>, returns: bool| {
        if fails.of_call(callee) {
            may_fail_here(emit);
            hidden.push(callee);
        }
        if leaves.of_call(callee) || !returns && callee.is_none() {
            emit.emit(Op::Pass, &[], ValueType::Void);
        }
    };
    for block in emit.function.blocks.ids() {
        let mut handlers_may_run = has_handlers && block == BlockId::ENTRY;
        emit.rewrite(block, |emit, id| {
            if std::mem::take(&mut handlers_may_run) {
                add_calls(emit, None, true);
            }
            if emit.function.values[id].is_call() {
                add_calls(
                    emit,
                    survey.callee(emit.function, id),
                    survey.effects_of(emit.function, id).returns,
                );
            }
            emit.body.push(id);
            let continues = emit.truth(emit.function.values[id].op != Op::Fail);
            emit.assume(continues);
        });
    }
    let is_hidden = |&id: &FunctionId| {
        hidden.contains(&Some(id))
            || hidden.contains(&None) && survey.nodes[id].is_address_taken && fails.of_function[id]
    };
    module.functions.ids().filter(is_hidden).map(|id| module.functions[id].name.clone()).collect()
}
