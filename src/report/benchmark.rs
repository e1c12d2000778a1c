//! The tables of a sweep, after Table 3 of the BOXES paper.

use super::benchmark_plots::{self, Quantity};
use super::table::{Table, amount, row};
use super::{Summary, counted};
use crate::compare;
use crate::engine::OperationTimes;
use crate::engine::{FunctionResult, Status};

pub struct Benchmark<'a> {
    pub(super) domains: Vec<&'a str>,
    /// For each function, its result under each domain.
    pub(super) functions: Vec<Vec<&'a FunctionResult>>,
    least_seconds: f64,
}

pub(super) fn is_solved(result: &FunctionResult) -> bool {
    result.status == Status::Complete
}

fn share(part: f64, whole: f64) -> String {
    if whole > 0.0 { format!("{:.1}", 100.0 * part / whole) } else { String::new() }
}

/// The least, greatest and mean value, the standard deviation and the median.
fn statistics(mut values: Vec<f64>) -> Vec<String> {
    values.sort_by(f64::total_cmp);
    let (Some(&least), Some(&greatest)) = (values.first(), values.last()) else {
        return vec![String::new(); 5];
    };
    let count = values.len() as f64;
    let mean: f64 = values.iter().map(|value| value / count).sum();
    let deviation = values.iter().fold(0.0, |norm: f64, value| norm.hypot((value - mean) / count.sqrt()));
    let median = values[(values.len() - 1) / 2].midpoint(values[values.len() / 2]);
    [least, greatest, mean, deviation, median].map(amount).to_vec()
}

impl<'a> Benchmark<'a> {
    /// Each program has the results of each domain.
    pub fn of(
        domains: Vec<&'a str>,
        programs: impl Iterator<Item = Vec<&'a [FunctionResult]>>,
        least_seconds: f64,
    ) -> Self {
        let functions = programs.flat_map(|by_domain| compare::by_function(by_domain.into_iter().flatten()));
        Benchmark::of_functions(domains, functions, least_seconds)
    }

    /// It keeps the functions that have a loop or a check, and for which some domain needs `least_seconds`.
    pub(super) fn of_functions(
        domains: Vec<&'a str>,
        functions: impl Iterator<Item = Vec<&'a FunctionResult>>,
        least_seconds: f64,
    ) -> Self {
        let counts = |results: &Vec<&FunctionResult>| {
            results.len() == domains.len()
                && results.iter().any(|result| !result.loops.is_empty() || !result.checks.is_empty())
                && results.iter().any(|result| result.seconds >= least_seconds)
        };
        Benchmark { functions: functions.filter(counts).collect(), domains, least_seconds }
    }

    pub(super) fn under(&self, domain: usize) -> impl Iterator<Item = &'a FunctionResult> {
        self.functions.iter().map(move |results| results[domain])
    }

    fn sizes(&self) -> Table {
        let line = |name: String, values: Vec<f64>| [vec![name], statistics(values)].concat();
        let most = |count: fn(&FunctionResult) -> usize| {
            self.functions
                .iter()
                .map(|results| results.iter().map(|result| count(result)).max().unwrap_or(0) as f64)
                .collect()
        };
        let mut rows = vec![
            line("variables".to_owned(), most(|result| result.variables)),
            line("loop heads".to_owned(), most(|result| result.loops.len())),
        ];
        for (position, domain) in self.domains.iter().enumerate() {
            let solved = self.under(position).filter(|result| is_solved(result) && !result.loops.is_empty());
            let (nodes, disjuncts) = solved
                .map(FunctionResult::largest_invariant)
                .map(|size| (size.nodes as f64, size.disjuncts))
                .unzip();
            rows.extend([
                line(format!("nodes under {domain}"), nodes),
                line(format!("disjuncts under {domain}"), disjuncts),
            ]);
        }
        Table::new(row!["for each function", "min", "max", "mean", "stdev", "median"], rows)
    }

    fn outcomes(&self) -> Table {
        let of_domain = |(position, domain): (usize, &&str)| {
            let (mut times, summary) = (OperationTimes::default(), Summary::of(self.under(position)));
            let solved = self
                .under(position)
                .filter(|result| is_solved(result))
                .map(|result| times += result.operations.unwrap_or_default())
                .count();
            let seconds = self.under(position).fold(0.0, |sum, result| sum + result.seconds);
            let [basic, image, widening] =
                [times.basic, times.image, times.widening].map(|part| share(part, times.total()));
            let solved = share(solved as f64, self.functions.len() as f64);
            row![
                domain,
                solved,
                format!("{:.3}", times.total()),
                basic,
                image,
                widening,
                format!("{seconds:.3}"),
                summary.proved(),
                summary.checks()
            ]
        };
        let header = row![
            "domain",
            "% solved",
            "domain s",
            "% basic",
            "% image",
            "% widening",
            "total s",
            "proved",
            "checks"
        ];
        Table::new(header, self.domains.iter().enumerate().map(of_domain))
    }

    pub fn text(&self) -> String {
        let slow = match self.least_seconds {
            0.0 => String::new(),
            seconds => format!(", for which some domain needs {seconds} s"),
        };
        let count = counted(self.functions.len(), "function");
        format!(
            "{count} with a loop or a check{slow}\n\n{}\n{}",
            self.sizes().text(""),
            self.outcomes().text("")
        )
    }

    /// Each with its name.
    pub fn files(&self) -> Vec<(String, Vec<u8>)> {
        let csv = |table: Table| {
            let mut bytes = Vec::new();
            table.write_csv(&mut bytes).map(|()| bytes).expect("a table in memory")
        };
        let mut files = vec![
            ("table.txt".to_owned(), self.text().into_bytes()),
            ("sizes.csv".to_owned(), csv(self.sizes())),
            ("table.csv".to_owned(), csv(self.outcomes())),
            ("cactus.svg".to_owned(), benchmark_plots::cactus(self).into_bytes()),
        ];
        for pair in (0..self.domains.len()).flat_map(|second| (0..second).map(move |first| [first, second])) {
            let [first, second] = pair.map(|domain| self.domains[domain].replace([':', '/'], "-"));
            for (stem, quantity) in PLOTS_OF_PAIRS {
                files.push((
                    format!("{stem}_{first}_{second}.svg"),
                    benchmark_plots::scatter(self, pair, quantity).into_bytes(),
                ));
            }
        }
        files
    }

    /// Whether [`files`](Self::files) gives this name for some two domains.
    pub fn is_plot_of_pair(name: &str) -> bool {
        let pair = PLOTS_OF_PAIRS
            .iter()
            .find_map(|(stem, _)| name.strip_prefix(stem)?.strip_prefix('_')?.strip_suffix(".svg"));
        pair.is_some_and(|pair| pair.matches('_').count() == 1)
    }
}

const PLOTS_OF_PAIRS: [(&str, Quantity); 2] =
    [("scatter", Quantity::Seconds), ("widenings", Quantity::Widenings)];
