//! The stages of an analysis, for someone who wants to see them.

use super::arguments::Start;
use super::calls::{Following, ListedSummary};
use super::fixpoint::Stop;
use super::{Options, attempts, prepare};
use crate::budget::Budget;
use crate::ir::{FunctionId, IdVec};
use crate::memory::{self, Bodies, Scope};
use crate::module_facts::ModuleFacts;
use crate::semantics::Flow;

/// Of the function by itself, for any caller.
pub fn flow_of(facts: &ModuleFacts, id: FunctionId, options: &Options) -> Result<Flow, Stop> {
    let budget = Budget::new(attempts::cheap_limits(options));
    let (function, cfg) = memory::lower(prepare::started(facts, id, &Start::ANY), id, facts, &budget)?;
    Ok(prepare::flow_of(&function, &cfg, options, &budget)?)
}

/// Those of the function for any caller, and of all that it calls.
pub fn summaries_from(
    facts: &ModuleFacts,
    id: FunctionId,
    options: &Options,
) -> Result<Vec<ListedSummary>, Stop> {
    let (bodies, all) =
        (&Bodies::new(facts, attempts::cheap_limits(options)), &IdVec::filled(facts.nodes.len(), true));
    let following =
        Following { bodies, scope: Scope::unlimited(facts, options.depth(), all), is_judged: all };
    following.list(prepare::started(facts, id, &Start::ANY), id, options)
}
