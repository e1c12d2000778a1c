//! What the standard library does not offer of the operating system.

mod child;
pub mod files;
pub mod interrupt;

pub use self::child::{ChildLimits, end_with_parent, limit_growth, run_in_child};

/// Diagram operations recurse once for each node on a path. Only the pages that are touched cost memory.
const WORKER_STACK_BYTES: usize = 256 << 20;

/// Runs `task` in a pool of so many threads; with 0, one for each core.
pub fn in_pool<T: Send>(threads: usize, task: impl FnOnce() -> T + Send) -> Result<T, String> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(WORKER_STACK_BYTES);
    Ok(pool.build().map_err(|error| format!("cannot start the jobs: {error}"))?.install(task))
}

/// For each level of a recursion that is as deep as the calls in the input.
pub fn with_deep_stack<T>(task: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(WORKER_STACK_BYTES / 2, WORKER_STACK_BYTES, task)
}
