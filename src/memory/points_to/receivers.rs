//! Calls whose callee is read from one of their arguments: a virtual method, or `p->ops->run(p)` in C.
//!
//! Such a callee only gets the objects that can lead to it, and not those of other classes.

use smallvec::SmallVec;

use super::Code;
use super::solver::{Solver, moved};
use crate::ir::{Function, MemoryOp, ObjectId, ValueId};
use crate::memory::targets::Targets;

/// Of the loads and offsets between a receiver and its method.
const LONGEST_PATH: usize = 8;

#[derive(Default)]
pub struct Dispatch {
    receiver: Option<ValueId>,
    /// What the callee can be, for each object of the receiver.
    methods: Vec<(ObjectId, Targets)>,
}

/// The argument that the callee is read from, and the operations that do so, last first.
fn path_to_callee(function: &Function, call: ValueId) -> Option<(ValueId, SmallVec<[ValueId; 4]>)> {
    let (&callee, arguments) = function.values[call].operands.split_first()?;
    let (mut path, mut pointer) = (SmallVec::new(), function.original(callee));
    while path.len() < LONGEST_PATH {
        let value = &function.values[pointer];
        let (MemoryOp::Load { is_volatile: false } | MemoryOp::Offset { .. }) = value.memory_op()? else {
            return None;
        };
        path.push(pointer);
        pointer = function.original(value.operands[0]);
        if arguments.iter().any(|&argument| function.original(argument) == pointer) {
            return Some((pointer, path));
        }
    }
    None
}

impl<'a, 's: 'a> Solver<'a, 's> {
    pub fn dispatch(&mut self, Code { function, outline, .. }: Code<'a>, call: ValueId) -> Dispatch {
        // By SSA form the receiver has one value from the loads to the call, unless `longjmp` comes between.
        let Some((receiver, path)) = path_to_callee(function, call).filter(|_| !outline.rewinds) else {
            return Dispatch::default();
        };
        let (objects, mut methods) = (self.targets(receiver).objects.clone(), Vec::new());
        for &target in objects.iter().filter(|_| objects.len() > 1) {
            let method = path.iter().rev().fold(Targets::of(target), |pointer, &id| {
                match function.values[id].memory_op() {
                    Some(MemoryOp::Load { .. }) => self.loaded(function, id, &pointer),
                    _ => moved(function, &function.values[id], &pointer),
                }
            });
            // What an object held in its earlier lives is not recorded.
            if !self.found.objects[target.object].has_ended {
                methods.push((target.object, method));
            }
        }
        Dispatch { receiver: Some(receiver), methods }
    }

    /// The targets of an argument, where the call runs the function whose object is `callee`.
    pub fn passed(&self, dispatch: &Dispatch, callee: ObjectId, argument: ValueId) -> Targets {
        let all = self.targets(argument);
        if dispatch.receiver != Some(self.code(self.current).function.original(argument)) {
            return all.clone();
        }
        let mut passed = all.without_objects();
        for &target in &all.objects {
            let method = dispatch.methods.binary_search_by_key(&target.object, |method| method.0);
            let method = method.ok().map(|at| &dispatch.methods[at].1);
            if method.is_none_or(|method| method.may_be_unknown || method.has(callee)) {
                passed.add(target);
            }
        }
        passed
    }
}
