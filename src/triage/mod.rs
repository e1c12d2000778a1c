//! Tells which alarms are worth reading: those that no comment suppresses and no baseline knows.

mod baseline;
mod comments;

use std::collections::HashMap;

pub use self::baseline::Baseline;
use crate::digest::digest;
use crate::engine::{CheckResult, Dismissal, FunctionResult};
use crate::os::files::shortened;
use crate::source::Sources;

/// Gives each alarm its fingerprint, and dismisses those that it can. Returns what is wrong with comments.
pub fn apply(functions: &mut [FunctionResult], baseline: Option<&Baseline>) -> Vec<String> {
    let mut sources = Sources::default();
    let mut problems =
        Vec::from_iter(functions.iter_mut().flat_map(|function| comments::suppress(function, &mut sources)));
    problems.dedup();
    // The alarms that count are numbered first, so that suppressing one of two twins changes no fingerprint in use.
    let (mut counts, mut known) = (HashMap::<String, u32>::new(), HashMap::new());
    for are_suppressed in [false, true] {
        for function in functions.iter_mut() {
            let (name, mut at_place) = (function.source_name().to_owned(), HashMap::<_, u32>::new());
            let is_due = |check: &&mut CheckResult| {
                check.verdict.is_alarm() && (check.dismissed == Some(Dismissal::Comment)) == are_suppressed
            };
            for check in function.checks.iter_mut().filter(is_due) {
                // A function of a header can be in several units. Its alarms are the same in each.
                let place = (
                    check.source_path.as_deref().map_or_else(|| check.file.clone().into(), shortened),
                    check.line,
                    check.column,
                    check.kind,
                );
                let number = *at_place.entry(place.clone()).and_modify(|count| *count += 1).or_default();
                let fingerprint =
                    known.entry((place, number, name.clone(), are_suppressed)).or_insert_with(|| {
                        let identity = identity(&name, check, &mut sources);
                        format!(
                            "{identity}:{}",
                            counts.entry(identity.clone()).and_modify(|count| *count += 1).or_insert(1)
                        )
                    });
                let is_known = baseline.is_some_and(|baseline| baseline.accepts(fingerprint, check.verdict));
                check.dismissed = check.dismissed.or(is_known.then_some(Dismissal::Baseline));
                check.fingerprint = Some(fingerprint.clone());
            }
        }
    }
    problems
}

/// It depends on no line number, folder, spacing or comment. Baselines store it, so it must not change.
fn identity(function: &str, check: &CheckResult, sources: &mut Sources) -> String {
    let code = |text: &str| comments::split(text).0.split_whitespace().collect::<String>();
    let [before, after] = sources.around(check).unwrap_or_default();
    let file =
        check.source_path.as_ref().and_then(|path| path.file_name()).unwrap_or_default().to_string_lossy();
    let parts = [check.kind.name(), &file, function, &code(&before), &code(&format!("{before}{after}"))];
    digest(parts.join("\n").as_bytes())
}
