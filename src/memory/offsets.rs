//! Sets of byte offsets: the numbers that are congruent to a residue.

use crate::numeric::gcd;

/// Beyond this, nothing is kept about an offset, so that sums cannot overflow.
const LARGEST: i128 = 1 << 48;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Offsets {
    pub residue: i64,
    /// Zero for just the residue.
    pub stride: i64,
    /// The bytes of the array that the pointer was derived in. It may have left them: this only
    /// chooses the extent of a summary.
    pub array: Option<(i64, i64)>,
}

impl Offsets {
    pub const ANY: Offsets = Offsets { residue: 0, stride: 1, array: None };

    pub fn new(residue: i128, stride: i128) -> Self {
        let residue = if stride == 0 { residue } else { residue.rem_euclid(stride) };
        match residue.abs().max(stride) {
            ..=LARGEST => Offsets { residue: residue as i64, stride: stride as i64, array: None },
            _ => Offsets::ANY,
        }
    }

    pub fn exactly(offset: impl Into<i128>) -> Self {
        Offsets::new(offset.into(), 0)
    }

    pub fn as_constant(self) -> Option<i64> {
        (self.stride == 0).then_some(self.residue)
    }

    /// It keeps the array of `self`.
    pub fn plus(self, other: Self) -> Self {
        let sum =
            Offsets::new((self.residue + other.residue).into(), gcd(self.stride.into(), other.stride.into()));
        Offsets { array: self.array, ..sum }
    }

    pub fn minus(self, other: Self) -> Self {
        Offsets { array: None, ..self.plus(Offsets { residue: -other.residue, ..other }) }
    }

    pub fn join(self, other: Self) -> Self {
        let stride = gcd(gcd(self.stride.into(), other.stride.into()), (self.residue - other.residue).into());
        let array =
            self.array.zip(other.array).map(|(ours, theirs)| (ours.0.min(theirs.0), ours.1.max(theirs.1)));
        Offsets { array, ..Offsets::new(self.residue.into(), stride) }
    }

    pub fn is_within(self, other: Self) -> bool {
        let union = other.join(self);
        (union.residue, union.stride) == (other.residue, other.stride)
    }

    /// The least and the greatest of them from `low` to `high`.
    pub fn between(self, low: i64, high: i64) -> Option<(i64, i64)> {
        let (first, last) = match self.stride {
            0 => (self.residue, self.residue),
            stride => (
                low + (self.residue - low).rem_euclid(stride),
                high - (high - self.residue).rem_euclid(stride),
            ),
        };
        (low <= first && first <= last && last <= high).then_some((first, last))
    }
}

/// Some bytes of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: Offsets,
    /// With a stride, any such number that is not negative.
    pub length: Offsets,
    /// Leaving it is a fault that has a check, so no byte outside it counts.
    pub fence: Option<Fence>,
}

/// So many bytes, from one of some offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fence {
    pub start: Offsets,
    pub bytes: i64,
}

impl Fence {
    /// More bytes than any object has.
    pub const ENDLESS: i64 = 2 * LARGEST as i64;

    fn meets(self, other: Fence) -> bool {
        other.start.minus(self.start).between(1 - other.bytes, self.bytes - 1).is_some()
    }
}

/// How an element can lie in a span.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Overlap {
    /// Where it can start in the span while it is wholly inside.
    pub inside: Option<Offsets>,
    /// It can reach across an end of the span.
    pub may_straddle: bool,
}

impl Span {
    pub fn sized(start: Offsets, bytes: i64) -> Self {
        Span { start, length: Offsets::exactly(bytes), fence: None }
    }

    fn longest(self) -> i64 {
        self.length.as_constant().unwrap_or(Fence::ENDLESS)
    }

    /// The first and the last place at which an element with this span can start, in an object of `size` bytes.
    pub fn places_in(self, size: i64) -> Option<(i64, i64)> {
        let fence = self.fence.and_then(|fence| Some((fence.start.as_constant()?, fence.bytes)));
        let (low, high) = fence.map_or((0, size), |(start, bytes)| (start.max(0), size.min(start + bytes)));
        self.start.between(low, high - self.longest())
    }

    /// Whether the two can share a byte.
    pub fn meets(self, other: Span) -> bool {
        let bounds =
            |span: Span| span.fence.into_iter().chain([Fence { start: span.start, bytes: span.longest() }]);
        bounds(self).all(|ours| bounds(other).all(|theirs| ours.meets(theirs)))
    }

    /// How an element can lie in this span, if they can share a byte.
    pub fn overlap_with(self, element: Span) -> Option<Overlap> {
        self.meets(element).then(|| self.overlap(element.start, element.longest()))?
    }

    /// For an element of `bytes` at one of `offsets`. `None` if they share no byte.
    pub fn overlap(self, offsets: Offsets, bytes: i64) -> Option<Overlap> {
        let (position, longest) = (offsets.minus(self.start), self.longest());
        position.between(1 - bytes, longest - 1).filter(|_| longest > 0)?;
        let crosses = |position: Offsets| position.between(1 - bytes, -1).is_some();
        let inside = position
            .between(0, longest - bytes)
            .map(|(first, last)| if first == last { Offsets::exactly(first) } else { position });
        Some(Overlap { inside, may_straddle: crosses(position) || crosses(position.minus(self.length)) })
    }

    /// Where the elements of `bytes` at `inside` this span come from, if it is a copy of `source`.
    pub fn copied_from(self, source: Span, inside: Offsets, bytes: i64) -> Span {
        let copied = source.start.as_constant().zip(self.length.as_constant());
        let array = copied.map(|(start, length)| (start, start + length)).or(source.start.array);
        let whole = Fence { start: source.start, bytes: self.longest() };
        let start = Offsets { array, ..source.start.plus(inside) };
        Span { fence: source.fence.or(Some(whole)), ..Span::sized(start, bytes) }
    }
}
