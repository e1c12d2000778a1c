//! Makes the flow of a function.

use super::arguments::Start;
use super::{Options, case_plans};
use crate::budget::{Budget, Exhausted};
use crate::inlining;
use crate::ir::{Cfg, Function, FunctionId};
use crate::module_facts::ModuleFacts;
use crate::semantics::{self, Flow, Partition};

/// A copy of the function with its arguments limited, and those of its calls observed.
pub fn started(facts: &ModuleFacts, id: FunctionId, start: &Start) -> Function {
    let mut function = facts.module.functions[id].clone();
    start.impose(&mut function);
    inlining::pass_arguments(&mut function, facts);
    function
}

/// Of a function in which only numbers remain.
pub fn flow_of(
    function: &Function,
    cfg: &Cfg,
    options: &Options,
    budget: &Budget,
) -> Result<Flow, Exhausted> {
    let mut flow = semantics::flow_of(function, cfg, options.checks, budget)?;
    prepare(&mut flow, &options.partitions, options);
    Ok(flow)
}

/// Gives the flow the hints that the partitions and the domain need.
pub fn prepare(flow: &mut Flow, partitions: &[Partition], options: &Options) {
    semantics::choose_case_splits(flow, partitions);
    if partitions.contains(&Partition::Elements) {
        semantics::track_element(flow);
    }
    if options.domain.merges_cases() {
        flow.hints.case_plan = Some(case_plans::for_all(flow, options));
    }
    if options.domain.has_grid() {
        semantics::choose_grid(flow, &options.widths, &[]);
    }
}
