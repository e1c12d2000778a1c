//! Finds the loops that are worth unrolling: those that count through an array of floats, a known number of times.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{BlockId, Cfg, Exit, Function, IntOp, MemoryOp, Op, Value, ValueId, ValueType};
use crate::numeric::{IntType, Interval, Relation};

const MOST_ROUNDS: usize = 256;
/// An outermost loop that carries floats is most likely the time of the simulation.
const MOST_ROUNDS_OF_TIME: usize = 16;

/// The integers that are known in one round.
pub type Known = FxHashMap<ValueId, i128>;

pub struct CountedLoop {
    /// The head first, and each before those that it dominates.
    pub blocks: Vec<BlockId>,
    /// The blocks outside that it can end the execution in.
    pub dead_ends: Vec<BlockId>,
    /// The block whose test ends it, and the position of the edge that leaves.
    pub exit: (BlockId, usize),
    /// The last is the one that leaves.
    pub rounds: Vec<Known>,
    pub carries_floats: bool,
}

/// The result of an operation on known integers, unless it wraps.
fn fold(function: &Function, value: &Value, known: &Known) -> Option<i128> {
    let ValueType::Int(bits) = value.ty else { return None };
    let operand = |position: usize| number(function, *value.operands.get(position)?, known);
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
            let [left, right] =
                if signed == Some(false) { [natural(0)?, natural(1)?] } else { [operand(0)?, operand(1)?] };
            return Some(
                relation.allows(Relation::between(Interval::point(left), Interval::point(right))).into(),
            );
        }
        _ if value.operands.iter().any(|&operand| function.values[operand].ty == ValueType::Int(1)) => {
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

fn number(function: &Function, id: ValueId, known: &Known) -> Option<i128> {
    let constant = || function.constant(function.original(id))?.as_point();
    known.get(&id).copied().or_else(constant).filter(|_| matches!(function.values[id].ty, ValueType::Int(_)))
}

impl CountedLoop {
    /// `blocks` are those of a loop. `own` tells those that are in no loop inside it.
    pub fn of(
        function: &Function,
        cfg: &Cfg,
        blocks: Vec<BlockId>,
        is_own: impl Fn(BlockId) -> bool,
        is_outermost: bool,
    ) -> Option<Self> {
        let (head, members) = (blocks[0], FxHashSet::from_iter(blocks.iter().copied()));
        let operations =
            || blocks.iter().flat_map(|&block| &function.blocks[block].body).map(|&id| &function.values[id]);
        let is_float = |value: &Value| matches!(value.ty, ValueType::Float(_));
        let moves_data = |value: &Value| {
            is_float(value) || matches!(value.memory_op(), Some(MemoryOp::Store | MemoryOp::Move))
        };
        (blocks.iter().all(|&block| cfg.dominates(head, block)) && operations().any(moves_data))
            .then_some(())?;
        let carries_floats =
            function.blocks[head].parameters.iter().any(|&id| is_float(&function.values[id]));
        let (latches, entries): (Vec<BlockId>, Vec<BlockId>) =
            cfg.predecessors[head].iter().partition(|source| members.contains(source));

        // The integers that all of these edges give to the parameters of the head.
        let passed = |sources: &[BlockId], known: &Known| -> Known {
            let edges = || {
                sources
                    .iter()
                    .flat_map(|&source| &function.blocks[source].edges)
                    .filter(|edge| edge.target == head)
            };
            let agreed = |(position, &parameter): (usize, &ValueId)| {
                let mut numbers = edges().map(|edge| number(function, edge.arguments[position], known));
                let first = numbers.next()??;
                numbers.all(|number| number == Some(first)).then_some((parameter, first))
            };
            function.blocks[head].parameters.iter().enumerate().filter_map(agreed).collect()
        };
        let leaving = |&block: &BlockId| {
            let edges = function.blocks[block].edges.iter().enumerate();
            edges
                .filter(|(_, edge)| !members.contains(&edge.target))
                .map(move |(position, edge)| (block, position, edge.target))
        };
        let is_dead_end = |block: BlockId| {
            function.blocks[block].edges.is_empty() && matches!(function.blocks[block].exit, Exit::Any)
        };
        let (dead, live): (Vec<_>, Vec<_>) =
            blocks.iter().flat_map(leaving).partition(|exit| is_dead_end(exit.2));
        let [(last, position, _)] = live[..] else { return None };
        let Exit::Branch(test) = function.blocks[last].exit else { return None };
        (is_own(last) && latches.iter().all(|&latch| cfg.dominates(last, latch))).then_some(())?;

        let most = if is_outermost && carries_floats { MOST_ROUNDS_OF_TIME } else { MOST_ROUNDS };
        let (mut known, mut rounds) = (passed(&entries, &Known::default()), Vec::new());
        loop {
            for &id in blocks.iter().flat_map(|&block| &function.blocks[block].body) {
                fold(function, &function.values[id], &known).map(|number| known.insert(id, number));
            }
            let (leaves, next) =
                ((number(function, test, &known)? != 0) == (position == 0), passed(&latches, &known));
            rounds.push(std::mem::replace(&mut known, next));
            if leaves {
                break;
            }
            (rounds.len() <= most).then_some(())?;
        }
        let mut dead_ends = Vec::from_iter(dead.into_iter().map(|exit| exit.2));
        dead_ends.sort_unstable();
        dead_ends.dedup();
        let counted =
            CountedLoop { dead_ends, exit: (last, position), rounds, carries_floats, blocks: blocks.clone() };
        operations().any(|value| counted.is_subscript(value)).then_some(counted)
    }

    /// Whether it moves a pointer by a number that differs between the rounds.
    pub fn is_subscript(&self, value: &Value) -> bool {
        let index = |round: usize| self.rounds.get(round)?.get(&value.operands[1]);
        matches!(value.memory_op(), Some(MemoryOp::Offset { .. }))
            && index(0).is_some()
            && index(0) != index(1)
    }
}
