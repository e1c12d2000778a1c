//! A recorded signal: straight lines between its rows. The first row is at time 0, and nothing is known after the last.

use serde::{Deserialize, Serialize};

use super::{Bounds, Shape, Steps};

/// More than the relative error of reading a number, scaling it and subtracting another.
const READING_ERROR: f64 = 8.0 * f64::EPSILON;
/// The last value lasts this much longer, so that a read at its time finds it in spite of rounding.
const OVERHANG: f64 = 1.0 + 1e-12;

/// The times rise.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trace(pub Vec<(f64, Bounds)>);

impl Trace {
    /// Rows of one time give all values between theirs.
    pub fn of(samples: &[[f64; 2]]) -> Result<Self, String> {
        let (start, end) = (samples[0][0], samples[samples.len() - 1][0]);
        let (time_error, mut rows) =
            (READING_ERROR * start.abs().max(end.abs()), Vec::<(f64, Bounds)>::new());
        for &[time, value] in samples {
            match rows.last_mut() {
                Some(last) if last.0 == time - start => last.1 = last.1.hull(Bounds::point(value)),
                _ => rows.push((time - start, Bounds::point(value))),
            }
        }
        if rows.len() < 2 {
            return Err("it needs rows at two different times".to_owned());
        }
        let steepness =
            |pair: &[(f64, Bounds)]| pair[0].1.hull(pair[1].1).width().high / (pair[1].0 - pair[0].0);
        let widened = |(at, &(time, values)): (usize, &(f64, Bounds))| {
            let steepest = rows[at.saturating_sub(1)..].windows(2).take(2).map(steepness).fold(0.0, f64::max);
            let error = (READING_ERROR * values.high.max(-values.low) + steepest * time_error).min(1e300);
            (time, values + Bounds::new(-error, error))
        };
        let mut rows = Vec::from_iter(rows.iter().enumerate().map(widened));
        let (end, last) = rows[rows.len() - 1];
        rows.push(((end * OVERHANG + time_error).next_up(), last));
        Ok(Trace(rows))
    }

    pub fn end(&self) -> f64 {
        self.0[self.0.len() - 1].0
    }

    pub fn enclose<S: Shape>(&self, times: Bounds) -> Steps<S> {
        let later = &self.0[self.0.partition_point(|row| row.0 <= times.low).clamp(1, self.0.len()) - 1..];
        let step = |pair: &[(f64, Bounds)]| {
            let own = Bounds::new(pair[0].0, pair[1].0);
            let shared = own.overlap(times).filter(|_| own.low < times.high || own.low <= times.low)?;
            Some((shared, S::through(own, [pair[0].1, pair[1].1])))
        };
        let unknown = (times.high > self.end() || times.low >= self.end())
            .then(|| (Bounds::new(self.end().max(times.low), times.high), S::level(Bounds::ALL)));
        later.windows(2).map_while(step).chain(unknown).collect()
    }
}
