//! The paths in a database, which may have been written on Windows.

use std::path::{Path, PathBuf};

/// A backslash separates folders, unless a file has it in its name.
pub fn joined(directory: &Path, path: &str) -> PathBuf {
    let literal = directory.join(path);
    if path.contains('\\') && !literal.exists() { directory.join(path.replace('\\', "/")) } else { literal }
}

pub fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

pub fn has_drive(path: &str) -> bool {
    matches!(path.as_bytes(), [drive, b':', b'/' | b'\\', ..] if drive.is_ascii_alphabetic())
}

/// Whether a word of a command names the source file, from whatever folder.
pub fn names(word: &str, source: &str) -> bool {
    !word.starts_with('-') && file_name(word) == file_name(source)
}
