//! The objects that an analysis knows: allocation sites, and the symbols that the code refers to.

use crate::ir::{BlockId, Home, Image, InstanceId, ObjectId, SymbolId, ValueId};

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Site { instance: InstanceId, allocation: ValueId, block: BlockId, home: Home, is_zeroed: bool },
    Symbol(SymbolId),
}

/// The rank of a block, and a position in it.
pub type Moment = (usize, usize);

#[derive(Clone)]
pub struct Object<'s> {
    pub source: Source,
    /// If that is a constant.
    pub bytes: Option<i64>,
    /// The contents that it has when the analysis starts, if they are known.
    pub image: Option<&'s Image>,
    pub is_read_only: bool,
    /// An unknown pointer can point to it.
    pub has_escaped: bool,
    /// No earlier operation of the function that allocates it runs after it has escaped.
    pub escapes_at: Moment,
    /// The pointers in it escape.
    pub is_inspected: bool,
    /// It is a global that code out of sight can name.
    pub is_open: bool,
    pub may_be_released: bool,
    /// Of a local that ends with its block: where that is entered.
    pub scope: Option<BlockId>,
    /// If that is in a loop, the object that stands for it in earlier rounds.
    pub earlier_lives: Option<ObjectId>,
    /// It is such an object.
    pub has_ended: bool,
    /// If it is the latest object of a site that runs again, the one that stands for all before it.
    pub older: Option<ObjectId>,
    /// It is such an object.
    pub is_older: bool,
    /// It stands for any number of objects.
    pub is_many: bool,
    /// It is a local that an inner call of its own function could reach. Other functions take it as unknown.
    pub is_reentered: bool,
    /// Of `argv` or `envp`: the object for its strings.
    pub text: Option<ObjectId>,
    pub has_other_names: bool,
    /// Some operation gives some of its bytes a value that may be known.
    pub is_initialised: bool,
    /// A store changes only some bits of an integer in it, or a copy may bring such integers.
    pub has_fields: bool,
    /// Some operation may give it bytes that were never written.
    pub gets_unset: bool,
    /// Some operation may change it.
    pub is_written: bool,
    /// With something other than zero.
    pub gets_non_zero: bool,
}

impl Object<'_> {
    pub fn new(source: Source, bytes: Option<i64>) -> Self {
        Object {
            source,
            bytes,
            image: None,
            is_read_only: false,
            has_escaped: false,
            escapes_at: if let Source::Site { .. } = source { (usize::MAX, 0) } else { (0, 0) },
            is_inspected: matches!(source, Source::Site { home: Home::Stream, .. }),
            is_open: false,
            may_be_released: false,
            scope: None,
            earlier_lives: None,
            has_ended: false,
            older: None,
            is_older: false,
            is_many: false,
            is_reentered: false,
            text: None,
            has_other_names: false,
            is_initialised: matches!(source, Source::Site { is_zeroed: true, .. }),
            has_fields: false,
            gets_unset: false,
            is_written: false,
            gets_non_zero: false,
        }
    }

    pub fn symbol(&self) -> Option<SymbolId> {
        if let Source::Symbol(symbol) = self.source { Some(symbol) } else { None }
    }

    pub fn home(&self) -> Option<Home> {
        if let Source::Site { home, .. } = self.source { Some(home) } else { None }
    }

    /// The instance that it is a local of.
    pub fn frame(&self) -> Option<InstanceId> {
        if let Source::Site { instance, home: Home::Stack, .. } = self.source { Some(instance) } else { None }
    }

    /// Whether only a run of `instance` makes it, so that it does not exist when that starts.
    pub fn is_new_in(&self, instance: InstanceId) -> bool {
        let is_own = matches!(self.source, Source::Site { instance: own, .. } if own == instance);
        is_own && (instance == InstanceId::ROOT || self.frame().is_some())
    }

    /// Whether code that frees unknown blocks, or closes unknown streams, can end it.
    pub fn can_end_unseen(&self, frees: bool, closes: bool) -> bool {
        self.has_escaped && (frees && self.home() == Some(Home::Heap) || closes && self.is_opaque())
    }

    /// A stream can hold anything at any time, and two such objects can be one.
    pub fn is_opaque(&self) -> bool {
        self.home() == Some(Home::Stream)
    }

    /// Whether it always holds what it was made with.
    pub fn is_pristine(&self) -> bool {
        self.lacks_write(self.is_written)
    }

    /// Of a kind that the followed code makes if `is_made`.
    fn lacks_write(&self, is_made: bool) -> bool {
        self.is_read_only || !is_made && !self.has_escaped && !self.is_open
    }

    /// Whether its last byte is always a NUL.
    pub fn ends_in_nul(&self) -> bool {
        let last = || self.image?.read(self.bytes? - 1..self.bytes?)?.next();
        self.lacks_write(self.gets_non_zero) && (self.home() == Some(Home::ArgumentText) || last() == Some(0))
    }

    /// Whether a store through an unknown pointer can change it.
    pub fn is_shared(&self) -> bool {
        self.has_escaped && !self.is_read_only
    }
}
