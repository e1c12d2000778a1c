//! `--dump`: shows a stage of the analysis in place of its results.

use clap::ValueEnum;

use crate::engine::{Options, inspect};
use crate::ir::FunctionId;
use crate::module_facts::ModuleFacts;
use crate::panics;
use crate::report::dump;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Stage {
    /// The SSA form, with the models of the C library in it
    Ir,
    /// The assignments, assumptions and checks that a domain runs
    Flow,
    /// What each function returns and writes, in each context that it is called in
    Summaries,
}

/// One text for each function that is selected.
pub fn texts(stage: Stage, facts: &ModuleFacts, options: &Options) -> Vec<Result<String, String>> {
    let functions = &facts.module.functions;
    let is_selected = |id: FunctionId| options.selects(&functions[id].name);
    let text = |id: FunctionId| {
        let (name, mut out) = (&functions[id].name, String::new());
        let written = match stage {
            Stage::Ir => dump::write_ir(&mut out, &facts.module, &functions[id]),
            Stage::Flow => dump::write_flow(&mut out, name, &inspect::flow_of(facts, id, options)?),
            Stage::Summaries => {
                let summaries = inspect::summaries_from(facts, id, options)?;
                let mut shown =
                    summaries.iter().filter(|summary| facts.entry.is_none() || is_selected(summary.function));
                shown.try_for_each(|summary| {
                    dump::write_summary(&mut out, &functions[summary.function].name, summary)
                })
            }
        };
        written.expect("a string takes any text");
        Ok::<_, crate::engine::Stop>(out)
    };
    let guarded = |id: FunctionId| {
        let outcome = match &facts.unprepared[id] {
            Some(_) if stage != Stage::Ir => Err("it is too large to prepare".to_owned()),
            _ => panics::catch(|| text(id)).and_then(|text| text.map_err(|stop| stop.to_string())),
        };
        outcome.map_err(|cause| format!("cannot dump `{}`: {cause}", functions[id].name))
    };
    let chosen = Vec::from_iter(functions.ids().filter(|&id| is_selected(id)));
    match facts.entry {
        Some(entry) if stage == Stage::Summaries && !chosen.is_empty() => vec![guarded(entry)],
        _ => chosen.into_iter().map(guarded).collect(),
    }
}
