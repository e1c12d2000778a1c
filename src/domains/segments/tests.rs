//! Random programs on one array, run on abstract and on concrete states. The summary is left arbitrary, so all that a
//! read gives comes from the segments, or from the tracked element.

use fastrand::Rng;

use super::WithSegments;
use crate::budget::Limits;
use crate::domains::registry::DomainChoice;
use crate::domains::{ByElement, Domain, State};
use crate::numeric::arrays::{ArrayStep, Effect, Holder, Offset, Place, Spacing, Written};
use crate::numeric::{
    Condition, Dimension, Expr, Hints, IntType, Interval, Neighbour, Relation, Space, Thresholds,
    TrackedElement, Type,
};

const LENGTH: i128 = 6;
const STRIDE: i128 = 4;
/// The first two dimensions are subscripts.
const ELEMENT: Dimension = Dimension(2);
const ARRAY: Dimension = Dimension(3);
const TYPE: IntType = IntType { bits: 16, signed: true };

#[derive(Clone)]
struct Concrete {
    scalars: [i128; 3],
    array: [i128; LENGTH as usize],
}

impl Concrete {
    fn value(&self, sum: &Offset) -> i128 {
        sum.values(|dimension| Interval::point(self.scalars[dimension.index()])).low()
    }
}

#[derive(Clone)]
struct Run {
    state: State,
    members: Vec<Concrete>,
}

fn place(index: &Offset) -> Place {
    let (offset, spacing) = (
        Offset::default().plus(index, STRIDE).unwrap().expr(),
        Spacing { stride: STRIDE as i64, count: LENGTH as u64 },
    );
    Place { array: Holder::Summary(Expr::Variable(ARRAY)), spacing, offset }
}

fn some_sum(random: &mut Rng, dimensions: u32) -> Offset {
    let variable = Offset::from(Dimension(random.u32(..dimensions)));
    match random.u8(..6) {
        0 => random.i128(0..LENGTH).into(),
        1 => Offset::from(LENGTH - 1).plus(&variable, -1).unwrap(),
        _ => variable.moved(random.i64(-1..=1)),
    }
}

impl Run {
    fn assume(&mut self, left: &Offset, relation: Relation, right: &Offset) {
        self.state.assume(&Condition::integers(left.expr(), relation, right.expr()));
        let order = |member: &Concrete| {
            Relation::between(Interval::point(member.value(left)), Interval::point(member.value(right)))
        };
        self.members.retain(|member| relation.allows(order(member)));
    }

    fn assume_inside(&mut self, index: &Offset) {
        self.assume(index, Relation::AT_LEAST, &0.into());
        self.assume(index, Relation::LESS, &LENGTH.into());
    }

    fn assign(&mut self, target: Dimension, sum: &Offset) {
        self.state.assign(target, &sum.expr());
        self.members.iter_mut().for_each(|member| member.scalars[target.index()] = member.value(sum));
    }

    fn read(&mut self, index: &Offset) {
        self.assume_inside(index);
        let effect = Effect::Read { place: place(index), bytes: Expr::integer(1), is_certain: true };
        self.state.run_array_step(&ArrayStep {
            target: ELEMENT,
            summarised: Expr::Variable(ARRAY),
            expands: true,
            effect,
        });
        self.members
            .iter_mut()
            .for_each(|member| member.scalars[2] = member.array[member.value(index) as usize]);
    }

    /// What the state allows for the elements from `index` up to `end`.
    fn scan(&self, index: &Offset, end: &Offset) -> Interval {
        let (mut state, bytes) = (self.state.clone(), place(&end.plus(index, -1).unwrap()).offset);
        let effect = Effect::Read { place: place(index), bytes, is_certain: false };
        state.run_array_step(&ArrayStep {
            target: ELEMENT,
            summarised: TYPE.range().into(),
            expands: false,
            effect,
        });
        state.evaluate(&Expr::Variable(ELEMENT))
    }

    fn write(&mut self, index: &Offset, count: i128, value: &Offset) {
        [index, &index.moved(count as i64 - 1)].into_iter().for_each(|end| self.assume_inside(end));
        let (bytes, written) = (Expr::integer(count * STRIDE), Written::Same(value.expr()));
        let effect = Effect::Write { place: place(index), bytes, applies: Condition::True, written };
        self.state.run_array_step(&ArrayStep {
            target: ARRAY,
            summarised: TYPE.range().into(),
            expands: false,
            effect,
        });
        for member in &mut self.members {
            let (start, value) = (member.value(index) as usize, member.value(value));
            member.array[start..start + count as usize].fill(value);
        }
    }

    fn step(&mut self, random: &mut Rng, depth: u32) {
        let (index, value, subscript) =
            (some_sum(random, 2), some_sum(random, 3), Dimension(random.u32(..2)));
        match random.u8(..if depth > 0 { 11 } else { 8 }) {
            0 | 1 => self.assign(subscript, &Offset::from(subscript).moved([1, -1][random.usize(..2)])),
            2 => self.assign(subscript, &index),
            3 | 4 => self.read(&index),
            5..8 => self.write(&index, 1 + i128::from(random.u8(..5) == 0), &value),
            _ => {
                let (mut other, bits, tested) = (self.clone(), random.u8(1..7), Dimension(random.u32(..3)));
                self.assume(&tested.into(), Relation::from_bits(bits), &value);
                other.assume(&tested.into(), Relation::from_bits(7 - bits), &value);
                (0..3).for_each(|_| self.step(random, depth - 1));
                other.step(random, depth - 1);
                self.state = match random.u8(..3) {
                    _ if other.state.is_within(&self.state) => self.state.clone(),
                    0 => self.state.widen(&other.state, &Thresholds::default()),
                    _ => self.state.join(&other.state),
                };
                self.members.append(&mut other.members);
            }
        }
    }

    /// Returns how many of the reads told something.
    fn check(&self, random: &mut Rng, seed: u64) -> usize {
        let mut bounded = 0;
        for member in self.members.iter().step_by(4) {
            let mut one = Run { state: self.state.clone(), members: vec![member.clone()] };
            (0..2).filter(|_| random.bool()).for_each(|at| {
                one.assume(&Dimension(at).into(), Relation::EQUAL, &member.scalars[at as usize].into())
            });
            let ends = [(); 2].map(|()| some_sum(random, 2));
            let (scanned, mut indices) = (
                one.scan(&ends[0], &ends[1]),
                member.value(&ends[0]).max(0)..member.value(&ends[1]).min(LENGTH),
            );
            assert!(indices.all(|index| scanned.contains(member.array[index as usize])), "seed {seed}");
            one.read(&some_sum(random, 2));
            let values = one.state.evaluate(&Expr::Variable(ELEMENT));
            assert!(one.members.iter().all(|member| values.contains(member.scalars[2])), "seed {seed}");
            bounded += usize::from(!one.members.is_empty() && values != TYPE.range());
        }
        bounded
    }
}

fn assert_sound(
    domain: &str,
    programs: u64,
    tracked: Option<TrackedElement>,
    attach: impl Fn(State) -> State,
) {
    let hints = Hints { subscripts: [0, 1].into_iter().collect(), tracked, ..Hints::default() };
    let (space, mut bounded) = (Space::with_hints(vec![Type::Int(TYPE); 7], hints, Limits::NONE), 0);
    for seed in 0..programs {
        let mut random = Rng::with_seed(seed);
        let member = |at: i128| Concrete {
            scalars: [at / LENGTH, at % LENGTH, 0],
            array: std::array::from_fn(|_| random.i128(-20..20)),
        };
        let members = (0..LENGTH * LENGTH).map(member).collect();
        let mut run = Run { state: attach(domain.parse::<DomainChoice>().unwrap().top(&space)), members };
        (0..2).for_each(|at| run.assume_inside(&Dimension(at).into()));
        run.assign(ELEMENT, &0.into());
        for _ in 0..8 {
            run.step(&mut random, 2);
            bounded += run.check(&mut random, seed);
        }
    }
    assert!(bounded as u64 > programs, "only {bounded} reads were bounded");
}

#[test]
fn segments_hold_every_array() {
    for (domain, programs) in [("intervals", 600), ("octagons", 100)] {
        assert_sound(domain, programs, None, |numbers| State::new(WithSegments::new(numbers)));
    }
}

#[test]
fn the_tracked_element_stands_for_each_one() {
    for neighbour in [None, Some(Neighbour { previous: Dimension(5), replaced: Dimension(6) })] {
        let tracked = TrackedElement {
            index: Dimension(4),
            arrays: [(ARRAY, neighbour)].into(),
            cursors: ARRAY..ARRAY,
        };
        assert_sound("octagons", 25, Some(tracked), |numbers| State::new(ByElement::top(numbers)));
    }
}
