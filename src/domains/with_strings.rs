//! A numeric domain with string variables beside it.

use std::rc::Rc;

use super::{Domain, State, ask_the_numbers, unless_bottom};
use crate::numeric::arrays::ArrayStep;
use crate::numeric::{Comparison, Condition, Dimension, Expr, Interval, Thresholds};
use crate::strings::{Kind, Pattern, Strings};

#[derive(Clone)]
pub struct WithStrings {
    pub numbers: State,
    pub kinds: Rc<[Kind]>,
    /// `None`, as for those past the end, where the variable's object does not exist.
    variables: Rc<Vec<Option<Rc<Strings>>>>,
}

impl WithStrings {
    pub fn new(numbers: State, kinds: &[Kind]) -> Self {
        WithStrings { numbers, kinds: kinds.into(), variables: Rc::default() }
    }

    pub fn get(&self, variable: usize) -> Option<&Rc<Strings>> {
        self.variables.get(variable)?.as_ref()
    }

    pub fn set(&mut self, variable: usize, value: Option<Rc<Strings>>) {
        let variables = Rc::make_mut(&mut self.variables);
        variables.resize(variables.len().max(variable + 1), None);
        variables[variable] = value;
    }

    pub fn any_string(&self) -> Rc<Strings> {
        Rc::new(Strings::of(&self.kinds, &Pattern::any()).expect("some string"))
    }

    fn with(&self, numbers: State) -> Self {
        WithStrings { numbers, ..self.clone() }
    }

    /// For an operation that gives the other operand if one is empty.
    fn combined(
        &self,
        other: &Self,
        numbers: State,
        combine: impl Fn(&Strings, &Strings) -> Strings,
    ) -> Self {
        let mut result = self.with(numbers);
        for (variable, theirs) in other.variables.iter().enumerate() {
            match (self.get(variable), theirs) {
                (None, Some(_)) => result.set(variable, theirs.clone()),
                (Some(ours), Some(theirs)) if !is_same(ours, theirs) => {
                    result.set(variable, Some(Rc::new(self.space().metered(|| combine(ours, theirs)))));
                }
                _ => {}
            }
        }
        result
    }
}

fn is_same(first: &Rc<Strings>, second: &Rc<Strings>) -> bool {
    Rc::ptr_eq(first, second) || first == second
}

impl Domain for WithStrings {
    ask_the_numbers!();

    fn bottom(&self) -> Self {
        WithStrings { variables: Rc::default(), ..self.with(self.numbers.bottom()) }
    }

    fn is_within(&self, other: &Self) -> bool {
        let fits = |(variable, ours): (usize, &Option<Rc<Strings>>)| match (ours, other.get(variable)) {
            (Some(ours), Some(theirs)) => {
                is_same(ours, theirs) || self.space().metered(|| ours.is_within(theirs))
            }
            _ => ours.is_none(),
        };
        self.is_bottom()
            || self.numbers.is_within(&other.numbers) && self.variables.iter().enumerate().all(fits)
    }

    fn join(&self, other: &Self) -> Self {
        unless_bottom(self, other, || self.combined(other, self.numbers.join(&other.numbers), Strings::join))
    }

    fn meet(&self, other: &Self) -> Self {
        self.with(self.numbers.meet(&other.numbers))
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        unless_bottom(self, newer, || {
            self.combined(newer, self.numbers.widen(&newer.numbers, thresholds), Strings::widen)
        })
    }

    fn coarsened(&self) -> Self {
        let variables =
            self.variables.iter().map(|value| value.as_ref().map(|_| self.any_string())).collect();
        WithStrings { variables: Rc::new(variables), ..self.with(self.numbers.coarsened()) }
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        self.numbers.assign(target, expr);
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.numbers.assume_comparison(comparison);
    }

    fn assume(&mut self, condition: &Condition) {
        self.numbers.assume(condition);
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.numbers.forget(dimensions);
    }

    fn run_array_step(&mut self, step: &ArrayStep) {
        self.numbers.run_array_step(step);
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.numbers.expand(summary, element);
    }
}
