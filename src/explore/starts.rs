//! Sets of starting values, as unions and intersections of slabs between two parallel planes.

use smallvec::SmallVec;

use super::regions::Region;
use crate::domains::zonotopes::Fact;
use crate::numeric::affine::{self, Ends};

/// A closed range for each input.
pub type Sides = SmallVec<[Ends; 4]>;

/// For each term of a slab, far more than the relative error of all that is computed with it here.
const MARGIN: f64 = 1e-14;

/// The points at which a weighted sum of the inputs lies within the ends.
pub struct Slab {
    terms: SmallVec<[(usize, f64); 4]>,
    ends: Ends,
}

impl Slab {
    /// For a fact about the symbols of the inputs in `region`. It is widened, so that plain arithmetic on it is sound.
    pub fn of(fact: &Fact, region: &Region) -> Option<Self> {
        let (mut terms, mut offset, mut size) = (SmallVec::new(), 0.0, affine::magnitude(fact.ends));
        for &(symbol, coefficient) in fact.sum.terms() {
            let (centre, radius) = affine::ball(region.0[symbol as usize]);
            let weight = Some(coefficient / radius).filter(|weight| weight.is_normal())?;
            (offset, size) = (offset + weight * centre, size + weight.abs() * (centre.abs() + radius));
            terms.push((symbol as usize, weight));
        }
        let margin = MARGIN * (terms.len() + 2) as f64 * size + 1e-290;
        (size < 1e300)
            .then(|| Slab { terms, ends: [fact.ends[0] + offset - margin, fact.ends[1] + offset + margin] })
    }

    fn values(&self, sides: &[Ends]) -> Ends {
        self.terms.iter().fold([0.0; 2], |[low, high], &(axis, weight)| {
            let [first, second] = sides[axis].map(|end| weight * end);
            if weight > 0.0 { [low + first, high + second] } else { [low + second, high + first] }
        })
    }

    fn contract(&self, sides: &mut [Ends]) -> bool {
        let [low, high] = self.values(sides);
        // How far the sum can rise from its least value, and fall from its greatest.
        let (rise, fall) = (self.ends[1] - low, high - self.ends[0]);
        if rise < 0.0 || fall < 0.0 {
            return false;
        }
        if rise.min(fall) < high - low {
            for &(axis, weight) in &self.terms {
                let ([first, last], size) = (sides[axis], weight.abs());
                let (up, down) = if weight > 0.0 { (rise, fall) } else { (fall, rise) };
                if up.min(down) < size * (last - first) {
                    sides[axis] = affine::meet(sides[axis], [last - down / size, first + up / size]);
                }
            }
        }
        true
    }
}

/// Its slabs are positions in a table.
#[derive(Clone)]
pub enum Starts {
    Slab(u32),
    All(Vec<Starts>),
    Any(Vec<Starts>),
}

impl Starts {
    pub const NONE: Starts = Starts::Any(Vec::new());
    pub const EVERY: Starts = Starts::All(Vec::new());

    pub fn is_empty(&self) -> bool {
        matches!(self, Starts::Any(parts) if parts.is_empty())
    }

    pub fn is_full(&self) -> bool {
        matches!(self, Starts::All(parts) if parts.is_empty())
    }

    pub fn all(parts: impl IntoIterator<Item = Starts>) -> Self {
        Starts::combined(parts, true)
    }

    pub fn any(parts: impl IntoIterator<Item = Starts>) -> Self {
        Starts::combined(parts, false)
    }

    fn combined(parts: impl IntoIterator<Item = Starts>, is_all: bool) -> Self {
        let (mut first, mut kept) = (None, Vec::new());
        for part in parts.into_iter().filter(|part| if is_all { !part.is_full() } else { !part.is_empty() }) {
            if part.is_full() || part.is_empty() {
                return part;
            } else if first.is_none() && kept.is_empty() {
                first = Some(part);
            } else {
                kept.extend(first.take().into_iter().chain([part]));
            }
        }
        first.unwrap_or(if is_all { Starts::All(kept) } else { Starts::Any(kept) })
    }

    /// A simpler set that has the same points in the box.
    pub fn within(&self, slabs: &[Slab], sides: &[Ends]) -> Starts {
        match self {
            &Starts::Slab(index) => {
                let slab = &slabs[index as usize];
                match slab.values(sides) {
                    [low, high] if high < slab.ends[0] || low > slab.ends[1] => Starts::NONE,
                    values if affine::is_within(values, slab.ends) => Starts::EVERY,
                    _ => Starts::Slab(index),
                }
            }
            Starts::All(parts) => Starts::all(parts.iter().map(|part| part.within(slabs, sides))),
            Starts::Any(parts) => Starts::any(parts.iter().map(|part| part.within(slabs, sides))),
        }
    }

    /// Narrows the box to one that still has all of its points in the set. Returns whether there may be any.
    pub fn contract(&self, slabs: &[Slab], sides: &mut Sides) -> bool {
        match self {
            &Starts::Slab(index) => slabs[index as usize].contract(sides),
            Starts::All(parts) => parts.iter().all(|part| part.contract(slabs, sides)),
            Starts::Any(parts) => {
                let mut hull = None::<Sides>;
                for part in parts {
                    let mut own = Sides::from_slice(sides);
                    if part.contract(slabs, &mut own) {
                        own.iter_mut()
                            .zip(hull.iter().flatten())
                            .for_each(|(own, &known)| *own = affine::hull(*own, known));
                        if own == *sides {
                            return true;
                        }
                        hull = Some(own);
                    }
                }
                hull.map(|hull| *sides = hull).is_some()
            }
        }
    }

    pub fn contains(&self, slabs: &[Slab], point: &[Ends]) -> bool {
        match self {
            &Starts::Slab(index) => {
                affine::is_within(slabs[index as usize].values(point), slabs[index as usize].ends)
            }
            Starts::All(parts) => parts.iter().all(|part| part.contains(slabs, point)),
            Starts::Any(parts) => parts.iter().any(|part| part.contains(slabs, point)),
        }
    }

    /// The first cut that `cut` makes at an end of a slab on a single input. It gets the input, that end, and the way out of the slab.
    pub fn find_plane<T>(&self, slabs: &[Slab], cut: &impl Fn(usize, f64, f64) -> Option<T>) -> Option<T> {
        match self {
            &Starts::Slab(index) => {
                let Slab { terms, ends } = &slabs[index as usize];
                let [(axis, weight)] = terms[..] else { return None };
                cut(axis, ends[0] / weight, -weight.signum())
                    .or_else(|| cut(axis, ends[1] / weight, weight.signum()))
            }
            Starts::All(parts) | Starts::Any(parts) => {
                parts.iter().find_map(|part| part.find_plane(slabs, cut))
            }
        }
    }

    /// Adds, for each slab, the share that each input has in the spread of its sum over the box.
    pub fn weigh(&self, slabs: &[Slab], sides: &[Ends], weights: &mut [f64]) {
        match self {
            &Starts::Slab(index) => {
                let (slab, [low, high]) = (&slabs[index as usize], slabs[index as usize].values(sides));
                for &(axis, weight) in slab.terms.iter().filter(|_| high > low) {
                    weights[axis] += weight.abs() * (sides[axis][1] - sides[axis][0]) / (high - low);
                }
            }
            Starts::All(parts) | Starts::Any(parts) => {
                parts.iter().for_each(|part| part.weigh(slabs, sides, weights))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::numeric::affine::Form;

    /// A set over three inputs, and the test of a choice of their symbols.
    type Case = (Starts, Box<dyn Fn([f64; 3]) -> bool>);

    fn random_set(random: &mut Rng, region: &Region, slabs: &mut Vec<Slab>, depth: u32) -> Case {
        if depth == 0 {
            // Small whole numbers put many points exactly on a plane.
            let (weights, low) = ([0; 3].map(|_| f64::from(random.i8(-3..=3))), f64::from(random.i8(-4..3)));
            let fact = Fact {
                sum: Form::new(0.0, (0..).zip(weights).collect(), 0.0),
                ends: [low, low + f64::from(random.u8(..6))],
            };
            slabs.push(Slab::of(&fact, region).unwrap());
            let sum = move |symbols: [f64; 3]| (0..3).map(|at| weights[at] * symbols[at]).sum();
            return (
                Starts::Slab(slabs.len() as u32 - 1),
                Box::new(move |at| (fact.ends[0]..=fact.ends[1]).contains(&sum(at))),
            );
        }
        let (parts, tests): (Vec<_>, Vec<_>) =
            (0..random.u8(..4)).map(|_| random_set(random, region, slabs, depth - 1)).unzip();
        if random.bool() {
            (Starts::all(parts), Box::new(move |at| tests.iter().all(|test| test(at))))
        } else {
            (Starts::any(parts), Box::new(move |at| tests.iter().any(|test| test(at))))
        }
    }

    #[test]
    fn no_operation_loses_a_point() {
        let mut inside = 0;
        for seed in 0..2000 {
            let (random, mut slabs) = (&mut Rng::with_seed(seed), Vec::new());
            let region = Region(vec![[-3.0, 9.0], [1e9, 1e9 + 12.0], [0.0, 0.75]]);
            let (set, test) = random_set(random, &region, &mut slabs, seed as u32 % 4);
            let mut sides = Sides::from_slice(&region.0);
            let (simpler, may_have_points) = (set.within(&slabs, &sides), set.contract(&slabs, &mut sides));
            for symbols in
                (0..20).map(|_| [0; 3].map(|_| f64::from(random.i8(-2..=2)) / 2.0)).filter(|&at| test(at))
            {
                let point = [0, 1, 2].map(|axis| [region.at(axis, (symbols[axis] + 1.0) / 2.0); 2]);
                assert!(set.contains(&slabs, &point) && simpler.contains(&slabs, &point), "seed {seed}");
                assert!(
                    may_have_points && (0..3).all(|axis| affine::is_within(point[axis], sides[axis])),
                    "seed {seed}"
                );
                inside += 1;
            }
        }
        assert!(inside > 5000);
    }
}
