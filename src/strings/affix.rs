//! `prefix` and `suffix`: what all strings start with, or end with. Unlike the thesis's, they also
//! know when that is the whole string, so a constant that is built in steps stays known.

use super::pattern::{Word, common_length};
use super::{Pattern, StringDomain};

pub type Prefix = Affix<false>;
pub type Suffix = Affix<true>;

#[derive(Clone, Debug, PartialEq)]
pub struct Affix<const FROM_END: bool> {
    /// From the known end inward.
    word: Word,
    is_whole: bool,
}

impl<const FROM_END: bool> Affix<FROM_END> {
    fn turned(pattern: &Pattern) -> Pattern {
        if FROM_END { pattern.reversed() } else { pattern.clone() }
    }
}

impl<const FROM_END: bool> StringDomain for Affix<FROM_END> {
    fn of(pattern: &Pattern) -> Self {
        let (word, is_whole) = Self::turned(pattern).prefix();
        Affix { word, is_whole }
    }

    fn pattern(&self) -> Pattern {
        Self::turned(&Pattern::sequence(
            [Pattern::word(&self.word)].into_iter().chain((!self.is_whole).then(Pattern::any)),
        ))
    }

    fn is_within(&self, other: &Self) -> bool {
        self == other || !other.is_whole && self.word.starts_with(&other.word)
    }

    fn join(&self, other: &Self) -> Self {
        Affix {
            word: self.word[..common_length(&self.word, &other.word)].to_vec(),
            is_whole: self.is_whole && self == other,
        }
    }

    fn meet(&self, other: &Self) -> Option<Self> {
        [(self, other), (other, self)]
            .into_iter()
            .find(|(inner, outer)| inner.is_within(outer))
            .map(|pair| pair.0.clone())
    }

    fn concat(&self, other: &Self) -> Self {
        let (outer, inner) = if FROM_END { (other, self) } else { (self, other) };
        if outer.is_whole {
            Affix { word: [&outer.word[..], &inner.word].concat(), ..*inner }
        } else {
            outer.clone()
        }
    }
}
