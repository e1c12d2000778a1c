//! The memory model, written once above the domains. It rewrites a function so that only numbers remain.
//!
//! 1. `points_to` finds the objects that each pointer can point into, and the offsets as a congruence.
//! 2. `forward` gives one value to two loads of an address that nothing can write between them.
//! 3. `views` chooses the cells: one for each scalar that is loaded, and a summary for each array.
//! 4. `lower` makes a pointer two numbers, the object and the offset, and makes each access read or
//!    write cells under tests of those numbers. So the numeric domain decides which cell is meant, and
//!    an update is strong wherever it can tell.
//! 5. `strings` does the same for the strings in the objects, where those are analysed.

mod checks;
mod demands;
mod forward;
mod images;
mod lifetimes;
mod linear;
mod lower;
mod members;
mod objects;
mod offsets;
mod pointers;
mod points_to;
mod reads;
mod strings;
mod targets;
mod views;
mod writes;

#[cfg(test)]
mod tests;

use self::objects::Source;
use self::points_to::{Calls, PointsTo};
use crate::budget::{Budget, Exhausted};
use crate::ir::{self, Cfg, Function, SymbolId, ValueId};
use crate::survey::Survey;

/// Removes the pointers and the memory from a normalised function. With `starts_program`, globals
/// begin as their initialisers give them.
pub fn lower(
    function: &mut Function,
    cfg: &Cfg,
    survey: &Survey,
    starts_program: bool,
    budget: &Budget,
) -> Result<(), Exhausted> {
    let solve =
        |function: &Function| PointsTo::of(function, cfg, survey, starts_program, Calls::Sound, budget);
    let mut points_to = solve(function)?;
    if forward::forward_loads(function, cfg, &points_to, budget)? && !points_to.objects.is_empty() {
        points_to = solve(function)?;
    }
    if lower::rewrite(function, cfg, &points_to, budget)? {
        ir::promote_slots(function, cfg, budget)?;
    }
    Ok(())
}

/// The functions that each of `pointers` can be seen to point to. There may be others.
pub fn likely_callees(
    function: &Function,
    cfg: &Cfg,
    survey: &Survey,
    starts_program: bool,
    pointers: &[ValueId],
    budget: &Budget,
) -> Result<Vec<Vec<SymbolId>>, Exhausted> {
    let points_to = PointsTo::of(function, cfg, survey, starts_program, Calls::Ignored, budget)?;
    let callee = |target: &targets::Target| match points_to.objects[target.object].source {
        Source::Symbol(symbol) => survey.module.symbols[symbol].function().map(|_| symbol),
        Source::Site { .. } => None,
    };
    Ok(pointers
        .iter()
        .map(|&pointer| points_to.targets(pointer).objects.iter().filter_map(callee).collect())
        .collect())
}
