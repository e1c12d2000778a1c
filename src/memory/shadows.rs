//! Gives each value that a [`Demand::Written`] asks about its *shadows*: numbers that are zero if it comes from no
//! memory that was never written.
//!
//! A shadow is an ordinary value, and in memory an ordinary view. So domains relate it to flags, segments follow it through
//! the loops that fill an array, and summaries take it across calls. Only the bits that are used count.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::derived::Derived;
use super::fields::{shifted, width_of, with_constant};
use crate::ir::{
    Aspect, Cfg, Demand, Function, IdVec, MAY_BE_UNSET, MemoryOp, Op, SHADOW, Unset, ValueId, WRITTEN,
    low_bits,
};
use crate::module_facts::ModuleFacts;
use crate::numeric::{Interval, Relation};

/// More are combined into their maximum.
const MOST_SHADOWS: usize = 3;
const ALL_BITS: u64 = u64::MAX;

type Shadows = SmallVec<[ValueId; 2]>;

struct Shading<'f> {
    derived: Derived<'f>,
    facts: &'f ModuleFacts,
    /// No other value has a shadow.
    is_suspect: IdVec<ValueId, bool>,
    known: FxHashMap<(ValueId, u64), Shadows>,
    /// The parameters whose shadows have yet to get their arguments.
    pending: VecDeque<(ValueId, u64)>,
}

/// The operands that an operation computes its result from. The library has checked its own.
fn inputs(function: &Function, id: ValueId) -> &[ValueId] {
    let value = &function.values[id];
    match value.op {
        Op::Memory(MemoryOp::Offset { .. }) => &value.operands[..2],
        Op::Memory(MemoryOp::Difference | MemoryOp::FromInteger | MemoryOp::Excluding) => &value.operands,
        Op::Memory(_) | Op::Between | Op::Input => &[],
        _ => &value.operands,
    }
}

/// Whether the value is the result of a function that may return a struct that was not written in full.
fn is_copied_result(function: &Function, id: ValueId, facts: &ModuleFacts) -> bool {
    let value = &function.values[id];
    matches!(value.memory_op(), Some(MemoryOp::Result(_)))
        && facts.may_return_copy(function, value.operands[0])
}

fn is_read(function: &Function, id: ValueId) -> bool {
    matches!(
        function.values[id].memory_op(),
        Some(MemoryOp::Load { .. } | MemoryOp::LoadPart { .. } | MemoryOp::LoadShadows)
    )
}

fn suspects(function: &Function, cfg: &Cfg, facts: &ModuleFacts) -> IdVec<ValueId, bool> {
    let is_source = |id| {
        function.values[id].unset != Unset::No
            || is_read(function, id)
            || is_copied_result(function, id, facts)
    };
    let mut is_suspect: IdVec<_, _> = function.values.ids().map(is_source).collect();
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for &block in &cfg.order {
            for &id in &function.blocks[block].body {
                is_suspect[id] |= inputs(function, id).iter().any(|&input| is_suspect[input]);
            }
            for edge in &function.blocks[block].edges {
                for (&parameter, &argument) in
                    function.blocks[edge.target].parameters.iter().zip(&edge.arguments)
                {
                    let is_new = is_suspect[argument] && !std::mem::replace(&mut is_suspect[parameter], true);
                    has_grown |= is_new && cfg.is_back_edge(block, edge.target);
                }
            }
        }
    }
    is_suspect
}

impl Shading<'_> {
    fn function(&self) -> &Function {
        self.derived.function
    }

    fn constant(&mut self, shadow: i128) -> ValueId {
        self.derived.function.add_constant(Interval::point(shadow), SHADOW)
    }

    /// The source's name of the variable that holds the value, or of what a pointer is derived from.
    fn name(&self, mut id: ValueId) -> Option<String> {
        let function = self.function();
        for _ in 0..64 {
            let value = &function.values[id];
            match (value.variable.map(|variable| &function.variables[variable]), value.op) {
                (Some(variable), _) if variable.is_named() => return Some(variable.name.clone()),
                (_, Op::Memory(MemoryOp::Symbol(symbol, _))) => {
                    return Some(self.facts.module.symbols[symbol].name.clone())
                        .filter(|name| !name.is_empty());
                }
                (_, Op::Copy | Op::Memory(MemoryOp::Offset { .. } | MemoryOp::Load { .. })) => {
                    id = value.operands[0]
                }
                _ => break,
            }
        }
        None
    }

    fn named(&mut self, shadow: ValueId, name: Option<String>) -> Shadows {
        self.derived.function.shadowed.extend(name.map(|name| (shadow, name)));
        SmallVec::from_elem(shadow, 1)
    }

    /// One shadow for all of them, after `source`.
    fn combined(&mut self, source: ValueId, shadows: &[ValueId]) -> ValueId {
        let Some((&first, others)) = shadows.split_first() else { return self.constant(WRITTEN) };
        let greatest = Op::Extremum { relation: Relation::GREATER, signed: true };
        others
            .iter()
            .fold(first, |all, &other| self.derived.add_after(source, greatest, &[all, other], SHADOW))
    }

    fn one(&mut self, id: ValueId, mask: u64) -> ValueId {
        let shadows = self.shadows(id, mask);
        self.combined(id, &shadows)
    }

    /// Of the bits of the value that are in the mask. One of another type than a short integer has only all or none.
    fn shadows(&mut self, id: ValueId, mask: u64) -> Shadows {
        let mask = width_of(self.function(), id)
            .map_or(if mask == 0 { 0 } else { ALL_BITS }, |width| mask & low_bits(width.into()));
        if mask == 0 || !self.is_suspect[id] {
            return Shadows::new();
        }
        if let Some(known) = self.known.get(&(id, mask)) {
            return known.clone();
        }
        let mut shadows = crate::os::with_deep_stack(|| self.find(id, mask));
        if shadows.len() > MOST_SHADOWS {
            let (all, name) = (
                self.combined(id, &shadows),
                self.function().values[id].variable.and_then(|_| self.name(id)),
            );
            shadows = self.named(all, name);
        }
        self.known.entry((id, mask)).or_insert(shadows).clone()
    }

    fn find(&mut self, id: ValueId, mask: u64) -> Shadows {
        let (function, value) = (self.function(), self.function().values[id].clone());
        if value.unset != Unset::No || is_copied_result(function, id, self.facts) {
            let (name, shadow) = (self.name(id), self.constant(MAY_BE_UNSET));
            return self.named(shadow, name);
        }
        let shadow = match value.op {
            Op::Memory(MemoryOp::LoadPart { .. } | MemoryOp::LoadShadows) => {
                return self.named(id, self.name(value.operands[0]));
            }
            Op::Memory(MemoryOp::Load { .. }) => {
                let bytes = self.facts.module.machine.bytes_of(value.ty);
                let aspect = Aspect::Shadow(mask & low_bits(8 * bytes as u32));
                let part = MemoryOp::LoadPart { bytes: bytes.min(u8::MAX.into()) as u8, aspect };
                let shadow = self.derived.add_after(id, Op::Memory(part), &[value.operands[0], id], SHADOW);
                return self.named(shadow, self.name(value.operands[0]));
            }
            Op::Parameter => {
                self.pending.push_back((id, mask));
                let parameter = self.derived.add_parameter(id, SHADOW);
                // All uses go through a copy, which `settle` can make a constant.
                self.derived.add_after(id, Op::Copy, &[parameter], SHADOW)
            }
            Op::Select if value.operands[1..].iter().any(|&arm| self.is_suspect[arm]) => {
                let arms = [1, 2].map(|arm| self.one(value.operands[arm], mask));
                let chosen =
                    self.derived.add_after(id, Op::Select, &[value.operands[0], arms[0], arms[1]], SHADOW);
                return self.shadows(value.operands[0], ALL_BITS).into_iter().chain([chosen]).collect();
            }
            _ => return self.of_inputs(id, mask),
        };
        self.named(shadow, self.name(id))
    }

    fn of_inputs(&mut self, id: ValueId, mask: u64) -> Shadows {
        let (function, value) = (self.function(), &self.function().values[id]);
        let inputs = Shadows::from_slice(inputs(function, id));
        let inner = inputs
            .first()
            .and_then(|&first| width_of(function, first))
            .filter(|_| width_of(function, id).is_some());
        // The sign of the operand, if it is copied to one of the bits from this one on.
        let sign = |lowest: u8, inner: u8| u64::from(mask & !low_bits(lowest.into()) != 0) << (inner - 1);
        let used = match (value.op, inner) {
            (Op::Copy | Op::Freeze, _) | (Op::Xor | Op::Truncate | Op::Extend { signed: false }, Some(_)) => {
                mask
            }
            (Op::Extend { signed: true }, Some(inner)) => mask | sign(inner, inner),
            (Op::And, Some(_)) => mask & with_constant(function, id).map_or(ALL_BITS, |pair| pair.1),
            (Op::Or, Some(_)) => mask & !with_constant(function, id).map_or(0, |pair| pair.1),
            (Op::ShiftRight { signed }, Some(inner)) if let Some((_, places)) = shifted(function, id) => {
                mask << -places | if signed { sign(inner - -places as u8, inner) } else { 0 }
            }
            (Op::Arithmetic { op: crate::ir::IntOp::ShiftLeft, .. }, _)
                if let Some((_, places)) = shifted(function, id) =>
            {
                mask >> places
            }
            _ => ALL_BITS,
        };
        let mut all = Shadows::new();
        for shadow in inputs.into_iter().flat_map(|input| self.shadows(input, used)).collect::<Vec<_>>() {
            all.extend((!all.contains(&shadow)).then_some(shadow));
        }
        all
    }

    /// Whether the value is plainly that of a local that no path has written.
    fn is_certainly_unset(&self, mut id: ValueId) -> bool {
        let function = self.function();
        for _ in 0..64 {
            match function.values[id].op {
                Op::Copy | Op::Extend { .. } | Op::Truncate | Op::Compare { .. } => {
                    id = function.values[id].operands[0]
                }
                _ => break,
            }
        }
        function.values[id].unset == Unset::Yes
    }
}

/// Turns each demand into its check, and gives each [`MemoryOp::Shade`] after a store the shadow of what was stored.
pub fn add_shadows(function: &mut Function, cfg: &Cfg, facts: &ModuleFacts) {
    let operations =
        Vec::from_iter(cfg.order.iter().flat_map(|&block| &function.blocks[block].body).copied());
    let (is_suspect, (known, pending)) = (suspects(function, cfg, facts), Default::default());
    let mut this = Shading { derived: Derived::new(function, cfg), facts, is_suspect, known, pending };
    for id in operations {
        let value = &this.function().values[id];
        match (value.op, value.operands.first().copied(), value.operands.get(1).copied()) {
            (Op::Require(Demand::Written(mask)), Some(used), _) => {
                let (shadows, is_certain) =
                    (this.shadows(used, mask), mask == ALL_BITS && this.is_certainly_unset(used));
                let check = &mut this.derived.function.values[id];
                (check.op, check.operands) = (Op::CheckWritten(is_certain), shadows.into_iter().collect());
            }
            (Op::Memory(MemoryOp::Shade), _, Some(store))
                if this.function().values[store].memory_op() == Some(MemoryOp::Store) =>
            {
                let stored = this.function().values[store].operands[1];
                this.derived.function.values[id].operands[1] = this.one(stored, ALL_BITS);
            }
            _ => {}
        }
    }
    while let Some((parameter, mask)) = this.pending.pop_front() {
        let arguments = this.derived.arguments(parameter);
        let arguments = Vec::from_iter(arguments.into_iter().map(|argument| this.one(argument, mask)));
        this.derived.pass(parameter, &arguments);
    }
    this.derived.finish();
}

/// Once loads are numbers, most shadows are plainly zero. Then no domain has to carry them around a loop.
pub fn settle(function: &mut Function, cfg: &Cfg) {
    let mut sources = FxHashMap::<ValueId, Vec<ValueId>>::default();
    for edge in cfg.order.iter().flat_map(|&block| &function.blocks[block].edges) {
        for (&parameter, &argument) in function.blocks[edge.target].parameters.iter().zip(&edge.arguments) {
            if function.values[parameter].ty == SHADOW {
                sources.entry(parameter).or_default().push(argument);
            }
        }
    }
    let checks = function.operations().filter(|(_, value)| matches!(value.op, Op::CheckWritten(_)));
    let mut pending =
        Vec::from_iter(checks.flat_map(|(_, check)| &check.operands).map(|&shadow| (shadow, None)));
    // For each shadow, those that are computed from it.
    let (mut users, mut doubtful) = (FxHashMap::<ValueId, Vec<ValueId>>::default(), Vec::new());
    while let Some((id, user)) = pending.pop() {
        let (value, is_new) = (&function.values[id], !users.contains_key(&id));
        users.entry(id).or_default().extend(user);
        let inputs = match value.op {
            _ if !is_new || function.constant(id) == Some(Interval::point(WRITTEN)) => continue,
            Op::Parameter if let Some(arguments) = sources.get(&id) => &arguments[..],
            Op::Copy | Op::Extremum { .. } => &value.operands,
            Op::Select => &value.operands[1..],
            _ => {
                doubtful.push(id);
                continue;
            }
        };
        pending.extend(inputs.iter().map(|&input| (input, Some(id))));
    }
    let mut is_doubtful = FxHashSet::default();
    while let Some(id) = doubtful.pop() {
        doubtful.extend(users[&id].iter().filter(|_| !is_doubtful.contains(&id)));
        is_doubtful.insert(id);
    }
    let zero = function.add_constant(Interval::point(WRITTEN), SHADOW);
    for id in users.into_keys().filter(|id| !is_doubtful.contains(id)) {
        if matches!(function.values[id].op, Op::Copy | Op::Extremum { .. } | Op::Select) {
            function.values[id].become_copy(zero);
        }
    }
}
