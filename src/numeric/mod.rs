//! Numbers, expressions over them, and what can be computed about those. Knows nothing of programs.
//!
//! Every value is an integer here. A float stands as its *ordinal*, its position among the values
//! of its format, so that one [`Interval`] serves both kinds and strict bounds are exact.

pub mod affine;
pub mod arrays;
mod bitwise;
pub mod columns;
mod condition;
pub mod effort;
mod elementary;
mod evaluate;
mod expr;
mod float;
mod formula;
mod integer;
mod interval;
mod interval_box;
mod libm;
mod likeness;
pub mod linear;
pub mod long_double;
mod operators;
mod refine;
mod scalars;
mod space;
mod thresholds;
mod types;

#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use self::libm::Monotone;
pub use condition::{Comparison, Condition, Relation};
pub use elementary::{Elementary, library_error};
pub use expr::{Expr, Variables};
pub use float::{multiply_add, remainders_in_one_period};
pub use formula::{Formula, show_interval};
pub use interval::{INFINITY, Interval};
pub use interval_box::IntervalBox;
pub use likeness::{is_comparable, values_like};
pub use operators::{BinaryOp, FloatOp, Rounding, UnaryOp};
pub use scalars::{add_up, gcd};
pub use space::{CasePlan, CaseSplit, Dimension, Hints, Neighbour, Space, StateVariable, TrackedElement};
pub use thresholds::Thresholds;
pub use types::{FloatType, IntType, Sort, Type};
