//! Inputs that are functions of time, after chapter 4 of Costantini's thesis. Knows nothing of programs.
//!
//! A signal is enclosed on a fine grid in the product of both domains, by their own arithmetic. Each step
//! that the user asked for is then one shape around its part of that grid.

mod bounds;
mod curve;
mod formula;
mod line;
mod parser;
mod reads;
mod shape;
mod source;
mod spreadsheet;
mod steps;
mod titles;
mod trace;
mod trapezoid;

#[cfg(test)]
mod tests;

pub use self::bounds::Bounds;
pub use self::curve::Curve;
pub use self::formula::{Formula, Token};
pub use self::reads::{Binding, MOST_READS, Signals};
pub use self::shape::Shape;
pub use self::source::{Enclosing, SignalDomain, Source};
pub use self::steps::Steps;
pub use self::trapezoid::Trapezoid;
