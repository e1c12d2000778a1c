//! The headers that are written to a scratch folder for a unit.
//!
//! Given `-include` itself, clang would look in the current directory first, and would load a precompiled header
//! that lies beside the file. So it gets a header with an `#include` for each.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

#[derive(Default, PartialEq, Eq, Hash)]
pub struct Headers {
    pub includes: Vec<PathBuf>,
    pub macro_files: Vec<PathBuf>,
    pub needs_stdint: bool,
}

impl Headers {
    /// Gives the flags that make clang read them.
    pub fn write_to(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        // The bitcode must not depend on the name of the folder.
        let mut flags = vec![format!("-ffile-prefix-map={}=.", folder.display()).into()];
        for (flag, headers) in [("-imacros", &self.macro_files), ("-include", &self.includes)] {
            let mut text = Vec::new();
            for header in headers {
                text.extend([b"#include \"", header.as_os_str().as_bytes(), b"\"\n"].concat());
            }
            if !text.is_empty() {
                let path = folder.join(flag);
                fs::write(&path, text)?;
                flags.extend([flag.into(), path.into()]);
            }
        }
        if self.needs_stdint {
            let system = folder.join("system");
            fs::create_dir(&system)?;
            fs::write(system.join("stdint.h"), include_str!("stdint.h"))?;
            flags.extend(["-isystem".into(), system.into()]);
        }
        Ok(flags)
    }
}
