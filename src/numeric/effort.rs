//! Counts interval operations, so that the work budget sees what evaluating an expression cost.
//!
//! One refinement takes anything from one operation to thousands. The count is per thread, and only
//! its growth during a call is used, so it does not depend on what the thread did before.

use std::cell::Cell;

thread_local! {
    static OPERATIONS: Cell<usize> = const { Cell::new(0) };
}

#[inline]
pub fn add(operations: usize) {
    OPERATIONS.set(OPERATIONS.get().wrapping_add(operations));
}

/// An enclosing call does not count them again.
#[inline]
pub fn measure<T>(task: impl FnOnce() -> T) -> (T, usize) {
    let before = OPERATIONS.get();
    (task(), OPERATIONS.replace(before).wrapping_sub(before))
}
