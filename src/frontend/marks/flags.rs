//! The flags that make clang mark a source.

use std::ffi::OsString;
use std::path::Path;

use crate::frontend::llvm::Value;

const SANITIZERS: &str = "-fsanitize=integer-divide-by-zero,shift,float-cast-overflow,builtin,array-bounds,vla-bound,\
unsigned-integer-overflow,\
implicit-unsigned-integer-truncation,implicit-signed-integer-truncation,implicit-integer-sign-change";
/// On each function that was compiled with all of them.
const ATTRIBUTE: &str = "ira-marks";

/// The user's `flags` come after them.
pub fn clang_flags(source: &Path, flags: &[OsString]) -> Vec<&'static str> {
    let flags = Vec::from_iter(flags.iter().filter_map(|flag| flag.to_str()));
    let is_optimised = flags.iter().rfind(|flag| flag.starts_with("-O")).is_some_and(|level| *level != "-O0");
    if is_optimised
        || flags.iter().any(|flag| flag.starts_with("-fsanitize") || flag.starts_with("-fno-sanitize"))
    {
        return Vec::new();
    }
    // A handler for one of the two faults of a division tells it from the other, which traps.
    let mut marking = vec![SANITIZERS, "-fsanitize-trap=all", "-fno-sanitize-trap=integer-divide-by-zero"];
    marking.extend(["-Xclang", "-default-function-attr", "-Xclang", ATTRIBUTE]);
    // clang tests signed arithmetic even where it is defined to wrap.
    if !flags.iter().any(|flag| ["-fwrapv", "-fno-strict-overflow", "-fms-compatibility"].contains(flag)) {
        marking.insert(1, "-fsanitize=signed-integer-overflow");
    }
    // Debug information has the blocks of C, but not the lives of temporaries.
    let is_c = source.extension().is_some_and(|extension| extension == "c" || extension == "i");
    let lacks_blocks = |flag: &&str| {
        flag.ends_with("c++")
            || flag.ends_with("=g++")
            || ["-g0", "-g1", "-gmlt"].contains(flag)
            || flag.starts_with("-gline")
    };
    if !is_c || flags.iter().any(lacks_blocks) {
        marking.extend(["-Xclang", "-fsanitize-address-use-after-scope"]);
    }
    marking
}

/// Whether the function was compiled with all the flags for marks.
pub fn has_all(function: Value) -> bool {
    function.has_named_attribute(ATTRIBUTE)
}
