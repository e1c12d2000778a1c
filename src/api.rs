//! What a Rust program can call.

use std::ffi::OsString;
use std::path::Path;

use crate::domains::external::{self, IntegerDomain};
use crate::domains::registry;
use crate::engine::{self, FunctionResult, Options, Silent};
use crate::frontend::Program;
use crate::ir::{CheckKind, CheckKinds};
use crate::os;

/// Bad input or a bad option. Its text names the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

fn error(cause: impl ToString) -> Error {
    Error(cause.to_string())
}

/// Adds a domain for the rest of the process. [`Analysis::domain`] and every command of [`run`](crate::run) then take its name.
///
/// # Errors
/// If the name is taken, or has other characters than letters, digits and hyphens.
pub fn register_domain<D: IntegerDomain>(name: &'static str, summary: &'static str) -> Result<(), Error> {
    registry::add(name, summary, external::top::<D>).map_err(error)
}

/// The settings of an analysis. They start as those of the command line.
#[derive(Clone, Debug, Default)]
pub struct Analysis {
    options: Options,
    checks: Option<CheckKinds>,
    clang_flags: Vec<OsString>,
}

impl Analysis {
    /// Like `--domain`.
    ///
    /// # Errors
    /// If there is no such domain.
    pub fn domain(mut self, name: &str) -> Result<Self, Error> {
        self.options.domain = name.parse().map_err(error)?;
        Ok(self)
    }

    /// Like `--checks`.
    pub fn checks(self, kinds: &[CheckKind]) -> Self {
        Analysis { checks: Some(kinds.iter().copied().collect()), ..self }
    }

    /// Like `--entry`.
    pub fn entry(mut self, function: &str) -> Self {
        self.options.entry = Some(function.to_owned());
        self
    }

    /// Adds a flag for compiling a source file.
    pub fn clang_flag(mut self, flag: impl Into<OsString>) -> Self {
        self.clang_flags.push(flag.into());
        self
    }

    /// Analyses a `.bc`, `.ll` or `.c` file on all cores. LLVM reads it in a forked process.
    ///
    /// # Errors
    /// If the file cannot be read or compiled, or lacks the entry.
    pub fn run(&self, file: impl AsRef<Path>) -> Result<Vec<FunctionResult>, Error> {
        let (file, checks) =
            (file.as_ref(), self.checks.unwrap_or(self.options.default_checks(CheckKinds::default())));
        let options = &Options { checks, ..self.options.clone() };
        let analyse = || {
            let module = Program::read(file, &self.clang_flags)
                .and_then(|program| program.lower(checks))
                .map_err(error)?;
            Ok(engine::analyse(&engine::facts(module, options).map_err(error)?, file, options, &Silent))
        };
        os::in_pool(0, analyse).map_err(error)?
    }
}
