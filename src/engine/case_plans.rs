//! What `boxes` may spend on cases, in each of its two attempts at a flow.

use std::rc::Rc;

use fixedbitset::FixedBitSet;

use super::Options;
use crate::module_facts::ModuleFacts;
use crate::numeric::{CasePlan, Condition};
use crate::semantics::{self, Flow, UNRELATED};

/// A grant is at least so many steps, and at most this part of the budget.
const BUDGET_PER_GRANT: u64 = 10;
const LEAST_GRANT: u64 = 500;
/// A program that is some times smaller than this gets so many times the grants.
const WEIGHT_OF_LARGE_PROGRAM: u64 = 12_000;
/// Up to so many functions with loops each get the greatest grant, since someone is likely to read their invariants.
const FEW_LOOPING_FUNCTIONS: u64 = 6;

#[derive(Clone, Copy, Debug)]
pub struct ProgramSize {
    weight: u64,
    looping_functions: u64,
}

impl ProgramSize {
    pub fn of(facts: &ModuleFacts) -> Self {
        let looping_functions = facts.nodes.iter().filter(|node| node.has_loops).count() as u64;
        ProgramSize { weight: facts.weight() as u64, looping_functions }
    }

    fn generosity(self) -> u64 {
        (WEIGHT_OF_LARGE_PROGRAM / self.weight.max(1)).max(1)
    }
}

impl Default for ProgramSize {
    fn default() -> Self {
        ProgramSize { weight: 1, looping_functions: 1 }
    }
}

/// For a large program it is this part of the budget.
fn grant(options: &Options, part: u64) -> u64 {
    let budget = options.limits.work;
    let scaled = (budget / part).saturating_mul(options.program_size.generosity());
    scaled.min(budget / BUDGET_PER_GRANT).max(LEAST_GRANT)
}

/// It falls with the cube of the functions that ask for it, so their sum falls too.
fn grant_for_invariants(options: &Options) -> u64 {
    let count = options.program_size.looping_functions.max(FEW_LOOPING_FUNCTIONS);
    options.limits.work / BUDGET_PER_GRANT / count.saturating_pow(3).div_ceil(FEW_LOOPING_FUNCTIONS.pow(3))
}

/// The first attempt is exact while that costs little more than `intervals`.
pub fn for_all(flow: &Flow, options: &Options) -> Rc<CasePlan> {
    Rc::new(CasePlan {
        distances: semantics::distances(flow, &|check| flow.checks[check].holds != Condition::True),
        furthest: UNRELATED,
        grant: grant(options, 5_000).max(if flow.loops.is_empty() {
            0
        } else {
            grant_for_invariants(options)
        }),
        rate: 4,
        patience: 4,
        nearest: 0,
    })
}

/// The second spends much more, and in a large program only near these checks. It leaves some of its `steps` for after a merge.
pub fn for_checks(
    flow: &Flow,
    options: &Options,
    checks: &FixedBitSet,
    follows_many_calls: bool,
    steps: u64,
) -> Rc<CasePlan> {
    Rc::new(CasePlan {
        distances: semantics::distances(flow, &|check| checks[check]),
        furthest: if options.program_size.generosity() > 1 { UNRELATED } else { 8 },
        grant: grant(options, if follows_many_calls { 500 } else { 100 }).min(steps / 3 * 2),
        rate: 16,
        patience: 8,
        nearest: 3,
    })
}

/// Where many calls are followed, a second attempt rarely adds a proof. There it is made only if the first was cheap.
pub fn has_second_attempt(first_work: u64, options: &Options, follows_many_calls: bool) -> bool {
    !follows_many_calls || first_work < grant(options, 500)
}
