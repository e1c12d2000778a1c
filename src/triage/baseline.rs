//! The alarms that a project has accepted, as a file.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::engine::{Dismissal, FunctionResult, Verdict};

const FORMAT: u32 = 1;
const ERROR_MARK: &str = "error: ";

#[derive(Serialize, Deserialize)]
pub struct Baseline {
    format: u32,
    /// By fingerprint. The text is for whoever reviews a change to the file, so it has no line either.
    alarms: BTreeMap<String, String>,
}

impl Baseline {
    pub fn of(functions: &[FunctionResult]) -> Self {
        let alarms = functions.iter().flat_map(|function| {
            let kept = function.checks.iter().filter(|check| check.dismissed != Some(Dismissal::Comment));
            kept.filter_map(|check| {
                let mark = if check.verdict == Verdict::Error { ERROR_MARK } else { "" };
                Some((
                    check.fingerprint.clone()?,
                    format!("{mark}{} in {}", check.kind, function.source_name()),
                ))
            })
        });
        Baseline { format: FORMAT, alarms: alarms.collect() }
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        let problem = |cause: String| format!("{}: {cause}", path.display());
        let not_one =
            |cause: serde_json::Error| problem(format!("not a baseline from --write-baseline: {cause}"));
        let text = std::fs::read_to_string(path)
            .map_err(|error| problem(format!("cannot read the baseline: {error}")))?;
        let document: serde_json::Value =
            serde_json::from_str(text.trim_start_matches('\u{FEFF}')).map_err(not_one)?;
        match document["format"].as_u64() {
            Some(format) if format > FORMAT.into() => {
                Err(problem(format!("the baseline has format {format}, from a later ira-rs")))
            }
            _ => serde_json::from_value(document).map_err(not_one),
        }
    }

    /// To accept a warning is not to accept an error in its place.
    pub fn accepts(&self, fingerprint: &str, verdict: Verdict) -> bool {
        self.alarms
            .get(fingerprint)
            .is_some_and(|text| verdict != Verdict::Error || text.starts_with(ERROR_MARK))
    }

    pub fn to_json(&self) -> Vec<u8> {
        (serde_json::to_string_pretty(self).expect("data with string keys") + "\n").into_bytes()
    }
}
