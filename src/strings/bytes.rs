//! Sets of the bytes that a string can have.

use std::ops::{BitAnd, BitOr, Not};

/// It never has NUL.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bytes([u64; 4]);

impl Bytes {
    pub const NONE: Bytes = Bytes([0; 4]);
    pub const ALL: Bytes = Bytes([!1, !0, !0, !0]);

    pub fn one(byte: u8) -> Self {
        Bytes::from_iter([byte])
    }

    pub fn has(self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] >> (byte % 64) & 1 == 1
    }

    pub fn count(self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    pub fn is_within(self, other: Self) -> bool {
        self & other == self
    }

    pub fn iter(self) -> impl Iterator<Item = u8> {
        (1..=u8::MAX).filter(move |&byte| self.has(byte))
    }

    pub fn only(self) -> Option<u8> {
        let position = self.0.iter().position(|&word| word != 0).filter(|_| self.count() == 1)?;
        Some((64 * position as u32 + self.0[position].trailing_zeros()) as u8)
    }

    /// One that reads well, if there is one.
    pub fn example(self) -> Option<u8> {
        (self != Bytes::NONE).then_some(())?;
        self.only()
            .or_else(|| (b'a'..=b'z').chain(b'!'..=b'~').chain(1..=u8::MAX).find(|&byte| self.has(byte)))
    }
}

impl FromIterator<u8> for Bytes {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        let mut words = [0; 4];
        bytes.into_iter().for_each(|byte| words[usize::from(byte / 64)] |= 1 << (byte % 64));
        Bytes(words) & Bytes::ALL
    }
}

impl BitAnd for Bytes {
    type Output = Bytes;

    fn bitand(self, other: Bytes) -> Bytes {
        Bytes(std::array::from_fn(|at| self.0[at] & other.0[at]))
    }
}

impl BitOr for Bytes {
    type Output = Bytes;

    fn bitor(self, other: Bytes) -> Bytes {
        Bytes(std::array::from_fn(|at| self.0[at] | other.0[at]))
    }
}

impl Not for Bytes {
    type Output = Bytes;

    fn not(self) -> Bytes {
        Bytes(self.0.map(|word| !word)) & Bytes::ALL
    }
}
