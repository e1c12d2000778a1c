//! The bounds of a variable from read to read, for a plot.

use crate::budget::Budget;
use crate::domains::{Domain, State};
use crate::engine::arguments::Start;
use crate::engine::fixpoint::{self, Company, Event, Stop};
use crate::engine::prepare;
use crate::engine::{Options, Stepping, attempts};
use crate::inlining::{self, Reach};
use crate::memory;
use crate::module_facts::ModuleFacts;
use crate::numeric::Space;
use crate::signals::Bounds;

/// The reads that could be followed one by one.
#[derive(Default)]
pub struct Timeline {
    /// How many, of the signal that is read most.
    pub reads: u64,
    /// A time, and the bounds of the variable at the loop head before that read.
    pub bounds: Vec<(f64, Bounds)>,
}

/// For the function in which time starts. An endless loop is followed for a while.
pub fn timeline(facts: &ModuleFacts, options: &Options, variable: Option<&str>) -> Result<Timeline, String> {
    let (functions, start) = (&facts.module.functions, options.start_of_time());
    let id = functions
        .ids()
        .find(|&id| functions[id].name == start)
        .ok_or("there is no `main`; name an --entry")?;
    let (budget, period) = (
        Budget::new(attempts::cheap_limits(options)),
        options.signals.as_ref().map_or(0.0, |signals| signals.period.middle()),
    );
    let reach = Reach {
        depth: options.depth(),
        purpose: inlining::Purpose::Program,
        is_wanted: &|callee| facts.reads_signal(callee),
    };
    let make_flow = || {
        let mut function = prepare::started(facts, id, &Start::ANY);
        inlining::inline(&mut function, facts, reach, id, &budget)?;
        let (function, cfg) = memory::lower(function, id, facts, &budget)?;
        prepare::flow_of(&function, &cfg, options, &budget)
    };
    let flow = make_flow().map_err(|limit| Stop::from(limit).to_string())?;
    let variables = || {
        flow.loops.iter().flat_map(|head| head.variables.iter().map(move |variable| (head.block, variable)))
    };
    if let Some(name) = variable.filter(|&name| variables().all(|(_, known)| known.name != name)) {
        let known = Vec::from_iter(std::collections::BTreeSet::from_iter(
            variables().map(|(_, known)| format!("`{}`", known.name)),
        ));
        return Err(format!(
            "no loop of `{start}` carries a variable `{name}`; they carry {}",
            known.join(", ")
        ));
    }

    let (mut timeline, mut latest) = (Timeline::default(), None);
    let mut watch = |event: Event, state: &State| match event {
        Event::Step(head) => {
            let found =
                variables().find(|&(block, known)| block == head && Some(known.name.as_str()) == variable);
            latest = found
                .map(|(_, known)| (known.ty.sort(), state.evaluate(&known.value).meet(known.ty.range())))
                .or(latest);
        }
        Event::Read(reads) if reads.start() == reads.end() => {
            timeline.reads = timeline.reads.max(reads.end() + 1);
            let numbers = latest.take().filter(|(_, values)| values.has_numbers());
            let bounds = numbers
                .map(|(sort, values)| Bounds::new(sort.number(values.low()), sort.number(values.high())));
            timeline.bounds.extend(bounds.map(|bounds| (*reads.end() as f64 * period, bounds)));
        }
        _ => {}
    };
    let top = options.domain.top(&Space::with_hints(flow.types.clone(), flow.hints.clone(), options.limits));
    match fixpoint::solve(
        &flow,
        &top,
        options,
        Stepping::AnyThatRead,
        Company { watcher: Some(&mut watch), calls: None },
    ) {
        Err(fault @ Stop::NotAFixpoint) => Err(fault.to_string()),
        _ => Ok(timeline),
    }
}
