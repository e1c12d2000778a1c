//! How far, and how finely, calls are followed.

use crate::ir::{FunctionId, IdVec};
use crate::module_facts::ModuleFacts;

const MOST_OBJECTS: usize = 64;
const MOST_OBJECTS_IF_COARSE: usize = 8;
/// For the further instances in a program, beside twice its own weight.
const LEAST_SPARE_WEIGHT: usize = 200_000;

#[derive(Clone, Copy)]
pub struct Scope<'s> {
    pub depth: Option<u32>,
    /// The other functions may take only half of `weight`.
    pub is_wanted: &'s IdVec<FunctionId, bool>,
    /// For one instance of each function.
    pub(super) weight: usize,
    /// The same for all further instances.
    pub(super) spare_weight: usize,
    /// Of one pointer.
    pub(super) most_objects: usize,
}

impl<'s> Scope<'s> {
    /// It follows callees of this weight in all.
    pub fn of_weight(weight: usize, depth: Option<u32>, is_wanted: &'s IdVec<FunctionId, bool>) -> Self {
        Scope { depth, is_wanted, weight, spare_weight: weight / 2, most_objects: MOST_OBJECTS }
    }

    /// It follows every function.
    pub fn unlimited(
        facts: &ModuleFacts,
        depth: Option<u32>,
        is_wanted: &'s IdVec<FunctionId, bool>,
    ) -> Self {
        Scope {
            spare_weight: LEAST_SPARE_WEIGHT + 2 * facts.weight(),
            ..Scope::of_weight(usize::MAX, depth, is_wanted)
        }
    }

    pub fn weight(self) -> usize {
        self.weight
    }

    /// For a program whose pointers go nearly everywhere, like an interpreter.
    pub fn coarse(self) -> Self {
        Scope { spare_weight: 0, most_objects: MOST_OBJECTS_IF_COARSE, ..self }
    }
}
