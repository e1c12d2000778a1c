//! The plots of a sweep: one domain against another, and how many functions each solves in a time.

use std::collections::BTreeSet;

use super::benchmark::{Benchmark, is_solved};
use super::svg::{self, Axis, BLUE, HEIGHT, SERIES, VERMILION, WIDTH};
use crate::engine::FunctionResult;

/// Shorter times are drawn as this one.
const LEAST_SECONDS: f64 = 1e-5;

#[derive(Clone, Copy)]
pub enum Quantity {
    Seconds,
    Widenings,
}

impl Quantity {
    fn of(self, result: &FunctionResult) -> f64 {
        match self {
            Quantity::Seconds => result.seconds.max(LEAST_SECONDS),
            Quantity::Widenings => result.operations.unwrap_or_default().widenings as f64 + 1.0,
        }
    }

    fn name(self) -> &'static str {
        if let Quantity::Seconds = self { "seconds" } else { "widenings + 1" }
    }
}

/// In whole units of the picture, so that marks which coincide are drawn once.
fn position([across, up]: &[Axis; 2], [x, y]: [f64; 2]) -> [i32; 2] {
    [WIDTH * across.fraction(x), HEIGHT * (1.0 - up.fraction(y))].map(|at| at.round() as i32)
}

pub fn scatter(benchmark: &Benchmark, pair: [usize; 2], quantity: Quantity) -> String {
    let values =
        || pair.into_iter().flat_map(|domain| benchmark.under(domain)).map(|result| quantity.of(result));
    let labels = pair.map(|domain| format!("{}: {}", benchmark.domains[domain], quantity.name()));
    let axes = labels.each_ref().map(|label| Axis::logarithmic(label, values()));
    let (mut marks, mut legend) =
        (format!("<path d=\"M0 {HEIGHT}L{WIDTH} 0\" stroke=\"grey\" stroke-dasharray=\"4\"/>\n"), Vec::new());
    for (are_solved, colour, meaning) in
        [(true, BLUE, "solved by both"), (false, VERMILION, "one hit a limit")]
    {
        let results = benchmark.functions.iter().map(|results| pair.map(|domain| results[domain]));
        let chosen = Vec::from_iter(results.filter(|both| both.iter().copied().all(is_solved) == are_solved));
        let points = BTreeSet::from_iter(
            chosen.iter().map(|both| position(&axes, both.map(|result| quantity.of(result)))),
        );
        let dots = String::from_iter(points.iter().map(|[x, y]| format!("M{x} {y}h0")));
        marks += &format!(
            "<path d=\"{dots}\" stroke=\"{colour}\" stroke-width=\"5\" stroke-linecap=\"round\" opacity=\"0.7\"/>\n"
        );
        legend.push((colour, format!("{meaning} ({})", chosen.len())));
    }
    svg::document("Each function under two domains", axes.each_ref(), &marks, &legend)
}

pub fn cactus(benchmark: &Benchmark) -> String {
    let sorted_times = |domain| {
        let mut times = Vec::from_iter(
            benchmark
                .under(domain)
                .filter(|result| is_solved(result))
                .map(|result| Quantity::Seconds.of(result)),
        );
        times.sort_by(f64::total_cmp);
        times
    };
    let series = Vec::from_iter((0..benchmark.domains.len()).map(sorted_times));
    let axes = [
        Axis::linear("functions solved", [0.0, benchmark.functions.len().max(8) as f64]),
        Axis::logarithmic("seconds for each", series.iter().flatten().copied()),
    ];
    let (mut marks, mut legend) = (String::new(), Vec::new());
    for ((times, domain), &colour) in series.iter().zip(&benchmark.domains).zip(SERIES.iter().cycle()) {
        let mut points =
            Vec::from_iter((1..).zip(times).map(|(count, &time)| position(&axes, [f64::from(count), time])));
        points.dedup();
        // The last point is repeated, so that a single one shows.
        let line = String::from_iter(points.iter().chain(points.last()).map(|[x, y]| format!("{x},{y} ")));
        let dashes = if legend.len() < SERIES.len() { "none" } else { "6 4" };
        marks += &format!(
            "<polyline points=\"{line}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\" stroke-linecap=\"round\" stroke-dasharray=\"{dashes}\"/>\n"
        );
        legend.push((
            colour,
            format!("{domain} ({}){}", times.len(), if dashes == "none" { "" } else { ", dashed" }),
        ));
    }
    svg::document("The functions that each domain solves within a time", axes.each_ref(), &marks, &legend)
}
