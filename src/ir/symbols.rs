//! The functions and global variables that code refers to, and the layout of source types.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{FunctionId, IdVec, ShapeId, SymbolId};
use crate::limit::Limit;

#[derive(Debug, Serialize, Deserialize)]
pub struct Symbol {
    pub name: String,
    /// Other modules can name it.
    pub is_visible: bool,
    /// Something out of sight holds its address, like assembly or the linker.
    pub is_referenced: bool,
    /// The [`Image`] of a variable holds its address.
    pub is_in_image: bool,
    /// It may have the address of another symbol.
    pub is_mergeable: bool,
    /// Assembly names it, or it is in a section of its own. So the linker can give it more names.
    pub is_placed: bool,
    /// A write to one such variable can change any other.
    pub has_other_names: bool,
    pub kind: SymbolKind,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum SymbolKind {
    External {
        writes_nothing: bool,
    },
    /// The linker may choose another body.
    Replaceable,
    Function(FunctionId),
    Variable(Global),
}

impl Symbol {
    pub fn function(&self) -> Option<FunctionId> {
        if let SymbolKind::Function(function) = self.kind { Some(function) } else { None }
    }

    /// Whether something other than an instruction holds its address.
    pub fn is_held(&self) -> bool {
        self.is_referenced || self.is_in_image
    }

    /// Whether it is one of the functions behind C++'s exceptions and static locals. They know only what they are given.
    pub fn is_cxx_runtime(&self) -> bool {
        let has_name =
            ["__cxa_", "_Unwind_Resume", "_ZSt9terminatev"].iter().any(|start| self.name.starts_with(start));
        has_name && matches!(self.kind, SymbolKind::External { .. })
    }

    /// Whether it stands for a pure or a deleted method in a virtual table. A call of it ends the program.
    pub fn is_missing_method(&self) -> bool {
        self.is_cxx_runtime() && ["__cxa_pure_virtual", "__cxa_deleted_virtual"].contains(&self.name.as_str())
    }

    pub fn is_defined_function(&self) -> bool {
        matches!(self.kind, SymbolKind::Function(_) | SymbolKind::Replaceable)
    }

    pub fn variable(&self) -> Option<&Global> {
        if let SymbolKind::Variable(global) = &self.kind { Some(global) } else { None }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Global {
    /// Without an image, another module defines the variable and may make it larger.
    pub bytes: i64,
    pub image: Option<Image>,
    /// The module has no definition of it, not even a weak one.
    pub is_declared: bool,
    pub is_constant: bool,
    pub shape: Option<ShapeId>,
}

/// The initial contents of a global variable.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Image {
    /// Those past the end are zero.
    pub bytes: Vec<u8>,
    /// Where an address stands, in ascending order: its symbol, and the bytes added to that.
    pub addresses: Vec<(i64, SymbolId, i32)>,
    /// The bytes that are not known as numbers, addresses among them. In ascending order.
    pub opaque: Vec<Range<i64>>,
}

impl Image {
    /// Of a larger initialiser, only this many bytes are read.
    pub const LARGEST: i64 = 1 << 20;

    /// The bytes of `place`, if they are all known.
    pub fn read(&self, place: Range<i64>) -> Option<impl Iterator<Item = u8>> {
        let next_opaque = self.opaque.get(self.opaque.partition_point(|opaque| opaque.end <= place.start));
        let is_known = place.start >= 0 && next_opaque.is_none_or(|opaque| opaque.start >= place.end);
        Limit::InitialiserSize
            .note_if(!is_known && next_opaque.is_some_and(|opaque| opaque.end > Image::LARGEST));
        is_known.then(|| place.map(|at| self.bytes.get(at as usize).copied().unwrap_or(0)))
    }

    pub fn address_at(&self, offset: i64) -> Option<(SymbolId, i32)> {
        let index = self.addresses.binary_search_by_key(&offset, |address| address.0).ok()?;
        Some((self.addresses[index].1, self.addresses[index].2))
    }

    /// All bytes from here on are zero.
    pub fn end(&self) -> i64 {
        self.opaque.last().map_or(0, |opaque| opaque.end).max(self.bytes.len() as i64)
    }
}

impl Global {
    /// The constant string that starts at `offset`, without its NUL.
    pub fn string_at(&self, offset: i64) -> Option<&[u8]> {
        let image = self.image.as_ref().filter(|image| self.is_constant && image.opaque.is_empty())?;
        let rest = image.bytes.get(usize::try_from(offset).ok()?..).unwrap_or_default();
        let string = rest.split(|&byte| byte == 0).next()?;
        (offset + (string.len() as i64) < self.bytes).then_some(string)
    }

    /// The characters, of `unit` bytes each, of the constant wide string that starts at `offset`.
    pub fn wide_length_at(&self, offset: i64, unit: i64) -> Option<i64> {
        let image = self.image.as_ref().filter(|image| self.is_constant && image.opaque.is_empty())?;
        let is_nul = |at: i64| image.read(at..at + unit).is_some_and(|mut bytes| bytes.all(|byte| byte == 0));
        let end = (offset..=self.bytes - unit).step_by(unit as usize).find(|&at| is_nul(at))?;
        (offset >= 0).then_some((end - offset) / unit)
    }
}

/// What a source type says about its bytes.
#[derive(Debug, Serialize, Deserialize)]
pub enum Shape {
    Scalar { signed: Option<bool>, bytes: i64 },
    Record(Vec<Field>),
    Array { element: ShapeId, element_bytes: i64 },
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    pub bytes: Range<i64>,
    pub shape: ShapeId,
}

/// The C notation for the scalar of `bytes` at `offset`, like `.history[2]`, and whether that is signed. With a
/// `stride`, the arrays that it steps through get `[*]`.
pub fn member_at(
    shapes: &IdVec<ShapeId, Shape>,
    mut shape: ShapeId,
    mut offset: i64,
    stride: i64,
    bytes: i64,
) -> Option<(String, Option<bool>)> {
    let mut path = String::new();
    loop {
        match &shapes[shape] {
            Shape::Scalar { signed, bytes: own } => {
                return (offset == 0 && bytes == *own).then_some((path, *signed));
            }
            Shape::Record(fields) => {
                let field = fields.iter().find(|field| field.bytes.contains(&offset))?;
                path.extend((!field.name.is_empty()).then(|| format!(".{}", field.name)));
                (shape, offset) = (field.shape, offset - field.bytes.start);
            }
            Shape::Array { element, element_bytes } => {
                let is_stepped = stride != 0 && element_bytes % stride == 0;
                path += &if is_stepped { "[*]".to_owned() } else { format!("[{}]", offset / element_bytes) };
                (shape, offset) = (*element, offset % element_bytes);
            }
        }
    }
}

/// With its number, the name of the global variable that counts the reads of a signal.
pub const READ_COUNTER: &str = "ira.reads.";

impl Symbol {
    pub fn counts_reads(&self) -> bool {
        self.name.starts_with(READ_COUNTER)
    }
}
