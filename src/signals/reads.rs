//! The signals of a program, and the values that its reads can give.

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::{Arc, Mutex, PoisonError};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::source::even_grid;
use super::{Bounds, Enclosing, Source};
use crate::limit::Limit;

/// No run makes more.
pub const MOST_READS: u64 = 1 << 62;
/// More reads than this are enclosed together, and so are all times between them.
const MOST_SEPARATE_READS: u64 = 64;
const PARTS_OF_A_STRETCH: u32 = 256;
/// A step reaches this far into its neighbours, so that a read on a border lies in both in spite of rounding.
const OVERLAP: Bounds = Bounds::new(1.0 - 1e-14, 1.0 + 1e-14);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Binding {
    pub name: String,
    pub source: Source,
}

impl FromStr for Binding {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let pair = text.split_once('=').filter(|(name, _)| !name.trim().is_empty());
        let (name, source) = pair.ok_or("expected NAME=FORMULA or NAME=FILE.csv")?;
        Ok(Binding { name: name.trim().to_owned(), source: source.trim().parse()? })
    }
}

/// By the number of a signal, and its reads.
type Known = FxHashMap<(usize, RangeInclusive<u64>), Bounds>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Signals {
    bindings: Vec<Binding>,
    pub period: Bounds,
    pub enclosing: Enclosing,
    #[serde(skip)]
    known: Arc<Mutex<Known>>,
}

impl Signals {
    pub fn new(bindings: Vec<Binding>, period: Bounds, enclosing: Enclosing) -> Self {
        Signals { bindings, period, enclosing, known: Arc::default() }
    }

    /// A signal's number is its position here.
    pub fn names(&self) -> Vec<&str> {
        IndexSet::<&str>::from_iter(self.bindings.iter().map(|binding| binding.name.as_str()))
            .into_iter()
            .collect()
    }

    pub fn sources(&self, signal: usize) -> Vec<&Source> {
        let name = self.names()[signal];
        self.bindings.iter().filter(|binding| binding.name == name).map(|binding| &binding.source).collect()
    }

    /// The reads count from 0.
    pub fn values(&self, signal: usize, reads: RangeInclusive<u64>) -> Bounds {
        Limit::SignalReads.note_if(reads.end() - reads.start() >= MOST_SEPARATE_READS);
        let (key, known) =
            ((signal, reads.clone()), || self.known.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(&values) = known().get(&key) {
            return values;
        }
        let sources = self.sources(signal);
        let values = if reads.end() - reads.start() < MOST_SEPARATE_READS {
            reads.map(|read| self.at(&sources, self.time_of(read))).reduce(Bounds::hull).expect("a read")
        } else {
            self.during(&sources, self.time_of(*reads.start()).hull(self.time_of(*reads.end())))
        };
        *known().entry(key).or_insert(values)
    }

    fn time_of(&self, read: u64) -> Bounds {
        let [upper, lower] =
            [read >> 32 << 32, read & u64::from(u32::MAX)].map(|part| Bounds::point(part as f64));
        (upper + lower) * self.period
    }

    fn at(&self, sources: &[&Source], time: Bounds) -> Bounds {
        let end = sources.iter().map(|source| source.end()).fold(f64::MAX, f64::min);
        let in_step = |width: f64, step: f64| {
            let times =
                (Bounds::new(step * width, (step + 1.0) * width) * OVERLAP).overlap(Bounds::new(0.0, end))?;
            time.lies_in(times).then(|| self.enclosing.one_step(sources, times).over(time))
        };
        let in_steps = self.enclosing.step.into_iter().flat_map(|width| {
            [-1.0, 0.0, 1.0].map(|shift| in_step(width, (time.low / width).floor() + shift))
        });
        let common = in_steps.flatten().reduce(|common, values| common.overlap(values).unwrap_or(common));
        common.unwrap_or_else(|| self.enclosing.finely(sources, &time.ends()).over(time))
    }

    /// The grid is geometric too, since the times of an endless loop span many orders of magnitude.
    fn during(&self, sources: &[&Source], times: Bounds) -> Bounds {
        let exponents = Bounds::new(times.low.max(self.period.low).ln(), times.high.ln());
        let mut grid = even_grid(times, PARTS_OF_A_STRETCH);
        grid.extend(
            even_grid(exponents, 4 * PARTS_OF_A_STRETCH)
                .iter()
                .map(|exponent| exponent.exp().clamp(times.low, times.high)),
        );
        grid.sort_by(f64::total_cmp);
        self.enclosing.finely(sources, &grid).over(times)
    }
}
