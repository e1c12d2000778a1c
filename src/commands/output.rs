//! Where results go: standard output, or a file that is replaced in one step.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use anstream::{AutoStream, ColorChoice};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args, ValueEnum};

use crate::os::files::{folder_of, replace_file, resolved};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    Sarif,
    Html,
    Csv,
}

/// Lets a command's `--format` take only these.
pub fn formats(offered: &[Format]) -> impl FnOnce(Arg) -> Arg + use<> {
    let names = PossibleValuesParser::new(offered.iter().filter_map(Format::to_possible_value));
    |argument| {
        argument.value_parser(names.map(|name| Format::from_str(&name, false).expect("an offered format")))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputArguments {
    /// How to write the results
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,

    /// Write the results to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl OutputArguments {
    /// Fails now if the results could not be written later, or would replace one of the `inputs`.
    pub fn check(&self, inputs: &[PathBuf]) -> Result<(), String> {
        self.output.iter().try_for_each(|path| check_target(path, inputs))
    }

    pub fn write(&self, render: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), String> {
        let colour =
            if self.output.is_none() { AutoStream::choice(&io::stdout()) } else { ColorChoice::Never };
        let mut bytes = Vec::new();
        let rendered = match self.format {
            Format::Text => render(&mut AutoStream::new(&mut bytes, colour)),
            _ => render(&mut bytes),
        };
        rendered.map_err(|error| format!("cannot write the results: {error}"))?;
        self.output.as_ref().map_or_else(|| print(&bytes), |path| write_file(path, &bytes))
    }
}

fn unless_reader_left(written: io::Result<()>) -> io::Result<()> {
    written.or_else(|error| if error.kind() == ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}

pub fn print(bytes: &[u8]) -> Result<(), String> {
    let written = io::stdout().write_all(bytes).and_then(|()| io::stdout().flush());
    unless_reader_left(written).map_err(|error| cannot_write("standard output".as_ref(), &error))
}

pub fn check_target(path: &Path, inputs: &[PathBuf]) -> Result<(), String> {
    let target = resolved(path);
    if inputs.iter().any(|input| resolved(input) == target) {
        return Err(format!("{}: the output would replace an input", path.display()));
    }
    let outcome = match target.metadata() {
        Ok(existing) if existing.is_dir() => Err(ErrorKind::IsADirectory.into()),
        Ok(existing) if !existing.is_file() => Ok(()),
        _ => tempfile::tempfile_in(folder_of(&target)).map(drop),
    };
    outcome.map_err(|error| cannot_write(path, &error))
}

pub fn write_file(path: &Path, bytes: &[u8]) -> Result<(), String> {
    unless_reader_left(replace_file(path, bytes)).map_err(|error| cannot_write(path, &error))
}

fn cannot_write(path: &Path, error: &io::Error) -> String {
    let cause = if error.kind() == ErrorKind::NotFound {
        "its folder does not exist".to_owned()
    } else {
        error.kind().to_string()
    };
    format!("{}: cannot write the results: {cause}", path.display())
}
