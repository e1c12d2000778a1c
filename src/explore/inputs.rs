//! Prepares the function to explore: its calls are followed, and its inputs become parameters.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::{Error, Region};
use crate::budget::Budget;
use crate::engine::{self, Options};
use crate::inlining::{self, Reach};
use crate::ir::{
    BlockId, Cfg, CheckKind, CheckKinds, Function, FunctionId, MemoryOp, Op, ShapeId, Storage, ValueId,
    ValueType, Wto, member_at,
};
use crate::memory;
use crate::module_facts::ModuleFacts;
use crate::numeric::affine::values_between;
use crate::numeric::{BinaryOp, FloatType, Interval, Sort, UnaryOp};
use crate::semantics::{self, Flow};

/// How many operations are looked through, for a bound's value and for an input's name.
const DEPTH: u32 = 4;

#[derive(Clone)]
pub struct Input {
    pub name: String,
    pub range: [f64; 2],
}

/// A line, and the kind.
pub type Fault = (Option<u32>, CheckKind);

pub struct Subject {
    /// Only numbers remain in it. Its entry has a parameter for each input.
    pub function: Function,
    pub cfg: Cfg,
    pub inputs: Vec<Input>,
    /// The functions with checks that some call runs without being followed.
    pub unfollowed: Vec<String>,
    /// The lines at which an execution from a yes region may end in a fault that is not checked.
    pub ignored_faults: Mutex<BTreeSet<Fault>>,
}

/// `main`, or else the one function with inputs.
pub fn default_entry(module: &crate::ir::Module) -> Result<String, Error> {
    let has_inputs = |function: &&Function| function.operations().any(|(_, value)| value.op == Op::Input);
    let names: Vec<_> =
        module.functions.iter().filter(has_inputs).map(|function| function.name.clone()).collect();
    match &names[..] {
        _ if module.functions.iter().any(|function| function.name == "main") => Ok("main".to_owned()),
        [] => Err(Error::NoInputs),
        [only] => Ok(only.clone()),
        _ => Err(Error::SeveralEntries(names.join(", "))),
    }
}

impl Subject {
    pub fn of(facts: &ModuleFacts, id: FunctionId, options: &Options) -> Result<Self, Error> {
        if facts.unprepared[id].is_some() {
            return Err(Error::TooLarge(crate::budget::Exhausted::Work));
        }
        let budget = Budget::new(engine::cheap_limits(options));
        let mut function = Function { adopts_loops: true, ..facts.module.functions[id].clone() };
        let reach =
            Reach { depth: options.depth(), purpose: inlining::Purpose::Program, is_wanted: &|_| false };
        inlining::inline(&mut function, facts, reach, id, &budget)?;
        let unfollowed = super::unfollowed::mark(&mut function, facts);
        if options.signals.is_none() {
            inlining::unroll(&mut function, inlining::MOST_UNROLLED, &budget)?;
        }
        let stored_in = stored_inputs(&function, facts);
        let (mut function, cfg) = memory::lower(function, id, facts, &budget)?;
        let inputs = take_inputs(&mut function, &cfg, &stored_in);
        Ok(Subject { function, cfg, inputs, unfollowed, ignored_faults: Mutex::default() })
    }

    /// With a first grid, and with the arithmetic checks too, since a fault ends its run whether it counts or not.
    pub fn flow(&self, options: &Options, is_terse: bool) -> Result<Flow, Error> {
        let (kinds, budget) =
            (options.checks.with(CheckKinds::arithmetic()), Budget::new(engine::cheap_limits(options)));
        let flow_of = if is_terse { semantics::terse_flow_of } else { semantics::flow_of };
        let mut flow = flow_of(&self.function, &self.cfg, kinds, &budget)?;
        let values = |input: &Input| values_between(Sort::Float(FloatType::Double), input.range);
        let known = flow
            .inputs
            .iter()
            .zip(&self.inputs)
            .filter_map(|(dimension, input)| Some(((*dimension)?, values(input))));
        let known = Vec::from_iter(known);
        semantics::choose_grid(&mut flow, &options.widths, &known);
        Ok(flow)
    }

    pub fn ignore(&self, faults: impl Iterator<Item = Fault>) {
        self.ignored_faults.lock().unwrap_or_else(PoisonError::into_inner).extend(faults);
    }

    pub fn whole(&self) -> Region {
        Region(self.inputs.iter().map(|input| input.range).collect())
    }
}

/// The number that a float always is.
fn constant(function: &Function, id: ValueId, depth: u32) -> Option<Interval> {
    let (id, depth) = (function.original(id), depth.checked_sub(1)?);
    let (value, operand) =
        (&function.values[id], |at: usize| constant(function, function.values[id].operands[at], depth));
    let number = match (value.op, value.ty) {
        (Op::Float(op), ValueType::Float(format)) => {
            BinaryOp::Float(format, op).apply(operand(0)?, operand(1)?)
        }
        (Op::FloatNegate, _) => operand(0)?.negate(),
        (Op::FromInteger { signed: true }, ValueType::Float(format)) => {
            UnaryOp::FromInteger(format).apply(operand(0)?)
        }
        (Op::ConvertFloat, ValueType::Float(to @ FloatType::Double)) => {
            UnaryOp::Convert { from: FloatType::Single, to }.apply(operand(0)?)
        }
        (Op::ConvertFloat, ValueType::Float(to)) => {
            UnaryOp::Convert { from: FloatType::Double, to }.apply(operand(0)?)
        }
        _ => function.constant(id)?,
    };
    number.as_point().map(|_| number)
}

/// The input, and what is computed from it by the first user of each value.
fn derived_from(function: &Function, input: ValueId) -> impl Iterator<Item = ValueId> {
    let next = |&id: &ValueId| {
        let mut users = function.operations().map(|user| (user.0, &user.1.operands[..]));
        let passed = || {
            let mut edges = function.blocks.iter().flat_map(|block| &block.edges);
            edges.find_map(|edge| {
                let position = edge.arguments.iter().position(|&argument| argument == id)?;
                function.blocks[edge.target].parameters.get(position).copied()
            })
        };
        users.find(|user| user.1.contains(&id)).map(|user| user.0).or_else(passed)
    };
    std::iter::successors(Some(input), next).take(2 * DEPTH as usize)
}

fn variable_name(function: &Function, id: ValueId) -> Option<String> {
    let variable = &function.variables[function.values[id].variable?];
    variable.is_named().then(|| variable.name.clone())
}

/// The declared object that a pointer always points into, and its offset there.
fn place(function: &Function, facts: &ModuleFacts, pointer: ValueId) -> Option<(String, ShapeId, i64)> {
    let (mut value, mut offset) = (&function.values[function.original(pointer)], 0i64);
    while let MemoryOp::Offset { scale, .. } = value.memory_op()? {
        let index =
            i64::try_from(function.constant(function.original(value.operands[1]))?.as_point()?).ok()?;
        offset = offset.checked_add(index.checked_mul(scale.into())?)?;
        value = &function.values[function.original(value.operands[0])];
    }
    if let MemoryOp::Symbol(symbol, start) = value.memory_op()? {
        let symbol = &facts.module.symbols[symbol];
        return Some((symbol.name.clone(), symbol.variable()?.shape?, offset.checked_add(start.into())?));
    }
    let variable = &function.variables[value.variable?];
    let Storage::Object(shape) = variable.storage else { return None };
    Some((variable.name.clone(), shape?, offset))
}

/// For the inputs that go straight to memory, the field or global. Lowering removes the stores.
fn stored_inputs(function: &Function, facts: &ModuleFacts) -> FxHashMap<ValueId, String> {
    let name = |input| {
        let mut chain = derived_from(function, input).take_while(|&id| variable_name(function, id).is_none());
        let store = chain.find(|&id| function.values[id].memory_op() == Some(MemoryOp::Store))?;
        let (module, operands) = (&facts.module, &function.values[store].operands);
        let (object, shape, offset) = place(function, facts, operands[0])?;
        let bytes = module.machine.bytes_of(function.values[operands[1]].ty);
        Some((input, object + &member_at(&module.shapes, shape, offset, 0, bytes)?.0))
    };
    function.operations().filter(|(_, value)| value.op == Op::Input).filter_map(|(id, _)| name(id)).collect()
}

/// A call in a loop, or with bounds that vary, is noise and no starting value.
fn take_inputs(function: &mut Function, cfg: &Cfg, stored_in: &FxHashMap<ValueId, String>) -> Vec<Input> {
    let (wto, mut inputs) = (Wto::of(cfg), Vec::<Input>::new());
    for &block in cfg.order.iter().filter(|&&block| wto.innermost_loop[block].is_none()) {
        for id in function.blocks[block].body.clone() {
            let value = &function.values[id];
            let end = |at: usize| {
                Some(FloatType::Double.value(constant(function, value.operands[at], DEPTH)?.low()))
                    .filter(|end| end.is_finite())
            };
            let is_input = value.op == Op::Input && value.ty == ValueType::Float(FloatType::Double);
            let Some((low, high)) = is_input.then(|| end(0).zip(end(1))).flatten() else { continue };
            let held_in = || derived_from(function, id).find_map(|id| variable_name(function, id));
            let stem = stored_in.get(&id).cloned().or_else(held_in).unwrap_or_else(|| {
                value.location.map_or("input".to_owned(), |at| format!("input@{}", at.line))
            });
            let mut names = std::iter::once(stem.clone()).chain((2..).map(|count| format!("{stem}#{count}")));
            let name =
                names.find(|name| inputs.iter().all(|input| input.name != *name)).expect("an unused name");
            inputs.push(Input { name, range: [low.min(high), low.max(high)] });
            (function.values[id].op, function.values[id].operands) = (Op::Parameter, Default::default());
            function.blocks[block].body.retain(|&other| other != id);
            function.blocks[BlockId::ENTRY].parameters.push(id);
        }
    }
    inputs
}
