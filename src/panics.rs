//! Turns panics into messages, so that a fault in ira-rs costs one result and shows no backtrace.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    static LOCATION: Cell<Option<String>> = const { Cell::new(None) };
}

/// Makes panics print nothing, and remember their place for [`catch`].
pub fn silence() {
    panic::set_hook(Box::new(|panic| LOCATION.set(panic.location().map(ToString::to_string))));
}

/// The caller must discard what `task` left half done.
pub fn catch<T>(task: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(task)).map_err(|payload| {
        let text =
            payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
        let text = text.unwrap_or("a panic");
        LOCATION.take().map_or_else(|| text.to_owned(), |location| format!("{text} ({location})"))
    })
}
