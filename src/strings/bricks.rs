//! `bricks`: a list of bricks, each a set of strings that is repeated some number of times.
//!
//! Neighbours with one set are merged. The thesis also merges all neighbours that occur once; here that
//! waits until the list is long, since a loop's growth shows only while its pieces are apart. The order
//! is inclusion of the languages, and the join aligns equal sets as a diff does.

use std::collections::BTreeSet;

use super::pattern::{Word, factored};
use super::{Bytes, Count, Pattern, StringDomain, meet_of_patterns, widen_with_guess};
use crate::limit::Limit;

const MOST_BRICKS: usize = 24;
const MOST_WORDS: usize = 16;

#[derive(Clone, Debug, PartialEq)]
enum Unit {
    /// None of them is empty.
    Words(BTreeSet<Word>),
    /// Strings of one byte.
    Bytes(Bytes),
}

#[derive(Clone, Debug, PartialEq)]
struct Brick {
    unit: Unit,
    count: Count,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bricks(Vec<Brick>);

fn pattern_of(bricks: &[Brick]) -> Pattern {
    Pattern::sequence(bricks.iter().map(|brick| {
        let unit = match &brick.unit {
            Unit::Words(words) => Pattern::of_words(words),
            Unit::Bytes(bytes) => Pattern::byte(*bytes),
        };
        unit.repeated(brick.count)
    }))
}

impl Brick {
    /// One brick for just these strings, if they are few.
    fn listing(pattern: &Pattern) -> Option<Brick> {
        let mut words = pattern.words().filter(|words| words.len() <= MOST_WORDS)?;
        let least = u64::from(!words.remove(&Word::new()));
        let count = Count { least, most: u64::from(!words.is_empty()) };
        let is_bytes = words.iter().all(|word| word.len() == 1);
        Some(Brick {
            unit: if is_bytes {
                Unit::Bytes(words.iter().map(|word| word[0]).collect())
            } else {
                Unit::Words(words)
            },
            count,
        })
    }

    /// One brick around any pattern.
    fn around(pattern: &Pattern) -> Brick {
        let by_bytes = || Brick { unit: Unit::Bytes(pattern.possible_bytes()), count: pattern.lengths() };
        let repeated = || {
            let Pattern::Repeat(unit, count) = pattern else { return None };
            let once = Brick::listing(unit)?;
            Some(Brick { count: Count { least: count.least * once.count.least, ..*count }, ..once })
        };
        repeated().or_else(|| Brick::listing(pattern)).unwrap_or_else(by_bytes)
    }

    fn optional(&self) -> Brick {
        Brick { count: Count { least: 0, ..self.count }, ..self.clone() }
    }
}

impl Bricks {
    fn normal(bricks: impl IntoIterator<Item = Brick>) -> Self {
        let mut list = Vec::<Brick>::new();
        for brick in bricks.into_iter().filter(|brick| brick.count.most > 0) {
            match list.last_mut() {
                Some(last) if last.unit == brick.unit => last.count = last.count.plus(brick.count),
                _ => list.push(brick),
            }
        }
        while list.len() > MOST_BRICKS {
            let exact =
                (1..list.len()).find_map(|at| Some((at, Brick::listing(&pattern_of(&list[at - 1..=at]))?)));
            Limit::StringSize.note_if(exact.is_none());
            let middle = list.len() / 2;
            let (at, merged) =
                exact.unwrap_or_else(|| (middle, Brick::around(&pattern_of(&list[middle - 1..=middle]))));
            list.splice(at - 1..=at, [merged]);
        }
        Bricks(list)
    }

    /// Around two lists that have no set in common.
    fn either(first: &[Brick], second: &[Brick]) -> Vec<Brick> {
        let listed = Brick::listing(&Pattern::choice([first, second].map(pattern_of)));
        match (first, second) {
            ([only], []) | ([], [only]) => vec![only.optional()],
            _ if let Some(brick) = listed => vec![brick],
            _ => {
                let ([ours, theirs], once) = ([first, second].map(pattern_of), |part| {
                    Bricks::of(&Pattern::sequence(Vec::from(part))).0
                });
                let (start, middles, end) = factored(ours.parts(), theirs.parts());
                let middles = middles.into_iter().flat_map(once).map(|brick| brick.optional());
                once(start).into_iter().chain(middles).chain(once(end)).collect()
            }
        }
    }
}

/// The positions of a longest common subsequence of sets.
fn alignment(first: &[Brick], second: &[Brick]) -> Vec<[usize; 2]> {
    let mut longest = vec![vec![0; second.len() + 1]; first.len() + 1];
    for (ours, theirs) in
        (0..first.len()).rev().flat_map(|ours| (0..second.len()).rev().map(move |theirs| (ours, theirs)))
    {
        let matched = usize::from(first[ours].unit == second[theirs].unit) + longest[ours + 1][theirs + 1];
        longest[ours][theirs] = matched.max(longest[ours + 1][theirs]).max(longest[ours][theirs + 1]);
    }
    let (mut pairs, mut ours, mut theirs) = (Vec::new(), 0, 0);
    while longest[ours][theirs] > 0 {
        if first[ours].unit == second[theirs].unit {
            pairs.push([ours, theirs]);
            (ours, theirs) = (ours + 1, theirs + 1);
        } else if longest[ours + 1][theirs] == longest[ours][theirs] {
            ours += 1;
        } else {
            theirs += 1;
        }
    }
    pairs
}

impl StringDomain for Bricks {
    fn of(pattern: &Pattern) -> Self {
        let is_letter = |part: &Pattern| matches!(part, Pattern::Byte(bytes) if bytes.count() == 1);
        match pattern {
            _ if let (_, true) = pattern.prefix() => Bricks::normal([Brick::around(pattern)]),
            Pattern::Sequence(parts) => {
                let runs = parts.chunk_by(|a, b| is_letter(a) && is_letter(b));
                Bricks::normal(runs.flat_map(|run| Bricks::of(&Pattern::sequence(run.iter().cloned())).0))
            }
            Pattern::Choice(options) if Brick::listing(pattern).is_none() => {
                options.iter().map(Bricks::of).reduce(|union, option| union.join(&option)).unwrap_or_default()
            }
            _ => Bricks::normal([Brick::around(pattern)]),
        }
    }

    fn pattern(&self) -> Pattern {
        pattern_of(&self.0)
    }

    fn is_within(&self, other: &Self) -> bool {
        let fits = |(ours, theirs): (&Brick, &Brick)| {
            ours.unit == theirs.unit && ours.count.join(theirs.count) == theirs.count
        };
        self.0.len() == other.0.len() && self.0.iter().zip(&other.0).all(fits)
            || self.pattern().is_subset(&other.pattern())
    }

    fn join(&self, other: &Self) -> Self {
        let (mut bricks, mut done) = (Vec::new(), [0, 0]);
        for [ours, theirs] in alignment(&self.0, &other.0) {
            bricks.extend(Bricks::either(&self.0[done[0]..ours], &other.0[done[1]..theirs]));
            bricks.push(Brick {
                count: self.0[ours].count.join(other.0[theirs].count),
                ..self.0[ours].clone()
            });
            done = [ours + 1, theirs + 1];
        }
        Bricks::normal(bricks.into_iter().chain(Bricks::either(&self.0[done[0]..], &other.0[done[1]..])))
    }

    fn meet(&self, other: &Self) -> Option<Self> {
        meet_of_patterns(self, other)
    }

    fn widen(&self, newer: &Self) -> Self {
        widen_with_guess(self, newer, |union| {
            let (start, [old, new], end) = factored(&self.0, &union.0);
            let unbounded = |(old, new): (&Brick, &Brick)| {
                let least = if new.count.least < old.count.least { 0 } else { new.count.least };
                Brick {
                    count: Count {
                        least,
                        most: if new.count.most > old.count.most { u64::MAX } else { new.count.most },
                    },
                    ..new.clone()
                }
            };
            // Where the sets differ too, the bricks that changed become one that repeats them all.
            let units = Pattern::choice(
                new.iter().map(|brick| pattern_of(&[Brick { count: Count::exactly(1), ..brick.clone() }])),
            );
            let middle = match old.iter().map(|brick| &brick.unit).eq(new.iter().map(|brick| &brick.unit)) {
                true => old.iter().zip(new).map(unbounded).collect(),
                false => vec![Brick::around(&units.repeated(Count::ANY))],
            };
            Bricks::normal([start, &middle, end].concat())
        })
    }

    fn concat(&self, other: &Self) -> Self {
        Bricks::normal([&self.0[..], &other.0].concat())
    }
}
