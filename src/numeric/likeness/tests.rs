use super::*;
use crate::numeric::testing::{Number, Point, World};
use crate::numeric::{Dimension, IntervalBox, Type};

/// Whether it is subtracted, and its factors.
type Product = (bool, Vec<Expr>);

/// The sum in a random order, with some of its multiplications fused.
fn spelling(world: &mut World, format: FloatType, products: &[Product]) -> Expr {
    let float = |op, a, b| Expr::binary(BinaryOp::Float(format, op), a, b);
    let mut products = products.to_vec();
    world.random.shuffle(&mut products);
    let mut sum = None;
    for (is_subtracted, mut factors) in products {
        world.random.shuffle(&mut factors);
        let last = factors.pop().expect("a factor");
        let last = if is_subtracted { Expr::unary(UnaryOp::Negate, last) } else { last };
        let others = factors.into_iter().reduce(|a, b| float(FloatOp::Multiply, a, b));
        sum = Some(match (sum, others) {
            (Some(sum), Some(others)) if world.random.bool() => {
                Expr::multiply_add(format, [others, last, sum])
            }
            (sum, others) => {
                let product =
                    others.into_iter().fold(last, |last, others| float(FloatOp::Multiply, others, last));
                sum.into_iter().fold(product, |product, sum| float(FloatOp::Add, sum, product))
            }
        });
    }
    sum.expect("a product")
}

/// Numbers of one scale, so that their sums cancel, underflow or overflow.
fn point(world: &mut World, format: FloatType) -> Point {
    let exponents =
        if format == FloatType::Single { [0, 20, -70, -48, 63, 127] } else { [0, 50, -535, -350, 511, 1023] };
    let scale = 2f64.powi(exponents[world.random.usize(..exponents.len())]);
    let mut number = || {
        let value =
            [1.0, -1.0, 1e-9, world.random.f64(), -world.random.f64()][world.random.usize(..5)] * scale;
        Number::Float(format, format.value(format.ordinal(value)))
    };
    if scale == 1.0 { world.point() } else { (0..4).map(|_| number()).collect() }
}

#[test]
fn a_sum_in_another_order_stays_within_the_slack() {
    let (mut matched, mut differed) = (0, 0);
    for format in [FloatType::Single, FloatType::Double] {
        let (mut world, sort) = (World::new(&[Type::Float(format); 4], 1), Sort::Float(format));
        for _ in 0..20_000 {
            let are_squares = world.random.u8(..3) == 0;
            let mut product = || {
                let mut variable = || Expr::Variable(world.dimension());
                let factors = [variable(), variable(), variable()];
                if are_squares {
                    let [a, b, _] = factors;
                    let minus = |a: &Expr, b: &Expr| {
                        Expr::binary(BinaryOp::Float(format, FloatOp::Subtract), a.clone(), b.clone())
                    };
                    return match world.random.u8(..4) {
                        0 => (false, vec![minus(&a, &b); 2]),
                        1 => (world.random.bool(), vec![minus(&a, &b), minus(&b, &a)]),
                        _ => (false, vec![Expr::unary(UnaryOp::Abs, a); 2]),
                    };
                }
                (world.random.bool(), factors[..world.random.usize(1..=3)].to_vec())
            };
            let products = [product(), product(), product(), product()];
            let products = &products[..world.random.usize(1..=4)];
            let [known, wanted] = [0, 1].map(|_| spelling(&mut world, format, products));
            let wanted = if world.random.bool() { Expr::unary(UnaryOp::Negate, wanted) } else { wanted };
            let point = point(&mut world, format);
            let cell = IntervalBox::new(&[0, 1, 2, 3].map(Dimension), |at| point[at.index()].as_interval());
            let [seen, actual] =
                [&known, &wanted].map(|expr| world.evaluate(expr, sort, &point).unwrap().as_interval());
            if let Some(pieces) = values_like(&wanted, (&known, &[seen]), sort, &|part| cell.evaluate(part)) {
                assert!(actual.is_within(pieces[0]), "{wanted:?} from {known:?} at {point:?}");
                matched += 1;
                differed += usize::from(seen.abs() != actual.abs());
            }
        }
    }
    assert!(matched > 15_000 && differed > 500, "{matched} {differed}");
}

#[test]
fn random_expressions_are_alike_only_where_their_values_agree() {
    let mut matched = 0;
    for mut world in [World::tiny(1), World::floats(1)] {
        for _ in 0..30_000 {
            let (target, point) = (world.dimension(), world.point());
            let sort = world.space.type_of(target).sort();
            let known = world.expr(sort, 2);
            // The first dimension changes places with the last one of its type.
            let twin = world
                .space
                .dimensions()
                .filter(|&at| world.space.type_of(at) == world.space.type_of(Dimension(0)))
                .last()
                .unwrap();
            let swapped = |at: Dimension| {
                if at.0 == 0 {
                    twin
                } else if at == twin {
                    Dimension(0)
                } else {
                    at
                }
            };
            let renamed = known.substitute(&|at| Expr::Variable(swapped(at)));
            let cell = IntervalBox::new(&Vec::from_iter(world.space.dimensions()), |at| {
                point[at.index()].as_interval()
            });
            let values = [&known, &renamed].map(|expr| world.evaluate(expr, sort, &point));
            if let [Some(seen), Some(actual)] = values
                && let Some(pieces) =
                    values_like(&renamed, (&known, &[seen.as_interval()]), sort, &|part| cell.evaluate(part))
            {
                assert!(actual.is_in(pieces[0]), "{renamed:?} from {known:?} at {point:?}");
                matched += 1;
            }
        }
    }
    assert!(matched > 5_000, "{matched}");
}
