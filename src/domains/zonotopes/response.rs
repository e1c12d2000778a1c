//! The values that the symbols for the state of a loop can have together.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use crate::numeric::affine::{self, Ends, Form, Recurrence, Symbol};

/// A recurrence for other units than those of the symbols, whose answers are enlarged and still have to be confirmed.
pub struct Guess {
    /// Each symbol is `offset + factor` times its part of that recurrence.
    pub units: Vec<(f64, f64)>,
    pub enlargement: f64,
}

pub struct Response {
    symbols: Range<Symbol>,
    recurrence: Rc<Recurrence>,
    guess: Option<Guess>,
    /// Each weighted sum of the symbols that was asked for.
    answers: RefCell<Vec<(Vec<f64>, Ends)>>,
}

const UNBOUNDED: Ends = [f64::NEG_INFINITY, f64::INFINITY];
/// A smaller part of a form is not worth a query.
const LEAST_SHARE: f64 = 1e-6;

impl Response {
    pub fn new(symbols: Range<Symbol>, recurrence: Rc<Recurrence>, guess: Option<Guess>) -> Self {
        Response { symbols, recurrence, guess, answers: RefCell::default() }
    }

    pub fn has(&self, symbol: Symbol) -> bool {
        self.symbols.contains(&symbol)
    }

    fn answer(&self, weights: &[f64]) -> Ends {
        let Some(Guess { units, enlargement }) = &self.guess else {
            return self.recurrence.reach(weights).sure;
        };
        let offset: f64 = weights.iter().zip(units).map(|(weight, unit)| weight * unit.0).sum();
        let scaled = Vec::from_iter(weights.iter().zip(units).map(|(weight, unit)| weight * unit.1));
        let least = LEAST_SHARE * weights.iter().map(|weight| weight.abs()).sum::<f64>();
        let enlarged = |ends| {
            let (centre, radius) = affine::ball(ends);
            [-1.0, 1.0].map(|sign| offset + centre + sign * enlargement * (radius + least))
        };
        self.recurrence
            .reach(&scaled)
            .estimate
            .map(enlarged)
            .filter(|ends| ends[0] <= ends[1])
            .unwrap_or(UNBOUNDED)
    }

    pub fn ends(&self, form: &Form) -> Ends {
        let (own, others): (Vec<_>, Vec<_>) = form.terms().iter().partition(|term| self.has(term.0));
        let own = Form::new(0.0, own, 0.0);
        if own.radius() <= LEAST_SHARE * form.radius() {
            return form.ends();
        }
        let mut weights = vec![0.0; self.symbols.clone().count()];
        own.terms()
            .iter()
            .for_each(|&(symbol, weight)| weights[(symbol - self.symbols.start) as usize] = weight);
        let mut answers = self.answers.borrow_mut();
        let known = answers.iter().rev().take(64).find(|answer| answer.0 == weights).map(|answer| answer.1);
        let ends = known.unwrap_or_else(|| {
            let ends = affine::meet(self.answer(&weights), own.ends());
            answers.push((weights, ends));
            ends
        });
        affine::sum(ends, Form::new(form.centre(), others, form.slack()).ends())
    }

    /// Whether every answer so far holds for the states of a recurrence over the same symbols, within the unit cube.
    pub fn is_confirmed_by(&self, recurrence: &Recurrence) -> bool {
        self.answers.borrow().iter().all(|(weights, answer)| {
            let cube =
                Form::new(0.0, self.symbols.clone().zip(weights.iter().copied()).collect(), 0.0).ends();
            affine::is_within(cube, *answer)
                || affine::is_within(affine::meet(recurrence.reach(weights).sure, cube), *answer)
        })
    }
}
