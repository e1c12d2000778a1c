//! Chernikova's algorithm. From constraints on a cone it finds the generators, and by duality the
//! constraints from the generators.

use dashu_base::{Gcd, Sign};
use smallvec::{SmallVec, smallvec};

use crate::budget::Budget;
use crate::numeric::linear::Integer;

pub type Vector = Vec<Integer>;

/// As generators, lines and rays. As constraints, the equations `v . x == 0` and inequalities `v . x >= 0`.
#[derive(Clone, Default)]
pub struct Cone {
    pub lines: Vec<Vector>,
    pub rays: Vec<Vector>,
}

pub fn dot(a: &[Integer], b: &[Integer]) -> Integer {
    a.iter().zip(b).filter(|(a, b)| !a.is_zero() && !b.is_zero()).map(|(a, b)| a * b).sum()
}

/// `weight * vector - other_weight * other`, without a common divisor.
fn combine(vector: &[Integer], weight: &Integer, other: &[Integer], other_weight: &Integer) -> Vector {
    let sum: Vector = vector.iter().zip(other).map(|(a, b)| a * weight - b * other_weight).collect();
    let divisor = sum.iter().filter(|entry| !entry.is_zero()).fold(Integer::ZERO, |divisor, entry| {
        if divisor.is_one() { divisor } else { (&divisor).gcd(entry).into() }
    });
    if divisor > Integer::ONE { sum.into_iter().map(|entry| entry / &divisor).collect() } else { sum }
}

struct Ray {
    vector: Vector,
    /// A bit for each constraint so far that the ray does not lie on.
    slack: SmallVec<[u64; 2]>,
}

impl Cone {
    /// The other description of the same cone, without redundancy. `None` once the budget is spent.
    pub fn dual(&self, length: usize, budget: &Budget) -> Option<Cone> {
        let unit = |at| (0..length).map(|index| Integer::from(u8::from(index == at))).collect();
        let (mut lines, mut rays): (Vec<Vector>, Vec<Ray>) = ((0..length).map(unit).collect(), Vec::new());
        let words = (self.lines.len() + self.rays.len()).div_ceil(64);
        for (index, constraint) in self.lines.iter().chain(&self.rays).enumerate() {
            budget.spend(((lines.len() + rays.len()) * length / 4) as u64).ok()?;
            let (is_equation, mark) =
                (index < self.lines.len(), |ray: &mut Ray| ray.slack[index / 64] |= 1 << (index % 64));
            if let Some(crossing) = lines.iter().position(|line| !dot(line, constraint).is_zero()) {
                // The line moves every other generator onto the hyperplane, and its good half remains.
                let mut line = lines.swap_remove(crossing);
                if dot(&line, constraint).sign() == Sign::Negative {
                    line.iter_mut().for_each(|entry| *entry = -&*entry);
                }
                let weight = dot(&line, constraint);
                for vector in lines.iter_mut().chain(rays.iter_mut().map(|ray| &mut ray.vector)) {
                    if let offset = dot(vector, constraint)
                        && !offset.is_zero()
                    {
                        *vector = combine(vector, &weight, &line, &offset);
                    }
                }
                if !is_equation {
                    mark(rays.push_mut(Ray { vector: line, slack: smallvec![0; words] }));
                }
                continue;
            }
            let sides: Vec<_> = rays.iter().map(|ray| dot(&ray.vector, constraint)).collect();
            let on_side = |sign| {
                (0..rays.len())
                    .filter(|&at| !sides[at].is_zero() && sides[at].sign() == sign)
                    .collect::<Vec<_>>()
            };
            let (mut crossings, outside) = (Vec::new(), on_side(Sign::Negative));
            for inner in on_side(Sign::Positive) {
                budget.spend(outside.len() as u64 / 4).ok()?;
                for &outer in &outside {
                    let slack: SmallVec<[u64; 2]> =
                        rays[inner].slack.iter().zip(&rays[outer].slack).map(|(a, b)| a | b).collect();
                    // Two rays are adjacent if they share enough constraints, and no third has them all.
                    let shared = index - slack.iter().map(|word| word.count_ones() as usize).sum::<usize>();
                    if shared + lines.len() + 2 < length {
                        continue;
                    }
                    budget.charge(1 + rays.len() / 16);
                    let has_all = |at: usize| {
                        at != inner
                            && at != outer
                            && rays[at].slack.iter().zip(&slack).all(|(its, both)| its & !both == 0)
                    };
                    if !(0..rays.len()).any(has_all) {
                        budget.charge(length);
                        crossings.push(Ray {
                            vector: combine(
                                &rays[outer].vector,
                                &sides[inner],
                                &rays[inner].vector,
                                &sides[outer],
                            ),
                            slack,
                        });
                    }
                }
            }
            let mut sides = sides.iter();
            rays.retain_mut(|ray| match sides.next().filter(|side| !side.is_zero()) {
                Some(side) => (!is_equation && side.sign() == Sign::Positive).then(|| mark(ray)).is_some(),
                None => true,
            });
            rays.append(&mut crossings);
        }
        Some(Cone { lines, rays: rays.into_iter().map(|ray| ray.vector).collect() })
    }
}
