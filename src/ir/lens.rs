//! What a load sees of the bytes at its address.

use serde::{Deserialize, Serialize};

use super::ValueType;

/// The type of a *shadow*, which tells whether a value may come from memory that was never written.
pub const SHADOW: ValueType = ValueType::Int(8);
/// A shadow is an upper bound. Only this value promises something.
pub const WRITTEN: i128 = 0;
pub const MAY_BE_UNSET: i128 = 1;
pub const IN_UNKNOWN_OBJECT: i128 = 2;

/// Bits that lie next to each other in an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Bits {
    pub lowest: u8,
    pub width: u8,
}

impl Bits {
    /// Those of a mask, if they have no gap.
    pub fn of(mask: u64) -> Option<Self> {
        let bits = Bits { lowest: mask.trailing_zeros() as u8, width: mask.count_ones() as u8 };
        (mask != 0 && bits.mask() == mask).then_some(bits)
    }

    pub fn mask(self) -> u64 {
        low_bits(self.width.into()) << self.lowest
    }

    pub fn ty(self) -> ValueType {
        ValueType::Int(self.width.into())
    }

    /// Those of a number, as a constant of their type.
    pub fn in_number(self, number: i128) -> i128 {
        let spare = 128 - u32::from(self.width);
        if self.width == 1 { number >> self.lowest & 1 } else { number >> self.lowest << spare >> spare }
    }
}

/// The mask of so many bits, of 64 at most.
pub fn low_bits(count: u32) -> u64 {
    u64::MAX.checked_shr(64u32.saturating_sub(count)).unwrap_or(0)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Aspect {
    Whole,
    Field(Bits),
    /// The shadow of these bits.
    Shadow(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lens {
    pub loaded: ValueType,
    pub aspect: Aspect,
}

impl Lens {
    pub const SHADOW_OF_BYTE: Lens = Lens { loaded: ValueType::Int(8), aspect: Aspect::Shadow(0xff) };

    pub fn whole(loaded: ValueType) -> Self {
        Lens { loaded, aspect: Aspect::Whole }
    }

    /// Of what it shows.
    pub fn ty(self) -> ValueType {
        match self.aspect {
            Aspect::Whole => self.loaded,
            Aspect::Field(bits) => bits.ty(),
            Aspect::Shadow(_) => SHADOW,
        }
    }

    pub fn is_shadow(self) -> bool {
        matches!(self.aspect, Aspect::Shadow(_))
    }
}
