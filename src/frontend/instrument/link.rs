//! Compiles instrumented bitcode to an executable.

use std::ffi::OsString;
use std::path::Path;

use crate::frontend::Problem;
use crate::frontend::compile::run_clang;

pub fn link(
    bitcode: &[u8],
    runtime: &[u8],
    flags: &[OsString],
    is_cpp: bool,
    folder: &Path,
) -> Result<(), Problem> {
    let sources =
        [("program.bc", bitcode), ("runtime.o", runtime)].map(|(name, bytes)| (folder.join(name), bytes));
    for (path, bytes) in &sources {
        std::fs::write(path, bytes)
            .map_err(|error| Problem::NotRunnable(format!("cannot write {}: {error}", path.display())))?;
    }
    let outcome = run_clang(|clang| {
        // Any optimisation would exploit the undefined behaviour that is to be observed.
        clang.args(["-O0", "-w"]).args(sources.iter().map(|source| &source.0)).args(flags);
        clang
            .args(is_cpp.then_some("-lstdc++"))
            .args(["-lm", "-o"])
            .arg(folder.join("program"))
            .env("LC_ALL", "C")
            .env("TMPDIR", folder);
    });
    match outcome {
        Err(Problem::DoesNotCompile(errors)) => Err(Problem::NotRunnable(errors)),
        outcome => outcome.map(drop),
    }
}

/// The names in the messages of GNU ld and of lld.
pub fn undefined_symbols(errors: &str) -> Vec<String> {
    let name = |line: &str| {
        let (_, rest) =
            line.split_once("undefined reference to ").or_else(|| line.split_once("undefined symbol: "))?;
        Some(rest.trim_matches(['`', '\'']).to_owned())
    };
    errors.lines().filter_map(name).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}
