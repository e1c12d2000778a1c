//! What a cell holds while it lies in a store.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::BySign;
use crate::numeric::{Dimension, Thresholds};

/// A set of numbers, or of pointers. It is cheap to copy, to compare and to hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stored(Arc<Contents>);

#[derive(Debug, PartialEq, Eq)]
struct Contents {
    hash: u64,
    numbers: BySign,
    objects: SmallVec<[i32; 4]>,
}

impl Hash for Stored {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.hash);
    }
}

impl Stored {
    pub fn number(numbers: BySign) -> Self {
        Stored::pointer([], numbers)
    }

    pub fn pointer(objects: impl IntoIterator<Item = i32>, offsets: BySign) -> Self {
        let mut objects = SmallVec::from_iter(objects);
        objects.sort_unstable();
        objects.dedup();
        Stored(Arc::new(Contents {
            hash: FxBuildHasher.hash_one((&objects, offsets)),
            numbers: offsets,
            objects,
        }))
    }

    /// For a pointer, its offsets in bytes.
    pub fn numbers(&self) -> BySign {
        self.0.numbers
    }

    /// The numbers of a pointer's objects, in ascending order. A number has none.
    pub fn objects(&self) -> &[i32] {
        &self.0.objects
    }

    pub fn is_within(&self, other: &Self) -> bool {
        let has_object = |object| other.objects().binary_search(object).is_ok();
        self == other || self.numbers().is_within(other.numbers()) && self.objects().iter().all(has_object)
    }

    fn united(&self, other: &Self, numbers: impl FnOnce() -> BySign) -> Self {
        if other.is_within(self) {
            return self.clone();
        }
        Stored::pointer(self.objects().iter().chain(other.objects()).copied(), numbers())
    }

    pub fn join(&self, other: &Self) -> Self {
        self.united(other, || self.numbers().join(other.numbers()))
    }

    /// A program has finitely many objects, so only the numbers need it.
    pub fn widen(&self, newer: &Self, thresholds: &Thresholds, cell: Dimension) -> Self {
        self.united(newer, || self.numbers().widen(newer.numbers(), thresholds, cell))
    }

    /// With each object replaced by those that `replace` gives.
    pub fn redirected<I: IntoIterator<Item = i32>>(&self, replace: impl Fn(i32) -> I) -> Self {
        if self.objects().iter().all(|&object| replace(object).into_iter().eq([object])) {
            return self.clone();
        }
        Stored::pointer(self.objects().iter().flat_map(|&object| replace(object)), self.numbers())
    }
}
