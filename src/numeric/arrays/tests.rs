//! Tables against vectors of values, and offsets against their sums.

use std::ops::Range;

use fastrand::Rng;

use super::*;
use crate::numeric::{Dimension, IntType, Interval};

const LENGTH: u64 = 40;

fn holds(values: ValueSet, number: i128) -> bool {
    values.pieces().iter().any(|piece| piece.contains(number))
}

/// With one of its members.
fn some_values(random: &mut Rng) -> (ValueSet, i128) {
    let (member, other) = (random.i128(-6..=6), random.i128(-6..=6));
    let values = ValueSet::from(Interval::point(member).join(Interval::point(other)));
    (if member != 0 && random.bool() { values.without_zero() } else { values }, member)
}

fn some_indices(random: &mut Rng) -> Range<u64> {
    let start = random.u64(..LENGTH);
    start..random.u64(start..=LENGTH)
}

fn assert_holds(table: &Table, array: &[i128], indices: Range<u64>) {
    for index in indices.clone() {
        let hulls = [table.hull(index..index + 1), table.hull(indices.clone())];
        assert!(hulls.iter().all(|&hull| holds(hull, array[index as usize])), "{index} in {table:?}");
    }
}

/// With one array that it stands for.
fn some_table(random: &mut Rng, depth: u32) -> (Table, Vec<i128>) {
    let (listed, mut array): (Vec<_>, Vec<_>) =
        (0..random.u64(..LENGTH)).map(|_| some_values(random)).unzip();
    let (rest, member) = some_values(random);
    let mut table = Table::of(&listed, rest);
    array.resize(LENGTH as usize, member);
    for _ in 0..random.usize(..8) {
        let (indices, (values, member)) = (some_indices(random), some_values(random));
        let part = &mut array[indices.start as usize..indices.end as usize];
        match random.u8(..4) {
            0 => {
                table.set(indices.clone(), values);
                part.fill(member);
                assert!(indices.is_empty() || table.hull(indices) == values);
            }
            1 => {
                table.include(indices, values);
                part.iter_mut().filter(|_| random.bool()).for_each(|element| *element = member);
            }
            2 => table.restrict(
                indices,
                part.iter().fold(values, |all, &element| all.join(Interval::point(element).into())),
            ),
            _ if depth > 0 => {
                let ((source, elements), from) =
                    (some_table(random, depth - 1), random.usize(..=LENGTH as usize - part.len()));
                table.copy(indices.start, &source, from as u64..(from + part.len()) as u64);
                part.copy_from_slice(&elements[from..from + part.len()]);
            }
            _ => {}
        }
        assert_holds(&table, &array, 0..LENGTH);
    }
    (table, array)
}

#[test]
fn a_table_holds_its_arrays_through_every_operation() {
    let mut random = Rng::with_seed(1);
    for _ in 0..300 {
        let [(first, ours), (second, theirs)] = [0, 1].map(|_| some_table(&mut random, 1));
        let (joined, indices) = (first.join(&second), some_indices(&mut random));
        for union in [&joined, &first.widen(&second, IntType::signed(8).range())] {
            [&ours, &theirs].into_iter().for_each(|array| assert_holds(union, array, indices.clone()));
            assert!(first.is_within(union) && second.is_within(union));
        }
        if joined.is_within(&first) {
            assert_holds(&first, &theirs, 0..LENGTH);
        }
        let bytes = Vec::from_iter(ours.iter().map(|element| element.rem_euclid(256)));
        assert_holds(&first.wrapped(IntType::unsigned(8)), &bytes, indices);
    }
}

#[test]
fn offsets_compute_like_their_values() {
    let mut random = Rng::with_seed(2);
    for _ in 0..2000 {
        let point = [0, 1, 2].map(|_| random.i128(-9..=9));
        let [first, second] = [0, 1].map(|_| {
            let constant = Offset::from(random.i128(-8..=8));
            (0..3).fold(constant, |sum, at| sum.plus(&Dimension(at).into(), 2 * random.i128(-2..=2)).unwrap())
        });
        let at = |sum: &Offset, point: [i128; 3]| {
            sum.values(|dimension| Interval::point(point[dimension.index()])).low()
        };
        let (ours, theirs) = (at(&first, point), at(&second, point));
        assert_eq!(at(&first.plus(&second, -3).unwrap(), point), ours - 3 * theirs);
        assert_eq!(
            at(&first.substituted(Dimension(0), &second).unwrap(), point),
            at(&first, [theirs, point[1], point[2]])
        );
        assert_eq!(at(&first.reduced(), point) < 0, ours < 0);
        assert!(first.divided(4).is_none_or(|quotient| 4 * at(&quotient, point) == ours));
        if let Some((rest, times)) = first.cancelled(Dimension(1), &second) {
            assert!(!rest.has(Dimension(1)) && at(&rest, point) == ours + times * theirs);
        }
        assert_eq!(
            Offset::of(&first.expr(), &|part| part.as_constant().unwrap_or(Interval::INTEGERS)),
            Some(first)
        );
    }
}
