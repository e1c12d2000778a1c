//! The layout of source types, from LLVM's debug nodes. It only serves to name parts of objects.

use rustc_hash::FxHashMap;

use super::debug_info::{DERIVED_BASE_TYPE, is_signed, text};
use super::llvm::Value;
use crate::ir::{Field, IdVec, Shape, ShapeId};

// The positions of operands in debug nodes, from llvm/IR/DebugInfoMetadata.h.
const TYPE_NAME: u32 = 2;
const COMPOSITE_ELEMENTS: u32 = 6;
const SUBRANGE_COUNT: u32 = 0;

// DWARF's tags.
pub const ARRAY: u16 = 0x01;
pub const CLASS: u16 = 0x02;
const MEMBER: u16 = 0x0D;
pub const STRUCT: u16 = 0x13;
pub const TYPEDEF: u16 = 0x16;
pub const UNION: u16 = 0x17;
pub const CONST: u16 = 0x26;
pub const VOLATILE: u16 = 0x35;

/// A corrupt type may contain itself.
const DEEPEST_TYPE: u32 = 32;

#[derive(Default)]
pub struct Shapes<'m> {
    pub table: IdVec<ShapeId, Shape>,
    /// With the size in bytes.
    known: FxHashMap<Value<'m>, Option<(ShapeId, i64)>>,
}

impl<'m> Shapes<'m> {
    pub fn of(&mut self, ty: Value<'m>) -> Option<ShapeId> {
        Some(self.sized(ty, DEEPEST_TYPE)?.0)
    }

    fn sized(&mut self, ty: Value<'m>, depth: u32) -> Option<(ShapeId, i64)> {
        if let Some(&known) = self.known.get(&ty) {
            return known;
        }
        let shape = depth.checked_sub(1).and_then(|depth| self.read(ty, depth));
        self.known.insert(ty, shape);
        shape
    }

    fn read(&mut self, ty: Value<'m>, depth: u32) -> Option<(ShapeId, i64)> {
        let (tag, _, bits) = ty.type_layout()?;
        let elements = || (0..).map_while(|index| ty.field(COMPOSITE_ELEMENTS)?.field(index));
        let shape = match tag {
            TYPEDEF | CONST | VOLATILE => return self.sized(ty.field(DERIVED_BASE_TYPE)?, depth),
            STRUCT | UNION | CLASS => {
                Shape::Record(elements().filter_map(|member| self.field(member, depth)).collect())
            }
            ARRAY => {
                let base = self.sized(ty.field(DERIVED_BASE_TYPE)?, depth)?;
                let ranges: Vec<_> = elements().collect();
                return ranges.into_iter().rev().try_fold(base, |(element, element_bytes), range| {
                    let count = range.field(SUBRANGE_COUNT).and_then(Value::as_integer).unwrap_or(0);
                    let bytes = element_bytes.checked_mul(count.try_into().ok()?)?;
                    (element_bytes > 0)
                        .then(|| (self.table.push(Shape::Array { element, element_bytes }), bytes))
                });
            }
            _ => Shape::Scalar { signed: is_signed(ty), bytes: (bits / 8) as i64 },
        };
        Some((self.table.push(shape), (bits / 8) as i64))
    }

    /// Bit-fields are left out.
    fn field(&mut self, member: Value<'m>, depth: u32) -> Option<Field> {
        let (_, offset, bits) = member.type_layout().filter(|layout| layout.0 == MEMBER)?;
        let (shape, bytes) = self.sized(member.field(DERIVED_BASE_TYPE)?, depth)?;
        let start = (offset / 8) as i64;
        let field =
            || Field { name: text(member.string_field(TYPE_NAME)), bytes: start..start + bytes, shape };
        (bytes == (bits / 8) as i64).then(field)
    }
}
