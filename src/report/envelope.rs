//! The envelope of a simulation, as text, JSON and a plot.

use std::io::{self, Write};

use serde_json::json;

use super::band::Band;
use super::svg::{self, Axis, BLUE};
use crate::explore::{Envelope, Trace};
use crate::numeric::affine::{self, Ends};
use crate::signals::Bounds;

/// To five digits, and rounded outward.
fn range([low, high]: Ends) -> String {
    let outward = |end: f64, sign: f64| {
        let rounded = |number: f64| format!("{number:.4e}").parse().unwrap_or(number) + 0.0;
        let nearest = rounded(end);
        if sign * nearest >= sign * end {
            nearest
        } else {
            rounded(end + sign * 10f64.powf(end.abs().log10().floor() - 4.0))
        }
    };
    if low > high {
        "no number".to_owned()
    } else {
        format!("[{:?}, {:?}]", outward(low, -1.0), outward(high, 1.0))
    }
}

pub fn envelope_text(envelope: &Envelope) -> String {
    let at = |line: &Option<u32>| line.map_or_else(String::new, |line| format!(" at line {line}"));
    let calls = envelope.calls.iter().rev().map(|line| format!(", in the call{}", at(line)));
    let place = at(&envelope.line) + &String::from_iter(calls);
    let steps = envelope.traces.iter().map(|trace| trace.steps.len()).max().unwrap_or(0).saturating_sub(1);
    let mut text =
        format!("The loop of `{}`{place}, over {}\n\n", envelope.function, super::counted(steps, "step"));
    for Trace { name, steps, later, may_be_nan, .. } in &envelope.traces {
        let mut parts = Vec::from_iter(
            steps.iter().copied().reduce(affine::hull).map(|all| format!("{} throughout", range(all))),
        );
        parts.extend(steps.last().map(|&last| format!("{} at the last step", range(last))));
        parts.extend(later.map(|later| format!("{} at any later one", range(later))));
        parts.extend(may_be_nan.then(|| "may be NaN".to_owned()));
        text += &format!(
            "  {name}: {}\n",
            if parts.is_empty() { "never reached".to_owned() } else { parts.join(", ") }
        );
    }
    if envelope.has_other_calls {
        text += "\nThese bounds leave out the other calls of that function. --loop takes the line of a call too.\n";
    }
    super::printable(&text)
}

/// An end that is not finite is `null`, and a range without a number is empty.
pub fn write_envelope_json(out: &mut dyn Write, envelope: &Envelope) -> io::Result<()> {
    let range = |ends: &Ends| if ends[0] > ends[1] { json!([]) } else { json!(ends) };
    let variable = |Trace { name, steps, later, may_be_nan, runs }: &Trace| {
        let (steps, later) = (Vec::from_iter(steps.iter().map(range)), later.as_ref().map(range));
        json!({"name": name, "steps": steps, "later": later, "may_be_nan": may_be_nan, "runs": runs})
    };
    let Envelope { function, line, calls, traces, .. } = envelope;
    let variables = Vec::from_iter(traces.iter().map(variable));
    let body = json!({"function": function, "line": line, "calls": calls, "variables": variables});
    super::json::write_dense_json(out, &body)
}

pub fn plot_envelope(envelope: &Envelope) -> String {
    let panel = |Trace { name, steps, runs, .. }: &Trace| {
        let numbered = (0..).map(f64::from).zip(steps).filter(|(_, ends)| ends[0] <= ends[1]);
        let sections = &Vec::from_iter(numbered.map(|(step, &[low, high])| (step, Bounds::new(low, high))));
        let time = Axis::linear("step", [0.0, steps.len().saturating_sub(1) as f64]);
        Band { title: &format!("The envelope of {name}"), time, name, colour: BLUE, sections, curves: runs }
            .panel()
    };
    svg::stacked(&Vec::from_iter(envelope.traces.iter().map(panel)))
}
