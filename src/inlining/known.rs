//! The integers and the pointers that are known in one round of a loop.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{BlockId, Function, IntOp, MemoryOp, Op, SymbolId, Value, ValueId, ValueType};
use crate::numeric::{IntType, Interval, Relation};

/// The moves of a pointer that are looked through.
const MOST_OFFSETS: u32 = 16;

/// A pointer that the loop does not change.
#[derive(Clone, Copy, PartialEq)]
pub enum Base {
    Symbol(SymbolId),
    Value(ValueId),
}

/// With the bytes from there.
type Place = (Base, i128);

pub struct Known<'a> {
    function: &'a Function,
    /// The values that the loop defines.
    inside: &'a FxHashSet<ValueId>,
    pub numbers: FxHashMap<ValueId, i128>,
    /// Of the parameters of its head.
    places: FxHashMap<ValueId, Place>,
}

/// The one value that all have.
fn agreed<T: PartialEq>(mut values: impl Iterator<Item = Option<T>>) -> Option<T> {
    let first = values.next()?;
    if values.all(|value| value == first) { first } else { None }
}

impl<'a> Known<'a> {
    pub fn new(function: &'a Function, inside: &'a FxHashSet<ValueId>) -> Self {
        Known { function, inside, numbers: FxHashMap::default(), places: FxHashMap::default() }
    }

    pub fn number(&self, id: ValueId) -> Option<i128> {
        let constant = || self.function.constant(self.function.original(id))?.as_point();
        let is_integer = matches!(self.function.values[id].ty, ValueType::Int(_));
        self.numbers.get(&id).copied().or_else(constant).filter(|_| is_integer)
    }

    pub fn place(&self, mut id: ValueId) -> Option<Place> {
        (self.function.values[id].ty == ValueType::Pointer).then_some(())?;
        let mut bytes = 0i128;
        for _ in 0..MOST_OFFSETS {
            id = self.function.original(id);
            let value = &self.function.values[id];
            let (base, start) = match value.memory_op() {
                Some(MemoryOp::Offset { scale, may_wrap: false, .. })
                    if let Some(index) = self.number(value.operands[1]) =>
                {
                    (id, bytes) = (value.operands[0], bytes.checked_add(index.checked_mul(scale.into())?)?);
                    continue;
                }
                Some(MemoryOp::Symbol(symbol, start)) => (Base::Symbol(symbol), start.into()),
                _ if self.inside.contains(&id) => *self.places.get(&id)?,
                _ => (Base::Value(id), 0),
            };
            return Some((base, i32::try_from(bytes.checked_add(start)?).ok()?.into()));
        }
        None
    }

    /// What all the edges from `sources` give to the parameters of `head`.
    pub fn passed(&self, sources: &[BlockId], head: BlockId) -> Self {
        let (blocks, mut next) = (&self.function.blocks, Known::new(self.function, self.inside));
        let edges =
            sources.iter().flat_map(|&source| &blocks[source].edges).filter(|edge| edge.target == head);
        for (position, &parameter) in blocks[head].parameters.iter().enumerate() {
            let arguments = || edges.clone().map(|edge| edge.arguments[position]);
            next.numbers
                .extend(agreed(arguments().map(|id| self.number(id))).map(|number| (parameter, number)));
            next.places.extend(agreed(arguments().map(|id| self.place(id))).map(|place| (parameter, place)));
        }
        next
    }

    pub fn add(&mut self, id: ValueId) {
        self.numbers.extend(self.fold(&self.function.values[id]).map(|number| (id, number)));
    }

    /// The result of an operation on what is known, unless it wraps.
    fn fold(&self, value: &Value) -> Option<i128> {
        let ValueType::Int(bits) = value.ty else { return None };
        let operand = |position: usize| self.number(*value.operands.get(position)?);
        let natural = |position| operand(position).filter(|&number| number >= 0);
        let exact = |op, left: i128, right: i128| match op {
            IntOp::Add => left.checked_add(right),
            IntOp::Subtract => left.checked_sub(right),
            IntOp::Multiply => left.checked_mul(right),
            IntOp::ShiftLeft => {
                left.checked_mul(1 << u32::try_from(right).ok().filter(|&places| places < bits.min(64))?)
            }
        };
        let result = match value.op {
            Op::Copy => return operand(0),
            Op::Compare { relation, signed } => {
                let [left, right] = match [0, 1].map(|side| self.place(value.operands[side])) {
                    [Some(left), Some(right)] if left.0 == right.0 && signed != Some(true) => {
                        [left.1, right.1]
                    }
                    _ if signed == Some(false) => [natural(0)?, natural(1)?],
                    _ => [operand(0)?, operand(1)?],
                };
                return Some(
                    relation.allows(Relation::between(Interval::point(left), Interval::point(right))).into(),
                );
            }
            _ if value
                .operands
                .iter()
                .any(|&operand| self.function.values[operand].ty == ValueType::Int(1)) =>
            {
                return None;
            }
            Op::Extend { signed: true } | Op::Truncate => operand(0)?,
            Op::Extend { signed: false } => natural(0)?,
            Op::Exact(op) | Op::Arithmetic { op, no_unsigned_wrap: false, .. } => {
                exact(op, operand(0)?, operand(1)?)?
            }
            Op::Arithmetic { op, .. } => exact(op, natural(0)?, natural(1)?).filter(|&result| result >= 0)?,
            Op::Divide { .. } if !value.may_be_poison => natural(0)?.checked_div(natural(1)?)?,
            Op::Remainder { .. } => natural(0)?.checked_rem(natural(1)?)?,
            Op::And => operand(0)? & operand(1)?,
            _ => return None,
        };
        (bits > 1 && IntType::signed(bits).holds(Interval::point(result))).then_some(result)
    }
}
