//! The folder of a sweep.
//!
//! `done/` is the record: one file for each finished job, written in one step. All else derives from it.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::job::{self, Finished, Job, Unreadable};
use crate::engine::FunctionResult;
use crate::os::files::{UNFINISHED_PREFIX, replace_file};

const RESULTS: &str = "results.jsonl";
const DONE: &str = "done";
const PENDING: &str = "pending";

pub struct Folder {
    root: PathBuf,
    /// The system releases it however the process ends.
    _lock: File,
}

fn about(path: &Path) -> impl Fn(io::Error) -> String {
    move |error| format!("{}: {error}", path.display())
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>, String> {
    let paths = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    paths.map_err(about(folder))
}

fn lines_of(finished: &Finished) -> Vec<u8> {
    #[derive(Serialize)]
    struct Line<'a> {
        schema: u32,
        input: &'a str,
        #[serde(flatten)]
        function: &'a FunctionResult,
    }
    let line = |function| {
        [job::to_json(&Line { schema: 1, input: &finished.job.input, function }), vec![b'\n']].concat()
    };
    finished.functions.iter().flat_map(line).collect()
}

fn remove_files(folder: &Path, is_chosen: impl Fn(&str) -> bool) -> Result<(), String> {
    let mut paths = files_in(folder)?;
    paths.retain(|path| path.file_name().and_then(|name| name.to_str()).is_some_and(&is_chosen));
    paths.iter().try_for_each(|path| fs::remove_file(path).map_err(about(path)))
}

impl Folder {
    pub fn open(root: &Path) -> Result<Self, String> {
        if !root.join(DONE).is_dir()
            && let Some(name) = [RESULTS, PENDING].iter().find(|name| root.join(name).exists())
        {
            return Err(format!(
                "{} has a `{name}` but no `{DONE}` folder, so it is no sweep to resume",
                root.display()
            ));
        }
        [DONE, PENDING]
            .iter()
            .try_for_each(|name| fs::create_dir_all(root.join(name)))
            .map_err(about(root))?;
        let lock = File::open(root.join(DONE)).map_err(about(root))?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            return Err(format!("{}: another sweep is running there", root.display()));
        }
        remove_files(&root.join(DONE), |name| name.starts_with(UNFINISHED_PREFIX))?;
        let folder = Folder { root: root.to_owned(), _lock: lock };
        folder.clear_pending().map(|()| folder)
    }

    pub fn pending_folder(&self) -> PathBuf {
        self.root.join(PENDING)
    }

    pub fn clear_pending(&self) -> Result<(), String> {
        let is_digest = |stem: &str| stem.len() >= 32 && stem.bytes().all(|byte| byte.is_ascii_hexdigit());
        remove_files(&self.pending_folder(), |name| {
            name.starts_with(UNFINISHED_PREFIX)
                || name.strip_suffix(".job").or(name.strip_suffix(".bc")).is_some_and(is_digest)
        })
    }

    /// Removes those of its own files whose names are chosen.
    pub fn remove(&self, is_chosen: impl Fn(&str) -> bool) -> Result<(), String> {
        remove_files(&self.root, is_chosen)
    }

    /// By key. `warn` hears of each damaged file, whose job is then not done.
    pub fn finished(&self, warn: impl Fn(String)) -> Result<HashMap<String, Finished>, String> {
        let (mut finished, mut paths) = (HashMap::new(), files_in(&self.root.join(DONE))?);
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "json"));
        // Of two results for one job, the later one counts.
        paths.sort_by_cached_key(|path| path.metadata().and_then(|file| file.modified()).ok());
        for path in paths {
            match job::read::<Finished>(&path) {
                Ok(result) => {
                    for key in result.later_keys() {
                        finished.entry(key).or_insert_with(|| result.clone());
                    }
                    finished.insert(result.job.key(), result);
                }
                Err(Unreadable::Damaged(cause)) => {
                    warn(format!("{} is damaged, and is left out: {cause}", path.display()))
                }
                Err(problem) => return Err(format!("{}: {problem}", path.display())),
            }
        }
        Ok(finished)
    }

    pub fn pending_path(&self, job: &Job) -> PathBuf {
        self.pending_folder().join(job.file_name())
    }

    pub fn add_pending(&self, job: &Job, bitcode: &[u8]) -> Result<(), String> {
        let (path, bitcode_path) = (self.pending_path(job), self.pending_folder().join(job.bitcode_name()));
        if !bitcode_path.exists() {
            replace_file(&bitcode_path, bitcode).map_err(about(&bitcode_path))?;
        }
        fs::write(&path, job::to_json(job)).map_err(about(&path))
    }

    /// Also adds its lines to the results, for whoever watches them grow.
    pub fn store(&self, finished: &Finished) -> Result<(), String> {
        self.write(&format!("{DONE}/{}.json", finished.job.key()), &finished.to_json())?;
        let path = self.root.join(RESULTS);
        File::options()
            .append(true)
            .open(&path)
            .and_then(|mut file| file.write_all(&lines_of(finished)))
            .map_err(about(&path))
    }

    pub fn write_results<'a>(&self, finished: impl Iterator<Item = &'a Finished>) -> Result<(), String> {
        self.write(RESULTS, &Vec::from_iter(finished.flat_map(lines_of)))
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<(), String> {
        let path = self.root.join(name);
        replace_file(&path, bytes).map_err(about(&path))
    }
}
