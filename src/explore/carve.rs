//! Cuts the boxes that a [`Chart`] decides out of a region. It takes no further run of the program.

use smallvec::{SmallVec, smallvec};

use super::affine_run::Chart;
use super::regions::{Answer, Region, radius};
use super::starts::{Sides, Slab, Starts};
use crate::numeric::affine::Ends;

/// A thinner slice of a box is not worth a region.
const THINNEST_SLICE: f64 = 0.08;
/// So many inputs are tried for each halving.
const TRIED_AXES: usize = 4;

/// Where a box may be cut.
#[derive(Clone, Copy)]
pub enum Cuts {
    /// At short decimals.
    Anywhere,
    AtMultiplesOf(f64),
}

impl Cuts {
    /// A cut strictly inside the side, and at `place` or beyond it in the direction of `sign`.
    fn beyond(self, place: f64, sign: f64, [low, high]: Ends) -> Option<f64> {
        let cut = match self {
            Cuts::AtMultiplesOf(width) => sign * (sign * place / width).ceil() * width,
            Cuts::Anywhere => {
                // One digit for about three bits, so that the side has from 100 to 1,000 steps.
                let digits = 2 - (((high - low).to_bits() >> 52) as i32 - 1023) * 301 / 1000
                    + i32::from(high - low < 1.0);
                let scale = 10f64.powi(digits.abs());
                if digits > 0 {
                    sign * (sign * place * scale).ceil() / scale
                } else {
                    sign * (sign * place / scale).ceil() * scale
                }
            }
        };
        (low < cut && cut < high && sign * cut >= sign * place).then_some(cut + 0.0)
    }

    pub fn middle(self, side @ [low, high]: Ends) -> Option<f64> {
        [1.0, -1.0].into_iter().find_map(|sign| self.beyond(low / 2.0 + high / 2.0, sign, side))
    }
}

/// A box that is not decided.
pub struct Piece {
    pub sides: Sides,
    /// Of the whole starting space.
    pub share: f64,
    starts: [Starts; 2],
}

pub struct Carver<'a> {
    slabs: &'a [Slab],
    cuts: Cuts,
    whole: &'a Region,
    pub decided: Vec<(Region, Answer)>,
}

/// The share of `outer` that a box inside it has.
fn share(inner: &[Ends], outer: &[Ends]) -> f64 {
    let along = |(&inner, &outer): (&Ends, &Ends)| {
        if inner == outer { 1.0 } else { radius(inner).max(0.0) / radius(outer) }
    };
    inner.iter().zip(outer).map(along).product()
}

fn halves(sides: &[Ends], axis: usize, cut: f64) -> [Sides; 2] {
    let mut halves = [0, 1].map(|_| Sides::from_slice(sides));
    (halves[0][axis][1], halves[1][axis][0]) = (cut, cut);
    halves
}

impl Piece {
    pub fn region(&self) -> Region {
        Region(self.sides.to_vec())
    }

    /// No cut can decide any of it.
    pub fn is_stuck(&self) -> bool {
        self.starts.iter().all(Starts::is_full)
    }

    pub fn is_open_at(&self, chart: &Chart, point: &[Ends]) -> bool {
        self.starts.iter().all(|starts| starts.contains(&chart.slabs, point))
    }
}

impl<'a> Carver<'a> {
    pub fn new(chart: &'a Chart, cuts: Cuts, whole: &'a Region) -> Self {
        Carver { slabs: &chart.slabs, cuts, whole, decided: Vec::new() }
    }

    /// Takes off the decided slices at the faces of a box, and gives what is left.
    pub fn shave(&mut self, mut sides: Sides, starts: &[Starts; 2]) -> Option<Piece> {
        for (starts, answer) in starts.iter().zip([Answer::Yes, Answer::No]) {
            let mut hull = Sides::from_slice(&sides);
            if !starts.contract(self.slabs, &mut hull) {
                self.decided.push((Region(sides.to_vec()), answer));
                return None;
            }
            for (axis, end) in (0..sides.len()).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let (side, sign) = (sides[axis], [-1.0, 1.0][end]);
                let is_thick =
                    |place: &f64| sign * (side[end] / 2.0 - place / 2.0) >= THINNEST_SLICE * radius(side);
                let cut = Some(hull[axis][end])
                    .filter(is_thick)
                    .and_then(|place| self.cuts.beyond(place, sign, side));
                if let Some(cut) = cut {
                    let mut slice = sides.to_vec();
                    (slice[axis][1 - end], sides[axis][end]) = (cut, cut);
                    self.decided.push((Region(slice), answer));
                }
            }
        }
        let starts = starts.each_ref().map(|starts| starts.within(self.slabs, &sides));
        if let Some(side) = starts.iter().position(Starts::is_empty) {
            self.decided.push((Region(sides.to_vec()), [Answer::Yes, Answer::No][side]));
            return None;
        }
        Some(Piece { share: share(&sides, &self.whole.0), sides, starts })
    }

    /// Cuts a piece in two, and adds what is left of those to `rest`.
    fn split(&mut self, piece: Piece, rest: &mut Vec<Piece>) {
        let mut weights: SmallVec<[f64; 8]> = smallvec![0.0; piece.sides.len()];
        piece.starts.iter().for_each(|starts| starts.weigh(self.slabs, &piece.sides, &mut weights));
        let mut axes: SmallVec<[usize; 8]> = (0..weights.len()).filter(|&axis| weights[axis] > 0.0).collect();
        axes.sort_unstable_by(|&a, &b| weights[b].total_cmp(&weights[a]).then(a.cmp(&b)));
        // Halving doubles the pieces for each input. Among many, a threshold on one of them takes a single cut.
        let at_threshold = |axis: usize, place, sign| {
            Some(halves(&piece.sides, axis, self.cuts.beyond(place, sign, piece.sides[axis])?))
        };
        let mut sets = piece.starts.iter().filter(|_| axes.len() > TRIED_AXES);
        let parts = sets.find_map(|starts| starts.find_plane(self.slabs, &at_threshold));
        match parts.or_else(|| self.best_halves(&piece, &axes)) {
            Some(parts) => rest.extend(parts.into_iter().filter_map(|part| self.shave(part, &piece.starts))),
            None => rest.push(Piece { starts: [Starts::EVERY; 2], ..piece }),
        }
    }

    /// Across the input that lets most be shaved off. The heaviest of `axes` is the first.
    fn best_halves(&self, piece: &Piece, axes: &[usize]) -> Option<[Sides; 2]> {
        let open_share = |half: &Sides| {
            let mut open = Sides::from_slice(half);
            let is_open = piece.starts.iter().all(|starts| starts.contract(self.slabs, &mut open));
            if is_open { share(&open, &piece.sides) } else { 0.0 }
        };
        let halved = |&axis: &usize| Some(halves(&piece.sides, axis, self.cuts.middle(piece.sides[axis])?));
        let candidates = axes.iter().filter_map(halved).take(TRIED_AXES);
        // A tie goes to the heavier input.
        let rated = (0..).zip(candidates).map(|(rank, halves)| {
            (halves.iter().map(open_share).sum::<f64>() + 0.005 * f64::from(rank), halves)
        });
        rated.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// Splits until no piece that can be cut is larger than `share`.
    pub fn split_down_to(&mut self, share: f64, mut pending: Vec<Piece>) -> Vec<Piece> {
        let mut small = Vec::with_capacity(2 * pending.len());
        while let Some(piece) = pending.pop() {
            if piece.share <= share || piece.is_stuck() {
                small.push(piece)
            } else {
                self.split(piece, &mut pending)
            }
        }
        small
    }
}
