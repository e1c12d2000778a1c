//! `ira-rs domains`.

use clap::Args;

use super::Exit;
use super::output::{Format, OutputArguments, formats};
use crate::domains::registry;
use crate::report;

#[derive(Args)]
#[command(mut_arg("format", formats(&[Format::Text, Format::Json])))]
pub struct Arguments {
    #[command(flatten)]
    output: OutputArguments,
}

pub fn run(arguments: &Arguments) -> Result<Exit, String> {
    let entries = registry::entries();
    let width = entries.iter().map(|entry| entry.name.len()).max().unwrap_or(0);
    arguments.output.write(|out| match arguments.output.format {
        Format::Text => {
            entries.iter().try_for_each(|entry| writeln!(out, "{:width$}  {}", entry.name, entry.summary))
        }
        _ => report::write_json(out, &entries),
    })?;
    Ok(Exit::Clean)
}
