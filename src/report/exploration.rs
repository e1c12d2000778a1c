//! The text and JSON reports of `explore`.

use std::io::{self, Write};

use indexmap::IndexMap;
use serde::Serialize;

use super::json::write_dense_json;
use super::{printable, write_versioned_json};
use crate::explore::{Answer, Exploration, Input, Region, StopReason};
use crate::ir::CheckKind;

const MOST_STRETCHES: usize = 6;
const MOST_INDENTED_REGIONS: usize = 1_000;

/// Neither none nor all is shown for a share that is not.
pub fn percent(share: f64) -> String {
    match 100.0 * share {
        percent if percent > 0.0 && percent < 0.05 => "<0.1%".to_owned(),
        percent if percent > 99.95 && percent < 100.0 => ">99.9%".to_owned(),
        percent => format!("{percent:.1}%"),
    }
}

/// Exactly, and with an exponent where that saves many zeros.
fn number(value: f64) -> String {
    if value == 0.0 || (1e-9..1e16).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

fn condition(input: &Input, ends: [f64; 2]) -> String {
    let [low, high] = ends.map(number);
    match (ends[0] > input.range[0], ends[1] < input.range[1]) {
        (true, false) => format!("{} >= {low}", input.name),
        (false, true) => format!("{} <= {high}", input.name),
        _ if low == high => format!("{} = {low}", input.name),
        _ => format!("{low} <= {} <= {high}", input.name),
    }
}

pub fn exploration_text(exploration: &Exploration) -> String {
    let inputs = &exploration.inputs;
    let ranges: Vec<_> = inputs.iter().map(|input| condition(input, input.range)).collect();
    let mut text = format!("`{}` starts with {}\n\n", exploration.function, ranges.join(", "));
    for (answer, label, meaning) in [
        (Answer::Yes, "yes", "every check holds"),
        (Answer::No, "no", "a check fails"),
        (Answer::Maybe, "maybe", "not decided"),
    ] {
        text += &format!("  {label:<5} {:>6}  {meaning}\n", percent(exploration.share(answer)));
    }
    text.push('\n');
    for (answer, word) in [(Answer::Yes, "always holds"), (Answer::No, "never holds")] {
        let mut stretches = exploration.stretches(answer);
        let breadth =
            |(input, [low, high]): &(&Input, [f64; 2])| (high - low) / (input.range[1] - input.range[0]);
        stretches.sort_by(|a, b| breadth(b).total_cmp(&breadth(a)));
        let narrowed = |region: &Region| {
            let sides = inputs.iter().zip(&region.0).filter(|(input, side)| input.range != **side);
            sides.map(|(input, side)| condition(input, *side)).collect::<Vec<_>>().join(" and ")
        };
        let claims = match exploration.largest(answer) {
            _ if exploration.is_always(answer) => vec!["any start".to_owned()],
            Some(region) if stretches.is_empty() => vec![narrowed(region)],
            _ => stretches
                .into_iter()
                .take(MOST_STRETCHES)
                .map(|(input, stretch)| condition(input, stretch))
                .collect(),
        };
        text.extend(claims.iter().map(|claim| format!("{claim}: {word}\n")));
    }
    if let Some(point) = &exploration.failing_input {
        let values: Vec<_> = inputs
            .iter()
            .zip(point)
            .map(|(input, &value)| format!("{} = {}", input.name, number(value)))
            .collect();
        text += &format!("It fails for {}\n", values.join(", "));
    }
    text += match exploration.stopped {
        StopReason::Decided => "",
        StopReason::MinWidth => "The rest is undecided at the least width (--min-width).\n",
        StopReason::Timeout => "The rest was undecided when the time ran out (--timeout).\n",
        StopReason::TooManyRegions => "The rest is in too many regions to cut further.\n",
        StopReason::Undecidable => "The rest is undecided even for single starting values.\n",
    };
    if !exploration.is_always(Answer::Yes) && !exploration.unfollowed.is_empty() {
        text += &format!(
            "Some calls are not followed, and may fail the checks in: {}\n",
            exploration.unfollowed.join(", ")
        );
    }
    if exploration.largest(Answer::No).is_some() && !exploration.unknown_functions.is_empty() {
        text += &format!(
            "No assumes that these functions come back: {}\n",
            exploration.unknown_functions.join(", ")
        );
    }
    for (line, kind) in &exploration.ignored_faults {
        let place = line.map_or_else(String::new, |line| format!(" at line {line}"));
        text += &format!(
            "Yes leaves out the runs that may end in {kind}{place}. `--checks {kind}` counts them.\n"
        );
    }
    printable(&text)
}

/// A region, with each side under the name of its input.
struct Named<'a>(&'a [Input], &'a Region);

impl Serialize for Named<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|input| &input.name).zip(&self.1.0))
    }
}

pub fn write_exploration_json(out: &mut dyn Write, exploration: &Exploration) -> io::Result<()> {
    #[derive(Serialize)]
    struct Tile<'a> {
        verdict: Answer,
        r#box: Named<'a>,
    }
    #[derive(Serialize)]
    struct Stretch<'a> {
        input: &'a str,
        range: [f64; 2],
    }
    #[derive(Serialize)]
    struct Fault {
        kind: CheckKind,
        line: Option<u32>,
    }
    #[derive(Serialize)]
    struct Document<'a> {
        yes: f64,
        no: f64,
        maybe: f64,
        stopped: StopReason,
        inputs: IndexMap<&'a str, [f64; 2]>,
        always: Vec<Stretch<'a>>,
        never: Vec<Stretch<'a>>,
        failing_input: Option<IndexMap<&'a str, f64>>,
        unfollowed: &'a [String],
        unknown_functions: &'a [String],
        ignored_faults: Vec<Fault>,
        regions: Vec<Tile<'a>>,
    }
    let names = || exploration.inputs.iter().map(|input| input.name.as_str());
    let stretches = |answer| {
        exploration
            .stretches(answer)
            .into_iter()
            .map(|(input, range)| Stretch { input: &input.name, range })
            .collect()
    };
    let document = Document {
        yes: exploration.share(Answer::Yes),
        no: exploration.share(Answer::No),
        maybe: exploration.share(Answer::Maybe),
        stopped: exploration.stopped,
        inputs: names().zip(exploration.inputs.iter().map(|input| input.range)).collect(),
        always: stretches(Answer::Yes),
        never: stretches(Answer::No),
        failing_input: exploration
            .failing_input
            .as_ref()
            .map(|point| names().zip(point.iter().copied()).collect()),
        unfollowed: &exploration.unfollowed,
        unknown_functions: &exploration.unknown_functions,
        ignored_faults: exploration.ignored_faults.iter().map(|&(line, kind)| Fault { kind, line }).collect(),
        regions: exploration
            .regions
            .iter()
            .map(|(region, verdict)| Tile { verdict: *verdict, r#box: Named(&exploration.inputs, region) })
            .collect(),
    };
    if document.regions.len() > MOST_INDENTED_REGIONS {
        write_dense_json(out, &document)
    } else {
        write_versioned_json(out, &document)
    }
}
