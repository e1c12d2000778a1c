//! The options for signals.

use std::path::PathBuf;

use clap::Args;

use crate::signals::{Binding, Bounds, Enclosing, Formula, SignalDomain, Signals, Source};

#[derive(Args)]
pub struct EnclosingArguments {
    /// Seconds in one step of a signal's enclosure [default: a step for each read]
    #[arg(long, value_name = "W", value_parser = parse_duration, help_heading = "Signals")]
    signal_step: Option<Bounds>,

    /// The shape of a step: a trapezoid, a rectangle, or what lies in both
    #[arg(long, value_name = "D", default_value = "both", help_heading = "Signals")]
    signal_domain: SignalDomain,

    /// How far a signal may be from its recorded trace
    #[arg(long, value_name = "E", default_value = "0", value_parser = parse_tolerance, help_heading = "Signals")]
    signal_tolerance: f64,
}

#[derive(Args)]
pub struct SignalArguments {
    /// Bind a volatile global or an input function to a formula in the time t, like 'x=sin(2*pi*t)+[-0.1,0.1]',
    /// or to a trace, like x=scope.csv or x=scope.csv:CH2; can be repeated
    #[arg(
        long = "signal",
        value_name = "NAME=FORMULA",
        requires = "sample_period",
        help_heading = "Signals"
    )]
    bindings: Vec<Binding>,

    /// Seconds from one read of a signal to the next, like 0.001 or 1/8000
    #[arg(long, value_name = "S", requires = "bindings", value_parser = parse_duration, help_heading = "Signals")]
    sample_period: Option<Bounds>,

    #[command(flatten)]
    enclosing: EnclosingArguments,
}

fn parse_constant(text: &str) -> Result<Option<Bounds>, String> {
    Ok(Formula::try_from(text.to_owned())?.as_constant())
}

pub fn parse_duration(text: &str) -> Result<Bounds, String> {
    let is_number = |seconds: &Bounds| {
        seconds.lies_in(Bounds::new(1e-18, 1e18)) && seconds.high < seconds.low * (1.0 + 1e-12)
    };
    parse_constant(text)
        .map_err(|problem| format!("expected seconds, like 0.001 or 1/8000: {problem}"))?
        .filter(is_number)
        .ok_or("expected a positive number of seconds, from 1e-18 to 1e18".to_owned())
}

fn parse_tolerance(text: &str) -> Result<f64, String> {
    let tolerance = parse_constant(text)?.map(|tolerance| tolerance.high);
    tolerance
        .filter(|tolerance| (0.0..f64::INFINITY).contains(tolerance))
        .ok_or("expected a number that is not negative".to_owned())
}

pub fn note_reading(source: &Source) {
    source.reading().into_iter().for_each(|reading| super::inform(format!("note: {reading}")));
}

impl EnclosingArguments {
    pub fn enclosing(&self) -> Enclosing {
        Enclosing {
            domain: self.signal_domain,
            step: self.signal_step.map(Bounds::middle),
            tolerance: self.signal_tolerance,
        }
    }
}

impl SignalArguments {
    /// Also says how each trace was read.
    pub fn signals(&self) -> Option<Signals> {
        self.bindings.iter().for_each(|binding| note_reading(&binding.source));
        Some(Signals::new(self.bindings.clone(), self.sample_period?, self.enclosing.enclosing()))
    }

    pub fn traces(&self) -> impl Iterator<Item = &PathBuf> {
        self.bindings.iter().filter_map(|binding| binding.source.path())
    }
}
