//! Makes the flow of a function.

use super::Options;
use super::arguments::Start;
use crate::budget::{Budget, Exhausted};
use crate::inlining::{self, Reach};
use crate::ir::{Function, FunctionId};
use crate::memory;
use crate::semantics::{self, Flow, Partition};
use crate::survey::Survey;

/// A copy of the function with its arguments limited and its calls followed.
pub fn expanded(
    survey: &Survey,
    id: FunctionId,
    start: &Start,
    reach: Reach,
    budget: &Budget,
) -> Result<Function, Exhausted> {
    let mut function = survey.module.functions[id].clone();
    start.impose(&mut function);
    inlining::pass_arguments(&mut function, survey);
    inlining::inline(&mut function, survey, reach, survey.starts_program(id), budget)?;
    inlining::summarise_calls(&mut function, survey);
    Ok(function)
}

pub fn flow_of(
    function: &mut Function,
    survey: &Survey,
    id: FunctionId,
    options: &Options,
    budget: &Budget,
) -> Result<Flow, Exhausted> {
    let cfg = function.shallow_cfg()?;
    memory::lower(function, &cfg, survey, survey.starts_program(id), budget)?;
    let mut flow = semantics::flow_of(function, &cfg, options.checks, budget)?;
    prepare(&mut flow, &options.partitions, options);
    Ok(flow)
}

/// Gives the flow the hints that the partitions and the domain need.
pub fn prepare(flow: &mut Flow, partitions: &[Partition], options: &Options) {
    semantics::choose_exponents(flow, partitions);
    if options.domain.has_grid() {
        semantics::choose_grid(flow, &options.widths, &[]);
    }
}
