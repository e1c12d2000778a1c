//! A function with the calls that are followed from it: their instances, objects and cells.

use rustc_hash::FxHashSet;

use super::boundary::{Boundary, Layout, Port};
use super::cells::{Cells, Role};
use super::footprints::{Footprint, Footprints};
use super::lower::Part;
use super::points_to::{Instance, PointsTo, Scope, Setting};
use super::targets::number_of;
use super::{Bodies, Body, lower};
use crate::budget::{Budget, Exhausted};
use crate::ir::{
    Aspect, CellId, Cfg, Function, FunctionId, Id, IdVec, InstanceId, MAY_BE_UNSET, ObjectId, ValueId,
    ValueType, WIDE, WRITTEN,
};
use crate::numeric::Interval;

pub struct World<'s> {
    root: Body,
    points_to: PointsTo<'s>,
    pub cells: Cells,
    footprints: Footprints,
    cell_count: usize,
    /// For each instance, the numbers of its locals. With true, other functions take that one as unknown.
    locals: IdVec<InstanceId, Vec<(i32, bool)>>,
}

/// An instance in which only numbers remain.
pub struct Lowered<'w> {
    pub function: Function,
    pub cfg: &'w Cfg,
    /// Those that its operations name.
    pub boundaries: Vec<Boundary>,
}

impl<'s> World<'s> {
    /// `root` is the normalised function `id`, perhaps with copies of its callees.
    pub fn of(
        root: Function,
        id: FunctionId,
        bodies: &'s Bodies<'s>,
        scope: Scope<'s>,
        budget: &Budget,
    ) -> Result<Self, Exhausted> {
        let root = Body::of(root, id, bodies.facts, budget)?.0;
        let points_to = PointsTo::of(root.code(), id, bodies.facts, Setting::Follow(bodies, scope), budget)?;
        let cells = Cells::choose(&points_to, root.code());
        let footprints = Footprints::of(&points_to, &cells, root.code(), budget)?;
        let mut locals = IdVec::filled(points_to.instances.len(), Vec::new());
        for (id, object) in points_to.objects.iter_with_ids() {
            if let Some(frame) = object.frame() {
                locals[frame].push((number_of(id) as i32, object.is_reentered));
            }
        }
        let arguments = |instance: &Instance| {
            let function = instance.code(root.code()).function;
            instance.links.keys().map(|&call| function.values[call].operands.len()).max()
        };
        let cell_count =
            cells.argument(points_to.instances.iter().filter_map(arguments).max().unwrap_or(0)).index();
        Ok(World { root, points_to, cells, footprints, cell_count, locals })
    }

    /// For calls in which the instance gets a pointer to no older objects but those that are `shown`, and those that it makes.
    pub fn lower(
        &self,
        id: InstanceId,
        shown: &FxHashSet<ObjectId>,
        budget: &Budget,
    ) -> Result<Lowered<'_>, Exhausted> {
        let (objects, whole) = (&self.points_to.objects, &self.points_to.instances[id]);
        let made =
            FxHashSet::from_iter(self.footprint(id).renewed.iter().filter_map(|&site| objects[site].older));
        let is_hidden = &|object: ObjectId| {
            let is_own = objects[object].frame() == Some(id) || self.cells.of[object].is_root;
            objects[object].is_older && !is_own && !shown.contains(&object) && !made.contains(&object)
        };
        let (code, instance) = (whole.code(self.root.code()), &whole.without(is_hidden));
        let (mut function, part) =
            (code.function.clone(), Part { id, instance, footprints: Some(&self.footprints), is_hidden });
        let boundaries = lower::rewrite(&mut function, code.cfg, &self.points_to, part, &self.cells, budget)?;
        Ok(Lowered { function, cfg: code.cfg, boundaries })
    }

    pub fn instances(&self) -> &IdVec<InstanceId, Instance<'s>> {
        &self.points_to.instances
    }

    /// With those that carry the values of a call.
    pub fn cell_count(&self) -> usize {
        self.cell_count
    }

    pub fn footprint(&self, id: InstanceId) -> &Footprint {
        &self.footprints.of[id]
    }

    /// Whether a call of the instance may make a block on the heap.
    pub fn allocates(&self, id: InstanceId) -> bool {
        self.points_to.facts.allocates(self.points_to.instances[id].function)
    }

    /// Whether the function can also run without being an instance.
    pub fn runs_outside(&self, function: FunctionId) -> bool {
        self.points_to.runs_outside.contains(&function)
    }

    /// The object that stands for those before the latest of a site.
    pub fn older(&self, latest: ObjectId) -> Option<ObjectId> {
        self.points_to.objects[latest].older
    }

    pub fn is_older(&self, object: ObjectId) -> bool {
        self.points_to.objects[object].is_older
    }

    /// The root, and the instances that are of a chosen function or that call one, however indirectly.
    pub fn leading_to(&self, is_chosen: impl Fn(FunctionId) -> bool) -> IdVec<InstanceId, bool> {
        let instances = self.instances();
        let mut pending = Vec::from_iter(
            instances.ids().filter(|&id| id == InstanceId::ROOT || is_chosen(instances[id].function)),
        );
        let mut leads = IdVec::filled(instances.len(), false);
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut leads[id], true) {
                pending.extend(instances[id].callers.iter().map(|caller| caller.0));
            }
        }
        leads
    }

    pub fn locals(&self, id: InstanceId) -> &[(i32, bool)] {
        &self.locals[id]
    }

    /// The root takes its own from elsewhere.
    pub fn argument_count(&self, id: InstanceId) -> usize {
        self.points_to.instances[id].body.map_or(0, |body| body.function.arguments.len())
    }

    pub fn arguments(&self, id: InstanceId) -> Vec<Port> {
        let instance = &self.points_to.instances[id];
        let function = instance.code(self.root.code()).function;
        let port = |(position, &argument): (usize, &ValueId)| Port {
            cell: self.cells.argument(position),
            layout: Layout::of(function.values[argument].ty, instance.targets(argument)),
        };
        function.arguments.iter().enumerate().map(port).collect()
    }

    /// The first integer variable that an argument points to, and that the instance writes. Many functions report failure so.
    pub fn status_cell(&self, id: InstanceId) -> Option<CellId> {
        let instance = &self.points_to.instances[id];
        let status = |&argument: &ValueId| {
            let object = instance.targets(argument).sole()?.object;
            let (cell, view) = self.cells.views_of(object).next()?;
            let is_whole = self.points_to.objects[object].bytes == Some(view.bytes);
            (matches!(view.ty, ValueType::Int(_))
                && view.lens.aspect == Aspect::Whole
                && is_whole
                && self.footprint(id).writes(cell))
            .then_some(cell)
        };
        instance.body?.function.arguments.iter().find_map(status)
    }

    /// `None` for a cell without a value.
    pub fn layout(&self, cell: CellId) -> Option<Layout> {
        layout_of(&self.points_to, &self.cells, cell)
    }

    /// Of a view, or of an argument or a result of the instance. Other cells hold integers.
    pub fn type_of(&self, id: InstanceId, cell: CellId) -> ValueType {
        let function = self.points_to.instances[id].code(self.root.code()).function;
        let value = if cell >= self.cells.argument(0) {
            function.arguments.get(cell.index() - self.cells.argument(0).index())
        } else if cell >= self.cells.result(0) {
            let parts = function.blocks.iter().find_map(|block| block.exit.returned());
            parts.and_then(|parts| parts.get(cell.index() - self.cells.result(0).index()))
        } else {
            return self.cells.view(cell).map_or(WIDE, |view| view.ty);
        };
        value.map_or(WIDE, |&value| function.values[value].ty)
    }

    pub fn object_name(&self, object: ObjectId) -> String {
        let root = &self.root.function;
        super::names::of_object(&self.points_to, root, object)
    }

    pub fn cell_name(&self, cell: CellId) -> String {
        super::names::of_cell(&self.points_to, &self.root.function, &self.cells, cell)
    }
}

pub(super) fn layout_of(points_to: &PointsTo, cells: &Cells, cell: CellId) -> Option<Layout> {
    match &cells[cell].role {
        Role::View(view) if view.lens.is_shadow() => {
            Some(Layout::Number(Interval::new(WRITTEN, MAY_BE_UNSET)))
        }
        Role::View(view) => Some(Layout::of(view.ty, &view.targets)),
        Role::Size => Some(Layout::Extent(Interval::new(0, points_to.machine().largest_size()))),
        Role::IsAlive => Some(Layout::Extent(Interval::BOOLEAN)),
        Role::Text | Role::Renewal => None,
    }
}
