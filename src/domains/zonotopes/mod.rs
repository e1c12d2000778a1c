//! `zonotopes`: a box, and an affine form for each variable in it that is a finite number.
//!
//! After Goubault and Putot, with the constraints on symbols of Ghorbal, Goubault and Putot. A point belongs to
//! the value if it lies in the box, and some choice of the symbols meets the facts and gives each form its coordinate.
//! Commands and joins keep that choice, and only extend it to new symbols. So a symbol that stands for an input of the
//! program goes on doing so.

mod evaluate;
mod facts;
mod feedback;
mod lattice;
mod parts;
mod response;

#[cfg(test)]
mod tests;

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use self::evaluate::Value;
pub use self::facts::Fact;
pub use self::feedback::Feedback;
use self::response::Response;
use super::dimension_map::DimensionMap;
use super::intervals::Intervals;
use super::{Affine, Convex, Domain, Size, unless_bottom};
use crate::limit::Limit;
use crate::numeric::affine::{self, Ends, Form, Inputs, Symbol};
use crate::numeric::linear::Constraint;
use crate::numeric::{Comparison, Dimension, Expr, Formula, Interval, Sort, Space, Thresholds};

/// A form with more terms is condensed at the next loop head, unless it is one of many that move together.
const USUAL_TERMS: usize = 64;
/// With more, it is condensed at once.
const MOST_TERMS: usize = 1024;
/// The oldest symbols of a form are mostly those of the inputs, and are not condensed.
const SPARED_TERMS: usize = 8;
/// A form that is so many times wider than the bounds of its variable is replaced.
const LOOSEST_FORM: f64 = 64.0;

/// What the values of one analysis share.
#[derive(Default)]
struct Shared {
    next_symbol: Cell<Symbol>,
    inputs: Inputs,
    /// For each input, how much of the errors of approximation its width has caused.
    blame: RefCell<Vec<f64>>,
    /// Those for the state at the start of a step, in each search for feedback that is under way.
    pinned: RefCell<Vec<Range<Symbol>>>,
    /// A value that is limited by a test becomes a plain range.
    prefers_bounds: Cell<bool>,
    /// Some value has had to be taken from either of two forms.
    has_corners: Cell<bool>,
}

#[derive(Clone)]
pub struct Zonotopes {
    bounds: Intervals,
    /// None has any slack.
    forms: DimensionMap<Rc<Form>>,
    /// The latest tests, the newest last.
    facts: Vec<Rc<Fact>>,
    /// What all tests so far tell about the inputs.
    path: Rc<Vec<Rc<Fact>>>,
    response: Option<Rc<Response>>,
    /// The terms that a form can have before it is condensed.
    room: usize,
    is_crowded: bool,
    shared: Rc<Shared>,
}

impl Zonotopes {
    pub fn top(space: &Rc<Space>) -> Self {
        Zonotopes::with_inputs(space, &[])
    }

    /// Input `i` is the centre of its range plus symbol `i` times the radius, as [`affine::ball`] gives those.
    pub fn with_inputs(space: &Rc<Space>, inputs: &[(Option<Dimension>, Ends)]) -> Self {
        let count = Inputs(inputs.len() as Symbol);
        let blame = RefCell::new(vec![0.0; inputs.len()]);
        let mut top = Zonotopes {
            bounds: Intervals::top(space),
            forms: DimensionMap::new(space.dimensions().len()),
            facts: Vec::new(),
            path: Rc::default(),
            response: None,
            room: USUAL_TERMS + count.end() as usize,
            is_crowded: false,
            shared: Rc::new(Shared {
                next_symbol: Cell::new(count.end()),
                inputs: count,
                blame,
                ..Shared::default()
            }),
        };
        for (symbol, &(dimension, ends)) in (0..).zip(inputs) {
            if let Some(dimension) = dimension {
                top.bounds.set(dimension, affine::values_between(top.sort(dimension), ends));
                top.set_form(dimension, Some(Rc::new(Form::between(ends).named(|| symbol))));
            }
        }
        top
    }

    pub fn has_inputs(&self) -> bool {
        self.shared.inputs.0 > 0
    }

    pub fn blame(&self) -> Vec<f64> {
        self.shared.blame.borrow().clone()
    }

    pub fn path(&self) -> &[Rc<Fact>] {
        &self.path
    }

    fn sort(&self, dimension: Dimension) -> Sort {
        self.space().type_of(dimension).sort()
    }

    fn fresh(&self) -> Symbol {
        self.shared.next_symbol.replace(self.shared.next_symbol.get() + 1)
    }

    /// Whether the symbol means something outside the forms.
    fn is_pinned(&self, symbol: Symbol) -> bool {
        symbol < self.shared.inputs.end()
            || self.shared.pinned.borrow().iter().any(|symbols| symbols.contains(&symbol))
            || self.response.as_ref().is_some_and(|response| response.has(symbol))
    }

    fn set_form(&mut self, dimension: Dimension, form: Option<Rc<Form>>) {
        let named = |form: Rc<Form>| {
            if form.slack() == 0.0 { form } else { Rc::new(Rc::unwrap_or_clone(form).named(|| self.fresh())) }
        };
        let form = form.map(named).filter(|form| form.is_finite() && !form.terms().is_empty());
        self.is_crowded |= form.as_ref().is_some_and(|form| form.terms().len() > self.room);
        self.forms.set(dimension, form);
    }

    fn set(&mut self, dimension: Dimension, value: Value) {
        self.bounds.set(dimension, value.values);
        // A variable that can be anything gets its symbol when it is read.
        let tells_more =
            |form: &Rc<Form>| !form.terms().is_empty() || value.values != self.space().range(dimension);
        let form = value.form.filter(|form| value.values.as_point().is_none() && tells_more(form));
        self.set_form(dimension, form);
    }

    /// Gives each of the variables a form if it can have one, so that its uses are related.
    pub fn name(&mut self, dimensions: &[Dimension]) {
        for &dimension in dimensions {
            let values = self.bounds.get(dimension);
            if values.as_point().is_none()
                && let Some(ends) = affine::ends_of(self.sort(dimension), values)
                && self
                    .forms
                    .get(dimension)
                    .is_none_or(|form| form.radius() > LOOSEST_FORM * (ends[1] - ends[0]))
            {
                self.set_form(dimension, Some(Rc::new(Form::between(ends))));
            }
        }
    }

    /// Replaces the many symbols of one form, in all the forms that have them.
    fn condense_form(&mut self, dimension: Dimension) {
        let Some(crowded) = self.forms.get(dimension).filter(|form| form.terms().len() > self.room) else {
            return;
        };
        let free = crowded.terms().iter().map(|term| term.0).filter(|&symbol| !self.is_pinned(symbol));
        let symbols = Vec::from_iter(free.skip(if self.has_inputs() { 0 } else { SPARED_TERMS }));
        let (Some(&first), Some(&last)) = (symbols.first(), symbols.last()) else { return };
        let has_one = |form: &Form| {
            let terms = form.split_terms(first).1;
            terms.iter().take_while(|term| term.0 <= last).any(|term| symbols.binary_search(&term.0).is_ok())
        };
        let mut copies = indexmap::IndexMap::<_, (Rc<Form>, Vec<Dimension>)>::new();
        for (dimension, form) in self.forms.entries().into_iter().filter(|(_, form)| has_one(form)) {
            copies.entry(Rc::as_ptr(&form)).or_insert((form, Vec::new())).1.push(dimension);
        }
        Limit::ZonotopeSize.note();
        self.shorten_facts(first);
        let forms = Vec::from_iter(copies.values().map(|copy| &*copy.0));
        for (form, (_, dimensions)) in
            affine::condense(&forms, &symbols, || self.fresh()).into_iter().zip(copies.values())
        {
            let form = Rc::new(form.named(|| self.fresh()));
            if dimensions.contains(&dimension) {
                self.room = self.room.max(form.terms().len() * 3 / 2).min(MOST_TERMS);
            }
            dimensions.iter().for_each(|&dimension| self.set_form(dimension, Some(form.clone())));
        }
    }
}

impl Affine for Zonotopes {
    fn condense(&mut self) {
        if self.is_crowded {
            let space = self.space().clone();
            let crowded = self.forms.entries().into_iter().map(|entry| entry.0);
            space.metered(|| crowded.for_each(|dimension| self.condense_form(dimension)));
            self.is_crowded = false;
        }
    }

    fn whole(&mut self) -> &mut Zonotopes {
        self
    }

    fn keep_only_bounds(&mut self) {
        *self = self.around(self.bounds.clone());
    }
}

impl Convex for Zonotopes {
    fn bounds(&self) -> &Intervals {
        &self.bounds
    }

    fn relations(&self) -> Vec<Constraint> {
        Vec::new()
    }
}

impl Domain for Zonotopes {
    fn space(&self) -> &Rc<Space> {
        self.bounds.space()
    }

    fn bottom(&self) -> Self {
        self.around(self.bounds.bottom())
    }

    fn is_bottom(&self) -> bool {
        self.bounds.is_bottom()
    }

    fn is_within(&self, other: &Self) -> bool {
        self.is_within_beside(other, &[])
    }

    fn join(&self, other: &Self) -> Self {
        unless_bottom(self, other, || self.space().metered(|| self.union(other)))
    }

    /// A point can have other symbols in each operand, so the forms are those of one.
    fn meet(&self, other: &Self) -> Self {
        Zonotopes { bounds: self.bounds.meet(&other.bounds), ..self.clone() }
    }

    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self {
        unless_bottom(self, newer, || self.space().metered(|| self.widened(newer, thresholds)))
    }

    fn coarsened(&self) -> Self {
        self.around(self.bounds.clone())
    }

    fn assign(&mut self, target: Dimension, expr: &Expr) {
        if self.is_bottom() {
            return;
        }
        self.name(&expr.variables());
        let sort = self.sort(target);
        let value = self.space().metered(|| self.tight_value(expr, sort));
        let is_long = value.form.as_ref().is_some_and(|form| form.terms().len() >= MOST_TERMS);
        self.set(target, value);
        if is_long {
            self.condense();
        }
    }

    fn assume_comparison(&mut self, comparison: &Comparison) {
        if !self.is_bottom() {
            self.space().clone().metered(|| self.test(comparison));
        }
    }

    fn forget(&mut self, dimensions: &[Dimension]) {
        self.bounds.forget(dimensions);
        dimensions.iter().for_each(|&dimension| self.forms.set(dimension, None));
    }

    fn expand(&mut self, summary: Dimension, element: Dimension) {
        self.assign(element, &self.bounds.get(summary).into());
    }

    fn evaluate(&self, expr: &Expr) -> Interval {
        match expr.sort(self.space()) {
            Some(sort) if !self.is_bottom() && expr.as_variable().is_none() => {
                let mut named = self.clone();
                named.name(&expr.variables());
                self.space().metered(|| named.tight_value(expr, sort).values)
            }
            Some(sort) if !self.is_bottom() => self.space().metered(|| self.tight_value(expr, sort).values),
            _ => self.bounds.evaluate(expr),
        }
    }

    /// The bounds alone: the faces of a zonotope are far too many to read.
    fn formula(&self, most_terms: usize) -> Option<Formula> {
        self.bounds.formula(most_terms)
    }

    fn size(&self) -> Size {
        let terms: usize = self.forms.entries().iter().map(|(_, form)| form.terms().len()).sum();
        Size { nodes: self.bounds.size().nodes + terms, ..self.bounds.size() }
    }

    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        self.bounds.may_contain(coordinates) && self.forms_allow(coordinates)
    }

    fn affine(&mut self) -> Option<&mut dyn Affine> {
        Some(self)
    }
}
