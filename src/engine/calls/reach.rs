//! The part of memory that pointers can still get to, on either side of a call.
//!
//! The rest of a caller's memory is withheld from the callee's context, so what earlier rounds of a program left
//! behind makes no new contexts. The blocks that a callee made and lost are left out of what it returns.

use rustc_hash::{FxHashMap, FxHashSet};

use super::summary::{Ending, Values, output_cells};
use crate::domains::Stored;
use crate::ir::{CellId, InstanceId, ObjectId};
use crate::memory::{MOST_RESULTS, World, number_of, object_of};

/// The objects that `values` and the roots lead to. Its last values are those of `cells`, which are in ascending order.
fn reached(
    world: &World,
    cells: &[CellId],
    values: &[Option<Stored>],
    is_root: impl Fn(ObjectId) -> bool,
) -> FxHashSet<ObjectId> {
    let (passed, contents) = values.split_at(values.len() - cells.len());
    let roots =
        cells.iter().zip(contents).filter(|pair| is_root(world.cells[*pair.0].object)).map(|pair| pair.1);
    let mut pending = Vec::from_iter(passed.iter().chain(roots).flatten());
    let mut reached = FxHashSet::default();
    while let Some(value) = pending.pop() {
        for object in value.objects().iter().filter_map(|&number| object_of(number.into())) {
            if reached.insert(object) && !is_root(object) {
                let first =
                    cells.partition_point(|&cell| Some(cell) < world.cells.of[object].valued().next());
                let own = cells[first..].iter().zip(&contents[first..]);
                let own = own.take_while(|pair| world.cells[*pair.0].object == object);
                pending.extend(own.filter_map(|pair| pair.1.as_ref()));
            }
        }
    }
    reached
}

/// The objects that the arguments and the roots lead to through the inputs.
pub fn reachable(world: &World, callee: InstanceId, inputs: &Values) -> FxHashSet<ObjectId> {
    reached(world, &world.footprint(callee).used, inputs, |object| world.cells.of[object].is_root)
}

/// The objects that a caller may point to after a call with these inputs, whatever the call does.
pub fn existing(world: &World, instance: InstanceId, inputs: &Values) -> FxHashSet<ObjectId> {
    let used = &world.footprint(instance).used;
    let present = used.iter().zip(&inputs[inputs.len() - used.len()..]).filter(|pair| pair.1.is_some());
    let mut existing = reachable(world, instance, inputs);
    existing.extend(present.map(|pair| world.cells[*pair.0].object));
    let older = Vec::from_iter(existing.iter().filter_map(|&latest| world.older(latest)));
    existing.extend(older);
    existing
}

/// Takes the new objects that nothing points to out of the outputs. A failed constructor then leaves no freed
/// block, which a join would confuse with that of a successful one.
pub fn drop_lost(
    world: &World,
    instance: InstanceId,
    existing: &FxHashSet<ObjectId>,
    outputs: &mut [Option<Stored>],
) {
    let written = &world.footprint(instance).written;
    let is_root = |object| world.cells.of[object].is_root || existing.contains(&object);
    let kept = reached(world, written, outputs, is_root);
    for (&cell, value) in written.iter().zip(&mut outputs[MOST_RESULTS..]) {
        let object = world.cells[cell].object;
        value.take_if(|_| !is_root(object) && !kept.contains(&object));
    }
}

/// The cells that are left out of a context, with their values.
pub struct Withheld(FxHashMap<CellId, Stored>);

impl Withheld {
    /// Also gives the inputs without them.
    pub fn from(world: &World, callee: InstanceId, inputs: Values) -> (Self, Values) {
        let (cells, footprint) = (&world.cells, world.footprint(callee));
        let needed = reachable(world, callee, &inputs);
        let (mut kept, mut withheld) = (inputs.to_vec(), Withheld(FxHashMap::default()));
        let contents = kept.iter_mut().skip(inputs.len() - footprint.used.len());
        for (&cell, value) in footprint.used.iter().zip(contents) {
            let object = cells[cell].object;
            let is_unreachable = |_: &mut Stored| !cells.of[object].is_root && !needed.contains(&object);
            withheld.0.extend(value.take_if(is_unreachable).map(|value| (cell, value)));
        }
        if withheld.0.is_empty() {
            return (withheld, inputs);
        }
        footprint.renewed.iter().for_each(|&site| withheld.retire(world, site));
        (withheld, kept.into())
    }

    /// Makes the latest object of a site an older one, as the callee may. After the call, each of the caller's
    /// pointers to it may be to an older one anyway.
    fn retire(&mut self, world: &World, site: ObjectId) {
        let mut older_cells = world.older(site).into_iter().flat_map(|older| world.cells.of[older].valued());
        for cell in world.cells.of[site].valued() {
            if let (Some(value), Some(older)) = (self.0.remove(&cell), older_cells.next()) {
                self.0.entry(older).and_modify(|all| *all = all.join(&value)).or_insert(value);
            }
        }
    }

    /// Puts them back into what the callee returns. It may have made the objects that they point to older ones.
    pub fn restore(&self, world: &World, callee: InstanceId, ending: &Ending) -> Ending {
        if self.0.is_empty() {
            return ending.clone();
        }
        let renewed = &world.footprint(callee).renewed;
        let aged = |number: i32| {
            let older = object_of(number.into())
                .filter(|object| renewed.contains(object))
                .and_then(|object| world.older(object));
            [number].into_iter().chain(older.map(|older| number_of(older) as i32))
        };
        let restored = |(cell, output): (CellId, &Option<Stored>)| match self
            .0
            .get(&cell)
            .map(|kept| kept.redirected(aged))
        {
            Some(kept) => Some(output.as_ref().map_or(kept.clone(), |output| kept.join(output))),
            None => output.clone(),
        };
        Ending {
            outputs: output_cells(world, callee).zip(ending.outputs.iter()).map(restored).collect(),
            ..*ending
        }
    }
}
