//! The product of the string domains that the user has chosen.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::affix::{Prefix, Suffix};
use super::bricks::Bricks;
use super::chars::Chars;
use super::graph::Graph;
use super::pattern::Word;
use super::search::{self, Condition, TooHard};
use super::{Bytes, Count, Pattern, StringDomain};

/// Each doubles the states of a search.
const MOST_TRACKED_BYTES: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Chars,
    Prefix,
    Suffix,
    Bricks,
    Graphs,
}

/// The strings that all of its parts have. Operands have the same parts.
#[derive(Clone, Debug, PartialEq)]
pub struct Strings {
    graphs: Option<Graph>,
    bricks: Option<Bricks>,
    prefix: Option<Prefix>,
    suffix: Option<Suffix>,
    chars: Option<Chars>,
}

/// An array with the value of `body` for each part of two values.
macro_rules! for_parts {
    ($first:expr, $second:expr, |$ours:ident, $theirs:tt| $body:expr) => {
        for_parts!($first, $second, |$ours, $theirs| $body; graphs bricks prefix suffix chars)
    };
    ($first:expr, $second:expr, |$ours:ident, $theirs:tt| $body:expr; $($part:ident)*) => {
        [$($first.$part.as_ref().zip($second.$part.as_ref()).map(|($ours, $theirs)| $body)),*].into_iter().flatten()
    };
}

/// The value whose parts `body` gives. It can leave the function with `?`.
macro_rules! map_parts {
    ($first:expr, $second:expr, |$ours:ident, $theirs:tt| $body:expr) => {
        map_parts!($first, $second, |$ours, $theirs| $body; graphs bricks prefix suffix chars)
    };
    ($first:expr, $second:expr, |$ours:ident, $theirs:tt| $body:expr; $($part:ident)*) => {
        Strings { $($part: if let (Some($ours), Some($theirs)) = (&$first.$part, &$second.$part) { Some($body) } else { None }),* }
    };
}

impl Strings {
    /// `None` for the empty set, as below.
    pub fn of(kinds: &[Kind], pattern: &Pattern) -> Option<Self> {
        fn part<D: StringDomain>(is_chosen: bool, pattern: &Pattern) -> Option<D> {
            is_chosen.then(|| D::of(pattern))
        }
        (!pattern.is_none()).then(|| Strings {
            graphs: part(kinds.contains(&Kind::Graphs), pattern),
            bricks: part(kinds.contains(&Kind::Bricks), pattern),
            prefix: part(kinds.contains(&Kind::Prefix), pattern),
            suffix: part(kinds.contains(&Kind::Suffix), pattern),
            chars: part(kinds.contains(&Kind::Chars), pattern),
        })
    }

    pub fn is_within(&self, other: &Self) -> bool {
        for_parts!(self, other, |ours, theirs| ours.is_within(theirs)).all(|holds| holds)
    }

    pub fn join(&self, other: &Self) -> Self {
        map_parts!(self, other, |ours, theirs| ours.join(theirs))
    }

    pub fn meet(&self, other: &Self) -> Option<Self> {
        Some(map_parts!(self, other, |ours, theirs| ours.meet(theirs)?))
    }

    pub fn widen(&self, newer: &Self) -> Self {
        map_parts!(self, newer, |old, new| old.widen(new))
    }

    pub fn concat(&self, other: &Self) -> Self {
        map_parts!(self, other, |ours, theirs| ours.concat(theirs))
    }

    pub fn substring(&self, from: Count, most: Count) -> Option<Self> {
        if from.most == 0 && self.lengths().most <= most.least {
            return Some(self.clone());
        }
        Some(map_parts!(self, self, |part, _| part.substring(from, most)?))
    }

    /// The bytes that every string contains, and those that some string may.
    pub fn contains(&self) -> [Bytes; 2] {
        for_parts!(self, self, |part, _| part.contains())
            .fold([Bytes::NONE, Bytes::ALL], |[certain, possible], part| {
                [certain | part[0], possible & part[1]]
            })
    }

    /// The most telling first. A string is one of each.
    pub fn patterns(&self) -> Vec<Pattern> {
        for_parts!(self, self, |part, _| part.pattern()).collect()
    }

    pub fn lengths(&self) -> Count {
        let start = Count { least: self.contains()[0].count().into(), most: u64::MAX };
        let lengths = self.patterns().into_iter().map(|pattern| pattern.lengths());
        lengths.fold(start, |common, own| Count {
            least: common.least.max(own.least),
            most: common.most.min(own.most),
        })
    }

    /// False only if it lacks the string.
    pub fn may_match(&self, word: &[u8]) -> bool {
        self.contains()[0].iter().all(|byte| word.contains(&byte))
            && self.patterns().iter().all(|pattern| pattern.may_match(word))
    }

    /// A string that it may have, and that meets the conditions. `None` only if there is none.
    pub fn find(&self, conditions: &[Condition]) -> Result<Option<Word>, TooHard> {
        let mut patterns = self.patterns().into_iter();
        let source = patterns.next().unwrap_or_else(Pattern::any);
        let mut conditions =
            Vec::from_iter(conditions.iter().cloned().chain(patterns.map(|pattern| (pattern, true))));
        let mut found = search::find(&source, &conditions)?;
        // First come the bytes without which no string meets the conditions.
        let mut certain = Vec::from_iter(
            self.chars.iter().flat_map(|chars| chars.contains()[0].iter()).map(Pattern::containing_byte),
        );
        for part in certain.iter().filter(|_| found.is_some()) {
            if let Ok(None) = search::find(&source, &[&conditions[..], &[(part.clone(), true)]].concat()) {
                return Ok(None);
            }
        }
        for _ in 0..MOST_TRACKED_BYTES {
            let Some(lacking) =
                found.as_ref().and_then(|word| certain.iter().position(|part| !part.may_match(word)))
            else {
                break;
            };
            conditions.push((certain.remove(lacking), true));
            found = search::find(&source, &conditions).unwrap_or(found);
        }
        Ok(found)
    }
}

impl Pattern {
    pub fn containing(self) -> Pattern {
        Pattern::sequence([Pattern::any(), self, Pattern::any()])
    }

    fn containing_byte(byte: u8) -> Pattern {
        Pattern::word(&[byte]).containing()
    }
}

impl fmt::Display for Strings {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut telling = Vec::<Pattern>::new();
        for pattern in self.patterns() {
            if !telling.iter().any(|known| known.is_subset(&pattern)) {
                telling.retain(|known| !pattern.is_subset(known));
                telling.push(pattern);
            }
        }
        write!(
            formatter,
            "{}",
            Vec::from_iter(telling.iter().map(|pattern| format!("/{pattern}/"))).join(" and ")
        )?;
        match telling.iter().fold(self.contains()[0], |rest, pattern| rest & !pattern.certain_bytes()) {
            Bytes::NONE => Ok(()),
            certain => write!(formatter, " with all of {}", Pattern::byte(certain)),
        }
    }
}
