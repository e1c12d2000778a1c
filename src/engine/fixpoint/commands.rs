//! Runs the commands of one block or edge. In the last pass it also judges and reports.

use std::rc::Rc;

use super::{Event, Solver};
use crate::budget::Exhausted;
use crate::domains::{Domain, State, WithStrings};
use crate::engine::arguments::Signs;
use crate::engine::signals;
use crate::engine::strings::Interpreter;
use crate::engine::verdict::{Outcome, judge};
use crate::semantics::{Command, Requirement};
use crate::strings::Step;

impl Solver<'_, '_> {
    /// Gives the outcome of a match, in the last pass.
    fn run_on_strings(&mut self, index: usize, step: &Step, state: &mut State) -> Option<Outcome> {
        let with_strings = state.value_if::<WithStrings>().filter(|_| !state.is_bottom())?.clone();
        let mut interpreter = Interpreter { state: with_strings, operands: &self.flow.sites[index].operands };
        self.start.space().metered(|| {
            let (Step::Show { text, .. } | Step::Matches([text, _])) = step else {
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
            if let Step::Matches(texts) = step { Some(interpreter.judge(texts)) } else { None }
        })
    }

    pub(super) fn run(
        &mut self,
        commands: &[Command],
        state: Option<State>,
    ) -> Result<Option<State>, Exhausted> {
        self.budget.spend(1 + commands.len() as u64)?;
        let Some(mut state) = state else { return Ok(None) };
        // That of an `ira_assert_matches`, whose check is the next command.
        let mut judgement = None;
        for command in commands {
            let judged = if let Command::Forget(_) = command { None } else { judgement.take() };
            match command {
                Command::Strings(site, step) => judgement = self.run_on_strings(*site, step, &mut state),
                Command::Sample(site, signal) => {
                    let (signals, site) = (self.options.signals.as_ref(), &self.flow.sites[*site]);
                    let reads = signals.and_then(|all| signals::sample(all, *signal, site, &mut state));
                    if let (Some(reads), Some(watch), true) = (reads, &mut self.watcher, self.is_last_pass) {
                        watch(Event::Read(reads), &state);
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
                Command::Check(index) if self.is_last_pass => match &mut self.watcher {
                    Some(watch) => watch(Event::Check(&self.flow.checks[*index]), &state),
                    None => self.solution.outcomes[*index].join(judge(
                        &self.flow.checks[*index],
                        &state,
                        &self.flow.names,
                    )),
                },
                Command::Observe(_)
                    if self.is_last_pass
                        && let Some(watch) = &mut self.watcher =>
                {
                    watch(Event::End, &state)
                }
                Command::Observe(index) if self.is_last_pass && !state.is_bottom() => {
                    let (earlier, arguments) =
                        (&mut self.solution.arguments[*index], &self.flow.sites[*index].operands);
                    let passed = arguments.iter().map(|argument| Signs::of(argument, &state)).collect();
                    *earlier = Some(earlier.take().into_iter().fold(passed, Signs::join_each));
                }
                Command::Check(_) | Command::Observe(_) => {}
            }
        }
        Ok(Some(state).filter(|state| !state.is_bottom()))
    }
}
