//! Paths, reading a file up to a size, and writing one in one step.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use super::interrupt;

/// Of the files that are still being written. Only `kill -9` leaves one behind.
pub const UNFINISHED_PREFIX: &str = ".ira-rs";

/// Follows links, so that the file behind one is replaced and not the link.
pub fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Leaves either the old file or the whole new one.
pub fn replace_file(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let target = resolved(path);
    let existing = target.metadata().ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        // A device or a pipe cannot be replaced.
        return File::options().write(true).open(path)?.write_all(bytes);
    }
    let _uninterrupted = interrupt::postpone();
    let mut builder = tempfile::Builder::new();
    let file = builder
        .prefix(UNFINISHED_PREFIX)
        .permissions(fs::Permissions::from_mode(0o666))
        .tempfile_in(folder_of(&target))?;
    file.as_file().write_all(bytes)?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(target).map(drop).map_err(|failure| failure.error)
}

/// The path from the current directory if it lies below that, and otherwise from the root.
pub fn shortened(path: &Path) -> PathBuf {
    let here = std::env::current_dir().unwrap_or_default();
    let mut whole = here.join(path);
    if whole.components().any(|part| part == Component::ParentDir) {
        whole = whole.canonicalize().unwrap_or(whole);
    }
    let below = whole.strip_prefix(&here).ok().filter(|rest| !rest.as_os_str().is_empty());
    below.unwrap_or(&whole).components().collect()
}

/// `None` if the file is larger.
pub fn read_bounded(path: &Path, most_megabytes: u64) -> io::Result<Option<Vec<u8>>> {
    let (file, limit) = (File::open(path)?, most_megabytes << 20);
    let (size, mut bytes) = (file.metadata()?.len(), Vec::new());
    if size <= limit {
        bytes.reserve(size as usize + 1);
        // A pipe or a device has no size.
        file.take(limit + 1).read_to_end(&mut bytes)?;
    }
    Ok((size.max(bytes.len() as u64) <= limit).then_some(bytes))
}
