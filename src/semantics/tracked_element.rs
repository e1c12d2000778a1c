//! Prepares a flow for `--partition elements`: adds the ghost index, and tells at which indices each loop is.

use std::collections::{BTreeMap, BTreeSet};

use super::{Command, Flow};
use crate::ir::{BlockId, Element};
use crate::numeric::arrays::{ArrayStep, Effect, Offset};
use crate::numeric::{Dimension, Expr, IntType, Interval, Neighbour, TrackedElement, Type};

/// The indices that one loop is followed at.
const MOST_CURSORS: usize = 2;

/// The sum that it is unless something wraps. A wrong guess only costs precision.
fn guessed(expr: &Expr) -> Option<Offset> {
    Offset::of(expr, &|part| part.as_constant().unwrap_or(Interval::BOOLEAN))
}

fn array_steps(flow: &Flow) -> impl Iterator<Item = &ArrayStep> {
    flow.commands()
        .filter_map(|command| if let Command::OnArray(step) = command { Some(&**step) } else { None })
}

/// The summaries of arrays, and all that is computed from them.
fn arrays(flow: &Flow) -> BTreeSet<Dimension> {
    let mut arrays = BTreeSet::new();
    for step in array_steps(flow) {
        arrays.extend(step.effect.places().filter_map(|place| place.summary()).flat_map(Expr::variables));
        arrays.extend((!matches!(step.effect, Effect::Read { .. })).then_some(step.target));
    }
    loop {
        let count = arrays.len();
        for command in flow.commands().filter(|command| !matches!(command, Command::OnArray(_))) {
            let Some((target, value)) = command.assignment() else { continue };
            if value.variables().iter().any(|source| arrays.contains(source)) {
                arrays.insert(*target);
            }
        }
        if arrays.len() == count {
            return arrays;
        }
    }
}

/// Whether some array is read at two indices that differ by one, or written at one and read at the other.
fn compares_neighbours(flow: &Flow) -> bool {
    let index = |step: &ArrayStep| {
        let place = step.effect.places().next()?;
        guessed(&place.offset)?.divided(place.spacing.stride).filter(|index| index.as_constant().is_none())
    };
    let indices = BTreeSet::from_iter(array_steps(flow).filter_map(index));
    indices.iter().any(|index| indices.contains(&index.moved(1)))
}

/// The indices that the loop's accesses have, in terms of the dimensions at its head, if they change in it.
fn cursors(flow: &Flow, element: &Element) -> Vec<Offset> {
    let (mut values, mut indices) = (BTreeMap::<Dimension, Option<Offset>>::new(), Vec::new());
    // It runs the commands in their order, whatever the branches are.
    element.visit_blocks(&mut |block| {
        let node = &flow.nodes[block];
        let edges = flow.edges[node.outgoing.clone()].iter().flat_map(|edge| &edge.commands);
        for command in node.commands.iter().chain(edges) {
            let at_head = |expr: &Expr| {
                let sum = guessed(expr)?;
                sum.terms().iter().try_fold(Offset::from(sum.constant), |total, &(dimension, factor)| {
                    total.plus(
                        &values.get(&dimension).cloned().unwrap_or(Some(dimension.into()))?,
                        factor.into(),
                    )
                })
            };
            match command {
                Command::OnArray(step) => {
                    let place = step.effect.places().next().expect("a place");
                    let index =
                        at_head(&place.offset).and_then(|offset| offset.divided(place.spacing.stride));
                    indices.extend(index.map(|index| (matches!(step.effect, Effect::Read { .. }), index)));
                    values.insert(step.target, None);
                }
                Command::Assign(target, value) => _ = values.insert(*target, at_head(value)),
                _ => {}
            }
        }
    });
    // Those of writes go first.
    indices.sort_by_key(|index| index.0);
    let mut cursors = Vec::<Offset>::new();
    for (_, index) in indices {
        let changes = index.terms().iter().any(|term| values.contains_key(&term.0));
        if changes
            && cursors.len() < MOST_CURSORS
            && cursors.iter().all(|known| known.terms() != index.terms())
        {
            cursors.push(index);
        }
    }
    cursors
}

struct Marking {
    has_neighbours: bool,
    /// For each head, the commands on the edges into the loop and those on its back edges.
    commands: Vec<(BlockId, [Vec<Command>; 2])>,
}

impl Marking {
    fn add_loops(&mut self, flow: &mut Flow, elements: &[Element]) {
        for element in elements {
            let Element::Loop { head, body, .. } = element else { continue };
            let first_inner = flow.types.len() as u32;
            self.add_loops(flow, body);
            let inner = Vec::from_iter((first_inner..=flow.types.len() as u32).map(Dimension));
            flow.add_dimension(INDEX);
            let [mut entering, mut around] = [(); 2].map(|()| vec![Command::Forget(inner.clone())]);
            for cursor in cursors(flow, element) {
                entering.push(Command::Assign(flow.add_dimension(INDEX), cursor.expr()));
                for shift in 0..=i64::from(self.has_neighbours) {
                    let mark = Command::Assign(flow.add_dimension(INDEX), cursor.moved(shift).expr());
                    entering.push(mark.clone());
                    around.push(mark);
                }
            }
            self.commands.push((*head, [entering, around]));
        }
    }
}

const INDEX: Type = Type::Int(IntType::signed(128));

/// Changes nothing unless some loop moves through an array.
pub fn track_element(flow: &mut Flow) {
    if !walks_array(flow) {
        return;
    }
    let (has_neighbours, index) = (compares_neighbours(flow), flow.add_dimension(INDEX));
    let mut arrays = BTreeMap::from_iter(arrays(flow).into_iter().map(|array| (array, None)));
    for (array, neighbour) in arrays.iter_mut().filter(|_| has_neighbours) {
        let [previous, replaced] = [(); 2].map(|()| flow.add_dimension(flow.types[array.index()]));
        *neighbour = Some(Neighbour { previous, replaced });
    }
    let (start, mut marking) = (flow.add_dimension(INDEX), Marking { has_neighbours, commands: Vec::new() });
    flow.nodes[BlockId::ENTRY].commands.insert(0, Command::Assign(start, Expr::integer(0)));
    marking.add_loops(flow, &flow.wto.elements.clone());
    for (head, commands) in marking.commands {
        for &edge in &flow.nodes[head].incoming {
            let edge = &mut flow.edges[edge];
            edge.commands.extend_from_slice(&commands[usize::from(edge.is_back_edge)]);
        }
    }
    flow.hints.tracked =
        Some(TrackedElement { index, arrays, cursors: start..Dimension(flow.types.len() as u32) });
}

/// Whether some loop accesses an array at an index that changes in it.
pub fn walks_array(flow: &Flow) -> bool {
    let mut pending = Vec::from_iter(flow.wto.elements.iter().filter(|_| flow.has_arrays()));
    while let Some(element) = pending.pop() {
        if let Element::Loop { body, .. } = element {
            if !cursors(flow, element).is_empty() {
                return true;
            }
            pending.extend(body);
        }
    }
    false
}
