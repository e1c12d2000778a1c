//! What every registered domain has to satisfy.
//!
//! Each value under test comes with concrete points that it must contain: all of them among three
//! 3-bit integers, and samples at the edges of the wide integer and the float types.

use super::registry::DomainChoice;
use super::{Domain, State};
use crate::budget::Limits;
use crate::numeric::testing::{Point, World, random_number};
use crate::numeric::{Condition, Dimension, Expr, IntType, Interval, Space, Thresholds, Type};

#[derive(Clone)]
struct Sample {
    state: State,
    points: Vec<Point>,
}

struct Subject {
    name: String,
    world: World,
    top: Sample,
}

/// Runs `test` for each domain in each world.
fn for_all(rounds: u64, test: impl Fn(&mut Subject)) {
    let rounds = rounds * std::env::var("IRA_LAW_ROUNDS").map_or(1, |factor| factor.parse().unwrap());
    for domain in DomainChoice::for_tests() {
        for (seed, kind) in (0..rounds).flat_map(|seed| (0..3).map(move |kind| (seed, kind))) {
            let mut world = [World::tiny, World::wide, World::floats][kind](seed);
            world.prefers_linear = seed % 2 == 0;
            let points =
                if kind == 0 { world.all_points() } else { (0..150).map(|_| world.point()).collect() };
            let top = Sample { state: domain.top(&world.space), points };
            test(&mut Subject {
                name: format!("{} in world {kind} with seed {seed}", domain.name()),
                world,
                top,
            });
        }
    }
}

fn contains(state: &State, point: &Point) -> bool {
    let coordinates: Vec<_> =
        state.space().dimensions().zip(point.iter().map(|number| number.as_interval())).collect();
    state.may_contain(&coordinates)
}

impl Subject {
    fn verify(&self, sample: &Sample, operation: impl Fn() -> String) {
        if let Some(lost) = sample.points.iter().find(|point| !contains(&sample.state, point)) {
            panic!("{}: {} loses {lost:?}, giving {:?}", self.name, operation(), sample.state);
        }
    }

    fn assume(&mut self, sample: &Sample, condition: &Condition) -> Sample {
        let points = sample
            .points
            .iter()
            .filter(|point| self.world.holds(condition, point) == Some(true))
            .cloned()
            .collect();
        let result = Sample { state: sample.state.assuming(condition), points };
        self.verify(&result, || format!("assuming {condition:?} in {:?}", sample.state));
        result
    }

    fn assign(&mut self, sample: &Sample, target: Dimension, expr: &Expr) -> Sample {
        let (mut result, values) =
            (Sample { state: sample.state.clone(), points: Vec::new() }, sample.state.evaluate(expr));
        result.state.assign(target, expr);
        for mut point in sample.points.iter().cloned() {
            if let Some(value) = self.world.evaluate(expr, self.world.space.type_of(target).sort(), &point) {
                assert!(
                    value.is_in(values),
                    "{}: {expr:?} is {value:?}, not in {values:?}, in {:?}",
                    self.name,
                    sample.state
                );
                point[target.index()] = value;
                result.points.push(point);
            }
        }
        self.verify(&result, || format!("{target:?} := {expr:?} in {:?}", sample.state));
        result
    }

    fn forget(&mut self, sample: &Sample, dimension: Dimension) -> Sample {
        let mut result = sample.clone();
        result.state.forget(&[dimension]);
        for point in &mut result.points {
            point[dimension.index()] =
                random_number(&mut self.world.random, self.world.space.type_of(dimension));
        }
        self.verify(&result, || format!("forgetting {dimension:?} in {:?}", sample.state));
        result
    }

    fn join(&mut self, a: &Sample, b: &Sample) -> Sample {
        let mut result =
            Sample { state: a.state.join(&b.state), points: [&a.points[..], &b.points].concat() };
        self.verify(&result, || format!("joining {:?} and {:?}", a.state, b.state));
        self.world.random.shuffle(&mut result.points);
        result.points.truncate(512);
        result
    }

    /// Applies and verifies one random operation.
    fn step(&mut self, sample: &Sample) -> Sample {
        let (target, depth) = (self.world.dimension(), self.world.random.u32(0..3));
        match self.world.random.u8(..10) {
            0..3 => {
                let condition = self.world.condition(depth);
                let mut outcomes =
                    [condition.negated(), condition].map(|condition| self.assume(sample, &condition));
                outcomes.sort_by_key(|outcome| outcome.points.len());
                outcomes[1].clone()
            }
            3..7 => {
                let expr = self.world.value_for(target, depth);
                let result = self.assign(sample, target, &expr);
                if result.points.is_empty() { sample.clone() } else { result }
            }
            7 => self.forget(sample, target),
            _ => {
                let (a, b) = (self.step(sample), self.step(sample));
                self.join(&a, &b)
            }
        }
    }

    /// Bounds some dimensions, as programs do, and then runs random operations.
    fn sample(&mut self, steps: usize) -> Sample {
        let mut sample = self.top.clone();
        for (dimension, values) in self.world.sides() {
            sample = self.assign(&sample, dimension, &values.into());
        }
        (0..steps).fold(sample, |sample, _| self.step(&sample))
    }
}

#[test]
fn transformers_contain_the_concrete_results() {
    for_all(30, |subject| {
        let sample = subject.sample(10);
        assert!(sample.points.is_empty() || !sample.state.is_bottom(), "{}", subject.name);
    });
}

#[test]
fn lattice_laws_hold() {
    for_all(20, |subject| {
        let (a, b, name) = (subject.sample(3), subject.sample(3), subject.name.clone());
        let (top, bottom, joined) = (subject.top.state.clone(), a.state.bottom(), subject.join(&a, &b).state);
        let is_same = |x: &State, y: &State| x.is_within(y) && y.is_within(x);
        assert!(bottom.is_bottom() && !top.is_bottom() && !top.is_within(&bottom), "{name}");
        assert!(bottom.is_within(&a.state) && a.state.is_within(&top), "{name}");
        assert!(
            is_same(&a.state.meet(&a.state), &a.state) && is_same(&a.state.meet(&top), &a.state),
            "{name}: {:?}",
            a.state
        );
        assert!(is_same(&a.state.join(&bottom), &a.state) && a.state.meet(&bottom).is_bottom(), "{name}");
        assert!(
            a.state.is_within(&joined) && b.state.is_within(&joined),
            "{name}: {:?} and {:?} in {joined:?}",
            a.state,
            b.state
        );

        subject.verify(&Sample { state: a.state.coarsened(), points: a.points.clone() }, || {
            "coarsening".to_owned()
        });
        let met = a.state.meet(&b.state);
        let common = a.points.iter().filter(|point| {
            contains(&b.state, point) && b.points.iter().any(|other| is_same_point(point, other))
        });
        subject.verify(&Sample { state: met.clone(), points: common.cloned().collect() }, || {
            "a meet".to_owned()
        });
        subject.verify(&Sample { state: joined.meet(&a.state), points: a.points.clone() }, || {
            "a meet with a join".to_owned()
        });
        // The order may fail to see an inclusion, but never sees one that is not there.
        for (smaller, larger) in [(&a, &b.state), (&b, &a.state), (&a, &met), (&subject.top, &joined)] {
            if smaller.state.is_within(larger) {
                subject.verify(&Sample { state: larger.clone(), points: smaller.points.clone() }, || {
                    "an inclusion".to_owned()
                });
            }
        }
    });
}

fn is_same_point(a: &Point, b: &Point) -> bool {
    a.iter().zip(b).all(|(a, b)| a.as_interval() == b.as_interval())
}

#[test]
fn widening_covers_both_operands_and_terminates() {
    for_all(15, |subject| {
        let mut invariant = subject.sample(1);
        let world = &mut subject.world;
        let thresholds: Thresholds =
            world.sides().into_iter().map(|(dimension, values)| (dimension, values.high())).collect();
        let (guard, targets) = (world.condition(1), [world.dimension(), world.dimension()]);
        let body = targets.map(|target| (target, world.value_for(target, 2)));
        for round in 0.. {
            invariant.points.truncate(40);
            let entered = subject.assume(&invariant, &guard);
            let next =
                body.iter().fold(entered, |sample, (target, expr)| subject.assign(&sample, *target, expr));
            if next.state.is_within(&invariant.state) {
                break;
            }
            assert!(round < 100, "{}: no limit for {guard:?} {body:?}", subject.name);
            let widened = Sample {
                state: invariant.state.widen(&next.state, &thresholds),
                points: [next.points, invariant.points].concat(),
            };
            subject.verify(&widened, || format!("widening {:?} by {:?}", invariant.state, next.state));
            invariant = widened;
        }
    });
}

/// In each world the last two dimensions that have one type serve as a summary and its element.
#[test]
fn expanding_and_folding_keep_every_element_of_a_summary() {
    for_all(12, |subject| {
        let (sample, space) = (subject.sample(4), subject.world.space.clone());
        let pairs =
            space.dimensions().flat_map(|element| space.dimensions().map(move |summary| (summary, element)));
        let Some((summary, element)) =
            pairs.filter(|&(a, b)| a != b && space.type_of(a) == space.type_of(b)).last()
        else {
            return;
        };
        let others = |point: &Point| {
            let kept = space.dimensions().filter(|&at| at != summary && at != element);
            kept.map(|at| point[at.index()].as_interval()).collect::<Vec<_>>()
        };
        let (mut expanded, mut folded) = (Sample { points: Vec::new(), ..sample.clone() }, sample.clone());
        expanded.state.expand(summary, element);
        folded.state.fold(summary, &Expr::Variable(element));
        for point in sample.points.iter().take(40) {
            for sibling in sample.points.iter().filter(|sibling| others(sibling) == others(point)).take(10) {
                expanded.points.push_mut(point.clone())[element.index()] = sibling[summary.index()];
            }
            folded.points.push_mut(point.clone())[summary.index()] = point[element.index()];
        }
        subject.verify(&expanded, || format!("expanding {summary:?} to {element:?} in {:?}", sample.state));
        subject.verify(&folded, || format!("folding {element:?} into {summary:?} in {:?}", sample.state));
    });
}

/// Example 1 of Gopan et al.: `x` is 1, and `y` summarises 2, 3 and 4. After `x = y2` the concrete
/// state is (3, 2, 3, 4), which a plain assignment from the summary would lose.
#[test]
fn reading_a_summary_gives_an_element_that_differs_from_the_others() {
    let (x, y) = (Dimension(0), Dimension(1));
    for domain in DomainChoice::for_tests() {
        let mut state = domain.top(&Space::new(vec![Type::Int(IntType::signed(32)); 2], Limits::NONE));
        state.assign(x, &Expr::integer(1));
        state.assign(y, &Expr::integer(2));
        [3, 4].into_iter().for_each(|element| state.fold(y, &Expr::integer(element)));
        let (mut expanded, mut assigned) = (state.clone(), state);
        expanded.expand(y, x);
        assigned.assign(x, &Expr::Variable(y));
        let has = |state: &State, at: [i128; 2]| {
            state.may_contain(&[(x, Interval::point(at[0])), (y, Interval::point(at[1]))])
        };
        assert!((2..=4).all(|x| (2..=4).all(|y| has(&expanded, [x, y]))), "{domain:?}: {expanded:?}");
        if ["octagons", "polyhedra"].contains(&domain.name()) {
            assert!(
                !has(&assigned, [3, 2]) && !has(&expanded, [1, 2]) && !has(&expanded, [5, 2]),
                "{domain:?}"
            );
        }
    }
}
