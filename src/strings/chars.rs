//! `chars`: the bytes that a string certainly contains, and those that it may.

use super::{Bytes, Pattern, StringDomain};

#[derive(Clone, Debug, PartialEq)]
pub struct Chars {
    certain: Bytes,
    possible: Bytes,
}

impl StringDomain for Chars {
    fn of(pattern: &Pattern) -> Self {
        Chars { certain: pattern.certain_bytes(), possible: pattern.possible_bytes() }
    }

    fn pattern(&self) -> Pattern {
        Pattern::made_of(self.possible)
    }

    fn is_within(&self, other: &Self) -> bool {
        other.certain.is_within(self.certain) && self.possible.is_within(other.possible)
    }

    fn join(&self, other: &Self) -> Self {
        Chars { certain: self.certain & other.certain, possible: self.possible | other.possible }
    }

    fn meet(&self, other: &Self) -> Option<Self> {
        let (certain, possible) = (self.certain | other.certain, self.possible & other.possible);
        certain.is_within(possible).then_some(Chars { certain, possible })
    }

    fn concat(&self, other: &Self) -> Self {
        Chars { certain: self.certain | other.certain, possible: self.possible | other.possible }
    }

    fn contains(&self) -> [Bytes; 2] {
        [self.certain, self.possible]
    }
}
