//! Finds an invariant for a loop that feeds its state back, as a filter or a controller does.
//!
//! A *trial* puts each variable of the state in a box, with a symbol of its own, and runs the loop's body once. The forms
//! that come out are a linear recurrence, with rounding and all that is not linear as its noise. It describes the step from
//! any state in the box that agrees with the bounds which the run asked for. If the start and all states of the
//! recurrence are such states, then by induction the loop has no others. Otherwise they are the guess for the next trial.

use std::ops::Range;
use std::rc::Rc;

use super::Zonotopes;
use super::response::{Guess, Response};
use crate::domains::Domain;
use crate::limit::Limit;
use crate::numeric::affine::{self, Ends, Form, Recurrence, Symbol};
use crate::numeric::{Dimension, Sort};

const MOST_VARIABLES: usize = 128;
const MOST_TRIALS: i32 = 20;
/// Near the start a step can be unlike those further out, so a float without a bound gets so many larger boxes.
const BLIND_TRIALS: u32 = 3;
const BLIND_GROWTH: f64 = 8.0;
const SHARE_AT_REST: f64 = 1e-3;

/// The search at one loop.
pub struct Feedback<'a> {
    /// What enters the loop.
    pub start: &'a Zonotopes,
    /// One that is known already.
    pub invariant: &'a Zonotopes,
    /// Those that the loop reads or writes.
    pub dimensions: &'a [Dimension],
    /// No trial begins once the budget has counted so many steps.
    pub last_step: u64,
}

/// Gives what comes around the loop from a state at its head.
type Step<'a, E> = &'a mut dyn FnMut(Zonotopes) -> Result<Zonotopes, E>;

#[derive(Clone)]
struct Side {
    dimension: Dimension,
    ends: Ends,
    blind_trials: u32,
}

/// The states of one trial.
struct Trial {
    sides: Vec<Side>,
    symbols: Range<Symbol>,
    state: Zonotopes,
}

fn enlarged(ends: Ends, factor: f64) -> Ends {
    let (centre, radius) = affine::ball(ends);
    [-1.0, 1.0].map(|sign| centre + sign * (factor * radius + 1e-6 * centre.abs() + 1e-20))
}

fn unit(length: usize, position: usize) -> Vec<f64> {
    (0..length).map(|index| f64::from(index == position)).collect()
}

impl Side {
    /// In units of its symbol.
    fn normalised(&self, form: &Form) -> Form {
        let (centre, radius) = affine::ball(self.ends);
        form.combined(1.0 / radius, &Form::default(), 0.0, -centre / radius)
    }

    /// The values for those of its symbol.
    fn values(&self, of_symbol: Ends) -> Ends {
        let (centre, radius) = affine::ball(self.ends);
        let form = Form::between(of_symbol).scaled(radius).shifted([centre; 2]);
        if form.is_finite() { form.ends() } else { [f64::NEG_INFINITY, f64::INFINITY] }
    }
}

impl Feedback<'_> {
    /// A smaller invariant, if one is found.
    pub fn invariant<E>(&self, step: Step<E>) -> Result<Option<Zonotopes>, E> {
        let shared = &self.start.shared;
        let (preferred, had_corners) =
            (shared.prefers_bounds.replace(false), shared.has_corners.replace(false));
        let linear = self.search(step)?;
        // A limit that is often reached is best taken for a bounded input, and one that is rarely reached for a line.
        shared.prefers_bounds.set(true);
        let bounded = if shared.has_corners.get() { self.search(step)? } else { None };
        shared.prefers_bounds.set(preferred);
        shared.has_corners.set(had_corners || shared.has_corners.get());
        Ok(match (linear, bounded) {
            (Some(first), Some(second)) if self.volume(&first) <= self.volume(&second) => {
                Some(first.meet(&second))
            }
            (Some(first), Some(second)) => Some(second.meet(&first)),
            (first, second) => first.or(second),
        })
    }

    /// The logarithm of the volume of its box.
    fn volume(&self, state: &Zonotopes) -> f64 {
        let width = |&dimension| state.variable(dimension).ends().map_or(f64::MAX, |[low, high]| high - low);
        self.dimensions.iter().map(|dimension| width(dimension).max(f64::MIN_POSITIVE).ln()).sum()
    }

    fn known_ends(&self, dimension: Dimension) -> Option<Ends> {
        self.invariant.variable(dimension).ends()
    }

    /// The part of `ends` that the known invariant allows, if it is finite and no single number.
    fn side(&self, dimension: Dimension, ends: Ends, blind_trials: u32) -> Option<Side> {
        let sort = self.start.sort(dimension);
        let ends = if sort == Sort::Integer { [ends[0].floor(), ends[1].ceil()] } else { ends };
        let known = self.invariant.bounds.get(dimension);
        let ends = affine::ends_of(
            sort,
            affine::values_between(sort, ends).join(self.start.bounds.get(dimension)).meet(known),
        )?;
        let ends = if ends[0] < ends[1] { ends } else { enlarged(ends, 1.0) };
        (known.as_point().is_none() && (1.0 / affine::ball(ends).1).is_normal()).then_some(Side {
            dimension,
            ends,
            blind_trials,
        })
    }

    fn trial(&self, sides: Vec<Side>) -> Trial {
        let (mut state, first) = (self.invariant.clone(), self.start.shared.next_symbol.get());
        for &Side { dimension, ends, .. } in &sides {
            state.bounds.restrict(dimension, affine::values_between(state.sort(dimension), ends));
            let (symbol, (centre, radius)) = (state.fresh(), affine::ball(ends));
            state.forms.set(dimension, Some(Rc::new(Form::new(centre, vec![(symbol, radius)], 0.0))));
        }
        state.response = None;
        Trial { symbols: first..self.start.shared.next_symbol.get(), sides, state }
    }

    /// The row of each side, where it has one.
    fn rows(&self, trial: &Trial, after: &Zonotopes) -> Vec<Option<[Form; 2]>> {
        let row = |(side, symbol): (&Side, Symbol)| {
            let (start, next) = (self.start.variable(side.dimension), after.variable(side.dimension));
            let (start_ends, start_form) = (start.ends()?, start.form?);
            let is_loose = start_form.radius() > 1.01 * affine::ball(start_ends).1;
            let start =
                side.normalised(&if is_loose { Form::between(start_ends) } else { Form::clone(&start_form) });
            let is_limited = self.start.shared.prefers_bounds.get()
                && self.known_ends(side.dimension).is_some()
                && self.invariant.bounds.get(side.dimension) != self.start.space().range(side.dimension);
            let step = match next.form.as_ref()? {
                form if Some(form) == trial.state.forms.get(side.dimension) => {
                    Form::new(0.0, vec![(symbol, 1.0)], 0.0)
                }
                _ if is_limited => side.normalised(&Form::between(next.ends()?)),
                form => side.normalised(form),
            };
            (start.is_finite() && step.is_finite()).then_some([start, step])
        };
        trial.sides.iter().zip(trial.symbols.clone()).map(row).collect()
    }

    /// A float that is still at rest gets a box in proportion to the others, or its ties to them would be lost in rounding.
    fn first_sides(&self) -> Vec<Side> {
        let start = |dimension| self.start.variable(dimension).ends();
        let is_float = |dimension| self.start.sort(dimension) != Sort::Integer;
        let radii = self
            .dimensions
            .iter()
            .filter(|&&dimension| is_float(dimension))
            .filter_map(|&dimension| start(dimension));
        let least = SHARE_AT_REST * radii.map(|ends| affine::ball(ends).1).fold(0.0, f64::max).min(1.0);
        let side = |&dimension: &Dimension| {
            let ends = start(dimension)?;
            let margin = if is_float(dimension) && ends[0] == ends[1] { least } else { 0.0 };
            self.side(dimension, enlarged([ends[0] - margin, ends[1] + margin], 1.0), 0)
        };
        self.dimensions.iter().filter_map(side).collect()
    }

    fn search<E>(&self, step: Step<E>) -> Result<Option<Zonotopes>, E> {
        let mut sides = self.first_sides();
        Limit::ZonotopeSize.note_if(sides.len() > MOST_VARIABLES);
        sides.truncate(MOST_VARIABLES);
        let mut earlier: Option<(Vec<Side>, Rc<Recurrence>)> = None;
        for round in 0..MOST_TRIALS {
            let is_open = |side: &Side| {
                self.known_ends(side.dimension).is_none_or(|known| !affine::is_within(known, side.ends))
            };
            let is_spent = self.start.space().budget.spent() > self.last_step;
            Limit::Widenings.note_if(is_spent);
            if !sides.iter().any(is_open) || is_spent {
                return Ok(None);
            }
            let (mut trial, enlargement) = (self.trial(sides), 1.0 + 0.02 * 1.3f64.powi(round));
            if let Some((before, recurrence)) =
                earlier.take().filter(|earlier| earlier.0.len() == trial.sides.len())
            {
                let unit = |(old, new): (&Side, &Side)| {
                    let (old, new) = (affine::ball(old.ends), affine::ball(new.ends));
                    ((old.0 - new.0) / new.1, old.1 / new.1)
                };
                let guess = Guess { units: before.iter().zip(&trial.sides).map(unit).collect(), enlargement };
                trial.state.response =
                    Some(Rc::new(Response::new(trial.symbols.clone(), recurrence, Some(guess))));
            }
            self.start.shared.pinned.borrow_mut().push(trial.symbols.clone());
            let after = step(trial.state.clone())?;
            self.start.shared.pinned.borrow_mut().pop();
            if after.is_bottom() {
                return Ok(None);
            }
            let rows = self.rows(&trial, &after);
            if rows.iter().any(Option::is_none) {
                sides =
                    trial.sides.into_iter().zip(rows).filter_map(|(side, row)| row.map(|_| side)).collect();
                continue;
            }
            let (start, next): (Vec<_>, Vec<_>) =
                rows.into_iter().flatten().map(|[start, next]| (start, next)).unzip();
            let recurrence = Rc::new(Recurrence::new(&start, &next, trial.symbols.clone()));
            match self.start.space().metered(|| self.judge(&trial, &after, &recurrence, enlargement)) {
                Ok(invariant) => return Ok(Some(invariant)),
                Err(larger) => sides = larger,
            }
            earlier = Some((trial.sides, recurrence));
        }
        Limit::Widenings.note();
        Ok(None)
    }

    /// The invariant that the trial proves, or else the sides for the next one.
    fn judge(
        &self,
        trial: &Trial,
        after: &Zonotopes,
        recurrence: &Rc<Recurrence>,
        enlargement: f64,
    ) -> Result<Zonotopes, Vec<Side>> {
        let (mut proved, mut larger, mut holds) = (trial.state.clone(), Vec::new(), true);
        for (position, side @ &Side { dimension, blind_trials, .. }) in trial.sides.iter().enumerate() {
            let (sort, reach) =
                (proved.sort(dimension), recurrence.reach(&unit(trial.sides.len(), position)));
            let stepped = self.start.bounds.get(dimension).join(after.bounds.get(dimension));
            let values = affine::values_between(sort, side.values(reach.sure))
                .meet(stepped)
                .meet(self.invariant.bounds.get(dimension));
            holds &= values.is_within(trial.state.bounds.get(dimension));
            proved.bounds.restrict(dimension, values);
            larger.extend(match reach.estimate {
                Some(estimate) => {
                    self.side(dimension, enlarged(side.values(estimate), enlargement), blind_trials)
                }
                None if sort != Sort::Integer && blind_trials < BLIND_TRIALS => {
                    affine::ends_of(sort, stepped)
                        .and_then(|ends| self.side(dimension, enlarged(ends, BLIND_GROWTH), blind_trials + 1))
                }
                None => {
                    self.known_ends(dimension).and_then(|known| self.side(dimension, known, blind_trials))
                }
            });
        }
        if holds && trial.state.response.as_ref().is_none_or(|guess| guess.is_confirmed_by(recurrence)) {
            proved.response = Some(Rc::new(Response::new(trial.symbols.clone(), recurrence.clone(), None)));
            Ok(proved)
        } else {
            Err(larger)
        }
    }
}
