//! Bounds on all the states of `x' = A·x + c + B·w`, where each part of `w` is chosen anew from -1 to 1.
//!
//! A weighted sum `α·x` after a step is `(α·A)·x` before it, plus what `c` and `w` add. Going back so, step by step,
//! adds up the impulse response. Each earlier state is either the start, or one in the unit cube, which bounds
//! the part that is left. So the result holds without any proof of stability, and is tight if the weights die away.

use std::cell::OnceCell;
use std::ops::Range;

use super::{Ends, Form, ROUNDING, Symbol, hull, meet};
use crate::numeric::effort;

const MOST_STEPS: usize = 1 << 19;
/// After so many, it is worth finding out whether the weights die away at all.
const FEW_STEPS: usize = 256;
/// The weights have died away at this share of their first size, and of the bound.
const FADED: f64 = 1e-4;

/// The coefficients of one symbol, by the rows that have it.
type Column = Vec<(usize, f64)>;

/// One form for each part of the state.
struct Rows {
    centres: Vec<f64>,
    /// Of the state before the step, in its order.
    state: Vec<Column>,
    /// Of the other symbols, and of each slack.
    noise: Vec<Column>,
}

fn weigh(weights: &[f64], column: &Column) -> f64 {
    column.iter().map(|&(row, coefficient)| weights[row] * coefficient).sum()
}

fn squared(columns: &[Column]) -> Vec<Column> {
    let product = |column: &Column| {
        let mut sums = vec![0.0; columns.len()];
        for &(inner, factor) in column {
            effort::add(1 + columns[inner].len() / 48);
            columns[inner].iter().for_each(|&(row, coefficient)| sums[row] += coefficient * factor);
        }
        sums.into_iter().enumerate().filter(|entry| entry.1.is_nan() || entry.1.abs() > 1e-100).collect()
    };
    columns.iter().map(product).collect()
}

impl Rows {
    fn of(forms: &[Form], symbols: Range<Symbol>) -> Self {
        let mut state = vec![Column::new(); symbols.clone().count()];
        let mut noise = std::collections::BTreeMap::<Symbol, Column>::new();
        for (row, form) in forms.iter().enumerate() {
            for &(symbol, coefficient) in &form.terms {
                let column = if symbols.contains(&symbol) {
                    &mut state[(symbol - symbols.start) as usize]
                } else {
                    noise.entry(symbol).or_default()
                };
                column.push((row, coefficient));
            }
        }
        let slacks = forms.iter().enumerate().filter(|(_, form)| form.slack > 0.0);
        let noise = noise.into_values().chain(slacks.map(|(row, form)| vec![(row, form.slack)])).collect();
        Rows { centres: forms.iter().map(|form| form.centre).collect(), state, noise }
    }

    /// The centre and the radius of the weighted sum, without the part of the state.
    fn addition(&self, weights: &[f64]) -> (f64, f64) {
        let centre = weights.iter().zip(&self.centres).map(|(weight, centre)| weight * centre).sum();
        (centre, self.noise.iter().map(|column| weigh(weights, column).abs()).sum())
    }

    fn size(&self) -> usize {
        self.state.iter().chain(&self.noise).map(|column| 1 + column.len()).sum()
    }
}

pub struct Recurrence {
    start: Rows,
    step: Rows,
    /// For each part, at least the sum of all magnitudes in its two rows. It scales the rounding errors.
    masses: Vec<f64>,
    /// The parts that no step changes.
    is_fixed: Vec<bool>,
    /// The columns of about the power `MOST_STEPS` of `A`.
    far: OnceCell<Vec<Column>>,
}

/// The values of a weighted sum of the state.
pub struct Reach {
    /// In each state that has only states of the unit cube before it.
    pub sure: Ends,
    /// An estimate for all states, wherever they lie. `None` if the weights do not die away.
    pub estimate: Option<Ends>,
}

impl Recurrence {
    /// In `step`, `symbols` stand for the state before it. They do not occur in `start`.
    pub fn new(start: &[Form], step: &[Form], symbols: Range<Symbol>) -> Self {
        let mass = |form: &Form| form.centre.abs() + form.radius();
        let is_fixed = |(form, symbol): (&Form, Symbol)| *form == Form::new(0.0, vec![(symbol, 1.0)], 0.0);
        Recurrence {
            masses: start.iter().zip(step).map(|(start, step)| 1.0 + mass(start) + mass(step)).collect(),
            is_fixed: step.iter().zip(symbols.clone()).map(is_fixed).collect(),
            far: OnceCell::new(),
            start: Rows::of(start, 0..0),
            step: Rows::of(step, symbols),
        }
    }

    /// A guess at the weights after the most steps.
    fn last_weights(&self, weights: &[f64]) -> Vec<f64> {
        let power = || (0..MOST_STEPS.ilog2()).fold(self.step.state.clone(), |columns, _| squared(&columns));
        let used = |column: &Column| column.iter().filter(|entry| weights[entry.0] != 0.0).copied().collect();
        self.far.get_or_init(power).iter().map(|column| weigh(weights, &used(column))).collect()
    }

    pub fn reach(&self, weights: &[f64]) -> Reach {
        let size = self.start.size() + self.step.size();
        let rounding = ROUNDING * (size + 4) as f64;
        let moving = |weights: &[f64]| -> f64 {
            weights
                .iter()
                .zip(&self.is_fixed)
                .map(|(weight, &is_fixed)| if is_fixed { 0.0 } else { weight.abs() })
                .sum()
        };
        let (mut weights, mut earlier, first) = (weights.to_vec(), weights.to_vec(), moving(weights));
        let mut reach = Reach { sure: [f64::NEG_INFINITY, f64::INFINITY], estimate: None };
        // What the steps so far add, and the values in the states that are fewer steps from the start.
        let (mut drift, mut spread, mut mass) = (0.0, 0.0, 0.0);
        let mut early = [f64::INFINITY, f64::NEG_INFINITY];
        for steps in 0..MOST_STEPS {
            effort::add(1 + size / 48);
            let ((start, start_radius), (centre, radius)) =
                (self.start.addition(&weights), self.step.addition(&weights));
            mass += weights.iter().zip(&self.masses).map(|(weight, mass)| weight.abs() * mass).sum::<f64>();
            mass += f64::abs(drift) + spread;
            let error = rounding * mass + 1e-290;
            let around = |centre: f64, radius: f64| [centre - radius - error, centre + radius + error];
            early = hull(early, around(drift + start, spread + start_radius));
            (drift, spread) = (drift + centre, spread + radius);

            std::mem::swap(&mut weights, &mut earlier);
            weights
                .iter_mut()
                .zip(&self.step.state)
                .for_each(|(weight, column)| *weight = weigh(&earlier, column));
            let all =
                hull(early, around(drift, spread + weights.iter().map(|weight| weight.abs()).sum::<f64>()));
            let left = moving(&weights);
            if !(mass.is_finite() && left <= 1e15 * first) {
                break;
            }
            reach.sure = meet(reach.sure, all);
            if left <= FADED * first.min(all[1] - all[0]) {
                reach.estimate = Some(all);
                break;
            }
            let fades = || moving(&self.last_weights(&weights)) <= FADED * first;
            if steps == FEW_STEPS && !fades()
                || weights.iter().zip(&earlier).all(|(now, before)| (now - before).abs() <= 1e-9 * left)
            {
                break;
            }
        }
        reach
    }
}
