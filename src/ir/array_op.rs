//! The operations that tell which elements of a summary are read or written. The memory model makes them.

use crate::numeric::arrays::{Spacing, Table};

/// Offsets are in bytes from the first element. Integers in a table are signed.
#[derive(Clone, Debug)]
pub struct ArrayOp {
    pub kind: ArrayOpKind,
    pub spacing: Spacing,
    /// It takes the place of the operand `array`.
    pub table: Option<Table>,
}

/// Without their other operands, all but `Element` are copies of the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ArrayOpKind {
    /// `[summary, offset]`. Unless it `is_certain`, the result may go unused, and the offset is then arbitrary.
    Element { is_certain: bool },
    /// `[value, offset, array]`: the value is also that element.
    Narrowed { is_certain: bool },
    /// `[value, offset, array, bytes]`: if some elements start in those bytes, the value is also one of them.
    Among,
    /// `[summary, end, array]`: the contents of a new array.
    Start,
    /// `[after, offset, before, bytes, applies, value]`. Unless it `is_same`, each element gets a value of its own.
    Write { is_same: bool },
    /// `[after, offset, before, bytes, applies, source offset, array]`
    Copy { source: Spacing },
}
