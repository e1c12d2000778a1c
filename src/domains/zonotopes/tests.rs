//! What the laws cannot see: that a run keeps its choice of the inputs' symbols, and the invariants for feedback.

use std::convert::Infallible;

use fastrand::Rng;

use super::*;
use crate::budget::Limits;
use crate::domains::hypercubes::Packs;
use crate::numeric::testing::{Number, Point, World};
use crate::numeric::{BinaryOp, Condition, Elementary, FloatOp, FloatType, Relation, Type, UnaryOp};

const VARIABLES: [Dimension; 3] = [Dimension(0), Dimension(1), Dimension(2)];

fn binary(format: FloatType, op: FloatOp, left: Expr, right: Expr) -> Expr {
    Expr::binary(BinaryOp::Float(format, op), left, right)
}

/// Its values stay finite, where those of the laws mostly do not.
fn tame_expr(random: &mut Rng, format: FloatType, depth: u32) -> Expr {
    let number = |number: f64| Expr::from(format.nearest(number));
    if depth == 0 {
        return if random.u8(..4) == 0 {
            number(random.f64() - 0.5)
        } else {
            Expr::Variable(VARIABLES[random.usize(..3)])
        };
    }
    let [a, b] = [0, 1].map(|_| tame_expr(random, format, depth - 1));
    let positive = binary(format, FloatOp::Add, Expr::unary(UnaryOp::Abs, b.clone()), number(0.7));
    let elementary = |function, operand| Expr::unary(UnaryOp::Elementary(format, function), operand);
    match random.u8(..10) {
        0..4 => binary(
            format,
            [FloatOp::Add, FloatOp::Subtract, FloatOp::Min, FloatOp::Max][random.usize(..4)],
            a,
            b,
        ),
        4 => binary(format, FloatOp::Multiply, a, elementary(Elementary::Cosine, b)),
        5 => binary(format, FloatOp::Divide, a, positive),
        6 => Expr::unary(UnaryOp::SquareRoot(format), positive),
        7 => elementary(Elementary::Exponential, elementary(Elementary::Sine, a)),
        8 => Expr::multiply_add(format, [a, number(-0.4), b]),
        _ => Expr::select(
            Condition::compare(Sort::Float(format), a.clone(), Relation::LESS, number(0.1)),
            a,
            b,
        ),
    }
}

fn number(point: &Point, at: usize) -> f64 {
    let Number::Float(_, number) = point[at] else { unreachable!() };
    number
}

#[test]
fn every_run_lies_in_the_state_and_meets_the_facts_of_some_path() {
    let mut facts_met = 0;
    for seed in 0..300 {
        let format = [FloatType::Single, FloatType::Double][seed as usize % 2];
        let (mut world, random) = (World::new(&[Type::Float(format); 3], seed), &mut Rng::with_seed(seed));
        let sides = VARIABLES
            .map(|_| f64::from(random.i8(-8..8)) / 8.0)
            .map(|low| [low, low + 0.5f64.powi(random.i32(0..8))]);
        let mut state =
            Packs::with_inputs(&world.space, &[0, 1, 2].map(|at| (Some(VARIABLES[at]), sides[at])));
        let run = |_| {
            let symbols = VARIABLES.map(|_| f64::from(random.i8(-6..=6).clamp(-4, 4)) / 4.0);
            let value = |at: usize| {
                Number::Float(format, affine::ball(sides[at]).0 + affine::ball(sides[at]).1 * symbols[at])
            };
            (symbols, Vec::from_iter((0..3).map(value)))
        };
        let mut runs = Vec::from_iter((0..24).map(run));
        for step in 0..40 {
            let (target, expr) = (VARIABLES[random.usize(..3)], tame_expr(random, format, 1 + step % 2));
            let values = Vec::from_iter(
                runs.iter().map(|run| world.evaluate(&expr, Sort::Float(format), &run.1).unwrap()),
            );
            if step % 8 == 7 {
                let (Number::Float(_, limit), sort) = (values[0], Sort::Float(format)) else {
                    unreachable!()
                };
                state.assume(&Condition::compare(
                    sort,
                    expr,
                    Relation::AT_MOST,
                    format.nearest(limit).into(),
                ));
                let mut passes = (0..values.len()).map(|at| number(&values, at) <= limit);
                runs.retain(|_| passes.next().unwrap());
            } else {
                state.assign(target, &expr);
                runs.iter_mut().zip(values).for_each(|(run, value)| run.1[target.index()] = value);
            }
            state.condense();
            for (symbols, point) in &runs {
                let coordinates = [0, 1, 2].map(|at| (VARIABLES[at], point[at].as_interval()));
                assert!(state.may_contain(&coordinates), "seed {seed}, step {step}: {point:?}");
                let mut holds = |fact: &Rc<Fact>| {
                    facts_met += 1;
                    let sum: f64 =
                        fact.sum.terms().iter().map(|term| term.1 * symbols[term.0 as usize]).sum();
                    (fact.ends[0] - 1e-15..=fact.ends[1] + 1e-15).contains(&sum)
                };
                assert!(
                    state.paths().all(|paths| paths.iter().any(|path| path.iter().all(&mut holds))),
                    "seed {seed}"
                );
            }
        }
    }
    assert!(facts_met > 10_000);
}

/// The greatest `y` that is proved for `y = a1·y1 + a2·y2 + noise` in singles.
fn bound_of_filter(a1: f32, a2: f32) -> Option<f64> {
    let (format, [y1, y2, y]) = (FloatType::Single, VARIABLES);
    let space = Space::new(vec![Type::Float(format); 3], Limits::NONE);
    let invariant = Zonotopes::top(&space);
    let mut start = invariant.clone();
    VARIABLES.into_iter().for_each(|variable| start.assign(variable, &Expr::integer(0)));
    let term = |factor: f32, variable| [format.nearest(factor.into()).into(), Expr::Variable(variable)];
    let noise = format.nearest(-1.0).join(format.nearest(1.0)).into();
    let next = [term(a1, y1), term(a2, y2)]
        .into_iter()
        .fold(noise, |sum, [a, b]| Expr::multiply_add(format, [a, b, sum]));
    let found =
        Feedback { start: &start, invariant: &invariant, dimensions: &VARIABLES, last_step: u64::MAX }
            .invariant(&mut |mut state| {
                [(y, &next), (y2, &Expr::Variable(y1)), (y1, &Expr::Variable(y))]
                    .into_iter()
                    .for_each(|(at, value)| state.assign(at, value));
                Ok::<_, Infallible>(state)
            });
    Some(found.unwrap()?.variable(y1).ends()?[1])
}

#[test]
fn a_stable_filter_is_bounded_just_above_its_worst_run_and_an_unstable_one_is_not() {
    for seed in 0..30 {
        let random = &mut Rng::with_seed(seed);
        let (radius, angle) = (0.5 + 0.49 * random.f32(), 0.05 + 3.0 * random.f32());
        let (a1, a2) = (2.0 * radius * angle.cos(), -radius * radius);
        let response = std::iter::successors(Some((1f32, 0f32)), |&(y1, y2)| Some((a1 * y1 + a2 * y2, y1)));
        let signs = Vec::from_iter(response.take(2000).map(|state| state.0.signum()));
        let worst =
            signs.iter().rev().fold((0f32, 0f32), |(y1, y2), noise| (a1 * y1 + noise + a2 * y2, y1)).0;
        let bound = bound_of_filter(a1, a2).unwrap();
        assert!((1.0..1.02).contains(&(bound / f64::from(worst))), "{a1}, {a2}: {bound} for {worst}");
        assert_eq!(bound_of_filter(2.0 * angle.cos(), -1.0001), None);
    }
}
