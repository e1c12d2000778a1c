//! Takes values apart by their dimensions, and puts them together. The parts go on sharing their symbols.

use std::rc::Rc;

use super::Zonotopes;
use super::facts::LONGEST_PATH;
use crate::domains::Domain;
use crate::domains::intervals::Intervals;
use crate::numeric::Dimension;

impl Zonotopes {
    /// Every point, with the symbols of this value.
    pub fn blank(&self) -> Self {
        self.around(Intervals::top(self.space()))
    }

    pub fn is_crowded(&self) -> bool {
        self.is_crowded
    }

    /// Whether a test has left an earlier copy as it was, but for new names.
    pub fn is_unchanged_from(&self, earlier: &Self) -> bool {
        self.path.len() == earlier.path.len()
            && self.facts.last().map(Rc::as_ptr) == earlier.facts.last().map(Rc::as_ptr)
            && earlier.bounds.is_within(&self.bounds)
    }

    /// Takes over what `other` knows of these dimensions.
    pub fn import(&mut self, other: &Self, dimensions: &[Dimension]) {
        for &dimension in dimensions {
            self.bounds.set(dimension, other.bounds.get(dimension));
            self.set_form(dimension, other.forms.get(dimension).cloned());
        }
        if other.response.is_some() {
            self.response = other.response.clone();
        }
    }

    /// Adds a part that has only these dimensions, which this one lacks.
    pub fn include(&mut self, part: &Self, dimensions: &[Dimension]) {
        self.import(part, dimensions);
        part.facts.iter().for_each(|fact| self.add_fact(fact.clone()));
        if !part.path.is_empty() {
            let room = LONGEST_PATH.saturating_sub(self.path.len());
            Rc::make_mut(&mut self.path).extend(part.path.iter().take(room).cloned());
        }
    }

    /// The dimensions in which two values differ by more than the bounds of one form, in ascending order.
    pub fn differences(&self, other: &Self) -> Vec<Dimension> {
        let mut dimensions = self.differing_forms(other);
        let bounds = self.bounds.differences(&other.bounds).into_iter().map(|difference| difference.0);
        dimensions.extend(bounds.filter(|&dimension| self.forms.get(dimension).is_none()));
        dimensions.sort_unstable();
        dimensions.dedup();
        dimensions
    }

    /// What two values have in common, and what each has beyond that. `dimensions` include their differences.
    pub fn factor(&self, other: &Self, dimensions: &[Dimension]) -> (Self, [Self; 2]) {
        let mut common = Zonotopes { bounds: self.bounds.join(&other.bounds), ..self.clone() };
        common.forget(dimensions);
        common.share_knowledge(other);
        let rest = |side: &Self| {
            let mut rest = self.blank();
            rest.import(side, dimensions);
            rest.facts.extend(side.facts.iter().filter(|fact| !common.facts.contains(fact)).cloned());
            rest.path = Rc::new(side.path[common.path.len()..].to_vec());
            rest
        };
        let rests = [rest(self), rest(other)];
        (common, rests)
    }
}
