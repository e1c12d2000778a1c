//! `ira-rs explore`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use super::options::AnalysisArguments;
use super::output::{self, Format, OutputArguments, formats};
use super::progress::Bar;
use super::{Exit, complain};
use crate::explore::{self, Answer, Error, RangeOverride, Settings};
use crate::frontend::Program;
use crate::ir::{CheckKind, CheckKinds};
use crate::report;

#[derive(Args)]
#[command(mut_arg("format", formats(&[Format::Text, Format::Json, Format::Html])))]
pub struct Arguments {
    /// The program: bitcode (.bc), assembly (.ll) or C source (.c). Several files are linked
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Passed to clang when it compiles a source file
    #[arg(last = true, value_name = "CLANG_FLAGS")]
    clang_flags: Vec<OsString>,

    /// Halve the regions while they stay at least this wide [default: until --goal or --timeout]
    #[arg(long, value_name = "W", value_parser = parse_positive, help_heading = "Exploration")]
    min_width: Option<f64>,

    /// The width of the first regions
    #[arg(long, value_name = "W", default_value_t = 100.0, value_parser = parse_positive, help_heading = "Exploration")]
    start_width: f64,

    /// Without --min-width, stop once this much of the starting space is decided
    #[arg(long, value_name = "PERCENT", default_value_t = 99.0, value_parser = parse_percent, help_heading = "Exploration")]
    goal: f64,

    /// Replace the ranges of inputs. Comma list of NAME=LOW:HIGH or NAME=VALUE
    #[arg(long = "range", value_name = "LIST", value_delimiter = ',', help_heading = "Exploration")]
    ranges: Vec<RangeOverride>,

    /// Write a picture of the regions
    #[arg(long, value_name = "OUT.svg", help_heading = "Exploration")]
    plot: Option<PathBuf>,

    /// The inputs across and up the picture [default: the two that matter most]
    #[arg(long, value_name = "X,Y", value_delimiter = ',', help_heading = "Exploration")]
    axes: Vec<String>,

    #[command(flatten)]
    analysis: AnalysisArguments,

    #[command(flatten)]
    output: OutputArguments,
}

fn parse_positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_normal() && *number > 0.0)
        .ok_or("expected a positive number")
}

fn parse_percent(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches('%')
        .parse()
        .ok()
        .filter(|percent| (0.0..=100.0).contains(percent))
        .ok_or("expected a number from 0 to 100")
}

pub fn run(arguments: &Arguments) -> Result<Exit, String> {
    let protected = arguments.analysis.with_traces(&arguments.files);
    arguments.output.check(&protected)?;
    arguments.plot.iter().try_for_each(|plot| output::check_target(plot, &protected))?;
    if arguments.axes.len() > 2 || arguments.axes.len() == 2 && arguments.axes[0] == arguments.axes[1] {
        return Err("--axes takes one input, or two different ones".to_owned());
    }
    let mut options = arguments.analysis.options(CheckKinds::NONE);
    options.checks = arguments.analysis.chosen_checks().with([CheckKind::Assert].into_iter().collect());
    if !options.partitions.is_empty() || !options.strings.is_empty() {
        return Err(
            "explore works on a grid of numbers, and takes neither --partition nor --strings".to_owned()
        );
    }
    if !options.functions.is_empty() {
        return Err(
            "explore follows one run from its start; name that with --entry, and not --function".to_owned()
        );
    }
    let settings = Settings {
        start_width: arguments.start_width,
        min_width: arguments.min_width,
        goal: arguments.goal / 100.0,
        ranges: arguments.ranges.clone(),
    };
    let programs = arguments
        .files
        .iter()
        .map(|file| Program::read(file, &arguments.clang_flags))
        .collect::<Result<Vec<_>, _>>();
    let program = programs.and_then(|parts| Program::link(&parts)).map_err(|error| error.to_string())?;
    let (_, module) = super::options::lower(program, &options, true)?;
    let explore = || {
        let bar = Bar::start("percent decided");
        explore::explore(module, &options, &settings, &arguments.axes, &|share| bar.show_share(share))
    };
    let exploration = match arguments.analysis.in_parallel(explore)? {
        Ok(exploration) => exploration,
        Err(fault @ Error::Fault(_)) => return Ok(complain(fault).max(Exit::InternalFault)),
        Err(problem) => return Err(problem.to_string()),
    };
    let chosen = Vec::from_iter(
        arguments.axes.iter().filter_map(|name| explore::position_of(&exploration.inputs, name).ok()),
    );
    let axes = if chosen.is_empty() { exploration.axes_by_detail() } else { chosen };
    let plot = || report::plot_regions(&exploration, axes[0], axes.get(1).copied());
    arguments.output.write(|out| match arguments.output.format {
        Format::Json => report::write_exploration_json(out, &exploration),
        Format::Html => out.write_all(report::html::of_exploration(&exploration, &plot()).as_bytes()),
        _ => out.write_all(report::exploration_text(&exploration).as_bytes()),
    })?;
    arguments.plot.iter().try_for_each(|path| output::write_file(path, plot().as_bytes()))?;
    Ok(if exploration.is_always(Answer::Yes) { Exit::Clean } else { Exit::Findings })
}
