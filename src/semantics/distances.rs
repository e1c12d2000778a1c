//! How far each dimension is from some checks: a guess at whose cases their proofs need.
//!
//! One step leads from a value to those that it is computed from or compared with, and to the blocks
//! that set it. From a block it leads to the tests on the way in, and to its dominator.

use std::collections::VecDeque;

use super::draft::on_registers;
use super::{Command, Flow};
use crate::ir::{BlockId, Id};
use crate::numeric::Condition;

/// The distance of a dimension from which no check can be reached.
pub const UNRELATED: u8 = u8::MAX;
/// That of a value that crosses a call, or that an analysis beside the numbers reads.
const OF_OPERANDS: u8 = 6;

/// Over the dimensions, and then the blocks.
struct Graph<'a> {
    flow: &'a Flow,
    /// From, to, and the length, which is 0 or 1.
    links: Vec<(u32, u32, u8)>,
    starts: Vec<(u32, u8)>,
}

impl Graph<'_> {
    fn vertex(&self, block: BlockId) -> u32 {
        (self.flow.types.len() + block.index()) as u32
    }

    fn link_compared(&mut self, condition: &Condition) {
        condition.visit_comparisons(&mut |comparison| {
            for pair in comparison.variables().windows(2) {
                self.links.extend([(pair[0].0, pair[1].0, 1), (pair[1].0, pair[0].0, 1)]);
            }
        });
    }

    fn add_commands(&mut self, block: BlockId, commands: &[Command], is_wanted: &dyn Fn(usize) -> bool) {
        let (flow, here) = (self.flow, self.vertex(block));
        for command in commands {
            match command {
                &Command::Check(index) if is_wanted(index) => {
                    self.starts.push((here, 0));
                    flow.checks[index]
                        .holds
                        .visit_leaves(&mut on_registers(|at| self.starts.push((at.0, 0))));
                }
                Command::Assume(condition) => self.link_compared(condition),
                Command::Expand(element, summary) => self.links.push((element.0, summary.0, 1)),
                &(Command::Observe(site) | Command::Aside(site, ..) | Command::Boundary(site, _)) => {
                    let start = &mut on_registers(|at| self.starts.push((at.0, OF_OPERANDS)));
                    flow.sites[site].operands.iter().for_each(|operand| operand.visit_leaves(start));
                }
                _ => {}
            }
            if let Some((target, value)) = command.assignment() {
                self.links.push((target.0, here, 1));
                value.visit_leaves(&mut on_registers(|at| self.links.push((target.0, at.0, 1))));
            }
        }
    }

    fn add_block(&mut self, block: BlockId, is_wanted: &dyn Fn(usize) -> bool) {
        let (node, here) = (&self.flow.nodes[block], self.vertex(block));
        self.add_commands(block, &node.commands, is_wanted);
        let mut is_guarded = false;
        for edge in node.incoming.iter().map(|&edge| &self.flow.edges[edge]) {
            self.add_commands(edge.source, &edge.commands, is_wanted);
            for command in &edge.commands {
                if let Command::Assume(condition) = command {
                    is_guarded = true;
                    condition.visit_leaves(&mut on_registers(|at| self.links.push((here, at.0, 1))));
                }
            }
        }
        self.links.push((here, self.vertex(node.dominator), u8::from(is_guarded)));
    }

    fn shortest_paths(mut self) -> Vec<u8> {
        self.links.sort_unstable();
        self.starts.sort_unstable_by_key(|start| start.1);
        let mut distances = vec![UNRELATED; self.flow.types.len() + self.flow.nodes.len()];
        for starts in self.starts.chunk_by(|a, b| a.1 == b.1) {
            let mut pending = VecDeque::from(starts.to_vec());
            while let Some((vertex, distance)) = pending.pop_front() {
                if distance >= distances[vertex as usize] {
                    continue;
                }
                distances[vertex as usize] = distance;
                let links = &self.links[self.links.partition_point(|link| link.0 < vertex)..];
                for &(_, next, length) in links.iter().take_while(|link| link.0 == vertex) {
                    if length == 0 {
                        pending.push_front((next, distance));
                    } else {
                        pending.push_back((next, (distance + 1).min(UNRELATED - 1)));
                    }
                }
            }
        }
        distances.truncate(self.flow.types.len());
        distances
    }
}

/// For each dimension. `is_wanted` gets the index of a check.
pub fn distances(flow: &Flow, is_wanted: &dyn Fn(usize) -> bool) -> Vec<u8> {
    if flow.sites.is_empty() && !(0..flow.checks.len()).any(is_wanted) {
        return vec![UNRELATED; flow.types.len()];
    }
    let mut graph = Graph { flow, links: Vec::new(), starts: Vec::new() };
    flow.nodes.ids().for_each(|block| graph.add_block(block, is_wanted));
    graph.shortest_paths()
}
