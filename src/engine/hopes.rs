//! Which open checks of a flow are worth a stronger domain.

use fixedbitset::FixedBitSet;

use super::attempts::Cost;
use super::fixpoint::Solution;
use super::{Options, companions, failing_runs};
use crate::budget::{Budget, Limits};
use crate::limit;
use crate::semantics::{Check, Flow};

/// In a flow with no more commands every domain is cheap, and may still show that a check always fails.
const MOST_COMMANDS_WITHOUT_SEARCH: usize = 60;
/// The search for failing runs gets these steps at least, and this part of the budget at most.
const LEAST_SEARCH: u64 = 2_000;
const BUDGET_PER_SEARCH: u64 = 100;

/// Those that are wanted, and that no run of the flow is known to fail. `cost` is that of the solution.
pub fn of(
    flow: &Flow,
    solution: &Solution,
    is_wanted: &dyn Fn(&Check) -> bool,
    options: &Options,
    cost: &mut Cost,
) -> FixedBitSet {
    let mut open = FixedBitSet::with_capacity(flow.checks.len());
    for (index, (check, outcome)) in flow.checks.iter().zip(&solution.outcomes).enumerate() {
        open.set(index, outcome.may_fail && is_wanted(check));
    }
    let is_worth_searching = !open.is_clear()
        && flow.commands().nth(MOST_COMMANDS_WITHOUT_SEARCH).is_some()
        && companions::in_flow(flow, options).is_empty();
    if is_worth_searching {
        // It can save all rungs of `auto`, or one attempt of `boxes`.
        let worth = if options.domain.is_auto() { 4 * cost.work } else { cost.work / 2 };
        let work = (LEAST_SEARCH + worth).min(options.limits.work / BUDGET_PER_SEARCH);
        let budget = Budget::new(Limits { work, ..Limits::NONE });
        let (failing, _) = limit::collect(|| failing_runs::find(flow, &solution.is_reached, &open, &budget));
        open.difference_with(&failing);
        cost.work += budget.spent();
    }
    open
}
