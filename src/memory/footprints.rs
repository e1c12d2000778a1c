//! The cells that each instance reads and writes, by itself and through its calls.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::cells::{Cells, Role, View};
use super::havoc::Havoc;
use super::points_to::{Code, Instance, PointsTo};
use super::views::cover;
use crate::budget::{Budget, Exhausted};
use crate::ir::{CellId, Id, IdVec, InstanceId, MemoryOp, ObjectId, ValueId, ValueType};

/// Each list is in ascending order.
#[derive(Clone, Default)]
pub struct Footprint {
    /// The cells that its own operations touch. They are variables of its flow.
    pub held: Vec<CellId>,
    /// Those that a call of it may read or write, apart from its own locals.
    pub used: Arc<[CellId]>,
    /// Those of them that it may write.
    pub written: Arc<[CellId]>,
    /// The sites whose latest object it may make an older one.
    pub renewed: Vec<ObjectId>,
    /// The cells that can be written between two returns of a `setjmp` in it.
    pub rewound: Vec<CellId>,
}

impl Footprint {
    pub fn uses(&self, cell: CellId) -> bool {
        self.used.binary_search(&cell).is_ok()
    }

    pub fn writes(&self, cell: CellId) -> bool {
        self.written.binary_search(&cell).is_ok()
    }
}

#[derive(Default)]
pub struct Footprints {
    pub of: IdVec<InstanceId, Footprint>,
    /// In ascending order.
    pub reached_by: FxHashMap<Havoc, Arc<[CellId]>>,
}

/// What the operations of one instance touch.
#[derive(Default)]
struct Touched {
    read: Vec<CellId>,
    written: Vec<CellId>,
    havocs: Vec<Havoc>,
}

impl Footprints {
    pub fn of(points_to: &PointsTo, cells: &Cells, root: Code, budget: &Budget) -> Result<Self, Exhausted> {
        let mut footprints = Footprints {
            of: IdVec::filled(points_to.instances.len(), Footprint::default()),
            ..Self::default()
        };
        let touched: IdVec<InstanceId, _> = points_to
            .instances
            .iter()
            .map(|instance| {
                Touched::by(
                    points_to,
                    cells,
                    instance,
                    root,
                    instance.code(root).operations().map(|pair| pair.0),
                )
            })
            .collect();
        let frame = |cell: CellId| points_to.objects[cells[cell].object].frame();
        // The locals that only their own function touches never leave it.
        let mut is_lent = FixedBitSet::with_capacity(cells.len());
        for (id, touched) in touched.iter_with_ids() {
            let held = &mut footprints.of[id].held;
            held.extend(touched.read.iter().chain(&touched.written).filter(|&&cell| cells.has_value(cell)));
            held.sort_unstable();
            held.dedup();
            let others = touched.read.iter().chain(&touched.written).filter(|&&cell| frame(cell) != Some(id));
            is_lent.extend(others.map(|cell| cell.index()));
            for &havoc in &touched.havocs {
                footprints.reached_by.entry(havoc).or_insert_with(|| {
                    budget.charge(points_to.objects.len() / 8);
                    let reached = reached_cells(points_to, cells, havoc);
                    is_lent.extend(reached.iter().map(|cell| cell.index()));
                    reached
                });
            }
        }
        let [mut used, mut written] = [(); 2].map(|()| FixedBitSet::with_capacity(cells.len()));
        for (number, component) in points_to.components.iter().enumerate() {
            let mut callees =
                Vec::from_iter(component.iter().flat_map(|&id| points_to.instances[id].callees()));
            callees.retain(|&callee| points_to.instances[callee].component != number);
            callees.sort_unstable();
            callees.dedup();
            let index = |cell: &CellId| cell.index();
            for callee in callees.into_iter().map(|callee| &footprints.of[callee]) {
                budget.spend(callee.used.len() as u64 / 8)?;
                used.extend(callee.used.iter().map(index));
                written.extend(callee.written.iter().map(index));
            }
            for touched in component.iter().map(|&id| &touched[id]) {
                let leaves = |cell: &&CellId| frame(**cell).is_none() || is_lent.contains(cell.index());
                used.extend(touched.read.iter().filter(leaves).map(index));
                written.extend(touched.written.iter().filter(leaves).map(index));
                written.extend(
                    touched.havocs.iter().flat_map(|havoc| footprints.reached_by[havoc].iter()).map(index),
                );
            }
            used.union_with(&written);
            let lists = [&mut used, &mut written].map(|set| {
                let list = Arc::<[CellId]>::from_iter(set.ones().map(CellId::at));
                set.clear();
                list
            });
            for &id in component {
                let has_locals = footprints.of[id]
                    .held
                    .iter()
                    .any(|&cell| frame(cell) == Some(id) && is_lent.contains(cell.index()));
                let outer = |list: &Arc<[CellId]>| match has_locals || points_to.facts.has_strings {
                    true => list.iter().copied().filter(|&cell| frame(cell) != Some(id)).collect(),
                    false => list.clone(),
                };
                [footprints.of[id].used, footprints.of[id].written] = lists.each_ref().map(outer);
                let is_renewal = |cell: &&CellId| matches!(cells[**cell].role, Role::Renewal);
                footprints.of[id].renewed = footprints.of[id]
                    .written
                    .iter()
                    .filter(is_renewal)
                    .map(|&cell| cells[cell].object)
                    .collect();
            }
        }
        for (id, instance) in
            points_to.instances.iter_with_ids().filter(|(_, instance)| instance.outline.rewinds)
        {
            let later = after_setjmp(instance.code(root));
            let Touched { mut written, havocs, .. } =
                Touched::by(points_to, cells, instance, root, later.iter().copied());
            let callees =
                later.iter().filter_map(|call| instance.links.get(call)).flat_map(|link| link.instances());
            written.extend(callees.flat_map(|callee| footprints.of[callee].written.iter()));
            written.extend(havocs.iter().flat_map(|havoc| footprints.reached_by[havoc].iter()));
            // A signal handler can jump there too.
            let is_exposed = |cell: &CellId| {
                let object = &points_to.objects[cells[*cell].object];
                object.is_open || object.has_escaped
            };
            written.extend(
                footprints.of[id]
                    .held
                    .iter()
                    .chain(footprints.of[id].used.iter())
                    .copied()
                    .filter(is_exposed),
            );
            written.sort_unstable();
            written.dedup();
            footprints.of[id].rewound = written;
        }
        Ok(footprints)
    }
}

/// The operations that can run after the first return of a `setjmp`. A rewind may be on a branch just after that.
fn after_setjmp(Code { function, cfg, .. }: Code) -> Vec<ValueId> {
    let (mut operations, mut pending) = (Vec::new(), Vec::new());
    for &block in &cfg.order {
        let body = &function.blocks[block].body;
        let Some(rewind) =
            body.iter().position(|&id| function.values[id].memory_op() == Some(MemoryOp::Rewind))
        else {
            continue;
        };
        operations.extend(&body[rewind..]);
        let tests = cfg.predecessors[block].iter().filter(|_| body.len() == 1);
        pending.extend(
            tests.chain([&block]).flat_map(|&source| &function.blocks[source].edges).map(|edge| edge.target),
        );
    }
    let mut is_seen = IdVec::filled(function.blocks.len(), false);
    while let Some(block) = pending.pop() {
        if !std::mem::replace(&mut is_seen[block], true) {
            operations.extend(&function.blocks[block].body);
            pending.extend(function.blocks[block].edges.iter().map(|edge| edge.target));
        }
    }
    operations
}

/// A local that is reentered is left to its own function.
fn reached_cells(points_to: &PointsTo, cells: &Cells, havoc: Havoc) -> Arc<[CellId]> {
    let is_reached = |&id: &ObjectId| !points_to.objects[id].is_reentered && havoc.reaches(points_to, id);
    let mut reached =
        Vec::from_iter(points_to.objects.ids().filter(is_reached).flat_map(|id| havoc.cells(&cells.of[id])));
    reached.sort_unstable();
    reached.into()
}

impl Touched {
    fn by(
        points_to: &PointsTo,
        cells: &Cells,
        instance: &Instance,
        root: Code,
        operations: impl Iterator<Item = ValueId>,
    ) -> Self {
        let (code, mut touched) = (instance.code(root), Touched::default());
        for id in
            operations.filter(|&id| code.function.values[id].memory_op().is_some() && !instance.skips(id))
        {
            touched.add(points_to, cells, instance, code, id);
            let havocs = Havoc::of(points_to, instance, code.function, id);
            touched
                .havocs
                .extend(Vec::from_iter(havocs.into_iter().filter(|havoc| !touched.havocs.contains(havoc))));
        }
        for list in [&mut touched.read, &mut touched.written] {
            list.sort_unstable();
            list.dedup();
        }
        touched
    }

    fn add(&mut self, points_to: &PointsTo, cells: &Cells, instance: &Instance, code: Code, id: ValueId) {
        let value = &code.function.values[id];
        let targets = |at: usize| instance.targets(value.operands[at]).objects.iter().copied();
        let span = |target| points_to.span(instance, code.function, id, target);
        match value.memory_op() {
            _ if let Some(lens) = value.lens() => {
                for target in targets(0) {
                    self.read.extend(
                        cells.of[target.object]
                            .size
                            .filter(|_| points_to.objects[target.object].text.is_some()),
                    );
                    let cover = cover(&points_to.objects[target.object], span(target));
                    self.read.extend(cells.walked_over(target.object, &cover, lens));
                    self.read.extend(
                        cover
                            .parts
                            .into_iter()
                            .filter_map(|part| cells.of[target.object].views.get(&(part, lens))),
                    );
                }
            }
            Some(
                op
                @ (MemoryOp::Store | MemoryOp::Fill | MemoryOp::Move | MemoryOp::Clobber | MemoryOp::Shade),
            ) => {
                for target in targets(0) {
                    let is_changed = |view: &View| match op {
                        MemoryOp::Clobber => !view.lens.is_shadow(),
                        _ => op != MemoryOp::Shade || view.lens.is_shadow(),
                    };
                    let views =
                        cells.views_under(target.object, span(target)).filter(|view| is_changed(view.1));
                    self.written.extend(views.map(|view| view.0));
                    self.written.extend(cells.of[target.object].text.filter(|_| op != MemoryOp::Shade));
                    self.read.extend(cells.of[target.object].size);
                }
                for source in (op == MemoryOp::Move).then(|| targets(2)).into_iter().flatten() {
                    let span =
                        points_to.span_at(source, super::sums::lengths_of(code.function, value.operands[1]));
                    self.read.extend(cells.views_under(source.object, span).map(|view| view.0));
                }
            }
            Some(MemoryOp::Allocate { .. }) => {
                for object in instance.targets(id).ids() {
                    let made = [object].into_iter().chain(points_to.objects[object].older);
                    let made =
                        made.chain(points_to.objects[object].earlier_lives).map(|object| &cells.of[object]);
                    self.written
                        .extend(made.flat_map(|cells| cells.valued().chain(cells.text).chain(cells.renewal)));
                }
            }
            Some(MemoryOp::Release | MemoryOp::Close | MemoryOp::Revive) => {
                self.written.extend(targets(0).filter_map(|target| cells.of[target.object].is_alive));
            }
            Some(
                MemoryOp::Access(..) | MemoryOp::Require(_) | MemoryOp::Remaining | MemoryOp::StringLength,
            ) => {
                let is_pointer =
                    |&at: &usize| code.function.values[value.operands[at]].ty == ValueType::Pointer;
                for target in (0..value.operands.len()).filter(is_pointer).flat_map(targets) {
                    self.read.extend(
                        cells.of[target.object].size.into_iter().chain(cells.of[target.object].is_alive),
                    );
                }
            }
            _ => {}
        }
    }
}
