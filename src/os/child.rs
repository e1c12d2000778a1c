//! Runs a closure in a forked child, so that a crash in it costs only its result.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitStatus;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::interrupt;

#[derive(Clone, Copy)]
pub struct ChildLimits {
    pub cpu_seconds: u64,
    /// Beyond the address space that the child inherits.
    pub extra_memory_bytes: u64,
}

#[derive(Debug)]
pub struct ChildFailure {
    /// Completes a sentence that starts with what the child is.
    pub cause: String,
    /// What the child wrote to standard error.
    pub output: String,
}

/// The child has only the calling thread, so `task` must not take a lock that another thread of this
/// process might hold. The allocator's are safe: libc hands them over across a fork.
pub fn run_in_child<T: Serialize + DeserializeOwned>(
    limits: ChildLimits,
    task: impl FnOnce() -> T,
) -> io::Result<Result<T, ChildFailure>> {
    let (status, result, output) = fork_and_wait(limits, task)?;
    let cause = match status.signal() {
        _ if status.success()
            && let Ok(value) = postcard::from_bytes(&result) =>
        {
            return Ok(Ok(value));
        }
        Some(libc::SIGXCPU) => format!("did not finish in {} s", limits.cpu_seconds),
        Some(signal) => format!("crashed (signal {signal})"),
        None => "gave up".to_owned(),
    };
    Ok(Err(ChildFailure { cause, output: String::from_utf8_lossy(&output).into_owned() }))
}

fn fork_and_wait<T: Serialize>(
    limits: ChildLimits,
    task: impl FnOnce() -> T,
) -> io::Result<(ExitStatus, Vec<u8>, Vec<u8>)> {
    // Files, since a pipe would stay open in every child that another thread forks meanwhile.
    let (mut result, mut errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
    // SAFETY: the child runs only `task`, under the rule above, and leaves through `_exit`.
    let child = unsafe { libc::fork() };
    if child == 0 {
        confine(limits, &errors);
        let encoded =
            catch_unwind(AssertUnwindSafe(task)).ok().and_then(|value| postcard::to_stdvec(&value).ok());
        let is_written = encoded.is_some_and(|bytes| result.write_all(&bytes).is_ok());
        // SAFETY: ends the child without running the parent's destructors or flushing its buffers.
        unsafe { libc::_exit(i32::from(!is_written)) }
    }
    let mut status = 0;
    // SAFETY: `status` is a valid place for the result.
    while child < 0 || unsafe { libc::waitpid(child, &mut status, 0) } < 0 {
        let error = io::Error::last_os_error();
        if child < 0 || error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok((ExitStatus::from_raw(status), contents(&mut result)?, contents(&mut errors)?))
}

fn confine(limits: ChildLimits, errors: &File) {
    let processor_time = libc::rlimit { rlim_cur: limits.cpu_seconds, rlim_max: limits.cpu_seconds + 1 };
    end_with_parent();
    // SAFETY: plain system calls on this process, with valid arguments. A failure only lifts a limit.
    unsafe {
        interrupt::SIGNALS.iter().for_each(|&signal| _ = libc::signal(signal, libc::SIG_DFL));
        libc::dup2(errors.as_raw_fd(), libc::STDERR_FILENO);
        libc::setrlimit(libc::RLIMIT_CPU, &processor_time);
    }
    limit_growth(limits.extra_memory_bytes);
}

/// For a worker: it is killed when the thread that started it ends, and a crash leaves no core file.
pub fn end_with_parent() {
    // SAFETY: plain system calls on this process, with valid arguments.
    unsafe {
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
    }
}

/// Lets the address space grow by `bytes` from its present size. A later call can allow more.
pub fn limit_growth(bytes: u64) {
    let usage = std::fs::read_to_string("/proc/self/statm").ok();
    let Some(pages) = usage.and_then(|text| text.split(' ').next()?.parse::<u64>().ok()) else { return };
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is a valid place for the limit, and a failure only leaves it as it was.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_AS, &mut limit) == 0 {
            let present = pages * libc::sysconf(libc::_SC_PAGESIZE) as u64;
            limit.rlim_cur = present.saturating_add(bytes).min(limit.rlim_max);
            libc::setrlimit(libc::RLIMIT_AS, &limit);
        }
    }
}

fn contents(file: &mut File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
