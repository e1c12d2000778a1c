//! Signals as a companion: a read narrows its value by the number of reads before it.

use std::ops::RangeInclusive;

use super::{Companion, News, Visit};
use crate::domains::{Domain, State};
use crate::engine::{Event, Stepping};
use crate::numeric::{Condition, Interval, Sort};
use crate::semantics::Site;
use crate::signals::{Bounds, MOST_READS, Signals};

/// Beyond this, an integer may be any.
const LARGEST_INTEGER: f64 = 1e30;

pub struct OnSignals;

impl Companion for OnSignals {
    fn description(&self) -> &'static str {
        ", read by read,"
    }

    fn stepping(&self) -> Option<Stepping> {
        Some(Stepping::CountedThatRead)
    }

    fn run(&self, visit: Visit, state: &mut State) -> Option<News> {
        let reads =
            sample(visit.options.signals.as_ref()?, visit.number, &visit.flow.sites[visit.site], state)?;
        Some(News::Event(Event::Read(reads)))
    }
}

/// Narrows the operands of an [`Aside::Sample`](crate::ir::Aside::Sample). Returns the reads that it can be.
fn sample(signals: &Signals, signal: u32, site: &Site, state: &mut State) -> Option<RangeInclusive<u64>> {
    let [earlier, value] = site.operands.as_array()?;
    let (sort, possible) = (site.types[1].sort(), Interval::new(0, MOST_READS.into()));
    if !state.evaluate(earlier).is_within(possible) {
        state.assume(&Condition::is_in(Sort::Integer, earlier, possible));
    }
    let reads = Some(state.evaluate(earlier).meet(possible)).filter(|reads| reads.has_numbers())?;
    let reads = reads.low() as u64..=reads.high() as u64;
    let Bounds { low, high } = signals.values(signal as usize, reads.clone());
    let nearest = match sort {
        Sort::Float(format) => format.nearest(low).join(format.nearest(high)),
        Sort::Integer if low.abs().max(high.abs()) > LARGEST_INTEGER => return Some(reads),
        // A half may go either way.
        Sort::Integer => {
            let rounded_down_at_half = |end: f64| end.round() as i128 - i128::from(end.round() - end == 0.5);
            Interval::new(rounded_down_at_half(low), -rounded_down_at_half(-high))
        }
    };
    state.assume(&Condition::is_in(sort, value, nearest));
    Some(reads)
}
