//! What the IR means, written once for all domains. Knows no domain.
//!
//! A function becomes a [`Flow`]: a graph of assignments, assumptions and checks over a few
//! dimensions. It takes two stages:
//!
//! 1. `translate` turns operations into expressions, with wrap-around and rounding made explicit.
//!    Temporaries are folded into the expressions that use them, so a condition refines the variables
//!    behind its casts. The values that remain are *registers*, still in SSA form.
//! 2. `allocate` drops dead registers, and lets those of one source variable share a dimension.

mod accesses;
mod allocate;
mod arrays;
mod case_splits;
mod checks;
mod control;
mod demands;
mod dimensions;
mod distances;
mod draft;
mod floats;
mod flow;
mod grid;
mod implied;
mod integers;
mod liveness;
mod loop_heads;
mod norms;
mod sites;
mod term;
mod thresholds;
mod tracked_element;
mod translate;
mod usage;
mod value_groups;

pub use self::accesses::Access;
pub use self::case_splits::{Partition, choose_case_splits};
pub use self::checks::{Check, Requirement, Witness};
pub use self::distances::{UNRELATED, distances};
pub use self::flow::{Command, EdgeId, Flow, Node, Site, SiteId};
pub use self::grid::{Width, choose_grid};
pub use self::loop_heads::{LoopHead, LoopVariable};
pub use self::tracked_element::{track_element, walks_array};
use self::translate::Translator;
use crate::budget::{Budget, Exhausted};
use crate::ir::{Cfg, CheckKinds, Function};

/// The flow graph of a normalised function, with the checks of the given kinds.
pub fn flow_of(
    function: &Function,
    cfg: &Cfg,
    kinds: CheckKinds,
    budget: &Budget,
) -> Result<Flow, Exhausted> {
    let mut draft = Translator::draft(function, cfg, kinds);
    implied::add_implications(&mut draft, cfg);
    finish(draft, function, cfg, budget)
}

/// The same, but a guard does not repeat the definitions of its variables. That is for a domain that remembers them.
pub fn terse_flow_of(
    function: &Function,
    cfg: &Cfg,
    kinds: CheckKinds,
    budget: &Budget,
) -> Result<Flow, Exhausted> {
    finish(Translator::draft(function, cfg, kinds), function, cfg, budget)
}

fn finish(draft: draft::Draft, function: &Function, cfg: &Cfg, budget: &Budget) -> Result<Flow, Exhausted> {
    let mut flow = allocate::allocate(draft, function, cfg, budget)?;
    flow.hints.subscripts = arrays::subscripts(&flow);
    Ok(flow)
}

/// The checks of any function, with conditions that take only constants into account.
pub fn checks_of(function: &Function, kinds: CheckKinds) -> Vec<Check> {
    Translator::checks_in_isolation(function, kinds)
}
