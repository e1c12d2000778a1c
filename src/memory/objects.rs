//! The objects that a function knows: its allocation sites, and the symbols that it refers to.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::offsets::Span;
use crate::ir::{BlockId, Home, Image, ObjectId, SymbolId, ValueId};
use crate::survey::Survey;

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    /// With `is_repeated`, it is in a loop, and stands for its latest object and for all earlier ones.
    Site {
        allocation: ValueId,
        block: BlockId,
        home: Home,
        is_zeroed: bool,
        is_repeated: bool,
    },
    Symbol(SymbolId),
}

/// The rank of a block, and a position in it.
pub type Moment = (usize, usize);

pub struct Object<'s> {
    pub source: Source,
    /// If that is a constant.
    pub bytes: Option<i64>,
    /// The contents that it has when the function starts, if they are known.
    pub image: Option<&'s Image>,
    pub is_read_only: bool,
    /// An unknown pointer can point to it.
    pub has_escaped: bool,
    /// No earlier operation runs after it has escaped.
    pub escapes_at: Moment,
    /// The pointers in it escape.
    pub is_inspected: bool,
    pub may_be_released: bool,
    /// Of a local that ends with its block: where that is entered.
    pub scope: Option<BlockId>,
    /// If that is in a loop, the object that stands for it in earlier rounds.
    pub earlier_lives: Option<ObjectId>,
    /// It is such an object.
    pub has_ended: bool,
    pub has_other_names: bool,
    /// Some operation gives some of its bytes a value that may be known.
    pub is_initialised: bool,
    /// The stores of pointers to it, and the copies into it.
    pub pointer_writes: IndexSet<ValueId, FxBuildHasher>,
    pub number_stores: IndexSet<ValueId, FxBuildHasher>,
    /// Where it gets anything but pointers, apart from null.
    pub plain_writes: IndexSet<Span, FxBuildHasher>,
}

impl<'s> Object<'s> {
    pub fn new(source: Source, bytes: Option<i64>) -> Self {
        Object {
            source,
            bytes,
            image: None,
            is_read_only: false,
            has_escaped: false,
            escapes_at: if let Source::Site { .. } = source { (usize::MAX, 0) } else { (0, 0) },
            is_inspected: matches!(source, Source::Site { home: Home::Stream, .. }),
            may_be_released: false,
            scope: None,
            earlier_lives: None,
            has_ended: false,
            has_other_names: false,
            is_initialised: matches!(source, Source::Site { is_zeroed: true, .. }),
            pointer_writes: IndexSet::default(),
            number_stores: IndexSet::default(),
            plain_writes: IndexSet::default(),
        }
    }

    pub fn of_symbol(symbol: SymbolId, survey: &'s Survey, starts_program: bool) -> Self {
        let (global, is_read_only) = (survey.module.symbols[symbol].variable(), survey.is_read_only(symbol));
        let image = global.and_then(|global| global.image.as_ref());
        let known = image.filter(|_| is_read_only || starts_program);
        Object {
            image: known,
            is_read_only,
            has_escaped: survey.is_exposed(symbol),
            has_other_names: survey.module.symbols[symbol].has_other_names,
            // Any function can read a global.
            is_inspected: true,
            is_initialised: known.is_some(),
            ..Object::new(
                Source::Symbol(symbol),
                global.filter(|_| image.is_some()).map(|global| global.bytes),
            )
        }
    }

    pub fn symbol(&self) -> Option<SymbolId> {
        if let Source::Symbol(symbol) = self.source { Some(symbol) } else { None }
    }

    pub fn is_repeated(&self) -> bool {
        matches!(self.source, Source::Site { is_repeated: true, .. })
    }

    pub fn home(&self) -> Option<Home> {
        if let Source::Site { home, .. } = self.source { Some(home) } else { None }
    }

    /// Whether code that frees unknown blocks, or closes unknown streams, can end it.
    pub fn can_end_unseen(&self, frees: bool, closes: bool) -> bool {
        self.has_escaped && (frees && self.home() == Some(Home::Heap) || closes && self.is_opaque())
    }

    /// A stream can hold anything at any time, and two such objects can be one.
    pub fn is_opaque(&self) -> bool {
        self.home() == Some(Home::Stream)
    }

    /// Whether a store through an unknown pointer can change it.
    pub fn is_shared(&self) -> bool {
        self.has_escaped && !self.is_read_only
    }
}
