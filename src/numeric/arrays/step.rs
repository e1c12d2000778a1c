//! A command on a summary, with the elements that it concerns.

use std::ops::Range;

use super::{ENDLESS, Table};
use crate::numeric::{Condition, Dimension, Expr};

/// Where the elements of an array start, in bytes from the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Spacing {
    pub stride: i64,
    /// [`ENDLESS`] if it is no constant.
    pub count: u64,
}

impl Spacing {
    /// The elements that start in these bytes.
    pub fn indices(self, bytes: Range<i128>) -> Range<u64> {
        let index = |offset: i128| {
            (offset.max(0) as u128).div_ceil(self.stride as u128).min(self.count.into()) as u64
        };
        index(bytes.start)..index(bytes.end)
    }

    /// No element starts here or later.
    pub fn end(self) -> i128 {
        if self.count == ENDLESS { 1 << 72 } else { i128::from(self.count) * i128::from(self.stride) }
    }
}

#[derive(Clone, Debug)]
pub enum Holder {
    Summary(Expr),
    Constants(Table),
}

#[derive(Clone, Debug)]
pub struct Place {
    pub array: Holder,
    pub spacing: Spacing,
    pub offset: Expr,
}

#[derive(Clone, Debug)]
pub enum Written {
    /// One value, for all of the elements.
    Same(Expr),
    /// For each element, some value of the expression.
    Among(Expr),
    /// What lies as far from this place.
    Copied(Place),
}

#[derive(Clone, Debug)]
pub enum Effect {
    /// The target is an element that starts in `bytes` from the place. Unless that `is_certain`, the value may be one
    /// that is never used, and there then need be no such element.
    Read { place: Place, bytes: Expr, is_certain: bool },
    /// The target is the array at the place. Where the condition holds, the elements that start in `bytes` from there are new.
    Write { place: Place, bytes: Expr, applies: Condition, written: Written },
    /// The target is this array, which ends at the offset of the place.
    Start(Place),
}

#[derive(Clone, Debug)]
pub struct ArrayStep {
    pub target: Dimension,
    /// What the target gets in a domain that knows only summaries.
    pub summarised: Expr,
    /// It gets an element of that summary, and a read is then of one byte.
    pub expands: bool,
    pub effect: Effect,
}

impl Place {
    pub fn summary(&self) -> Option<&Expr> {
        if let Holder::Summary(summary) = &self.array { Some(summary) } else { None }
    }

    fn substitute(&self, replace: &impl Fn(Dimension) -> Expr) -> Place {
        let array = self
            .summary()
            .map_or_else(|| self.array.clone(), |summary| Holder::Summary(summary.substitute(replace)));
        Place { array, spacing: self.spacing, offset: self.offset.substitute(replace) }
    }
}

impl Effect {
    pub fn places(&self) -> impl Iterator<Item = &Place> {
        let (Effect::Read { place, .. } | Effect::Write { place, .. } | Effect::Start(place)) = self;
        let source = if let Effect::Write { written: Written::Copied(source), .. } = self {
            Some(source)
        } else {
            None
        };
        [place].into_iter().chain(source)
    }

    /// The expressions that tell where it is.
    pub fn offsets(&self) -> impl Iterator<Item = &Expr> {
        let bytes = match self {
            Effect::Read { bytes, .. } | Effect::Write { bytes, .. } => Some(bytes),
            Effect::Start(_) => None,
        };
        self.places().map(|place| &place.offset).chain(bytes)
    }

    pub fn visit_leaves(&self, visit: &mut impl FnMut(&Expr)) {
        self.places()
            .filter_map(Place::summary)
            .chain(self.offsets())
            .for_each(|expr| expr.visit_leaves(visit));
        if let Effect::Write { applies, written, .. } = self {
            applies.visit_leaves(visit);
            if let Written::Same(value) | Written::Among(value) = written {
                value.visit_leaves(visit);
            }
        }
    }

    pub fn substitute(&self, replace: &impl Fn(Dimension) -> Expr) -> Effect {
        match self {
            Effect::Read { place, bytes, is_certain } => Effect::Read {
                place: place.substitute(replace),
                bytes: bytes.substitute(replace),
                is_certain: *is_certain,
            },
            Effect::Start(place) => Effect::Start(place.substitute(replace)),
            Effect::Write { place, bytes, applies, written } => Effect::Write {
                place: place.substitute(replace),
                bytes: bytes.substitute(replace),
                applies: applies.substitute(replace),
                written: match written {
                    Written::Same(value) => Written::Same(value.substitute(replace)),
                    Written::Among(value) => Written::Among(value.substitute(replace)),
                    Written::Copied(source) => Written::Copied(source.substitute(replace)),
                },
            },
        }
    }
}
