//! What the source calls objects and their cells.

use super::cells::{Cells, Role, View};
use super::objects::Source;
use super::points_to::PointsTo;
use crate::ir::{Aspect, CellId, Function, Id, ObjectId, ShapeId, Storage, ValueType, Variable, member_at};

/// The variable that the object is, and its type. `root` is the code of the root instance.
fn declaration<'a>(
    points_to: &'a PointsTo,
    root: &'a Function,
    object: ObjectId,
) -> Option<(&'a str, Option<ShapeId>)> {
    match points_to.objects[object].source {
        Source::Symbol(symbol) => {
            let symbol = &points_to.facts.module.symbols[symbol];
            Some((&symbol.name, symbol.variable().and_then(|global| global.shape)))
        }
        Source::Site { instance, allocation, .. } => {
            let function = points_to.instances[instance].body.map_or(root, |body| &body.function);
            match &function.variables[function.values[allocation].variable?] {
                Variable { name, storage: Storage::Object(shape), .. } => Some((name, *shape)),
                _ => None,
            }
        }
    }
}

/// Like `m.history[*]`, and whether that is signed.
pub fn of_view(
    points_to: &PointsTo,
    root: &Function,
    object: ObjectId,
    view: &View,
) -> Option<(String, Option<bool>)> {
    let (module, (name, shape)) = (&points_to.facts.module, declaration(points_to, root, object)?);
    (view.ty != ValueType::Pointer
        && view.lens.aspect == Aspect::Whole
        && !points_to.objects[object].is_older)
        .then_some(())?;
    let (path, signed) =
        member_at(&module.shapes, shape?, view.elements.first, view.elements.stride, view.bytes)?;
    Some((format!("{name}{path}"), signed))
}

/// For a dump. A block is named after the function that allocates it.
pub fn of_object(points_to: &PointsTo, root: &Function, id: ObjectId) -> String {
    let object = &points_to.objects[id];
    let age = if object.is_older { "older " } else { "" };
    match (declaration(points_to, root, id), object.source) {
        (Some((name, _)), _) if !name.is_empty() => format!("{age}{name}"),
        (_, Source::Site { instance, .. }) => {
            let function = &points_to.facts.module.functions[points_to.instances[instance].function];
            format!("{age}{}#{}", function.name, id.index())
        }
        _ => format!("#{}", id.index()),
    }
}

/// For a dump.
pub fn of_cell(points_to: &PointsTo, root: &Function, cells: &Cells, id: CellId) -> String {
    if id >= cells.argument(0) {
        return format!("argument {}", id.index() - cells.argument(0).index() + 1);
    } else if id >= cells.result(0) {
        return format!("result{}", "'".repeat(id.index() - cells.result(0).index()));
    }
    let (cell, object) = (&cells[id], of_object(points_to, root, cells[id].object));
    match &cell.role {
        Role::View(view) => {
            let aspect = match view.lens.aspect {
                Aspect::Whole => String::new(),
                Aspect::Field(bits) => format!("bits {:#x} of ", bits.mask()),
                Aspect::Shadow(_) => "shadow of ".to_owned(),
            };
            of_view(points_to, root, cell.object, view).map(|named| named.0).unwrap_or_else(|| {
                format!(
                    "{aspect}{object}+{}{}",
                    view.elements.first,
                    if view.elements.is_summary() { "[*]" } else { "" }
                )
            })
        }
        Role::Size => format!("size of {object}"),
        Role::IsAlive => format!("life of {object}"),
        Role::Text => format!("text of {object}"),
        Role::Renewal => format!("renewal of {object}"),
    }
}
