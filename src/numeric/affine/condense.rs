//! Replaces many symbols of some forms by a few new ones, without giving up how the forms move together.
//!
//! A symbol's coefficients in all the forms are a vector, its *generator*. A box around the small ones would turn with
//! an oscillation, and grow each time that it is boxed again. So a generator that goes is written as a
//! multiple of the kept one that is most nearly parallel, plus a rest in a basis of kept ones, and those grow by as much.

use super::{Form, ROUNDING, Symbol, padded};
use crate::numeric::effort;

const LARGEST_BASIS: usize = 96;
/// A direction in which the generators reach less far, relative to their size, is put in a box.
const THINNEST: f64 = 1e-12;

type Vector = Vec<f64>;

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

fn subtract(from: &mut [f64], factor: f64, vector: &[f64]) {
    from.iter_mut().zip(vector).for_each(|(a, b)| *a -= factor * b);
}

fn greatest(values: impl Iterator<Item = f64>) -> Option<(usize, f64)> {
    values.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
}

/// Gram-Schmidt with pivoting. Gives the positions of a basis, and the coordinates of each generator in it.
fn coordinates(generators: &[Vector]) -> (Vec<usize>, Vec<Vector>) {
    let mut rests = generators.to_vec();
    for row in 0..generators[0].len() {
        let size: f64 = generators.iter().map(|generator| generator[row].abs()).sum();
        rests.iter_mut().for_each(|rest| rest[row] /= size);
    }
    let (mut basis, mut parts) = (Vec::new(), vec![Vector::new(); generators.len()]);
    while basis.len() < LARGEST_BASIS.min(generators[0].len())
        && let Some((pivot, square)) = greatest(rests.iter().map(|rest| dot(rest, rest)))
        && square > THINNEST * THINNEST
    {
        let direction = rests[pivot].clone();
        for (rest, parts) in rests.iter_mut().zip(&mut parts) {
            let part = dot(rest, &direction) / square;
            subtract(rest, part, &direction);
            parts.push(part);
        }
        basis.push(pivot);
    }
    // The parts of the basis form a triangle with ones on its diagonal.
    let triangle = Vec::from_iter(basis.iter().map(|&pivot| parts[pivot].clone()));
    for parts in &mut parts {
        for (level, column) in triangle.iter().enumerate().rev() {
            let factor = parts[level];
            subtract(&mut parts[..level], factor, column);
        }
    }
    (basis, parts)
}

/// The kept generator that is most nearly parallel to another.
#[derive(Clone, Copy)]
struct Nearest {
    kept: usize,
    factor: f64,
    /// The square of what is left.
    rest: f64,
}

/// Keeps the basis, and then each time the generator that the kept ones match worst.
fn choose(basis: &[usize], coordinates: &[Vector]) -> (Vec<usize>, Vec<Nearest>) {
    let squares = Vec::from_iter(coordinates.iter().map(|vector| dot(vector, vector)));
    let mut nearest = Vec::from_iter(squares.iter().map(|&rest| Nearest { kept: 0, factor: 0.0, rest }));
    let mut kept = Vec::new();
    while kept.len() < 12 + 3 * basis.len() {
        let worst = || greatest(nearest.iter().map(|nearest| nearest.rest)).filter(|worst| worst.1 > 0.0);
        let Some(next) = basis.get(kept.len()).copied().or_else(|| Some(worst()?.0)) else { break };
        for ((nearest, vector), square) in nearest.iter_mut().zip(coordinates).zip(&squares) {
            let common = dot(vector, &coordinates[next]);
            let factor = common / squares[next];
            if square - common * factor < nearest.rest {
                *nearest = Nearest { kept: kept.len(), factor, rest: square - common * factor };
            }
        }
        nearest[next].rest = f64::NEG_INFINITY;
        kept.push(next);
    }
    (kept, nearest)
}

/// Forms without `symbols`, which are in ascending order. For each value of those, some value of the
/// new ones gives every form its old value, within its slack. Each form has to have one of the symbols.
pub fn condense(forms: &[&Form], symbols: &[Symbol], mut fresh: impl FnMut() -> Symbol) -> Vec<Form> {
    let mut generators = vec![vec![0.0; forms.len()]; symbols.len()];
    let mut others = vec![Vec::new(); forms.len()];
    for (row, form) in forms.iter().enumerate() {
        for &(symbol, coefficient) in &form.terms {
            match symbols.binary_search(&symbol) {
                Ok(position) => generators[position][row] = coefficient,
                Err(_) => others[row].push((symbol, coefficient)),
            }
        }
    }
    let (basis, mut coordinates) = coordinates(&generators);
    let (kept, nearest) = choose(&basis, &coordinates);
    effort::add(symbols.len() * (4 + (kept.len() + 3 * forms.len()) * basis.len() / 64));

    // All of that was a guess. What it leaves over is bounded here.
    let (mut growth, mut slack) = (vec![1.0; kept.len()], vec![0.0; forms.len()]);
    let of_kept = Vec::from_iter(kept.iter().map(|&position| coordinates[position].clone()));
    for position in (0..symbols.len()).filter(|position| !kept.contains(position)) {
        let (Nearest { kept: parallel, factor, .. }, parts) = (nearest[position], &mut coordinates[position]);
        of_kept.get(parallel).inspect(|vector| subtract(parts, factor, vector));
        let mut rest = generators[position].clone();
        for (index, factor) in parts.iter().copied().enumerate().chain([(parallel, factor)]) {
            if factor.is_normal() {
                subtract(&mut rest, factor, &generators[kept[index]]);
                growth[index] += factor.abs();
            }
        }
        slack.iter_mut().zip(rest).for_each(|(slack, rest)| *slack += rest.abs());
    }
    let rounding = ROUNDING * (symbols.len() + kept.len()) as f64;
    let names = Vec::from_iter(kept.iter().map(|_| fresh()));
    let rebuilt = |(row, (form, mut terms)): (usize, (&&Form, Vec<_>))| {
        let grown = kept.iter().zip(&growth).map(|(&position, growth)| generators[position][row] * growth);
        let size: f64 = grown.clone().map(f64::abs).sum();
        terms.extend(names.iter().copied().zip(grown));
        Form::new(
            form.centre,
            terms,
            padded(form.slack + slack[row] + rounding * (size + form.spread + slack[row])),
        )
    };
    forms.iter().zip(others).enumerate().map(rebuilt).collect()
}
