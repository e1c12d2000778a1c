//! The program that the engine runs. It has one node for each block of the function.

use std::ops::Range;
use std::rc::Rc;

use super::{Check, LoopHead};
use crate::ir::{Aside, BlockId, ContextId, IdVec, Location, Origin, Wto};
use crate::numeric::arrays::ArrayStep;
use crate::numeric::{Condition, Dimension, Expr, Hints, Thresholds, Type};
use crate::strings::StringStep;

/// An index into [`Flow::edges`].
pub type EdgeId = usize;

#[derive(Clone, Debug)]
pub enum Command {
    Assign(Dimension, Expr),
    /// The first dimension gets one element of the second, which is a summary.
    Expand(Dimension, Dimension),
    /// The dimension keeps its value, or gets that of the expression.
    Fold(Dimension, Expr),
    OnArray(Rc<ArrayStep>),
    Assume(Condition),
    /// In ascending order.
    Forget(Vec<Dimension>),
    /// An index into [`Flow::checks`]. It leaves the state as it is.
    Check(usize),
    /// The values of the site's operands are reported. It leaves the state as it is.
    Observe(SiteId),
    /// A command for an analysis that runs beside the numbers.
    Aside(SiteId, Aside, u32),
    /// One of the steps by which values cross into and out of the calls that are followed.
    Boundary(SiteId, u32),
}

impl Command {
    /// The dimension that it sets, and the values that this can get.
    pub fn assignment(&self) -> Option<(&Dimension, &Expr)> {
        match self {
            Command::Assign(target, value) | Command::Fold(target, value) => Some((target, value)),
            Command::OnArray(step) => {
                Some((&step.target, step.summarised.added_to(step.target).unwrap_or(&step.summarised)))
            }
            _ => None,
        }
    }
}

/// An index into [`Flow::sites`].
pub type SiteId = usize;

/// The place and the operands of a command that no numeric domain runs by itself.
#[derive(Clone, Debug)]
pub struct Site {
    pub origin: Option<Origin>,
    pub location: Option<Location>,
    pub context: ContextId,
    /// A pointer is the number of its object.
    pub operands: Vec<Expr>,
    /// Of the operands.
    pub types: Vec<Type>,
}

#[derive(Clone, Debug, Default)]
pub struct Node {
    pub commands: Vec<Command>,
    pub incoming: Vec<EdgeId>,
    pub outgoing: Range<EdgeId>,
    /// The immediate one. The entry is its own.
    pub dominator: BlockId,
    /// Its block stands for only one round of a loop, so the source can be reached where it is not.
    pub is_unrolled: bool,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub source: BlockId,
    pub commands: Vec<Command>,
    pub is_back_edge: bool,
}

#[derive(Clone, Debug)]
pub struct Flow {
    /// Of the dimensions.
    pub types: Vec<Type>,
    /// The source variable of each dimension, where one is known.
    pub names: Vec<Option<String>>,
    /// The dimensions of the variables that carry state: around a loop, or from a join outside the loops.
    pub carriers: Vec<Dimension>,
    /// For each parameter of the entry block, its dimension if anything depends on it.
    pub inputs: Vec<Option<Dimension>>,
    pub nodes: IdVec<BlockId, Node>,
    pub edges: Vec<Edge>,
    pub wto: Wto,
    pub checks: Vec<Check>,
    pub sites: Vec<Site>,
    pub string_steps: Vec<StringStep>,
    /// Some of its dimensions are the lengths of strings.
    pub has_lengths: bool,
    /// Without those of inlined code.
    pub loops: Vec<LoopHead>,
    pub thresholds: Thresholds,
    pub hints: Hints,
}

impl Flow {
    pub fn commands(&self) -> impl Iterator<Item = &Command> {
        self.nodes
            .iter()
            .flat_map(|node| &node.commands)
            .chain(self.edges.iter().flat_map(|edge| &edge.commands))
    }

    pub fn has_loop(&self) -> bool {
        self.edges.iter().any(|edge| edge.is_back_edge)
    }

    pub fn has_arrays(&self) -> bool {
        self.commands().any(|command| matches!(command, Command::OnArray(_)))
    }

    /// For each edge.
    pub fn edge_targets(&self) -> Vec<BlockId> {
        let mut targets = vec![BlockId::ENTRY; self.edges.len()];
        for (block, node) in self.nodes.iter_with_ids() {
            node.incoming.iter().for_each(|&edge| targets[edge] = block);
        }
        targets
    }

    pub fn add_dimension(&mut self, ty: Type) -> Dimension {
        self.types.push(ty);
        self.names.push(None);
        Dimension(self.types.len() as u32 - 1)
    }
}
