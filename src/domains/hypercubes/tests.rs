//! The examples of the paper.

use super::*;
use crate::budget::Limits;
use crate::numeric::{BinaryOp, FloatOp, FloatType, Hints, StateVariable, Type};

const DOUBLE: FloatType = FloatType::Double;

fn between(low: f64, high: f64) -> Interval {
    DOUBLE.nearest(low).join(DOUBLE.nearest(high))
}

fn top(widths: &[f64]) -> Hypercubes {
    let variable =
        |(at, &width)| StateVariable { dimension: Dimension(at), scale: 100.0, width, is_fixed: true };
    let hints = Hints { state: (0..).zip(widths).map(variable).collect(), ..Hints::default() };
    Hypercubes::top(
        &Space::with_hints(vec![Type::Float(DOUBLE); widths.len()], hints, Limits::NONE),
        Base::Widths,
    )
}

/// Section 6.1, with the upper ends just inside their cells.
#[test]
fn the_start_of_the_ball_has_four_hypercubes() {
    let mut state = top(&[10.0, 25.0, 30.0, 5.0]);
    for (at, (low, high)) in (0..).zip([(0.0, 10.0f64), (0.0, 50.0), (0.0, 60.0), (-30.0, -25.0)]) {
        state.assign(Dimension(at), &between(low, high.next_down()).into());
    }
    assert_eq!(state.size().disjuncts, 4.0);
}

/// Section 6.3: with offsets, a slow drift does not add a hypercube in each step.
#[test]
fn offsets_keep_a_drifting_interval_narrow() {
    let (mut state, x) = (top(&[1.0]), Dimension(0));
    state.assign(x, &between(0.0, 1.0).into());
    for _ in 0..250 {
        state.assign(
            x,
            &Expr::binary(
                BinaryOp::Float(DOUBLE, FloatOp::Add),
                Expr::Variable(x),
                between(0.01, 0.01).into(),
            ),
        );
    }
    state.normalise();
    assert_eq!(state.size().disjuncts, 2.0);
    assert!(state.evaluate(&Expr::Variable(x)).is_within(between(2.499, 3.501)));
}

#[test]
fn too_many_hypercubes_double_the_widths() {
    let mut state = top(&[1.0; 3]);
    (0..3).for_each(|at| state.assign(Dimension(at), &between(0.0, 99.0).into()));
    state.normalise();
    assert!(state.coarseness > 0 && state.table.rows <= MOST_CUBES);
    assert!((0..3).all(|at| state.table.hull(Dimension(at)) == between(0.0, 99.0)));
}
