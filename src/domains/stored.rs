//! What a cell holds while it lies in a store.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::BySign;
use crate::numeric::arrays::{Spacing, Table, ValueSet};
use crate::numeric::{Dimension, Thresholds, Type};

/// A set of numbers, or of pointers. It is cheap to copy, to compare and to hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stored(Arc<Contents>);

#[derive(Debug, PartialEq, Eq)]
struct Contents {
    hash: u64,
    numbers: BySign,
    objects: SmallVec<[i32; 4]>,
    elements: Option<StoredElements>,
}

/// The single elements of a summary of numbers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct StoredElements {
    pub table: Table,
    pub spacing: Spacing,
    /// The reading of its values.
    pub ty: Type,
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
        Stored::new(objects, offsets, None)
    }

    pub fn array(numbers: BySign, elements: StoredElements) -> Self {
        Stored::new([], numbers, Some(elements))
    }

    fn new(
        objects: impl IntoIterator<Item = i32>,
        numbers: BySign,
        elements: Option<StoredElements>,
    ) -> Self {
        let mut objects = SmallVec::from_iter(objects);
        objects.sort_unstable();
        objects.dedup();
        let elements = elements.filter(|elements| elements.table.as_even().is_none());
        let hash = FxBuildHasher.hash_one((&objects, numbers, &elements));
        Stored(Arc::new(Contents { hash, numbers, objects, elements }))
    }

    /// Where they are told apart.
    pub fn elements(&self) -> Option<&StoredElements> {
        self.0.elements.as_ref()
    }

    /// The elements in the reading of the type.
    pub fn table(&self, ty: Type) -> Table {
        match (self.elements(), ty) {
            (Some(own), Type::Int(integer)) if own.ty != ty => own.table.wrapped(integer),
            (Some(own), _) => own.table.clone(),
            (None, _) => {
                let pieces = self.numbers().pieces(ty).into_iter().map(ValueSet::from);
                Table::even(pieces.fold(ValueSet::NONE, ValueSet::join))
            }
        }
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
        let has_elements = |theirs: &StoredElements| self.table(theirs.ty).is_within(&theirs.table);
        self == other
            || self.numbers().is_within(other.numbers())
                && self.objects().iter().all(has_object)
                && other.elements().is_none_or(has_elements)
    }

    fn united(&self, other: &Self, parts: impl FnOnce() -> (BySign, Option<StoredElements>)) -> Self {
        if other.is_within(self) {
            return self.clone();
        }
        let (numbers, elements) = parts();
        Stored::new(self.objects().iter().chain(other.objects()).copied(), numbers, elements)
    }

    pub fn join(&self, other: &Self) -> Self {
        let joined = |like: &StoredElements| StoredElements {
            table: self.table(like.ty).join(&other.table(like.ty)),
            ..*like
        };
        self.united(other, || {
            (self.numbers().join(other.numbers()), self.elements().or(other.elements()).map(joined))
        })
    }

    /// A program has finitely many objects, so only the numbers need it.
    pub fn widen(&self, newer: &Self, thresholds: &Thresholds, cell: Dimension) -> Self {
        // Elements could grow one at a time, so they are given up with the thresholds.
        let widened = |own: &StoredElements| {
            let (new, is_kept) = (newer.table(own.ty), thresholds.are_wanted);
            (is_kept || new.is_within(&own.table))
                .then(|| StoredElements { table: own.table.widen(&new, own.ty.range()), ..*own })
        };
        self.united(newer, || {
            (self.numbers().widen(newer.numbers(), thresholds, cell), self.elements().and_then(widened))
        })
    }

    /// With each object replaced by those that `replace` gives.
    pub fn redirected<I: IntoIterator<Item = i32>>(&self, replace: impl Fn(i32) -> I) -> Self {
        if self.objects().iter().all(|&object| replace(object).into_iter().eq([object])) {
            return self.clone();
        }
        Stored::pointer(self.objects().iter().flat_map(|&object| replace(object)), self.numbers())
    }
}
