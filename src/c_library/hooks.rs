//! The ways in which a program makes the C library run its code or use its memory. They override the models.

use super::models::{Model, Outcome, Use};
use super::streams;
use crate::ir::{IdVec, LibraryState, Symbol, SymbolId};

const OF_STREAMS: [&str; 12] = [
    "setvbuf",
    "setbuf",
    "setbuffer",
    "_IO_setvbuf",
    "fmemopen",
    "open_memstream",
    "open_wmemstream",
    "fopencookie",
    "funopen",
    "funopen2",
    "fdevopen",
    "__iob",
];
const OF_FORMATS: [&str; 3] =
    ["register_printf_function", "register_printf_specifier", "register_printf_type"];
/// `std::set_new_handler`
const OF_NEW: [&str; 1] = ["_ZSt15set_new_handlerPFvvE"];
const OF_RANDOM: [&str; 2] = ["initstate", "setstate"];
/// A library calls these by name, so a program that defines one replaces it.
const ALLOCATORS: &str = "malloc calloc realloc free aligned_alloc memalign posix_memalign sbrk _sbrk _sbrk_r \
                          _malloc_r _calloc_r _realloc_r _free_r _Znwm _Znwj _ZdlPv";
/// The same, for the system calls beneath the streams of a library for bare machines.
const SYSTEM_CALLS: &str = "_open _close _read _write _lseek _fstat _isatty _open_r _close_r _read_r _write_r \
                            _lseek_r _fstat_r _isatty_r __io_putchar __io_getchar";

pub struct Hooks {
    streams: bool,
    formats: bool,
    random: bool,
    heap: bool,
    failed_allocations: bool,
    pub closes_all_streams: bool,
}

impl Hooks {
    /// Also marks the functions that the library calls by name.
    pub fn of(symbols: &mut IdVec<SymbolId, Symbol>) -> Self {
        let mut replaces = |names: &str| {
            let is_replacement = |symbol: &&mut Symbol| {
                symbol.is_visible
                    && symbol.is_defined_function()
                    && names.split(' ').any(|name| name == symbol.name)
            };
            symbols.iter_mut().filter(is_replacement).map(|symbol| symbol.is_referenced = true).count() > 0
        };
        let (heap, has_system_calls) = (replaces(ALLOCATORS), replaces(SYSTEM_CALLS));
        let uses = |names: &[&str]| symbols.iter().any(|symbol| names.contains(&symbol.name.as_str()));
        // Functions on streams, like `perror`, use formats of their own.
        let formats = uses(&OF_FORMATS);
        // picolibc's streams are variables of the program.
        let has_streams = symbols.iter().any(|symbol| {
            streams::NAMES.contains(&symbol.name.as_str())
                && symbol.is_visible
                && symbol.variable().is_some_and(|global| global.image.is_some())
        });
        Hooks {
            streams: has_system_calls || has_streams || formats || uses(&OF_STREAMS),
            formats,
            random: uses(&OF_RANDOM),
            heap,
            failed_allocations: uses(&OF_NEW),
            closes_all_streams: uses(&["fcloseall", "_fcloseall"]),
        }
    }

    /// Whether nothing that the model says can be trusted.
    pub fn voids(&self, name: &str, model: &Model) -> bool {
        let has = |usage| model.has(&usage);
        self.heap && (model.returns_block() || has(Use::Free))
            || self.formats
                && [false, true].into_iter().any(|is_wide| has(Use::Format { is_scan: false, is_wide }))
            || self.random && ["rand", "random", "srand", "srandom"].contains(&name)
    }

    /// Whether the function may do what an unknown one does, beside what its model says.
    pub fn extends(&self, model: &Model) -> bool {
        let uses_streams = model.writes == Some(LibraryState::All);
        self.streams && uses_streams
            || self.heap && (uses_streams || model.allocates)
            || self.failed_allocations && matches!(model.outcome, Outcome::New { .. })
    }
}
