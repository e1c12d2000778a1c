//! The analyses that run beside the numeric domain: strings and signals.
//!
//! Each is a [`Companion`], with commands of its own in the flow. The rest of the engine knows only that trait.

mod interpreter;
mod signals;
mod strings;
mod timeline;

pub use self::strings::shown_strings;
pub use self::timeline::{Timeline, timeline};
use super::Options;
use super::fixpoint::{Event, Solution};
use super::stepping::Stepping;
use super::verdict::Outcome;
use crate::domains::State;
use crate::ir::Aside;
use crate::semantics::{Command, Flow, SiteId};

/// One run of a [`Command::Aside`].
pub struct Visit<'a> {
    pub flow: &'a Flow,
    pub options: &'a Options,
    pub site: SiteId,
    /// What the command names: a step on strings, or a signal.
    pub number: u32,
    /// Only in a last pass.
    pub solution: Option<&'a mut Solution>,
}

/// What a command has to tell.
pub enum News {
    /// That of the assertion which is the next command.
    Verdict(Outcome),
    Event(Event<'static>),
}

pub trait Companion {
    /// Follows the name of the domain, in the reason for a fallback.
    fn description(&self) -> &'static str;

    /// Whether the options ask for it.
    fn is_wanted(&self, _options: &Options) -> bool {
        true
    }

    /// The state on entry, with the companion's own part. Its commands stay sound without that.
    fn attach(&self, numbers: State, _options: &Options) -> State {
        numbers
    }

    /// The loops that it needs followed step by step.
    fn stepping(&self) -> Option<Stepping> {
        None
    }

    fn run(&self, visit: Visit, state: &mut State) -> Option<News>;
}

pub fn of(aside: Aside) -> &'static dyn Companion {
    match aside {
        Aside::Strings => &strings::OnStrings,
        Aside::Sample => &signals::OnSignals,
    }
}

/// Those that are wanted, and have a command in the flow.
pub fn in_flow(flow: &Flow, options: &Options) -> Vec<&'static dyn Companion> {
    let aside =
        |command: &Command| if let Command::Aside(_, aside, _) = command { Some(*aside) } else { None };
    std::collections::BTreeSet::from_iter(flow.commands().filter_map(aside))
        .into_iter()
        .map(of)
        .filter(|companion| companion.is_wanted(options))
        .collect()
}
