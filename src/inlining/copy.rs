//! Puts a copy of a function's body in the place of a call.

use crate::ir::{
    Block, BlockId, ConstantId, ContextId, Edge, Emitter, Exit, Function, FunctionId, Home, Id, InlinedCall,
    Machine, MemoryOp, Op, Storage, Unset, ValueId, ValueType, VariableId, cut,
};
use crate::module_facts::ModuleFacts;

/// Appends the callee's values, variables and blocks. Returns how its values and blocks are renumbered.
fn append(
    function: &mut Function,
    callee: &Function,
    context: ContextId,
) -> (impl Fn(ValueId) -> ValueId + use<>, impl Fn(BlockId) -> BlockId + use<>) {
    fn after<I: Id>(count: usize) -> impl Fn(I) -> I + Copy {
        move |id| I::at(count + id.index())
    }
    let (value, block) = (after::<ValueId>(function.values.len()), after::<BlockId>(function.blocks.len()));
    let (constant, variable) =
        (after::<ConstantId>(function.constants.len()), after::<VariableId>(function.variables.len()));
    callee.constants.iter().for_each(|&values| _ = function.constants.push(values));
    for mut copy in callee.variables.iter().cloned() {
        // Only the function's own variables are in its invariants.
        if let Storage::Values { is_fixed } = &mut copy.storage {
            *is_fixed = false;
        }
        function.variables.push(copy);
    }
    for mut copy in callee.values.iter().cloned() {
        copy.op = match copy.op {
            Op::Constant(id) => Op::Constant(constant(id)),
            Op::Read(id) => Op::Read(variable(id)),
            Op::Write(id) => Op::Write(variable(id)),
            op => op,
        };
        copy.operands.iter_mut().for_each(|operand| *operand = value(*operand));
        (copy.variable, copy.context) = (copy.variable.map(variable), context);
        function.values.push(copy);
    }
    let values = |ids: &[ValueId]| ids.iter().copied().map(value).collect();
    for original in callee.blocks.iter() {
        let mut described = Block::default();
        if function.adopts_loops {
            (described.line, described.loop_line) = (original.line, original.loop_line);
            described
                .variables
                .extend(original.variables.iter().map(|&(id, held)| (variable(id), value(held))));
        }
        function.blocks.push(Block {
            parameters: values(&original.parameters),
            body: values(&original.body),
            exit: match &original.exit {
                Exit::Any => Exit::Any,
                Exit::Branch(tested) => Exit::Branch(value(*tested)),
                Exit::Switch(tested, cases) => Exit::Switch(value(*tested), values(cases)),
                Exit::Return(parts) => Exit::Return(values(parts)),
            },
            edges: original
                .edges
                .iter()
                .map(|edge| Edge { target: block(edge.target), arguments: values(&edge.arguments) })
                .collect(),
            context,
            ..described
        });
    }
    (value, block)
}

pub fn inline_call(
    function: &mut Function,
    facts: &ModuleFacts,
    block: BlockId,
    position: usize,
    id: FunctionId,
) {
    let (call_id, callee) = (function.blocks[block].body[position], &facts.module.functions[id]);
    let (call, returns) = (function.values[call_id].clone(), facts.effects_of(function, call_id).returns);
    function.inlined.push(InlinedCall {
        caller: call.context,
        origin: call.origin.unwrap_or(0),
        location: call.location,
        callee: id,
    });
    let after = cut(function, block, position);
    let (value, copied) = append(function, callee, ContextId::at(function.inlined.len()));
    for (&parameter, &argument) in callee.arguments.iter().zip(&call.operands[1..]) {
        function.values[value(parameter)].become_copy(argument);
        function.values[value(parameter)].unset = Unset::No;
    }
    function.blocks[block].edges.push(Edge { target: copied(BlockId::ENTRY), arguments: Vec::new() });

    let is_local = |op| {
        matches!(op, Op::Memory(MemoryOp::Allocate { home: Home::Stack, .. }))
            && facts.kinds.covers_lifetimes()
    };
    let locals: Vec<_> = callee
        .operations()
        .filter(|(_, operation)| is_local(operation.op))
        .map(|(local, _)| value(local))
        .collect();
    let mut exits: Vec<_> = callee
        .blocks
        .ids()
        .map(&copied)
        .filter(|&exit| function.blocks[exit].exit.returned().is_some())
        .collect();
    if !returns {
        // An edge that no execution takes keeps the caller's loops as they are.
        let never = function.blocks.push(Block { context: call.context, ..Block::default() });
        function.blocks[block].edges.push(Edge { target: never, arguments: Vec::new() });
        exits.push(never);
    }
    for &exit in &exits {
        let parts =
            std::mem::take(&mut function.blocks[exit].exit).returned().map(<[_]>::to_vec).unwrap_or_default();
        let types: Vec<_> =
            function.blocks[after].parameters.iter().map(|&result| function.values[result].ty).collect();
        let mut emit = Emitter::new(function);
        let continues = emit.truth(returns);
        emit.assume(continues);
        locals.iter().for_each(|&local| emit.effect(MemoryOp::Release, &[local]));
        let mut arguments = parts.clone();
        if !types.is_empty()
            && !parts.iter().map(|&part| emit.function.values[part].ty).eq(types.iter().copied())
        {
            let pointers: Vec<_> = parts
                .into_iter()
                .filter(|&part| emit.function.values[part].ty == ValueType::Pointer)
                .collect();
            pointers.into_iter().for_each(|pointer| emit.effect(MemoryOp::Escape, &[pointer]));
            arguments = types.iter().map(|&ty| emit.unknown(ty)).collect();
        }
        arguments.truncate(types.len());
        let body = emit.body;
        function.blocks[exit].body.extend(body);
        function.blocks[exit].edges.push(Edge { target: after, arguments });
    }
    if let [only] = exits[..] {
        let results = std::mem::take(&mut function.blocks[after].parameters);
        let parts = std::mem::take(&mut function.blocks[only].edges[0].arguments);
        results.iter().zip(parts).for_each(|(&result, part)| function.values[result].become_copy(part));
        function.blocks[after].body.splice(0..0, results);
    }
}

/// A small struct is passed as one integer, which the other side stores again. Copying it through a
/// new object keeps its fields apart.
pub fn pass_structs_in_memory(function: &mut Function, machine: Machine) {
    let passed = |(store, value): (ValueId, &crate::ir::Value)| {
        (value.memory_op() == Some(MemoryOp::Store)).then_some(())?;
        let (mut target, load) = (function.original(value.operands[0]), function.original(value.operands[1]));
        if let Some(MemoryOp::Offset { .. }) = function.values[target].memory_op() {
            target = function.values[target].operands[0];
        }
        let (source, target) = (&function.values[load], &function.values[target]);
        let is_local = matches!(target.op, Op::Memory(MemoryOp::Allocate { home: Home::Stack, .. }))
            && target.context == value.context;
        let is_loaded = source.memory_op() == Some(MemoryOp::Load { is_volatile: false })
            && matches!(source.ty, ValueType::Int(16..));
        (is_local && is_loaded && source.context != value.context && source.variable.is_none())
            .then_some((store, load))
    };
    let loads: rustc_hash::FxHashMap<_, _> = function.operations().filter_map(passed).collect();
    if loads.is_empty() {
        return;
    }
    let mut emit = Emitter::new(function);
    let mut copies = rustc_hash::FxHashMap::default();
    for &load in std::collections::BTreeSet::from_iter(loads.values()) {
        let bytes = emit.integer(machine.bytes_of(emit.function.values[load].ty), machine.size_type());
        let allocate =
            Op::Memory(MemoryOp::Allocate { element_bytes: 1, home: Home::Stack, is_zeroed: false });
        copies.insert(load, (emit.function.add(allocate, &[bytes], ValueType::Pointer), bytes));
    }
    for block in emit.function.blocks.ids() {
        emit.rewrite(block, |emit, id| {
            let value = &emit.function.values[id];
            // The move copies the shadows too.
            if value.memory_op() == Some(MemoryOp::Shade) && loads.contains_key(&value.operands[1]) {
                return;
            }
            let pointer = emit.function.values[id].operands.first().copied();
            match (copies.get(&id).zip(pointer), loads.get(&id).zip(pointer)) {
                (Some((&(copy, bytes), source)), _) => {
                    emit.body.extend([id, copy]);
                    emit.effect(MemoryOp::Move, &[copy, bytes, source]);
                }
                (_, Some((load, target))) => {
                    emit.effect(MemoryOp::Move, &[target, copies[load].1, copies[load].0])
                }
                _ => emit.body.push(id),
            }
        });
    }
}
