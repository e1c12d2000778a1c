//! Reads a `compile_commands.json`. Its commands are only a source of flags, and are never run.

mod flags;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use serde::Deserialize;

use super::input::SOURCE_EXTENSIONS;
use super::{LoadError, Problem, Program};
use crate::os::files::shortened;

#[derive(Deserialize)]
struct Entry {
    #[serde(default)]
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// A source file, and the flags that decide what it means. Its paths hold from the current directory.
#[derive(PartialEq, Eq, Hash)]
pub struct Unit {
    pub source: PathBuf,
    flags: Vec<OsString>,
    /// Those that decide it too, and that cannot be followed.
    pub lost_flags: Vec<String>,
}

pub fn is_database(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "json")
}

/// The distinct units, with an error for each entry that makes no sense.
pub fn read(path: &Path) -> Result<Vec<Result<Unit, LoadError>>, LoadError> {
    let error = |problem| LoadError { path: path.to_owned(), problem };
    let bytes = super::input::read_bounded(path).map_err(error)?;
    let text = String::from_utf8_lossy(&bytes);
    let entries: Vec<serde_json::Value> = serde_json::from_str(text.trim_start_matches('\u{FEFF}'))
        .map_err(|cause| error(Problem::NotDatabase(cause.to_string())))?;
    let unit = |(number, entry): (usize, serde_json::Value)| {
        let problem = |cause: String| error(Problem::BadEntry(number, cause));
        let entry: Entry = serde_json::from_value(entry).map_err(|cause| problem(cause.to_string()))?;
        let words = match (entry.arguments, entry.command) {
            (Some(arguments), _) => arguments,
            (None, Some(command)) => flags::words(&command).map_err(problem)?,
            (None, None) => return Err(problem("it has neither `arguments` nor `command`".to_owned())),
        };
        let directory = path.with_file_name("").join(entry.directory);
        let (flags, lost_flags) = flags::for_clang(words, &directory).map_err(problem)?;
        Ok(Unit { source: shortened(&directory.join(entry.file)), flags, lost_flags })
    };
    let (mut units, mut errors) = (IndexSet::new(), Vec::new());
    for outcome in (1..).zip(entries).map(unit) {
        match outcome {
            Ok(unit) => _ = units.insert(unit),
            Err(error) => errors.push(Err(error)),
        }
    }
    Ok(units.into_iter().map(Ok).chain(errors).collect())
}

impl Unit {
    /// False for assembly and other languages.
    pub fn is_c_family(&self) -> bool {
        self.source
            .extension()
            .and_then(OsStr::to_str)
            .is_some_and(|extension| SOURCE_EXTENSIONS.contains(&extension))
    }

    /// The identifiers in its text.
    pub fn words(&self) -> Vec<String> {
        let bytes = super::input::read_bounded(&self.source).unwrap_or_default();
        let words = bytes.split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_');
        words.map(|word| String::from_utf8_lossy(word).into_owned()).collect()
    }

    /// `extra_flags` come last. A machine flag that only gcc knows is left out.
    pub fn compile(&self, extra_flags: &[OsString]) -> Result<Program, LoadError> {
        let mut flags = self.flags.clone();
        loop {
            let (outcome, count) =
                (Program::read(&self.source, &[&flags, extra_flags].concat()), flags.len());
            if let Err(LoadError { problem: Problem::DoesNotCompile(complaint), .. }) = &outcome {
                flags.retain(|flag| !flags::is_rejected(flag, complaint));
            }
            if flags.len() == count {
                return outcome;
            }
        }
    }
}
