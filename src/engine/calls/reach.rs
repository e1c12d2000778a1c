//! The part of a caller's memory that a callee can get to.
//!
//! The rest is withheld from its context. So what earlier rounds of a program left behind makes no new contexts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::summary::{Ending, Values, output_cells};
use crate::domains::Stored;
use crate::ir::{CellId, InstanceId, ObjectId};
use crate::memory::{World, number_of, object_of};

/// The objects that the arguments and the roots lead to through the inputs.
pub fn reachable(world: &World, callee: InstanceId, inputs: &Values) -> FxHashSet<ObjectId> {
    let (cells, used) = (&world.cells, &world.footprint(callee).used);
    let (arguments, contents) = inputs.split_at(inputs.len() - used.len());
    let is_root = |pair: &(&CellId, _)| cells.of[cells[*pair.0].object].is_root;
    let roots = used.iter().zip(contents).filter(is_root).map(|pair| pair.1);
    let (mut pending, mut reached) =
        (Vec::from_iter(arguments.iter().chain(roots).flatten()), FxHashSet::default());
    while let Some(value) = pending.pop() {
        for object in value.objects().iter().filter_map(|&number| object_of(number.into())) {
            if reached.insert(object) && !cells.of[object].is_root {
                let first = used.partition_point(|&cell| Some(cell) < cells.of[object].valued().next());
                let own = used[first..]
                    .iter()
                    .zip(&contents[first..])
                    .take_while(|pair| cells[*pair.0].object == object);
                pending.extend(own.filter_map(|pair| pair.1.as_ref()));
            }
        }
    }
    reached
}

/// The cells that are left out of a context, with their values.
pub struct Withheld(FxHashMap<CellId, Stored>);

impl Withheld {
    /// Also gives the inputs without them.
    pub fn from(world: &World, callee: InstanceId, inputs: Values) -> (Self, Values) {
        let (cells, footprint) = (&world.cells, world.footprint(callee));
        let mut needed = reachable(world, callee, &inputs);
        // An allocation adds the latest object of its site to the older ones.
        needed.extend(footprint.renewed.iter().flat_map(|&site| [site].into_iter().chain(world.older(site))));
        let (mut kept, mut withheld) = (inputs.to_vec(), FxHashMap::default());
        let contents = kept.iter_mut().skip(inputs.len() - footprint.used.len());
        for (&cell, value) in footprint.used.iter().zip(contents) {
            let object = cells[cell].object;
            let is_unreachable = |_: &mut Stored| !cells.of[object].is_root && !needed.contains(&object);
            withheld.extend(value.take_if(is_unreachable).map(|value| (cell, value)));
        }
        let kept = if withheld.is_empty() { inputs } else { kept.into() };
        (Withheld(withheld), kept)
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
