//! `ira-rs signal`, which shows a signal by itself.

use std::path::PathBuf;

use clap::Args;

use super::Exit;
use super::output::{self, Format, OutputArguments, formats};
use super::signal_options::{EnclosingArguments, parse_duration};
use crate::report;
use crate::signals::{Bounds, Source};

const MOST_SHOWN_STEPS: u32 = 100_000;

#[derive(Args)]
#[command(mut_arg("format", formats(&[Format::Text, Format::Json])))]
pub struct Arguments {
    /// A formula in the time t, or a trace: FILE.csv or FILE.csv:COLUMN
    #[arg(value_name = "FORMULA", allow_hyphen_values = true)]
    source: Source,

    /// The last time, in seconds [default: the end of a trace]
    #[arg(long, value_name = "S", value_parser = parse_duration)]
    until: Option<Bounds>,

    #[command(flatten)]
    enclosing: EnclosingArguments,

    #[command(flatten)]
    output: OutputArguments,

    /// Draw the enclosure into this SVG file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    plot: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<Exit, String> {
    let (source, enclosing) = (&arguments.source, arguments.enclosing.enclosing());
    super::signal_options::note_reading(source);
    let protected = Vec::from_iter(source.path().cloned());
    arguments.output.check(&protected)?;
    arguments.plot.iter().try_for_each(|plot| output::check_target(plot, &protected))?;
    let end = Some(arguments.until.map_or(source.end(), Bounds::middle)).filter(|end| end.is_finite());
    let end = end.ok_or("a formula has no end; give one with --until")?;
    if enclosing.step.is_some_and(|width| end / width > MOST_SHOWN_STEPS.into()) {
        return Err(format!("that is more than the limit of {MOST_SHOWN_STEPS} steps"));
    }
    let steps =
        enclosing.until(&[source], end, enclosing.step.map_or(report::DRAWN_STEPS, |_| MOST_SHOWN_STEPS));
    arguments.output.write(|out| match arguments.output.format {
        Format::Text => report::write_enclosure_text(out, &steps),
        _ => report::write_enclosure_json(out, &steps),
    })?;
    let plot = || report::plot_signals(&[("the signal", steps.clone())], None);
    arguments.plot.iter().try_for_each(|path| output::write_file(path, plot().as_bytes()))?;
    Ok(Exit::Clean)
}
