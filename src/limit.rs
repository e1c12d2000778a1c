//! The limits that can cost a proof, and a record of those that an analysis reached.
//!
//! The record is per thread, since most caps lie in code that has no budget at hand. One analysis of a
//! function runs on one thread, and [`collect`] hides what that thread did before.

use std::cell::RefCell;
use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

/// A limit that can cost a proof. `docs/usage.md` says what each one caps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Limit {
    Time,
    Memory,
    Budget,
    AutoShare,
    LoopNesting,
    InlineDepth,
    CopySize,
    Instances,
    Contexts,
    IndirectCalls,
    CallChains,
    Views,
    Targets,
    StringSlots,
    InitialiserSize,
    ArrayCells,
    Segments,
    KnownLoads,
    ExpressionSize,
    Widenings,
    NarrowingSteps,
    LoopSteps,
    PackSize,
    Holes,
    Partitions,
    GridSize,
    GridRefinements,
    StringSize,
    SignalReads,
    ZonotopeSize,
    MergedCases,
}

impl Limit {
    pub fn name(self) -> &'static str {
        match self {
            Limit::Time => "time",
            Limit::Memory => "memory",
            Limit::Budget => "budget",
            Limit::AutoShare => "auto-share",
            Limit::LoopNesting => "loop-nesting",
            Limit::InlineDepth => "inline-depth",
            Limit::CopySize => "copy-size",
            Limit::Instances => "instances",
            Limit::Contexts => "contexts",
            Limit::IndirectCalls => "indirect-calls",
            Limit::CallChains => "call-chains",
            Limit::Views => "views",
            Limit::Targets => "targets",
            Limit::StringSlots => "string-slots",
            Limit::InitialiserSize => "initialiser-size",
            Limit::ArrayCells => "array-cells",
            Limit::Segments => "segments",
            Limit::KnownLoads => "known-loads",
            Limit::ExpressionSize => "expression-size",
            Limit::Widenings => "widenings",
            Limit::NarrowingSteps => "narrowing-steps",
            Limit::LoopSteps => "loop-steps",
            Limit::PackSize => "pack-size",
            Limit::Holes => "holes",
            Limit::Partitions => "partitions",
            Limit::GridSize => "grid-size",
            Limit::GridRefinements => "grid-refinements",
            Limit::StringSize => "string-size",
            Limit::SignalReads => "signal-reads",
            Limit::ZonotopeSize => "zonotope-size",
            Limit::MergedCases => "merged-cases",
        }
    }

    /// Whether it is part of the ordinary work of an analysis, and so rarely the cause of an alarm.
    /// Those come last.
    pub(crate) fn is_routine(self) -> bool {
        self >= Limit::ArrayCells
    }

    /// Records that the limit was reached.
    pub(crate) fn note(self) {
        REACHED.with_borrow_mut(|reached| reached.insert(self));
    }

    pub(crate) fn note_if(self, is_reached: bool) {
        if is_reached {
            self.note();
        }
    }
}

pub type LimitSet = BTreeSet<Limit>;

thread_local! {
    static REACHED: RefCell<LimitSet> = const { RefCell::new(LimitSet::new()) };
}

/// Also gives the limits that `task` reached. An enclosing call does not see them.
pub fn collect<T>(task: impl FnOnce() -> T) -> (T, LimitSet) {
    let outer = REACHED.take();
    let result = task();
    (result, REACHED.replace(outer))
}
