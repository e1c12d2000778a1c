//! Which registers matter, and where.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::draft::{Draft, DraftCommand, DraftEdge, Register, on_registers};
use crate::budget::{Budget, Exhausted};
use crate::ir::{BlockId, Cfg, IdVec, LiveRanges};
use crate::numeric::Condition;

pub struct Liveness {
    /// Some condition, check or invariant depends on the register.
    pub is_needed: IdVec<Register, bool>,
    /// In ascending order, without the block's own parameters.
    pub on_entry: IdVec<BlockId, Vec<Register>>,
}

impl Liveness {
    /// Also settles which implied conditions to assume.
    pub fn of(draft: &mut Draft, cfg: &Cfg, budget: &Budget) -> Result<Self, Exhausted> {
        let liveness = Liveness::compute(draft, cfg, budget)?;
        let mut has_grown = false;
        for &block in &cfg.order {
            has_grown |= liveness.settle_implications(draft, block);
        }
        if has_grown { Liveness::compute(draft, cfg, budget) } else { Ok(liveness) }
    }

    fn compute(draft: &Draft, cfg: &Cfg, budget: &Budget) -> Result<Self, Exhausted> {
        let mut liveness = Liveness {
            is_needed: needed(draft, cfg),
            on_entry: IdVec::filled(draft.nodes.len(), Vec::new()),
        };
        let mut used_in =
            IdVec::<Register, SmallVec<[BlockId; 4]>>::filled(draft.registers.len(), SmallVec::new());
        for &block in &cfg.order {
            let node = &draft.nodes[block];
            let mut note = |register: Register| {
                if draft.registers[register].block != block && used_in[register].last() != Some(&block) {
                    used_in[register].push(block);
                }
            };
            visit_shown(draft, block, &mut note);
            node.steps
                .iter()
                .filter(|step| liveness.keeps(step))
                .for_each(|step| draft.visit_reads(step, &mut note));
            node.edges.iter().for_each(|edge| liveness.visit_edge_reads(draft, edge, &mut note));
        }
        let mut ranges = LiveRanges::new(cfg);
        for (register, blocks) in used_in.iter_with_ids().filter(|(_, blocks)| !blocks.is_empty()) {
            ranges.find(blocks.iter().copied(), |block| block == draft.registers[register].block, budget)?;
            ranges.blocks().iter().for_each(|&block| liveness.on_entry[block].push(register));
        }
        Ok(liveness)
    }

    pub fn keeps(&self, step: &DraftCommand) -> bool {
        !matches!(step, DraftCommand::Define(register) if !self.is_needed[*register])
    }

    /// The needed parameters of an edge's target, with their arguments.
    pub fn moves<'d>(
        &self,
        draft: &'d Draft,
        edge: &'d DraftEdge,
    ) -> impl Iterator<Item = (Register, &'d crate::numeric::Expr)> {
        let pairs = draft.nodes[edge.target].parameters.iter().copied().zip(&edge.arguments);
        pairs.filter(|&(parameter, _)| self.is_needed[parameter])
    }

    pub fn visit_edge_reads(&self, draft: &Draft, edge: &DraftEdge, mut visit: impl FnMut(Register)) {
        edge.steps.iter().for_each(|step| draft.visit_reads(step, &mut visit));
        self.moves(draft, edge)
            .for_each(|(_, argument)| argument.visit_leaves(&mut on_registers(&mut visit)));
    }

    /// Visits the registers that are live at the start of `edge`, some of them twice.
    pub fn visit_live_on(&self, draft: &Draft, edge: &DraftEdge, mut visit: impl FnMut(Register)) {
        self.on_entry[edge.target].iter().copied().for_each(&mut visit);
        self.visit_edge_reads(draft, edge, visit);
    }

    /// Returns whether a register now lives longer.
    fn settle_implications(&self, draft: &mut Draft, block: BlockId) -> bool {
        let has_implications =
            |steps: &[DraftCommand]| steps.iter().any(|step| matches!(step, DraftCommand::Implied(..)));
        let (mut has_grown, mut live) = (false, FxHashSet::default());
        for index in 0..draft.nodes[block].edges.len() {
            if has_implications(&draft.nodes[block].edges[index].steps) {
                let steps = std::mem::take(&mut draft.nodes[block].edges[index].steps);
                self.visit_live_on(draft, &draft.nodes[block].edges[index], |register| {
                    _ = live.insert(register)
                });
                draft.nodes[block].edges[index].steps = self.settled(draft, steps, &mut live, &mut has_grown);
                live.clear();
            }
        }
        if has_implications(&draft.nodes[block].steps) {
            draft.nodes[block]
                .edges
                .iter()
                .for_each(|edge| self.visit_live_on(draft, edge, |register| _ = live.insert(register)));
            let steps = std::mem::take(&mut draft.nodes[block].steps);
            draft.nodes[block].steps = self.settled(draft, steps, &mut live, &mut has_grown);
        }
        has_grown
    }

    /// Walks backward from the registers that are `live` after the steps.
    fn settled(
        &self,
        draft: &Draft,
        mut steps: Vec<DraftCommand>,
        live: &mut FxHashSet<Register>,
        has_grown: &mut bool,
    ) -> Vec<DraftCommand> {
        for step in steps.iter_mut().rev().filter(|step| self.keeps(step)) {
            match step {
                DraftCommand::Implied(implied, tested) => {
                    let useful = implied.map(&mut |part| {
                        let informs = part
                            .variables()
                            .iter()
                            .any(|register| live.contains(register) && !tested.contains(register));
                        if informs { Condition::Compare(part.clone()) } else { Condition::True }
                    });
                    useful.visit_leaves(&mut on_registers(|register| {
                        *has_grown |= !live.contains(&register) && !tested.contains(&register)
                    }));
                    *step = DraftCommand::Assume(useful);
                }
                DraftCommand::Define(register) => _ = live.remove(register),
                _ => {}
            }
            draft.visit_reads(step, |register| _ = live.insert(register));
        }
        steps.retain(|step| !matches!(step, DraftCommand::Assume(Condition::True)));
        steps
    }
}

/// Visits the registers that the invariant at `block` has to show.
pub fn visit_shown(draft: &Draft, block: BlockId, visit: impl FnMut(Register)) {
    let visit = &mut on_registers(visit);
    let shown = draft.nodes[block].candidates.iter().filter(|candidate| candidate.is_live);
    shown.for_each(|candidate| candidate.value.visit_leaves(visit));
}

fn needed(draft: &Draft, cfg: &Cfg) -> IdVec<Register, bool> {
    let mut pending = Vec::new();
    let mut arguments =
        IdVec::<Register, SmallVec<[Register; 4]>>::filled(draft.registers.len(), SmallVec::new());
    for &block in &cfg.order {
        let node = &draft.nodes[block];
        visit_shown(draft, block, |register| pending.push(register));
        for step in node.steps.iter().chain(node.edges.iter().flat_map(|edge| &edge.steps)) {
            if !matches!(step, DraftCommand::Define(_)) {
                draft.visit_reads(step, |register| pending.push(register));
            }
        }
        for edge in &node.edges {
            for (&parameter, argument) in draft.nodes[edge.target].parameters.iter().zip(&edge.arguments) {
                argument.visit_leaves(&mut on_registers(|register| arguments[parameter].push(register)));
            }
        }
    }
    let mut is_needed = IdVec::filled(draft.registers.len(), false);
    while let Some(register) = pending.pop() {
        if !std::mem::replace(&mut is_needed[register], true) {
            draft.visit_reads(&DraftCommand::Define(register), |operand| pending.push(operand));
            pending.extend_from_slice(&arguments[register]);
        }
    }
    is_needed
}
