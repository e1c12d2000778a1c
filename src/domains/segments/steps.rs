//! Reads and writes of elements, and what a test of a value that was read tells about its array.

use std::rc::Rc;

use super::WithSegments;
use super::contents::{Contents, Segment, Stretch};
use super::order::Order;
use crate::domains::Domain;
use crate::numeric::arrays::{ArrayStep, Effect, Holder, Offset, Place, Spacing, ValueSet, Written};
use crate::numeric::{Condition, Dimension, Expr, Interval, Type};

/// The oldest are given up.
const MOST_READINGS: usize = 4;
/// A bound beyond this only excludes an overflow, which is not worth a segment.
const LARGEST_TELLING_BOUND: i128 = 1 << 29;

/// The dimension `element` holds the element of `array` at `offset`.
#[derive(Clone, PartialEq)]
pub struct Reading {
    element: Dimension,
    array: Dimension,
    spacing: Spacing,
    offset: Offset,
}

/// The stretch of the elements that start in `bytes` from the offset, which have these `lengths`. Where it is one element,
/// it reaches to the next.
fn stretch_at(
    from: Offset,
    lengths: Interval,
    bytes: impl FnOnce() -> Option<Offset>,
    spacing: Spacing,
) -> Option<Stretch> {
    let is_short = lengths.is_within(Interval::new(1, spacing.stride.into()));
    let is_element = is_short && from.divided(spacing.stride).is_some();
    let to = if is_element { from.moved(spacing.stride) } else { from.plus(&bytes()?, 1)? };
    Some(Stretch { from, to })
}

/// The bytes of an access: exactly if they are linear, and in any case a constant stretch around them.
fn stretches(place: &Place, bytes: &Expr, order: &Order) -> (Option<Stretch>, Stretch) {
    let lengths = order.evaluate(bytes);
    let exact = order
        .linear(&place.offset)
        .and_then(|from| stretch_at(from, lengths, || order.linear(bytes), place.spacing));
    let clipped = |offset: i128| Offset::from(offset.clamp(0, place.spacing.end()));
    let (starts, longest) = (order.evaluate(&place.offset), lengths.high());
    (exact, Stretch { from: clipped(starts.low()), to: clipped(starts.high().saturating_add(longest)) })
}

impl WithSegments {
    pub(super) fn step(&mut self, step: &ArrayStep) {
        let contents = match &step.effect {
            Effect::Read { place, bytes, is_certain } => return self.read(step, place, bytes, *is_certain),
            Effect::Write { place, bytes, applies, written } => self.written(place, bytes, applies, written),
            Effect::Start(place) => {
                let end = self
                    .order()
                    .linear(&place.offset)
                    .filter(|end| end.as_constant() != Some(place.spacing.end()));
                Rc::new(Contents { end, ..Rc::unwrap_or_clone(self.contents_at(place)) })
            }
        };
        self.run_on_numbers(step);
        self.set(step.target, Some(contents).filter(|contents| !contents.has(step.target)));
    }

    fn run_on_numbers(&mut self, step: &ArrayStep) {
        self.release(step.target);
        self.drop_readings(step.target);
        self.numbers.run_array_step(step);
    }

    fn contents_at(&self, place: &Place) -> Rc<Contents> {
        match &place.array {
            Holder::Summary(summary) => self.contents(summary, place.spacing),
            Holder::Constants(table) => Rc::new(Contents::of(table.clone(), place.spacing)),
        }
    }

    /// Around the elements that start in `bytes` from the place.
    fn values_at(&self, place: &Place, bytes: &Expr, order: &Order) -> ValueSet {
        let (contents, (exact, around)) = (self.contents_at(place), stretches(place, bytes, order));
        let values = contents.values(exact.as_ref().unwrap_or(&around), order);
        values.meet(contents.tabled(&around, order))
    }

    fn read(&mut self, step: &ArrayStep, place: &Place, bytes: &Expr, is_certain: bool) {
        let (target, order) = (step.target, self.order());
        let is_known = place.summary().is_none_or(|summary| self.known(summary).is_some());
        let values = is_known.then(|| self.values_at(place, bytes, &order));
        let array = place.summary().and_then(Expr::as_variable).filter(|_| is_certain && step.expands);
        let offset = array.and_then(|_| order.linear(&place.offset)).filter(|offset| !offset.has(target));
        drop(order);
        self.run_on_numbers(step);
        if let Some((array, offset)) = array.filter(|&array| array != target).zip(offset) {
            self.add_reading(Reading { element: target, array, spacing: place.spacing, offset });
        }
        let values = match self.space().type_of(target) {
            Type::Int(ty) => values.map(|values| values.wrapped(ty)),
            Type::Float(_) => values,
        };
        values.into_iter().for_each(|values| self.narrow(target, values, is_certain));
    }

    fn narrow(&mut self, element: Dimension, values: ValueSet, is_certain: bool) {
        let (variable, sort) = (Expr::Variable(element), self.space().type_of(element).sort());
        let summarised = ValueSet::from(self.numbers.evaluate(&variable));
        let values = values.meet(summarised);
        if values.is_empty() || values == summarised {
            return;
        }
        // A value that is never used must not rule out any state.
        if is_certain {
            let pieces = values.pieces().into_iter().map(|piece| Condition::is_in(sort, &variable, piece));
            self.numbers.assume(&pieces.fold(Condition::False, Condition::or));
        } else if values.hull() != summarised.hull() {
            self.numbers.assign(element, &values.hull().into());
        }
    }

    fn written(&self, place: &Place, bytes: &Expr, applies: &Condition, written: &Written) -> Rc<Contents> {
        let (before, order) = (self.contents_at(place), &self.order());
        let is_possible = |condition: &Condition| match condition {
            Condition::True | Condition::False => *condition == Condition::True,
            _ => !self.numbers.assuming(condition).is_bottom(),
        };
        if !is_possible(applies) {
            return before;
        }
        let (mut contents, is_certain) = (Contents::clone(&before), !is_possible(&applies.negated()));
        let values = match written {
            Written::Same(value) | Written::Among(value) => self.values(value),
            Written::Copied(source) => self.values_at(source, bytes, order),
        };
        match stretches(place, bytes, order) {
            _ if values.is_empty() => {}
            (Some(stretch), _) => contents.write(Segment { stretch, values }, is_certain, order),
            (None, around) => contents.include(around.from.constant..around.to.constant, None, values, order),
        }
        if let (Written::Copied(source), true) = (written, is_certain) {
            self.copy_table(&mut contents, [&place.offset, bytes], source, order);
        }
        Rc::new(contents)
    }

    /// Element by element, if the copy is between known places.
    fn copy_table(&self, contents: &mut Contents, [start, bytes]: [&Expr; 2], source: &Place, order: &Order) {
        let [start, bytes, from] =
            [start, bytes, &source.offset].map(|number| order.evaluate(number).as_point());
        let (Some(start), Some(bytes), Some(from)) = (start, bytes, from) else { return };
        let (spacing, shift) = (contents.spacing, from.saturating_sub(start));
        if spacing.stride != source.spacing.stride || shift % i128::from(spacing.stride) != 0 {
            return;
        }
        let indices = spacing.indices(start..start.saturating_add(bytes));
        let moved = |index: u64| u64::try_from(i128::from(index) + shift / i128::from(spacing.stride)).ok();
        if let Some((first, past)) = moved(indices.start).zip(moved(indices.end)) {
            let mut original = Rc::unwrap_or_clone(self.contents_at(source));
            original.settle(order);
            contents.table.copy(indices.start, &original.table, first..past.min(source.spacing.count));
        }
    }

    pub(super) fn add_reading(&mut self, reading: Reading) {
        let readings = Rc::make_mut(&mut self.readings);
        readings.drain(..(readings.len() + 1).saturating_sub(MOST_READINGS));
        readings.push(reading);
    }

    /// The reading that the target has once it is a copy of an element.
    pub(super) fn copied_reading(&self, target: Dimension, expr: &Expr) -> Option<Reading> {
        let source = expr.as_variable()?;
        let reading = self.readings.iter().rfind(|reading| reading.element == source)?;
        (reading.array != target && !reading.offset.has(target))
            .then(|| Reading { element: target, ..reading.clone() })
    }

    pub(super) fn drop_readings(&mut self, changed: Dimension) {
        let is_stale = |reading: &Reading| reading.element == changed || reading.array == changed;
        if self.readings.iter().any(is_stale) {
            Rc::make_mut(&mut self.readings).retain(|reading| !is_stale(reading));
        }
    }

    pub(super) fn restate_readings(
        &mut self,
        dimension: Dimension,
        restated: impl Fn(&Offset) -> Option<Offset>,
    ) {
        if self.readings.iter().any(|reading| reading.offset.has(dimension)) {
            let restate = |reading: &Reading| {
                let offset = if reading.offset.has(dimension) {
                    restated(&reading.offset)?
                } else {
                    reading.offset.clone()
                };
                Some(Reading { offset, ..*reading })
            };
            self.readings = Rc::new(self.readings.iter().filter_map(restate).collect());
        }
    }

    pub(super) fn common_readings(&self, other: &Self) -> Rc<Vec<Reading>> {
        if Rc::ptr_eq(&self.readings, &other.readings) {
            return self.readings.clone();
        }
        Rc::new(self.readings.iter().filter(|reading| other.readings.contains(reading)).cloned().collect())
    }

    /// After the condition has been assumed.
    pub(super) fn learn_from_readings(&mut self, condition: &Condition) {
        for Reading { element, array, spacing, offset } in self.readings.clone().iter() {
            let (variable, mut is_tested) = (Expr::Variable(*element), false);
            condition.visit_leaves(&mut |leaf| is_tested |= *leaf == variable);
            if !is_tested {
                continue;
            }
            let at_zero = condition
                .substitute(&|at| if at == *element { Interval::ZERO.into() } else { Expr::Variable(at) });
            let mut values = ValueSet::from(self.numbers.evaluate(&variable));
            if at_zero == Condition::False {
                values = values.without_zero();
            }
            let is_vague =
                values.hull().low() < -LARGEST_TELLING_BOUND && values.hull().high() > LARGEST_TELLING_BOUND;
            let is_vague =
                is_vague && values.has_zero() && matches!(self.space().type_of(*element), Type::Int(_));
            let Some(stretch) =
                stretch_at(offset.clone(), Interval::ONE, || Some(1.into()), *spacing).filter(|_| !is_vague)
            else {
                continue;
            };
            let (mut contents, order) = (self.contents(&Expr::Variable(*array), *spacing), self.order());
            let known = contents.values(&stretch, &order);
            if !known.is_within(values) {
                Rc::make_mut(&mut contents).learn(Segment { stretch, values: values.meet(known) }, &order);
                drop(order);
                self.set(*array, Some(contents));
            }
        }
    }
}
