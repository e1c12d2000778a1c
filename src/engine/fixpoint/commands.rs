//! Runs the commands of one block or edge. In the last pass it also judges and reports.

use std::rc::Rc;

use super::{Cases, Event, Solver, Stop};
use crate::domains::{BySign, Domain, State, WithStore, WithStrings};
use crate::engine::arguments::join_each;
use crate::engine::signals;
use crate::engine::strings::Interpreter;
use crate::engine::verdict::{Outcome, judge};
use crate::semantics::{Command, Requirement};
use crate::strings::StringStep;

impl Solver<'_, '_> {
    /// Gives the outcome of a match, in the last pass.
    fn run_on_strings(&mut self, index: usize, step: &StringStep, state: &mut State) -> Option<Outcome> {
        if let Some(with_store) = state.value_mut::<WithStore>() {
            return self.run_on_strings(index, step, &mut with_store.numbers);
        }
        let with_strings = state.value_if::<WithStrings>().filter(|_| !state.is_bottom())?.clone();
        let mut interpreter = Interpreter { state: with_strings, operands: &self.flow.sites[index].operands };
        self.start.space().metered(|| {
            let (StringStep::Show { text, .. } | StringStep::Matches([text, _])) = step else {
                interpreter.run(step);
                *state = State::new(interpreter.state);
                return None;
            };
            let value = self.is_last_pass.then(|| interpreter.value(text))?;
            self.solution
                .strings
                .entry(index)
                .and_modify(|known| *known = Rc::new(known.join(&value)))
                .or_insert(value);
            if let StringStep::Matches(texts) = step { Some(interpreter.judge(texts)) } else { None }
        })
    }

    pub(super) fn run(&mut self, commands: &[Command], mut cases: Cases) -> Result<Cases, Stop> {
        self.budget.spend(1 + (commands.len() * cases.len().max(1)) as u64)?;
        for stretch in commands.split_inclusive(|command| matches!(command, Command::Boundary(..))) {
            cases.iter_mut().for_each(|state| self.run_stretch(stretch, state));
            cases.retain(|state| !state.is_bottom());
            if let (Some(&Command::Boundary(site, step)), Some(calls)) = (stretch.last(), &mut self.calls) {
                cases = calls.cross(step, &self.flow.sites[site], cases, self.is_last_pass)?;
            }
        }
        cases.retain(|state| !state.is_bottom());
        Ok(cases)
    }

    /// Up to a boundary.
    fn run_stretch(&mut self, commands: &[Command], state: &mut State) {
        let is_reported = self.is_last_pass && self.wants_verdicts;
        // That of an `ira_assert_matches`, whose check is the next command.
        let mut judgement = None;
        for command in commands {
            let judged = if let Command::Forget(_) = command { None } else { judgement.take() };
            match command {
                Command::Strings(site, step) => judgement = self.run_on_strings(*site, step, state),
                Command::Sample(site, signal) => {
                    let (signals, site) = (self.options.signals.as_ref(), &self.flow.sites[*site]);
                    let reads = signals.and_then(|all| signals::sample(all, *signal, site, state));
                    if let (Some(reads), Some(watch), true) = (reads, &mut self.watcher, self.is_last_pass) {
                        watch(Event::Read(reads), state);
                    }
                }
                Command::Check(index)
                    if let Some(outcome) =
                        judged.filter(|_| self.flow.checks[*index].requirement == Requirement::Assertion) =>
                {
                    self.solution.outcomes[*index].join(outcome);
                }
                Command::Assign(target, value) => state.assign(*target, value),
                Command::Expand(element, summary) => state.expand(*summary, *element),
                Command::Fold(summary, value) => state.fold(*summary, value),
                Command::Assume(condition) => state.assume(condition),
                Command::Forget(dimensions) => state.forget(dimensions),
                Command::Check(index) if is_reported => match &mut self.watcher {
                    Some(watch) => watch(Event::Check(&self.flow.checks[*index]), state),
                    None => self.solution.outcomes[*index].join(judge(
                        &self.flow.checks[*index],
                        state,
                        &self.flow.names,
                    )),
                },
                Command::Observe(_)
                    if self.is_last_pass
                        && let Some(watch) = &mut self.watcher =>
                {
                    watch(Event::End, state)
                }
                Command::Observe(index) if is_reported && !state.is_bottom() => {
                    let (earlier, site) = (&mut self.solution.arguments[*index], &self.flow.sites[*index]);
                    let values = site
                        .operands
                        .iter()
                        .zip(&site.types)
                        .map(|(operand, &ty)| BySign::of(operand, ty, state));
                    *earlier = Some(earlier.take().into_iter().fold(values.collect(), join_each));
                }
                Command::Check(_) | Command::Observe(_) | Command::Boundary(..) => {}
            }
        }
    }
}
