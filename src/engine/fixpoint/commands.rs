//! Runs the commands of one block or edge. In the last pass it also judges and reports.

use super::{Cases, Event, Solver, Stop};
use crate::domains::{BySign, Domain, State};
use crate::engine::arguments::join_each;
use crate::engine::companions::{self, News, Visit};
use crate::engine::verdict::judge;
use crate::semantics::{Command, Requirement};

impl Solver<'_, '_> {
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
        // That of a companion, for the check that is the next command.
        let mut judgement = None;
        for command in commands {
            let judged = if let Command::Forget(_) = command { None } else { judgement.take() };
            if let (Command::Check(index), Some(calls), true) = (command, &mut self.calls, self.is_last_pass)
            {
                calls.see(&self.flow.checks[*index], state);
            }
            match command {
                &Command::Aside(site, aside, number) => {
                    let solution = self.is_last_pass.then_some(&mut self.solution);
                    let visit = Visit { flow: self.flow, options: self.options, site, number, solution };
                    match (companions::of(aside).run(visit, state), &mut self.watcher) {
                        (Some(News::Verdict(outcome)), _) => judgement = Some(outcome),
                        (Some(News::Event(event)), Some(watch)) if self.is_last_pass => watch(event, state),
                        _ => {}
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
                Command::OnArray(step) => state.run_array_step(step),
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
