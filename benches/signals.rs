//! The operations of trapezoid step functions, on two waves of 256 steps each.

use criterion::{Criterion, criterion_group, criterion_main};
use ira_rs::unstable::{Formula, Steps, Trapezoid};

fn benchmarks(criterion: &mut Criterion) {
    let grid = Vec::from_iter((0..=256).map(|border| f64::from(border) / 32.0));
    let formulas = ["sin(2*pi*t)", "exp(-t)*cos(9*t) + [-0.1, 0.1]"]
        .map(|text| Formula::try_from(text.to_owned()).unwrap());
    let [first, second] = formulas.each_ref().map(|formula| formula.enclose::<Trapezoid>(&grid));
    let mut group = criterion.benchmark_group("tsf");
    let mut measure = |name: &str, operation: &dyn Fn() -> Steps<Trapezoid>| {
        group.bench_function(name, |bencher| bencher.iter(operation));
    };
    measure("enclose", &|| formulas[1].enclose(&grid));
    measure("join", &|| first.join(&second));
    measure("widen", &|| first.widen(&second));
    measure("multiply", &|| first.multiplied(&second));
    measure("compact", &|| second.compact(16));
}

criterion_group!(signals, benchmarks);
criterion_main!(signals);
