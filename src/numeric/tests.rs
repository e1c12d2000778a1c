use super::testing::{Point, World};
use super::*;

const WORLDS: [fn(u64) -> World; 3] = [World::tiny, World::wide, World::floats];

/// A few points and the least cell around them.
fn sample(world: &mut World) -> (Vec<Point>, IntervalBox) {
    let points: Vec<_> = (0..world.random.usize(1..5)).map(|_| world.point()).collect();
    let dimensions: Vec<_> = world.space.dimensions().collect();
    let cell = IntervalBox::new(&dimensions, |dimension| {
        points.iter().map(|point| point[dimension.index()].as_interval()).collect()
    });
    (points, cell)
}

fn contains(cell: &IntervalBox, point: &Point) -> bool {
    cell.sides().iter().all(|(dimension, values)| point[dimension.index()].is_in(*values))
}

#[test]
fn unwrapping_gives_the_hull_of_the_values_that_wrap_into_a_range() {
    let mut random = fastrand::Rng::with_seed(1);
    for ty in [IntType::signed(3), IntType::unsigned(3)].repeat(2_000) {
        let mut between = |range: Interval| {
            Interval::from_iter([0, 1].map(|_| Interval::point(random.i128(range.low()..=range.high()))))
        };
        let (values, wanted) = (between(Interval::new(-40, 40)), between(ty.range()));
        let points = (values.low()..=values.high()).map(Interval::point);
        let expected: Interval =
            points.filter(|&point| UnaryOp::Wrap(ty).apply(point).is_within(wanted)).collect();
        assert_eq!(integer::unwrap(values, ty, wanted), expected, "{values:?} into {wanted:?}");
    }
}

#[test]
fn evaluation_and_its_cases_contain_the_concrete_value() {
    for mut world in WORLDS.map(|world| world(1)) {
        let mut values_seen = 0;
        for _ in 0..30_000 {
            let ((points, cell), target) = (sample(&mut world), world.dimension());
            let sort = world.space.type_of(target).sort();
            let expr = world.expr(sort, 3);
            let (values, cases) = (cell.evaluate(&expr), cell.cases(&expr));
            for point in &points {
                let Some(value) = world.evaluate(&expr, sort, point) else { continue };
                values_seen += 1;
                assert!(value.is_in(values), "{expr:?} is {value:?} at {point:?}, not in {values:?}");
                assert!(
                    cases.iter().any(|(part, values)| contains(part, point) && value.is_in(*values)),
                    "{expr:?} at {point:?}"
                );
            }
        }
        assert!(values_seen > 30_000);
    }
}

#[test]
fn refinement_keeps_the_points_that_satisfy_a_condition() {
    for mut world in WORLDS.map(|world| world(2)) {
        let mut points_removed = 0;
        for _ in 0..10_000 {
            let ((points, cell), condition) = (sample(&mut world), world.condition(2));
            let parts = [cell.refine(&condition.negated()), cell.refine(&condition)];
            for point in &points {
                let Some(outcome) = world.holds(&condition, point) else { continue };
                let is_kept =
                    |outcome: bool| parts[usize::from(outcome)].iter().any(|part| contains(part, point));
                assert!(is_kept(outcome), "{condition:?} is {outcome} at {point:?} in {cell:?}");
                points_removed += usize::from(!is_kept(!outcome));
            }
        }
        assert!(points_removed > 5000);
    }
}

#[test]
fn integer_operations_are_sound_on_all_small_intervals_and_exact_on_points() {
    use BinaryOp::*;
    let mut world = World::tiny(3);
    let intervals: Vec<_> =
        (-6..=6).flat_map(|low| (low..=6).map(move |high| Interval::new(low, high))).collect();
    for op in [Add, Subtract, Multiply, Divide, Remainder, ShiftLeft, ShiftRight, And, Or, Xor, Min] {
        let expr = Expr::binary(op, Expr::Variable(Dimension(0)), Expr::Variable(Dimension(1)));
        for (&left, &right) in
            intervals.iter().flat_map(|left| intervals.iter().map(move |right| (left, right)))
        {
            let pairs =
                (left.low()..=left.high()).flat_map(|a| (right.low()..=right.high()).map(move |b| [a, b]));
            let results = pairs.filter_map(|pair| {
                world.evaluate(&expr, Sort::Integer, &pair.map(testing::Number::Int).to_vec())
            });
            let (exact, computed) =
                (results.map(|result| result.as_interval()).collect::<Interval>(), op.apply(left, right));
            assert!(exact.is_within(computed), "{left:?} {op:?} {right:?}");
            assert!(
                exact == computed || left.as_point().zip(right.as_point()).is_none(),
                "{left:?} {op:?} {right:?}"
            );
        }
    }
}

#[test]
fn a_guard_on_a_magnitude_leaves_two_parts() {
    let (format, x) = (FloatType::Double, Dimension(0));
    let between = |low, high| format.nearest(low).join(format.nearest(high));
    let magnitude = Expr::unary(UnaryOp::Abs, Expr::Variable(x));
    let guard =
        Condition::compare(Sort::Float(format), magnitude, Relation::GREATER, format.nearest(0.5).into());
    let parts: Vec<_> = IntervalBox::new(&[x], |_| between(-2.0, 2.0).with_nan(true))
        .refine(&guard)
        .iter()
        .map(|part| part.get(x))
        .collect();
    assert_eq!(parts, [between(-2.0, (-0.5f64).next_down()), between(0.5f64.next_up(), 2.0)]);
}

#[test]
fn an_unsigned_range_test_bounds_a_signed_variable() {
    let x = Dimension(0);
    let offset = Expr::binary(BinaryOp::Subtract, Expr::Variable(x), Expr::integer(5));
    let guard = Condition::integers(
        Expr::unary(UnaryOp::Wrap(IntType::unsigned(32)), offset),
        Relation::LESS,
        Expr::integer(10),
    );
    let hull = IntervalBox::hull(IntervalBox::new(&[x], |_| IntType::signed(32).range()).refine(&guard));
    assert_eq!(hull.map(|cell| cell.get(x)), Some(Interval::new(5, 14)));
}

/// Integers of 64 bits are exact in a `long double`, and most of them are not in a `double`.
#[test]
fn long_doubles_contain_the_exact_results_on_integers() {
    let ordinal = |number: i128| {
        let nearest = FloatType::Double.nearest(number as f64).low();
        nearest + if nearest & 1 == 1 { 0 } else { (number - number as f64 as i128).signum() }
    };
    let (mut random, format) = (fastrand::Rng::with_seed(1), FloatType::Extended);
    for _ in 0..20_000 {
        let mut number = |bits: u32| random.i128(-(1 << bits)..1 << bits) >> random.u32(..bits);
        let (left, right, factor, other) = (number(62), number(62), number(31) | 1, number(32));
        let cases = [
            (FloatOp::Add, left, right, left + right),
            (FloatOp::Subtract, left + right, left, right),
            (FloatOp::Multiply, factor, other, factor * other),
            (FloatOp::Divide, factor * other, factor, other),
            (FloatOp::Max, left, right, left.max(right)),
        ];
        for (op, first, second, exact) in cases {
            let [first, second] = [first, second].map(|number| Interval::point(ordinal(number)));
            assert!(
                BinaryOp::Float(format, op).apply(first, second).contains(ordinal(exact)),
                "{op:?} to {exact}"
            );
        }
        assert!(UnaryOp::FromInteger(format).apply(Interval::point(left)).contains(ordinal(left)), "{left}");
        assert!(UnaryOp::ToInteger(format).apply(Interval::point(ordinal(left))).contains(left), "{left}");
    }
}
