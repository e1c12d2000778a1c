//! Conditions on the symbols of a path, and a greedy search for values that meet them all.

use crate::budget::Budget;
use crate::numeric::{Condition, Dimension, Expr, Interval, IntervalBox, Variables, effort};

/// How many conditions one change is followed through.
const MOST_PROPAGATIONS: usize = 48;
const MOST_RESTARTS: usize = 3;

#[derive(Clone, Copy)]
pub struct Mark {
    symbols: usize,
    narrowings: usize,
    conditions: usize,
}

pub struct Constraints {
    /// For each symbol.
    ranges: Vec<Interval>,
    /// The earlier ranges, to go back to.
    narrowings: Vec<(Dimension, Interval)>,
    /// Those that the ranges did not imply when they were added.
    conditions: Vec<(Condition, Variables)>,
    random: fastrand::Rng,
}

impl Constraints {
    pub fn new() -> Self {
        let random = fastrand::Rng::with_seed(0);
        Constraints { ranges: Vec::new(), narrowings: Vec::new(), conditions: Vec::new(), random }
    }

    pub fn mark(&self) -> Mark {
        Mark {
            symbols: self.ranges.len(),
            narrowings: self.narrowings.len(),
            conditions: self.conditions.len(),
        }
    }

    pub fn go_back(&mut self, mark: Mark) {
        for (symbol, values) in self.narrowings.drain(mark.narrowings..).rev() {
            self.ranges[symbol.index()] = values;
        }
        self.ranges.truncate(mark.symbols);
        self.conditions.truncate(mark.conditions);
    }

    pub fn add_symbol(&mut self, values: Interval) -> Expr {
        self.ranges.push(values);
        Expr::Variable(Dimension(self.ranges.len() as u32 - 1))
    }

    fn cell(&self, symbols: &[Dimension]) -> IntervalBox {
        IntervalBox::new(symbols, |symbol| self.ranges[symbol.index()])
    }

    pub fn evaluate(&self, expr: &Expr) -> Interval {
        self.cell(&expr.variables()).evaluate(expr)
    }

    /// False if the ranges rule it out.
    pub fn require(&mut self, condition: &Condition) -> bool {
        match condition {
            Condition::True => true,
            Condition::And(parts) => parts.iter().all(|part| self.require(part)),
            _ => {
                let symbols = condition.variables();
                let Some(hull) = IntervalBox::hull(self.cell(&symbols).refine(condition)) else {
                    return false;
                };
                let is_possible = self.narrow(hull);
                if is_possible && !self.is_met(condition, &symbols) {
                    self.conditions.push((condition.clone(), symbols));
                }
                is_possible
            }
        }
    }

    /// What is still open at a single point counts only as a choice among constants. The bits of a zero are open too,
    /// but not all between them are possible.
    fn is_met(&self, condition: &Condition, symbols: &[Dimension]) -> bool {
        let cell = self.cell(symbols);
        let mut is_choice = false;
        if cell.sides().iter().all(|side| is_single(side.1)) {
            condition.visit_leaves(&mut |leaf| is_choice |= is_range(leaf));
        }
        (is_choice || cell.refine(&condition.negated()).is_empty()) && !cell.refine(condition).is_empty()
    }

    /// Also narrows what the conditions then imply. False if one of them cannot hold.
    fn narrow(&mut self, cell: IntervalBox) -> bool {
        let (mut next, mut fuel) = (self.narrowings.len(), 0..MOST_PROPAGATIONS);
        self.set(&cell);
        while let Some(&(symbol, _)) = self.narrowings.get(next) {
            next += 1;
            effort::add(self.conditions.len() / 32);
            for index in (0..self.conditions.len()).rev() {
                let (condition, symbols) = &self.conditions[index];
                if symbols.contains(&symbol) {
                    if fuel.next().is_none() {
                        return true;
                    }
                    let Some(hull) = IntervalBox::hull(self.cell(symbols).refine(condition)) else {
                        return false;
                    };
                    self.set(&hull);
                }
            }
        }
        true
    }

    fn set(&mut self, cell: &IntervalBox) {
        for &(symbol, values) in cell.sides() {
            if values != self.ranges[symbol.index()] {
                self.narrowings.push((symbol, std::mem::replace(&mut self.ranges[symbol.index()], values)));
            }
        }
    }

    /// Whether it finds, within the budget, ranges in which every condition holds. It leaves them narrowed.
    pub fn solve(&mut self, budget: &Budget) -> bool {
        let mark = self.mark();
        (0..MOST_RESTARTS).any(|_| {
            self.go_back(mark);
            (0..self.conditions.len()).rev().all(|index| within(budget, || self.meet(index)))
        })
    }

    /// Fixes symbols of a condition until it holds.
    fn meet(&mut self, index: usize) -> bool {
        let (condition, symbols) = self.conditions[index].clone();
        // The rounds are counted, since the ends of a 128-bit range are no single values.
        for _ in 0..=symbols.len() {
            if self.is_met(&condition, &symbols) {
                return true;
            }
            let open =
                Vec::from_iter(symbols.iter().filter(|symbol| !is_single(self.ranges[symbol.index()])));
            let Some(&symbol) = self.random.choice(open) else { return false };
            let mark = self.mark();
            let is_fixed = self.candidates(self.ranges[symbol.index()]).into_iter().any(|value| {
                self.go_back(mark);
                self.narrow(IntervalBox::new(&[symbol], |_| value))
            });
            if !is_fixed {
                return false;
            }
        }
        false
    }

    /// Single values of `range`. Small ones come first, since they rarely overflow.
    fn candidates(&mut self, range: Interval) -> [Interval; 6] {
        let (low, high) = (range.low(), range.high());
        let near = |value: i128| Interval::point(value.clamp(low, high));
        let (small, any) = (self.random.i128(2..64), self.random.i128(low..=high));
        let mut candidates = [near(0), near(1), near(small), near(any), near(high), near(low)];
        self.random.shuffle(&mut candidates[..3]);
        candidates
    }
}

/// Runs a step and pays for it. False if nothing was left for it, or if it fails.
pub fn within(budget: &Budget, step: impl FnOnce() -> bool) -> bool {
    budget.spend(0).is_ok() && {
        let (has_succeeded, operations) = effort::measure(step);
        budget.charge(operations);
        has_succeeded
    }
}

fn is_single(values: Interval) -> bool {
    values.as_point().is_some() || !values.has_numbers()
}

/// Whether the leaf stands for any of several constants.
pub fn is_range(leaf: &Expr) -> bool {
    leaf.as_constant().is_some_and(|values| !is_single(values))
}
