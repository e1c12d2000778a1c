//! A job and its result, as they are stored.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::digest::digest;
use crate::engine::{FunctionResult, Options};
use crate::frontend::Program;
use crate::ir::{CheckKind, CheckKinds};

/// Of the stored files. A new field with a default needs no new one.
const FORMAT: u32 = 1;
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Clone, Serialize, Deserialize)]
pub struct Job {
    format: u32,
    pub input: String,
    /// Of the bitcode, so that a changed header or flag counts too.
    pub digest: String,
    pub options: Options,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Finished {
    #[serde(flatten)]
    pub job: Job,
    /// Of the ira-rs that ran it.
    pub version: String,
    pub functions: Vec<FunctionResult>,
}

#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("it has format {0}, from a later ira-rs")]
    TooNew(u32),
    #[error("{0}")]
    Damaged(String),
}

pub fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("data with string keys")
}

/// A [`Job`] or a [`Finished`].
pub fn read<T: DeserializeOwned>(path: &Path) -> Result<T, Unreadable> {
    #[derive(Deserialize)]
    struct Header {
        format: u32,
    }
    let damaged = |cause: &dyn std::error::Error| Unreadable::Damaged(cause.to_string());
    let bytes = std::fs::read(path).map_err(|error| damaged(&error))?;
    match serde_json::from_slice(&bytes).map_err(|error| damaged(&error))? {
        Header { format: FORMAT } => serde_json::from_slice(&bytes).map_err(|error| damaged(&error)),
        Header { format } => Err(Unreadable::TooNew(format)),
    }
}

impl Job {
    pub fn for_each_domain(program: &Program, options: &[Options]) -> Vec<Job> {
        let (input, digest) = (program.path().display().to_string(), digest(program.bytes()));
        let job = |options: &Options| Job {
            format: FORMAT,
            input: input.clone(),
            digest: digest.clone(),
            options: options.clone(),
        };
        options.iter().map(job).collect()
    }

    /// Equal for equal jobs. It is computed anew for a stored job, so a new option does not part them.
    pub fn key(&self) -> String {
        digest(&to_json(self))
    }

    pub fn file_name(&self) -> String {
        format!("{}.job", self.key())
    }

    pub fn bitcode_name(&self) -> String {
        format!("{}.bc", self.digest)
    }
}

impl Finished {
    /// The keys that the same command has today, where an earlier version stored other options for it. Version 0.1.0 had
    /// no `free` and no `uninit` in `--checks all`. Before 0.2.0 the depth of calls was 8 unless the user set it.
    pub fn later_keys(&self) -> Vec<String> {
        let (mut jobs, options) = (vec![self.job.clone()], &self.job.options);
        let added = if self.version == "0.1.0" { &[CheckKind::Free, CheckKind::Uninit][..] } else { &[] };
        if !added.is_empty() && options.checks.with(added.iter().copied().collect()) == CheckKinds::all() {
            jobs.push(Job {
                options: Options { checks: CheckKinds::all(), ..options.clone() },
                ..self.job.clone()
            });
        }
        if self.version.starts_with("0.1.") && options.inline_depth == 8 {
            let mut unbounded = jobs.clone();
            unbounded.iter_mut().for_each(|job| job.options.inline_depth = Options::default().inline_depth);
            jobs.append(&mut unbounded);
        }
        jobs[1..].iter().map(Job::key).collect()
    }

    pub fn to_json(&self) -> Vec<u8> {
        to_json(self)
    }
}
