//! The reduced cardinal power: one value of a base domain for each combination of the case splits (its "exponents").
//!
//! It stands for the union of its values. A case only says which values are merged and compared, and
//! the base value holds the case's bounds too, so no choice of cases can be unsound.

use std::collections::BTreeMap;
use std::rc::Rc;

use smallvec::SmallVec;

use super::{Domain, Size, State};
use crate::limit::Limit;
use crate::numeric::{Comparison, Condition, Dimension, Expr, Formula, Interval, Space, Thresholds};

/// With more cases than this, the last splits are given up.
const MOST_CASES: usize = 32;

/// For each split, the number of its range, or `None` where it is not told apart.
type Case = SmallVec<[Option<u8>; 8]>;

#[derive(Clone)]
pub struct Power {
    bottom: State,
    /// None of them is bottom.
    cases: BTreeMap<Case, State>,
}

impl Power {
    pub fn top(base: State) -> Self {
        let undivided = base.space().hints.case_splits.iter().map(|_| None).collect();
        Power { bottom: base.bottom(), cases: BTreeMap::from([(undivided, base)]) }
    }

    /// Joins the values that have one case.
    fn collect(&self, values: impl IntoIterator<Item = (Case, State)>) -> Self {
        let mut cases = BTreeMap::<Case, State>::new();
        for (case, value) in values.into_iter().filter(|(_, value)| !value.is_bottom()) {
            self.space().budget.charge(1);
            cases.entry(case).and_modify(|known| *known = known.join(&value)).or_insert(value);
        }
        if cases.len() > MOST_CASES {
            Limit::Partitions.note();
            let last = cases.keys().filter_map(|case| case.iter().rposition(Option::is_some)).max();
            let merged =
                cases.into_iter().map(|(case, value)| (without(case, |index| Some(index) == last), value));
            return self.collect(merged.collect::<Vec<_>>());
        }
        Power { bottom: self.bottom.clone(), cases }
    }

    /// Changes each value, and sorts it into the cases of the splits among `affected`.
    fn transform(&mut self, affected: &[Dimension], change: impl Fn(&mut State)) {
        let (space, mut values) = (self.space().clone(), Vec::from_iter(std::mem::take(&mut self.cases)));
        values.iter_mut().for_each(|(_, value)| change(value));
        for (index, split) in space
            .hints
            .case_splits
            .iter()
            .enumerate()
            .filter(|(_, split)| affected.contains(&split.dimension))
        {
            let (variable, sort) = (Expr::Variable(split.dimension), space.type_of(split.dimension).sort());
            let mut divided = Vec::new();
            for (mut case, value) in values {
                let known = value.evaluate(&variable);
                for (number, &range) in (0..).zip(&split.ranges).filter(|(_, range)| range.overlaps(known)) {
                    case[index] = Some(number);
                    let part = if known.is_within(range) {
                        value.clone()
                    } else {
                        value.assuming(&Condition::is_in(sort, &variable, range))
                    };
                    divided.push((case.clone(), part));
                }
            }
            values = divided;
        }
        *self = self.collect(values);
    }

    fn all(&self) -> impl Iterator<Item = (Case, State)> {
        self.cases.iter().map(|(case, value)| (case.clone(), value.clone()))
    }
}

fn without(case: Case, is_dropped: impl Fn(usize) -> bool) -> Case {
    case.into_iter().enumerate().map(|(index, number)| number.filter(|_| !is_dropped(index))).collect()
}

impl Domain for Power {
    fn space(&self) -> &Rc<Space> {
        self.bottom.space()
    }

    fn bottom(&self) -> Self {
        self.collect([])
    }

    fn is_bottom(&self) -> bool {
        self.cases.is_empty()
    }

    fn is_within(&self, other: &Self) -> bool {
        let is_covered = |(case, value): (&Case, &State)| {
            let is_coarser = |theirs: &Case| {
                theirs.iter().zip(case).all(|(theirs, ours)| theirs.is_none() || theirs == ours)
            };
            other.cases.iter().any(|(theirs, cover)| is_coarser(theirs) && value.is_within(cover))
        };
        self.cases.iter().all(is_covered)
    }

    fn join(&self, other: &Self) -> Self {
        self.collect(self.all().chain(other.all()))
    }

    fn meet(&self, other: &Self) -> Self {
        if self.is_within(other) {
            return self.clone();
        }
        self.collect(self.all().flat_map(|(case, ours)| {
            other.cases.values().map(move |theirs| (case.clone(), ours.meet(theirs)))
        }))
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        // The union may have merged cases, which the old value then has to do too.
        let union = self.join(newer);
        let merged_into = |case: Case| {
            (0..=case.len())
                .rev()
                .map(|kept| without(case.clone(), |index| index >= kept))
                .find(|case| union.cases.contains_key(case))
        };
        let old = self.collect(self.all().filter_map(|(case, value)| Some((merged_into(case)?, value))));
        let widened = |(case, new): (Case, State)| match old.cases.get(&case) {
            Some(old) if new.is_within(old) => (case, old.clone()),
            Some(old) => (case, old.widen(&new, thresholds)),
            None => (case, new),
        };
        self.collect(union.all().map(widened))
    }

    fn coarsened(&self) -> Self {
        let merged = self.collect(self.all().map(|(case, value)| (without(case, |_| true), value)));
        self.collect(merged.all().map(|(case, value)| (case, value.coarsened())))
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        // Setting a split dimension from a test has to split by the test, or its cases would learn nothing.
        let is_split = self.space().hints.case_splits.iter().any(|split| split.dimension == target);
        match expr {
            Expr::Select(select) if is_split => *self = super::assign_by_cases(self, target, select),
            _ => self.transform(&[target], |value| value.assign(target, expr)),
        }
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        self.transform(&comparison.variables(), |value| value.assume_comparison(comparison));
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.transform(&[], |value| value.forget(dimensions));
        let splits = &self.space().hints.case_splits;
        let is_dropped =
            |index: usize| !splits[index].is_history && dimensions.contains(&splits[index].dimension);
        if (0..splits.len()).any(is_dropped) {
            *self = self.collect(self.all().map(|(case, value)| (without(case, is_dropped), value)));
        }
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        self.cases.values().map(|value| value.evaluate(expr)).collect()
    }

    fn formula(&self, most_terms: usize) -> Option<Formula> {
        let formulas: Vec<_> =
            self.cases.values().map(|value| value.formula(most_terms)).collect::<Option<_>>()?;
        Some(Formula::any(formulas)).filter(|formula| formula.term_count() <= most_terms)
    }

    fn size(&self) -> Size {
        self.cases.values().map(State::size).sum()
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.cases.values().any(|value| value.may_contain(coordinates))
    }

    fn refutation(&self, condition: &Condition) -> Option<Formula> {
        self.cases.values().find_map(|value| value.refutation(condition))
    }
}
