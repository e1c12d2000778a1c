//! Keeps the terms of second order in the inputs, so that the error of a product or a curve is of third order.
//!
//! The symbols after those of the inputs stand for their products: `s·t` for two of them, and `2s² - 1` for one. Those
//! lie from -1 to 1 too, so all else can take them for unknowns.

use super::curves::MARGIN;
use super::{Curve, Ends, Form, ROUNDING, Symbol, ball, padded};
use crate::numeric::{Elementary, effort};

/// More inputs have too many products.
const MOST_INPUTS: Symbol = 8;
/// Of an argument, relative to the scale on which its curve bends.
const WIDEST_RADIUS: f64 = 0.3;

/// The first so many symbols.
#[derive(Clone, Copy, Default)]
pub struct Inputs(pub Symbol);

impl Inputs {
    /// Each symbol of a product, with its two factors.
    pub fn products(self) -> impl Iterator<Item = (Symbol, [usize; 2])> {
        let count = if self.0 <= MOST_INPUTS { self.0 as usize } else { 0 };
        (self.0..).zip((0..count).flat_map(|second| (0..=second).map(move |first| [first, second])))
    }

    /// The first symbol that stands for neither an input nor a product.
    pub fn end(self) -> Symbol {
        self.0 + if self.0 <= MOST_INPUTS { self.0 * (self.0 + 1) / 2 } else { 0 }
    }

    /// The coefficients of the inputs, their size, and how far the number can otherwise be from `centre`.
    fn split(self, form: &Form, centre: f64) -> ([f64; MOST_INPUTS as usize], f64, f64) {
        let (mut coefficients, (inputs, others)) = ([0.0; _], form.split_terms(self.0));
        inputs.iter().for_each(|&(symbol, coefficient)| coefficients[symbol as usize] = coefficient);
        let size = |terms: &[(Symbol, f64)]| terms.iter().map(|term| term.1.abs()).sum::<f64>();
        let rest = size(others) + form.slack + (form.centre - centre).abs();
        (coefficients, size(inputs), rest * (1.0 + ROUNDING * (others.len() + 2) as f64))
    }

    /// The product of two numbers that lie within their ends.
    pub fn product(self, [left, right]: [&Form; 2], ends: [Ends; 2]) -> Form {
        let [(x, x_radius), (y, y_radius)] = ends.map(ball);
        if self.end() > self.0 {
            // The offsets from the centres are A + a and B + b, with A and B in the inputs.
            let ((ours, our_size, a), (theirs, their_size, b)) = (self.split(left, x), self.split(right, y));
            let error = padded(our_size * b + a * y_radius) + 16.0 * ROUNDING * our_size * (their_size + b);
            if error < x_radius * y_radius / 2.0 {
                effort::add(2);
                let coefficient = |[i, j]: [usize; 2]| {
                    if i == j { ours[i] * theirs[i] / 2.0 } else { ours[i] * theirs[j] + ours[j] * theirs[i] }
                };
                let centre = (0..self.0 as usize).map(|at| coefficient([at; 2])).sum();
                let terms = self.products().map(|(symbol, factors)| (symbol, coefficient(factors))).collect();
                return left.combined(y, right, x, -x * y).plus(&Form::new(centre, terms, padded(error)));
            }
        }
        left.times(ends[0], right, ends[1])
    }

    /// The exact value of the curve at a number of `argument` that lies within `ends`.
    pub fn curve(self, curve: Curve, argument: &Form, ends: Ends) -> Option<Form> {
        let parabola = (self.end() > self.0).then(|| self.parabola(curve, argument, ends)).flatten();
        parabola.filter(Form::is_finite).or_else(|| curve.of(argument, ends))
    }

    /// By Taylor's theorem, in an offset from the middle that is relative where the curve has a pole at zero.
    fn parabola(self, curve: Curve, argument: &Form, ends: Ends) -> Option<Form> {
        use Elementary::{Cosine, Exponential, Logarithm, Sine};
        let (middle, radius) = ball(ends);
        let is_relative =
            matches!(curve, Curve::Reciprocal | Curve::SquareRoot | Curve::Elementary(Logarithm));
        let (unit, y) = (if is_relative { 1.0 / middle } else { 1.0 }, curve.at(middle));
        let reach = padded(radius * unit.abs());
        (reach < WIDEST_RADIUS && unit.is_normal() && y.is_finite() && (is_relative || middle.abs() < 1e6))
            .then_some(())?;
        // The two coefficients, and a bound on the third.
        let (slope, bend, twist) = match curve {
            Curve::Reciprocal => (-y, y, y.abs() / (1.0 - reach)),
            Curve::SquareRoot => (y / 2.0, -y / 8.0, y / 16.0 / (1.0 - reach).powi(3)),
            Curve::Elementary(Logarithm) => (1.0, -0.5, 1.0 / 3.0 / (1.0 - reach).powi(3)),
            Curve::Elementary(Exponential) => (y, y / 2.0, y / 6.0 / (1.0 - reach)),
            Curve::Elementary(Sine) => (Cosine.at(middle), -y / 2.0, 1.0 / 6.0),
            Curve::Elementary(Cosine) => (-Sine.at(middle), -y / 2.0, 1.0 / 6.0),
            _ => return None,
        };
        let offset = argument.combined(unit, &Form::default(), 0.0, -middle * unit);
        let square = self.product([&offset; 2], [[-reach, reach]; 2]);
        let floor = if matches!(curve, Curve::Elementary(_)) { MARGIN } else { f64::MIN_POSITIVE };
        let error = padded(twist * reach.powi(3)) + 4.0 * MARGIN * y.abs() + 4.0 * floor;
        Some(offset.combined(slope, &square, bend, y).with_error(error))
    }
}
