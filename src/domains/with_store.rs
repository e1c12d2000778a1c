//! A numeric domain with a store beside it, for the cells that a function only hands from call to call.
//!
//! A cell of an object that does not exist is *absent*, in the store or as a dimension. No execution uses its value,
//! so a join takes that of the other side. Otherwise "not allocated yet" would blur what an object holds once it is.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use super::dimension_map::DimensionMap;
use super::{Domain, State, Stored, WithSegments, ask_the_numbers, summarise, unless_bottom};
use crate::numeric::arrays::ArrayStep;
use crate::numeric::{Comparison, Condition, Dimension, Expr, Interval, Thresholds};

/// Where widening pauses for the cells. Callees add to it while a caller is being solved.
#[derive(Clone, Default)]
pub struct Pauses {
    pub by_cell: Rc<RefCell<Thresholds>>,
    /// The dimensions that stand for a cell, each with that cell.
    pub cells: Rc<[(Dimension, Dimension)]>,
}

#[derive(Clone)]
pub struct WithStore {
    pub numbers: State,
    /// Cells are numbered like dimensions, but apart from them.
    store: DimensionMap<Stored>,
    absent: DimensionMap<()>,
    pauses: Pauses,
}

impl WithStore {
    /// All of the `cells` start absent.
    pub fn new(numbers: State, cells: usize, pauses: Pauses) -> Self {
        let absent = DimensionMap::new(numbers.space().dimensions().len());
        WithStore { numbers, store: DimensionMap::new(cells), absent, pauses }
    }

    pub fn get(&self, cell: Dimension) -> Option<&Stored> {
        self.store.get(cell)
    }

    pub fn set(&mut self, cell: Dimension, value: Option<Stored>) {
        if self.store.get(cell) != value.as_ref() {
            self.store.set(cell, value);
        }
    }

    /// Conditions see it with the `stand_in`, or else with any value.
    pub fn make_absent(&mut self, dimension: Dimension, stand_in: Option<Interval>) {
        match stand_in {
            Some(values) => self.numbers.assign(dimension, &values.into()),
            None => self.numbers.forget(&[dimension]),
        }
        self.absent.set(dimension, Some(()));
    }

    fn is_affected(&self, expr: &Expr) -> bool {
        let mut is_affected = false;
        if !self.absent.is_empty() {
            expr.visit_leaves(&mut |leaf| {
                is_affected |= leaf.as_variable().is_some_and(|at| self.absent.get(at).is_some())
            });
        }
        is_affected
    }

    /// The expression without the choices that are absent. `None` if nothing is left.
    pub fn present(&self, expr: &Expr) -> Option<Expr> {
        let present = |operand| self.present(operand);
        Some(match expr {
            _ if !self.is_affected(expr) => expr.clone(),
            Expr::Constant(_) | Expr::Variable(_) => return None,
            Expr::Unary(op, operand) => Expr::unary(*op, present(operand)?),
            Expr::Binary(op, operands) => Expr::binary(*op, present(&operands[0])?, present(&operands[1])?),
            Expr::MultiplyAdd(..) => expr.clone(),
            Expr::Select(select) => {
                let (condition, [then, otherwise]) = &**select;
                let if_possible = |arm, condition: &Condition| {
                    Some(arm).filter(|_| !self.numbers.assuming(condition).is_bottom())
                };
                match (present(then), present(otherwise)) {
                    (Some(then), Some(otherwise)) => Expr::select(condition.clone(), then, otherwise),
                    // A cell that is changed by a test of itself is as absent as before.
                    (_, None) if otherwise.as_variable().is_some_and(|cell| is_tested(cell, condition)) => {
                        return None;
                    }
                    (Some(then), None) => if_possible(then, condition)?,
                    (None, otherwise) => if_possible(otherwise?, &condition.negated())?,
                }
            }
        })
    }

    /// The dimensions that are absent here and not in `other`.
    fn absent_beyond(&self, other: &Self) -> Vec<Dimension> {
        let mut beyond = Vec::new();
        self.absent.all_differences(&other.absent, |dimension, ours, theirs| {
            beyond.extend((ours.is_some() && theirs.is_none()).then_some(dimension));
            true
        });
        beyond
    }

    /// The numbers, where `choose` gives each absent dimension some of the values that it has in `other`.
    fn filled_from(&self, other: &Self, choose: impl Fn(Interval) -> Interval) -> State {
        let mut numbers = self.numbers.clone();
        for dimension in self.absent_beyond(other) {
            let values = other.numbers.evaluate(&Expr::Variable(dimension));
            numbers.assign(dimension, &choose(values).into());
            if let Some((ours, theirs)) = numbers.value_mut::<WithSegments>().zip(other.numbers.value_if()) {
                ours.vacate(dimension, theirs);
            }
        }
        numbers
    }

    fn combined(
        &self,
        other: &Self,
        numbers: State,
        combine: impl Fn(Dimension, &Stored, &Stored) -> Stored,
    ) -> Self {
        let mut result = WithStore { numbers, ..self.clone() };
        self.absent_beyond(other).into_iter().for_each(|dimension| result.absent.set(dimension, None));
        self.store.all_differences(&other.store, |cell, ours, theirs| {
            self.space().budget.charge(1);
            if let Some(theirs) = theirs.filter(|&theirs| Some(theirs) != ours) {
                result
                    .set(cell, Some(ours.map_or_else(|| theirs.clone(), |ours| combine(cell, ours, theirs))));
            }
            true
        });
        result
    }

    fn with(&self, numbers: State) -> Self {
        WithStore { numbers, ..self.clone() }
    }
}

/// Whether the condition holds only if some comparison of the dimension does.
fn is_tested(dimension: Dimension, condition: &Condition) -> bool {
    match condition {
        Condition::Compare(comparison) => comparison.variables().contains(&dimension),
        Condition::And(parts) => parts.iter().any(|part| is_tested(dimension, part)),
        _ => false,
    }
}

impl Domain for WithStore {
    ask_the_numbers!();

    fn bottom(&self) -> Self {
        self.with(self.numbers.bottom())
    }

    fn is_within(&self, other: &Self) -> bool {
        if self.is_bottom() || other.is_bottom() || !other.absent_beyond(self).is_empty() {
            return self.is_bottom();
        }
        let fits = |_, ours: Option<&Stored>, theirs: Option<&Stored>| {
            ours.is_none_or(|ours| theirs.is_some_and(|theirs| ours.is_within(theirs)))
        };
        let (mut outer, absent) = (other.numbers.clone(), self.absent_beyond(other));
        if !absent.is_empty() {
            outer.forget(&absent);
        }
        self.store.all_differences(&other.store, fits) && self.numbers.is_within(&outer)
    }

    fn join(&self, other: &Self) -> Self {
        // The end of a range is a value even where a domain keeps holes.
        let one_end = |values: Interval| {
            Some(values.high())
                .filter(|_| values.has_numbers() && values.is_bounded())
                .map_or(values, Interval::point)
        };
        unless_bottom(self, other, || {
            let numbers = self.filled_from(other, one_end).join(&other.filled_from(self, one_end));
            self.combined(other, numbers, |_, ours, theirs| ours.join(theirs))
        })
    }

    fn meet(&self, other: &Self) -> Self {
        let mut theirs = other.numbers.clone();
        theirs.forget(&other.absent_beyond(self));
        self.with(self.numbers.meet(&theirs))
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        unless_bottom(self, newer, || {
            let (by_cell, none) = (self.pauses.by_cell.borrow(), Thresholds::default());
            let (by_cell, mut thresholds) =
                (if thresholds.are_wanted { &by_cell } else { &none }, Cow::Borrowed(thresholds));
            for &(dimension, cell) in self.pauses.cells.iter() {
                let grows = || {
                    let [old, new] = [self, newer].map(|side| side.evaluate(&Expr::Variable(dimension)));
                    !new.is_within(old)
                };
                if by_cell.of(cell).iter().any(|point| !thresholds.of(dimension).contains(point)) && grows() {
                    thresholds.to_mut().add(dimension, by_cell.of(cell));
                }
            }
            let [old, new] =
                [(self, newer), (newer, self)].map(|(side, other)| side.filled_from(other, |all| all));
            self.combined(newer, old.widen(&new, &thresholds), |cell, ours, theirs| {
                ours.widen(theirs, by_cell, cell)
            })
        })
    }

    fn coarsened(&self) -> Self {
        self.with(self.numbers.coarsened())
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        if !self.is_affected(expr) {
            self.numbers.assign(target, expr);
        } else if let Some(present) = self.present(expr) {
            self.numbers.assign(target, &present);
        } else {
            return self.make_absent(
                target,
                Some(self.numbers.evaluate(expr).meet(self.space().range(target)))
                    .filter(|values| !values.is_empty()),
            );
        }
        self.absent.set(target, None);
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.numbers.assume_comparison(comparison);
    }

    fn assume(&mut self, condition: &Condition) {
        self.numbers.assume(condition);
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.numbers.forget(dimensions);
        dimensions.iter().for_each(|&dimension| self.absent.set(dimension, None));
    }

    fn run_array_step(&mut self, step: &ArrayStep) {
        let mut is_affected = self.is_affected(&step.summarised);
        step.effect.visit_leaves(&mut |leaf| is_affected |= self.is_affected(leaf));
        if is_affected {
            return summarise(self, step);
        }
        self.numbers.run_array_step(step);
        self.absent.set(step.target, None);
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        if self.absent.get(summary).is_some() {
            return self.make_absent(element, Some(self.numbers.evaluate(&Expr::Variable(summary))));
        }
        self.numbers.expand(summary, element);
        self.absent.set(element, None);
    }
}
