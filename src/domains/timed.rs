//! Measures where a domain spends its time, in the three classes of Table 3 of the BOXES paper.

use std::cell::Cell;
use std::ops::AddAssign;
use std::rc::Rc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::{Domain, Size, State};
use crate::numeric::{Comparison, Condition, Dimension, Expr, Formula, Interval, Space, Thresholds};

/// In seconds, but for the count.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OperationTimes {
    /// Inclusion, join and meet.
    pub basic: f64,
    /// Assignments, guards, projections and evaluations.
    pub image: f64,
    pub widening: f64,
    pub widenings: u64,
}

impl OperationTimes {
    pub(crate) fn total(&self) -> f64 {
        self.basic + self.image + self.widening
    }
}

impl AddAssign for OperationTimes {
    fn add_assign(&mut self, other: Self) {
        self.basic += other.basic;
        self.image += other.image;
        self.widening += other.widening;
        self.widenings += other.widenings;
    }
}

#[derive(Clone, Default)]
pub struct Clock(Rc<Cell<OperationTimes>>);

impl Clock {
    /// The same set. The operations on it, and on all that derives from it, are timed.
    pub fn attach(&self, inner: State) -> State {
        State::new(Timed { inner, clock: self.clone() })
    }

    pub fn read(&self) -> OperationTimes {
        self.0.get()
    }

    fn time<T>(&self, class: fn(&mut OperationTimes) -> &mut f64, operation: impl FnOnce() -> T) -> T {
        let (started, result, mut times) = (Instant::now(), operation(), self.read());
        *class(&mut times) += started.elapsed().as_secs_f64();
        self.0.set(times);
        result
    }

    fn basic<T>(&self, operation: impl FnOnce() -> T) -> T {
        self.time(|times| &mut times.basic, operation)
    }

    fn image<T>(&self, operation: impl FnOnce() -> T) -> T {
        self.time(|times| &mut times.image, operation)
    }

    fn widening<T>(&self, operation: impl FnOnce() -> T) -> T {
        self.0.update(|times| OperationTimes { widenings: times.widenings + 1, ..times });
        self.time(|times| &mut times.widening, operation)
    }
}

#[derive(Clone)]
struct Timed {
    inner: State,
    clock: Clock,
}

impl Timed {
    fn with(&self, inner: State) -> Self {
        Timed { inner, clock: self.clock.clone() }
    }
}

impl Domain for Timed {
    fn space(&self) -> &Rc<Space> {
        self.inner.space()
    }

    fn bottom(&self) -> Self {
        self.with(self.inner.bottom())
    }

    fn affine(&mut self) -> Option<&mut dyn super::Affine> {
        self.inner.affine()
    }

    fn is_bottom(&self) -> bool {
        self.inner.is_bottom()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.clock.basic(|| self.inner.is_within(&other.inner))
    }

    fn join(&self, other: &Self) -> Self {
        self.with(self.clock.basic(|| self.inner.join(&other.inner)))
    }

    fn meet(&self, other: &Self) -> Self {
        self.with(self.clock.basic(|| self.inner.meet(&other.inner)))
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        self.with(self.clock.widening(|| self.inner.widen(&newer.inner, thresholds)))
    }

    fn coarsened(&self) -> Self {
        self.with(self.clock.widening(|| self.inner.coarsened()))
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        self.clock.image(|| self.inner.assign(target, expr));
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.clock.image(|| self.inner.assume_comparison(comparison));
    }

    fn assume(&mut self, condition: &Condition) {
        self.clock.image(|| self.inner.assume(condition));
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.clock.image(|| self.inner.forget(dimensions));
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.clock.image(|| self.inner.expand(summary, element));
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.clock.image(|| self.inner.evaluate(expr))
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        self.clock.image(|| self.inner.values_within(expr, range))
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.inner.formula(most_terms)
    }

    fn size(&self) -> Size {
        self.inner.size()
    }

    fn refutation(&self, condition: &Condition) -> Option<Formula> {
        self.inner.refutation(condition)
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.inner.may_contain(coordinates)
    }
}
