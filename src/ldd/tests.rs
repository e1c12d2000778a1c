//! Diagrams against explicit sets of points.

use std::collections::BTreeSet;

use super::*;
use crate::budget::{Exhausted, Limits};
use crate::numeric::testing::World;
use crate::numeric::{BinaryOp, FloatType, IntType, Relation, Sort, Type, UnaryOp};

type Points = BTreeSet<Vec<i128>>;

struct Fixture {
    world: World,
    universe: Ldd,
    grid: Points,
}

impl Fixture {
    fn new(seed: u64) -> Self {
        let world = World::tiny(seed);
        let grid = world
            .all_points()
            .iter()
            .map(|point| point.iter().map(|number| number.as_interval().low()).collect())
            .collect();
        Fixture { universe: Ldd::universe(&world.space), world, grid }
    }

    fn inside(&self, sides: &[(Dimension, Interval)]) -> Points {
        self.grid
            .iter()
            .filter(|point| sides.iter().all(|(at, values)| values.contains(point[at.index()])))
            .cloned()
            .collect()
    }

    /// A union of boxes, both as a diagram and as points.
    fn set(&mut self) -> (Ldd, Points) {
        (0..self.world.random.usize(0..5)).fold(
            (self.universe.empty(), Points::new()),
            |(diagram, points), _| {
                let sides = self.world.sides();
                (diagram.or(&self.universe.cube(&sides)), &points | &self.inside(&sides))
            },
        )
    }

    /// Follows the nodes, using no operation under test.
    fn points(&self, diagram: &Ldd) -> Points {
        let store = diagram.shared.store.borrow();
        let reaches_one = |point: &&Vec<i128>| {
            let mut node = diagram.node;
            while node.regular() != store.one() {
                let (atom, (high, low)) = (store.atom(node), store.table.children(node));
                node = if point[atom.dimension.index()] <= atom.bound { high } else { low };
            }
            node == store.one()
        };
        self.grid.iter().filter(reaches_one).cloned().collect()
    }

    fn diagram(&self, points: &Points) -> Ldd {
        points.iter().fold(self.universe.empty(), |union, point| {
            let sides: Vec<_> = self
                .world
                .space
                .dimensions()
                .zip(point.iter().map(|&value| Interval::point(value)))
                .collect();
            union.or(&self.universe.cube(&sides))
        })
    }

    /// The boxes of the paths to true.
    fn paths(&self, diagram: &Ldd) -> Vec<IntervalBox> {
        diagram.cells(&Operands::free(&self.world.space, &Vec::from_iter(self.world.space.dimensions())))
    }
}

#[test]
fn boolean_operations_agree_with_point_sets() {
    let mut fixture = Fixture::new(1);
    for _ in 0..300 {
        let ((f, f_points), (g, g_points), (h, h_points)) = (fixture.set(), fixture.set(), fixture.set());
        assert_eq!(fixture.points(&f), f_points);
        assert_eq!(fixture.points(&f.and(&g)), &f_points & &g_points);
        assert_eq!(fixture.points(&f.or(&g)), &f_points | &g_points);
        assert_eq!(fixture.points(&f.complement()), &fixture.grid - &f_points);
        assert_eq!(fixture.points(&h.ite(&f, &g)), &(&h_points & &f_points) | &(&g_points - &h_points));
        assert_eq!(f.implies(&g), f_points.is_subset(&g_points));
        assert!(f.and(&g).implies(&g) && g.implies(&f.or(&g)));
        assert_eq!(f.is_empty(), f_points.is_empty());
    }
}

#[test]
fn equal_sets_are_the_same_node() {
    let mut fixture = Fixture::new(2);
    for _ in 0..200 {
        let ((f, f_points), (g, g_points)) = (fixture.set(), fixture.set());
        assert_eq!(f, fixture.diagram(&f_points));
        assert_eq!(f.and(&g.complement()), fixture.diagram(&(&f_points - &g_points)));
        assert_eq!(f == g, f_points == g_points);
    }
}

#[test]
fn projection_frees_exactly_its_dimensions() {
    let mut fixture = Fixture::new(3);
    for _ in 0..300 {
        let (f, points) = fixture.set();
        let freed: Vec<_> =
            fixture.world.space.dimensions().filter(|_| fixture.world.random.bool()).collect();
        let shadow = |point: &Vec<i128>| {
            (0..3)
                .filter(|&at| !freed.contains(&Dimension(at)))
                .map(|at| point[at as usize])
                .collect::<Vec<_>>()
        };
        let shadows: Points = points.iter().map(shadow).collect();
        assert_eq!(
            fixture.points(&f.exists(&freed)),
            fixture.grid.iter().filter(|point| shadows.contains(&shadow(point))).cloned().collect()
        );
    }
}

#[test]
fn the_hull_is_the_least_box() {
    let mut fixture = Fixture::new(4);
    for _ in 0..500 {
        let (f, points) = fixture.set();
        let extent =
            |at: Dimension| (at, points.iter().map(|point| Interval::point(point[at.index()])).collect());
        let sides: Vec<_> = fixture.world.space.dimensions().map(extent).collect();
        assert_eq!(fixture.points(&f.hull()), fixture.inside(&sides));
    }
}

#[test]
fn paths_and_formulas_describe_the_set() {
    fn holds(formula: &Formula, point: &[i128]) -> bool {
        match formula {
            Formula::In(dimension, values) => values.contains(point[dimension.index()]),
            Formula::All(parts) => parts.iter().all(|part| holds(part, point)),
            Formula::Any(parts) => parts.iter().any(|part| holds(part, point)),
            _ => panic!("a diagram has only ranges"),
        }
    }
    let mut fixture = Fixture::new(5);
    for _ in 0..300 {
        let (f, points) = fixture.set();
        let (paths, formula) = (fixture.paths(&f), f.formula(usize::MAX).unwrap());
        for point in fixture.grid.iter().step_by(7) {
            let known = [0, 2].map(|at| (Dimension(at), Interval::point(point[at as usize])));
            assert_eq!(f.contains(&known), !fixture.inside(&known).is_disjoint(&points));
        }
        assert_eq!(paths.len() as f64, f.path_count());
        assert_eq!(paths.iter().map(|path| fixture.inside(path.sides()).len()).sum::<usize>(), points.len());
        assert_eq!(
            fixture.grid.iter().filter(|point| holds(&formula, point)).cloned().collect::<Points>(),
            points
        );
    }
}

/// Theorem 1, for the paper's linear commands. The transformer of one box is found by trying its points.
#[test]
fn an_image_is_the_union_of_the_images_of_the_paths() {
    let mut fixture = Fixture::new(6);
    for _ in 0..1500 {
        let (f, _) = fixture.set();
        let (target, random) = (fixture.world.dimension(), &mut fixture.world.random);
        let (factors, constant) =
            ([(); 3].map(|()| random.i128(-2..=2) * i128::from(random.bool())), random.i128(-3..=3));
        let terms = (0..3).filter(|&at| factors[at] != 0);
        let product = |at: usize| {
            Expr::binary(BinaryOp::Multiply, Expr::Variable(Dimension(at as u32)), Expr::integer(factors[at]))
        };
        let sum =
            terms.fold(Expr::integer(constant), |sum, at| Expr::binary(BinaryOp::Add, sum, product(at)));
        let value = |point: &Vec<i128>| {
            constant + point.iter().zip(factors).map(|(value, factor)| value * factor).sum::<i128>()
        };

        let (mut assigned, mut guarded) = (Points::new(), Points::new());
        for mut path in fixture.paths(&f) {
            let points = fixture.inside(path.sides());
            let extent = |at: Dimension| {
                points
                    .iter()
                    .filter(|point| value(point) <= 0)
                    .map(|point| Interval::point(point[at.index()]))
                    .collect()
            };
            guarded
                .extend(fixture.inside(
                    &fixture.world.space.dimensions().map(|at| (at, extent(at))).collect::<Vec<_>>(),
                ));
            path.set(target, points.iter().map(|point| Interval::point(value(point))).collect());
            assigned.extend(fixture.inside(path.sides()));
        }
        assert_eq!(fixture.points(&f.assign(target, &sum)), assigned, "{target:?} := {sum:?} in {f:?}");
        let guard = Comparison {
            sort: Sort::Integer,
            left: sum,
            relation: Relation::AT_MOST,
            right: Expr::integer(0),
        };
        assert_eq!(fixture.points(&f.assume(&guard)), guarded, "{guard:?} in {f:?}");
    }
}

#[test]
fn wrapping_around_keeps_the_gap() {
    let fixture = Fixture::new(7);
    let (x, ty) = (Dimension(1), IntType::unsigned(3));
    let advanced =
        Expr::unary(UnaryOp::Wrap(ty), Expr::binary(BinaryOp::Add, Expr::Variable(x), Expr::integer(2)));
    let between = |low, high| fixture.universe.cube(&[(x, Interval::new(low, high))]);
    assert_eq!(between(5, 7).assign(x, &advanced), between(0, 1).or(&between(7, 7)));
}

/// Definition 1 on truth tables, whose first coordinate varies slowest.
fn model_widening(f: &[bool], g: &[bool]) -> Vec<bool> {
    if f.len() == 1 || !f.contains(&true) {
        return g.to_vec();
    }
    let (f, g): (Vec<_>, Vec<_>) = (f.chunks(f.len() / 8).collect(), g.chunks(g.len() / 8).collect());
    let points: Vec<usize> = (0..8).collect();
    let classes: Vec<_> = points.chunk_by(|&a, &b| f[a] == f[b] && g[a] == g[b]).collect();
    let value = |index: usize| {
        let y = classes[index][0];
        let neighbour =
            |index: usize| classes.get(index).map(|class| class[0]).filter(|&other| f[other] == f[y]);
        let source = if f[y] != g[y] {
            y
        } else {
            neighbour(index + 1).or(neighbour(index.wrapping_sub(1))).unwrap_or(y)
        };
        model_widening(f[y], g[source])
    };
    (0..classes.len()).flat_map(|index| value(index).repeat(classes[index].len())).collect()
}

#[test]
fn widening_is_definition_1() {
    let mut fixture = Fixture::new(8);
    for _ in 0..1500 {
        let ((f, f_points), (g, g_points)) = (fixture.set(), fixture.set());
        let table =
            |points: &Points| fixture.grid.iter().map(|point| points.contains(point)).collect::<Vec<_>>();
        let widened = fixture.points(&f.widen(&g, &Thresholds::default()));
        assert_eq!(
            table(&widened),
            model_widening(&table(&f_points), &table(&(&f_points | &g_points))),
            "{f:?} by {g:?}"
        );
    }
}

#[test]
fn thresholds_only_hold_widening_back() {
    let mut fixture = Fixture::new(9);
    for _ in 0..1000 {
        let ((f, _), (g, _)) = (fixture.set(), fixture.set());
        let thresholds =
            (0..4).map(|_| (fixture.world.dimension(), fixture.world.random.i128(-4..8))).collect();
        assert!(f.or(&g).implies(&f.widen(&g, &thresholds)));
        let everywhere =
            fixture.world.space.dimensions().flat_map(|at| (-4..8).map(move |point| (at, point))).collect();
        assert_eq!(f.widen(&g, &everywhere), f.or(&g));
    }
}

#[test]
fn widening_fills_a_gap_up_to_a_threshold_and_spares_nan() {
    let (x, format) = (Dimension(0), FloatType::Single);
    let universe = Ldd::universe(&Space::new(vec![Type::Float(format)], Limits::NONE));
    let between = |low, high| universe.cube(&[(x, Interval::new(low, high))]);
    let (old, none) = (between(0, 0).or(&between(100, 100)), Thresholds::default());
    assert_eq!(old.widen(&between(1, 1), &none), between(0, 100));
    assert_eq!(old.widen(&between(1, 1), &[(x, 40)].into_iter().collect()), between(0, 40).or(&old));
    assert_eq!(between(0, 1).widen(&between(2, 2), &none), between(0, format.infinity()));
    let nan = universe.cube(&[(x, Interval::NAN)]);
    assert_eq!(old.widen(&nan, &none), old.or(&nan));
}

#[test]
fn collection_keeps_what_is_held_and_no_reference_leaks() {
    let mut fixture = Fixture::new(10);
    let referenced = |universe: &Ldd| {
        let mut store = universe.shared.store.borrow_mut();
        store.collect();
        store.table.referenced_nodes()
    };
    let at_start = referenced(&fixture.universe);
    let mut held = Vec::new();
    for _ in 0..200 {
        let ((f, _), (g, _)) = (fixture.set(), fixture.set());
        let (target, condition) = (fixture.world.dimension(), fixture.world.condition(2));
        let assigned = f.assign(target, &fixture.world.value_for(target, 2));
        let mut guarded = g.clone();
        condition.visit_comparisons(&mut |comparison| guarded = guarded.assume(comparison));
        let result =
            assigned.ite(&f.widen(&g, &Thresholds::default()), &g.exists(&[target]).hull()).or(&guarded);
        held.push((fixture.points(&result), result));
        held.retain(|_| fixture.world.random.u8(..10) > 0);
        referenced(&fixture.universe);
        assert!(held.iter().all(|(points, diagram)| fixture.points(diagram) == *points));
    }
    assert!(referenced(&fixture.universe) > at_start);
    held.clear();
    assert_eq!(referenced(&fixture.universe), at_start);
}

#[test]
fn a_limit_stops_an_operation_halfway() {
    let memory = Limits { memory_bytes: 1 << 20, ..Limits::NONE };
    for (limits, cause) in
        [(Limits { work: 5000, ..Limits::NONE }, Exhausted::Work), (memory, Exhausted::Memory)]
    {
        let space = Space::new(vec![Type::Int(IntType::unsigned(1)); 80], limits);
        let universe = Ldd::universe(&space);
        // With the partners 40 dimensions apart, the diagram would have 2^40 nodes.
        let pair = |at| universe.cube(&[(Dimension(at), Interval::ONE), (Dimension(at + 40), Interval::ONE)]);
        let union = (0..40).fold(universe.empty(), |union, at| union.or(&pair(at)));
        assert_eq!((space.budget.status(), union), (Err(cause), universe));
    }
}
