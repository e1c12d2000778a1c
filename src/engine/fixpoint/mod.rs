//! Finds an invariant for each loop head, and then checks that they are a fixpoint.
//!
//! A loop is solved by rounds of one pass over its body: first rounds that grow its invariant, with
//! delayed widening, then rounds that shrink it. An inner loop is solved afresh in each pass, which is
//! the most precise strategy but exponential in the depth. So only the innermost levels of a nest get
//! it, and the heads of all levels above them are updated together, once per round.
//!
//! The last pass over a loop takes the invariants as given. It judges the checks and confirms that
//! every edge into a head stays inside its invariant, so soundness rests on that pass alone.
//!
//! Some domains gain from following a loop step by step. Each step is then a last pass of its own. An invariant
//! for feedback is the one exception to the recheck: the search for it ends in a proof by induction.

mod commands;
mod feedback;
mod steps;

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::Options;
use super::stepping::{self, SteppedLoop, Stepping};
use super::verdict::Outcome;
use crate::budget::{Budget, Exhausted};
use crate::domains::{Affine, ByElement, BySign, Domain, State, WithSegments, WithStore};
use crate::ir::{BlockId, Element, IdVec};
use crate::limit::Limit;
use crate::numeric::Thresholds;
use crate::semantics::{Check, EdgeId, Flow, Site};
use crate::strings::Strings;

/// Inner loops up to this height are solved afresh in each pass of the loop around them.
const TALLEST_RESTARTED_LOOP: usize = 2;
/// Each threshold can cost a round, so after this many widenings of a head they are ignored.
const WIDENINGS_WITH_THRESHOLDS: u32 = 16;
/// An invariant that is still growing after this many is coarsened.
const WIDENINGS_BEFORE_COARSENING: u32 = 24;
/// On a grid a value may need a round for each cell that it passes.
const WIDENINGS_ON_A_GRID: u32 = 160;
/// The ways to a return that are kept apart.
const MOST_RETURNS: usize = 32;
const MOST_REPORTED_BOXES: f64 = 64.0;

#[derive(Debug, thiserror::Error)]
pub enum Stop {
    #[error("it exceeded {0}")]
    Exhausted(Exhausted),
    #[error("the invariants did not pass their recheck")]
    NotAFixpoint,
}

impl From<Exhausted> for Stop {
    fn from(cause: Exhausted) -> Self {
        Stop::Exhausted(cause)
    }
}

pub struct Solution {
    /// For the loop heads.
    pub invariants: IdVec<BlockId, Option<State>>,
    pub is_reached: IdVec<BlockId, bool>,
    /// Some execution comes to the end of the block.
    pub is_left: IdVec<BlockId, bool>,
    /// For each check of the flow.
    pub outcomes: Vec<Outcome>,
    /// For each call of the flow that is reached, the values of its arguments.
    pub arguments: Vec<Option<Vec<BySign>>>,
    /// For each call of the flow that shows or matches a string and is reached, its value.
    pub strings: BTreeMap<usize, Rc<Strings>>,
    pub iterations: u64,
    pub has_merged_cases: bool,
}

/// What the last passes come across.
pub enum Event<'a> {
    Check(&'a Check),
    /// The function returns, the program ends, or an observed call is made.
    End,
    /// The head of a loop that may go on forever.
    Fixpoint(BlockId),
    /// The head of a loop that is followed step by step.
    Step(BlockId),
    /// One of these reads of a signal.
    Read(std::ops::RangeInclusive<u64>),
}

/// It takes the place of the verdicts and the invariants.
pub type Watcher<'a> = &'a mut dyn FnMut(Event, &State);

/// States that are kept apart, none of them empty. There is more than one only from a call with several
/// outcomes to the next join, and on the ways to a return.
pub type Cases = SmallVec<[State; 1]>;

/// How a flow meets its callers and its callees.
pub trait Calls {
    /// The state on entry, in the domain of `numbers`.
    fn enter(&mut self, numbers: State) -> State;

    /// Runs a [`Command::Boundary`](crate::semantics::Command::Boundary).
    fn cross(&mut self, step: u32, site: &Site, cases: Cases, is_last_pass: bool) -> Result<Cases, Stop>;

    /// Whether only a return can follow the start of the block.
    fn ends_in(&self, block: BlockId) -> bool;

    /// False if only what the function returns is of use.
    fn wants_verdicts(&self) -> bool;

    /// Gets each check that a last pass comes to.
    fn see(&mut self, check: &Check, state: &State);

    /// The work that steps through loops can still take, if callees share that.
    fn allowance(&self) -> Option<u64>;
}

/// What takes part in a solution, beside the domain.
#[derive(Default)]
pub struct Company<'a> {
    pub watcher: Option<Watcher<'a>>,
    pub calls: Option<&'a mut dyn Calls>,
}

/// `start` is the state on entry.
pub fn solve<'a>(
    flow: &'a Flow,
    start: &'a State,
    options: &'a Options,
    stepping: Stepping,
    Company { watcher, mut calls }: Company<'a>,
) -> Result<Solution, Stop> {
    let entered = calls.as_mut().map_or_else(|| start.clone(), |calls| calls.enter(start.clone()));
    let stepped = stepping::steppable_loops(flow, stepping);
    let mut solver = Solver {
        flow,
        options,
        budget: &start.space().budget,
        bottom: entered.bottom(),
        is_affine: entered.clone().affine().is_some(),
        settled: None,
        start: entered,
        along: vec![Cases::new(); flow.edges.len()],
        wants_verdicts: calls.as_ref().is_none_or(|calls| calls.wants_verdicts()),
        calls,
        heads: IdVec::filled(flow.nodes.len(), None),
        is_last_pass: true,
        is_stepping: false,
        is_settling: false,
        given_up: FxHashSet::default(),
        gaps: stepped.values().flat_map(|stepped| &stepped.exits).map(|&exit| (exit, None)).collect(),
        stepped: &stepped,
        watcher,
        solution: Solution {
            invariants: IdVec::filled(flow.nodes.len(), None),
            is_reached: IdVec::filled(flow.nodes.len(), false),
            is_left: IdVec::filled(flow.nodes.len(), false),
            outcomes: vec![Outcome::default(); flow.checks.len()],
            arguments: vec![None; flow.sites.len()],
            iterations: 0,
            has_merged_cases: false,
            strings: BTreeMap::new(),
        },
    };
    for element in &flow.wto.elements {
        solver.run_afresh(element)?;
        element.visit_blocks(&mut |block| {
            flow.nodes[block].incoming.iter().for_each(|&edge| solver.along[edge].clear())
        });
    }
    solver.budget.status()?;
    solver.budget.lift();
    solver.set_settling(true);
    solver.solution.has_merged_cases = start.space().concessions.count() > 0;
    for (block, _) in flow.nodes.iter_with_ids().filter(|(_, node)| node.is_unrolled) {
        (solver.solution.is_reached[block], solver.solution.is_left[block]) = (true, true);
    }
    for (check, outcome) in flow.checks.iter().zip(&mut solver.solution.outcomes) {
        outcome.may_pass |= check.passes_in.iter().any(|&block| solver.solution.is_reached[block]);
    }
    Ok(solver.solution)
}

struct Solver<'a, 's> {
    flow: &'a Flow,
    options: &'a Options,
    budget: &'a Budget,
    start: State,
    bottom: State,
    /// The states at the end of each edge, until they are needed no more.
    along: Vec<Cases>,
    calls: Option<&'a mut dyn Calls>,
    wants_verdicts: bool,
    /// The state at each loop head, for the current pass.
    heads: IdVec<BlockId, Option<State>>,
    is_last_pass: bool,
    /// The pass is one step of its loop, and no state at a head is an invariant.
    is_stepping: bool,
    /// The domain has zonotopes.
    is_affine: bool,
    /// The next pass is like a step, but from an invariant of this head.
    settled: Option<BlockId>,
    /// Some loop around the pass has stopped growing.
    is_settling: bool,
    /// The loops whose steps would have taken too much work.
    given_up: FxHashSet<BlockId>,
    stepped: &'s FxHashMap<BlockId, SteppedLoop>,
    /// For the exits of those loops, how far their tests were from changing when they last ran.
    gaps: FxHashMap<EdgeId, Option<f64>>,
    watcher: Option<Watcher<'a>>,
    solution: Solution,
}

/// The heads that are updated together with that of `element`.
fn add_heads(element: &Element, heads: &mut Vec<BlockId>) {
    if let Element::Loop { head, body, .. } = element {
        heads.push(*head);
        body.iter()
            .filter(|inner| inner.height() > TALLEST_RESTARTED_LOOP)
            .for_each(|inner| add_heads(inner, heads));
    }
}

impl Solver<'_, '_> {
    /// Runs an element from the states that enter it, with no invariant taken as given.
    fn run_afresh(&mut self, element: &Element) -> Result<(), Stop> {
        let Element::Loop { head, .. } = element else { return self.pass(element) };
        let stepped = self.stepped.get(head).filter(|_| !self.given_up.contains(head));
        let left = stepped.map(|stepped| self.step_through(element, *head, stepped)).transpose()?;
        if left.is_none() || !self.arriving(*head, false).is_bottom() {
            let is_last_pass = std::mem::take(&mut self.is_last_pass);
            let is_stepping = std::mem::take(&mut self.is_stepping);
            let is_settling = self.is_settling;
            self.solve_loop(element)?;
            let is_passed = self.is_affine
                && self.stepped.contains_key(head)
                && self.bound_feedback(element, *head, is_last_pass, is_settling)?;
            self.is_last_pass = is_last_pass;
            if is_last_pass && !is_passed {
                self.pass(element)?;
            }
            self.is_stepping = is_stepping;
            self.set_settling(is_settling);
        }
        for (exit, state) in left.into_iter().flatten() {
            let states = std::mem::take(&mut self.along[exit]).into_iter().chain([state]);
            self.along[exit] = smallvec![self.join_all(states.collect())];
        }
        Ok(())
    }

    /// Adds to what is reported for a head. The steps of a loop are too many to keep apart.
    fn report_head(&mut self, head: BlockId, is_step: bool) {
        let state = self.invariant(head);
        let state = state.value_if::<WithStore>().map_or(state, |with_store| &with_store.numbers);
        let state = state.value_if::<WithSegments>().map_or(state, |with_segments| &with_segments.numbers);
        let mut state = state.value_if::<ByElement>().map_or_else(|| state.clone(), ByElement::scalars);
        if self.is_affine && self.watcher.is_none() {
            state.affine().into_iter().for_each(Affine::keep_only_bounds);
        }
        match &mut self.watcher {
            Some(watch) => watch(if is_step { Event::Step(head) } else { Event::Fixpoint(head) }, &state),
            None => {
                let reported = &mut self.solution.invariants[head];
                *reported = Some(reported.take().map_or_else(
                    || state.clone(),
                    |earlier| {
                        let union = earlier.join(&state);
                        if union.size().disjuncts > MOST_REPORTED_BOXES { union.coarsened() } else { union }
                    },
                ));
            }
        }
    }

    fn solve_loop(&mut self, element: &Element) -> Result<(), Stop> {
        let mut heads = Vec::new();
        add_heads(element, &mut heads);
        self.heads[heads[0]] = Some(self.arriving(heads[0], false));
        heads[1..].iter().for_each(|&head| self.heads[head] = None);

        let mut growths = vec![0; heads.len()];
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            let concessions = self.concessions();
            self.round(element)?;
            heads.iter().zip(&mut growths).for_each(|(&head, growths)| has_grown |= self.grow(head, growths));
            has_grown |= self.concessions() > concessions;
        }
        self.set_settling(true);
        for _ in 0..self.options.narrowing_steps {
            if !self.shrink(element, &heads)? {
                return Ok(());
            }
        }
        Limit::NarrowingSteps.note();
        Ok(())
    }

    /// How often the passes have become coarser. The round before such a change does not show a fixpoint.
    fn concessions(&self) -> usize {
        self.given_up.len() + self.start.space().concessions.count() as usize
    }

    fn set_settling(&mut self, is_settling: bool) {
        self.is_settling = is_settling;
        self.start.space().concessions.are_forbidden.set(is_settling);
    }

    fn round(&mut self, element: &Element) -> Result<(), Stop> {
        self.solution.iterations += 1;
        self.pass(element)
    }

    fn invariant(&self, head: BlockId) -> &State {
        self.heads[head].as_ref().unwrap_or(&self.bottom)
    }

    /// The join of the states along either the back edges or the other edges into `head`.
    fn arriving(&self, head: BlockId, by_back_edges: bool) -> State {
        let edges = self.flow.nodes[head]
            .incoming
            .iter()
            .filter(|&&edge| self.flow.edges[edge].is_back_edge == by_back_edges);
        self.join_all(edges.flat_map(|&edge| self.along[edge].iter().cloned()).collect())
    }

    /// Joins in a balanced tree, so that each state takes part in few joins.
    fn join_all(&self, mut states: Vec<State>) -> State {
        while states.len() > 1 {
            states = states.chunks(2).map(|pair| pair[0].join(&pair[pair.len() - 1])).collect();
        }
        states.pop().unwrap_or_else(|| self.bottom.clone())
    }

    fn is_stable(&self, head: BlockId) -> bool {
        let mut states = self.flow.nodes[head].incoming.iter().flat_map(|&edge| &self.along[edge]);
        states.all(|state| state.is_within(self.invariant(head)))
    }

    /// Only what comes around the loop is widened. What enters it is joined: that stops growing once
    /// the loops around it have.
    fn grow(&mut self, head: BlockId, growths: &mut u32) -> bool {
        let (mut invariant, mut escaping) = (self.invariant(head).clone(), [Vec::new(), Vec::new()]);
        for &edge in &self.flow.nodes[head].incoming {
            let states = self.along[edge].iter().filter(|state| !state.is_within(&invariant));
            escaping[usize::from(self.flow.edges[edge].is_back_edge)].extend(states.cloned());
        }
        let [entering, around] = escaping.map(|states| self.join_all(states));
        let widenings = growths.checked_sub(self.options.widening_delay);
        if !around.is_bottom() {
            invariant = match widenings {
                None => invariant.join(&around),
                Some(..WIDENINGS_WITH_THRESHOLDS) => invariant.widen(&around, &self.flow.thresholds),
                Some(_) => invariant.widen(&around, &Thresholds::default()),
            };
        } else if entering.is_bottom() {
            return false;
        }
        // An order that cannot see an inclusion would let one state enter forever, so a join that
        // adds nothing counts too.
        *growths += u32::from(!around.is_bottom() || invariant.join(&entering).is_within(&invariant));
        invariant = invariant.join(&entering);
        let most = if self.start.space().hints.state.is_empty() {
            WIDENINGS_BEFORE_COARSENING
        } else {
            WIDENINGS_ON_A_GRID
        };
        Limit::Widenings.note_if(widenings >= Some(WIDENINGS_WITH_THRESHOLDS));
        self.heads[head] = Some(if widenings >= Some(most) { invariant.coarsened() } else { invariant });
        true
    }

    /// One step of narrowing. Transformers need not be monotone, so it is undone if the smaller
    /// invariants are not a fixpoint. Returns whether it was kept.
    fn shrink(&mut self, element: &Element, heads: &[BlockId]) -> Result<bool, Stop> {
        let mut previous = Vec::new();
        for &head in heads {
            let incoming = self.arriving(head, false).join(&self.arriving(head, true));
            if !self.invariant(head).is_within(&incoming) {
                let smaller = if incoming.is_within(self.invariant(head)) { incoming } else { continue };
                previous.push((head, self.heads[head].replace(smaller)));
            }
        }
        if previous.is_empty() {
            return Ok(false);
        }
        self.round(element)?;
        if heads.iter().all(|&head| self.is_stable(head)) {
            return Ok(true);
        }
        previous.into_iter().for_each(|(head, invariant)| self.heads[head] = invariant);
        self.round(element).map(|()| false)
    }

    fn pass(&mut self, element: &Element) -> Result<(), Stop> {
        let (head, body) = match element {
            Element::Block(block) => {
                let cases = self.take_incoming(*block);
                return self.run_block(*block, cases);
            }
            Element::Loop { head, body, .. } => (*head, body),
        };
        let is_step = self.settled.take() != Some(head) && self.is_stepping;
        if self.is_last_pass && self.wants_verdicts {
            self.report_head(head, is_step);
        }
        self.run_block(head, smallvec![self.invariant(head).clone()])?;
        for inner in body {
            let is_restarted = (1..=TALLEST_RESTARTED_LOOP).contains(&inner.height());
            let is_stepped = matches!(inner, Element::Loop { head, .. } if self.stepped.contains_key(head));
            // Each pass has new symbols, which an invariant in zonotopes from the pass before does not know.
            if self.is_stepping || is_restarted && (is_stepped || self.is_affine || !self.is_last_pass) {
                self.run_afresh(inner)?
            } else {
                self.pass(inner)?
            }
        }
        if self.is_last_pass && !self.is_stepping && !self.is_stable(head) {
            return Err(self.budget.status().map_or_else(Stop::from, |()| Stop::NotAFixpoint));
        }
        Ok(())
    }

    fn take_incoming(&mut self, block: BlockId) -> Cases {
        if block == BlockId::ENTRY {
            return smallvec![self.start.clone()];
        }
        let (flow, loops) = (self.flow, &self.flow.wto.innermost_loop);
        let (mut cases, mut sources) = (Cases::new(), 0);
        for &edge in &flow.nodes[block].incoming {
            sources += usize::from(!self.along[edge].is_empty());
            // An edge within one loop is run again before it is read again. Others may be read many times.
            if loops[flow.edges[edge].source] == loops[block] {
                cases.append(&mut self.along[edge]);
            } else {
                cases.extend(self.along[edge].iter().cloned());
            }
        }
        let ends =
            || cases.len() <= MOST_RETURNS && self.calls.as_ref().is_some_and(|calls| calls.ends_in(block));
        if sources <= 1 || ends() { cases } else { smallvec![self.join_all(cases.into_vec())] }
    }

    fn run_block(&mut self, block: BlockId, mut cases: Cases) -> Result<(), Stop> {
        let node = &self.flow.nodes[block];
        cases.retain(|state| !state.is_bottom());
        self.solution.is_reached[block] |= self.is_last_pass && !cases.is_empty();
        let mut cases = self.run(&node.commands, cases)?;
        self.solution.is_left[block] |= self.is_last_pass && !cases.is_empty();
        if let Some(watch) = self.watcher.as_mut().filter(|_| self.is_last_pass && node.outgoing.is_empty()) {
            cases.iter().for_each(|state| watch(Event::End, state));
        }
        for edge in node.outgoing.clone() {
            if let Some(gap) = self.gaps.get_mut(&edge).filter(|_| self.is_stepping) {
                *gap = cases.first().and_then(|state| stepping::gap(&self.flow.edges[edge].commands, state));
            }
            let at_start =
                if edge + 1 == node.outgoing.end { std::mem::take(&mut cases) } else { cases.clone() };
            self.along[edge] = self.run(&self.flow.edges[edge].commands, at_start)?;
        }
        Ok(())
    }
}
