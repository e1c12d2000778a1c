//! Stored values and the store, against concrete values.

use super::intervals::Intervals;
use super::{BySign, Domain, Pauses, State, Stored, WithStore};
use crate::budget::Limits;
use crate::numeric::{Condition, Dimension, Expr, IntType, Interval, Relation, Space, Thresholds, Type};

const BYTES: [Type; 2] = [Type::Int(IntType::signed(8)), Type::Int(IntType::unsigned(8))];
const CELLS: u32 = 3;

fn top() -> State {
    State::new(Intervals::top(&Space::new(BYTES.to_vec(), Limits::NONE)))
}

fn some_of(range: Interval, random: &mut fastrand::Rng) -> Interval {
    (0..2).map(|_| Interval::point(random.i128(range.low()..=range.high()))).collect()
}

fn members(values: Interval) -> impl Iterator<Item = i128> {
    values.low()..=values.high()
}

#[test]
fn a_number_keeps_its_bits_in_either_reading() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..400 {
        let (source, mut state) = (random.usize(..2), top());
        let (dimension, values) = (Dimension(source as u32), some_of(BYTES[source].range(), &mut random));
        state.assign(dimension, &values.into());
        let passed = BySign::of(&Expr::Variable(dimension), BYTES[source], &state);
        for ty in BYTES {
            let pieces = passed.pieces(ty);
            for number in members(ty.range()) {
                let is_sent = members(values).any(|sent| (sent - number) % 256 == 0);
                assert_eq!(
                    pieces.iter().any(|piece| piece.contains(number)),
                    is_sent,
                    "{values:?} as {ty:?}"
                );
            }
        }
    }
}

fn random_value(random: &mut fastrand::Rng) -> Stored {
    let objects = Vec::from_iter((-1..4).filter(|_| random.bool()));
    Stored::pointer(objects, BySign::within(some_of(Interval::new(-9, 9), random)))
}

fn holds(value: &Stored, object: i32, offset: i128) -> bool {
    value.objects().contains(&object)
        && value.numbers().pieces(BYTES[0]).iter().any(|piece| piece.contains(offset))
}

#[test]
fn a_join_and_a_widening_of_values_hold_both() {
    let mut random = fastrand::Rng::with_seed(2);
    let thresholds = Thresholds::from_iter([(Dimension(0), 5), (Dimension(0), -5)]);
    for _ in 0..400 {
        let (first, second) = (random_value(&mut random), random_value(&mut random));
        let (joined, widened) = (first.join(&second), first.widen(&second, &thresholds, Dimension(0)));
        let moved = first.redirected(|object| [if object == 2 { 3 } else { object }]);
        for (object, offset) in (-1..4).flat_map(|object| (-9..=9).map(move |offset| (object, offset))) {
            let (in_first, in_second) = (holds(&first, object, offset), holds(&second, object, offset));
            assert!(
                !(in_first || in_second) || holds(&joined, object, offset) && holds(&widened, object, offset)
            );
            assert!(!(in_first && first.is_within(&second)) || in_second);
            assert!(!in_first || holds(&moved, if object == 2 { 3 } else { object }, offset));
        }
        assert!(first.is_within(&joined) && joined.is_within(&widened));
    }
}

/// Each dimension and each cell is absent in a third of them.
fn random_state(random: &mut fastrand::Rng) -> WithStore {
    let mut state = WithStore::new(top(), CELLS as usize, Pauses::default());
    for (dimension, ty) in (0..).map(Dimension).zip(BYTES) {
        match random.u8(..3) {
            0 => state.make_absent(dimension, None),
            _ => state.assign(dimension, &some_of(ty.range(), random).into()),
        }
    }
    (0..CELLS)
        .for_each(|cell| state.set(Dimension(cell), (random.u8(..3) > 0).then(|| random_value(random))));
    state
}

/// Those that an execution can use.
fn present_values(state: &WithStore, dimension: u32) -> Interval {
    state
        .present(&Expr::Variable(Dimension(dimension)))
        .map_or(Interval::EMPTY, |value| state.evaluate(&value))
}

#[test]
fn a_join_of_stores_has_just_what_is_present_in_either() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..1000 {
        let (first, second) = (random_state(&mut random), random_state(&mut random));
        let (joined, widened) = (first.join(&second), first.widen(&second, &Thresholds::default()));
        for dimension in 0..2 {
            let sides = [&first, &second].map(|side| present_values(side, dimension));
            assert_eq!(present_values(&joined, dimension), sides[0].join(sides[1]));
            assert!(sides[0].join(sides[1]).is_within(present_values(&widened, dimension)));
            assert!(!first.is_within(&second) || sides[0].is_within(sides[1]));
        }
        for cell in (0..CELLS).map(Dimension) {
            let sides = [first.get(cell), second.get(cell)].into_iter().flatten().cloned();
            assert_eq!(joined.get(cell), sides.reduce(|ours, theirs| ours.join(&theirs)).as_ref());
        }
        assert!([&first, &second].iter().all(|side| side.is_within(&joined) && side.is_within(&widened)));
    }
}

#[test]
fn a_choice_keeps_each_value_that_is_present_and_can_be_chosen() {
    let mut random = fastrand::Rng::with_seed(4);
    let (tested, cell) = (Dimension(0), Dimension(1));
    for _ in 0..1000 {
        let (mut state, limit, written) =
            (random_state(&mut random), random.i128(-128..128), random.i128(0..256));
        let (tests, before) = (present_values(&state, 0), present_values(&state, 1));
        let is_written = Condition::integers(Expr::Variable(tested), Relation::LESS, Expr::integer(limit));
        state.assign(cell, &Expr::select(is_written, Expr::integer(written), Expr::Variable(cell)));
        for test in members(tests) {
            let expected = if test < limit { Interval::point(written) } else { before };
            assert!(expected.is_within(present_values(&state, 1)));
        }
    }
}
