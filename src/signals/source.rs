//! A signal as the user gives it, and its steps in the chosen domain.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::shape::Both;
use super::spreadsheet::Table;
use super::trace::Trace;
use super::{Bounds, Formula, Shape, Steps, Trapezoid, spreadsheet};
use crate::os::files::read_bounded;

const MOST_MEGABYTES: u64 = 256;
/// A step is the hull of so many finer ones, and so at most about 0.1% larger than the best.
const PARTS_OF_A_STEP: u32 = 32;
const TRACE_EXTENSIONS: [&str; 4] = [".csv", ".tsv", ".txt", ".dat"];

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    Formula(Formula),
    /// With its file, and a sentence on how that was read.
    Trace(Arc<Trace>, PathBuf, String),
}

impl FromStr for Source {
    type Err = String;

    /// A formula, `FILE.csv` or `FILE.csv:COLUMN`.
    fn from_str(text: &str) -> Result<Self, String> {
        let is_trace = |path: &str| {
            TRACE_EXTENSIONS.iter().any(|extension| path.to_ascii_lowercase().ends_with(extension))
        };
        let with_column = text.match_indices(':').map(|(at, _)| (&text[..at], Some(&text[at + 1..])));
        let Some((path, column)) =
            [(text, None)].into_iter().chain(with_column).find(|(path, _)| is_trace(path))
        else {
            return Formula::try_from(text.to_owned()).map(Source::Formula);
        };
        let bytes =
            read_bounded(Path::new(path), MOST_MEGABYTES).map_err(|error| format!("cannot read it: {error}"));
        let bytes = bytes
            .and_then(|bytes| bytes.ok_or(format!("it is larger than the limit of {MOST_MEGABYTES} MB")));
        let read = |bytes: Vec<u8>| {
            let Table { samples, layout } = spreadsheet::read(&bytes, column)?;
            let trace = Trace::of(&samples)?;
            let values = samples
                .iter()
                .map(|sample| Bounds::point(sample[1]))
                .reduce(Bounds::hull)
                .unwrap_or(Bounds::ALL);
            let reading = format!(
                "{path}: {} rows over {} s by column {}, with values from {} to {} in column {}",
                samples.len(),
                trace.end() as f32,
                layout.time + 1,
                values.low,
                values.high,
                layout.value + 1
            );
            Ok(Source::Trace(Arc::new(trace), path.into(), reading))
        };
        bytes.and_then(read).map_err(|problem| format!("{path}: {problem}"))
    }
}

impl Source {
    pub fn path(&self) -> Option<&PathBuf> {
        if let Source::Trace(_, path, _) = self { Some(path) } else { None }
    }

    pub fn reading(&self) -> Option<&str> {
        if let Source::Trace(_, _, reading) = self { Some(reading) } else { None }
    }

    /// The last time at which it is known.
    pub fn end(&self) -> f64 {
        if let Source::Trace(trace, ..) = self { trace.end() } else { f64::INFINITY }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum SignalDomain {
    Tsf,
    Ivsf,
    #[default]
    Both,
}

/// How signals are enclosed. A signal is any of its `sources`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Enclosing {
    pub domain: SignalDomain,
    /// The width of a step. Without one, each read has a step of its own.
    pub step: Option<f64>,
    /// How far a signal may be from its trace.
    pub tolerance: f64,
}

pub fn even_grid(times: Bounds, parts: u32) -> Vec<f64> {
    let inner =
        (0..parts).map(|part| times.low + (times.high - times.low) / f64::from(parts) * f64::from(part));
    inner.map(|time| time.min(times.high)).chain([times.high]).collect()
}

impl Enclosing {
    pub(super) fn finely(&self, sources: &[&Source], grid: &[f64]) -> Steps<Both> {
        let times = Bounds::new(grid[0], grid[grid.len() - 1]);
        let of_source = |source: &&Source| match source {
            Source::Formula(formula) => formula.enclose(grid),
            Source::Trace(trace, ..) => {
                trace.enclose(times).plus(&Steps::level(times, Bounds::new(-self.tolerance, self.tolerance)))
            }
        };
        sources.iter().map(of_source).reduce(|all, one| all.join(&one)).expect("a source")
    }

    /// One step. That of the product has up to five sides.
    pub(super) fn one_step(&self, sources: &[&Source], times: Bounds) -> Steps<Trapezoid> {
        let grid = even_grid(times, PARTS_OF_A_STEP);
        let fine = self.finely(sources, &grid).refine(&grid);
        let (sloped, level) = (fine.map(|shape, _| shape.sloped), fine.map(|shape, times| shape.over(times)));
        let reduced = |sloped: Steps<Trapezoid>, level: &Steps<Bounds>| {
            sloped.meet(&level.map(|values, _| Trapezoid::level(values))).unwrap_or(sloped)
        };
        let trapezoid = match self.domain {
            SignalDomain::Ivsf => Steps::level(times, Bounds::ALL),
            _ => reduced(sloped, &level).compact(1),
        };
        if self.domain == SignalDomain::Tsf { trapezoid } else { reduced(trapezoid, &level.compact(1)) }
    }

    /// From time 0. Where steps of the chosen width would be more than `most`, there are that many.
    pub fn until(&self, sources: &[&Source], end: f64, most: u32) -> Steps<Trapezoid> {
        let grid = match self.step.map(|width| (width, (end / width - 1e-9).ceil().max(1.0))) {
            Some((width, count)) if count <= most.into() => {
                (0..count as u32).map(|step| f64::from(step) * width).chain([end]).collect()
            }
            _ => even_grid(Bounds::new(0.0, end), most),
        };
        grid.windows(2)
            .flat_map(|ends| self.one_step(sources, Bounds::new(ends[0], ends[1])).steps().to_vec())
            .collect()
    }
}
