//! Turns the operands of a port into a stored value, and back.

use crate::domains::{BySign, Domain, Stored, StoredElements, WithSegments, WithStore};
use crate::ir::{CellId, Id};
use crate::memory::{Layout, NULL, UNKNOWN, object_of};
use crate::numeric::arrays::{ENDLESS, Spacing, Table};
use crate::numeric::{BinaryOp, Dimension, Expr, Interval, Type};

/// A pointer with more runs of objects gets their hull, since each run is a case for the domain.
const MOST_RUNS: usize = 8;

/// The key of a cell in a store.
pub fn key(cell: CellId) -> Dimension {
    Dimension::at(cell.index())
}

pub fn anything(layout: &Layout) -> Stored {
    match layout {
        Layout::Number(range) | Layout::Extent(range) => Stored::number(BySign::within(*range)),
        Layout::Pointer { objects, residue, stride } => {
            let offsets = if *stride == 0 { Interval::point((*residue).into()) } else { Interval::INTEGERS };
            Stored::pointer(
                objects.iter().copied().chain(objects.is_empty().then_some(NULL as i32)),
                BySign::within(offsets),
            )
        }
    }
}

/// The elements of a summary, where they are told apart.
fn table_of(state: &WithStore, summary: &Expr) -> Option<(Table, Spacing)> {
    let known = state.numbers.value_if::<WithSegments>()?.table_of(summary)?;
    known.0.hull(0..ENDLESS).hull().overlaps(state.evaluate(summary)).then_some(known)
}

fn hull_of(state: &WithStore, operand: &Expr) -> Interval {
    let values = state.evaluate(operand);
    table_of(state, operand).map_or(values, |(table, _)| values.meet(table.hull(0..ENDLESS).hull()))
}

/// `None` if the value is absent.
pub fn export(state: &WithStore, layout: &Layout, operands: &[Expr], types: &[Type]) -> Option<Stored> {
    let first = state.present(&operands[0])?;
    let &Layout::Pointer { ref objects, residue, stride } = layout else {
        let (ty, numbers) = (types[0], BySign::of(&first, types[0], &state.numbers));
        return Some(match table_of(state, &first) {
            Some((table, spacing)) => Stored::array(
                numbers.among(table.hull(0..ENDLESS), ty),
                StoredElements { table, spacing, ty },
            ),
            None => Stored::number(numbers),
        });
    };
    let bases = hull_of(state, &first);
    let tells_objects = objects.iter().any(|&object| object_of(object.into()).is_some());
    let is_possible = |&object: &i32| {
        // A pointer with too many targets keeps the number that it had, and any such number means unknown.
        if i128::from(object) == UNKNOWN && !tells_objects {
            return bases.high() > NULL;
        }
        let is_end = bases.low() == object.into() || bases.high() == object.into();
        bases.contains(object.into())
            && (is_end || !state.values_within(&first, Interval::point(object.into())).is_empty())
    };
    let possible = Vec::from_iter(objects.iter().copied().filter(is_possible));
    if possible.is_empty() {
        return Some(anything(layout));
    }
    let offsets = match state.present(&operands[1]) {
        _ if possible.iter().all(|&object| object_of(object.into()).is_none()) => Interval::EMPTY,
        _ if stride == 0 => Interval::point(residue.into()),
        Some(index) => {
            let scaled = BinaryOp::Multiply.apply(hull_of(state, &index), Interval::point(stride.into()));
            BinaryOp::Add.apply(scaled, Interval::point(residue.into()))
        }
        None => Interval::EMPTY,
    };
    Some(Stored::pointer(possible, BySign::within(offsets)))
}

pub fn import(
    state: &mut WithStore,
    layout: &Layout,
    operands: &[Expr],
    types: &[Type],
    value: Option<&Stored>,
) {
    let Some(value) = value else {
        for dimension in operands.iter().filter_map(Expr::as_variable) {
            state.make_absent(
                dimension,
                if let Layout::Extent(range) = layout { Some(Interval::point(range.high())) } else { None },
            );
        }
        return;
    };
    let &Layout::Pointer { ref objects, residue, stride } = layout else {
        let pieces = value.numbers().pieces(types[0]);
        assign(state, &operands[0], &if pieces.is_empty() { vec![types[0].range()] } else { pieces });
        if let Some((elements, summary)) = value.elements().zip(operands[0].as_variable())
            && let Some(arrays) = state.numbers.value_mut::<WithSegments>()
        {
            arrays.set_table(summary, value.table(types[0]), elements.spacing);
        }
        return;
    };
    // An object that this pointer does not tell apart has escaped.
    let seen =
        |&object: &i32| [object, UNKNOWN as i32].into_iter().find(|seen| objects.binary_search(seen).is_ok());
    let mut bases = Vec::from_iter(value.objects().iter().filter_map(seen));
    let mut offsets = value.numbers().hull();
    if bases.is_empty() {
        let any = anything(layout);
        (bases, offsets) = (any.objects().to_vec(), any.numbers().hull());
    }
    let mut runs = Interval::union(bases.into_iter().map(|base| Interval::point(base.into())));
    if runs.len() > MOST_RUNS {
        runs = vec![runs.into_iter().collect()];
    }
    assign(state, &operands[0], &runs);
    let indices = (!offsets.is_empty()).then(|| indices(offsets, residue.into(), stride.into()));
    assign(state, &operands[1], indices.as_slice());
}

/// Around those for which `residue + stride * index` is one of the offsets.
fn indices(offsets: Interval, residue: i128, stride: i128) -> Interval {
    if stride == 0 {
        return Interval::ZERO;
    }
    BinaryOp::Divide
        .apply(BinaryOp::Subtract.apply(offsets, Interval::point(residue)), Interval::point(stride))
}

/// Without any piece, it is absent. An operand that nothing else uses has no dimension.
fn assign(state: &mut WithStore, operand: &Expr, pieces: &[Interval]) {
    let Some(dimension) = operand.as_variable() else { return };
    match Expr::one_of(pieces) {
        Some(values) => state.assign(dimension, &values),
        None => state.make_absent(dimension, None),
    }
}
