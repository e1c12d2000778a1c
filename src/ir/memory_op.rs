//! The operations on pointers and memory, and calls. The memory model turns them into numeric ones.

use serde::{Deserialize, Serialize};

use super::SymbolId;

/// Lengths and counts are unsigned integers of any width. No operation but `Access` is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum MemoryOp {
    /// Stands in no block.
    Null,
    /// An address, plus bytes. Stands in no block.
    Symbol(SymbolId, i32),
    /// `[count]`: a new object of so many elements. It is never null.
    Allocate { element_bytes: u32, is_heap: bool, is_zeroed: bool },
    /// `[pointer]`: the object's life ends.
    Release,
    /// `[pointer, index]`: moves by `scale` times the signed index. With `array_bytes`, an array of
    /// that size starts at the pointer.
    Offset { scale: u32, array_bytes: u32, may_wrap: bool },
    /// `[integer]`
    FromInteger,
    /// `[pointer, pointer]`, in bytes.
    Difference,
    /// `[pointer]`: the bytes from there to the end of the object.
    Remaining,
    /// `[pointer]`
    StringLength,
    /// Made only where strings are analysed, but for `Matches`.
    Text(TextOp),
    /// `[pointer, function...]`: the pointer, which is none of these.
    Excluding,

    /// `[pointer]`
    Load { is_volatile: bool },
    /// `[pointer, value]`
    Store,
    /// `[pointer, length, byte]`
    Fill,
    /// `[pointer, length, source]`
    Move,
    /// `[pointer, length]`: these bytes may change. Without a length, any of the object's. Three more operands can
    /// tell what a string function writes: the piece before the first NUL, its length, and that there is a NUL.
    Clobber,
    /// `[pointer]`: code that is not followed can read the pointers that the object holds.
    Inspect,
    /// `[pointer]`: code that is not followed can use the pointer from now on.
    Escape,
    /// The C library writes memory of its own.
    WriteLibrary(LibraryState),
    /// A call returns again, with memory as any later code left it.
    Rewind,

    /// `[pointer, length, (index, limit)...]`: the `null` and `bounds` checks. Each index has to stay
    /// below the length of its array.
    Access(Extent),

    /// `[callee, argument...]`. A call that can unwind to a handler is never inlined.
    Call { has_handler: bool },
    /// `[call]`: a part of what it returns.
    Result(u8),
}

/// None of them writes memory. A *piece* of a string is the value that gives its length: one of the first
/// six, or a [`MemoryOp::StringLength`]. Any other number is a piece whose bytes are not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TextOp {
    /// `[pointer, most]`: the start of a string, which needs no NUL if it is that long.
    Prefix,
    /// `[integer]`
    Digits { is_hexadecimal: bool },
    /// `[piece, length]`: with this byte added, until it is that long.
    Padded(u8),
    /// `[integer]`: its low byte, unless that is NUL.
    Letter,
    /// `[piece...]`
    Joined,
    /// `[piece, most]`
    Cut,
    /// `[piece, piece]`: where the second is in the first, or -1.
    Find { is_first: bool },
    /// `[piece, piece]`: `strcmp`'s result.
    Compare,
    /// `[pointer, pointer]`: the truth of `ira_assert_matches`.
    Matches,
    /// `[pointer, callee]`: the argument at this position is reported.
    Show(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Extent {
    /// All bytes of the length are touched.
    Exact,
    /// Some of them may not be.
    AtMost,
    /// The same, and none if the pointer is null, which it may be.
    UnlessNull,
    /// Up to a NUL. It has no length.
    String,
    /// Up to a NUL, or all of the length.
    StringUpTo,
    /// The pointer only must not be null.
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum LibraryState {
    Errno,
    /// Streams and static buffers too.
    All,
}
