//! The order of formulas, against their sets of points.

use fastrand::Rng;

use super::Strength;
use super::order::order;
use crate::numeric::linear::{Rational, Sum};
use crate::numeric::{Dimension, FloatType, Formula, IntType, Interval, Type};

fn random_formula(random: &mut Rng, depth: u32) -> Formula {
    let (dimension, number) = (Dimension(random.u32(..3)), random.i128(-4..4));
    match random.u8(if depth == 0 { 0..4 } else { 4..8 }) {
        0 => Formula::In(dimension, Interval::new(number, number + random.i128(0..8))),
        1 => Formula::Congruent { dimension, modulus: random.i128(2..5), residue: random.i128(0..2) },
        2 | 3 => Formula::Linear {
            sum: (0..3).map(|at| (Dimension(at), random.i8(-2..3).into())).collect(),
            bound: number.into(),
            is_equation: random.u8(..5) == 0,
        },
        4 => Formula::Not(Box::new(random_formula(random, depth - 1))),
        5 => Formula::any([(); 2].map(|()| random_formula(random, depth - 1))),
        _ => Formula::all([(); 2].map(|()| random_formula(random, depth - 1))),
    }
}

fn holds(formula: &Formula, point: [i128; 3]) -> bool {
    match formula {
        Formula::In(at, values) => values.contains(point[at.index()]),
        Formula::Congruent { dimension, modulus, residue } => {
            point[dimension.index()].rem_euclid(*modulus) == *residue
        }
        Formula::Linear { sum, bound, is_equation } => {
            let terms = sum.terms().iter().map(|(at, factor)| factor * Rational::from(point[at.index()]));
            let value = terms.fold(Rational::ZERO, |total, term| total + term);
            value == *bound || !is_equation && value < *bound
        }
        Formula::Not(inner) => !holds(inner, point),
        Formula::All(parts) => parts.iter().all(|part| holds(part, point)),
        Formula::Any(parts) => parts.iter().any(|part| holds(part, point)),
    }
}

#[test]
fn the_order_is_that_of_the_sets() {
    let (mut random, mut counts) = (Rng::with_seed(1), [0; 5]);
    for _ in 0..600 {
        let [first, second] = [1, 2].map(|depth| random_formula(&mut random, depth));
        let exceeds = |ours, theirs| {
            (0..512)
                .map(|bits: i128| [0, 3, 6].map(|shift| (bits >> shift & 7) - 4))
                .any(|at| holds(ours, at) && !holds(theirs, at))
        };
        let expected = [[Strength::Equal, Strength::Stronger], [Strength::Weaker, Strength::Incomparable]]
            [usize::from(exceeds(&first, &second))][usize::from(exceeds(&second, &first))];
        let found = order(vec![Type::Int(IntType::signed(3)); 3], [&first, &second]);
        assert!(found == expected || found == Strength::Undecided, "{first:?} {second:?}: {found:?}");
        counts[found as usize] += 1;
    }
    assert!(counts[..4].iter().all(|&count| count > 0) && counts[4] < 12, "{counts:?}");
}

#[test]
fn a_relation_between_floats_is_told_from_its_bounds() {
    let (format, [x, y]) = (FloatType::Double, [0, 1].map(Dimension));
    let unit = |at| Formula::In(at, format.nearest(0.0).join(format.nearest(1.0)));
    let square = Formula::all([unit(x), unit(y)]);
    let below = |bound: u8| {
        let sum = &Sum::variable(x) + &Sum::variable(y);
        Formula::all([square.clone(), Formula::Linear { sum, bound: bound.into(), is_equation: false }])
    };
    let compare = |first, second| order(vec![Type::Float(format); 2], [first, second]);
    let (triangle, whole) = (below(1), below(2));
    assert_eq!(
        [compare(&triangle, &square), compare(&whole, &square)],
        [Strength::Stronger, Strength::Equal]
    );
}

#[test]
fn congruences_are_compared_over_a_whole_type() {
    let multiple_of = |modulus| Formula::Congruent { dimension: Dimension(0), modulus, residue: 0 };
    let compare = |a, b| order(vec![Type::Int(IntType::signed(64)); 1], [&multiple_of(a), &multiple_of(b)]);
    assert_eq!([compare(1 << 32, 4), compare(4, 6)], [Strength::Stronger, Strength::Incomparable]);
}
