//! What the analyses of one function have found, and how two of them combine.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::arguments::Signs;
use super::attempts::Cost;
use super::limits::Reached;
use super::unreached::{Cut, Fault};
use super::verdict::Outcome;
use super::{LoopResult, Status, StringResult, Verdict};
use crate::ir::{CheckKind, FunctionId, Location, Origin};
use crate::limit::LimitSet;
use crate::semantics::Requirement;
use crate::survey::CallSite;

/// One instruction has one check of a kind.
pub type CheckKey = (Option<Origin>, CheckKind);
pub type Checks = IndexMap<CheckKey, Finding, FxBuildHasher>;
pub type OpenChecks = FxHashSet<(FunctionId, CheckKey)>;
/// The calls that lead from a function to an inlined copy, the outermost first.
pub type Path = SmallVec<[Origin; 4]>;

#[derive(Clone)]
pub struct Finding {
    pub requirement: Requirement,
    pub location: Option<Location>,
    pub outcome: Outcome,
    /// Those that lead to the failure, the outermost first.
    pub calls: Vec<CallSite>,
    /// A fault that cuts off a way to it.
    pub behind: Option<Fault>,
}

impl Finding {
    pub fn verdict(&self) -> Verdict {
        self.outcome.verdict()
    }

    pub fn join(&mut self, other: Finding) {
        if other.verdict() > self.verdict() {
            (self.requirement, self.calls) = (other.requirement, other.calls);
        }
        self.behind = self.behind.or(other.behind);
        self.outcome.join(other.outcome);
    }

    pub fn meet(&mut self, other: Finding) {
        if other.outcome.may_fail {
            self.calls = other.calls;
        }
        self.outcome.meet(other.outcome);
    }
}

/// The checks of a function that was inlined.
pub struct InlinedChecks {
    pub calls: Vec<CallSite>,
    /// Those that are missing are unreachable.
    pub checks: Checks,
}

#[derive(Default)]
pub struct Findings {
    pub status: Status,
    pub reason: Option<String>,
    pub cost: Cost,
    pub variables: usize,
    pub loops: Vec<LoopResult>,
    /// Their files and lines are still to be filled in.
    pub strings: Vec<(Option<Location>, StringResult)>,
    /// In the function's own code, some of which an optimiser may have copied from others.
    pub checks: Checks,
    pub inlined: IndexMap<(Path, FunctionId), InlinedChecks, FxBuildHasher>,
    pub followed_calls: usize,
    /// The observed calls that are reached. `None` if that is not known.
    pub passed: Option<FxHashMap<Origin, Vec<Signs>>>,
    pub reached: Reached,
    /// Those that may have cost an open check a proof. They are known once all functions are done.
    pub limits: LimitSet,
    pub cuts: Vec<Cut>,
    /// The entry of the program never leads to it.
    pub is_unreached: bool,
}

impl Findings {
    pub fn has_alarm(&self) -> bool {
        self.checks.values().any(|check| check.outcome.may_fail)
    }

    /// Whether an observed call may be reached.
    pub fn may_make(&self, call: Origin) -> bool {
        self.passed.as_ref().is_none_or(|passed| passed.contains_key(&call))
    }

    /// Adds the results of a second analysis, which followed more calls.
    pub fn refine(&mut self, mut later: Findings) {
        let cost = self.cost + later.cost;
        if later.status == Status::Failed {
            *self =
                Findings { passed: self.passed.take(), reached: std::mem::take(&mut self.reached), ..later };
        } else {
            self.cuts.append(&mut later.cuts);
            for (key, check) in &mut self.checks {
                later.checks.swap_remove(key).into_iter().for_each(|better| check.meet(better));
            }
            if later.status == Status::Complete {
                self.strings = later.strings;
                if !later.loops.is_empty() || self.loops.is_empty() {
                    (self.loops, self.variables) = (later.loops, later.variables);
                }
            } else if self.status == Status::Complete {
                (self.status, self.reason) =
                    (later.status, later.reason.map(|reason| format!("with its calls followed, {reason}")));
            }
            for (key, mut copy) in later.inlined {
                let earlier =
                    self.inlined.swap_remove(&key).map(|earlier| earlier.checks).unwrap_or_default();
                for (key, known) in earlier {
                    copy.checks.entry(key).and_modify(|check| check.outcome.meet(known.outcome));
                }
                self.inlined.insert(key, copy);
            }
        }
        self.cost = cost;
    }
}
