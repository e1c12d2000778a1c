//! The ways into the library that no model is named for: a call through a pointer, and a function without one.

use rustc_hash::FxHashSet;

use super::library::Library;
use super::models::Use;
use crate::ir::{
    CheckKind, Emitter, Function, IdVec, MemoryOp, Op, PointerDemand, Symbol, SymbolId, ValueId, ValueType,
    dispatch,
};

/// The symbols that are used for more than a direct call.
pub fn taken_addresses(symbols: &IdVec<SymbolId, Symbol>, functions: &[Function]) -> Vec<SymbolId> {
    let mut uses: IdVec<SymbolId, i64> = symbols.iter().map(|symbol| symbol.is_held().into()).collect();
    for function in functions {
        function
            .visit_uses(|_, value| function.symbol(value).into_iter().for_each(|symbol| uses[symbol] += 1));
        for (_, call) in function.operations().filter(|(_, value)| value.is_call()) {
            function.symbol(call.operands[0]).into_iter().for_each(|symbol| uses[symbol] -= 1);
        }
    }
    uses.ids().filter(|&symbol| uses[symbol] > 0).collect()
}

/// Null, the start of a global, or a constant like `SIG_IGN`.
pub fn is_plainly_passable(function: &Function, pointer: ValueId) -> bool {
    let value = &function.values[function.original(pointer)];
    match value.memory_op() {
        Some(MemoryOp::Null | MemoryOp::Symbol(_, 0)) => true,
        Some(MemoryOp::FromInteger) => function.constant(value.operands[0]).is_some(),
        _ => false,
    }
}

impl Library<'_> {
    /// Gives each call through a pointer a direct call of each modelled function that it may run.
    pub(super) fn dispatch_calls(&self, function: &mut Function) {
        for block in function.blocks.ids().take_while(|_| !self.taken.is_empty()) {
            // Cutting a block from its end keeps the positions before the cut.
            for (position, call) in function.blocks[block].body.clone().into_iter().enumerate().rev() {
                let value = &function.values[call];
                if value.is_call() && value.operands.len() > 1 && function.symbol(value.operands[0]).is_none()
                {
                    let mut callees = self.taken.clone();
                    callees.retain(|&callee| self.model_of(callee, function, call).is_some());
                    if !callees.is_empty() {
                        dispatch(function, block, position, &callees);
                    }
                }
            }
        }
    }

    fn calls_outside(&self, function: &Function, call: ValueId) -> bool {
        let callee = function.symbol(function.values[call].operands[0]);
        callee.is_some_and(|symbol| self.symbols[symbol].function().is_none())
    }

    /// The calls for C++'s exceptions and static locals pass no pointer of the program's.
    fn is_made_by_compiler(&self, function: &Function, call: ValueId) -> bool {
        let callee = function.symbol(function.values[call].operands[0]);
        callee.is_some_and(|symbol| self.symbols[symbol].is_cxx_runtime())
    }

    /// The pointers that outside code returns, and that the function only tests and hands back to outside code.
    fn handles(&self, function: &Function) -> FxHashSet<ValueId> {
        let is_returned = |&(_, value): &(ValueId, &crate::ir::Value)| {
            matches!(value.memory_op(), Some(MemoryOp::Result(_)))
                && self.calls_outside(function, value.operands[0])
                && self.model(function, value.operands[0]).is_none()
        };
        let mut handles: FxHashSet<_> = function.operations().filter(is_returned).map(|(id, _)| id).collect();
        for (id, value) in function.operations() {
            let ends = self.model(function, id).is_some_and(|model| {
                [Use::Free, Use::Block, Use::Close].iter().any(|usage| model.has(usage))
            });
            if !(matches!(value.op, Op::Copy | Op::Compare { .. })
                || value.is_call() && self.calls_outside(function, id) && !ends)
            {
                value.operands.iter().for_each(|&operand| _ = handles.remove(&function.original(operand)));
            }
        }
        for edge in function.blocks.iter().flat_map(|block| &block.edges) {
            edge.arguments.iter().for_each(|&argument| _ = handles.remove(&function.original(argument)));
        }
        handles
    }

    /// Checks the pointers that go to a function without a body or a model.
    pub(super) fn check_passed_pointers(&self, function: &mut Function) {
        if !self.kinds.contains(CheckKind::Bounds) {
            return;
        }
        let (handles, mut emit) = (self.handles(function), Emitter::new(function));
        for block in emit.function.blocks.ids() {
            emit.rewrite(block, |emit, id| {
                if emit.function.values[id].is_call() && self.model(emit.function, id).is_none() {
                    let operands = emit.function.values[id].operands.clone();
                    let is_direct = emit.function.symbol(operands[0]).is_some();
                    for &pointer in &operands[1..] {
                        let function = &*emit.function;
                        let is_exempt = function.values[pointer].ty != ValueType::Pointer
                            || is_direct && !self.calls_outside(function, id)
                            || self.is_made_by_compiler(function, id)
                            || is_plainly_passable(function, pointer)
                            || handles.contains(&function.original(pointer));
                        if !is_exempt {
                            let checked = [pointer, operands[0]];
                            emit.effect(
                                MemoryOp::Require(PointerDemand::Passable),
                                &checked[..if is_direct { 1 } else { 2 }],
                            );
                        }
                    }
                }
                emit.body.push(id);
            });
        }
    }
}
