use fastrand::Rng;

use super::simplex::{NoOptimum, dot, maximise};
use super::*;
use crate::numeric::testing::{Number, World};

const DIMENSIONS: [Dimension; 3] = [Dimension(0), Dimension(1), Dimension(2)];

fn grid() -> impl Iterator<Item = [i32; 3]> {
    (0..13 * 13 * 13).map(|index| [index % 13 - 6, index / 13 % 13 - 6, index / 169 - 6])
}

fn holds(constraints: &[Constraint], point: [i32; 3]) -> bool {
    let side = |at: Dimension| (Sort::Integer, Interval::point(point[at.index()].into()));
    constraints.iter().all(|constraint| constraint.sum.maximum_in(side).unwrap() <= constraint.bound)
}

fn random_polyhedron(random: &mut Rng) -> Vec<Constraint> {
    let facet = |_| {
        Constraint::new(
            DIMENSIONS.iter().map(|&at| (at, random.i8(-3..=3).into())).collect(),
            random.i8(-4..12).into(),
        )
    };
    (0..5).map(facet).filter(|facet| !facet.sum.terms().is_empty()).collect()
}

#[test]
fn the_simplex_method_finds_a_feasible_point_that_no_grid_point_beats() {
    let (mut random, mut optima) = (Rng::with_seed(1), 0);
    for _ in 0..150 {
        let polyhedron = random_polyhedron(&mut random);
        let dense = |sum: &Sum| {
            DIMENSIONS.iter().map(|&at| sum.coefficient(at).cloned().unwrap_or_default()).collect::<Vec<_>>()
        };
        let rows: Vec<_> = polyhedron.iter().map(|facet| (dense(&facet.sum), facet.bound.clone())).collect();
        let objective = DIMENSIONS.map(|_| Rational::from(random.i8(-3..=3)));
        let best = grid()
            .filter(|&point| holds(&polyhedron, point))
            .map(|point| dot(&objective, &point.map(Rational::from)))
            .max();
        match maximise(&objective, &rows) {
            Ok(point) => {
                assert!(
                    rows.iter().all(|(row, bound)| dot(row, &point) <= *bound)
                        && best <= Some(dot(&objective, &point))
                );
                optima += 1;
            }
            Err(NoOptimum::Infeasible) => assert_eq!(best, None),
            Err(NoOptimum::Unbounded) => {
                let directions: Vec<_> = rows
                    .iter()
                    .map(|(row, _)| (row.clone(), Rational::ZERO))
                    .chain([(objective.to_vec(), Rational::ONE)])
                    .collect();
                assert_eq!(dot(&objective, &maximise(&objective, &directions).unwrap()), Rational::ONE);
            }
        }
    }
    assert!(optima > 30);
}

#[test]
fn an_inner_approximation_lies_inside_its_polyhedron() {
    let (mut random, mut points_inside) = (Rng::with_seed(2), 0);
    let region: Vec<_> =
        template(&DIMENSIONS, false).into_iter().map(|side| Constraint::new(side, 6.into())).collect();
    for round in 0..120 {
        let polyhedron = random_polyhedron(&mut random);
        let Some(inner) = inner_approximation(&polyhedron, &template(&DIMENSIONS, round % 2 == 0), &region)
        else {
            assert!(!grid().any(|point| holds(&polyhedron, point)));
            continue;
        };
        assert!(
            inner
                .iter()
                .all(|constraint| constraint.sum.is_octagonal()
                    && constraint.sum.terms().len() <= 2 - round % 2)
        );
        for point in grid().filter(|&point| holds(&inner, point)) {
            assert!(holds(&polyhedron, point), "{point:?} of {inner:?} is outside {polyhedron:?}");
            points_inside += 1;
        }
    }
    assert!(points_inside > 2000);
}

#[test]
fn an_octagon_under_the_octagonal_template_gives_itself() {
    let (mut random, shape) = (Rng::with_seed(3), template(&DIMENSIONS, true));
    for _ in 0..100 {
        let sides: Vec<_> = shape.iter().filter(|_| random.bool()).cloned().collect();
        let octagon: Vec<_> =
            sides.into_iter().map(|sum| Constraint::new(sum, random.u8(..9).into())).collect();
        assert_eq!(inner_approximation(&octagon, &shape, &[]), Some(octagon));
    }
}

#[test]
fn a_linear_form_encloses_the_concrete_value() {
    struct Sides(Vec<Interval>);
    impl Bounds for Sides {
        fn of_variable(&self, dimension: Dimension) -> Interval {
            self.0[dimension.index()]
        }
    }
    let real = |number: Number| match number {
        Number::Int(value) => Some(Rational::from(value)),
        Number::Float(_, value) => Rational::try_from(value).ok(),
    };
    for mut world in [World::tiny(4), World::wide(4), World::floats(4)] {
        let mut relations_seen = 0;
        for round in 0..30_000 {
            world.prefers_linear = round % 2 == 0;
            let (points, target) = ([world.point(), world.point()], world.dimension());
            let sides = Sides(
                (0..points[0].len())
                    .map(|at| points.iter().map(|point| point[at].as_interval()).collect())
                    .collect(),
            );
            let sort = world.space.type_of(target).sort();
            let expr = world.expr(sort, 3);
            let Some((linear, value)) =
                linearise(&expr, sort, &sides).linear.zip(world.evaluate(&expr, sort, &points[0]))
            else {
                continue;
            };
            let sum = linear.sum.terms().iter().fold(Rational::ZERO, |total, (at, factor)| {
                total + factor * real(points[0][at.index()]).unwrap()
            });
            let rest = real(value).unwrap() - sum;
            assert!(
                linear.low <= rest && rest <= linear.high,
                "{expr:?} is {value:?} at {:?}, but {linear:?}",
                points[0]
            );
            relations_seen += usize::from(!linear.sum.terms().is_empty());
        }
        assert!(relations_seen > 3000);
    }
}

#[test]
fn the_maximum_in_a_box_is_that_of_its_corners() {
    let mut random = Rng::with_seed(2);
    for _ in 0..500 {
        // Some products and sums are too large for a machine integer.
        let mut number = |bits: u32| random.i128(..) >> random.u32(128 - bits..128);
        let sides = DIMENSIONS.map(|_| Interval::point(number(126)).join(Interval::point(number(126))));
        let fraction = |at| (at, Rational::from(number(70)) / Rational::from(1 + number(2).abs()));
        let sum = Sum::from_iter(DIMENSIONS.map(fraction));
        let at_corner = |corner: usize| {
            let term = |(at, coefficient): &(Dimension, Rational)| {
                let side = sides[at.index()];
                coefficient * Rational::from([side.low(), side.high()][corner >> at.index() & 1])
            };
            sum.terms().iter().map(term).fold(Rational::ZERO, Add::add)
        };
        assert_eq!(sum.maximum_in(|at| (Sort::Integer, sides[at.index()])), (0..8).map(at_corner).max());
    }
}
