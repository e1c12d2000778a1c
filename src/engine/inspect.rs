//! The stages of an analysis, for someone who wants to see them.

use super::arguments::Start;
use super::calls::{Following, ListedSummary};
use super::fixpoint::Stop;
use super::{Options, attempts, prepare};
use crate::budget::Budget;
use crate::ir::{FunctionId, IdVec};
use crate::memory::{self, Bodies, Scope};
use crate::semantics::Flow;
use crate::survey::Survey;

/// Of the function by itself, for any caller.
pub fn flow_of(survey: &Survey, id: FunctionId, options: &Options) -> Result<Flow, Stop> {
    let budget = Budget::new(attempts::cheap_limits(options));
    let (function, cfg) = memory::lower(prepare::started(survey, id, &Start::ANY), id, survey, &budget)?;
    Ok(prepare::flow_of(&function, &cfg, options, &budget)?)
}

/// Those of the function for any caller, and of all that it calls.
pub fn summaries_from(
    survey: &Survey,
    id: FunctionId,
    options: &Options,
) -> Result<Vec<ListedSummary>, Stop> {
    let (bodies, all) =
        (&Bodies::new(survey, attempts::cheap_limits(options)), &IdVec::filled(survey.nodes.len(), true));
    let following =
        Following { bodies, scope: Scope::unlimited(survey, options.depth(), all), is_judged: all };
    following.list(prepare::started(survey, id, &Start::ANY), id, options)
}
