//! The sizes of C's types on the target.

use serde::{Deserialize, Serialize};

use super::ValueType;
use crate::numeric::FloatType;

/// The tags of the structs that the models of the C library read or write.
pub const LIBRARY_RECORDS: [&str; 7] =
    ["stat", "stat64", "timeval", "timespec", "utimbuf", "tm", "__jmp_buf_tag"];

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Machine {
    pub pointer_bytes: u32,
    pub int_bytes: u32,
    pub long_bytes: u32,
    pub wchar_bytes: u32,
    pub double_bytes: u32,
    pub long_double_bytes: u32,
    /// Those of them that a store leaves as they are.
    pub long_double_padding: u32,
    /// Of each of [`LIBRARY_RECORDS`], where that is known.
    pub record_bytes: [Option<u32>; LIBRARY_RECORDS.len()],
    pub is_big_endian: bool,
    /// Its C library is the one that the models are tested against.
    pub has_glibc: bool,
}

impl Machine {
    pub fn bytes_of(self, ty: ValueType) -> i64 {
        i64::from(match ty {
            ValueType::Void => 0,
            ValueType::Int(bits) => bits.div_ceil(8),
            ValueType::Float(FloatType::Single) => 4,
            ValueType::Float(FloatType::Double) => 8,
            ValueType::Float(FloatType::Extended) => 10,
            ValueType::Float(FloatType::Quadruple) => 16,
            ValueType::Pointer => self.pointer_bytes,
        })
    }

    pub fn largest_size(self) -> i128 {
        (1 << (8 * self.pointer_bytes)) - 1
    }

    /// `size_t`.
    pub fn size_type(self) -> ValueType {
        ValueType::Int(8 * self.pointer_bytes)
    }
}
