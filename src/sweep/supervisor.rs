//! Runs a job in a worker process, and kills one that overruns.
//!
//! After a crash or a kill, a new worker does the job without the function that was being analysed.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::job::{self, Finished, Job, VERSION};
use super::worker::{self, Message, Order};
use crate::engine::FunctionResult;

/// The translation, the chosen domain and the fallback each get the time limit.
const STAGES: u32 = 3;
const GRACE: Duration = Duration::from_secs(2);
const LOADING_TIME: Duration = Duration::from_secs(600);

enum Ending {
    Done(Result<Vec<FunctionResult>, String>),
    /// The function that it had started on, and the cause.
    Lost(Option<usize>, String),
}

/// `path` is a pending job, with its bitcode beside it.
pub fn run_job(path: &Path) -> Result<Finished, String> {
    let job: Job =
        job::read(path).map_err(|problem| format!("{}: not a job of a sweep: {problem}", path.display()))?;
    let bitcode = path.with_file_name(job.bitcode_name());
    let bitcode = std::fs::read(&bitcode).map_err(|error| format!("{}: {error}", bitcode.display()))?;
    let (input, mut was_retried) = (job.input.clone(), false);
    let mut order = Order { job, given_up: BTreeMap::new() };
    loop {
        match supervise(&order, &bitcode)
            .map_err(|error| format!("{input}: cannot start a worker: {error}"))?
        {
            Ending::Done(Ok(functions)) => {
                return Ok(Finished { job: order.job, version: VERSION.to_owned(), functions });
            }
            Ending::Done(Err(problem)) => return Err(format!("{input}: {problem}")),
            Ending::Lost(Some(function), cause) if !order.given_up.contains_key(&function) => {
                order.given_up.insert(function, format!("its worker {cause}"));
            }
            Ending::Lost(_, cause) if was_retried => return Err(format!("{input}: its worker {cause}")),
            Ending::Lost(..) => was_retried = true,
        }
    }
}

fn supervise(order: &Order, bitcode: &[u8]) -> io::Result<Ending> {
    // This link still leads to the running program after its file is rebuilt.
    let own = Path::new("/proc/self/exe");
    let mut command = Command::new(if own.exists() { own.to_owned() } else { std::env::current_exe()? });
    let mut child = command
        .arg(worker::COMMAND)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    let (mut input, output) = child.stdin.take().zip(child.stdout.take()).expect("two pipes");
    let (sender, messages) = mpsc::channel();
    let allowed = order.job.options.limits.time.saturating_mul(STAGES).saturating_add(GRACE);
    std::thread::scope(|scope| {
        scope.spawn(move || {
            // A worker that has died ends its output too, and that is noticed.
            _ = [&job::to_json(order), &b"\n"[..], bitcode].iter().try_for_each(|part| input.write_all(part));
            drop(input);
            let lines = BufReader::new(output).lines().map_while(Result::ok);
            _ = lines
                .map_while(|line| serde_json::from_str(&line).ok())
                .try_for_each(|message| sender.send(message));
        });
        let mut current = None;
        let outcome = loop {
            match messages.recv_timeout(if current.is_some() { allowed } else { allowed.max(LOADING_TIME) }) {
                Ok(Message::Starts(function)) => current = Some(function),
                Ok(Message::Done(result)) => break Ok(result),
                Err(silence) => break Err(silence),
            }
        };
        _ = child.kill();
        let status = child.wait()?;
        Ok(match outcome {
            Ok(result) => Ending::Done(result),
            Err(RecvTimeoutError::Timeout) => {
                Ending::Lost(current, "overran the time limit, and was killed".to_owned())
            }
            Err(RecvTimeoutError::Disconnected) => {
                Ending::Lost(current, format!("crashed or ran out of memory ({status})"))
            }
        })
    })
}
