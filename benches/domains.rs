//! The hot operations of every listed domain. Run with `cargo bench --bench domains`.
//!
//! The operands are states as a loop leaves them: some counters below a limit, each with a gain that
//! a branch has set. Each measurement builds them anew, so no cache answers it.

use std::hint::black_box;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use ira_rs::unstable::{
    BinaryOp, Condition, Dimension, Domain, DomainChoice, ENTRIES, Expr, IntType, Interval, Limits, Relation,
    Space, State, Thresholds, Type,
};

const CHANNELS: u32 = 5;
const LIMIT: Dimension = Dimension(0);

fn counter(channel: u32) -> Dimension {
    Dimension(1 + 2 * channel)
}

fn gain(channel: u32) -> Dimension {
    Dimension(2 + 2 * channel)
}

fn sum(left: Dimension, right: Dimension) -> Expr {
    Expr::binary(BinaryOp::Add, Expr::Variable(left), Expr::Variable(right))
}

fn is_below_limit(value: Expr) -> Condition {
    Condition::integers(value, Relation::LESS, Expr::Variable(LIMIT))
}

/// A state, and a larger one.
fn operands(domain: &DomainChoice) -> [State; 2] {
    let types = vec![Type::Int(IntType::signed(32)); 1 + 2 * CHANNELS as usize];
    let top = domain.top(&Space::new(types, Limits::NONE));
    [10, 11].map(|most| {
        let mut state = top.clone();
        state.assign(LIMIT, &Interval::new(1, 100).into());
        for channel in 0..CHANNELS {
            state.assign(counter(channel), &Interval::new(0, most).into());
            state.assume(&is_below_limit(Expr::Variable(counter(channel))));
            let mut other = state.clone();
            state.assign(gain(channel), &Expr::integer(-4));
            other.assign(gain(channel), &Interval::new(2, most).into());
            state = state.join(&other);
        }
        state
    })
}

fn benchmarks(criterion: &mut Criterion) {
    let (last, thresholds) = (CHANNELS - 1, Thresholds::default());
    for entry in ENTRIES.iter().filter(|entry| entry.name != "auto") {
        let (domain, mut group) = (entry.name.parse().unwrap(), criterion.benchmark_group(entry.name));
        let mut measure = |name: &str, operation: &dyn Fn(&mut [State; 2])| {
            group.bench_function(name, |bencher| {
                bencher.iter_batched_ref(|| operands(&domain), operation, BatchSize::LargeInput);
            });
        };
        measure("join", &|[small, large]| _ = black_box(small.join(large)));
        measure("meet", &|[small, large]| _ = black_box(small.meet(large)));
        measure("inclusion", &|[small, large]| _ = black_box(small.is_within(large)));
        measure("widen", &|[small, large]| _ = black_box(small.widen(large, &thresholds)));
        measure("assign", &|[state, _]| state.assign(counter(last), &sum(counter(last), gain(0))));
        measure("guard", &|[state, _]| state.assume(&is_below_limit(sum(counter(0), gain(last)))));
        measure("forget", &|[state, _]| state.forget(&[LIMIT, gain(last)]));
        measure("evaluate", &|[state, _]| _ = black_box(state.evaluate(&sum(counter(0), gain(last)))));
    }
}

criterion_group!(domains, benchmarks);
criterion_main!(domains);
