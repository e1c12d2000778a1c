//! The arithmetic of offsets, against explicit sets.

use super::offsets::{Offsets, Span};

fn members(offsets: Offsets) -> impl Iterator<Item = i64> + Clone {
    (-48..=48).filter(move |&at| Offsets::exactly(at).is_within(offsets))
}

fn random_offsets(random: &mut fastrand::Rng) -> Offsets {
    Offsets::new(random.i128(0..12), if random.bool() { 0 } else { random.i128(1..9) })
}

#[test]
fn operations_contain_the_concrete_results() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let (a, b, low) = (random_offsets(&mut random), random_offsets(&mut random), random.i64(-9..9));
        assert!(members(a).all(|at| if a.stride == 0 {
            at == a.residue
        } else {
            (at - a.residue) % a.stride == 0
        }));
        assert!(a.is_within(a.join(b)) && b.is_within(a.join(b)));
        for (x, y) in members(a).zip(members(b).skip(1).cycle()) {
            assert!(
                Offsets::exactly(x + y).is_within(a.plus(b)) && Offsets::exactly(x - y).is_within(a.minus(b))
            );
        }
        let inside = || members(a).filter(|at| (low..=low + 7).contains(at));
        assert_eq!(a.between(low, low + 7), inside().min().zip(inside().max()));
    }
}

#[test]
fn an_overlap_allows_each_way_that_an_element_lies_in_a_span() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..400 {
        let span =
            Span { start: random_offsets(&mut random), length: random_offsets(&mut random), fence: None };
        let (offsets, bytes) = (random_offsets(&mut random), random.i64(1..9));
        let overlap = span.overlap(offsets, bytes);
        for (start, length) in members(span.start).take(6).flat_map(|start| {
            members(span.length).filter(|&length| length > 0).map(move |length| (start, length))
        }) {
            for at in members(offsets).filter(|&at| at < start + length && start < at + bytes) {
                let overlap = overlap.unwrap();
                match start <= at && at + bytes <= start + length {
                    true => assert!(Offsets::exactly(at - start).is_within(overlap.inside.unwrap())),
                    false => assert!(overlap.may_straddle, "{span:?} {offsets:?} {bytes}"),
                }
            }
        }
    }
}
