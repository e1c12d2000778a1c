//! Bounds the contexts of a call: after the first few, each new one is widened into those before it.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::ports::key;
use super::summary::{Values, are_within, combined, input_cells, joined};
use crate::ir::{InstanceId, ValueId};
use crate::limit::Limit;
use crate::memory::World;
use crate::numeric::Thresholds;

/// The contexts of one call that are taken as they are: of any callee, and of one that is cheap.
const EXACT_CONTEXTS: u32 = 6;
const EXACT_CONTEXTS_IF_CHEAP: u32 = 64;
const WIDENINGS_WITH_THRESHOLDS: u32 = 6;
/// Of one call. Further shapes share one context.
const MOST_SHAPES: usize = 8;

/// The caller, its call, and the callee.
pub type Place = (InstanceId, ValueId, InstanceId);

struct Growth {
    shape: u64,
    contexts: u32,
    widenings: u32,
    /// Around all of the contexts.
    hull: Values,
}

#[derive(Default)]
pub struct Growths(FxHashMap<Place, Vec<Growth>>);

/// Contexts have one shape if the same objects exist, and the pointers point to the same ones. To keep shapes apart
/// keeps a program that is not yet set up from one that is.
fn shape_of(inputs: &Values) -> u64 {
    let mut hasher = FxHasher::default();
    inputs.iter().for_each(|value| value.as_ref().map(|value| value.objects()).hash(&mut hasher));
    hasher.finish()
}

impl Growths {
    /// The context to solve the callee in, for new `inputs`. It holds them.
    pub fn context(
        &mut self,
        world: &World,
        place: Place,
        inputs: &Values,
        is_cheap: bool,
        thresholds: &Thresholds,
    ) -> Values {
        let (growths, shape) = (self.0.entry(place).or_default(), shape_of(inputs));
        let like = growths.iter().position(|growth| growth.shape == shape);
        let Some(at) = like.or((growths.len() == MOST_SHAPES).then_some(MOST_SHAPES - 1)) else {
            growths.push(Growth { shape, contexts: 1, widenings: 0, hull: inputs.clone() });
            return inputs.clone();
        };
        let growth = &mut growths[at];
        growth.contexts += 1;
        if growth.widenings == 0
            && growth.contexts <= if is_cheap { EXACT_CONTEXTS_IF_CHEAP } else { EXACT_CONTEXTS }
        {
            growth.hull = joined(&growth.hull, inputs);
            return inputs.clone();
        }
        Limit::Contexts.note();
        if !are_within(inputs, &growth.hull) {
            let (cells, none) = (Vec::from_iter(input_cells(world, place.2)), Thresholds::default());
            let thresholds = if growth.widenings < WIDENINGS_WITH_THRESHOLDS { thresholds } else { &none };
            growth.hull =
                combined(&growth.hull, inputs, |at, old, new| old.widen(new, thresholds, key(cells[at])));
            growth.widenings += 1;
        }
        growth.hull.clone()
    }
}
