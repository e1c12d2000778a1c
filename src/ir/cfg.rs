//! The control-flow graph of a function: its depth-first order and its dominators.
//! Nothing here recurses, since a function can have any number of blocks in a row.

use smallvec::SmallVec;

use super::{BlockId, Function, IdVec};

const UNREACHED: u32 = u32::MAX;

/// The numbers of a node and of its last descendant in the preorder of a tree.
#[derive(Clone, Copy, Debug)]
struct Subtree {
    first: u32,
    last: u32,
}

impl Subtree {
    const NONE: Subtree = Subtree { first: UNREACHED, last: 0 };

    fn contains(self, other: Subtree) -> bool {
        (self.first..=self.last).contains(&other.first)
    }
}

/// Covers the blocks that the entry reaches.
#[derive(Debug)]
pub struct Cfg {
    /// Reverse postorder: only back edges lead to an earlier block.
    pub order: Vec<BlockId>,
    /// Distinct, and in reverse postorder.
    pub predecessors: IdVec<BlockId, SmallVec<[BlockId; 2]>>,
    /// The entry is its own.
    pub immediate_dominator: IdVec<BlockId, BlockId>,
    rank: IdVec<BlockId, u32>,
    search_tree: IdVec<BlockId, Subtree>,
    dominator_tree: IdVec<BlockId, Subtree>,
}

impl Cfg {
    pub fn of(function: &Function) -> Self {
        let count = function.blocks.len();
        let mut cfg = Cfg {
            order: Vec::with_capacity(count),
            predecessors: IdVec::filled(count, SmallVec::new()),
            immediate_dominator: IdVec::filled(count, BlockId::ENTRY),
            rank: IdVec::filled(count, UNREACHED),
            search_tree: IdVec::filled(count, Subtree::NONE),
            dominator_tree: IdVec::filled(count, Subtree::NONE),
        };
        cfg.search(function);
        for (rank, &block) in cfg.order.iter().enumerate() {
            cfg.rank[block] = rank as u32;
            for edge in &function.blocks[block].edges {
                if cfg.predecessors[edge.target].last() != Some(&block) {
                    cfg.predecessors[edge.target].push(block);
                }
            }
        }
        cfg.find_dominators();
        cfg.number_dominator_tree();
        cfg
    }

    /// Taking the last edge first makes the reverse postorder follow the source.
    fn search(&mut self, function: &Function) {
        let mut stack = vec![(BlockId::ENTRY, function.blocks[BlockId::ENTRY].edges.iter())];
        let mut visited = 0;
        self.search_tree[BlockId::ENTRY].first = visited;
        while let Some((block, edges)) = stack.last_mut() {
            match edges.next_back() {
                Some(edge) if self.search_tree[edge.target].first == UNREACHED => {
                    visited += 1;
                    self.search_tree[edge.target].first = visited;
                    stack.push((edge.target, function.blocks[edge.target].edges.iter()));
                }
                Some(_) => {}
                None => {
                    self.search_tree[*block].last = visited;
                    self.order.push(*block);
                    stack.pop();
                }
            }
        }
        self.order.reverse();
    }

    /// The iteration of Cooper, Harvey and Kennedy. Meeting the latest predecessors first keeps it
    /// linear when a long chain of blocks all jump to one exit.
    fn find_dominators(&mut self) {
        let (mut changed, mut is_first_round) = (true, true);
        while changed {
            changed = is_first_round;
            for &block in &self.order[1..] {
                let known = self.predecessors[block].iter().rev().copied();
                let known = known.filter(|&from| !is_first_round || !self.is_back_edge(from, block));
                let common = known.reduce(|mut a, mut b| {
                    while a != b {
                        let later = if self.rank[a] > self.rank[b] { &mut a } else { &mut b };
                        *later = self.immediate_dominator[*later];
                    }
                    a
                });
                let common = common.expect("the search reached the block along a forward edge");
                changed |= std::mem::replace(&mut self.immediate_dominator[block], common) != common;
            }
            is_first_round = false;
        }
    }

    fn number_dominator_tree(&mut self) {
        let mut sizes = IdVec::<BlockId, u32>::filled(self.rank.len(), 1);
        for &block in self.order[1..].iter().rev() {
            sizes[self.immediate_dominator[block]] += sizes[block];
        }
        // `last` grows as the children take their places.
        self.dominator_tree[BlockId::ENTRY] = Subtree { first: 0, last: 0 };
        for &block in &self.order[1..] {
            let parent = &mut self.dominator_tree[self.immediate_dominator[block]];
            let first = parent.last + 1;
            parent.last += sizes[block];
            self.dominator_tree[block] = Subtree { first, last: first };
        }
    }

    pub fn is_reachable(&self, block: BlockId) -> bool {
        self.rank[block] != UNREACHED
    }

    /// The position in [`Cfg::order`].
    pub fn rank(&self, block: BlockId) -> u32 {
        self.rank[block]
    }

    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.rank[to] <= self.rank[from]
    }

    pub fn is_loop_head(&self, block: BlockId) -> bool {
        self.predecessors[block].last().is_some_and(|&from| self.is_back_edge(from, block))
    }

    /// Whether the depth-first search found `block` while it was inside `ancestor`.
    pub fn is_search_ancestor(&self, ancestor: BlockId, block: BlockId) -> bool {
        self.search_tree[ancestor].contains(self.search_tree[block])
    }

    pub fn dominates(&self, dominator: BlockId, block: BlockId) -> bool {
        self.dominator_tree[dominator].contains(self.dominator_tree[block])
    }

    /// For each block, the joins at which its dominance ends.
    pub fn dominance_frontiers(&self) -> IdVec<BlockId, SmallVec<[BlockId; 2]>> {
        let mut frontiers = IdVec::<BlockId, SmallVec<_>>::filled(self.rank.len(), SmallVec::new());
        for &join in &self.order {
            for mut block in self.predecessors[join].iter().copied() {
                while block != self.immediate_dominator[join] && frontiers[block].last() != Some(&join) {
                    frontiers[block].push(join);
                    block = self.immediate_dominator[block];
                }
            }
        }
        frontiers
    }
}
