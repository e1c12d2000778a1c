//! The summaries that a search used, in the names of the source.

use super::summary::{Summaries, Values, input_cells, output_cells};
use crate::domains::Stored;
use crate::ir::{CellId, FunctionId, Id, ValueType};
use crate::memory::{NULL, UNKNOWN, World, object_of};
use crate::numeric::{IntType, Interval, Sort, Type, show_interval};

pub struct ListedSummary {
    pub function: FunctionId,
    pub instance: usize,
    /// One for each cell that has a value.
    pub inputs: Vec<String>,
    /// The same for each way to return. `None` if it exceeded a limit.
    pub endings: Option<Vec<Vec<String>>>,
}

fn describe(world: &World, value: &Stored, ty: ValueType) -> String {
    let ty =
        if let ValueType::Float(format) = ty { Type::Float(format) } else { Type::Int(IntType::signed(128)) };
    let shown = |pieces: Vec<Interval>| {
        Vec::from_iter(pieces.into_iter().map(|piece| show_interval(ty.sort(), piece))).join(" or ")
    };
    if value.objects().is_empty() {
        return format!("is {}", shown(value.numbers().pieces(ty)));
    }
    let name = |&number: &i32| match i128::from(number) {
        number if let Some(object) = object_of(number) => world.object_name(object),
        NULL => "null".to_owned(),
        UNKNOWN => "unknown".to_owned(),
        _ => "invalid".to_owned(),
    };
    let offsets =
        Some(value.numbers().hull()).filter(|offsets| !offsets.is_empty() && *offsets != Interval::ZERO);
    let offsets = offsets
        .map_or_else(String::new, |offsets| format!(", offset {}", show_interval(Sort::Integer, offsets)));
    format!("points to {}{offsets}", Vec::from_iter(value.objects().iter().map(name)).join(" or "))
}

pub fn list(world: &World, summaries: &Summaries) -> Vec<ListedSummary> {
    let listed = |&id: &usize| {
        let (summary, instance) = (&summaries.all[id], summaries.all[id].instance);
        let facts = |cells: &mut dyn Iterator<Item = CellId>, values: &Values| {
            let fact = |(cell, value): (CellId, &Option<Stored>)| {
                let value = value.as_ref()?;
                Some(format!(
                    "{} {}",
                    world.cell_name(cell),
                    describe(world, value, world.type_of(instance, cell))
                ))
            };
            cells.zip(values.iter()).filter_map(fact).collect()
        };
        let endings =
            summary.endings.iter().map(|ending| facts(&mut output_cells(world, instance), &ending.outputs));
        ListedSummary {
            function: world.instances()[instance].function,
            instance: instance.index(),
            inputs: facts(&mut input_cells(world, instance), &summary.inputs),
            endings: summary.calls.is_some().then(|| endings.collect()),
        }
    };
    summaries.used.iter().flatten().map(listed).collect()
}
