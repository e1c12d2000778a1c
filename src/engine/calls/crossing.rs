//! Runs the boundaries of one instance in one context.

use std::cell::RefCell;
use std::rc::Rc;

use smallvec::SmallVec;

use super::instance_flow::InstanceFlow;
use super::ports::{self, key};
use super::reach;
use super::summary::{Ending, MOST_OUTCOMES, Signs, Universe, Values, input_cells, output_cells};
use crate::domains::{BySign, Domain, Pauses, State, Stored, WithStore};
use crate::engine::fixpoint::{Calls, Cases, Stop};
use crate::ir::{BlockId, CellId, InstanceId, ObjectId};
use crate::memory::{Boundary, Call, MOST_RESULTS, Port, UNKNOWN, WILD, World, number_of};
use crate::numeric::{Condition, Expr, Interval, Relation, Thresholds};
use crate::semantics::{Check, Site};

#[derive(Clone, Copy, PartialEq)]
enum WayOut {
    Returns(Signs),
    Unwinds,
}

/// A return that no summary tells of.
const UNTOLD: WayOut = WayOut::Returns(Signs { result: 0, status: 0 });

/// One execution of a call.
pub struct Question<'a> {
    pub call: &'a Call,
    pub callee: InstanceId,
    pub state: &'a WithStore,
    pub is_last_pass: bool,
}

/// Where the summaries of callees come from.
pub trait Answers {
    /// Whether checks are judged with these answers. If not, what the function returns is collected.
    const ARE_FINAL: bool;

    /// The flow is solved from its start.
    fn restart(&mut self) {}

    /// Gets each check that a last pass comes to.
    fn see(&mut self, _check: &Check, _state: &State) {}

    /// The work that steps through loops can still take, if callees share that.
    fn allowance(&self) -> Option<u64> {
        None
    }

    /// `None` if the call can do anything.
    fn endings(&mut self, question: &Question) -> Result<Option<Vec<Ending>>, Stop>;
}

pub struct Crossing<'a, A> {
    pub world: &'a World<'a>,
    pub universe: &'a Universe,
    pub code: &'a InstanceFlow,
    pub inputs: &'a Values,
    pub thresholds: Rc<RefCell<Thresholds>>,
    pub answers: A,
    /// Of the last pass.
    pub endings: Vec<Ending>,
}

fn store(state: &mut State) -> &mut WithStore {
    state.value_mut().expect("a state with a store")
}

fn is_number(operand: &Expr, number: i128) -> Condition {
    Condition::integers(operand.clone(), Relation::EQUAL, Expr::integer(number))
}

/// Whether the operand, which is a truth value, may hold and may fail.
fn truths(state: &State, operand: &Expr) -> (bool, bool) {
    let values = state.evaluate(operand);
    (values.contains(1), values.contains(0))
}

/// Each port with the positions of its operands.
fn spread(ports: &[Port]) -> impl Iterator<Item = (&Port, std::ops::Range<usize>)> {
    ports.iter().scan(0, |next, port| {
        *next += port.layout.operands();
        Some((port, *next - port.layout.operands()..*next))
    })
}

impl<A: Answers> Calls for Crossing<'_, A> {
    fn enter(&mut self, numbers: State) -> State {
        self.answers.restart();
        self.endings.clear();
        let pauses = Pauses { by_cell: self.thresholds.clone(), cells: self.code.cells.clone() };
        let mut state = WithStore::new(numbers, self.world.cell_count(), pauses);
        for (cell, value) in input_cells(self.world, self.code.instance).zip(self.inputs.iter()) {
            state.set(key(cell), value.clone());
        }
        State::new(state)
    }

    fn cross(&mut self, step: u32, site: &Site, mut cases: Cases, is_last_pass: bool) -> Result<Cases, Stop> {
        let code = self.code;
        for state in &mut cases {
            state.space().budget.charge(site.operands.len());
            match &code.boundaries[step as usize] {
                Boundary::Call(call) => return self.call(call, site, cases, is_last_pass),
                Boundary::Receive(ports) => receive(store(state), ports, site),
                Boundary::Send(ports) => self.send(store(state), ports, site),
                Boundary::Return if is_last_pass && !A::ARE_FINAL => self.leave(state.value()),
                Boundary::Return => {}
                Boundary::Forget(cells) if truths(state, &site.operands[0]).0 => {
                    state.space().budget.charge(cells.len() / 8);
                    let state = store(state);
                    for &cell in cells.iter() {
                        if state.get(key(cell)).is_some() {
                            state.set(key(cell), self.universe.get(cell));
                        }
                    }
                }
                Boundary::Forget(_) => {}
                Boundary::Overwrite(cells) => self.overwrite(store(state), cells),
                Boundary::Redirect(cells, from, to) => {
                    redirect(state, cells, (*from, *to), &site.operands[0])
                }
            }
        }
        Ok(cases)
    }

    fn ends_in(&self, block: BlockId) -> bool {
        !A::ARE_FINAL && self.code.ends_in[block]
    }

    fn wants_verdicts(&self) -> bool {
        A::ARE_FINAL
    }

    fn see(&mut self, check: &Check, state: &State) {
        self.answers.see(check, state);
    }

    fn allowance(&self) -> Option<u64> {
        self.answers.allowance()
    }
}

fn receive(state: &mut WithStore, ports: &[Port], site: &Site) {
    for (port, at) in spread(ports) {
        let value = state.get(key(port.cell)).cloned();
        ports::import(state, &port.layout, &site.operands[at.clone()], &site.types[at], value.as_ref());
        state.set(key(port.cell), None);
    }
}

fn redirect(state: &mut State, cells: &[CellId], (from, to): (ObjectId, ObjectId), condition: &Expr) {
    let (may_apply, may_stay) = truths(state, condition);
    let ([from, to], state) = ([from, to].map(|object| number_of(object) as i32), store(state));
    let replace = |object: i32| {
        let moves = object == from && may_apply;
        moves.then_some(to).into_iter().chain((!moves || may_stay).then_some(object))
    };
    for &cell in cells {
        state.set(key(cell), state.get(key(cell)).map(|value| value.redirected(replace)));
    }
}

impl<A: Answers> Crossing<'_, A> {
    /// `replace` gets whether a local is reentered.
    fn without_locals(&self, value: &Stored, replace: impl Fn(bool) -> Option<i128>) -> Stored {
        let locals = self.world.locals(self.code.instance);
        value.redirected(|object| {
            let local = locals.binary_search_by_key(&object, |local| local.0).ok();
            [local.and_then(|at| replace(locals[at].1)).map_or(object, |other| other as i32)]
        })
    }

    fn send(&self, state: &mut WithStore, ports: &[Port], site: &Site) {
        for (port, at) in spread(ports) {
            let value = ports::export(state, &port.layout, &site.operands[at.clone()], &site.types[at]);
            let seen = value
                .map(|value| self.without_locals(&value, |is_reentered| is_reentered.then_some(UNKNOWN)));
            state.set(key(port.cell), seen);
        }
    }

    fn leave(&mut self, state: &WithStore) {
        let output = |cell| Some(self.without_locals(state.get(key(cell))?, |_| Some(WILD)));
        let status = self.code.status.and_then(|cell| state.get(key(cell)));
        let (world, instance) = (self.world, self.code.instance);
        let mut outputs = Vec::from_iter(output_cells(world, instance).map(output));
        if world.allocates(instance) {
            reach::drop_lost(world, instance, &reach::existing(world, instance, self.inputs), &mut outputs);
        }
        Ending::of(outputs.into(), status).add_to(&mut self.endings);
    }

    fn overwrite(&self, state: &mut WithStore, cells: &[CellId]) {
        state.space().budget.charge(cells.len() / 4);
        cells.iter().for_each(|&cell| state.set(key(cell), self.universe.get(cell)));
    }

    fn call(&mut self, call: &Call, site: &Site, cases: Cases, is_last_pass: bool) -> Result<Cases, Stop> {
        let mut outcomes = SmallVec::<[(WayOut, State); 2]>::new();
        for state in cases {
            for &(function, callee) in &call.callees {
                let before = state.assuming(&is_number(&site.operands[0], number_of(function)));
                if before.is_bottom() {
                    continue;
                }
                let question = Question { call, callee, state: before.value(), is_last_pass };
                let endings = before.space().budget.paused(|| self.answers.endings(&question))?;
                let written = &self.world.footprint(callee).written;
                for ending in endings.iter().flatten() {
                    before.space().budget.charge(ending.outputs.len() / 4);
                    let mut after = before.value::<WithStore>().clone();
                    for (cell, value) in output_cells(self.world, callee).zip(ending.outputs.iter()) {
                        after.set(key(cell), value.clone());
                    }
                    outcomes.push(self.finish(after, call, WayOut::Returns(ending.signs)));
                }
                let untold = endings.is_none().then_some(UNTOLD);
                for way in untold.into_iter().chain(call.has_handler.then_some(WayOut::Unwinds)) {
                    let mut after = before.value::<WithStore>().clone();
                    self.overwrite(&mut after, written);
                    outcomes.push(self.finish(with_any_result(after, call), call, way));
                }
            }
            if call.may_run_other {
                let other = state.assuming(&is_number(&site.operands[1], 1));
                outcomes.push(self.finish(
                    with_any_result(other.value::<WithStore>().clone(), call),
                    call,
                    UNTOLD,
                ));
            }
        }
        outcomes.retain(|outcome| !outcome.1.is_bottom());
        Ok(few(outcomes))
    }

    /// Takes out of the store what nothing will receive.
    fn finish(&self, mut state: WithStore, call: &Call, mut way: WayOut) -> (WayOut, State) {
        let cells = &self.world.cells;
        let results = (0..MOST_RESULTS).map(|part| cells.result(part));
        let unused = results.filter(|&cell| call.results.iter().all(|port| port.cell != cell));
        unused.chain(call.lent.iter().copied()).for_each(|cell| state.set(key(cell), None));
        if call.has_handler {
            let has_unwound = BySign::within(Interval::point((way == WayOut::Unwinds).into()));
            state.set(key(cells.unwinding()), Some(Stored::number(has_unwound)));
        }
        if let (WayOut::Returns(signs), true) = (&mut way, call.results.is_empty()) {
            signs.result = 0;
        }
        (way, State::new(state))
    }
}

fn with_any_result(mut state: WithStore, call: &Call) -> WithStore {
    call.results.iter().for_each(|port| state.set(key(port.cell), Some(ports::anything(&port.layout))));
    state
}

/// If there are many, joins the outcomes of the same kind. That gives up the cases of earlier calls.
fn few(outcomes: SmallVec<[(WayOut, State); 2]>) -> Cases {
    if outcomes.len() <= MOST_OUTCOMES {
        return outcomes.into_iter().map(|outcome| outcome.1).collect();
    }
    let mut kept = SmallVec::<[(WayOut, State); 2]>::new();
    for (way, state) in outcomes {
        let like = kept.iter().position(|known| known.0 == way);
        match like.or((kept.len() > MOST_OUTCOMES).then_some(MOST_OUTCOMES)) {
            Some(at) => kept[at].1 = kept[at].1.join(&state),
            None => kept.push((way, state)),
        }
    }
    kept.into_iter().map(|outcome| outcome.1).collect()
}
