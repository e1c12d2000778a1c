//! What `boxes` may spend on cases, in each of its two attempts at a flow.

use std::rc::Rc;

use fixedbitset::FixedBitSet;

use crate::budget::Limits;
use crate::numeric::{CasePlan, Condition};
use crate::semantics::{self, Flow, UNRELATED};

const LEAST_GRANT: u64 = 500;

/// The first attempt is exact while that costs little more than `intervals`.
pub fn for_all(flow: &Flow, limits: Limits) -> Rc<CasePlan> {
    Rc::new(CasePlan {
        distances: semantics::distances(flow, &|check| flow.checks[check].holds != Condition::True),
        furthest: UNRELATED,
        grant: (limits.work / 5_000).max(LEAST_GRANT),
        rate: 4,
        patience: 4,
        nearest: 0,
    })
}

/// The second spends much more, and only near these checks.
pub fn for_checks(
    flow: &Flow,
    limits: Limits,
    checks: &FixedBitSet,
    follows_many_calls: bool,
) -> Rc<CasePlan> {
    Rc::new(CasePlan {
        distances: semantics::distances(flow, &|check| checks[check]),
        furthest: 8,
        grant: (limits.work / if follows_many_calls { 500 } else { 100 }).max(LEAST_GRANT),
        rate: 16,
        patience: 8,
        nearest: 3,
    })
}

/// Where many calls are followed, a second attempt rarely adds a proof. There it is made only if the first was cheap.
pub fn has_second_attempt(first_work: u64, limits: Limits, follows_many_calls: bool) -> bool {
    !follows_many_calls || first_work < limits.work / 500
}
