//! Limits on the analysis of one function.
//!
//! Exhaustion is sticky. An operation that finds the budget spent may return anything, because the
//! engine then discards the whole attempt.

use std::cell::Cell;
use std::fmt;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::limit::Limit;

/// What one attempt at a function may use.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Limits {
    /// Abstract steps. Counting them makes the result the same on every run.
    pub work: u64,
    pub time: Duration,
    pub memory_bytes: u64,
}

impl Limits {
    pub const NONE: Limits = Limits { work: u64::MAX, time: Duration::MAX, memory_bytes: u64::MAX };
}

/// The limit that was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Work,
    Time,
    Memory,
    Nesting,
}

impl Exhausted {
    pub fn limit(self) -> Limit {
        match self {
            Exhausted::Work => Limit::Budget,
            Exhausted::Time => Limit::Time,
            Exhausted::Memory => Limit::Memory,
            Exhausted::Nesting => Limit::LoopNesting,
        }
    }
}

impl fmt::Display for Exhausted {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Exhausted::Work => "the work budget (--budget)",
            Exhausted::Time => "the time limit (--timeout)",
            Exhausted::Memory => "the memory limit (--memory-limit)",
            Exhausted::Nesting => return write!(formatter, "the limit of {DEEPEST_LOOP_NEST} nested loops"),
        })
    }
}

/// C guarantees 127 nested blocks. Some steps take time quadratic in the depth.
pub const DEEPEST_LOOP_NEST: usize = 1000;
const STEPS_BETWEEN_CLOCK_READS: u64 = 4096;

#[derive(Debug)]
pub struct Budget {
    limits: Cell<Limits>,
    started: Cell<Instant>,
    spent: Cell<u64>,
    next_review: Cell<u64>,
    memory_bytes: Cell<u64>,
    exhausted: Cell<Option<Exhausted>>,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Budget {
            limits: Cell::new(limits),
            started: Cell::new(Instant::now()),
            spent: Cell::new(0),
            next_review: Cell::new(0),
            memory_bytes: Cell::new(0),
            exhausted: Cell::new(None),
        }
    }

    #[inline]
    pub fn spend(&self, steps: u64) -> Result<(), Exhausted> {
        self.spent.set(self.spent.get() + steps);
        if self.spent.get() < self.next_review.get() { Ok(()) } else { self.review() }
    }

    /// Counts steps of an operation that runs to its end anyway.
    #[inline]
    pub fn charge(&self, steps: usize) {
        self.spent.set(self.spent.get() + steps as u64);
    }

    #[cold]
    fn review(&self) -> Result<(), Exhausted> {
        if self.spent.get() > self.limits.get().work {
            self.exhaust(Exhausted::Work);
        } else if self.started.get().elapsed() > self.limits.get().time {
            self.exhaust(Exhausted::Time);
        }
        self.status()?;
        let next = self.spent.get() + STEPS_BETWEEN_CLOCK_READS;
        self.next_review.set(next.min(self.limits.get().work.saturating_add(1)));
        Ok(())
    }

    /// Records that a table of some domain grew or shrank from `before` to `after` bytes.
    pub fn resize(&self, before: usize, after: usize) {
        self.memory_bytes.set(self.memory_bytes.get() + after as u64 - before as u64);
        if self.memory_bytes.get() > self.limits.get().memory_bytes {
            self.exhaust(Exhausted::Memory);
        }
    }

    pub fn exhaust(&self, cause: Exhausted) -> Exhausted {
        let first_cause = self.exhausted.get().unwrap_or(cause);
        self.exhausted.set(Some(first_cause));
        self.next_review.set(0);
        first_cause
    }

    /// Runs a task that has a budget of its own, with the clock of this one stopped.
    pub fn paused<T>(&self, task: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = task();
        self.started.set(self.started.get() + started.elapsed());
        result
    }

    /// Lets a finished result be inspected at any length.
    pub fn lift(&self) {
        self.limits.set(Limits::NONE);
    }

    pub fn status(&self) -> Result<(), Exhausted> {
        self.exhausted.get().map_or(Ok(()), Err)
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }
}
