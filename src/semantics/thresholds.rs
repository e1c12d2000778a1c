//! Widening thresholds: the values at which a branch on a variable changes its outcome, or at which it wraps around.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::{Draft, Register, RegisterInfo};
use super::liveness::Liveness;
use crate::ir::{IdVec, ValueId};
use crate::numeric::{BinaryOp, Comparison, Dimension, Expr, FloatType, Thresholds, Type};

/// Of the points at which any float is tested. Each can cost a round.
const MOST_POINTS_OF_ARRAY: usize = 16;

pub fn of(draft: &Draft, liveness: &Liveness, dimensions: &IdVec<Register, Dimension>) -> Thresholds {
    let mut by_group = FxHashMap::<ValueId, Vec<i128>>::default();
    let mut on_floats = FxHashMap::<FloatType, IndexSet<i128>>::default();
    let mut add_boundaries = |comparison: &Comparison| {
        if let Some((register, sides)) =
            comparison.solutions_alone(|register| draft.registers[register].ty.range())
        {
            let (info, points) =
                (&draft.registers[register], sides.iter().flat_map(|side| [side.low(), side.high()]));
            by_group.entry(info.group).or_default().extend(points.clone());
            if let Type::Float(format) = info.ty {
                on_floats.entry(format).or_default().extend(points);
            }
        }
    };
    for edge in draft.nodes.iter().flat_map(|node| &node.edges) {
        edge.condition().visit_comparisons(&mut add_boundaries);
    }

    for info in draft.registers.iter() {
        let ends = info.definition.as_ref().and_then(largest_remainder);
        by_group.entry(info.group).or_default().extend(ends);
    }

    // An array of damped floats only shows that it is bounded once it is widened to a finite range.
    let summary = |info: &RegisterInfo| info.definition.as_ref()?.as_variable().filter(|_| info.is_element);
    for (ty, points) in &on_floats {
        let arrays = draft.registers.iter().filter_map(summary).map(|register| &draft.registers[register]);
        for group in
            FxHashSet::from_iter(arrays.filter(|info| info.ty == Type::Float(*ty)).map(|info| info.group))
        {
            by_group.entry(group).or_default().extend(points.iter().rev().take(MOST_POINTS_OF_ARRAY));
        }
    }

    let needed = draft.registers.iter_with_ids().filter(|&(register, _)| liveness.is_needed[register]);
    let by_dimension: FxHashMap<_, _> = needed.map(|(register, info)| (dimensions[register], info)).collect();
    let points = by_dimension.iter().flat_map(|(&dimension, info)| {
        // The sign is worth keeping even if no branch asks for it.
        let signs: &[i128] = if let Type::Int(_) = info.ty { &[-1, 0, 1] } else { &[0] };
        by_group.get(&info.group).into_iter().flatten().chain(signs).map(move |&point| (dimension, point))
    });
    points.collect()
}

/// The greatest value of an expression that ends in a remainder or a mask with a constant.
fn largest_remainder(expr: &Expr) -> Option<i128> {
    match expr {
        Expr::Unary(_, operand) => largest_remainder(operand),
        Expr::Select(select) => select.1.iter().find_map(largest_remainder),
        Expr::Binary(BinaryOp::Remainder, operands) => Some(operands[1].as_constant()?.as_point()?.abs() - 1),
        Expr::Binary(BinaryOp::And, operands) => operands[1].as_constant()?.as_point(),
        _ => None,
    }
}
