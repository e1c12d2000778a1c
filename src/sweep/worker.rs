//! The process that analyses one job. It names each function before it starts on it, so that its
//! supervisor knows which one to blame.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::job::{self, Job};
use crate::engine::{self, FunctionResult, Progress};
use crate::frontend::Program;
use crate::ir::{FunctionId, Id};
use crate::os;

/// The hidden subcommand that runs [`serve`].
pub const COMMAND: &str = "sweep-worker";
/// For what a function needs beside its domain, and for the allocator's reserves.
const SPARE_BYTES: u64 = 256 << 20;

/// One line on standard input. The bitcode follows it.
#[derive(Serialize, Deserialize)]
pub struct Order {
    pub job: Job,
    /// The functions that ended an earlier worker, and how.
    pub given_up: BTreeMap<usize, String>,
}

/// One line on standard output.
#[derive(Serialize, Deserialize)]
pub enum Message {
    Starts(usize),
    Done(Result<Vec<FunctionResult>, String>),
}

fn send(message: &Message) {
    if io::stdout().write_all(&[job::to_json(message), vec![b'\n']].concat()).is_err() {
        // The supervisor is gone.
        std::process::exit(1);
    }
}

impl Progress for Order {
    fn function_starts(&self, function: FunctionId) -> Result<(), String> {
        send(&Message::Starts(function.index()));
        // A table that has just reached the limit may have doubled.
        os::limit_growth(self.job.options.limits.memory_bytes.saturating_mul(2).saturating_add(SPARE_BYTES));
        self.given_up.get(&function.index()).cloned().map_or(Ok(()), Err)
    }
}

fn analyse() -> Result<Vec<FunctionResult>, Box<dyn std::error::Error>> {
    let (mut line, mut bitcode) = (String::new(), Vec::new());
    io::stdin().read_line(&mut line)?;
    io::Read::read_to_end(&mut io::stdin(), &mut bitcode)?;
    let order: Order = serde_json::from_str(&line)?;
    let (input, options) = (PathBuf::from(&order.job.input), &order.job.options);
    let (_, module, _) = engine::lower(Program::of_bytes(input.clone(), bitcode), options, true)
        .map_err(|error| error.problem)?;
    let results = engine::analyse(&engine::facts(module, options)?, &input, options, &order);
    os::limit_growth(u64::MAX);
    Ok(results)
}

pub fn serve() -> Result<(), String> {
    os::end_with_parent();
    os::in_pool(1, || send(&Message::Done(analyse().map_err(|error| error.to_string()))))
}
