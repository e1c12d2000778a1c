//! What a pointer can point to.

use smallvec::SmallVec;

use super::members::Member;
use super::offsets::Offsets;
use crate::ir::{Id, ObjectId};
use crate::numeric::Interval;

// The numbers that stand for a pointer's object. From `FIRST_OBJECT` on they are known objects.
/// Uninitialised, or null plus an offset.
pub const WILD: i128 = -1;
pub const NULL: i128 = 0;
/// Any object that has escaped, or that the function does not know.
pub const UNKNOWN: i128 = 1;
pub const FIRST_OBJECT: i128 = 2;

pub fn number_of(object: ObjectId) -> i128 {
    FIRST_OBJECT + object.index() as i128
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    pub object: ObjectId,
    /// It can be an earlier object of the same allocation site, and not the latest.
    pub may_be_old: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Targets {
    pub may_be_null: bool,
    pub may_be_wild: bool,
    pub may_be_unknown: bool,
    /// There were too many objects. They have escaped, and so will any more.
    pub is_saturated: bool,
    /// Its address may have wrapped around, so its offset does not order it.
    pub may_wrap: bool,
    /// In ascending order.
    pub objects: SmallVec<[Target; 2]>,
    /// In each of the objects.
    pub offsets: Offsets,
    pub member: Option<Member>,
}

impl Targets {
    pub fn null() -> Self {
        Targets { may_be_null: true, ..Targets::default() }
    }

    pub fn unknown() -> Self {
        Targets { may_be_unknown: true, ..Targets::null() }
    }

    pub fn at(object: ObjectId, offset: i32) -> Self {
        Targets {
            objects: SmallVec::from_elem(Target { object, may_be_old: false }, 1),
            offsets: Offsets::exactly(offset),
            ..Targets::default()
        }
    }

    pub fn ids(&self) -> impl Iterator<Item = ObjectId> + use<> {
        self.objects.clone().into_iter().map(|target| target.object)
    }

    pub fn has(&self, object: ObjectId) -> bool {
        self.objects.iter().any(|target| target.object == object)
    }

    pub fn include(&mut self, other: &Targets) {
        self.may_be_null |= other.may_be_null;
        self.may_be_wild |= other.may_be_wild;
        self.may_be_unknown |= other.may_be_unknown;
        self.is_saturated |= other.is_saturated;
        self.may_wrap |= other.may_wrap;
        if !other.objects.is_empty() {
            let common = self.member.zip(other.member).and_then(|(ours, theirs)| ours.join(theirs));
            self.member = if self.objects.is_empty() { other.member } else { common };
            self.offsets =
                if self.objects.is_empty() { other.offsets } else { self.offsets.join(other.offsets) };
        }
        for target in &other.objects {
            match self.objects.binary_search_by_key(&target.object, |known| known.object) {
                Ok(at) => self.objects[at].may_be_old |= target.may_be_old,
                Err(at) => self.objects.insert(at, *target),
            }
        }
    }

    /// Whether the numbers of such a pointer mean the same as one of `other`.
    pub fn is_within(&self, other: &Targets) -> bool {
        let has_objects = self.objects.is_empty()
            || self.ids().all(|object| other.has(object)) && self.offsets.is_within(other.offsets);
        other.is_saturated
            || has_objects && !self.is_saturated && (other.may_be_unknown || !self.may_be_unknown)
    }

    /// Around the numbers of its objects.
    pub fn numbers(&self) -> Interval {
        let special = [(self.may_be_wild, WILD), (self.may_be_null, NULL), (self.may_be_unknown, UNKNOWN)];
        let numbers =
            special.into_iter().filter(|pair| pair.0).map(|pair| pair.1).chain(self.ids().map(number_of));
        Some(numbers.map(Interval::point).collect::<Interval>())
            .filter(|hull| !hull.is_empty())
            .unwrap_or(Interval::point(NULL))
    }

    /// The one object of a pointer that is otherwise null or wild.
    pub fn sole(&self) -> Option<Target> {
        if let ([only], false) = (&self.objects[..], self.may_be_unknown) { Some(*only) } else { None }
    }
}
