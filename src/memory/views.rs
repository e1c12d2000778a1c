//! Chooses the cells that stand for memory.
//!
//! A *view* is what loads of one type see at some offsets of an object: one scalar, or a summary of
//! evenly spaced elements. Views may overlap, and a write updates each by itself. So unions and byte
//! accesses need no case of their own, and only what is loaded has a cell.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::objects::Object;
use super::offsets::Offsets;
use super::points_to::PointsTo;
use super::targets::Targets;
use crate::ir::{Cfg, Function, IdVec, MemoryOp, ObjectId, ValueType};
use crate::limit::Limit;

/// An array with no more elements gets a scalar for each.
const MOST_SCALARS: i64 = 8;
/// Loads beyond these give any value.
const MOST_VIEWS: usize = 512;
/// Each write of unknown code forgets each view that it can reach.
const MOST_FORGETTING: usize = 40_000;

/// Evenly spaced elements of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Elements {
    pub first: i64,
    /// `None` where only the size of the object ends them.
    pub last: Option<i64>,
    /// Zero for one element.
    pub stride: i64,
}

impl Elements {
    pub fn offsets(self) -> Offsets {
        Offsets::new(self.first.into(), self.stride.into())
    }

    pub fn is_summary(self) -> bool {
        self.stride != 0
    }
}

/// The elements that serve a load.
#[derive(Default)]
pub struct Cover {
    /// Scalars in ascending order, or one summary.
    pub parts: Vec<Elements>,
    /// The load cannot be anywhere else in the object.
    pub is_complete: bool,
}

pub fn cover(object: &Object, offsets: Offsets, bytes: i64) -> Cover {
    const FAR: i64 = 1 << 60;
    let whole = offsets.between(0, object.bytes.map_or(FAR, |size| size - bytes));
    let within_array =
        |array: (i64, i64)| offsets.between(array.0.max(whole?.0), (array.1 - bytes).min(whole?.1));
    let Some((first, last)) = offsets.array.and_then(within_array).or(whole) else { return Cover::default() };
    let stride = offsets.stride.max(1);
    let parts = match (last - first) / stride {
        ..MOST_SCALARS => (first..=last)
            .step_by(stride as usize)
            .map(|at| Elements { first: at, last: Some(at), stride: 0 })
            .collect(),
        _ => vec![Elements { first, last: Some(last).filter(|&last| last < FAR / 2), stride }],
    };
    Cover { parts, is_complete: whole == Some((first, last)) }
}

/// For each object its views, each with what it can point to if it is a pointer.
pub type Views = IdVec<ObjectId, IndexMap<(Elements, ValueType), Targets, FxBuildHasher>>;

struct Demand<'a> {
    points_to: &'a PointsTo<'a>,
    views: Views,
    /// How many more there can be, in all and of shared objects.
    room: [usize; 2],
    /// The views that are new or have new targets.
    pending: Vec<(ObjectId, Elements, ValueType)>,
}

impl Demand<'_> {
    fn add(&mut self, pointer: &Targets, offsets: Offsets, ty: ValueType, targets: &Targets) {
        for id in pointer.ids() {
            let object = &self.points_to.objects[id];
            // Forwarding serves the rest as well as a cell would.
            if !object.is_initialised || object.is_read_only || object.has_ended || object.is_opaque() {
                continue;
            }
            let is_global = usize::from(object.is_shared() || object.symbol().is_some());
            for elements in cover(object, offsets, self.points_to.machine().bytes_of(ty)).parts {
                let known = self.views[id].get(&(elements, ty));
                if known.is_none() && self.room[0].min(self.room[is_global]) == 0 {
                    Limit::Views.note();
                    continue;
                }
                Limit::ArrayCells.note_if(elements.is_summary());
                let mut union = known.cloned().unwrap_or_default();
                union.include(targets);
                if union.is_saturated {
                    union.objects.clear();
                }
                if known != Some(&union) {
                    (0..=is_global).for_each(|kind| self.room[kind] -= usize::from(known.is_none()));
                    self.views[id].insert((elements, ty), union);
                    self.pending.push((id, elements, ty));
                }
            }
        }
    }
}

/// The views that the loads need, and those that they are copied from. `is_tracked` tells whether a
/// pointer with such targets is worth cells.
pub fn choose(
    function: &Function,
    cfg: &Cfg,
    points_to: &PointsTo,
    is_tracked: impl Fn(&Targets) -> bool,
) -> Views {
    let operations = || {
        cfg.order.iter().flat_map(|&block| &function.blocks[block].body).map(|&id| (id, &function.values[id]))
    };
    let unknown_writes = operations().filter(|(_, value)| {
        value.is_call()
            || value.memory_op() == Some(MemoryOp::Store)
                && points_to.targets(value.operands[0]).may_be_unknown
    });
    let room = [MOST_VIEWS, MOST_FORGETTING / (1 + unknown_writes.count())];
    let mut demand = Demand {
        points_to,
        views: IdVec::filled(points_to.objects.len(), IndexMap::default()),
        room,
        pending: Vec::new(),
    };
    for (id, load) in
        operations().filter(|(_, value)| value.memory_op() == Some(MemoryOp::Load { is_volatile: false }))
    {
        let pointer = points_to.targets(load.operands[0]);
        match load.ty {
            ValueType::Pointer if !is_tracked(points_to.targets(id)) => {}
            ValueType::Pointer => demand.add(pointer, pointer.offsets, load.ty, points_to.targets(id)),
            ty => demand.add(pointer, pointer.offsets, ty, &Targets::default()),
        }
    }
    while let Some((object, elements, ty)) = demand.pending.pop() {
        let targets = demand.views[object][&(elements, ty)].clone();
        let copies = points_to.objects[object]
            .pointer_writes
            .iter()
            .filter(|&&write| function.values[write].memory_op() == Some(MemoryOp::Move));
        for &copy in copies {
            let (span, source) =
                (points_to.span(function, copy), points_to.targets(function.values[copy].operands[2]));
            let overlap = span.overlap(elements.offsets(), points_to.machine().bytes_of(ty));
            if let Some(inside) = overlap.and_then(|overlap| overlap.inside) {
                demand.add(source, span.copied_from(source.offsets, inside), ty, &targets);
            }
        }
    }
    demand.views
}
