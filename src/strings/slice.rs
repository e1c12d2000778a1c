//! Substrings of a pattern, and where a byte first occurs in it.

use std::collections::BTreeSet;

use super::search::TooHard;
use super::{Bytes, Count, Pattern};
use crate::limit::Limit;
use crate::numeric::effort;

/// So many bytes are followed one by one.
const FURTHEST: u64 = 300;
const MOST_OPTIONS: usize = 32;

impl Pattern {
    /// What remains of its strings after one of `bytes`.
    fn after(&self, bytes: Bytes) -> Result<Pattern, TooHard> {
        let rests = self.derivatives()?.into_iter().filter(|derivative| derivative.0 & bytes != Bytes::NONE);
        let rest = Pattern::choice(rests.map(|derivative| derivative.1));
        effort::add(1 + rest.size() / 8);
        Limit::StringSize.note_if(rest.options().len() > MOST_OPTIONS);
        if rest.options().len() > MOST_OPTIONS { Err(TooHard) } else { Ok(rest) }
    }

    fn tails(&self, from: Count) -> Result<Pattern, TooHard> {
        let (mut rest, mut tails) = (self.clone(), BTreeSet::new());
        for position in 0..=FURTHEST {
            let is_known = position >= from.least && !tails.insert(rest.clone());
            if is_known || position == from.most || rest.is_none() {
                return (tails.len() <= MOST_OPTIONS).then(|| Pattern::choice(tails)).ok_or(TooHard);
            }
            rest = rest.after(Bytes::ALL)?;
        }
        Err(TooHard)
    }

    fn heads(&self, most: Count) -> Pattern {
        let lengths = self.lengths();
        if lengths.most <= most.least || self.is_none() {
            return self.clone();
        }
        let cuts = |word: Vec<u8>| {
            let [least, most] = [most.least, most.most].map(|end| end.min(word.len() as u64) as usize);
            (least..=most).map(move |length| word[..length].to_vec())
        };
        let has_few_cuts = most.most.min(lengths.most).saturating_sub(most.least) < MOST_OPTIONS as u64;
        let words = self
            .words()
            .filter(|_| has_few_cuts)
            .map(|words| BTreeSet::from_iter(words.into_iter().flat_map(cuts)));
        if let Some(words) = words.filter(|words| words.len() <= MOST_OPTIONS) {
            return Pattern::of_words(&words);
        }
        // The parts that surely fit stay as they are.
        let totals = self.parts().iter().scan(Count::exactly(0), |total, part| {
            *total = total.plus(part.lengths());
            Some(*total)
        });
        let totals = Vec::from_iter(totals.take_while(|total| total.most <= most.least));
        let (used, (kept, rest)) =
            (totals.last().copied().unwrap_or(Count::exactly(0)), self.parts().split_at(totals.len()));
        let rest = Pattern::sequence(rest.iter().cloned());
        let room = if most.is_endless() { most.most } else { most.most - used.least };
        let count = Count {
            least: rest.lengths().least.min(most.least - used.most),
            most: rest.lengths().most.min(room),
        };
        Pattern::sequence(kept.iter().cloned().chain([Pattern::byte(rest.possible_bytes()).repeated(count)]))
    }

    /// For each string `s` with `from` bytes at least, up to `most` bytes of `s[from..]`.
    pub fn substring(&self, from: Count, most: Count) -> Pattern {
        let lengths = self.lengths();
        let tails = self.tails(from).inspect_err(|TooHard| Limit::StringSize.note());
        let tails = tails.unwrap_or_else(|TooHard| match lengths.most.checked_sub(from.least) {
            Some(longest) => Pattern::byte(self.possible_bytes()).repeated(Count {
                least: lengths.least.saturating_sub(from.most),
                most: if lengths.is_endless() { lengths.most } else { longest },
            }),
            None => Pattern::none(),
        });
        tails.heads(most)
    }

    /// Around the position of the first `byte` in each string that has one.
    pub fn first_positions(&self, byte: u8) -> Count {
        let (mut rest, mut found, mut position) = (self.clone(), None::<Count>, 0);
        while position < FURTHEST && rest.possible_bytes().has(byte) {
            let (Ok(at_byte), Ok(past_other)) = (rest.after(Bytes::one(byte)), rest.after(!Bytes::one(byte)))
            else {
                break;
            };
            if !at_byte.is_none() {
                found = Some(Count { least: found.map_or(position, |found| found.least), most: position });
            }
            let is_stable = past_other == rest;
            (rest, position) = (past_other, position + 1);
            if is_stable {
                break;
            }
        }
        let later = rest.possible_bytes().has(byte).then_some(Count { least: position, most: u64::MAX });
        found.into_iter().chain(later).reduce(Count::join).unwrap_or(Count::ANY)
    }
}
