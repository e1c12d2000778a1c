//! A value of a domain that is chosen at run time.

use std::any::Any;
use std::fmt;
use std::rc::Rc;

use super::{Affine, Domain, Size};
use crate::numeric::arrays::ArrayStep;
use crate::numeric::{Comparison, Condition, Dimension, Expr, Formula, Interval, Space, Thresholds};

/// A value of any [`Domain`], shared until it is changed. The engine and the combinators work on
/// this one type, so domains can be combined freely without a copy of the code for each combination.
#[derive(Clone)]
pub struct State(Rc<dyn Erased>);

enum Combination<'a> {
    Join,
    Meet,
    Widen(&'a Thresholds),
}

enum Change<'a> {
    Assign(Dimension, &'a Expr),
    AssumeComparison(&'a Comparison),
    Assume(&'a Condition),
    Forget(&'a [Dimension]),
    Expand(Dimension, Dimension),
    OnArray(&'a ArrayStep),
}

/// [`Domain`] without `Self` in its signatures.
trait Erased: Any {
    fn duplicate(&self) -> State;
    fn space(&self) -> &Rc<Space>;
    fn bottom(&self) -> State;
    fn coarsened(&self) -> State;
    fn is_bottom(&self) -> bool;
    fn is_within(&self, other: &State) -> bool;
    fn combine(&self, other: &State, combination: Combination) -> State;
    fn change(&mut self, change: Change);
    fn evaluate(&self, expr: &Expr) -> Interval;
    fn formula(&self, most_terms: usize) -> Option<Formula>;
    fn size(&self) -> Size;
    fn values_within(&self, expr: &Expr, range: Interval) -> Interval;
    fn refutation(&self, condition: &Condition) -> Option<Formula>;
    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool;
    fn affine(&mut self) -> Option<&mut dyn Affine>;
}

impl<D: Domain> Erased for D {
    fn duplicate(&self) -> State {
        State::new(self.clone())
    }

    fn space(&self) -> &Rc<Space> {
        Domain::space(self)
    }

    fn coarsened(&self) -> State {
        State::new(Domain::coarsened(self))
    }

    fn bottom(&self) -> State {
        State::new(Domain::bottom(self))
    }

    fn is_bottom(&self) -> bool {
        Domain::is_bottom(self)
    }

    fn is_within(&self, other: &State) -> bool {
        Domain::is_within(self, other.value())
    }

    fn combine(&self, other: &State, combination: Combination) -> State {
        State::new(match combination {
            Combination::Join => self.join(other.value()),
            Combination::Meet => self.meet(other.value()),
            Combination::Widen(thresholds) => self.widen(other.value(), thresholds),
        })
    }

    fn change(&mut self, change: Change) {
        match change {
            Change::Assign(target, expr) => self.assign(target, expr),
            Change::AssumeComparison(comparison) => self.assume_comparison(comparison),
            Change::Assume(condition) => self.assume(condition),
            Change::Forget(dimensions) => self.forget(dimensions),
            Change::Expand(summary, element) => self.expand(summary, element),
            Change::OnArray(step) => self.run_array_step(step),
        }
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        Domain::evaluate(self, expr)
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        Domain::formula(self, most_terms)
    }

    fn size(&self) -> Size {
        Domain::size(self)
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        Domain::values_within(self, expr, range)
    }

    fn refutation(&self, condition: &Condition) -> Option<Formula> {
        Domain::refutation(self, condition)
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        Domain::may_contain(self, coordinates)
    }

    fn affine(&mut self) -> Option<&mut dyn Affine> {
        Domain::affine(self)
    }
}

impl State {
    pub fn new(value: impl Domain) -> Self {
        State(Rc::new(value))
    }

    /// It has to be of that domain.
    pub fn value<D: Domain>(&self) -> &D {
        self.value_if().expect("operands of one domain")
    }

    pub fn value_if<D: Domain>(&self) -> Option<&D> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    /// The same, to change it.
    pub fn value_mut<D: Domain>(&mut self) -> Option<&mut D> {
        self.value_if::<D>()?;
        (self.unique() as &mut dyn Any).downcast_mut()
    }

    fn unique(&mut self) -> &mut dyn Erased {
        if Rc::strong_count(&self.0) > 1 {
            *self = self.0.duplicate();
        }
        Rc::get_mut(&mut self.0).expect("a value that was just made unique")
    }

    fn apply(&mut self, change: Change) {
        if !self.0.is_bottom() {
            self.unique().change(change);
        }
    }
}

impl fmt::Debug for State {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.formula(200) {
            Some(formula) => formatter.write_str(&formula.show(self.0.space(), &|at| format!("x{}", at.0))),
            None => self.0.size().fmt(formatter),
        }
    }
}

impl Domain for State {
    fn space(&self) -> &Rc<Space> {
        self.0.space()
    }

    fn coarsened(&self) -> Self {
        self.0.coarsened()
    }

    fn bottom(&self) -> Self {
        self.0.bottom()
    }

    fn is_bottom(&self) -> bool {
        self.0.is_bottom()
    }

    fn is_within(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || self.0.is_bottom() || self.0.is_within(other)
    }

    fn join(&self, other: &Self) -> Self {
        match () {
            _ if Rc::ptr_eq(&self.0, &other.0) || other.0.is_bottom() => self.clone(),
            _ if self.0.is_bottom() => other.clone(),
            _ => self.0.combine(other, Combination::Join),
        }
    }

    fn meet(&self, other: &Self) -> Self {
        self.0.combine(other, Combination::Meet)
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        self.0.combine(newer, Combination::Widen(thresholds))
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        self.apply(Change::Assign(target, expr));
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.apply(Change::AssumeComparison(comparison));
    }

    fn assume(&mut self, condition: &Condition) {
        self.apply(Change::Assume(condition));
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.apply(Change::Forget(dimensions));
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.apply(Change::Expand(summary, element));
    }

    fn run_array_step(&mut self, step: &ArrayStep) {
        self.apply(Change::OnArray(step));
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.0.evaluate(expr)
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.0.formula(most_terms)
    }

    fn size(&self) -> Size {
        self.0.size()
    }

    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        self.0.values_within(expr, range)
    }

    fn refutation(&self, condition: &Condition) -> Option<Formula> {
        self.0.refutation(condition)
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.0.may_contain(coordinates)
    }

    fn affine(&mut self) -> Option<&mut dyn Affine> {
        self.unique().affine()
    }
}
