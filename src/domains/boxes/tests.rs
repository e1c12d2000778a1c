use super::*;
use crate::budget::Limits;
use crate::limit::{self, Limit};
use crate::numeric::testing::World;
use crate::numeric::{Condition, IntType, Relation, Type};

/// A value, and the one diagram that the same operations give.
#[derive(Clone)]
struct Pair(Boxes, Ldd);

fn step(world: &mut World, Pair(mut boxes, diagram): Pair) -> Pair {
    let (target, depth) = (world.dimension(), world.random.u32(0..3));
    let mut branch = || step(world, Pair(boxes.clone(), diagram.clone()));
    let pair = match fastrand::u8(..12) {
        0..2 => {
            let (a, b) = (branch(), branch());
            assert_eq!(a.0.is_within(&b.0), a.1.implies(&b.1));
            Pair(a.0.join(&b.0), a.1.or(&b.1))
        }
        2 => {
            let other = branch();
            Pair(boxes.meet(&other.0), diagram.and(&other.1))
        }
        3 => {
            let (newer, thresholds) = (branch(), Thresholds::from_iter([(target, 2)]));
            Pair(boxes.widen(&newer.0, &thresholds), diagram.widen(&newer.1, &thresholds))
        }
        4 => {
            boxes.forget(&[target]);
            Pair(boxes, diagram.exists(&[target]))
        }
        5..8 if let Condition::Compare(comparison) = world.condition(depth) => {
            boxes.assume_comparison(&comparison);
            Pair(boxes, diagram.assume(&comparison))
        }
        _ => {
            let expr = world.value_for(target, depth);
            boxes.assign(target, &expr);
            Pair(boxes, diagram.assign(target, &expr))
        }
    };
    assert_eq!(pair.0.whole(), pair.1);
    pair
}

#[test]
fn the_box_beside_the_diagram_loses_nothing() {
    let mut with_cases = 0;
    for (seed, world) in (0..400).flat_map(|seed| [(seed, World::tiny(seed)), (seed, World::wide(seed))]) {
        fastrand::seed(seed);
        let (top, mut world) = (Boxes::exact(&world.space), world);
        let last = (0..8).fold(Pair(top.clone(), top.diagram), |pair, _| step(&mut world, pair));
        with_cases += usize::from(last.1.path_count() > 1.0);
    }
    assert!(with_cases > 100, "{with_cases}");
}

/// Pairs of a flag and a gain, with all flags first, so that each pair doubles the diagram.
fn channels(count: u32, plan: CasePlan) -> Boxes {
    let space = Space::new(vec![Type::Int(IntType::signed(32)); 2 * count as usize], Limits::NONE);
    (0..count).fold(Boxes::with_plan(&space, Some(Rc::new(plan))), |state, channel| {
        let [off, on] = [0, 1].map(|flag| {
            let mut case = state.clone();
            case.assign(Dimension(channel), &Expr::integer(flag));
            case.assign(Dimension(count + channel), &Expr::integer(5 * flag));
            case
        });
        off.join(&on)
    })
}

#[test]
fn the_cases_that_are_far_from_a_check_are_merged_first() {
    let (count, near) = (20, 1);
    let distances = (0..2 * count).map(|at| if at % count == near { 0 } else { 5 }).collect();
    let plan = CasePlan { distances, furthest: 9, grant: 500, rate: 0, patience: 99, nearest: 0 };
    let (state, limits) = limit::collect(|| channels(count, plan));
    assert!(limits.contains(&Limit::MergedCases) && state.size().nodes < 1_000, "{:?}", state.size());
    let is_on = Condition::integers(Expr::Variable(Dimension(near)), Relation::EQUAL, Expr::integer(1));
    assert_eq!(state.assuming(&is_on).evaluate(&Expr::Variable(Dimension(count + near))), Interval::point(5));
}

#[test]
fn nothing_is_merged_while_the_credit_lasts() {
    let plan =
        CasePlan { distances: vec![5; 8], furthest: 9, grant: 5_000, rate: 0, patience: 99, nearest: 0 };
    let (state, limits) = limit::collect(|| channels(4, plan));
    assert!(limits.is_empty());
    assert_eq!(state.size().disjuncts, 16.0);
}
