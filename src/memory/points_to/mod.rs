//! Finds what each pointer can point to, and which objects escape, in a function and in the calls that it follows.
//!
//! It is Andersen's analysis on SSA values, with offsets. What an object holds does not depend on the
//! place in the program: the numbers that stand for a pointer add that later. A callee has one *instance*
//! for each binding of its pointer arguments, so callers that pass different objects stay apart.

mod contents;
mod instances;
mod outside;
mod receivers;
mod recency;
mod scope;
mod solver;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use self::instances::{Instance, Link};
pub use self::scope::Scope;
use super::Bodies;
use super::objects::{Object, Source};
use super::offsets::{Fence, Offsets, Span};
use super::outline::Outline;
use super::sums::lengths_of;
use super::targets::{Target, Targets};
use crate::ir::{
    Cfg, Direction, Function, FunctionId, Home, IdVec, InstanceId, Machine, MemoryOp, ObjectId, SymbolId,
    Value, ValueId,
};
use crate::module_facts::{Effects, ModuleFacts};

#[derive(Clone, Copy)]
pub struct Code<'a> {
    pub function: &'a Function,
    pub cfg: &'a Cfg,
    pub outline: &'a Arc<Outline>,
}

impl<'a> Code<'a> {
    /// Those of the blocks that the entry reaches.
    pub fn operations(self) -> impl Iterator<Item = (ValueId, &'a Value)> {
        let ids = self.cfg.order.iter().flat_map(|&block| &self.function.blocks[block].body);
        ids.map(|&id| (id, &self.function.values[id]))
    }
}

/// How calls count.
#[derive(Clone, Copy)]
pub enum Setting<'s> {
    /// Not at all. That is for guessing the callees of pointers, which the effects of calls would hide.
    Guess,
    /// By their effects.
    Alone,
    Follow(&'s Bodies<'s>, Scope<'s>),
}

pub struct PointsTo<'s> {
    pub facts: &'s ModuleFacts,
    pub objects: IdVec<ObjectId, Object<'s>>,
    pub symbols: FxHashMap<SymbolId, ObjectId>,
    pub instances: IdVec<InstanceId, Instance<'s>>,
    /// The instances that call each other, with callees first.
    pub components: Vec<Vec<InstanceId>>,
    /// For each object, the spans that are copied into it, with their sources.
    pub copies: IdVec<ObjectId, contents::BySpan>,
    /// The functions that can also run without being an instance.
    pub runs_outside: rustc_hash::FxHashSet<FunctionId>,
}

impl<'s> PointsTo<'s> {
    pub fn machine(&self) -> Machine {
        self.facts.module.machine
    }

    pub fn root(&self) -> &Instance<'s> {
        &self.instances[InstanceId::ROOT]
    }

    /// The bytes that a load, a store, a fill, a copy or a clobber touches in one target of its pointer.
    pub fn span(&self, instance: &Instance, function: &Function, access: ValueId, target: Target) -> Span {
        let value = &function.values[access];
        let sized = |number: ValueId| Offsets::exactly(self.machine().bytes_of(function.values[number].ty));
        let length = match (value.memory_op(), &value.operands[1..]) {
            (Some(MemoryOp::Load { .. }), _) => sized(access),
            (Some(MemoryOp::LoadPart { bytes, .. }), _) => Offsets::exactly(bytes),
            (Some(MemoryOp::LoadShadows), _) => Offsets::exactly(1),
            (Some(MemoryOp::Store), &[stored, ..]) => sized(stored),
            (Some(MemoryOp::Shade), &[_, length]) => lengths_of(function, length),
            (Some(MemoryOp::Shade), _) | (_, []) => {
                return Span { start: Offsets::exactly(0), length: Offsets::ANY, fence: None };
            }
            (_, &[length, ..]) => lengths_of(function, length),
        };
        let is_part = matches!(value.memory_op(), Some(MemoryOp::LoadPart { .. }));
        let access = value.operands.get(1).copied().filter(|_| is_part).unwrap_or(access);
        let subscripted = instance.outline.subscripted.get(&access).and_then(|place| {
            let base = instance.targets(place.base).get(target.object)?.offsets;
            Some(Fence {
                start: Offsets { array: None, ..base.plus(Offsets::exactly(place.start)) },
                bytes: place.bytes,
            })
        });
        let span = self.span_at(target, length);
        // Of two fences, one at a fixed place is the more useful.
        Span {
            fence: subscripted.filter(|fence| fence.start.stride == 0).or(span.fence).or(subscripted),
            ..span
        }
    }

    /// The bytes of a checked access of `length` at `target`.
    pub fn span_at(&self, target: Target, length: Offsets) -> Span {
        let (bytes, object) = (length.as_constant().map(i128::from), &self.objects[target.object]);
        let is_exact = bytes.is_some() && target.offsets.stride == 0;
        let member = target
            .member
            .filter(|_| !is_exact)
            .and_then(|member| member.confinement(object.bytes, bytes, Direction::Read));
        let fence = member.map(|(start, end)| Fence { start: Offsets::exactly(start), bytes: end - start });
        Span { start: target.offsets, length, fence }
    }

    /// Whether a call with these effects can write the object, other than through an argument.
    pub fn is_written_by(&self, id: ObjectId, effects: &Effects) -> bool {
        let object = &self.objects[id];
        effects.writes_shared() && object.is_shared()
            || effects.library.is_some() && self.is_foreign(id)
            || object.is_open
                && object.symbol().is_some_and(|symbol| self.facts.is_written_by(symbol, effects))
    }

    /// Whether the pointer is only into objects that nothing writes.
    pub fn is_constant(&self, targets: &Targets) -> bool {
        !targets.may_be_unknown && targets.ids().all(|object| self.objects[object].is_read_only)
    }

    /// Whether a copy that is not followed, or whose target is not known, can write the object.
    pub fn is_exposed_to_copies(&self, id: ObjectId) -> bool {
        let object = &self.objects[id];
        match object.symbol() {
            Some(symbol) => (object.is_open || object.has_escaped) && self.facts.may_get_copy(symbol),
            None => object.is_shared() && self.facts.has_copies(),
        }
    }

    /// Whether some of its bytes may never have been written.
    pub fn may_be_unset(&self, id: ObjectId) -> bool {
        let object = &self.objects[id];
        let starts_unset =
            matches!(object.source, Source::Site { home: Home::Stack | Home::Heap, is_zeroed: false, .. });
        starts_unset || object.gets_unset || self.is_exposed_to_copies(id)
    }

    /// Whether it is a variable that the library may own.
    pub fn is_foreign(&self, id: ObjectId) -> bool {
        let object = &self.objects[id];
        object.symbol().is_some_and(|symbol| !self.facts.module.symbols[symbol].counts_reads())
            && object.bytes.is_none()
            && !object.is_read_only
    }

    pub fn has_other_names(&self, targets: &Targets) -> bool {
        targets.ids().any(|object| self.objects[object].has_other_names)
    }

    /// The function that starts at `target`.
    pub fn function_at(&self, target: Target) -> Option<FunctionId> {
        let symbol =
            self.objects[target.object].symbol().filter(|_| target.offsets.as_constant() == Some(0))?;
        self.facts.module.symbols[symbol].function()
    }
}
