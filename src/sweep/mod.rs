//! Runs many files against several domains, in worker processes, and can resume at any point.
//!
//! A *job* is one file under one domain. Planning writes the jobs that have no stored result to the
//! sweep's folder. Whatever runs them, here or on a cluster, only has to put each result beside them.

mod folder;
mod job;
mod supervisor;
pub mod worker;

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use walkdir::WalkDir;

pub use self::folder::Folder;
pub use self::job::{Finished, Job, VERSION};
pub use self::supervisor::run_job;
use crate::engine::Options;
use crate::frontend::Program;
use crate::os::files::resolved;

const EXTENSIONS: [&str; 3] = ["c", "bc", "ll"];

/// The given files, and the inputs in the given folders, each once. Nothing inside `skipped` counts.
pub fn find_inputs(paths: &[PathBuf], skipped: &[PathBuf]) -> Vec<Result<PathBuf, String>> {
    let (mut seen, skipped) = (HashSet::new(), Vec::from_iter(skipped.iter().map(|path| resolved(path))));
    let entries = paths.iter().flat_map(|path| {
        let walk = WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter();
        walk.filter_entry(|entry| !entry.file_type().is_dir() || !skipped.contains(&resolved(entry.path())))
    });
    let input = |entry: walkdir::Result<walkdir::DirEntry>| match entry {
        Ok(entry) => {
            let extension = entry.path().extension().and_then(OsStr::to_str).unwrap_or_default();
            let is_input =
                entry.file_type().is_file() && (entry.depth() == 0 || EXTENSIONS.contains(&extension));
            (is_input && seen.insert(resolved(entry.path()))).then(|| Ok(entry.into_path()))
        }
        // A link that leads in a circle adds no file.
        Err(error) => Some(Err(format!("{}: {}", error.path()?.display(), error.io_error()?))),
    };
    entries.filter_map(input).collect()
}

/// For each input, its jobs in the order of `options`. Those that `is_done` denies become pending.
pub fn plan(
    folder: &Folder,
    inputs: &[PathBuf],
    clang_flags: &[OsString],
    options: &[Options],
    is_done: impl Fn(&Job) -> bool + Sync,
) -> Vec<Result<Vec<Job>, String>> {
    let jobs_of = |input: &Path| {
        let program = Program::read(input, clang_flags).map_err(|error| error.to_string())?;
        let jobs = Job::for_each_domain(&program, options);
        jobs.iter()
            .filter(|job| !is_done(job))
            .try_for_each(|job| folder.add_pending(job, program.bytes()))?;
        Ok(jobs)
    };
    inputs.par_iter().with_max_len(1).map(|input| jobs_of(input)).collect()
}
