//! The examples of the paper.

use super::*;
use crate::budget::Limits;
use crate::domains::intervals::Intervals;
use crate::domains::relational::{Octagon, Relational};
use crate::numeric::{BinaryOp, IntType, Relation, Sort, Type};

const X: Dimension = Dimension(0);
const Y: Dimension = Dimension(1);

fn space() -> Rc<Space> {
    Space::new(vec![Type::Int(IntType::signed(32)); 2], Limits::NONE)
}

fn hole(space: &Space, sides: &[(i128, i128)]) -> Hole {
    Hole::new(
        [X, Y]
            .into_iter()
            .zip(sides)
            .map(|(at, &(low, high))| Atom::variable(space, at, Interval::new(low, high))),
    )
    .unwrap()
}

fn donut<Outer: Convex>(top: &Donut<Outer>, outer: &[(i128, i128)], inner: &[(i128, i128)]) -> Donut<Outer> {
    let mut donut = top.clone();
    hole(top.space(), outer).atoms().iter().for_each(|side| donut.outer.assume(&side.condition()));
    donut.add_hole(hole(top.space(), inner));
    donut
}

fn boxes() -> Donut<Intervals> {
    Donut::top(Intervals::top(&space()), HoleShape::Intervals)
}

fn show(donut: &impl Domain) -> String {
    donut.formula(99).unwrap().show(donut.space(), &|at| ["x", "y"][at.index()].to_owned())
}

#[test]
fn a_join_keeps_the_parts_of_holes_that_the_other_operand_misses() {
    let top = boxes();
    let union = donut(&top, &[(0, 30)], &[(10, 20)]).join(&donut(&top, &[(10, 60)], &[(20, 50)]));
    assert_eq!(show(&union), "0 <= x <= 60 && !(31 <= x <= 50) && x != 20");
}

#[test]
fn a_join_keeps_the_gap_between_its_operands() {
    let top = boxes();
    assert_eq!(
        show(&donut(&top, &[(-9, -2)], &[(50, 50)]).join(&donut(&top, &[(3, 9)], &[(50, 50)]))),
        "-9 <= x <= 9 && !(-1 <= x <= 2)"
    );
}

#[test]
fn a_hole_is_relaxed_as_far_as_the_outer_set_allows() {
    let mut wedge = donut(
        &Donut::top(Relational::<Octagon>::top(&space()), HoleShape::Intervals),
        &[(-9, 9), (-9, 9)],
        &[(0, 0), (0, 0)],
    );
    for op in [BinaryOp::Add, BinaryOp::Subtract] {
        wedge.outer.assume(&Condition::integers(
            Expr::binary(op, Expr::Variable(X), Expr::Variable(Y)),
            Relation::AT_MOST,
            Expr::integer(0),
        ));
    }
    assert_eq!(
        wedge.relaxed(&wedge.holes[0]),
        Atom::variable(wedge.space(), X, Interval::at_least(0)).into()
    );
}

#[test]
fn a_meet_extends_the_overlap_of_two_holes() {
    let (top, outer) = (boxes(), [(-9, 9), (-9, 9)]);
    let common = donut(&top, &outer, &[(-2, 1), (-1, 1)]).meet(&donut(&top, &outer, &[(-1, 2), (-2, 0)]));
    assert!(common.holes.iter().any(|found| **found == hole(top.space(), &[(-2, 2), (-1, 0)])));
}

#[test]
fn a_hole_survives_forgetting_a_dimension_that_it_spans() {
    let slotted = donut(&boxes(), &[(-2, 2), (-2, 2)], &[(-1, 1), (-5, 5)]);
    let forgetting = |dimension| {
        let mut result = slotted.clone();
        result.forget(&[dimension]);
        show(&result)
    };
    assert_eq!(forgetting(Y), "-2 <= x <= 2 && !(-1 <= x <= 1)");
    assert_eq!(forgetting(X), "-2 <= y <= 2");
}

#[test]
fn a_sheared_hole_is_replaced_by_a_box_inside_it() {
    let mut sheared = donut(&boxes(), &[(-20, 30), (-20, 20)], &[(-10, 10), (0, 10)]);
    sheared.assign(Y, &Expr::binary(BinaryOp::Add, Expr::Variable(X), Expr::Variable(Y)));
    let [x, y] = [0, 1].map(|at| sheared.holes[0].atoms()[at].values);
    assert!(
        x.is_within(Interval::new(-10, 10)) && BinaryOp::Subtract.apply(y, x).is_within(Interval::new(0, 10)),
        "{}",
        show(&sheared)
    );
    assert!((x.high() - x.low() + 1) * (y.high() - y.low() + 1) >= 25, "{}", show(&sheared));
}

#[test]
fn a_shrinking_hole_is_given_up_after_a_few_widenings() {
    let (top, mut sizes) = (boxes(), Vec::new());
    let mut invariant = donut(&top, &[(0, 99)], &[(1, 98)]);
    for edge in 2..6 {
        invariant = invariant.widen(&donut(&top, &[(0, 99)], &[(edge, 98)]), &Thresholds::default());
        sizes.push(invariant.holes.len());
    }
    assert_eq!(sizes, [1, 1, 0, 0]);
    assert!(
        !invariant
            .assuming(&Condition::is_in(Sort::Integer, &Expr::Variable(X), Interval::point(50)))
            .is_bottom()
    );
}
