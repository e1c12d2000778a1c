//! The functions of one argument, as one step around a range of arguments.

use super::shape::Both;
use super::{Bounds, Shape, Trapezoid};
use crate::numeric::{Elementary, FloatType};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Curve {
    Elementary(Elementary),
    Reciprocal,
}

impl Curve {
    /// Where it is not defined, it is any number.
    fn values(self, arguments: Bounds) -> Bounds {
        match self {
            Curve::Reciprocal => arguments.reciprocal(),
            Curve::Elementary(Elementary::Logarithm) if arguments.low <= 0.0 => Bounds::ALL,
            Curve::Elementary(function) => {
                let [low, high] = function.enclosure(FloatType::Double, arguments.ends());
                Bounds::new(low, high)
            }
        }
    }

    fn second_derivative(self, arguments: Bounds) -> Bounds {
        let inverse = arguments.reciprocal();
        match self {
            Curve::Reciprocal => Bounds::point(2.0) * inverse * inverse * inverse,
            Curve::Elementary(Elementary::Logarithm) => -(inverse * inverse),
            Curve::Elementary(Elementary::Exponential) => self.values(arguments),
            Curve::Elementary(Elementary::Sine | Elementary::Cosine) => -self.values(arguments),
        }
    }

    pub fn over(self, arguments: Bounds) -> Both {
        let level = self.values(arguments);
        if !(arguments.is_finite() && level.is_finite()) {
            return Both::level(level);
        }
        let ends = arguments.ends().map(|end| self.values(Bounds::point(end)));
        Both { sloped: Trapezoid::bent(arguments, ends, self.second_derivative(arguments)), level }
    }
}
