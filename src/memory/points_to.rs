//! Finds what each pointer can point to, and which objects escape.
//!
//! It is Andersen's analysis on SSA values, with offsets. What an object holds does not depend on the
//! place in the function: the numbers that stand for a pointer add that later.
//!
//! A site in a loop has a latest object and earlier ones (Balakrishnan and Reps's recency). By the rules
//! of SSA form, a pointer is to the latest unless it came through memory or around a loop.

use rustc_hash::FxHashMap;

use super::linear::{constant_of, lengths_of};
use super::members::Member;
use super::objects::{Moment, Object, Source};
use super::offsets::{Offsets, Span};
use super::targets::Targets;
use crate::budget::{Budget, Exhausted};
use crate::ir::{
    BlockId, Cfg, ContextId, Function, Home, IdVec, Image, Machine, MemoryOp, ObjectId, Op, SymbolId,
    ValueId, ValueType, Wto,
};
use crate::limit::Limit;
use crate::numeric::gcd;
use crate::survey::{Effects, Survey};

const MOST_OBJECTS: usize = 16;
/// How many copies a load looks back through.
const MOST_COPIES: u32 = 32;

/// How a call through a pointer counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Calls {
    Sound,
    /// For guessing its callees, which its own effects would hide.
    Ignored,
}

pub struct PointsTo<'s> {
    pub survey: &'s Survey,
    pub objects: IdVec<ObjectId, Object<'s>>,
    pub symbols: FxHashMap<SymbolId, ObjectId>,
    /// Without an entry, a pointer is unknown.
    known: FxHashMap<ValueId, Targets>,
    unknown: Targets,
    starts_program: bool,
    has_changed: bool,
    work: u64,
}

impl<'s> PointsTo<'s> {
    pub fn of(
        function: &Function,
        cfg: &Cfg,
        survey: &'s Survey,
        starts_program: bool,
        calls: Calls,
        budget: &Budget,
    ) -> Result<Self, Exhausted> {
        let (objects, symbols, known) = Default::default();
        let mut this = PointsTo {
            survey,
            objects,
            symbols,
            known,
            unknown: Targets::unknown(),
            starts_program,
            has_changed: true,
            work: 0,
        };
        this.find_objects(function, cfg);
        let earliest = earliest_successors(cfg);
        while std::mem::take(&mut this.has_changed) {
            for (rank, &block) in cfg.order.iter().enumerate() {
                for (position, &id) in function.blocks[block].body.iter().enumerate() {
                    if calls == Calls::Sound || !function.values[id].is_call() {
                        this.operation(function, id, (rank, position).min((earliest[block], 0)));
                    }
                }
                this.pass_arguments(function, cfg, block);
            }
            for object in this.objects.ids() {
                this.leak_contents(function, object);
            }
            budget.spend(function.values.len() as u64 + std::mem::take(&mut this.work))?;
        }
        Ok(this)
    }

    pub fn machine(&self) -> Machine {
        self.survey.module.machine
    }

    pub fn targets(&self, pointer: ValueId) -> &Targets {
        self.known.get(&pointer).unwrap_or(&self.unknown)
    }

    /// Whether a call's callee is nothing but null, or the functions that were tested for before it.
    pub fn is_dead_call(&self, function: &Function, call: ValueId) -> bool {
        let callee = function.values[call].operands[0];
        let targets = self.targets(callee);
        function.values[callee].memory_op() == Some(MemoryOp::Excluding)
            && targets.objects.is_empty()
            && !targets.may_be_unknown
    }

    /// The bytes that a store, a fill, a copy or a clobber writes in each of its objects.
    pub fn span(&self, function: &Function, write: ValueId) -> Span {
        let value = &function.values[write];
        let start = self.targets(value.operands[0]).offsets;
        match (value.memory_op(), value.operands.get(1)) {
            (Some(MemoryOp::Store), Some(&stored)) => {
                Span::sized(start, self.machine().bytes_of(function.values[stored].ty))
            }
            (_, Some(&length)) => Span { start, length: lengths_of(function, length) },
            (_, None) => Span { start: Offsets::exactly(0), length: Offsets::ANY },
        }
    }

    /// Whether a call with these effects can write the object, other than through an argument.
    pub fn is_written_by(&self, id: ObjectId, effects: &Effects) -> bool {
        let object = &self.objects[id];
        effects.writes_shared() && object.is_shared()
            || effects.library.is_some() && self.is_foreign(id)
            || object.symbol().is_some_and(|symbol| self.survey.is_written_by(symbol, effects))
    }

    /// Whether it is a variable that the library may own.
    pub fn is_foreign(&self, id: ObjectId) -> bool {
        let object = &self.objects[id];
        object.symbol().is_some_and(|symbol| !self.survey.module.symbols[symbol].counts_reads())
            && object.bytes.is_none()
            && !object.is_read_only
    }

    pub fn has_other_names(&self, targets: &Targets) -> bool {
        targets.objects.iter().any(|target| self.objects[target.object].has_other_names)
    }

    /// Lets a pointer to a local of a loop's block be from an earlier round, if `outlives` that block.
    fn add_earlier_lives(&self, targets: &mut Targets, outlives: impl Fn(BlockId) -> bool) {
        for object in targets.ids().map(|id| &self.objects[id]) {
            if let Some(earlier) = object.earlier_lives.filter(|_| object.scope.is_some_and(&outlives)) {
                let (offsets, member) = (targets.offsets, targets.member);
                targets.include(&Targets { offsets, member, ..Targets::at(earlier, 0) });
            }
        }
    }

    fn object_of(&mut self, symbol: SymbolId) -> ObjectId {
        *self
            .symbols
            .entry(symbol)
            .or_insert_with(|| self.objects.push(Object::of_symbol(symbol, self.survey, self.starts_program)))
    }

    /// Also starts every derived pointer with no target.
    fn find_objects(&mut self, function: &Function, cfg: &Cfg) {
        let (wto, rewinds) = (
            std::cell::LazyCell::new(|| Wto::of(cfg)),
            function.operations().any(|(_, value)| value.memory_op() == Some(MemoryOp::Rewind)),
        );
        for (id, value) in function.values.iter_with_ids().filter(|(_, value)| value.ty == ValueType::Pointer)
        {
            let start = match value.op {
                Op::Memory(MemoryOp::Null) => Targets::null(),
                Op::Memory(MemoryOp::Symbol(symbol, offset)) => Targets {
                    member: Member::of_symbol(function, value),
                    ..Targets::at(self.object_of(symbol), offset)
                },
                Op::Memory(MemoryOp::Offset { .. } | MemoryOp::Excluding | MemoryOp::Load { .. }) => {
                    Targets::default()
                }
                Op::Parameter | Op::Copy | Op::Select => Targets::default(),
                _ => continue,
            };
            self.known.insert(id, start);
        }
        let mut scopes = FxHashMap::default();
        for &block in &cfg.order {
            for value in function.blocks[block].body.iter().map(|&id| &function.values[id]) {
                if value.memory_op() == Some(MemoryOp::Revive) {
                    scopes.entry(function.original(value.operands[0])).or_insert(block);
                }
            }
        }
        for (block, &allocation) in
            cfg.order.iter().flat_map(|&block| function.blocks[block].body.iter().map(move |id| (block, id)))
        {
            let value = &function.values[allocation];
            let Some(MemoryOp::Allocate { element_bytes, home, is_zeroed }) = value.memory_op() else {
                continue;
            };
            let count = constant_of(function, value.operands[0], false);
            let bytes =
                count.and_then(|count| Offsets::exactly(count * i128::from(element_bytes)).as_constant());
            // A second return of `setjmp` repeats code that is in no loop.
            if !rewinds
                || home == Home::Stack
                    && bytes.is_some()
                    && block == BlockId::ENTRY
                    && value.context == ContextId::ROOT
            {
                let is_repeated = block != BlockId::ENTRY && wto.innermost_loop[block].is_some();
                let source = |is_repeated| Source::Site { allocation, block, home, is_zeroed, is_repeated };
                let scope = scopes.get(&allocation).copied();
                let object = self.objects.push(Object { scope, ..Object::new(source(is_repeated), bytes) });
                if scope.is_some_and(|scope| wto.innermost_loop[scope] != wto.innermost_loop[block]) {
                    let earlier =
                        self.objects.push(Object { has_ended: true, ..Object::new(source(false), bytes) });
                    self.objects[object].earlier_lives = Some(earlier);
                }
                self.known.insert(allocation, Targets::at(object, 0));
            }
        }
    }

    fn flow(&mut self, from: &Targets, into: ValueId) {
        let mut union = self.targets(into).clone();
        union.include(from);
        if union.is_saturated || union.objects.len() > MOST_OBJECTS {
            Limit::Targets.note();
            self.escape(&union);
            union = Targets {
                is_saturated: true,
                may_be_unknown: true,
                objects: Default::default(),
                offsets: Offsets::default(),
                member: None,
                ..union
            };
        }
        if union != *self.targets(into) {
            self.has_changed = true;
            self.known.insert(into, union);
        }
    }

    fn mark(&mut self, targets: &Targets, flag: for<'a> fn(&'a mut Object<'s>) -> &'a mut bool) {
        for target in &targets.objects {
            self.has_changed |= !std::mem::replace(flag(&mut self.objects[target.object]), true);
        }
    }

    fn inspect(&mut self, targets: &Targets) {
        self.mark(targets, |object| &mut object.is_inspected);
    }

    fn escape(&mut self, targets: &Targets) {
        self.escape_at(targets, (0, 0));
    }

    fn escape_at(&mut self, targets: &Targets, moment: Moment) {
        for object in targets.ids() {
            self.objects[object].escapes_at = self.objects[object].escapes_at.min(moment);
        }
        self.mark(targets, |object| &mut object.has_escaped);
        self.inspect(targets);
    }

    /// The pointers that a store or a copy writes get away.
    fn leak(&mut self, function: &Function, write: ValueId) {
        let value = &function.values[write];
        let source = self.targets(value.operands[value.operands.len() - 1]).clone();
        if value.memory_op() == Some(MemoryOp::Move) { self.inspect(&source) } else { self.escape(&source) }
    }

    fn leak_contents(&mut self, function: &Function, object: ObjectId) {
        for index in
            0..self.objects[object].pointer_writes.len() * usize::from(self.objects[object].is_inspected)
        {
            self.leak(function, self.objects[object].pointer_writes[index]);
        }
    }

    fn pass_arguments(&mut self, function: &Function, cfg: &Cfg, block: BlockId) {
        for edge in &function.blocks[block].edges {
            let pairs = function.blocks[edge.target].parameters.iter().zip(&edge.arguments);
            for (&parameter, &argument) in
                pairs.filter(|pair| function.values[*pair.0].ty == ValueType::Pointer)
            {
                let mut passed = self.targets(argument).clone();
                for target in &mut passed.objects {
                    let can_run_again = |site| cfg.rank(site) >= cfg.rank(edge.target);
                    target.may_be_old |= matches!(self.objects[target.object].source, Source::Site { block, is_repeated: true, .. } if can_run_again(block));
                }
                if cfg.is_back_edge(block, edge.target) {
                    self.add_earlier_lives(&mut passed, |scope| cfg.rank(scope) >= cfg.rank(edge.target));
                }
                self.flow(&passed, parameter);
            }
        }
    }

    /// No operation before `moment` runs after this one.
    fn operation(&mut self, function: &Function, id: ValueId, moment: Moment) {
        let value = &function.values[id];
        let operand = |this: &Self, at: usize| this.targets(value.operands[at]).clone();
        let op = match value.op {
            Op::Memory(op) => op,
            Op::Copy if value.ty == ValueType::Pointer => return self.flow(&operand(self, 0), id),
            Op::Select if value.ty == ValueType::Pointer => {
                return [1, 2].into_iter().for_each(|arm| self.flow(&operand(self, arm), id));
            }
            _ => return,
        };
        match op {
            MemoryOp::Offset { scale, array_bytes, may_wrap } => {
                let index = constant_of(function, value.operands[1], true);
                let from = operand(self, 0);
                let member = Member::after(function, value, &from);
                self.flow(&Targets { member, ..moved(from, index, scale, array_bytes, may_wrap) }, id);
            }
            MemoryOp::Excluding => {
                let mut rest = operand(self, 0);
                if rest.offsets.as_constant() == Some(0) {
                    rest.objects.retain(|target| {
                        value.operands[1..].iter().all(|&tested| !self.targets(tested).has(target.object))
                    });
                }
                self.flow(&rest, id);
            }
            MemoryOp::Load { is_volatile } => {
                let (pointer, mut found) = (operand(self, 0), Targets::default());
                if is_volatile || pointer.may_be_unknown {
                    found = Targets::unknown();
                }
                if is_volatile {
                    self.inspect(&pointer);
                }
                pointer.ids().for_each(|object| {
                    self.contents(function, object, pointer.offsets, value.ty, &mut found, &mut {
                        MOST_COPIES
                    })
                });
                if value.ty == ValueType::Pointer {
                    found
                        .objects
                        .iter_mut()
                        .for_each(|target| target.may_be_old = self.objects[target.object].is_repeated());
                    // A local of the same block starts each round without a value.
                    let is_outside =
                        |scope| pointer.ids().any(|holder| self.objects[holder].scope != Some(scope));
                    self.add_earlier_lives(&mut found, is_outside);
                    self.flow(&found, id);
                }
            }
            MemoryOp::Store | MemoryOp::Fill | MemoryOp::Move | MemoryOp::Clobber => {
                self.write(function, id, op)
            }
            MemoryOp::Difference => {
                let pair = [0, 1].map(|side| operand(self, side));
                if !pair[0]
                    .sole()
                    .zip(pair[1].sole())
                    .is_some_and(|(left, right)| left == right && !left.may_be_old)
                {
                    pair.iter().for_each(|side| self.escape(side));
                }
            }
            MemoryOp::Release | MemoryOp::Close => {
                self.mark(&operand(self, 0), |object| &mut object.may_be_released);
                if operand(self, 0).may_be_unknown {
                    self.release_escaped(op == MemoryOp::Release, op == MemoryOp::Close);
                }
            }
            MemoryOp::Inspect => self.inspect(&operand(self, 0)),
            MemoryOp::Escape => self.escape_at(&operand(self, 0), moment),
            // The code after `setjmp` runs again.
            MemoryOp::Rewind => self.objects.iter_mut().for_each(|object| object.escapes_at = (0, 0)),
            MemoryOp::Call { .. } if !self.is_dead_call(function, id) => {
                let pointers = (1..value.operands.len())
                    .filter(|&at| function.values[value.operands[at]].ty == ValueType::Pointer);
                pointers.for_each(|at| self.escape_at(&operand(self, at), moment));
                let effects = self.survey.effects_of(function, id);
                self.release_escaped(effects.frees, effects.closes);
            }
            _ => {}
        }
    }

    fn release_escaped(&mut self, frees: bool, closes: bool) {
        for object in self.objects.iter_mut().take_while(|_| frees || closes) {
            object.may_be_released |= object.can_end_unseen(frees, closes);
        }
    }

    fn write(&mut self, function: &Function, id: ValueId, op: MemoryOp) {
        let (value, span) = (&function.values[id], self.span(function, id));
        let (pointer, written) =
            (self.targets(value.operands[0]).clone(), value.operands[value.operands.len() - 1]);
        let has_pointers = op == MemoryOp::Move
            || op == MemoryOp::Store && function.values[written].ty == ValueType::Pointer;
        let is_whole = |part: Offsets| part.is_within(Offsets::new(0, self.machine().pointer_bytes.into()));
        let is_null = op != MemoryOp::Clobber
            && constant_of(function, written, true) == Some(0)
            && is_whole(span.start)
            && is_whole(span.length);
        if has_pointers && pointer.may_be_unknown {
            self.leak(function, id);
        }
        for object in pointer.ids() {
            let object = &mut self.objects[object];
            object.is_initialised |= op != MemoryOp::Clobber;
            object.number_stores.extend((op == MemoryOp::Store && !has_pointers).then_some(id));
            self.has_changed |= if has_pointers {
                object.pointer_writes.insert(id)
            } else {
                !is_null && object.plain_writes.insert(span)
            };
        }
    }

    /// Adds the pointers that a load of `ty` can find. Those that it sees as anything else escape.
    fn contents(
        &mut self,
        function: &Function,
        id: ObjectId,
        offsets: Offsets,
        ty: ValueType,
        found: &mut Targets,
        fuel: &mut u32,
    ) {
        let (object, bytes) = (&self.objects[id], self.machine().bytes_of(ty));
        self.work += (object.pointer_writes.len() + object.plain_writes.len()) as u64 / 8;
        if ty == ValueType::Pointer {
            let is_foreign = object.symbol().is_some() && !(object.is_read_only && object.image.is_some());
            if is_foreign
                || object.is_opaque()
                || object.is_shared()
                || object.plain_writes.iter().any(|span| span.overlap(offsets, bytes).is_some())
            {
                found.include(&self.unknown);
            }
            if let Source::Site { is_zeroed, .. } = object.source {
                found.include(&Targets { may_be_wild: !is_zeroed, ..Targets::null() });
            }
            if let Some(image) = object.image {
                self.addresses_in(image, object.bytes.unwrap_or(0), offsets, found);
            }
        }
        for index in 0..self.objects[id].pointer_writes.len() {
            let write = self.objects[id].pointer_writes[index];
            let (span, value) = (self.span(function, write), &function.values[write]);
            let Some(overlap) = span.overlap(offsets, bytes) else { continue };
            let (source, is_copy) = (
                self.targets(value.operands[value.operands.len() - 1]).clone(),
                value.memory_op() == Some(MemoryOp::Move),
            );
            *fuel = fuel.saturating_sub(u32::from(is_copy));
            Limit::Targets.note_if(*fuel == 0);
            if overlap.may_straddle || if is_copy { *fuel == 0 } else { ty != ValueType::Pointer } {
                self.leak(function, write);
                found.include(&self.unknown);
            }
            match overlap.inside {
                Some(inside) if is_copy && *fuel > 0 => {
                    if source.may_be_unknown {
                        found.include(&self.unknown);
                    }
                    let from = span.copied_from(source.offsets, inside);
                    source.ids().for_each(|object| self.contents(function, object, from, ty, found, fuel));
                }
                Some(_) if !is_copy => found.include(&source),
                _ => {}
            }
        }
    }

    fn addresses_in(&mut self, image: &Image, size: i64, offsets: Offsets, found: &mut Targets) {
        let bytes = i64::from(self.machine().pointer_bytes);
        let Some((first, last)) = offsets.between(0, size - bytes) else { return };
        found.may_be_null |= last >= image.end();
        for offset in (first..=last.min(image.end())).step_by(offsets.stride.max(1) as usize) {
            self.work += 1;
            match image.address_at(offset) {
                // An address in an initialiser has escaped, so an unknown pointer can stand for it.
                Some(_) if found.objects.len() > MOST_OBJECTS => found.is_saturated = true,
                Some((symbol, plus)) => found.include(&Targets::at(self.object_of(symbol), plus)),
                None if image
                    .read(offset..offset + bytes)
                    .is_some_and(|mut bytes| bytes.all(|byte| byte == 0)) =>
                {
                    found.may_be_null = true
                }
                None => found.include(&self.unknown),
            }
        }
    }
}

/// For each block, the least rank of those that can run after it.
fn earliest_successors(cfg: &Cfg) -> IdVec<BlockId, usize> {
    let mut earliest = IdVec::filled(cfg.predecessors.len(), usize::MAX);
    for (rank, &block) in cfg.order.iter().enumerate() {
        let mut pending = cfg.predecessors[block].to_vec();
        while let Some(source) = pending.pop() {
            if earliest[source] == usize::MAX {
                earliest[source] = rank;
                pending.extend(&cfg.predecessors[source]);
            }
        }
    }
    earliest
}

/// The targets after adding `scale` times an index, which may be a known one.
fn moved(mut targets: Targets, index: Option<i128>, scale: u32, array_bytes: u32, may_wrap: bool) -> Targets {
    let step = index
        .map_or_else(|| Offsets::new(0, scale.into()), |index| Offsets::exactly(index * i128::from(scale)));
    targets.may_be_wild |= targets.may_be_null && step.as_constant() != Some(0);
    if targets.objects.is_empty() {
        return targets;
    }
    if let Some(start) = targets.offsets.as_constant() {
        let around = targets.offsets.array.filter(|array| (array.0..=array.1).contains(&start));
        targets.offsets.array =
            if array_bytes > 0 { Some((start, start + i64::from(array_bytes))) } else { around };
    }
    targets.offsets = targets.offsets.plus(step);
    if may_wrap {
        // Only a power of two survives a wrap-around.
        let Offsets { residue, stride, array } = targets.offsets;
        targets.offsets = Offsets {
            array,
            ..Offsets::new(residue.into(), if stride == 0 { 0 } else { gcd(stride.into(), 1 << 12) })
        };
        targets.may_wrap = true;
    }
    targets
}
