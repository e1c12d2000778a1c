//! One path through a flow, with each dimension as an expression over the values that were chosen on the way.

use super::constraints::{self, Constraints};
use crate::budget::Budget;
use crate::numeric::arrays::{ArrayStep, Effect};
use crate::numeric::{Condition, Dimension, Expr, Interval, Relation, Sort, Type};
use crate::semantics::Command;

/// A larger expression gets a symbol of its own.
const LARGEST_VALUE: usize = 12;

#[derive(Clone)]
enum Value {
    Any,
    Known(Expr),
    /// It depends on what an array holds, of which segments can know more than the commands tell.
    Hidden,
}

#[derive(Clone, Copy)]
pub struct Mark {
    changes: usize,
    constraints: constraints::Mark,
}

pub struct Path<'a> {
    types: &'a [Type],
    values: Vec<Value>,
    /// The earlier values, to go back to.
    changes: Vec<(Dimension, Value)>,
    constraints: Constraints,
}

impl<'a> Path<'a> {
    pub fn new(types: &'a [Type]) -> Self {
        Path {
            types,
            values: vec![Value::Any; types.len()],
            changes: Vec::new(),
            constraints: Constraints::new(),
        }
    }

    pub fn mark(&self) -> Mark {
        Mark { changes: self.changes.len(), constraints: self.constraints.mark() }
    }

    pub fn go_back(&mut self, mark: Mark) {
        for (dimension, value) in self.changes.drain(mark.changes..).rev() {
            self.values[dimension.index()] = value;
        }
        self.constraints.go_back(mark.constraints);
    }

    /// False if the path cannot go on, or it is not known whether it can.
    pub fn run(&mut self, command: &Command) -> bool {
        match command {
            Command::Assign(target, value) => return self.assign(*target, value),
            Command::Assume(condition) => return self.assume(condition),
            // All elements of an array can be equal.
            &Command::Expand(element, summary) => return self.assign(element, &Expr::Variable(summary)),
            Command::OnArray(step) => match **step {
                ArrayStep { target, ref summarised, expands: true, effect: Effect::Read { .. } } => {
                    return self.assign(target, summarised);
                }
                ArrayStep { target, .. } => self.set(target, Value::Hidden),
            },
            Command::Fold(summary, _) => self.set(*summary, Value::Hidden),
            Command::Forget(dimensions) => dimensions.iter().for_each(|&at| self.set(at, Value::Any)),
            Command::Check(_) | Command::Observe(_) | Command::Aside(..) => {}
            Command::Boundary(..) => return false,
        }
        true
    }

    /// Whether some run along the path ends where the condition holds.
    pub fn can_have(&mut self, condition: &Condition, budget: &Budget) -> bool {
        let mark = self.mark();
        let is_possible = self.assume(condition) && self.constraints.solve(budget);
        self.go_back(mark);
        is_possible
    }

    fn set(&mut self, dimension: Dimension, value: Value) {
        self.changes.push((dimension, std::mem::replace(&mut self.values[dimension.index()], value)));
    }

    /// Gives a symbol to each variable that has none. False if one is hidden.
    fn choose(&mut self, variables: &[Dimension]) -> bool {
        for &variable in variables {
            match self.values[variable.index()] {
                Value::Any => {
                    let symbol = self.constraints.add_symbol(self.types[variable.index()].range());
                    self.set(variable, Value::Known(symbol));
                }
                Value::Known(_) => {}
                Value::Hidden => return false,
            }
        }
        true
    }

    fn value_of(&self, variable: Dimension) -> Expr {
        let Value::Known(value) = &self.values[variable.index()] else { unreachable!("it has been chosen") };
        value.clone()
    }

    fn assume(&mut self, condition: &Condition) -> bool {
        self.choose(&condition.variables())
            && self
                .constraints
                .require(&condition.substitute(&|variable| self.value_of(variable)).optimistic())
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) -> bool {
        if !self.choose(&expr.variables()) {
            self.set(target, Value::Hidden);
            return true;
        }
        let (value, ty) = (expr.substitute(&|variable| self.value_of(variable)), self.types[target.index()]);
        let values = self.constraints.evaluate(&value);
        let mut has_choice = false;
        value.visit_leaves(&mut |leaf| has_choice |= constraints::is_range(leaf));
        if !values.overlaps(ty.range()) {
            return false;
        }
        // As constants, these would fold into a range of bits with impossible ones inside.
        has_choice |= ty.sort() != Sort::Integer && [Interval::ZERO, Interval::NAN].contains(&values);
        if values.is_within(ty.range()) && !has_choice && value.size() <= LARGEST_VALUE {
            self.set(target, Value::Known(if values.as_point().is_some() { values.into() } else { value }));
            return true;
        }
        let symbol = self.constraints.add_symbol(values.meet(ty.range()));
        self.set(target, Value::Known(symbol.clone()));
        value.as_constant().is_some() || self.constraints.require(&are_same(ty.sort(), symbol, value))
    }
}

fn are_same(sort: Sort, left: Expr, right: Expr) -> Condition {
    let is_nan = |side| {
        if sort == Sort::Integer { Condition::False } else { Condition::is_in(sort, side, Interval::NAN) }
    };
    let both_are_nan = is_nan(&left).and(is_nan(&right));
    Condition::compare(sort, left, Relation::EQUAL, right).or(both_are_nan)
}
