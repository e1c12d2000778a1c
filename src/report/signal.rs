//! The enclosure of a signal, as text, JSON and a plot.

use std::io::{self, Write};

use serde_json::json;

use super::band::{Band, Section};
use super::svg::{self, Axis, BLUE, VERMILION, WIDTH};
use crate::signals::{Bounds, Steps, Trapezoid};

/// One for each pixel.
pub const DRAWN_STEPS: u32 = WIDTH as u32;

fn sections(steps: &Steps<Trapezoid>) -> Vec<Section> {
    steps.steps().iter().flat_map(|&(times, shape)| times.ends().into_iter().zip(shape.ends(times))).collect()
}

fn end_of(steps: &Steps<Trapezoid>) -> f64 {
    steps.steps().last().map_or(0.0, |step| step.0.high)
}

pub fn write_enclosure_text(out: &mut dyn Write, steps: &Steps<Trapezoid>) -> io::Result<()> {
    let shown = |number: f64| format!("{number:.5e}").parse().unwrap_or(number) + 0.0;
    let [end, area] = [end_of(steps), steps.area()].map(shown);
    let [low, high] = steps.over(Bounds::ALL).ends().map(shown);
    writeln!(
        out,
        "From t = 0 to {end:?}, the enclosure reaches from {low:?} to {high:?}, and has an area of {area:?}"
    )
}

/// An infinite number is `null`.
pub fn write_enclosure_json(out: &mut dyn Write, steps: &Steps<Trapezoid>) -> io::Result<()> {
    let step = |&(times, shape): &(Bounds, Trapezoid)| {
        let ends = shape.ends(times);
        json!({"times": times.ends(), "lower": ends.map(|end| end.low), "upper": ends.map(|end| end.high)})
    };
    super::write_versioned_json(
        out,
        &json!({"area": steps.area(), "steps": Vec::from_iter(steps.steps().iter().map(step))}),
    )
}

fn panel(title: &str, name: &str, sections: &[Section], end: f64, colour: &str) -> String {
    Band { title, time: Axis::linear("t (seconds)", [0.0, end]), name, colour, sections, curves: &[] }.panel()
}

/// One panel for each signal, and below them one for the variable.
pub fn plot_signals(signals: &[(&str, Steps<Trapezoid>)], variable: Option<(&str, &[Section])>) -> String {
    let end = signals.iter().map(|(_, steps)| end_of(steps)).fold(0.0, f64::max);
    let of_signals = signals
        .iter()
        .map(|(name, steps)| panel(&format!("The enclosure of {name}"), name, &sections(steps), end, BLUE));
    let of_variable = variable.map(|(name, bounds)| {
        panel(&format!("The bounds of {name} before each read"), name, bounds, end, VERMILION)
    });
    svg::stacked(&Vec::from_iter(of_signals.chain(of_variable)))
}
