use super::path::Path;
use crate::budget::{Budget, Limits};
use crate::numeric::testing::{Point, World};
use crate::numeric::{
    Condition, Dimension, Expr, FloatType, INFINITY, IntType, Interval, Relation, Sort, Type, UnaryOp,
};
use crate::semantics::Command;

/// Whether each point has one outcome, so that the concrete runs can be listed.
fn is_definite(visit_leaves: impl FnOnce(&mut dyn FnMut(&Expr))) -> bool {
    let mut is_definite = true;
    visit_leaves(&mut |leaf| {
        is_definite &= leaf.as_constant().is_none_or(|values| values.as_point().is_some())
    });
    is_definite
}

#[test]
fn a_run_is_found_only_where_there_is_one_and_mostly_then() {
    let (mut possible, mut found) = (0, 0);
    for seed in 0..1_500 {
        let mut world = World::tiny(seed);
        world.prefers_linear = true;
        let types: Vec<Type> = world.space.dimensions().map(|at| world.space.type_of(at)).collect();
        let (mut path, mut points, mut is_open) = (Path::new(&types), world.all_points(), true);
        for _ in 0..6 {
            let (target, condition) = (world.dimension(), world.condition(1));
            let value = world.value_for(target, 1);
            // An operation without a result has a guard before it in a real flow.
            if world.random.bool() && is_definite(|mut visit| value.visit_leaves(&mut visit)) {
                let assigned = |point: &Point| {
                    let mut point = point.clone();
                    point[target.index()] = world.evaluate(&value, types[target.index()].sort(), &point)?;
                    Some(point)
                };
                let Some(after) = points.iter().map(assigned).collect() else { continue };
                points = after;
                is_open &= path.run(&Command::Assign(target, value));
            } else if is_definite(|mut visit| condition.visit_leaves(&mut visit))
                && points.iter().all(|point| world.holds(&condition, point).is_some())
            {
                points.retain(|point| world.holds(&condition, point) == Some(true));
                is_open &= path.run(&Command::Assume(condition));
            }
        }
        let has_run = is_open && path.can_have(&Condition::True, &Budget::new(Limits::NONE));
        assert!(!has_run || !points.is_empty(), "seed {seed}");
        possible += usize::from(!points.is_empty());
        found += usize::from(has_run);
    }
    assert!(possible > 300 && found * 10 > possible * 9, "{found} of {possible}");
}

#[test]
fn the_bits_of_a_zero_are_not_those_between_its_two_forms() {
    let (types, zero) = ([Type::Float(FloatType::Single)], Dimension(0));
    let mut path = Path::new(&types);
    assert!(path.run(&Command::Assign(zero, Interval::ZERO.into())));
    let bits = Expr::unary(UnaryOp::ToBits(FloatType::Single), Expr::Variable(zero));
    let magnitude = Expr::unary(UnaryOp::Wrap(IntType { bits: 31, signed: false }), bits);
    let is_one = Condition::is_in(Sort::Integer, &magnitude, Interval::ONE);
    assert!(!path.can_have(&is_one, &Budget::new(Limits::NONE)));

    let mut path = Path::new(&types);
    let is_zero = Condition::is_in(types[0].sort(), &Expr::Variable(zero), Interval::ZERO);
    assert!(path.run(&Command::Assume(is_zero)) && !path.can_have(&is_one, &Budget::new(Limits::NONE)));
}

#[test]
fn the_search_gives_up_on_values_too_large_to_name() {
    let types = [Type::Int(IntType { bits: 128, signed: false })];
    let can_exceed = |bound| {
        let (bound, value) = (Interval::point(bound).into(), Expr::Variable(Dimension(0)));
        let is_above = Condition::compare(Sort::Integer, bound, Relation::LESS, value);
        Path::new(&types).can_have(&is_above, &Budget::new(Limits::NONE))
    };
    assert!(can_exceed(INFINITY - 2) && !can_exceed(INFINITY - 1));
}

#[test]
fn one_question_keeps_to_the_budget() {
    let types = [Type::Int(IntType { bits: 32, signed: true }); 2_000];
    let mut path = Path::new(&types);
    for pair in 0..types.len() as u32 / 2 {
        let [left, right] = [0, 1].map(|side| Expr::Variable(Dimension(2 * pair + side)));
        assert!(path.run(&Command::Assume(Condition::compare(Sort::Integer, left, Relation::EQUAL, right))));
    }
    let (small, ample) = (Budget::new(Limits { work: 1_000, ..Limits::NONE }), Budget::new(Limits::NONE));
    assert!(!path.can_have(&Condition::True, &small) && small.spent() < 2_000);
    assert!(path.can_have(&Condition::True, &ample) && ample.spent() > 10_000);
}
