//! One abstract value for each dimension: what the non-relational domains have in common.

use std::rc::Rc;

use super::Size;
use super::dimension_map::DimensionMap;
use crate::numeric::{Dimension, Formula, Space};

/// A set of values of one dimension.
pub trait Values: Copy + PartialEq {
    const NONE: Self;

    fn all(space: &Space, dimension: Dimension) -> Self;
    fn join(self, other: Self) -> Self;
    fn meet(self, other: Self) -> Self;
}

#[derive(Clone)]
pub struct Environment<V> {
    pub space: Rc<Space>,
    /// `None` is the empty set. A dimension without an entry has every value.
    entries: Option<DimensionMap<V>>,
}

impl<V: Values> Environment<V> {
    pub fn top(space: &Rc<Space>) -> Self {
        Environment { space: space.clone(), entries: Some(DimensionMap::new(space.dimensions().len())) }
    }

    pub fn emptied(&self) -> Self {
        Environment { space: self.space.clone(), entries: None }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_none()
    }

    pub fn get(&self, dimension: Dimension) -> V {
        let Some(entries) = &self.entries else { return V::NONE };
        entries.get(dimension).copied().unwrap_or_else(|| V::all(&self.space, dimension))
    }

    pub fn set(&mut self, dimension: Dimension, values: V) {
        let all = V::all(&self.space, dimension);
        let values = values.meet(all);
        match &mut self.entries {
            Some(entries) if values != V::NONE => {
                let entry = Some(values).filter(|&values| values != all);
                if entries.get(dimension) != entry.as_ref() {
                    entries.set(dimension, entry);
                }
            }
            _ => self.entries = None,
        }
    }

    pub fn restrict(&mut self, dimension: Dimension, values: V) {
        self.set(dimension, self.get(dimension).meet(values));
    }

    pub fn clear(&mut self, dimensions: &[Dimension]) {
        if let Some(entries) = &mut self.entries {
            dimensions.iter().for_each(|&dimension| entries.set(dimension, None));
        }
    }

    /// The constrained dimensions, in ascending order.
    pub fn entries(&self) -> Vec<(Dimension, V)> {
        self.entries.as_ref().map_or_else(Vec::new, DimensionMap::entries)
    }

    /// Whether `test` accepts each dimension on which the two differ. False if one is empty.
    pub fn all_differences(&self, other: &Self, mut test: impl FnMut(Dimension, V, V) -> bool) -> bool {
        let (Some(ours), Some(theirs)) = (&self.entries, &other.entries) else { return false };
        ours.all_differences(theirs, |dimension, ours, theirs| {
            self.space.budget.charge(1);
            let or_all =
                |values: Option<&V>| values.copied().unwrap_or_else(|| V::all(&self.space, dimension));
            ours == theirs || test(dimension, or_all(ours), or_all(theirs))
        })
    }

    pub fn differences(&self, other: &Self) -> Vec<(Dimension, V, V)> {
        let mut differences = Vec::new();
        self.all_differences(other, |dimension, ours, theirs| {
            differences.push((dimension, ours, theirs));
            true
        });
        differences
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.is_empty() || self.all_differences(other, |_, ours, theirs| ours.join(theirs) == theirs)
    }

    /// For an operation that gives the other operand if one is empty.
    pub fn pointwise(&self, other: &Self, combine: impl Fn(Dimension, V, V) -> V) -> Self {
        if self.is_empty() {
            return other.clone();
        }
        let mut result = self.clone();
        self.all_differences(other, |dimension, ours, theirs| {
            result.set(dimension, combine(dimension, ours, theirs));
            true
        });
        result
    }

    pub fn union(&self, other: &Self) -> Self {
        self.pointwise(other, |_, ours, theirs| ours.join(theirs))
    }

    pub fn intersection(&self, other: &Self) -> Self {
        if self.is_empty() || other.is_empty() {
            self.emptied()
        } else {
            self.pointwise(other, |_, ours, theirs| ours.meet(theirs))
        }
    }

    pub fn conjunction(&self, most_terms: usize, term: impl Fn(Dimension, V) -> Formula) -> Option<Formula> {
        let entries = self.entries();
        match self.is_empty() {
            true => Some(Formula::FALSE),
            false if entries.len() > most_terms => None,
            false => {
                Some(Formula::all(entries.into_iter().map(|(dimension, values)| term(dimension, values))))
            }
        }
    }

    pub fn entry_count(&self) -> Size {
        Size { nodes: self.entries().len(), disjuncts: f64::from(!self.is_empty()) }
    }
}

/// The methods of [`Domain`](super::Domain) that are the same for every environment.
macro_rules! lattice_of_environment {
    () => {
        fn space(&self) -> &std::rc::Rc<$crate::numeric::Space> {
            &self.space
        }

        fn bottom(&self) -> Self {
            self.emptied()
        }

        fn is_bottom(&self) -> bool {
            self.is_empty()
        }

        fn is_within(&self, other: &Self) -> bool {
            self.is_subset(other)
        }

        fn join(&self, other: &Self) -> Self {
            self.union(other)
        }

        fn meet(&self, other: &Self) -> Self {
            self.intersection(other)
        }

        fn forget(&mut self, dimensions: &[Dimension]) {
            self.clear(dimensions);
        }

        fn expand(&mut self, summary: Dimension, element: Dimension) {
            self.set(element, self.get(summary));
        }

        fn size(&self) -> $crate::domains::Size {
            self.entry_count()
        }
    };
}

pub(super) use lattice_of_environment;
