//! Finds the loops that are worth unrolling: those that count through an array of floats, a known number of times.

use rustc_hash::{FxHashMap, FxHashSet};

use super::known::Known;
use crate::ir::{BlockId, Cfg, Exit, Function, MemoryOp, Value, ValueId, ValueType};

const MOST_ROUNDS: usize = 256;
/// An outermost loop that carries floats is most likely the time of the simulation.
const MOST_ROUNDS_OF_TIME: usize = 16;

pub struct CountedLoop {
    /// The head first, and each before those that it dominates.
    pub blocks: Vec<BlockId>,
    /// The blocks outside that it can end the execution in.
    pub dead_ends: Vec<BlockId>,
    /// The block whose test ends it, and the position of the edge that leaves.
    pub exit: (BlockId, usize),
    /// The integers that are known in each round. The last is the one that leaves.
    pub rounds: Vec<FxHashMap<ValueId, i128>>,
    /// The pointers that move on from round to round.
    pub elements: FxHashSet<ValueId>,
    pub carries_floats: bool,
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
        let defined =
            |&block: &BlockId| function.blocks[block].parameters.iter().chain(&function.blocks[block].body);
        let inside = FxHashSet::from_iter(blocks.iter().flat_map(defined).copied());
        let (mut known, mut rounds) = (Known::new(function, &inside).passed(&entries, head), Vec::new());
        loop {
            blocks.iter().flat_map(|&block| &function.blocks[block].body).for_each(|&id| known.add(id));
            let (leaves, next) =
                ((known.number(test)? != 0) == (position == 0), known.passed(&latches, head));
            rounds.push(std::mem::replace(&mut known, next));
            if leaves {
                break;
            }
            (rounds.len() <= most).then_some(())?;
        }
        let mut dead_ends = Vec::from_iter(dead.into_iter().map(|exit| exit.2));
        dead_ends.sort_unstable();
        dead_ends.dedup();
        let elements = moving_pointers(function, cfg, &blocks, [rounds.first()?, rounds.get(1)?]);
        let rounds = rounds.into_iter().map(|known| known.numbers).collect();
        (!elements.is_empty()).then_some(CountedLoop {
            blocks,
            dead_ends,
            exit: (last, position),
            rounds,
            elements,
            carries_floats,
        })
    }
}

/// Those that differ between two rounds, and whose step is known once the loops inside are unrolled too.
fn moving_pointers(
    function: &Function,
    cfg: &Cfg,
    blocks: &[BlockId],
    rounds: [&Known; 2],
) -> FxHashSet<ValueId> {
    let [first, second] = rounds;
    let has_moved =
        |&id: &ValueId| first.place(id).zip(second.place(id)).is_some_and(|(from, to)| from != to);
    let mut pointers =
        FxHashSet::from_iter(function.blocks[blocks[0]].parameters.iter().copied().filter(has_moved));
    // For the integers that only counters go into, whether this loop's is one of them.
    let mut varies = FxHashMap::default();
    for &inner in blocks[1..].iter().filter(|&&block| cfg.is_loop_head(block)) {
        varies.extend(function.blocks[inner].parameters.iter().map(|&id| (id, false)));
    }
    for &id in blocks.iter().flat_map(|&block| &function.blocks[block].body) {
        let of = |id: &ValueId| match first.number(*id) {
            Some(number) => Some(second.number(*id) != Some(number)),
            None => varies.get(id).copied(),
        };
        let value = &function.values[id];
        match (value.memory_op(), value.ty) {
            (Some(MemoryOp::Offset { .. }), _) if of(&value.operands[1]) == Some(true) => {
                _ = pointers.insert(id)
            }
            (None, ValueType::Int(_)) if !value.operands.is_empty() => {
                let any = value.operands.iter().try_fold(false, |any, operand| Some(any | of(operand)?));
                varies.extend(any.map(|any| (id, any)));
            }
            _ => {}
        }
    }
    pointers
}
