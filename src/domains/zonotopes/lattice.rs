//! Join, order and widening. Each keeps some terms of a form, and bounds what a value differs from those by.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::evaluate::{Value, WORTHWHILE_CORNER};
use super::{Fact, Zonotopes};
use crate::domains::Domain;
use crate::domains::dimension_map::DimensionMap;
use crate::domains::intervals::Intervals;
use crate::numeric::affine::{self, Ends, Form, Symbol};
use crate::numeric::{Dimension, Thresholds};

/// A value, in the state in which it is computed.
type Case<'a> = (&'a Zonotopes, Value);

impl Zonotopes {
    pub(super) fn around(&self, bounds: Intervals) -> Self {
        Zonotopes {
            forms: DimensionMap::new(bounds.space.dimensions().len()),
            bounds,
            facts: Vec::new(),
            path: Rc::default(),
            response: None,
            room: self.room,
            is_crowded: false,
            shared: self.shared.clone(),
        }
    }

    /// The values of `value - form`.
    fn deviation(&self, value: &Value, form: &Form) -> Option<Ends> {
        if form.as_constant() == Some(0.0) {
            return value.ends();
        }
        let by_bounds = affine::sum(value.ends()?, affine::negated(self.ends(form)));
        Some(affine::meet(self.ends(&value.form.as_ref()?.minus(form)), by_bounds))
    }

    /// `terms`, plus what each case differs from them by.
    fn enclosing(cases: &[Case; 2], terms: Form) -> Option<Form> {
        let [first, second] = cases.each_ref().map(|(state, value)| state.deviation(value, &terms));
        let ends = affine::hull(first?, second?);
        // The margin lets the order see both cases inside, whatever it rounds.
        let margin = affine::padded(affine::magnitude(ends)) - affine::magnitude(ends);
        Some(terms.shifted(ends).with_error(margin)).filter(|form| ends[0] <= ends[1] && form.is_finite())
    }

    /// Where a test picks the greater or the lesser of two forms, as in a clamp, a line between them fits best.
    fn through_corner(cases: &[Case; 2]) -> Option<Form> {
        let [first, second] = [cases[0].1.form.as_ref()?, cases[1].1.form.as_ref()?];
        let ours = cases[0].0.deviation(&cases[0].1, second)?;
        let theirs = affine::negated(cases[1].0.deviation(&cases[1].1, first)?);
        let (common, all) = (affine::meet(ours, theirs), affine::hull(ours, theirs));
        (common[1] - common[0] < (all[1] - all[0]) / 4.0).then_some(())?;
        let share = (ours[1] - ours[0]) / (ours[1] - ours[0] + theirs[1] - theirs[0]);
        let line = Some(first.combined(share, second, 1.0 - share, 0.0)).filter(Form::is_finite)?;
        Zonotopes::enclosing(cases, line.linear_part())
    }

    /// A value that is one of two.
    pub(super) fn either(&self, cases: [Case; 2]) -> Value {
        let [(_, ours), (_, theirs)] = &cases;
        let plain = Value::unrelated(ours.sort, ours.values.join(theirs.values));
        let (Some(first), Some(second)) = (&ours.form, &theirs.form) else { return plain };
        if first == second {
            return Value { form: Some(first.clone()), ..plain };
        }
        if first.terms().is_empty() && second.terms().is_empty() {
            return plain;
        }
        self.shared.has_corners.set(true);
        let Some(common) = Zonotopes::enclosing(&cases, first.common_part(second)) else { return plain };
        let line = (!self.shared.prefers_bounds.get()).then(|| Zonotopes::through_corner(&cases)).flatten();
        let form = line.filter(|line| line.slack() < WORTHWHILE_CORNER * common.slack()).unwrap_or(common);
        self.charge_inputs(&form, &[first, second]);
        Value { form: Some(Rc::new(form)), ..plain }
    }

    /// Those whose forms differ, in ascending order.
    pub(super) fn differing_forms(&self, other: &Self) -> Vec<Dimension> {
        let mut dimensions = Vec::new();
        self.forms.all_differences(&other.forms, |dimension, ours, theirs| {
            let is_shared = ours.zip(theirs).is_some_and(|(ours, theirs)| Rc::ptr_eq(ours, theirs));
            dimensions.extend((!is_shared && ours != theirs).then_some(dimension));
            true
        });
        dimensions
    }

    fn shares_response(&self, other: &Self) -> bool {
        self.response.as_ref().map(Rc::as_ptr) == other.response.as_ref().map(Rc::as_ptr)
    }

    pub(super) fn common_path(&self, other: &Self) -> usize {
        if Rc::ptr_eq(&self.path, &other.path) {
            return self.path.len();
        }
        self.path.iter().zip(&*other.path).take_while(|(ours, theirs)| Rc::ptr_eq(ours, theirs)).count()
    }

    /// Keeps what `other` knows about the symbols too.
    pub(super) fn share_knowledge(&mut self, other: &Self) {
        let common = self.common_path(other);
        if common < self.path.len() {
            self.path = Rc::new(self.path[..common].to_vec());
        }
        self.facts.retain(|fact| other.implies(fact));
        if !self.shares_response(other) {
            self.response = None;
        }
        self.room = self.room.max(other.room);
        self.is_crowded |= other.is_crowded;
    }

    fn implies(&self, fact: &Fact) -> bool {
        self.facts.iter().any(|known| affine::is_within(known.ends, fact.ends) && known.sum == fact.sum)
    }

    pub(super) fn union(&self, other: &Self) -> Self {
        let mut union = Zonotopes { bounds: self.bounds.join(&other.bounds), ..self.clone() };
        union.share_knowledge(other);
        // A later test of a sum has taken the place of the earlier one.
        for fact in self.facts.iter().filter(|fact| !other.implies(fact)) {
            let theirs = other.facts.iter().rfind(|theirs| theirs.sum == fact.sum);
            let ends = theirs.map(|theirs| affine::hull(fact.ends, theirs.ends));
            if let Some(ends) = ends.filter(|&ends| !affine::is_within(fact.sum.ends(), ends)) {
                union.facts.push(Rc::new(Fact { sum: fact.sum.clone(), ends }));
            }
        }
        for dimension in self.differing_forms(other) {
            let either = self.either([self, other].map(|side| (side, side.variable(dimension))));
            union.set_form(dimension, either.form.filter(|form| !form.terms().is_empty()));
        }
        union
    }

    /// How often each symbol occurs.
    fn count_symbols(&self, counts: &mut FxHashMap<Symbol, u32>) {
        let forms = self.forms.entries();
        let sums = forms.iter().map(|entry| &*entry.1).chain(self.facts.iter().map(|fact| &fact.sum));
        sums.flat_map(Form::terms).for_each(|term| *counts.entry(term.0).or_default() += 1);
        self.space().budget.charge(counts.len() / 8);
    }

    /// The dimensions at which `other` has a form that may not fit this value. The symbols keep their
    /// values, but for the newest of a form if nothing in `other` or `beside` it has that one too.
    fn misfits(&self, other: &Self, beside: &[&Self]) -> Vec<Dimension> {
        let mut counts = FxHashMap::default();
        let mut fits = |dimension: Dimension, form: &Form| {
            if counts.is_empty() {
                beside.iter().chain([&other]).for_each(|part| part.count_symbols(&mut counts));
            }
            let (&(newest, size), older) = form.terms().split_last()?;
            let is_free = counts[&newest] == 1 && !other.is_pinned(newest);
            let (terms, room) = if is_free { (older, size.abs()) } else { (form.terms(), 0.0) };
            let deviation =
                self.deviation(&self.variable(dimension), &Form::new(0.0, terms.to_vec(), 0.0))?;
            Some(affine::is_within(affine::sum(deviation, [-form.centre(); 2]), [-room, room]))
        };
        let mut dimensions = self.differing_forms(other);
        dimensions.retain(|&dimension| {
            other.forms.get(dimension).is_some_and(|form| fits(dimension, form) != Some(true))
        });
        dimensions
    }

    /// `beside` are values that share symbols with `other`, and hold together with it.
    pub fn is_within_beside(&self, other: &Self, beside: &[&Self]) -> bool {
        self.is_bottom()
            || self.bounds.is_within(&other.bounds)
                && (other.response.is_none() || self.shares_response(other))
                && other.path.iter().all(|fact| self.path.iter().any(|known| Rc::ptr_eq(known, fact)))
                && other.facts.iter().all(|fact| self.implies(fact))
                && self.space().metered(|| self.misfits(other, beside).is_empty())
    }

    /// A form either holds for the newer value too, or goes.
    pub(super) fn widened(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        let mut widened = Zonotopes { bounds: self.bounds.widen(&newer.bounds, thresholds), ..self.clone() };
        widened.share_knowledge(newer);
        let grown = self.bounds.differences(&widened.bounds).into_iter().map(|difference| difference.0);
        grown.chain(newer.misfits(self, &[])).for_each(|dimension| widened.forms.set(dimension, None));
        widened
    }
}
