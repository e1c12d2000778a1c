//! Runs a whole program once more, with its short loops followed step by step and a context for each call.
//!
//! The answers to a call then differ from step to step, so this search judges the checks itself.

use rustc_hash::FxHashMap;

use super::search::{Fuel, Search};
use super::summary::Universe;
use crate::budget::Limits;
use crate::domains::registry::DomainChoice;
use crate::engine::findings::OpenChecks;
use crate::engine::fixpoint::Stop;
use crate::engine::{Options, attempts};
use crate::ir::FunctionId;
use crate::memory::World;
use crate::semantics::Partition;

/// The work for steps, in budgets.
const BUDGETS: u64 = 3;

/// The open checks that it proves, of the functions that `is_covered` tells to run nowhere else. `plain_work` is
/// that of the search without steps.
pub fn proofs(
    world: &World,
    universe: &Universe,
    options: &Options,
    open: &OpenChecks,
    is_covered: impl Fn(FunctionId) -> bool,
    plain_work: u64,
) -> Result<OpenChecks, Stop> {
    let allowance = options.limits.work.saturating_mul(BUDGETS);
    if open.is_empty() || plain_work > allowance / 4 {
        return Ok(Default::default());
    }
    let limits = Limits { work: attempts::cheap_limits(options).work, ..options.limits };
    let options = Options {
        domain: DomainChoice::fallback(),
        partitions: vec![Partition::Steps],
        limits,
        ..options.clone()
    };
    let reserve = 2 * plain_work;
    let fuel = Fuel { steps: allowance.saturating_add(reserve), covers_all: true, reserve: Some(reserve) };
    let mut search = Search::new(world, universe, &options, fuel);
    let summaries = search.run(&is_covered)?;
    let (mut proved, mut is_solved) = (open.clone(), FxHashMap::default());
    for summary in summaries.used.iter().flatten().map(|&id| &summaries.all[id]) {
        let function = world.instances()[summary.instance].function;
        *is_solved.entry(function).or_insert(true) &= summary.calls.is_some();
        summary.open.iter().for_each(|&key| _ = proved.remove(&(function, key)));
    }
    proved.retain(|&(function, _)| is_covered(function) && is_solved.get(&function) != Some(&false));
    search.reached.iter().copied().for_each(crate::limit::Limit::note);
    Ok(proved)
}
