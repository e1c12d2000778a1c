//! The operations on decision diagrams. Run with `cargo bench --bench ldd`.
//!
//! The operands are sets of independent channels, each a flag with a gain that depends on it: 2^n
//! boxes in a diagram of linear size. Each measurement gets a new table, so no cache answers it.

use std::hint::black_box;

use criterion::{BatchSize, BenchmarkId, Criterion, criterion_group, criterion_main};
use ira_rs::unstable::{
    BinaryOp, Condition, Dimension, Expr, IntType, Interval, Ldd, Limits, Relation, Space, Thresholds, Type,
};

struct Operands {
    sets: [Ldd; 3],
    middle: Dimension,
    last: Dimension,
}

fn operands(channels: u32) -> Operands {
    let universe =
        Ldd::universe(&Space::new(vec![Type::Int(IntType::signed(32)); 2 * channels as usize], Limits::NONE));
    let set = |spread: i128| {
        (0..channels).rev().fold(universe.clone(), |rest, channel| {
            let mode = |on, gain| {
                universe.cube(&[
                    (Dimension(2 * channel), Interval::point(on)),
                    (Dimension(2 * channel + 1), gain),
                ])
            };
            mode(0, Interval::new(-spread, 0))
                .or(&mode(1, Interval::new(10 + spread, 20 + spread)))
                .and(&rest)
        })
    };
    Operands { sets: [0, 3, 6].map(set), middle: Dimension(channels + 1), last: Dimension(2 * channels - 1) }
}

fn sum(operands: &Operands) -> Expr {
    Expr::binary(BinaryOp::Add, Expr::Variable(operands.middle), Expr::Variable(operands.last))
}

fn benchmarks(criterion: &mut Criterion) {
    let mut measure = |name: &str, operation: &dyn Fn(&Operands)| {
        for channels in [16, 256] {
            criterion.bench_with_input(BenchmarkId::new(name, channels), &channels, |bencher, &channels| {
                bencher.iter_batched_ref(
                    || operands(channels),
                    |operands| operation(operands),
                    BatchSize::LargeInput,
                );
            });
        }
    };
    measure("and", &|given| _ = black_box(given.sets[0].and(&given.sets[1])));
    measure("or", &|given| _ = black_box(given.sets[0].or(&given.sets[1])));
    measure("not", &|given| _ = black_box(given.sets[0].complement()));
    measure("ite", &|given| _ = black_box(given.sets[0].ite(&given.sets[1], &given.sets[2])));
    measure("leq", &|given| _ = black_box(given.sets[0].implies(&given.sets[0].exists(&[given.last]))));
    measure("exists", &|given| _ = black_box(given.sets[0].exists(&[given.middle, given.last])));
    measure("hull", &|given| _ = black_box(given.sets[0].hull()));
    measure("widen", &|given| _ = black_box(given.sets[0].widen(&given.sets[1], &Thresholds::default())));
    measure("assign", &|given| _ = black_box(given.sets[0].assign(given.last, &sum(given))));
    measure("guard", &|given| {
        let guard = Condition::integers(sum(given), Relation::LESS, Expr::integer(25));
        guard.visit_comparisons(&mut |comparison| _ = black_box(given.sets[0].assume(comparison)));
    });
}

criterion_group!(ldd, benchmarks);
criterion_main!(ldd);
