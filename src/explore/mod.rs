//! Splits the starting values of a program into those that pass its checks, those that fail, and the rest.

mod affine_run;
mod batch;
mod carve;
mod envelope;
mod inputs;
mod regions;
mod samples;
mod search;
mod starts;
mod survey;
mod unfollowed;

use std::str::FromStr;
use std::sync::PoisonError;
use std::time::{Duration, Instant};

use serde::Serialize;

pub use self::envelope::{Envelope, Request, Trace, envelope};
pub use self::inputs::Input;
use self::inputs::Subject;
pub use self::regions::{Answer, Region};
use self::search::Search;
use self::survey::Survey;
use crate::budget::Exhausted;
use crate::engine::{self, Options};
use crate::ir::{CheckKind, Module};
use crate::module_facts::ModuleFacts;

/// Replaces the range of an input.
#[derive(Clone)]
pub struct RangeOverride(Input);

impl FromStr for RangeOverride {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, range) = text.split_once('=').ok_or("expected NAME=LOW:HIGH or NAME=VALUE")?;
        let (low, high) = range.split_once(':').unwrap_or((range, range));
        let number = |end: &str| {
            end.trim()
                .parse()
                .ok()
                .filter(|end: &f64| end.is_finite())
                .ok_or(format!("`{end}` is not a finite number"))
        };
        let range = [number(low)?, number(high)?];
        if range[0] > range[1] {
            Err(format!("{low} is greater than {high}"))
        } else {
            Ok(RangeOverride(Input { name: name.to_owned(), range }))
        }
    }
}

pub struct Settings {
    pub start_width: f64,
    pub min_width: Option<f64>,
    /// The share to decide, where there is no least width.
    pub goal: f64,
    pub ranges: Vec<RangeOverride>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum StopReason {
    Decided,
    MinWidth,
    Timeout,
    TooManyRegions,
    /// Even single points are not decided.
    Undecidable,
}

pub struct Exploration {
    pub function: String,
    pub inputs: Vec<Input>,
    /// They tile the starting space.
    pub regions: Vec<(Region, Answer)>,
    pub stopped: StopReason,
    pub failing_input: Option<Vec<f64>>,
    /// The functions with checks that some call runs without being followed.
    pub unfollowed: Vec<String>,
    /// The functions that have neither a body nor a model.
    pub unknown_functions: Vec<String>,
    /// The lines at which an execution from a yes region may end in a fault that is not checked.
    pub ignored_faults: Vec<(Option<u32>, CheckKind)>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "there is nothing to explore: no `ira_range` call has constant bounds and stands outside the loops, \
         or in a counted one that fills an array"
    )]
    NoInputs,
    #[error(
        "there is nothing to decide: the program has no assertion, nor any other check that --checks names"
    )]
    NoChecks,
    #[error("there is no `main`; choose one of these with --entry: {0}")]
    SeveralEntries(String),
    #[error("{0}")]
    NoEntry(String),
    #[error("there is no input `{0}`; the inputs are {1}")]
    UnknownInput(String, String),
    #[error("{0}")]
    NoLoop(String),
    #[error("the simulation is too long to follow; raise {0}, or lower --steps")]
    TooLong(&'static str),
    #[error("preparing the program exceeded {0}")]
    TooLarge(Exhausted),
    #[error("a fault in ira-rs: {0}")]
    Fault(String),
}

impl From<Exhausted> for Error {
    fn from(limit: Exhausted) -> Self {
        Error::TooLarge(limit)
    }
}

pub fn position_of(inputs: &[Input], name: &str) -> Result<usize, Error> {
    let names = || inputs.iter().map(|input| input.name.as_str()).collect::<Vec<_>>().join(", ");
    inputs
        .iter()
        .position(|input| input.name == name)
        .ok_or_else(|| Error::UnknownInput(name.to_owned(), names()))
}

fn time_until(deadline: Option<Instant>, options: &Options) -> Duration {
    deadline.map_or(options.limits.time, |deadline| deadline.saturating_duration_since(Instant::now()))
}

/// Also gives the options with their entry.
fn prepare(
    module: Module,
    options: &Options,
    ranges: &[RangeOverride],
) -> Result<(Subject, ModuleFacts, Options), Error> {
    let entry = options.entry.clone().map_or_else(|| inputs::default_entry(&module), Ok)?;
    let options = Options { entry: Some(entry), ..options.clone() };
    let facts = engine::facts(module, &options).map_err(|missing| Error::NoEntry(missing.to_string()))?;
    let mut subject = Subject::of(&facts, facts.entry.expect("an entry"), &options)?;
    for RangeOverride(Input { name, range }) in ranges {
        let position = position_of(&subject.inputs, name)?;
        subject.inputs[position].range = *range;
    }
    Ok((subject, facts, options))
}

/// `required` are the names of inputs that have to exist. `report` hears the share that is decided so far.
pub fn explore(
    module: Module,
    options: &Options,
    settings: &Settings,
    required: &[String],
    report: &dyn Fn(f64),
) -> Result<Exploration, Error> {
    let (subject, facts, options) = prepare(module, options, &settings.ranges)?;
    if subject.inputs.is_empty() {
        return Err(Error::NoInputs);
    }
    required.iter().try_for_each(|name| position_of(&subject.inputs, name).map(drop))?;
    let whole = subject.whole();
    let mut search = Search::new(&subject, &whole, &options, settings)?;
    Survey::run(&mut search, report)?;
    let stopped = search.run(report)?;
    let mut regions = std::mem::take(&mut search.decided);
    regions.extend(search.undecided.drain(..).map(|region| (region, Answer::Maybe)));
    regions::coalesce(&mut regions, whole.0.len());
    let ignored_faults =
        Vec::from_iter(subject.ignored_faults.lock().unwrap_or_else(PoisonError::into_inner).clone());
    let failing = regions.iter().filter(|region| region.1 == Answer::No).map(|region| &region.0);
    let failing_input = search.failing_input(failing.collect())?;
    let Subject { inputs, unfollowed, .. } = subject;
    let unknown_functions = unfollowed::unknown_functions(&facts);
    Ok(Exploration {
        function: options.start_of_time().to_owned(),
        inputs,
        regions,
        stopped,
        failing_input,
        unfollowed,
        unknown_functions,
        ignored_faults,
    })
}

impl Exploration {
    pub fn whole(&self) -> Region {
        Region(self.inputs.iter().map(|input| input.range).collect())
    }

    fn with_answer(&self, answer: Answer) -> impl Iterator<Item = &Region> {
        self.regions.iter().filter(move |region| region.1 == answer).map(|region| &region.0)
    }

    pub fn is_always(&self, answer: Answer) -> bool {
        self.regions.iter().all(|region| region.1 == answer)
    }

    pub fn share(&self, answer: Answer) -> f64 {
        let whole = self.whole();
        if self.is_always(answer) {
            1.0
        } else {
            self.with_answer(answer).map(|region| region.share_of(&whole)).fold(0.0, |sum, share| sum + share)
        }
    }

    pub fn largest(&self, answer: Answer) -> Option<&Region> {
        let whole = self.whole();
        self.with_answer(answer).max_by(|a, b| a.share_of(&whole).total_cmp(&b.share_of(&whole)))
    }

    /// The ranges of one input that have the answer, whatever the other inputs are.
    pub fn stretches(&self, answer: Answer) -> Vec<(&Input, [f64; 2])> {
        let whole = self.whole();
        let along = |(axis, input)| {
            regions::stretches(&self.regions, &whole, axis, answer)
                .into_iter()
                .map(move |stretch| (input, stretch))
        };
        self.inputs.iter().enumerate().flat_map(along).collect()
    }

    /// The inputs, those that the regions are cut along most first.
    pub fn axes_by_detail(&self) -> Vec<usize> {
        let (mut axes, whole) = (Vec::from_iter(0..self.inputs.len()), self.whole());
        let breadth = |axis: usize| {
            self.regions
                .iter()
                .map(|(region, _)| region.share_along(axis, &whole) * region.share_of(&whole))
                .sum::<f64>()
        };
        axes.sort_by(|&a, &b| breadth(a).total_cmp(&breadth(b)));
        axes
    }
}
