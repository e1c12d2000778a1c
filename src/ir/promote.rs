//! Turns stack slots into SSA values (Cytron et al., pruned by liveness).
//!
//! LLVM's own promotion folds uninitialised values away and forgets which variable a use read. Here a
//! read stays, as a named copy, and a slot that is read before it is written gets one unknown value.

use smallvec::SmallVec;

use super::{
    BlockId, Cfg, Function, IdVec, LiveRanges, Op, Storage, Unset, Value, ValueId, ValueType, VariableId,
};
use crate::budget::{Budget, Exhausted};

/// The accesses to one slot that matter beyond their block.
#[derive(Clone, Default)]
struct Accesses {
    /// The reads that no write precedes in their block.
    exposed_reads: Vec<(BlockId, ValueId)>,
    /// The last value written in each block.
    writes: Vec<(BlockId, ValueId)>,
}

pub fn promote_slots(function: &mut Function, cfg: &Cfg, budget: &Budget) -> Result<(), Exhausted> {
    let accesses = resolve_within_blocks(function, cfg);
    let count = function.blocks.len();
    let mut promotion = Promotion {
        cfg,
        frontiers: cfg.dominance_frontiers(),
        live: LiveRanges::new(cfg),
        written: IdVec::filled(count, None),
        on_entry: IdVec::filled(count, None),
        uninitialised: Vec::new(),
    };
    for (variable, accesses) in
        accesses.iter_with_ids().filter(|(_, accesses)| !accesses.exposed_reads.is_empty())
    {
        promotion.promote(function, variable, accesses, budget)?;
    }
    function.blocks[BlockId::ENTRY].body.splice(0..0, promotion.uninitialised);
    Ok(())
}

fn resolve_within_blocks(function: &mut Function, cfg: &Cfg) -> IdVec<VariableId, Accesses> {
    let mut accesses = IdVec::filled(function.variables.len(), Accesses::default());
    let values = &mut function.values;
    for &block in &cfg.order {
        function.blocks[block].body.retain(|&id| match values[id].op {
            Op::Read(variable) => {
                match accesses[variable].writes.last() {
                    Some(&(writer, source)) if writer == block => values[id].become_copy(source),
                    _ => accesses[variable].exposed_reads.push((block, id)),
                }
                true
            }
            Op::Write(variable) => {
                let (source, writes) = (values[id].operands[0], &mut accesses[variable].writes);
                writes.pop_if(|write| write.0 == block);
                writes.push((block, source));
                if !matches!(values[source].op, Op::Constant(_)) {
                    values[source].variable.get_or_insert(variable);
                }
                false
            }
            _ => true,
        });
    }
    accesses
}

struct Promotion<'a> {
    cfg: &'a Cfg,
    frontiers: IdVec<BlockId, SmallVec<[BlockId; 2]>>,
    live: LiveRanges<'a>,
    /// Both are for the current slot, and empty between two slots.
    written: IdVec<BlockId, Option<ValueId>>,
    on_entry: IdVec<BlockId, Option<ValueId>>,
    uninitialised: Vec<ValueId>,
}

impl Promotion<'_> {
    fn promote(
        &mut self,
        function: &mut Function,
        variable: VariableId,
        accesses: &Accesses,
        budget: &Budget,
    ) -> Result<(), Exhausted> {
        let (Storage::Slot(_, ty) | Storage::Cell(ty)) = function.variables[variable].storage else {
            return Ok(());
        };
        accesses.writes.iter().for_each(|&(block, value)| self.written[block] = Some(value));
        self.live.find(
            accesses.exposed_reads.iter().map(|read| read.0),
            |block| self.written[block].is_some(),
            budget,
        )?;
        let joins = self.place_parameters(function, variable, ty, accesses);

        let mut live_blocks = self.live.blocks().to_vec();
        live_blocks.sort_unstable_by_key(|&block| self.cfg.rank(block));
        for &block in &live_blocks {
            let value =
                self.on_entry[block].unwrap_or_else(|| self.on_exit(self.cfg.immediate_dominator[block]));
            self.on_entry[block] = Some(value);
            if self.cfg.is_loop_head(block) && ty != ValueType::Pointer {
                function.blocks[block].variables.push((variable, value));
            }
        }
        for &join in &joins {
            for &source in &self.cfg.predecessors[join] {
                let edges = function.blocks[source].edges.iter_mut().filter(|edge| edge.target == join);
                edges.for_each(|edge| edge.arguments.push(self.on_exit(source)));
            }
        }
        for &(block, read) in &accesses.exposed_reads {
            function.values[read].become_copy(self.on_entry[block].expect("a slot is live where it is read"));
        }

        live_blocks.iter().for_each(|&block| self.on_entry[block] = None);
        accesses.writes.iter().for_each(|&(block, _)| self.written[block] = None);
        Ok(())
    }

    /// Defines the slot's value on entry to the function, and to the joins at which writes meet.
    fn place_parameters(
        &mut self,
        function: &mut Function,
        variable: VariableId,
        ty: ValueType,
        accesses: &Accesses,
    ) -> Vec<BlockId> {
        let named = |op| Value { variable: Some(variable), ..Value::new(op, &[], ty) };
        if self.live.is_live_on_entry(BlockId::ENTRY) {
            let unknown = function.values.push(Value { unset: Unset::Yes, ..named(Op::Unknown) });
            self.uninitialised.push(unknown);
            self.on_entry[BlockId::ENTRY] = Some(unknown);
        }
        let (mut joins, mut pending) =
            (Vec::new(), accesses.writes.iter().map(|write| write.0).collect::<Vec<_>>());
        while let Some(block) = pending.pop() {
            for &join in &self.frontiers[block] {
                if self.live.is_live_on_entry(join) && self.on_entry[join].is_none() {
                    let parameter = function.values.push(named(Op::Parameter));
                    function.blocks[join].parameters.push(parameter);
                    self.on_entry[join] = Some(parameter);
                    joins.push(join);
                    pending.push(join);
                }
            }
        }
        joins
    }

    fn on_exit(&self, block: BlockId) -> ValueId {
        self.written[block]
            .or(self.on_entry[block])
            .expect("a slot that is live on exit is written or live on entry")
    }
}
