//! Chooses the views that stand for memory.
//!
//! A *view* is what loads of one type see at some offsets of an object: one scalar, or a summary of
//! evenly spaced elements. Views may overlap, and a write updates each by itself. So unions and byte
//! accesses need no case of their own, and only what is loaded has a cell.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::objects::Object;
use super::offsets::{Fence, Offsets, Span};
use super::points_to::{Code, PointsTo};
use super::targets::Targets;
use crate::ir::{Aspect, IdVec, Lens, MemoryOp, ObjectId, ValueType};
use crate::limit::Limit;
use crate::numeric::arrays::{ENDLESS, Spacing};

/// An array with no more elements gets a scalar for each.
const MOST_SCALARS: i64 = 8;
/// Loads beyond these give any value. They count for a function by itself, and for one object where calls are followed.
const MOST_VIEWS: usize = 512;
/// So many times more where loops were unrolled to give each element a view.
const FACTOR_IF_UNROLLED: usize = 16;
/// Where calls are followed, for all objects together, and for those that unknown code can write.
const MOST_VIEWS_IN_ALL: [usize; 2] = [200_000, 2_000];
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

    /// Of one element of `bytes`.
    pub fn span(self, bytes: i64) -> Span {
        let length = self.last.map_or(Fence::ENDLESS, |last| last - self.first + bytes);
        let fence = Fence { start: Offsets::exactly(self.first), bytes: length };
        Span { fence: Some(fence), ..Span::sized(self.offsets(), bytes) }
    }

    /// Of a summary.
    pub fn spacing(self) -> Spacing {
        let count = self.last.map_or(ENDLESS, |last| ((last - self.first) / self.stride + 1) as u64);
        Spacing { stride: self.stride, count }
    }

    /// Whether it is a summary that has these among its elements, and more.
    pub fn has(self, part: Elements) -> bool {
        let is_between =
            self.first <= part.first && self.last.is_none_or(|last| part.last.is_some_and(|end| end <= last));
        self.is_summary()
            && self != part
            && is_between
            && (part.first - self.first) % self.stride == 0
            && part.stride % self.stride == 0
    }

    pub fn is_summary(self) -> bool {
        self.stride != 0
    }
}

/// The elements that serve a load.
#[derive(Clone, Default)]
pub struct Cover {
    /// Scalars in ascending order, or one summary.
    pub parts: Vec<Elements>,
    /// The load cannot be anywhere else in the object.
    pub is_complete: bool,
}

/// `span` is that of one load.
pub fn cover(object: &Object, span: Span) -> Cover {
    cover_with(object, span, MOST_SCALARS)
}

fn cover_with(object: &Object, span: Span, most_scalars: i64) -> Cover {
    const FAR: i64 = 1 << 60;
    let (offsets, bytes) = (span.start, span.length.residue);
    let whole = span.places_in(object.bytes.unwrap_or(FAR));
    let within_array =
        |array: (i64, i64)| offsets.between(array.0.max(whole?.0), (array.1 - bytes).min(whole?.1));
    let Some((first, last)) = offsets.array.and_then(within_array).or(whole) else { return Cover::default() };
    let stride = offsets.stride.max(1);
    let parts = match (last - first) / stride {
        steps if steps < most_scalars => (first..=last)
            .step_by(stride as usize)
            .map(|at| Elements { first: at, last: Some(at), stride: 0 })
            .collect(),
        _ => vec![Elements { first, last: Some(last).filter(|&last| last < FAR / 2), stride }],
    };
    Cover { parts, is_complete: whole == Some((first, last)) }
}

/// For each object its views, each with what it can point to if it is a pointer.
pub type Views = IdVec<ObjectId, IndexMap<(Elements, Lens), Targets, FxBuildHasher>>;

struct Demand<'a> {
    points_to: &'a PointsTo<'a>,
    views: Views,
    /// How many more there can be, in all and of shared objects.
    room: [usize; 2],
    /// Of one object.
    most_views: usize,
    loose: FxHashSet<ObjectId>,
    walked: FxHashSet<(ObjectId, Elements, Lens)>,
    /// The views that are new or have new targets.
    pending: Vec<(ObjectId, Elements, Lens)>,
}

impl Demand<'_> {
    fn add(&mut self, id: ObjectId, span: Span, lens: Lens, targets: &Targets) {
        let object = &self.points_to.objects[id];
        // Forwarding serves the rest as well as a cell would. Older objects get the views of the latest.
        let is_worthwhile = match lens.aspect {
            Aspect::Whole => object.is_initialised,
            Aspect::Field(_) => object.has_fields,
            Aspect::Shadow(_) => self.points_to.may_be_unset(id),
        };
        if !is_worthwhile || object.is_read_only || object.has_ended || object.is_opaque() || object.is_older
        {
            self.loose.extend(targets.ids().filter(|_| object.text.is_some()));
            return;
        }
        self.add_cover(id, cover(object, span), lens, targets);
    }

    /// The views of the loads whose lens is chosen, and those that they are copied from.
    fn add_loads(&mut self, root: Code, is_chosen: impl Fn(Lens) -> bool) {
        let (points_to, nothing) = (self.points_to, Targets::default());
        for instance in points_to.instances.iter() {
            let code = instance.code(root);
            for (id, load) in code.operations() {
                let Some(lens) = load.lens().filter(|&lens| is_chosen(lens)) else { continue };
                let loaded = match load.ty {
                    ValueType::Pointer if !is_tracked(points_to, instance.targets(id)) => continue,
                    ValueType::Pointer => instance.targets(id),
                    _ => &nothing,
                };
                for &target in &instance.targets(load.operands[0]).objects {
                    self.add(
                        target.object,
                        points_to.span(instance, code.function, id, target),
                        lens,
                        loaded,
                    );
                }
            }
        }
        while let Some((object, elements, lens)) = self.pending.pop() {
            let (targets, bytes) =
                (self.views[object][&(elements, lens)].clone(), points_to.machine().bytes_of(lens.loaded));
            for (copy, source) in &points_to.copies[object] {
                let Some(inside) = copy.overlap_with(elements.span(bytes)).and_then(|overlap| overlap.inside)
                else {
                    continue;
                };
                for &target in &source.objects {
                    let span = copy.copied_from(points_to.span_at(target, copy.length), inside, bytes);
                    self.add(target.object, span, lens, &targets);
                }
            }
        }
    }

    /// A store that walks over smaller views gets a summary too, whose segments tell what it has replaced.
    fn add_walked(&mut self, id: ObjectId, span: Span) {
        let cover = cover_with(&self.points_to.objects[id], span, 1);
        let &[walked] = &cover.parts[..] else { return };
        let fits = |lens: &Lens| {
            lens.loaded != ValueType::Pointer
                && span.length.as_constant() == Some(self.points_to.machine().bytes_of(lens.loaded))
        };
        let parts = self.views[id].keys().filter(|(elements, lens)| walked.has(*elements) && fits(lens));
        for lens in indexmap::IndexSet::<_, FxBuildHasher>::from_iter(parts.map(|view| view.1)) {
            if self.room.iter().all(|&room| room > 0) && self.views[id].len() < self.most_views {
                self.add_cover(id, cover.clone(), lens, &Targets::default());
                self.walked.insert((id, walked, lens));
            }
        }
    }

    fn add_cover(&mut self, id: ObjectId, cover: Cover, lens: Lens, targets: &Targets) {
        let object = &self.points_to.objects[id];
        let is_shared =
            usize::from(object.is_shared() || object.is_open && self.points_to.instances.len() == 1);
        self.loose.extend(targets.ids().take_while(|_| !cover.is_complete));
        for elements in cover.parts {
            let is_new = !self.views[id].contains_key(&(elements, lens));
            if is_new
                && (self.room[0].min(self.room[is_shared]) == 0 || self.views[id].len() >= self.most_views)
            {
                Limit::Views.note();
                self.loose.extend(targets.ids());
                continue;
            }
            Limit::ArrayCells.note_if(elements.is_summary());
            let union = self.views[id].entry((elements, lens)).or_default();
            let has_grown = if union.is_saturated {
                union.include(&targets.without_objects())
            } else {
                union.include(targets)
            };
            if union.is_saturated {
                *union = union.without_objects();
            }
            (0..=is_shared).for_each(|kind| self.room[kind] -= usize::from(is_new));
            self.pending.extend((is_new || has_grown).then_some((id, elements, lens)));
        }
    }
}

/// Whether the numbers of such a pointer can prove anything.
pub fn is_tracked(points_to: &PointsTo, targets: &Targets) -> bool {
    !targets.objects.is_empty() || points_to.facts.kinds.covers_accesses()
}

fn most_views(root: Code) -> usize {
    if root.function.has_unrolled_loops() { FACTOR_IF_UNROLLED * MOST_VIEWS } else { MOST_VIEWS }
}

fn room_alone(points_to: &PointsTo, root: Code) -> [usize; 2] {
    let unknown_writes = root.operations().filter(|(_, value)| {
        value.is_call()
            || value.memory_op() == Some(MemoryOp::Store)
                && points_to.root().targets(value.operands[0]).may_be_unknown
    });
    [most_views(root), MOST_FORGETTING / (1 + unknown_writes.count())]
}

pub struct Choice {
    pub views: Views,
    /// The objects that a load can find a pointer to where it has no view.
    pub loose: FxHashSet<ObjectId>,
    /// The summaries that stand beside smaller views, for the stores that walk over those.
    pub walked: FxHashSet<(ObjectId, Elements, Lens)>,
}

/// The views that the loads need, and those that they are copied from.
pub fn choose(points_to: &PointsTo, root: Code) -> Choice {
    let room = if points_to.instances.len() == 1 { room_alone(points_to, root) } else { MOST_VIEWS_IN_ALL };
    let (views, (loose, walked, pending)) =
        (IdVec::filled(points_to.objects.len(), IndexMap::default()), Default::default());
    let mut demand = Demand { points_to, views, room, most_views: most_views(root), loose, walked, pending };
    demand.add_loads(root, |lens| lens.aspect == Aspect::Whole);
    // The other aspects have room of their own, so that they take none from the values.
    (demand.room, demand.most_views) = (room, 2 * demand.most_views);
    demand.add_loads(root, |lens| lens.aspect != Aspect::Whole);
    for instance in points_to.instances.iter() {
        let code = instance.code(root);
        for (id, store) in code.operations().filter(|(_, value)| value.memory_op() == Some(MemoryOp::Store)) {
            for &target in
                instance.targets(store.operands[0]).objects.iter().filter(|target| target.offsets.stride != 0)
            {
                demand.add_walked(target.object, points_to.span(instance, code.function, id, target));
            }
        }
    }
    Choice { views: demand.views, loose: demand.loose, walked: demand.walked }
}
