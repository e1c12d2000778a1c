//! Widening thresholds: the values at which a branch on a variable changes its outcome.

use rustc_hash::FxHashMap;

use super::draft::{Draft, Register};
use super::liveness::Liveness;
use crate::ir::{IdVec, ValueId};
use crate::numeric::{Comparison, Dimension, Thresholds, Type};

pub fn of(draft: &Draft, liveness: &Liveness, dimensions: &IdVec<Register, Dimension>) -> Thresholds {
    let mut by_web = FxHashMap::<ValueId, Vec<i128>>::default();
    let mut add_boundaries = |comparison: &Comparison| {
        if let Some((register, sides)) =
            comparison.solutions_alone(|register| draft.registers[register].ty.range())
        {
            by_web
                .entry(draft.registers[register].web)
                .or_default()
                .extend(sides.iter().flat_map(|side| [side.low(), side.high()]));
        }
    };
    for edge in draft.nodes.iter().flat_map(|node| &node.edges) {
        edge.condition().visit_comparisons(&mut add_boundaries);
    }

    let needed = draft.registers.iter_with_ids().filter(|&(register, _)| liveness.is_needed[register]);
    let by_dimension: FxHashMap<_, _> = needed.map(|(register, info)| (dimensions[register], info)).collect();
    let points = by_dimension.iter().flat_map(|(&dimension, info)| {
        // The sign is worth keeping even if no branch asks for it.
        let signs: &[i128] = if let Type::Int(_) = info.ty { &[-1, 0, 1] } else { &[0] };
        by_web.get(&info.web).into_iter().flatten().chain(signs).map(move |&point| (dimension, point))
    });
    points.collect()
}
