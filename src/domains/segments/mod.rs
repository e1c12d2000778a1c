//! A numeric domain with the contents of arrays beside it.
//!
//! The numeric domain keeps one summary for all elements of an array, which a store can only add to. The contents
//! tell the elements apart: by index where that is known, and else by *segments* like "from 0 up to `i`". Their ends
//! follow the assignments to `i`, so a loop that fills or scans an array leaves a fact about all that it has passed.

mod contents;
mod order;
mod steps;
#[cfg(test)]
mod tests;
mod union;

use std::rc::Rc;

use self::contents::Contents;
use self::order::{Fact, Facts, Order};
use self::steps::Reading;
use self::union::Side;
use super::dimension_map::DimensionMap;
use super::{Domain, State, ask_the_numbers, unless_bottom};
use crate::numeric::arrays::{ArrayStep, ENDLESS, Offset, Spacing, Table, ValueSet};
use crate::numeric::{
    Comparison, Condition, Dimension, Expr, Interval, Relation, Sort, Thresholds, Type, UnaryOp,
};

/// Contents that grow so often while the numbers are stable are widened. Before that they may only be catching up.
const EXACT_GROWTHS: u8 = 1;

#[derive(Clone)]
pub struct WithSegments {
    pub numbers: State,
    /// Under the dimension of the summary.
    arrays: DimensionMap<Rc<Contents>>,
    /// Those of them that have segments or an end, and perhaps others.
    segmented: Rc<Vec<Dimension>>,
    facts: Facts,
    readings: Rc<Vec<Reading>>,
}

impl WithSegments {
    pub fn new(numbers: State) -> Self {
        let arrays = DimensionMap::new(numbers.space().dimensions().len());
        WithSegments {
            numbers,
            arrays,
            segmented: Rc::default(),
            facts: Facts::default(),
            readings: Rc::default(),
        }
    }

    fn order(&self) -> Order<'_> {
        Order::new(&self.numbers, &self.facts)
    }

    fn set(&mut self, array: Dimension, contents: Option<Rc<Contents>>) {
        let is_segmented =
            contents.as_ref().is_some_and(|known| !known.segments.is_empty() || known.end.is_some());
        if is_segmented != self.segmented.contains(&array) {
            let segmented = Rc::make_mut(&mut self.segmented);
            if is_segmented { segmented.push(array) } else { segmented.retain(|&other| other != array) }
        }
        self.arrays.set(array, contents);
    }

    /// The elements of the summary by constant index, if more is known of them than the numbers tell.
    pub fn table_of(&self, summary: &Expr) -> Option<(Table, Spacing)> {
        let (mut contents, order) = (Rc::unwrap_or_clone(self.known(summary)?), self.order());
        self.space().metered(|| contents.settle(&order));
        let Contents { mut table, spacing, .. } = contents;
        table.set(spacing.count..ENDLESS, table.hull(0..spacing.count));
        Some((table, spacing))
    }

    pub fn set_table(&mut self, summary: Dimension, table: Table, spacing: Spacing) {
        self.set(summary, Some(Rc::new(Contents::of(table, spacing))));
    }

    /// For the summary of an array that does not exist. A join then takes the contents of `other`.
    pub fn vacate(&mut self, summary: Dimension, other: &Self) {
        if let Some(contents) = other.arrays.get(summary) {
            self.set_table(summary, Table::even(ValueSet::NONE), contents.spacing);
        }
    }

    /// The values of an expression, as one element holds them.
    fn values(&self, expr: &Expr) -> ValueSet {
        let values = ValueSet::from(self.numbers.evaluate(expr));
        let hides_gap = values.hull().low() < 0 && values.hull().high() > 0;
        let lacks_zero = hides_gap && self.numbers.values_within(expr, Interval::ZERO).is_empty();
        if lacks_zero { values.without_zero() } else { values }
    }

    /// The contents of an expression on summaries, if one of those has any.
    fn known(&self, summary: &Expr) -> Option<Rc<Contents>> {
        match summary {
            _ if self.arrays.is_empty() => None,
            Expr::Variable(array) => self.arrays.get(*array).cloned(),
            Expr::Unary(UnaryOp::Wrap(ty), operand) => {
                let mut contents = Rc::unwrap_or_clone(self.known(operand)?);
                contents.table = contents.table.wrapped(*ty);
                contents.segments.iter_mut().for_each(|segment| segment.values = segment.values.wrapped(*ty));
                Some(Rc::new(contents))
            }
            Expr::Select(select) => {
                let (condition, arms) = &**select;
                let spacing = arms.iter().find_map(|arm| self.known(arm))?.spacing;
                let is_possible = |condition: &Condition| !self.numbers.assuming(condition).is_bottom();
                let [then, otherwise] = arms.each_ref().map(|arm| self.contents(arm, spacing));
                if !is_possible(condition) {
                    Some(otherwise)
                } else if !is_possible(&condition.negated()) {
                    Some(then)
                } else {
                    let order = &self.order();
                    Some(Rc::new(union::join(
                        [&then, &otherwise].map(|contents| Side { contents, order }),
                        order,
                    )))
                }
            }
            _ => None,
        }
    }

    fn contents(&self, summary: &Expr, spacing: Spacing) -> Rc<Contents> {
        let known = self.known(summary).filter(|contents| contents.spacing == spacing);
        known.unwrap_or_else(|| Rc::new(Contents::of(Table::even(self.values(summary)), spacing)))
    }

    fn is_subscript(&self, dimension: Dimension) -> bool {
        self.space().hints.subscripts.contains(dimension.index())
    }

    fn change_contents_with(&mut self, dimension: Dimension, change: impl Fn(&mut Contents, &Order)) {
        for &array in self.segmented.clone().iter() {
            if let Some(contents) = self.arrays.get(array).filter(|contents| contents.has(dimension)) {
                let mut contents = Contents::clone(contents);
                self.space().metered(|| change(&mut contents, &self.order()));
                self.set(array, Some(Rc::new(contents)));
            }
        }
    }

    /// Before the dimension gets a value that has nothing to do with its old one.
    fn release(&mut self, dimension: Dimension) {
        self.set(dimension, None);
        self.change_contents_with(dimension, |contents, order| contents.release(dimension, order));
        let facts = self.facts.clone();
        let equation = facts.all().iter().rfind(|fact| fact.is_equation && fact.sum.has(dimension));
        let restated = |sum: &Offset| Some(sum.cancelled(dimension, &equation?.sum)?.0);
        self.restate_readings(dimension, restated);
        self.facts.restate(dimension, restated);
    }

    /// Before the target gets the value of `expr`.
    fn follow(&mut self, target: Dimension, expr: &Expr) {
        let is_followed = self.is_subscript(target) && expr.as_constant().is_none();
        let sum = is_followed.then(|| self.order().linear(expr)).flatten();
        let Some(sum) = sum else { return self.release(target) };
        // From `new = old + rest` or `new = rest - old`.
        let (sign, new) = (sum.factor(target), Offset::from(target));
        let rest = sum.plus(&new, -sign);
        let old = rest.and_then(|rest| Offset::default().plus(&new.plus(&rest, -1)?, sign));
        if let Some(old) = old.filter(|_| sign.abs() == 1) {
            let restated = |sum: &Offset| sum.substituted(target, &old);
            self.set(target, None);
            self.change_contents_with(target, |contents, _| contents.restate(restated));
            self.restate_readings(target, restated);
            return self.facts.restate(target, restated);
        }
        self.release(target);
        if let Some(sum) = new.plus(&sum, -1).filter(|_| sign == 0) {
            self.facts.add(Fact { sum, is_equation: true });
        }
    }

    /// Notes the order between subscripts that a condition states.
    fn note_order(&mut self, condition: &Condition) {
        let comparison = match condition {
            Condition::And(parts) => return parts.iter().for_each(|part| self.note_order(part)),
            Condition::Compare(comparison) if comparison.sort == Sort::Integer => comparison,
            _ => return,
        };
        let Comparison { left, relation, right, .. } = &**comparison;
        let variables = comparison.variables();
        if variables.len() < 2 || !variables.iter().all(|&dimension| self.is_subscript(dimension)) {
            return;
        }
        let (greater, less) =
            match [Relation::GREATER, Relation::LESS].map(|outcome| relation.allows(outcome)) {
                [true, true] => return,
                [_, false] => (left, right),
                [false, true] => (right, left),
            };
        let order = self.order();
        let sum = order.linear(greater).and_then(|greater| greater.plus(&order.linear(less)?, -1));
        let is_equation = relation.ordered() == Relation::EQUAL;
        let sum = sum.map(|sum| sum.moved(-i64::from(!relation.allows(Relation::EQUAL))));
        drop(order);
        sum.into_iter().for_each(|sum| self.facts.add(Fact { sum, is_equation }));
    }

    /// `combine` gets the dimension of each array whose contents differ, and the order in the result.
    fn combined(
        &self,
        other: &Self,
        numbers: State,
        combine: impl Fn(Dimension, [Side; 2], &Order) -> Contents,
    ) -> Self {
        let (facts, readings) = (self.facts.common(&other.facts), self.common_readings(other));
        let mut result =
            WithSegments { numbers: numbers.clone(), facts: facts.clone(), readings, ..self.clone() };
        let (ours, theirs, order) = (self.order(), other.order(), Order::new(&numbers, &facts));
        self.arrays.all_differences(&other.arrays, |array, first, second| {
            if first.zip(second).is_some_and(|(first, second)| Rc::ptr_eq(first, second)) {
                return true;
            }
            let (summary, spacing) = (Expr::Variable(array), first.or(second).expect("a difference").spacing);
            let [first, second] = [self, other].map(|side| side.contents(&summary, spacing));
            let sides = [Side { contents: &first, order: &ours }, Side { contents: &second, order: &theirs }];
            let contents = self.space().metered(|| combine(array, sides, &order));
            result.set(array, (!contents.is_idle(order.range_of(array))).then(|| Rc::new(contents)));
            true
        });
        result
    }
}

impl Domain for WithSegments {
    ask_the_numbers!();

    fn bottom(&self) -> Self {
        WithSegments::new(self.numbers.bottom())
    }

    fn is_within(&self, other: &Self) -> bool {
        let order = &self.order();
        let fits = |array, ours: Option<&Rc<Contents>>, theirs: Option<&Rc<Contents>>| {
            theirs.is_none_or(|theirs| {
                let contents = || self.contents(&Expr::Variable(array), theirs.spacing);
                ours.is_some_and(|ours| Rc::ptr_eq(ours, theirs))
                    || self.space().metered(|| Side { contents: &contents(), order }.is_within(theirs))
            })
        };
        self.is_bottom()
            || self.numbers.is_within(&other.numbers)
                && self.facts.includes(&other.facts)
                && other.readings.iter().all(|reading| self.readings.contains(reading))
                && self.arrays.all_differences(&other.arrays, fits)
    }

    fn join(&self, other: &Self) -> Self {
        unless_bottom(self, other, || {
            self.combined(other, self.numbers.join(&other.numbers), |_, sides, order| {
                union::join(sides, order)
            })
        })
    }

    fn meet(&self, other: &Self) -> Self {
        WithSegments { numbers: self.numbers.meet(&other.numbers), ..self.clone() }
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        unless_bottom(self, newer, || {
            let is_stable = newer.numbers.is_within(&self.numbers);
            let numbers =
                if is_stable { self.numbers.clone() } else { self.numbers.widen(&newer.numbers, thresholds) };
            self.combined(newer, numbers, |array, [old, new], order| {
                if new.is_within(old.contents) {
                    old.contents.clone()
                } else if old.contents.growths < EXACT_GROWTHS {
                    Contents {
                        growths: old.contents.growths + u8::from(is_stable),
                        ..union::join([old, new], order)
                    }
                } else {
                    union::widen(old, new, self.space().range(array))
                }
            })
        })
    }

    fn coarsened(&self) -> Self {
        WithSegments::new(self.numbers.coarsened())
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        let is_integer = matches!(self.space().type_of(target), Type::Int(_));
        let (contents, reading) = (self.known(expr), self.copied_reading(target, expr));
        // Contents that speak of the target were made before it changed.
        let contents = contents.filter(|contents| !contents.has(target));
        if is_integer && contents.is_none() {
            self.follow(target, expr)
        } else {
            self.release(target)
        }
        self.drop_readings(target);
        self.numbers.assign(target, expr);
        self.set(target, contents);
        reading.into_iter().for_each(|reading| self.add_reading(reading));
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.assume(&Condition::Compare(Rc::new(comparison.clone())));
    }

    fn assume(&mut self, condition: &Condition) {
        self.numbers.assume(condition);
        if !self.is_bottom() {
            self.note_order(condition);
            self.learn_from_readings(condition);
        }
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        dimensions.iter().for_each(|&dimension| self.set(dimension, None));
        for &dimension in dimensions {
            self.release(dimension);
            self.drop_readings(dimension);
        }
        self.numbers.forget(dimensions);
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.release(element);
        self.drop_readings(element);
        self.numbers.expand(summary, element);
    }

    fn run_array_step(&mut self, step: &ArrayStep) {
        self.space().clone().metered(|| self.step(step));
    }
}
