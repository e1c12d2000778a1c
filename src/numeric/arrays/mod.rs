//! What commands say about the single elements of an array, beside the summary that stands for all of them.

mod offset;
mod step;
mod table;
#[cfg(test)]
mod tests;

pub use self::offset::Offset;
pub use self::step::{ArrayStep, Effect, Holder, Place, Spacing, Written};
pub use self::table::{ENDLESS, Table, ValueSet};
