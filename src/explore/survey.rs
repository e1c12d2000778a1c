//! Decides the starting space in zonotopes.
//!
//! First the regions are halved and run again, until their charts leave little open. Then the decided boxes are
//! carved out of them. What remains where that stalls goes to the search in boxes.

use rayon::prelude::*;

use super::Error;
use super::affine_run::{AffineRunner, Chart};
use super::carve::{Carver, Cuts, Piece};
use super::regions::{Answer, Region};
use super::search::{MOST_UNDECIDED, Search};
use super::starts::Sides;

const MOST_RUNS: usize = 1 << 15;
/// The part of what may stay undecided that the charts leave open, in each attempt. Carving leaves the rest.
const SHARES_OF_CHARTS: [f64; 3] = [0.25, 0.08, 0.02];
/// Runs cost more than carving once they are so many, and then the charts may leave three times as much.
const MANY_RUNS: usize = 64;
/// With a least width or a goal of 100%, this takes the place of what may stay undecided.
const LEAST_ALLOWANCE: f64 = 1e-3;
/// After so many runs, and each time that their number has doubled, boxes get a trial.
const FIRST_TRIAL: usize = 32;
const TRIED_REGIONS: usize = 12;

/// A region that has been run.
struct Site {
    chart: Chart,
    piece: Piece,
    /// An estimate of the share of the whole that the chart leaves open.
    open: f64,
}

pub struct Survey<'a, 's> {
    search: &'a mut Search<'s>,
    cuts: Cuts,
    sites: Vec<Site>,
    /// The share that may stay undecided.
    allowance: f64,
    runs: usize,
    next_trial: usize,
}

impl Chart {
    pub fn answer(&self) -> Answer {
        match self.starts.each_ref().map(|starts| starts.is_empty()) {
            [true, _] => Answer::Yes,
            [false, true] => Answer::No,
            [false, false] => Answer::Maybe,
        }
    }
}

impl Search<'_> {
    pub fn charts(&self, regions: &[Region]) -> Result<Vec<Chart>, Error> {
        let run = |runner: &mut Result<AffineRunner, Error>, region| {
            runner.as_ref().map_err(Error::clone)?.chart(region, self.deadline)
        };
        regions.par_iter().map_init(|| AffineRunner::new(self.subject, self.options), run).collect()
    }

    /// The halvings of the starting width end at this one.
    fn finest_width(&self) -> Option<f64> {
        let halvings = std::iter::successors(Some(self.settings.start_width), |width| Some(width / 2.0));
        let least = self.settings.min_width?;
        Some(halvings.take_while(|&width| width >= least).last().unwrap_or(self.settings.start_width))
    }

    /// Whether zonotopes decide far more of a sample of the narrowest regions than boxes.
    fn needs_zonotopes(&self, width: f64) -> Result<bool, Error> {
        let cell = |point: Region| {
            let side = |(&[at, _], &whole): (&[f64; 2], _)| {
                crate::numeric::affine::meet(
                    [0.0, 1.0].map(|end| ((at / width).floor() + end) * width),
                    whole,
                )
            };
            Region(point.0.iter().zip(&self.whole.0).map(side).collect())
        };
        let mut cells = Vec::from_iter(
            Search::points_in(std::slice::from_ref(self.whole), TRIED_REGIONS).into_iter().map(cell),
        );
        cells.retain(|cell| cell.0.iter().all(|side| side[0] <= side[1]));
        let charts = self.charts(&cells)?;
        let by_zonotopes = charts.iter().filter(|chart| chart.answer() != Answer::Maybe).count();
        let (answers, _) = self.try_boxes(&cells, charts.iter().map(|chart| chart.effort.work).sum())?;
        let by_boxes = answers.into_iter().filter(|&answer| answer != Answer::Maybe).count();
        Ok(by_zonotopes > 2 * by_boxes + 1)
    }
}

impl<'a, 's> Survey<'a, 's> {
    /// Leaves its results in `search`. `report` hears the share that is decided so far.
    pub fn run(search: &'a mut Search<'s>, report: &dyn Fn(f64)) -> Result<(), Error> {
        let (cuts, allowance) = match search.finest_width() {
            Some(width) if !search.needs_zonotopes(width)? => return Ok(()),
            Some(width) => (Cuts::AtMultiplesOf(width), 0.0),
            None => (Cuts::Anywhere, 1.0 - search.settings.goal),
        };
        let allowance = if allowance > 0.0 { allowance } else { LEAST_ALLOWANCE };
        let whole = search.whole.clone();
        let mut survey =
            Survey { search, cuts, sites: Vec::new(), allowance, runs: 0, next_trial: FIRST_TRIAL };
        survey.visit(vec![whole])?;
        for share in SHARES_OF_CHARTS {
            let has_stalled = !survey.refine(share * allowance, report)?;
            let (decided, undecided) = survey.carve(report);
            let left: f64 = undecided.iter().map(|region| region.share_of(survey.search.whole)).sum();
            let is_last =
                has_stalled || share == SHARES_OF_CHARTS[2] || matches!(cuts, Cuts::AtMultiplesOf(_));
            if left <= allowance || is_last || undecided.len() > MOST_UNDECIDED / 4 {
                survey.search.take_over(decided, undecided);
                break;
            }
        }
        Ok(())
    }

    fn visit(&mut self, regions: Vec<Region>) -> Result<u64, Error> {
        let (charts, whole, cuts) = (self.search.charts(&regions)?, self.search.whole, self.cuts);
        let site = |(chart, region): (Chart, Region)| {
            let mut carver = Carver::new(&chart, cuts, whole);
            let piece = carver.shave(Sides::from_slice(&region.0), &chart.starts);
            let decided = carver.decided;
            self.note_faults(&chart, &decided);
            let open = |piece: &Piece| piece.share * open_part(&chart, piece, self.allowance);
            (
                decided,
                piece.map(|piece| (open(&piece), piece)).map(|(open, piece)| Site { chart, piece, open }),
            )
        };
        let work = charts.iter().map(|chart| chart.effort.work).sum();
        let sites: Vec<_> = charts.into_par_iter().zip(regions).map(site).collect();
        self.runs += sites.len();
        for (decided, site) in sites {
            self.search.decided.extend(decided);
            self.sites.extend(site);
        }
        Ok(work)
    }

    fn note_faults(&self, chart: &Chart, decided: &[(Region, Answer)]) {
        if !chart.ignored_faults.is_empty() && decided.iter().any(|region| region.1 == Answer::Yes) {
            self.search.subject.ignore(chart.ignored_faults.iter().copied());
        }
    }

    fn open(&self) -> f64 {
        self.sites.iter().map(|site| site.open).sum()
    }

    fn halves(&self, site: &Site) -> Option<[Region; 2]> {
        let region = site.piece.region();
        let can_cut = |axis: usize| self.search.is_used[axis] && self.cuts.middle(region.0[axis]).is_some();
        let axis = site.chart.effort.worst_input(&region, self.search.whole, can_cut)?;
        Some(region.halves(axis, self.cuts.middle(region.0[axis])?))
    }

    /// Halves the regions that leave most open. Returns whether they come to leave no more than about `share`.
    fn refine(&mut self, share: f64, report: &dyn Fn(f64)) -> Result<bool, Error> {
        let target = |runs| if runs < MANY_RUNS { share } else { 3.0 * share };
        // What the rounds since the last trial have decided, and their work.
        let (mut before, mut work) = (self.open(), 0);
        while self.open() > target(self.runs) {
            report(1.0 - self.sites.iter().map(|site| site.piece.share).sum::<f64>());
            self.sites.sort_by(|a, b| b.open.total_cmp(&a.open));
            if self.runs >= self.next_trial {
                if self.runs > MOST_RUNS || !self.is_promising((before - self.open()) / work as f64)? {
                    return Ok(false);
                }
                (self.next_trial, before, work) = (2 * self.runs, self.open(), 0);
            }
            // Halving a region mostly closes half of what it leaves open.
            let (mut wanted, mut regions, mut largest) =
                (2.0 * (self.open() - target(self.runs)), Vec::new(), 0.0);
            for site in std::mem::take(&mut self.sites) {
                let is_chosen = wanted > 0.0
                    && site.open > largest / 3.0
                    && self.runs + regions.len() < 2 * self.next_trial;
                match is_chosen.then(|| self.halves(&site)).flatten() {
                    Some(halves) => {
                        (wanted, largest) = (wanted - site.open, site.open.max(largest));
                        regions.extend(halves);
                    }
                    None => self.sites.push(site),
                }
            }
            if regions.is_empty() {
                return Ok(false);
            }
            work += self.visit(regions)?;
            if self.search.is_late() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// False if boxes decide more for their work than `rate`, or if even single points stay open.
    fn is_promising(&self, rate: f64) -> Result<bool, Error> {
        let worst = &self.sites[..self.sites.len().div_ceil(2)];
        let sample = Vec::from_iter(worst.iter().step_by(worst.len().div_ceil(TRIED_REGIONS)));
        let regions = Vec::from_iter(sample.iter().map(|site| site.piece.region()));
        let (answers, work) = self.search.try_boxes(&regions, sample[0].chart.effort.work / 2)?;
        let by_boxes: f64 =
            sample.iter().zip(answers).filter(|pair| pair.1 != Answer::Maybe).map(|pair| pair.0.open).sum();
        if by_boxes / work as f64 > 2.0 * rate.max(0.0) {
            return Ok(false);
        }
        let open_point = |site: &&Site| {
            let points = Search::points_in(&[site.piece.region()], 32);
            points.into_iter().find(|point| site.piece.is_open_at(&site.chart, &point.0))
        };
        let points = Vec::from_iter(sample.iter().filter_map(open_point));
        let decided =
            self.search.charts(&points)?.iter().filter(|chart| chart.answer() != Answer::Maybe).count();
        Ok(4 * decided >= points.len())
    }

    /// Gives the boxes that are decided, and the others. The sites stay as they are.
    fn carve(&self, report: &dyn Fn(f64)) -> (Vec<(Region, Answer)>, Vec<Region>) {
        let mut carvings = Vec::new();
        for Site { chart, piece, .. } in &self.sites {
            let mut carver = Carver::new(chart, self.cuts, self.search.whole);
            let pieces = Vec::from_iter(carver.shave(piece.sides.clone(), &chart.starts));
            carvings.push((carver, pieces));
        }
        let target = match self.open() {
            _ if self.search.settings.min_width.is_some() => 0.0,
            open if open < 0.8 * self.allowance => self.allowance,
            open => 1.25 * open,
        };
        let (mut largest, mut history) = (1f64, Vec::new());
        loop {
            let pieces = || carvings.iter().flat_map(|carving| &carving.1);
            let left: f64 = pieces().map(|piece| piece.share).sum();
            let cuttable = pieces().filter(|piece| !piece.is_stuck()).map(|piece| piece.share);
            let (count, greatest) =
                cuttable.fold((0, 0f64), |(count, greatest), share| (count + 1, greatest.max(share)));
            report(1.0 - left);
            history.push(left);
            let is_stagnant = target > 0.0
                && count > 4096
                && history.iter().rev().nth(6).is_some_and(|&earlier| left > 0.9 * earlier);
            let is_overdue = count > 4096 && self.search.is_overdue();
            if left <= target || count == 0 || count > MOST_UNDECIDED / 2 || is_stagnant || is_overdue {
                break;
            }
            // Near the end the steps are small, since each one adds many regions.
            largest = largest.min(greatest) * if left < 1.15 * target { 0.85 } else { 0.5 };
            carvings
                .par_iter_mut()
                .for_each(|(carver, pieces)| *pieces = carver.split_down_to(largest, std::mem::take(pieces)));
        }
        let (mut decided, mut undecided) = (Vec::new(), Vec::new());
        for ((mut carver, pieces), site) in carvings.into_iter().zip(&self.sites) {
            self.note_faults(&site.chart, &carver.decided);
            decided.append(&mut carver.decided);
            undecided.extend(pieces.iter().map(Piece::region));
        }
        (decided, undecided)
    }
}

/// The part of a piece that its chart leaves open, by enough points to tell it from the allowance.
fn open_part(chart: &Chart, piece: &Piece, allowance: f64) -> f64 {
    let count =
        if piece.is_stuck() { 1 } else { (60.0 * piece.share / allowance).clamp(48.0, 4096.0) as usize };
    let points = Search::points_in(&[piece.region()], count);
    points.iter().filter(|point| piece.is_open_at(chart, &point.0)).count() as f64 / count as f64
}
