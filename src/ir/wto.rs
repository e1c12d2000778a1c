//! Bourdoncle's weak topological order: blocks in nested loops, such that every edge leads either
//! forward or to the head of an enclosing loop.
//!
//! The loop of a head holds its descendants in the search tree that reach one of its back edges
//! through descendants alone (Havlak). That covers irreducible graphs: a loop may have side entries.

use super::{BlockId, Cfg, IdVec};

#[derive(Clone, Debug, PartialEq)]
pub enum Element {
    Block(BlockId),
    Loop {
        head: BlockId,
        body: Vec<Element>,
        /// 1 for a loop with no other inside.
        height: usize,
    },
}

#[derive(Clone, Debug)]
pub struct Wto {
    pub elements: Vec<Element>,
    /// The head of the innermost loop around each block. A head is inside its own loop.
    pub innermost_loop: IdVec<BlockId, Option<BlockId>>,
}

impl Element {
    pub fn visit_blocks(&self, visit: &mut impl FnMut(BlockId)) {
        match self {
            Element::Block(block) => visit(*block),
            Element::Loop { head, body, .. } => {
                visit(*head);
                body.iter().for_each(|inner| inner.visit_blocks(visit));
            }
        }
    }

    pub fn height(&self) -> usize {
        if let Element::Loop { height, .. } = self { *height } else { 0 }
    }
}

impl Wto {
    pub fn of(cfg: &Cfg) -> Self {
        let enclosing = enclosing_heads(cfg);
        let mut bodies: IdVec<BlockId, Vec<Element>> = enclosing.ids().map(|_| Vec::new()).collect();
        let mut elements = Vec::new();
        // Backwards, so that a loop's body is complete when its head comes.
        for &block in cfg.order.iter().rev() {
            let element = if cfg.is_loop_head(block) {
                let mut body = std::mem::take(&mut bodies[block]);
                body.reverse();
                Element::Loop {
                    head: block,
                    height: 1 + body.iter().map(Element::height).max().unwrap_or(0),
                    body,
                }
            } else {
                Element::Block(block)
            };
            enclosing[block].map_or(&mut elements, |head| &mut bodies[head]).push(element);
        }
        elements.reverse();
        let innermost = |block| if cfg.is_loop_head(block) { Some(block) } else { enclosing[block] };
        Wto { elements, innermost_loop: enclosing.ids().map(innermost).collect() }
    }
}

/// For each block, the head of the innermost loop that strictly contains it.
fn enclosing_heads(cfg: &Cfg) -> IdVec<BlockId, Option<BlockId>> {
    let mut enclosing = IdVec::filled(cfg.predecessors.len(), None);
    // A finished loop collapses into its head, which takes over the loop's entry edges.
    let mut collapsed_into: IdVec<BlockId, BlockId> = cfg.predecessors.ids().collect();
    let mut entries = cfg.predecessors.clone();
    for &head in cfg.order.iter().rev().filter(|&&block| cfg.is_loop_head(block)) {
        let mut pending = std::mem::take(&mut entries[head]);
        while let Some(mut block) = pending.pop() {
            while collapsed_into[block] != block {
                collapsed_into[block] = collapsed_into[collapsed_into[block]];
                block = collapsed_into[block];
            }
            if !cfg.is_search_ancestor(head, block) {
                entries[head].push(block);
            } else if block != head {
                (enclosing[block], collapsed_into[block]) = (Some(head), head);
                pending.extend(std::mem::take(&mut entries[block]));
            }
        }
    }
    enclosing
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Block, Edge, Function, Id};

    fn random_graph(random: &mut fastrand::Rng) -> Function {
        let count = random.usize(2..14);
        let mut block = |_| {
            let edges = (0..random.usize(1..4))
                .map(|_| Edge { target: BlockId::at(random.usize(1..count)), arguments: vec![] });
            Block { edges: edges.collect(), ..Block::default() }
        };
        Function { blocks: (0..count).map(&mut block).collect(), ..Function::default() }
    }

    /// Each block with the heads of the loops around it.
    fn flatten(elements: &[Element], heads: &[BlockId], out: &mut Vec<(BlockId, Vec<BlockId>)>) {
        for element in elements {
            match element {
                Element::Block(block) => out.push((*block, heads.to_vec())),
                Element::Loop { head, body, .. } => {
                    let heads = [heads, &[*head]].concat();
                    out.push((*head, heads.clone()));
                    flatten(body, &heads, out);
                }
            }
        }
    }

    fn reached_without(function: &Function, removed: BlockId) -> Vec<BlockId> {
        let (mut reached, mut pending) = (Vec::new(), vec![BlockId::ENTRY]);
        while let Some(block) = pending.pop() {
            if block != removed && !reached.contains(&block) {
                reached.push(block);
                pending.extend(function.blocks[block].edges.iter().map(|edge| edge.target));
            }
        }
        reached
    }

    #[test]
    fn every_edge_leads_forward_or_to_an_enclosing_head() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let function = random_graph(&mut random);
            let cfg = Cfg::of(&function);
            let mut order = Vec::new();
            flatten(&Wto::of(&cfg).elements, &[], &mut order);
            assert_eq!(order.len(), cfg.order.len());
            for (position, (block, heads)) in order.iter().enumerate() {
                for edge in &function.blocks[*block].edges {
                    let is_forward = order[position + 1..].iter().any(|later| later.0 == edge.target);
                    assert!(is_forward || heads.contains(&edge.target), "{function:?}");
                    assert_eq!(is_forward, !cfg.is_back_edge(*block, edge.target));
                }
            }
        }
    }

    #[test]
    fn a_dominator_is_on_every_path() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..2000 {
            let function = random_graph(&mut random);
            let cfg = Cfg::of(&function);
            for &dominator in &cfg.order {
                let avoidable = reached_without(&function, dominator);
                assert!(
                    cfg.order
                        .iter()
                        .all(|block| cfg.dominates(dominator, *block) != avoidable.contains(block))
                );
            }
        }
    }
}
