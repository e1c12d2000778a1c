//! Tests, and what they tell about the symbols.

use std::borrow::Cow;
use std::rc::Rc;

use super::Zonotopes;
use crate::domains::Domain;
use crate::numeric::affine::{self, Ends, Form, Symbol};
use crate::numeric::{Comparison, Dimension, Interval, Relation, Sort};

pub const MOST_FACTS: usize = 6;
pub const LONGEST_PATH: usize = 4096;
/// How much an open test counts against the inputs in it, beside the errors of approximation.
const BLAME_OF_TEST: f64 = 1e-4;

/// That a sum of terms lies within the ends.
#[derive(Debug, PartialEq)]
pub struct Fact {
    pub sum: Form,
    pub ends: Ends,
}

impl Fact {
    /// That `form` lies within `ends`, unless that says nothing.
    fn new(form: &Form, ends: Ends) -> Option<Self> {
        let rest = Form::new(-form.centre(), Vec::new(), form.slack());
        let (sum, ends) = (form.linear_part(), affine::sum(ends, rest.ends()));
        (form.is_finite() && !affine::is_within(sum.ends(), ends))
            .then(|| Fact { ends: affine::meet(ends, sum.ends()), sum })
    }
}

impl Zonotopes {
    pub(super) fn constrains_symbols(&self) -> bool {
        !self.facts.is_empty() || self.response.is_some()
    }

    fn ends_without_facts(&self, form: &Form) -> Ends {
        self.response.as_ref().map_or_else(|| form.ends(), |response| response.ends(form))
    }

    /// The values of a form. Where a multiple of a fact's sum is a large part of it, the fact bounds that part.
    pub(super) fn ends(&self, form: &Form) -> Ends {
        if !form.is_finite() {
            return [f64::NEG_INFINITY, f64::INFINITY];
        }
        let (mut ends, mut form) = (self.ends_without_facts(form), Cow::Borrowed(form));
        for fact in self.facts.iter().rev() {
            let (factor, (centre, radius)) = (form.projection_on(&fact.sum), affine::ball(fact.ends));
            if factor.abs() * fact.sum.radius() <= 0.1 * form.radius() {
                continue;
            }
            let rest = form
                .combined(1.0, &fact.sum, -factor, factor * centre)
                .with_error(affine::padded(factor.abs() * radius));
            if rest.is_finite() {
                ends = affine::meet(ends, self.ends_without_facts(&rest));
                if rest.radius() < form.radius() {
                    form = Cow::Owned(rest);
                }
            }
        }
        ends
    }

    pub(super) fn add_fact(&mut self, fact: Rc<Fact>) {
        self.facts.retain(|known| known.sum != fact.sum || !affine::is_within(fact.ends, known.ends));
        if self.facts.len() == MOST_FACTS {
            self.facts.remove(0);
        }
        self.facts.push(fact);
    }

    /// The symbols from `symbol` on are being replaced, so the facts only keep what they tell about the older ones.
    pub(super) fn shorten_facts(&mut self, symbol: Symbol) {
        let shortened = |fact: Rc<Fact>| match fact.sum.split_terms(symbol) {
            (_, []) => Some(fact),
            _ => Fact::new(&fact.sum.truncated(symbol), fact.ends).map(Rc::new),
        };
        self.facts = std::mem::take(&mut self.facts).into_iter().filter_map(shortened).collect();
    }

    /// A path is linear in the inputs, so their products blur it.
    fn charge_products(&self, form: &Form) {
        let (mut blame, terms) = (self.shared.blame.borrow_mut(), form.terms());
        for (symbol, factors) in self.shared.inputs.products() {
            let size = terms.binary_search_by_key(&symbol, |term| term.0).map_or(0.0, |at| terms[at].1.abs());
            factors.into_iter().for_each(|input| blame[input] += size / form.radius() / 2.0);
        }
    }

    /// Notes what is left of a bound on `form` when only the inputs are known.
    fn extend_path(&mut self, form: &Rc<Form>, ends: Ends) {
        if form.split_terms(self.shared.inputs.0).0.is_empty() || self.path.len() >= LONGEST_PATH {
            return;
        }
        self.charge_inputs(&Form::new(0.0, vec![(0, 1.0)], BLAME_OF_TEST), &[form]);
        self.charge_products(form);
        let fact = Fact::new(&form.truncated(self.shared.inputs.0), ends);
        Rc::make_mut(&mut self.path).extend(fact.map(Rc::new));
    }

    pub(super) fn test(&mut self, comparison: &Comparison) {
        let Comparison { sort, left, relation, right } = comparison;
        let variables = comparison.variables();
        if comparison.is_bound() && self.forms.get(variables[0]).is_none() {
            return self.bounds.assume_comparison(comparison);
        }
        if let Some(condition) = comparison.without_magnitude() {
            return self.assume(&condition);
        }
        self.name(&variables);
        let [left, right] = [left, right].map(|side| self.tight_value(side, *sort));
        let outcomes = Relation::between(left.values, right.values);
        if !relation.allows(outcomes) {
            return *self = self.bottom();
        }
        if !(!*relation).allows(outcomes) {
            return;
        }
        if let Some((first, second)) = left.form.zip(right.form) {
            let is_same = first == second && first.slack() == 0.0;
            let gap = Rc::new(if is_same { Form::default() } else { first.minus(&second) });
            let (ends, least) =
                (self.ends(&gap), if *sort == Sort::Integer { 1.0 } else { f64::from_bits(1) });
            let parts = [
                (Relation::LESS, [f64::NEG_INFINITY, -least]),
                (Relation::EQUAL, [0.0; 2]),
                (Relation::GREATER, [least, f64::INFINITY]),
            ];
            let possible = |&(outcome, part): &(Relation, Ends)| {
                relation.allows(outcome)
                    && outcomes.allows(outcome)
                    && part[0].max(ends[0]) <= part[1].min(ends[1])
            };
            let Some(allowed) = parts.into_iter().filter(possible).map(|part| part.1).reduce(affine::hull)
            else {
                return *self = self.bottom();
            };
            self.extend_path(&gap, allowed);
            if !affine::is_within(ends, allowed) {
                Fact::new(&gap, affine::meet(ends, allowed))
                    .into_iter()
                    .for_each(|fact| self.add_fact(Rc::new(fact)));
            }
        }
        // Refining through float arithmetic takes a search for each bound, which many short runs cannot afford.
        if !self.has_inputs()
            || *sort == Sort::Integer
            || comparison.left.size() + comparison.right.size() <= 3
        {
            self.bounds.assume_comparison(comparison);
        }
        for &dimension in &variables {
            self.bounds.restrict(dimension, self.tightened(&self.variable(dimension)).values);
        }
    }

    pub(super) fn forms_allow(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        let mut point = self.clone();
        coordinates.iter().all(|&(dimension, values)| {
            let Some(form) = self.forms.get(dimension) else { return true };
            let Some(ends) = affine::ends_of(self.sort(dimension), values.meet(self.bounds.get(dimension)))
            else {
                return true;
            };
            let [low, high] = affine::meet(point.ends(form), ends);
            Fact::new(form, ends).into_iter().for_each(|fact| point.add_fact(Rc::new(fact)));
            low <= high
        })
    }
}
