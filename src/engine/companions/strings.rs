//! Strings as a companion: their variables lie beside the numbers in a state.

use std::rc::Rc;

use super::interpreter::Interpreter;
use super::{Companion, News, Visit};
use crate::domains::{Domain, State, WithSegments, WithStore, WithStrings};
use crate::engine::fixpoint::Solution;
use crate::engine::{Options, StringResult};
use crate::ir::{Aside, Location};
use crate::semantics::{Command, Flow};
use crate::strings::StringStep;

pub struct OnStrings;

impl Companion for OnStrings {
    fn description(&self) -> &'static str {
        " with --strings"
    }

    fn is_wanted(&self, options: &Options) -> bool {
        !options.strings.is_empty()
    }

    fn attach(&self, numbers: State, options: &Options) -> State {
        State::new(WithStrings::new(numbers, &options.strings))
    }

    fn run(&self, visit: Visit, state: &mut State) -> Option<News> {
        if let Some(with_store) = state.value_mut::<WithStore>() {
            return self.run(visit, &mut with_store.numbers);
        }
        if let Some(with_segments) = state.value_mut::<WithSegments>() {
            return self.run(visit, &mut with_segments.numbers);
        }
        let with_strings = state.value_if::<WithStrings>().filter(|_| !state.is_bottom())?.clone();
        let Visit { flow, site, number, solution, .. } = visit;
        let (step, space) = (&flow.string_steps[number as usize], state.space().clone());
        let mut interpreter = Interpreter { state: with_strings, operands: &flow.sites[site].operands };
        space.metered(|| {
            let (StringStep::Show { text, .. } | StringStep::Matches([text, _])) = step else {
                interpreter.run(step);
                *state = State::new(interpreter.state);
                return None;
            };
            let (entry, value) = (solution?.strings.entry(site), interpreter.value(text));
            entry.and_modify(|known| *known = Rc::new(known.join(&value))).or_insert(value);
            if let StringStep::Matches(texts) = step {
                Some(News::Verdict(interpreter.judge(texts)))
            } else {
                None
            }
        })
    }
}

/// Those of `--show-strings`.
pub fn shown_strings(flow: &Flow, solution: &Solution) -> Vec<(Option<Location>, StringResult)> {
    let shown = |command: &Command| {
        let &Command::Aside(site, Aside::Strings, number) = command else { return None };
        let StringStep::Show { callee, position, .. } = &flow.string_steps[number as usize] else {
            return None;
        };
        let (callee, pattern) = (callee.clone(), solution.strings.get(&site)?.to_string());
        Some((
            flow.sites[site].location,
            StringResult { callee, argument: *position, file: String::new(), line: None, pattern },
        ))
    };
    flow.commands().filter_map(shown).collect()
}
