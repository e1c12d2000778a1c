//! Ends the process cleanly on Ctrl-C and its kin: no scratch folder and no half-written file stays.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use signal_hook::iterator::Signals;
use tempfile::TempDir;

pub const SIGNALS: [i32; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

static SCRATCH_FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// While the result lives, a signal waits.
pub fn postpone() -> MutexGuard<'static, Vec<PathBuf>> {
    SCRATCH_FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// As under `nohup`.
fn is_ignored(signal: i32) -> bool {
    // SAFETY: with no new action the call only reads the current one, into a plain C struct.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0 && current.sa_sigaction == libc::SIG_IGN
    }
}

pub fn clean_up_on_signals() {
    // If this fails, a signal still ends the process.
    let Ok(mut signals) = Signals::new(SIGNALS.into_iter().filter(|&signal| !is_ignored(signal))) else {
        return;
    };
    std::thread::spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        let folders = postpone();
        folders.iter().for_each(|folder| _ = std::fs::remove_dir_all(folder));
        if io::stderr().is_terminal() {
            // Erases a progress bar.
            _ = write!(io::stderr(), "\r\x1B[2K");
        }
        // Dying by the signal tells a calling shell to stop too.
        _ = signal_hook::low_level::emulate_default_handler(signal);
    });
}

/// A folder that is removed when it is dropped, or when a signal ends the process.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> io::Result<Self> {
        let mut folders = postpone();
        let folder = TempDir::with_prefix("ira-rs")?;
        folders.push(folder.path().to_owned());
        Ok(Scratch(folder))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut folders = postpone();
        _ = std::fs::remove_dir_all(self.path());
        folders.retain(|folder| folder != self.path());
    }
}
