//! Runs an instrumented program once, and reads its log. `runtime.c` has the format.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use serde::Serialize;

const LONGEST_PAUSE: Duration = Duration::from_millis(10);
/// A larger count means that the program overwrote the log's buffer.
const LONGEST_RECORD: u64 = 1 << 24;

pub enum Event<'a> {
    /// Three words for each variable: whether it has a value, then its low and its high bits.
    State {
        head: usize,
        words: &'a [u64],
    },
    Reached {
        block: usize,
    },
    /// The text of an `ira_assert_matches`, padded with NULs.
    Text {
        site: usize,
        words: &'a [u64],
    },
    Check {
        site: usize,
        failed: bool,
        operands: &'a [u64],
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    Finished,
    UndefinedBehaviour,
    FailedAssertion,
    FalseAssumption,
    TimeLimit,
    Signal,
}

/// `pending` is a scratch file.
pub fn run(
    command: &mut Command,
    pending: &Path,
    time_limit: Duration,
    mut observe: impl FnMut(Event),
) -> io::Result<Ending> {
    let mut child = command.env("IRA_PENDING", pending).stdout(Stdio::piped()).spawn()?;
    let log = child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
    let (log_is_open, log_closed) = mpsc::channel();
    let watchdog = std::thread::spawn(move || watch(child, time_limit, &log_closed));
    let stop = read_records(BufReader::with_capacity(1 << 16, log), &mut observe);
    drop(log_is_open);
    let ending = watchdog.join().map_err(|_| io::ErrorKind::Other)??;

    // The file has a count of words, a lock, and the records that were not sent.
    let mut rest = Vec::new();
    if let Ok(mut file) = File::open(pending) {
        let mut header = [0; 16];
        _ = file.read_exact(&mut header);
        let count = u64::from_ne_bytes(header.as_chunks().0[0]);
        file.take(count.saturating_mul(8)).read_to_end(&mut rest)?;
        std::fs::remove_file(pending)?;
    }
    let last_stop = read_records(&rest[..], &mut observe);
    Ok(stop.or(last_stop).unwrap_or(ending))
}

fn watch(mut child: Child, time_limit: Duration, log_closed: &Receiver<()>) -> io::Result<Ending> {
    let (started, mut pause) = (Instant::now(), Duration::from_micros(20));
    // The log nearly always closes because the program is ending.
    _ = log_closed.recv_timeout(time_limit);
    while started.elapsed() < time_limit {
        if let Some(status) = child.try_wait()? {
            return Ok(if status.signal().is_some() { Ending::Signal } else { Ending::Finished });
        }
        std::thread::sleep(pause);
        pause = LONGEST_PAUSE.min(2 * pause);
    }
    child.kill()?;
    child.wait().map(|_| Ending::TimeLimit)
}

/// Returns the reason, if the instrumentation stopped the run.
fn read_records(mut log: impl Read, mut observe: impl FnMut(Event)) -> Option<Ending> {
    let (mut bytes, mut words) = (Vec::new(), Vec::new());
    let mut read = |count: u64, words: &mut Vec<u64>| {
        bytes.resize(8 * (count <= LONGEST_RECORD).then_some(count)? as usize, 0);
        log.read_exact(&mut bytes).ok()?;
        words.clear();
        words.extend(bytes.as_chunks().0.iter().map(|word| u64::from_ne_bytes(*word)));
        Some(())
    };
    loop {
        read(2, &mut words)?;
        let (tag, number) = (words[0] >> 32, words[0] as u32 as usize);
        read(words[1], &mut words)?;
        match (tag, number) {
            (0, head) => observe(Event::State { head, words: &words }),
            (1, block) => observe(Event::Reached { block }),
            (2 | 3, site) => observe(Event::Check { site, failed: tag == 3, operands: &words }),
            (5, site) => observe(Event::Text { site, words: &words }),
            (4, 2) => return Some(Ending::FailedAssertion),
            (4, 3) => return Some(Ending::FalseAssumption),
            _ => return Some(Ending::UndefinedBehaviour),
        }
    }
}
