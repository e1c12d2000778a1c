//! The source files that results point into.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::engine::{CheckResult, FunctionResult};

/// A source file has no reason to be larger, and the debug information may name any file at all.
const LARGEST_SOURCE_BYTES: u64 = 256 << 20;

/// The lines of a source file, as bytes, since clang counts columns in bytes.
pub struct Source {
    bytes: Vec<u8>,
    lines: Vec<Range<usize>>,
}

impl Source {
    fn read(path: &Path) -> Option<Self> {
        path.metadata().ok().filter(|file| file.is_file() && file.len() <= LARGEST_SOURCE_BYTES)?;
        std::fs::read(path).ok().map(Source::new)
    }

    /// A line ends with LF, CR LF or CR, as it does for clang.
    fn new(bytes: Vec<u8>) -> Self {
        let (mut lines, mut start) = (Vec::new(), 0);
        while let Some(length) = bytes[start..].iter().position(|byte| b"\r\n".contains(byte)) {
            lines.push(start..start + length);
            start += length + if bytes[start + length..].starts_with(b"\r\n") { 2 } else { 1 };
        }
        lines.push(start..bytes.len());
        Source { bytes, lines }
    }

    /// The text of a line before `column`, and from there on.
    pub fn split(&self, line: u32, column: u32) -> Option<[String; 2]> {
        let bytes = &self.bytes[self.lines.get((line as usize).checked_sub(1)?)?.clone()];
        let is_utf8 = str::from_utf8(bytes).is_ok();
        // Any other encoding is shown as Latin-1, which at least keeps the columns.
        let decode = |part: &[u8]| match is_utf8 {
            true => String::from_utf8_lossy(part).trim_start_matches('\u{FEFF}').to_owned(),
            false => part.iter().copied().map(char::from).collect(),
        };
        Some(<[_; 2]>::from(bytes.split_at_checked((column as usize).checked_sub(1)?)?).map(decode))
    }

    pub fn line(&self, line: u32) -> Option<String> {
        self.split(line, 1).map(|[_, text]| text)
    }
}

/// Reads each file once.
#[derive(Default)]
pub struct Sources(HashMap<PathBuf, Option<Source>>);

impl Sources {
    fn get(&mut self, path: Option<&PathBuf>, name: &str) -> Option<&Source> {
        // Sources that were moved since are looked for from the current directory.
        let read = |path: &PathBuf| Source::read(path).or_else(|| Source::read(Path::new(name)));
        self.0.entry(path?.clone()).or_insert_with_key(read).as_ref()
    }

    pub fn of_check(&mut self, check: &CheckResult) -> Option<&Source> {
        self.get(check.source_path.as_ref(), &check.file)
    }

    pub fn of_function(&mut self, function: &FunctionResult) -> Option<&Source> {
        self.get(function.source_path.as_ref(), &function.file)
    }

    /// The line of a check, before its place and from there on.
    pub fn around(&mut self, check: &CheckResult) -> Option<[String; 2]> {
        self.of_check(check)?.split(check.line?, check.column?)
    }
}
