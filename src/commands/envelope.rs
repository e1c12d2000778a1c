//! `ira-rs envelope`.

use clap::Args;

use super::Exit;
use super::output::{Format, formats};
use super::simulation::{self, Simulation};
use crate::explore::{self, Request};
use crate::report;

#[derive(Args)]
#[command(mut_arg("format", formats(&[Format::Text, Format::Json])))]
pub struct Arguments {
    /// Comma list of variables that the loop carries, such as x,body.v,xs[2] [default: its first four floats]
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Simulation")]
    variables: Vec<String>,

    /// The line of the loop, or of a call that leads to it [default: the first outermost one that carries the variables]
    #[arg(long = "loop", value_name = "LINE", help_heading = "Simulation")]
    line: Option<u32>,

    /// How many steps to show, below 20,000 [default: all of a loop with a count, and 500 of any other]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=19_999), help_heading = "Simulation")]
    steps: Option<u16>,

    /// How many runs to sample, up to 1,000
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..=1000), help_heading = "Simulation")]
    runs: u16,

    #[command(flatten)]
    simulation: Simulation,
}

pub fn run(arguments: &Arguments) -> Result<Exit, String> {
    let simulation = &arguments.simulation;
    let (module, options) = simulation.load("envelope")?;
    let request = Request {
        variables: arguments.variables.clone(),
        line: arguments.line,
        steps: arguments.steps.map(usize::from),
        runs: arguments.runs.into(),
        ranges: simulation.ranges.clone(),
    };
    let envelope = match simulation.analysis.in_parallel(|| explore::envelope(module, &options, &request))? {
        Ok(envelope) => envelope,
        Err(problem) => return simulation::give_up(problem),
    };
    simulation.output.write(|out| match simulation.output.format {
        Format::Json => report::write_envelope_json(out, &envelope),
        _ => out.write_all(report::envelope_text(&envelope).as_bytes()),
    })?;
    simulation.write_plot(|| report::plot_envelope(&envelope)).map(|()| Exit::Clean)
}
