//! The numbers in known bytes: initialisers, and what `memset` writes.

use super::sums::ValueSum;
use super::views::Elements;
use crate::ir::{Aspect, Emitter, Image, Lens, Machine, ValueId, ValueType};
use crate::limit::Limit;
use crate::numeric::arrays::{Table, ValueSet};
use crate::numeric::{FloatType, IntType, Interval};

const MOST_ELEMENTS: i64 = 1 << 16;
/// A table is told apart by its index if it has no more stretches of one sign.
const MOST_STRETCHES: usize = 4;

/// The number that has these bytes in memory. A pointer is read as its address.
pub fn decode(bytes: impl Iterator<Item = u8>, lens: Lens, machine: Machine) -> Option<Interval> {
    let mut bytes: smallvec::SmallVec<[u8; 16]> = bytes.collect();
    if !machine.is_big_endian {
        bytes.reverse();
    }
    let bits = bytes.iter().try_fold(0u128, |bits, &byte| Some(bits.checked_mul(256)? | u128::from(byte)))?;
    Some(match lens.loaded {
        _ if let Aspect::Field(field) = lens.aspect => Interval::point(field.in_number(bits as i128)),
        ValueType::Int(1) => Interval::point(bits as i128 & 1),
        ValueType::Int(width @ ..=128) if width % 8 == 0 => {
            Interval::point((bits << (128 - width)) as i128 >> (128 - width))
        }
        ValueType::Float(format @ FloatType::Single) => format.nearest(f32::from_bits(bits as u32).into()),
        ValueType::Float(format @ FloatType::Double) => format.nearest(f64::from_bits(bits as u64)),
        ValueType::Pointer => Interval::point(bits as i128),
        _ => return None,
    })
    .filter(|number| number.as_point().is_some() || number.has_nan())
}

pub fn number_at(image: &Image, offset: i64, lens: Lens, machine: Machine) -> Option<Interval> {
    decode(image.read(offset..offset + machine.bytes_of(lens.loaded))?, lens, machine)
}

/// The offsets of the elements, unless they are too many. One past the written bytes stands for all the zeros.
fn listed(image: &Image, elements: Elements) -> Option<impl Iterator<Item = i64>> {
    let last = elements.last?.min(image.end().max(elements.first) + elements.stride);
    let is_too_long = (last - elements.first) / elements.stride >= MOST_ELEMENTS;
    Limit::InitialiserSize.note_if(is_too_long);
    (!is_too_long).then(|| (elements.first..=last).step_by(elements.stride as usize))
}

/// The value of each element of a summary of numbers.
pub fn table(image: &Image, elements: Elements, lens: Lens, machine: Machine) -> Option<Table> {
    let value = |at| {
        number_at(image, at, lens, machine).filter(|_| lens.loaded != ValueType::Pointer).map(ValueSet::from)
    };
    let values: Vec<_> = listed(image, elements)?.map(value).collect::<Option<_>>()?;
    Some(Table::of(&values, *values.last()?))
}

/// The value of the element at `offset`, or of any element.
pub fn summarised(
    emit: &mut Emitter,
    image: &Image,
    elements: Elements,
    offset: Option<&ValueSum>,
    lens: Lens,
    machine: Machine,
) -> Option<ValueId> {
    let (offsets, ty) = (listed(image, elements)?, lens.ty());
    Limit::ArrayCells.note();
    let kind = |values: Interval| if values.has_nan() { 3 } else { (values.low().signum() + 1) as usize };
    let (mut by_kind, mut stretches) = ([Interval::EMPTY; 4], Vec::<(i64, Interval)>::new());
    for at in offsets {
        let number = number_at(image, at, lens, machine)?;
        by_kind[kind(number)] = by_kind[kind(number)].join(number);
        let stretch = stretches
            .pop_if(|stretch| kind(stretch.1) == kind(number))
            .map_or(number, |stretch| stretch.1.join(number));
        stretches.push((at, stretch));
    }
    let Some(offset) = offset.filter(|_| stretches.len() <= MOST_STRETCHES) else {
        let pieces = Interval::union(by_kind[..3].iter().copied());
        let is_everything = matches!(ty, ValueType::Int(bits) if pieces == [IntType::signed(bits).range()]);
        let pieces = if is_everything {
            pieces
        } else {
            by_kind.into_iter().filter(|piece| !piece.is_empty()).collect()
        };
        return Some(emit.one_of_pieces(&pieces, ty));
    };
    let mut value = emit.one_of_pieces(&[stretches.pop()?.1], ty);
    for (last, values) in stretches.into_iter().rev() {
        let (is_here, here) = (offset.at_most(emit, &last.into()), emit.one_of_pieces(&[values], ty));
        value = emit.select(is_here, here, value);
    }
    Some(value)
}
