//! The cells of an analysis: each is one fact about an object, which is a number or a pointer.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::offsets::{Overlap, Span};
use super::points_to::{Code, PointsTo};
use super::targets::Targets;
use super::views::{self, Choice, Cover, Elements};
use crate::ir::{CellId, Id, IdVec, Lens, ObjectId, ValueType};

/// The parts of a result. Small structs come in several.
pub const MOST_RESULTS: usize = 4;

pub struct View {
    pub elements: Elements,
    pub lens: Lens,
    /// Of the cell.
    pub ty: ValueType,
    /// Of each element in memory.
    pub bytes: i64,
    /// If it is a pointer.
    pub targets: Targets,
}

#[expect(clippy::large_enum_variant, reason = "nearly all cells are views")]
pub enum Role {
    View(View),
    /// Its bytes, where they are no constant.
    Size,
    IsAlive,
    /// It has no value, and is written wherever the strings in the object can change.
    Text,
    /// It has no value, and is written wherever the latest object of a site becomes an older one.
    Renewal,
}

pub struct Cell {
    pub object: ObjectId,
    pub role: Role,
}

#[derive(Clone, Default)]
pub struct ObjectCells {
    pub views: IndexMap<(Elements, Lens), CellId, FxBuildHasher>,
    /// The summaries among them that stores walk over scalar views with.
    walked: Vec<CellId>,
    pub size: Option<CellId>,
    pub is_alive: Option<CellId>,
    pub text: Option<CellId>,
    pub renewal: Option<CellId>,
    /// A function can get to it without any pointer to it in its arguments or in the cells.
    pub is_root: bool,
    /// The cells that can point to it, if its pointers can become those of another object.
    pub holders: Vec<CellId>,
}

impl ObjectCells {
    /// Those with a value.
    pub fn valued(&self) -> impl Iterator<Item = CellId> {
        self.views.values().copied().chain(self.size).chain(self.is_alive)
    }

    /// Those that a write of any bytes can change.
    pub fn contents(&self) -> impl Iterator<Item = CellId> {
        self.views.iter().filter(|view| !view.0.1.is_shadow()).map(|view| *view.1).chain(self.text)
    }

    pub fn shadows(&self) -> impl Iterator<Item = CellId> {
        self.views.iter().rev().filter(|view| view.0.1.is_shadow()).map(|view| *view.1)
    }

    pub fn has_shadows(&self) -> bool {
        self.shadows().next().is_some()
    }
}

pub struct Cells {
    cells: IdVec<CellId, Cell>,
    pub of: IdVec<ObjectId, ObjectCells>,
}

impl std::ops::Index<CellId> for Cells {
    type Output = Cell;

    fn index(&self, id: CellId) -> &Cell {
        &self.cells[id]
    }
}

impl Cells {
    pub fn choose(points_to: &PointsTo, root: Code) -> Self {
        let (facts, Choice { views, loose, walked }) = (points_to.facts, views::choose(points_to, root));
        let mut table = Cells {
            cells: IdVec::default(),
            of: IdVec::filled(points_to.objects.len(), ObjectCells::default()),
        };
        let pointers = points_to.instances.iter().flat_map(|instance| instance.all_targets());
        let is_older = |&id: &ObjectId| points_to.objects[id].is_older;
        let pointed_to: FxHashSet<_> = pointers.flat_map(Targets::ids).filter(is_older).collect();
        for (id, object) in points_to.objects.iter_with_ids().filter(|(_, object)| !object.is_older) {
            let older = object.older.filter(|older| pointed_to.contains(older));
            for holder in [id].into_iter().chain(older) {
                let mut add = |role| table.cells.push(Cell { object: holder, role });
                let cells = &mut table.of[holder];
                for (&(elements, lens), targets) in &views[id] {
                    cells.views.insert(
                        (elements, lens),
                        add(Role::View(View {
                            elements,
                            lens,
                            ty: lens.ty(),
                            bytes: points_to.machine().bytes_of(lens.loaded),
                            targets: targets.clone(),
                        })),
                    );
                }
                let is_walked = |&(&(elements, lens), _): &(_, _)| walked.contains(&(holder, elements, lens));
                cells.walked = cells.views.iter().filter(is_walked).map(|view| *view.1).collect();
                let has_size = object.bytes.is_none() && object.symbol().is_none() && !object.is_opaque();
                let can_end = object.may_be_released && !object.has_ended && facts.kinds.covers_lifetimes();
                cells.is_root = object.symbol().is_some() || object.has_escaped || loose.contains(&id);
                cells.size = has_size.then(|| add(Role::Size));
                cells.is_alive = can_end.then(|| add(Role::IsAlive));
                cells.text = (facts.has_strings && !object.is_read_only && !object.is_many && holder == id)
                    .then(|| add(Role::Text));
                cells.renewal = (object.older.is_some() && holder == id).then(|| add(Role::Renewal));
            }
        }
        for (id, cell) in table.cells.iter_with_ids() {
            let Role::View(view) = &cell.role else { continue };
            let can_age = |&object: &ObjectId| {
                points_to.objects[object].older.is_some() || points_to.objects[object].earlier_lives.is_some()
            };
            view.targets.ids().filter(can_age).for_each(|object| table.of[object].holders.push(id));
        }
        table
    }

    pub fn ids(&self) -> impl Iterator<Item = CellId> + use<> {
        self.cells.ids()
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The cells past those of objects carry a call's values. This one tells whether it has ended in an exception.
    pub fn unwinding(&self) -> CellId {
        CellId::at(self.len())
    }

    pub fn result(&self, part: usize) -> CellId {
        CellId::at(self.len() + 1 + part)
    }

    pub fn argument(&self, position: usize) -> CellId {
        self.result(MOST_RESULTS + position)
    }

    pub fn view(&self, id: CellId) -> Option<&View> {
        if let Role::View(view) = &self.cells[id].role { Some(view) } else { None }
    }

    pub fn has_value(&self, id: CellId) -> bool {
        !matches!(self.cells[id].role, Role::Text | Role::Renewal)
    }

    pub fn views_of(&self, object: ObjectId) -> impl Iterator<Item = (CellId, &View)> {
        self.of[object].views.values().filter_map(|&id| Some((id, self.view(id)?)))
    }

    /// A summary that stores walk, and that has all the elements of a load.
    pub fn walked_over(&self, object: ObjectId, cover: &Cover, lens: Lens) -> Option<CellId> {
        let has_all =
            |view: &View| view.lens == lens && cover.parts.iter().all(|&part| view.elements.has(part));
        let mut walked = self.of[object].walked.iter().copied().filter(|_| cover.is_complete);
        walked.find(|&cell| self.view(cell).is_some_and(has_all))
    }

    /// The views of the object that `span` can overlap.
    pub fn views_under(
        &self,
        object: ObjectId,
        span: Span,
    ) -> impl Iterator<Item = (CellId, &View, Overlap)> {
        self.views_of(object).filter_map(move |(id, view)| {
            Some((id, view, span.overlap_with(view.elements.span(view.bytes))?))
        })
    }
}
