//! `ira-rs explore`.

use clap::Args;

use super::Exit;
use super::output::{Format, formats};
use super::progress::Bar;
use super::simulation::{self, Simulation};
use crate::explore::{self, Answer, Settings};
use crate::report;

#[derive(Args)]
#[command(mut_arg("format", formats(&[Format::Text, Format::Json, Format::Html])))]
pub struct Arguments {
    /// Halve the regions while they stay at least this wide [default: until --goal or --timeout]
    #[arg(long, value_name = "W", value_parser = parse_positive, help_heading = "Simulation")]
    min_width: Option<f64>,

    /// The width of the first regions
    #[arg(long, value_name = "W", default_value_t = 100.0, value_parser = parse_positive, help_heading = "Simulation")]
    start_width: f64,

    /// Without --min-width, stop once this much of the starting space is decided
    #[arg(long, value_name = "PERCENT", default_value_t = 99.0, value_parser = parse_percent, help_heading = "Simulation")]
    goal: f64,

    /// The inputs across and up the picture [default: the two that matter most]
    #[arg(long, value_name = "X,Y", value_delimiter = ',', help_heading = "Simulation")]
    axes: Vec<String>,

    #[command(flatten)]
    simulation: Simulation,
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
    if arguments.axes.len() > 2 || arguments.axes.len() == 2 && arguments.axes[0] == arguments.axes[1] {
        return Err("--axes takes one input, or two different ones".to_owned());
    }
    let simulation = &arguments.simulation;
    let (module, options) = simulation.load("explore")?;
    let settings = Settings {
        start_width: arguments.start_width,
        min_width: arguments.min_width,
        goal: arguments.goal / 100.0,
        ranges: simulation.ranges.clone(),
    };
    let explore = || {
        let bar = Bar::start("percent decided");
        explore::explore(module, &options, &settings, &arguments.axes, &|share| bar.show_share(share))
    };
    let exploration = match simulation.analysis.in_parallel(explore)? {
        Ok(exploration) => exploration,
        Err(problem) => return simulation::give_up(problem),
    };
    let chosen = Vec::from_iter(
        arguments.axes.iter().filter_map(|name| explore::position_of(&exploration.inputs, name).ok()),
    );
    let plot = || {
        let axes = if chosen.is_empty() { exploration.axes_by_detail() } else { chosen.clone() };
        report::plot_regions(&exploration, axes[0], axes.get(1).copied())
    };
    simulation.output.write(|out| match simulation.output.format {
        Format::Json => report::write_exploration_json(out, &exploration),
        Format::Html => out.write_all(report::html::of_exploration(&exploration, &plot()).as_bytes()),
        _ => out.write_all(report::exploration_text(&exploration).as_bytes()),
    })?;
    simulation.write_plot(plot)?;
    Ok(if exploration.is_always(Answer::Yes) { Exit::Clean } else { Exit::Findings })
}
