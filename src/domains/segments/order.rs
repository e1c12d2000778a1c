//! How places in arrays compare: by the numeric domain, and by the few linear facts that commands have just stated.
//!
//! Those facts are what lets `intervals` follow `i++`, and know that `i` is `n` after the loop.

use std::cell::RefCell;
use std::rc::Rc;

use smallvec::SmallVec;

use crate::domains::{Domain, State};
use crate::numeric::arrays::Offset;
use crate::numeric::{Dimension, Expr, Interval};

/// The oldest are given up.
const MOST_FACTS: usize = 8;

/// `sum >= 0`, or `sum == 0`.
#[derive(Clone, Debug, PartialEq)]
pub struct Fact {
    pub sum: Offset,
    pub is_equation: bool,
}

#[derive(Clone, Default)]
pub struct Facts(Rc<Vec<Fact>>);

impl Facts {
    pub fn all(&self) -> &[Fact] {
        &self.0
    }

    /// The numeric domain has those of one dimension.
    pub fn add(&mut self, fact: Fact) {
        if fact.sum.terms().len() > 1 && !self.0.contains(&fact) {
            let facts = Rc::make_mut(&mut self.0);
            facts.drain(..(facts.len() + 1).saturating_sub(MOST_FACTS));
            facts.push(fact);
        }
    }

    /// Restates those that have the dimension, or drops them.
    pub fn restate(&mut self, dimension: Dimension, restated: impl Fn(&Offset) -> Option<Offset>) {
        if self.0.iter().any(|fact| fact.sum.has(dimension)) {
            let restate = |fact: &Fact| {
                let sum = if fact.sum.has(dimension) { restated(&fact.sum)? } else { fact.sum.clone() };
                (sum.terms().len() > 1).then_some(Fact { sum, ..*fact })
            };
            self.0 = Rc::new(self.0.iter().filter_map(restate).collect());
        }
    }

    pub fn common(&self, other: &Facts) -> Facts {
        if other.includes(self) {
            return self.clone();
        }
        Facts(Rc::new(self.0.iter().filter(|fact| other.0.contains(fact)).cloned().collect()))
    }

    pub fn includes(&self, other: &Facts) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || other.0.iter().all(|fact| self.0.contains(fact))
    }
}

/// Answers for one state.
pub struct Order<'a> {
    pub numbers: &'a State,
    pub facts: &'a Facts,
    ranges: RefCell<SmallVec<[(Dimension, Interval); 4]>>,
    signs: RefCell<Vec<(Offset, bool)>>,
}

impl<'a> Order<'a> {
    pub fn new(numbers: &'a State, facts: &'a Facts) -> Self {
        Order { numbers, facts, ranges: RefCell::default(), signs: RefCell::default() }
    }

    pub fn range_of(&self, dimension: Dimension) -> Interval {
        let mut ranges = self.ranges.borrow_mut();
        let known = ranges.iter().find(|range| range.0 == dimension).map(|range| range.1);
        known.unwrap_or_else(|| {
            let range = self.numbers.evaluate(&Expr::Variable(dimension));
            ranges.push((dimension, range));
            range
        })
    }

    pub fn range(&self, offset: &Offset) -> Interval {
        offset.values(|dimension| self.range_of(dimension))
    }

    pub fn evaluate(&self, expr: &Expr) -> Interval {
        match expr {
            Expr::Constant(values) => **values,
            Expr::Variable(dimension) => self.range_of(*dimension),
            _ => self.numbers.evaluate(expr),
        }
    }

    /// Only a constant, in a space without subscripts. There are then no segments, but only tables.
    pub fn linear(&self, expr: &Expr) -> Option<Offset> {
        if self.numbers.space().hints.subscripts.is_clear() {
            return Offset::of(&self.evaluate(expr).into(), &|constant| self.evaluate(constant));
        }
        Offset::of(expr, &|part| self.evaluate(part))
    }

    /// True only if it holds throughout the state.
    pub fn is_at_most(&self, first: &Offset, second: &Offset) -> bool {
        let Some(difference) = second.plus(first, -1) else { return false };
        let range = self.range(&difference);
        if range.low() >= 0 || range.high() < 0 || difference.terms().len() < 2 {
            return range.low() >= 0;
        }
        let difference = difference.reduced();
        let known = self.signs.borrow().iter().find(|sign| sign.0 == difference).map(|sign| sign.1);
        known.unwrap_or_else(|| {
            let holds =
                self.follows_from_facts(&difference) || self.numbers.evaluate(&difference.expr()).low() >= 0;
            self.signs.borrow_mut().push((difference, holds));
            holds
        })
    }

    fn follows_from_facts(&self, sum: &Offset) -> bool {
        self.facts.all().iter().any(|fact| {
            let rests = sum.terms().iter().filter_map(|term| sum.cancelled(term.0, &fact.sum));
            rests
                .into_iter()
                .any(|(rest, times)| (times < 0 || fact.is_equation) && self.range(&rest).low() >= 0)
        })
    }

    /// The sums without the dimension that equal this one.
    pub fn equals(&self, offset: &Offset, dimension: Dimension) -> impl Iterator<Item = Offset> {
        let equations = self.facts.all().iter().rev().filter(|fact| fact.is_equation);
        equations.filter_map(move |fact| Some(offset.cancelled(dimension, &fact.sum)?.0))
    }

    /// Sums without the dimension that are at least this one, or with `is_above` false at most.
    pub fn bounds(&self, offset: &Offset, dimension: Dimension, is_above: bool) -> SmallVec<[Offset; 2]> {
        if !offset.has(dimension) {
            return SmallVec::from_elem(offset.clone(), 1);
        }
        let range = self.range_of(dimension);
        let end = if (offset.factor(dimension) > 0) == is_above { range.high() } else { range.low() };
        let mut bounds = SmallVec::from_iter(self.equals(offset, dimension).take(1));
        if bounds.is_empty() {
            let cancelled =
                self.facts.all().iter().rev().filter_map(|fact| offset.cancelled(dimension, &fact.sum));
            bounds.extend(cancelled.filter(|bound| (bound.1 > 0) == is_above).map(|bound| bound.0).take(1));
            bounds.extend(offset.substituted(dimension, &end.into()));
        }
        bounds
    }

    /// With a number for each dimension that has only one.
    pub fn pinned(&self, offset: &Offset) -> Offset {
        offset.terms().iter().fold(offset.clone(), |sum, &(dimension, _)| {
            let value = self.range_of(dimension).as_point();
            value.and_then(|value| sum.substituted(dimension, &value.into())).unwrap_or(sum)
        })
    }
}
