//! Halves widths until the starting space is decided (Algorithm 1 of the paper on hypercubes).
//!
//! The paper halves every width in each round. Here a round halves one: that of an input, or that of
//! the grid. Which one is found by trying each on a sample of the undecided regions.

use std::time::Instant;

use rayon::prelude::*;

use super::affine_run::Chart;
use super::batch::{MOST_REGIONS, Runner};
use super::inputs::Subject;
use super::regions::{Answer, Region};
use super::{Error, Settings, StopReason};
use crate::budget::Limits;
use crate::engine::Options;

/// The start is cut into no more regions than this, if need be at a multiple of the starting width.
const MOST_FIRST_REGIONS: f64 = 1024.0;
pub const MOST_UNDECIDED: usize = 1 << 20;
const SAMPLED_REGIONS: usize = 16;
const SAMPLED_POINTS: usize = 32;
const MOST_REFINEMENTS: u32 = 9;
/// How often each input may be halved to no avail before the grid is.
const BLIND_ROUNDS: usize = 3;
/// Without a least width, an input is not cut finer than this share of its range.
const FINEST_SHARE: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
enum Move {
    /// An axis, and its new width.
    Split(usize, f64),
    RefineGrid,
    GiveUp,
}

pub struct Search<'a> {
    pub subject: &'a Subject,
    pub options: &'a Options,
    pub settings: &'a Settings,
    pub whole: &'a Region,
    pub deadline: Option<Instant>,
    pub is_used: Vec<bool>,
    pub widths: Vec<f64>,
    refinements: u32,
    /// The splits since the last move that decided something in its trial, or refined the grid.
    blind_splits: usize,
    /// For each region of the last round.
    usual_work: f64,
    pub decided: Vec<(Region, Answer)>,
    pub undecided: Vec<Region>,
}

/// Points that spread evenly over [0, 1), without a generator's state.
fn spread(index: usize, axis: usize) -> f64 {
    const PRIMES: [f64; 8] = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0];
    (0.5 + (1 + index + axis / PRIMES.len() * 97) as f64 * PRIMES[axis % PRIMES.len()].sqrt()).fract()
}

impl<'a> Search<'a> {
    pub fn new(
        subject: &'a Subject,
        whole: &'a Region,
        options: &'a Options,
        settings: &'a Settings,
    ) -> Result<Self, Error> {
        let runner = Runner::new(subject, options)?;
        if !runner.has_checks() {
            return Err(Error::NoChecks);
        }
        let (is_used, mut widths) = (runner.used_inputs(), vec![settings.start_width; whole.0.len()]);
        let parts = |axis: usize, width: f64| {
            if is_used[axis] {
                (whole.0[axis][1] / width - whole.0[axis][0] / width).min(f64::MAX) + 1.0
            } else {
                1.0
            }
        };
        while let Some(axis) =
            (0..widths.len()).max_by(|&a, &b| parts(a, widths[a]).total_cmp(&parts(b, widths[b])))
            && (0..widths.len()).map(|axis| parts(axis, widths[axis])).product::<f64>() > MOST_FIRST_REGIONS
            && (2.0 * widths[axis]).is_finite()
        {
            widths[axis] *= 2.0;
        }
        let split = |regions: Vec<Region>, axis| {
            regions.iter().flat_map(|region| region.split(axis, widths[axis])).collect()
        };
        let undecided = (0..widths.len())
            .filter(|&axis| is_used[axis] && parts(axis, widths[axis]) > 1.5)
            .fold(vec![whole.clone()], split);
        let deadline = Instant::now().checked_add(options.limits.time);
        Ok(Search {
            subject,
            options,
            settings,
            whole,
            deadline,
            is_used,
            widths,
            refinements: 0,
            blind_splits: 0,
            usual_work: 1.0,
            decided: Vec::new(),
            undecided,
        })
    }

    /// Boxes get at most `work` for each run.
    pub fn try_boxes(&self, regions: &[Region], work: u64) -> Result<(Vec<Answer>, u64), Error> {
        let limits = Limits { work: work.min(self.options.limits.work), ..self.options.limits };
        self.answer_with(regions, 0, &Options { limits, ..self.options.clone() })
    }

    fn answer(&self, regions: &[Region], refinements: u32) -> Result<(Vec<Answer>, u64), Error> {
        self.answer_with(regions, refinements, self.options)
    }

    fn answer_with(
        &self,
        regions: &[Region],
        refinements: u32,
        options: &Options,
    ) -> Result<(Vec<Answer>, u64), Error> {
        let run = |runner: &mut Result<Runner, Error>, batch| {
            runner.as_ref().map_err(Error::clone)?.answer(batch, refinements, self.deadline)
        };
        let batches = regions.par_chunks(MOST_REGIONS).map_init(|| Runner::new(self.subject, options), run);
        let (answers, work): (Vec<_>, Vec<_>) = batches.collect::<Result<Vec<_>, _>>()?.into_iter().unzip();
        Ok((answers.concat(), work.into_iter().sum()))
    }

    pub fn is_overdue(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Only a fifth of the time is left.
    pub fn is_late(&self) -> bool {
        super::time_until(self.deadline, self.options) < self.options.limits.time / 5
    }

    /// Goes on from the results of another search.
    pub fn take_over(&mut self, decided: Vec<(Region, Answer)>, undecided: Vec<Region>) {
        self.decided.extend(decided);
        if undecided.first() != Some(self.whole) {
            self.undecided = undecided;
        }
    }

    fn has_reached_goal(&self) -> bool {
        self.undecided.is_empty()
            || self.settings.min_width.is_none() && 1.0 - self.undecided_share() >= self.settings.goal
    }

    fn undecided_share(&self) -> f64 {
        self.undecided.iter().map(|region| region.share_of(self.whole)).sum()
    }

    /// `report` hears the decided share after each round.
    pub fn run(&mut self, report: &dyn Fn(f64)) -> Result<StopReason, Error> {
        if !self.decided.is_empty() && self.has_reached_goal() {
            return Ok(StopReason::Decided);
        }
        loop {
            let (answers, work) = self.answer(&self.undecided, self.refinements)?;
            self.usual_work = work as f64 / answers.len() as f64;
            for (region, answer) in std::mem::take(&mut self.undecided).into_iter().zip(answers) {
                if answer == Answer::Maybe {
                    self.undecided.push(region)
                } else {
                    self.decided.push((region, answer))
                }
            }
            report(1.0 - self.undecided_share());
            let next = match () {
                _ if self.has_reached_goal() => return Ok(StopReason::Decided),
                _ if self.is_overdue() => return Ok(StopReason::Timeout),
                _ if self.undecided.len() > MOST_UNDECIDED => return Ok(StopReason::TooManyRegions),
                _ => self.best_move()?,
            };
            match next {
                None if self.settings.min_width.is_some() => return Ok(StopReason::MinWidth),
                None | Some(Move::GiveUp) => return Ok(StopReason::Undecidable),
                Some(Move::RefineGrid) => self.refinements += 1,
                Some(Move::Split(axis, width)) => {
                    self.widths[axis] = width;
                    self.undecided =
                        self.undecided.iter().flat_map(|region| region.split(axis, width)).collect();
                }
            }
        }
    }

    /// The greatest width, among the halvings of the present one, that cuts an undecided region.
    fn next_width(&self, axis: usize) -> Option<f64> {
        let least = self
            .settings
            .min_width
            .unwrap_or(FINEST_SHARE * (self.whole.0[axis][1] / 2.0 - self.whole.0[axis][0] / 2.0))
            .max(f64::MIN_POSITIVE);
        let halvings = std::iter::successors(Some(self.widths[axis] / 2.0), |width| Some(width / 2.0));
        let mut allowed = halvings.take_while(|&width| self.is_used[axis] && width >= least);
        allowed.find(|&width| self.undecided.iter().any(|region| region.cuts(axis, width).next().is_some()))
    }

    fn sample(&self, count: usize) -> Vec<Region> {
        let position = |index| {
            if self.undecided.len() <= count {
                index
            } else {
                (spread(index, 0) * self.undecided.len() as f64) as usize
            }
        };
        (0..count.min(self.undecided.len())).map(|index| self.undecided[position(index)].clone()).collect()
    }

    /// How much of the sample a move decides, for the factor by which it raises the cost of all later rounds.
    fn merit(&self, candidate: Move, sample: &[Region]) -> Result<f64, Error> {
        let (regions, refinements) = match candidate {
            Move::Split(axis, width) => {
                (sample.iter().flat_map(|region| region.split(axis, width)).collect(), self.refinements)
            }
            _ => (sample.to_vec(), self.refinements + 1),
        };
        let (answers, work) = self.answer(&regions, refinements)?;
        let volume = |region: &Region| region.share_of(self.whole);
        let decided: f64 = regions
            .iter()
            .zip(answers)
            .filter(|pair| pair.1 != Answer::Maybe)
            .map(|pair| volume(pair.0))
            .sum();
        let growth = if candidate == Move::RefineGrid {
            work as f64 / sample.len() as f64 / self.usual_work
        } else {
            regions.len() as f64 / sample.len() as f64
        };
        Ok(decided / sample.iter().map(volume).sum::<f64>() / growth.max(1.5).ln())
    }

    /// For each of `axes`, how often changing only that input changes the answer for a single point.
    fn influence(&self, axes: &[usize]) -> Result<Vec<usize>, Error> {
        let (regions, count) = (self.sample(SAMPLED_POINTS), self.widths.len());
        let point = |index: usize, moved: Option<usize>| {
            let fraction = |axis| (spread(index, axis) + if moved == Some(axis) { 0.5 } else { 0.0 }).fract();
            Region(
                (0..count).map(|axis| [regions[index % regions.len()].at(axis, fraction(axis)); 2]).collect(),
            )
        };
        let variants = std::iter::once(None).chain(axes.iter().copied().map(Some));
        let points: Vec<_> = variants
            .flat_map(|moved| (0..SAMPLED_POINTS).map(move |index| (index, moved)))
            .map(|(index, moved)| point(index, moved))
            .collect();
        let (answers, _) = self.answer(&points, 0)?;
        let changes = |moved: &[Answer]| {
            moved.iter().zip(&answers).filter(|(moved, original)| moved != original).count()
        };
        Ok(answers.chunks(SAMPLED_POINTS).skip(1).map(changes).collect())
    }

    /// Single starting points, spread over `regions`.
    pub fn points_in(regions: &[Region], count: usize) -> Vec<Region> {
        let point = |index: usize| {
            let region = &regions[index % regions.len()];
            Region((0..region.0.len()).map(|axis| [region.at(axis, spread(index, axis)); 2]).collect())
        };
        (0..count).map(point).collect()
    }

    /// No cut can decide a region whose single points stay undecided, on a much finer grid too.
    fn is_hopeless(&self) -> Result<bool, Error> {
        let regions = self.sample(8 * SAMPLED_POINTS);
        for (count, refinements) in
            [(SAMPLED_POINTS, 0), (8 * SAMPLED_POINTS, 0), (SAMPLED_POINTS, MOST_REFINEMENTS / 2)]
        {
            let (answers, _) = self.answer(&Search::points_in(&regions, count), refinements)?;
            if answers.iter().any(|&answer| answer != Answer::Maybe) {
                return Ok(false);
            }
        }
        Ok(!self.is_overdue())
    }

    /// A point of a no region that has executions: parts of the region may break an assumption.
    pub fn failing_input(&mut self, mut regions: Vec<&Region>) -> Result<Option<Vec<f64>>, Error> {
        let by_size = |a: &&Region, b: &&Region| b.share_of(self.whole).total_cmp(&a.share_of(self.whole));
        if regions.len() > 8 * SAMPLED_POINTS {
            regions.select_nth_unstable_by(8 * SAMPLED_POINTS, by_size);
            regions.truncate(8 * SAMPLED_POINTS);
        }
        regions.sort_by(by_size);
        let regions = Vec::from_iter(regions.into_iter().cloned());
        let Some(largest) = regions.first() else { return Ok(None) };
        let centre = Region(largest.centre().into_iter().map(|at| [at; 2]).collect());
        self.deadline = None;
        for points in [vec![centre], Search::points_in(&regions, 8 * SAMPLED_POINTS)] {
            let (mut answers, _) = self.answer(&points, self.refinements)?;
            if !answers.contains(&Answer::No) {
                answers = self.charts(&points)?.iter().map(Chart::answer).collect();
            }
            if let Some(position) = answers.iter().position(|&answer| answer == Answer::No) {
                return Ok(Some(points[position].0.iter().map(|side| side[0]).collect()));
            }
        }
        Ok(None)
    }

    fn best_move(&mut self) -> Result<Option<Move>, Error> {
        let splits: Vec<_> =
            (0..self.widths.len()).filter_map(|axis| Some((axis, self.next_width(axis)?))).collect();
        let refinement = (self.refinements < MOST_REFINEMENTS).then_some(Move::RefineGrid);
        let candidates: Vec<_> =
            splits.iter().map(|&(axis, width)| Move::Split(axis, width)).chain(refinement).collect();
        let sample = self.sample(if splits.is_empty() { 4 * SAMPLED_REGIONS } else { SAMPLED_REGIONS });
        let merits = candidates
            .par_iter()
            .map(|&candidate| self.merit(candidate, &sample))
            .collect::<Result<Vec<_>, _>>()?;
        if let Some((&best, _)) =
            candidates.iter().zip(merits).filter(|pair| pair.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))
        {
            self.blind_splits = 0;
            return Ok(Some(best));
        }
        if !splits.is_empty() && self.is_hopeless()? {
            return Ok(Some(Move::GiveUp));
        }
        // While nothing tells what is lacking, the grid is refined now and then too.
        self.blind_splits += 1;
        if !splits.is_empty() && self.blind_splits > BLIND_ROUNDS * splits.len() && refinement.is_some() {
            self.blind_splits = 0;
            return Ok(refinement);
        }
        // No single move decides anything yet. Failing a hint from the points, the widest input is cut.
        let influence = self.influence(&splits.iter().map(|split| split.0).collect::<Vec<_>>())?;
        let rank = |&(&(axis, _), influence): &(&(usize, f64), usize)| {
            (influence, sample.iter().map(|region| region.share_along(axis, self.whole)).sum::<f64>())
        };
        let best =
            splits.iter().zip(influence).max_by(|a, b| rank(a).partial_cmp(&rank(b)).expect("numbers"));
        Ok(best.map(|(&(axis, width), _)| Move::Split(axis, width)))
    }
}
