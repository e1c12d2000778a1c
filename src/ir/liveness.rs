//! Live ranges, one variable at a time, in time proportional to their length.

use super::{BlockId, Cfg, IdVec};
use crate::budget::{Budget, Exhausted};

pub struct LiveRanges<'a> {
    cfg: &'a Cfg,
    is_live: IdVec<BlockId, bool>,
    blocks: Vec<BlockId>,
}

impl<'a> LiveRanges<'a> {
    pub fn new(cfg: &'a Cfg) -> Self {
        LiveRanges { cfg, is_live: IdVec::filled(cfg.predecessors.len(), false), blocks: Vec::new() }
    }

    /// Finds the blocks on whose entry a variable is live. `exposed_uses` read it before they write it.
    pub fn find(
        &mut self,
        exposed_uses: impl IntoIterator<Item = BlockId>,
        is_written_in: impl Fn(BlockId) -> bool,
        budget: &Budget,
    ) -> Result<(), Exhausted> {
        self.blocks.drain(..).for_each(|block| self.is_live[block] = false);
        exposed_uses.into_iter().for_each(|block| self.add(block));
        let mut next = 0;
        while let Some(&block) = self.blocks.get(next) {
            self.cfg.predecessors[block]
                .iter()
                .filter(|&&from| !is_written_in(from))
                .for_each(|&from| self.add(from));
            next += 1;
        }
        budget.spend(self.blocks.len() as u64)
    }

    fn add(&mut self, block: BlockId) {
        if !std::mem::replace(&mut self.is_live[block], true) {
            self.blocks.push(block);
        }
    }

    pub fn blocks(&self) -> &[BlockId] {
        &self.blocks
    }

    pub fn is_live_on_entry(&self, block: BlockId) -> bool {
        self.is_live[block]
    }
}
