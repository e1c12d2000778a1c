//! The flow of one instance, with its boundaries.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::ports::key;
use crate::budget::{Budget, Exhausted};
use crate::engine::{Options, attempts, prepare};
use crate::ir::{BlockId, CellId, Function, Id, IdVec, InstanceId, ObjectId};
use crate::memory::{Boundary, Layout, World};
use crate::numeric::Dimension;
use crate::semantics::{Command, Flow};

pub struct InstanceFlow {
    pub instance: InstanceId,
    pub flow: Flow,
    pub boundaries: Vec<Boundary>,
    /// The dimensions that stand for a cell of an object, each with the key of that cell.
    pub cells: Rc<[(Dimension, Dimension)]>,
    /// For each block, whether only a return can follow its start.
    pub ends_in: IdVec<BlockId, bool>,
    pub status: Option<CellId>,
    /// The steps that it took to make.
    pub work: u64,
}

impl InstanceFlow {
    /// Also gives the function that the flow is made of.
    pub fn of(
        world: &World,
        instance: InstanceId,
        shown: &FxHashSet<ObjectId>,
        options: &Options,
    ) -> Result<(Self, Function), Exhausted> {
        let budget = Budget::new(attempts::cheap_limits(options));
        let lowered = world.lower(instance, shown, &budget)?;
        let flow = prepare::flow_of(&lowered.function, lowered.cfg, options, &budget)?;
        let boundaries = lowered.boundaries;
        let mut ends_in = IdVec::filled(flow.nodes.len(), false);
        for &block in lowered.cfg.order.iter().rev() {
            let mut steps = flow.nodes[block].commands.iter().filter_map(|command| match command {
                Command::Boundary(_, step) => Some(&boundaries[*step as usize]),
                _ => None,
            });
            let goes_on = matches!(&lowered.function.blocks[block].edges[..], [only] if ends_in[only.target]);
            ends_in[block] = match steps.find(|step| matches!(step, Boundary::Call(_) | Boundary::Return)) {
                Some(step) => matches!(step, Boundary::Return),
                None => goes_on,
            };
        }
        let cells = cells_of_dimensions(&flow, &boundaries, CellId::at(world.cells.len()));
        Ok((
            InstanceFlow {
                instance,
                flow,
                boundaries,
                cells,
                ends_in,
                status: world.status_cell(instance),
                work: budget.spent(),
            },
            lowered.function,
        ))
    }
}

/// For the numbers in the cells before `end`.
fn cells_of_dimensions(flow: &Flow, boundaries: &[Boundary], end: CellId) -> Rc<[(Dimension, Dimension)]> {
    let mut pairs = Vec::new();
    for command in flow.commands() {
        let &Command::Boundary(site, step) = command else { continue };
        let (Boundary::Receive(ports) | Boundary::Send(ports)) = &boundaries[step as usize] else { continue };
        let mut position = 0;
        for port in ports {
            let is_number = matches!(port.layout, Layout::Number(_)) && port.cell < end;
            let dimension = flow.sites[site].operands[position].as_variable().filter(|_| is_number);
            pairs.extend(dimension.map(|dimension| (dimension, key(port.cell))));
            position += port.layout.operands();
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs.into()
}
