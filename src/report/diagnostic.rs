//! Compiler-style diagnostics, with the line of source that they are about.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::printable;
use super::text::place;
use crate::engine::{CallResult, CheckResult, FunctionResult, Status, Verdict};
use crate::source::Sources;

#[derive(Default)]
pub struct Diagnostics {
    sources: Sources,
}

impl Diagnostics {
    pub fn about_function(&self, function: &FunctionResult, reason: &str) -> String {
        let (level, what) = match function.status {
            Status::Failed => (Level::ERROR, "could not be analysed"),
            _ => (Level::NOTE, "was analysed with less precision"),
        };
        let title =
            format!("`{}` ({}) {what}: {reason}", function.name, place(&function.file, function.line));
        Renderer::styled().render(&[Group::with_title(level.primary_title(printable(&title)))])
    }

    pub fn about_check(&mut self, function: &FunctionResult, check: &CheckResult) -> String {
        let level = match check.verdict {
            Verdict::Error => Level::ERROR,
            Verdict::Warning => Level::WARNING,
            Verdict::Safe => Level::NOTE.with_name("safe"),
            Verdict::Unreachable => Level::NOTE.with_name("unreachable"),
        };
        let (message, file) = (printable(&check.message), printable(&check.file));
        let (headline, evidence) = message.split_once(": ").unwrap_or((&message, ""));
        let title = level
            .primary_title(format!("{headline}, in `{}`", printable(&function.name)))
            .id(check.kind.name());
        let group = match (check.line, check.column, self.excerpt(check)) {
            (Some(line), _, Some((text, token))) => {
                let marker =
                    AnnotationKind::Primary.span(token).label(Some(evidence).filter(|text| !text.is_empty()));
                title.element(Snippet::source(text).path(&file).line_start(line as usize).annotation(marker))
            }
            (line, column, _) => {
                let origin =
                    line.into_iter().fold(Origin::path(&file), |origin, line| origin.line(line as usize));
                let origin =
                    column.into_iter().fold(origin, |origin, column| origin.char_column(column as usize));
                title.element(origin).elements((!evidence.is_empty()).then(|| Level::NOTE.message(evidence)))
            }
        };
        let called_from = |call: &CallResult| {
            Level::NOTE.message(printable(&format!(
                "called from `{}` at {}",
                call.function,
                place(&call.file, call.line)
            )))
        };
        // A recursive call is named once.
        let calls =
            check.calls.chunk_by(|a, b| (&a.function, a.line) == (&b.function, b.line)).map(|run| &run[0]);
        let prover = check.prover().map(|domain| Level::NOTE.message(format!("proved by {domain}")));
        Renderer::styled().render(&[group.elements(calls.rev().map(called_from)).elements(prover)])
    }

    /// The line of a check, and the place of its token in it.
    fn excerpt(&mut self, check: &CheckResult) -> Option<(String, Range<usize>)> {
        let [before, after] = self.sources.around(check)?.map(|part| printable(&part));
        let word =
            after.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(after.len());
        let token = before.len()..before.len() + word.max(after.chars().next()?.len_utf8());
        Some((before + &after, token))
    }
}
