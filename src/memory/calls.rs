//! Calls: what one that is followed sends and receives, and what any other may do to the cells.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::boundary::{Boundary, Call, Layout, Port};
use super::footprints::{Footprint, Footprints};
use super::havoc::Havoc;
use super::lifetimes::LIFE;
use super::lower::{Lowering, Parts};
use super::pointers::BASE;
use super::points_to::Link;
use super::targets::{UNKNOWN, number_of};
use super::world::layout_of;
use crate::ir::{
    BOOLEAN, CellId, Exit, InstanceId, MemoryOp, ObjectId, Op, Storage, ValueId, ValueType, WIDE,
};
use crate::numeric::{Interval, Relation};

#[derive(Default)]
pub struct Crossings {
    pub boundaries: Vec<Boundary>,
    /// The numbers of the arguments and results whose operations are still to come.
    pub received: FxHashMap<ValueId, Parts>,
}

/// Ports with their operands.
#[derive(Default)]
pub struct Transfer {
    ports: Vec<Port>,
    operands: Vec<ValueId>,
}

impl Transfer {
    pub fn add(&mut self, port: Port, parts: &[ValueId]) {
        self.ports.push(port);
        self.operands.extend(parts);
    }
}

impl Lowering<'_> {
    pub fn cross(&mut self, boundary: Boundary, operands: &[ValueId]) {
        self.emit.emit(Op::Boundary(self.crossings.boundaries.len() as u32), operands, ValueType::Void);
        self.crossings.boundaries.push(boundary);
    }

    pub fn port(&self, cell: CellId) -> Port {
        Port { cell, layout: layout_of(self.points_to, self.cells, cell).expect("a cell with a value") }
    }

    pub fn send(&mut self, transfer: Transfer) {
        if !transfer.ports.is_empty() {
            self.cross(Boundary::Send(transfer.ports), &transfer.operands);
        }
    }

    /// The cells, and the values into their own.
    fn send_all(&mut self, cells: &[CellId], values: impl Iterator<Item = (CellId, ValueId)>) {
        let mut transfer = Transfer::default();
        for &cell in cells {
            transfer.add(self.port(cell), &self.whole_cell(cell));
        }
        for (cell, id) in values {
            let (ty, targets) = (self.emit.function.values[id].ty, self.targets(id));
            if ty != ValueType::Pointer {
                transfer.add(Port { cell, layout: Layout::of(ty, targets) }, &[id]);
                continue;
            }
            let parts = [self.number_or_base(id), self.pointer(id).offset.value(&mut self.emit)];
            transfer.add(Port { cell, layout: Layout::of_pointer(targets, 0, 1) }, &parts);
        }
        self.send(transfer);
    }

    fn port_of_value(&self, cell: CellId, id: ValueId) -> Port {
        Port { cell, layout: Layout::of(self.emit.function.values[id].ty, self.targets(id)) }
    }

    /// The cells, and the values from their own.
    fn receive_all(&mut self, cells: &[CellId], values: &[(CellId, ValueId)]) {
        let (mut transfer, mut contents) = (Transfer::default(), Vec::new());
        for &cell in cells {
            let new = |&variable: &_| {
                let Storage::Cell(ty) = self.emit.function.variables[variable].storage else {
                    unreachable!("a cell")
                };
                self.emit.unknown(ty)
            };
            let parts: Parts = self.held[&cell].clone().iter().map(new).collect();
            transfer.add(self.port(cell), &parts);
            contents.push((cell, parts));
        }
        for &(cell, id) in values {
            let parts: Parts = match self.emit.function.values[id].ty {
                ValueType::Pointer => smallvec![self.emit.unknown(BASE), self.emit.unknown(WIDE)],
                ty => smallvec![self.emit.unknown(ty)],
            };
            transfer.add(self.port_of_value(cell, id), &parts);
            self.crossings.received.insert(id, parts);
        }
        if !transfer.ports.is_empty() {
            self.cross(Boundary::Receive(transfer.ports), &transfer.operands);
        }
        contents.into_iter().for_each(|(cell, parts)| self.write_cell(cell, &parts));
    }

    /// At the start of the function: these cells, and unless it is the root its arguments.
    pub fn receive_inputs(&mut self, cells: &[CellId]) {
        let arguments = self.emit.function.arguments.iter().filter(|_| self.id != InstanceId::ROOT);
        let arguments = Vec::from_iter(arguments.enumerate().map(|(at, &id)| (self.cells.argument(at), id)));
        self.receive_all(cells, &arguments);
    }

    /// For a return with these parts of a result.
    pub fn leave(&mut self, parts: &[ValueId]) {
        let Some(footprints) = self.footprints.filter(|_| self.id != InstanceId::ROOT) else { return };
        let (cells, own) = (self.cells, &footprints.of[self.id]);
        let written = Vec::from_iter(self.held.keys().copied().filter(|&cell| own.writes(cell)));
        self.send_all(&written, parts.iter().enumerate().map(|(part, &id)| (cells.result(part), id)));
        self.cross(Boundary::Return, &[]);
    }

    pub fn call(&mut self, id: ValueId) {
        let link = &self.instance.links[&id];
        let mut runs_other = None;
        if let Some(footprints) = self.footprints.filter(|_| !link.callees.is_empty()) {
            runs_other = Some(self.follow(id, link, footprints));
        } else if !link.may_run_other() {
            let never = self.emit.truth(false);
            self.emit.assume(never);
        }
        for havoc in Havoc::of(self.points_to, self.instance, self.emit.function, id) {
            self.havoc(havoc, runs_other);
        }
    }

    /// That the pointer is to none of the callees that are followed.
    fn runs_other(&mut self, base: ValueId, link: &Link) -> ValueId {
        let numbers =
            link.others.iter().map(|&object| number_of(object)).chain(link.may_be_unknown.then_some(UNKNOWN));
        numbers.fold(self.emit.truth(false), |any, number| {
            let is_here = self.emit.compare_with(base, Relation::EQUAL, number);
            self.emit.or(any, is_here)
        })
    }

    /// Returns the condition under which the call runs other code instead.
    fn follow(&mut self, id: ValueId, link: &Link, footprints: &Footprints) -> ValueId {
        let (call, cells) = (self.emit.function.values[id].clone(), self.cells);
        let callees = Vec::from_iter(link.instances().map(|callee| &footprints.of[callee]));
        let (sent, received) = (
            self.held_among(&callees, |callee| &callee.used),
            self.held_among(&callees, |callee| &callee.written),
        );
        let base = self.pointer(call.operands[0]).base;
        let runs_other = self.runs_other(base, link);
        let arguments =
            Vec::from_iter(call.operands[1..].iter().enumerate().map(|(at, &id)| (cells.argument(at), id)));
        self.send_all(&sent, arguments.iter().copied());

        let part = |&result: &ValueId| match self.emit.function.values[result].memory_op() {
            Some(MemoryOp::Result(part)) => (cells.result(part.into()), result),
            _ => unreachable!("a result"),
        };
        let results = Vec::from_iter(self.instance.outline.results_of(id).iter().map(part));
        let has_handler = call.memory_op() == Some(MemoryOp::Call { has_handler: true });
        let only_read = sent.into_iter().filter(|cell| received.binary_search(cell).is_err());
        let boundary = Call {
            id,
            origin: call.origin,
            location: call.location,
            callees: link.callees.clone(),
            may_run_other: link.may_run_other(),
            has_handler,
            results: results.iter().map(|&(cell, result)| self.port_of_value(cell, result)).collect(),
            lent: only_read.chain(arguments.iter().map(|argument| argument.0)).collect(),
        };
        self.cross(Boundary::Call(boundary), &[base, runs_other]);
        self.receive_all(&received, &results);
        if has_handler {
            self.branch_on_exception(id, runs_other);
        }
        self.after_callees(&callees);
        runs_other
    }

    /// In ascending order.
    fn held_among(&self, callees: &[&Footprint], list: impl Fn(&Footprint) -> &[CellId]) -> Vec<CellId> {
        let mut among = Vec::new();
        for list in callees.iter().map(|&callee| list(callee)) {
            // Either can be far longer than the other.
            if list.len() < self.held.len() {
                among.extend(list.iter().filter(|&cell| self.held.contains_key(cell)));
            } else {
                among.extend(self.held.keys().filter(|cell| list.binary_search(cell).is_ok()));
            }
        }
        among.sort_unstable();
        among.dedup();
        among
    }

    /// Where the call ends its block, the second edge from there is the one for an exception.
    fn branch_on_exception(&mut self, call: ValueId, runs_other: ValueId) {
        let has_unwound = self.emit.unknown(BOOLEAN);
        let port = Port { cell: self.cells.unwinding(), layout: Layout::Number(Interval::BOOLEAN) };
        self.cross(Boundary::Receive(vec![port]), &[has_unwound]);
        if self.instance.outline.invokes.contains(&call) {
            let (has_returned, maybe) = (self.emit.not(has_unwound), self.emit.maybe());
            let goes_on = self.emit.select(runs_other, maybe, has_returned);
            self.emit.function.blocks[self.block].exit = Exit::Branch(goes_on);
        }
    }

    /// What the callees may have done to the things that cross no boundary.
    fn after_callees(&mut self, callees: &[&Footprint]) {
        let (cells, objects) = (self.cells, &self.points_to.objects);
        let any_writes =
            |cell: Option<CellId>| cell.is_some_and(|cell| callees.iter().any(|callee| callee.writes(cell)));
        let is_reentered = |object: ObjectId| objects[object].is_reentered;
        self.forget_strings(|object| any_writes(cells.of[object].text) || is_reentered(object), None);
        if self.instance.recursion > 0 {
            let is_exposed = |&cell: &CellId| is_reentered(cells[cell].object) && cells.view(cell).is_some();
            Vec::from_iter(self.held.keys().copied().filter(is_exposed))
                .into_iter()
                .for_each(|cell| self.forget_cell(cell, None));
        }
        let renewed = std::collections::BTreeSet::from_iter(
            callees.iter().flat_map(|callee| callee.renewed.iter().copied()),
        );
        for object in renewed {
            // A callee redirects the pointers in the cells that it writes.
            let maybe = self.emit.maybe();
            self.renew(object, maybe, |cell| !callees.iter().all(|callee| callee.writes(cell)));
        }
    }

    /// A call returns again, with memory as any later code left it.
    pub fn rewind(&mut self) {
        let (cells, objects) = (self.cells, &self.points_to.objects);
        let own = self.footprints.map(|footprints| &footprints.of[self.id]);
        let may_change = |cell: CellId| {
            let object = &objects[cells[cell].object];
            // A local of a block is alive just if it was at the first return.
            let is_kept = cells.view(cell).is_none() && (object.scope.is_some() || object.is_new_in(self.id));
            !is_kept && own.is_none_or(|own| own.rewound.binary_search(&cell).is_ok())
        };
        let changed = Vec::from_iter(self.held.keys().copied().filter(|&cell| may_change(cell)));
        self.forget_strings(|_| true, None);
        changed.into_iter().for_each(|cell| self.forget_cell(cell, None));
        let Some(own) = own else { return };
        let stored =
            own.rewound.iter().filter(|&&cell| cells.has_value(cell) && !self.held.contains_key(&cell));
        self.cross(Boundary::Overwrite(stored.copied().collect()), &[]);
        for &object in own.renewed.iter() {
            let maybe = self.emit.maybe();
            self.renew(object, maybe, |_| true);
        }
    }

    /// Lets the cell have any value, if `condition` holds.
    pub fn forget_cell(&mut self, cell: CellId, condition: Option<ValueId>) {
        let mut any = match self.cells.view(cell) {
            // Only a copy can make a shadow worse.
            Some(view) if view.lens.is_shadow() && !self.points_to.facts.has_copies() => return,
            Some(view) => self.any_in(view),
            None if self.cells.of[self.cells[cell].object].size == Some(cell) => {
                smallvec![self.emit.one_of(Interval::new(0, self.largest_size()), WIDE)]
            }
            None => smallvec![self.emit.one_of(Interval::BOOLEAN, LIFE)],
        };
        if let Some(condition) = condition.filter(|&condition| self.emit.decided(condition) != Some(true)) {
            let before = self.whole_cell(cell);
            any = self.select_parts(condition, &any, &before);
        }
        self.write_cell(cell, &any);
    }

    /// Applies it if `condition` holds. It spares the objects that are still private.
    pub fn havoc(&mut self, havoc: Havoc, condition: Option<ValueId>) {
        self.havoc_except(havoc, condition, None);
    }

    pub fn havoc_except(&mut self, havoc: Havoc, condition: Option<ValueId>, spared: Option<ObjectId>) {
        let (points_to, cells, (own, now)) = (self.points_to, self.cells, (self.id, self.moment));
        let ends = matches!(havoc, Havoc::Ends { .. });
        let is_reached = |id: ObjectId| {
            let is_private = points_to.objects[id].is_new_in(own) && points_to.objects[id].escapes_at > now;
            !is_private && Some(id) != spared && havoc.reaches(points_to, id)
        };
        let is_changed = |&cell: &CellId| {
            let object = cells[cell].object;
            (if ends {
                cells.of[object].is_alive == Some(cell)
            } else {
                cells.view(cell).is_some_and(|view| view.lens.is_shadow() == (havoc == Havoc::Unsets))
            }) && is_reached(object)
        };
        if !ends && havoc != Havoc::Unsets {
            self.forget_strings(is_reached, condition);
        }
        for cell in Vec::from_iter(self.held.keys().copied().filter(is_changed)) {
            if !ends {
                self.forget_cell(cell, condition);
                continue;
            }
            let (dead, maybe) = (self.life(false), self.emit.maybe());
            let may_end = condition.map_or(maybe, |condition| self.emit.and(condition, maybe));
            self.update_cell(cell, |this, before| this.select_parts(may_end, &[dead], before));
        }
        let stored = self.footprints.map(|footprints| &footprints.reached_by[&havoc]);
        if let Some(stored) = stored.filter(|stored| !stored.is_empty()) {
            let condition = condition.unwrap_or_else(|| self.emit.truth(true));
            self.cross(Boundary::Forget(stored.clone()), &[condition]);
        }
    }
}
