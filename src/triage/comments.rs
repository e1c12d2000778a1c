//! Comments that suppress an alarm: `ira-rs: ignore KIND`, on its line or alone above it.

use std::collections::HashMap;

use crate::engine::{Dismissal, FunctionResult};
use crate::ir::CheckKind;
use crate::source::{Source, Sources};

const MARKER: &str = "ira-rs:";
const LONGEST_COMMENT: usize = 30;

/// The code of a line, and its comments.
pub fn split(line: &str) -> (String, String) {
    let (mut code, mut comments, mut rest, mut quote) = (String::new(), String::new(), line, None);
    while let Some(letter) = rest.chars().next() {
        if quote.is_none() && (rest.starts_with("//") || rest.starts_with("/*")) {
            let closed = rest[2..].split_once("*/").filter(|_| rest.starts_with("/*"));
            let (comment, after) = closed.unwrap_or((&rest[2..], ""));
            (comments, rest) = (comments + comment + "\n", after);
            continue;
        }
        let escaped = rest.chars().nth(1).filter(|_| letter == '\\').map_or(0, char::len_utf8);
        match quote {
            None if letter == '"' || letter == '\'' => quote = Some(letter),
            _ => quote = quote.filter(|&open| open != letter),
        }
        let (taken, after) = rest.split_at(letter.len_utf8() + escaped);
        (code, rest) = (code + taken, after);
    }
    (code, comments)
}

/// The text of the comments that end on the line above, and that have no code beside them.
fn comments_above(source: &Source, line: u32) -> String {
    let (mut comments, mut block) = (String::new(), String::new());
    for text in (1..line).rev().take(LONGEST_COMMENT).map_while(|line| source.line(line)) {
        block = format!("{text}\n{block}");
        let is_open =
            block.trim_end().ends_with("*/") && !text.contains("/*") && !text.trim_start().starts_with("//");
        if !is_open {
            let (code, own) = split(std::mem::take(&mut block).trim_end());
            if own.is_empty() || !code.trim().is_empty() {
                break;
            }
            comments.insert_str(0, &own);
        }
    }
    comments
}

/// The kinds that the comments for a line name, or the words that stand in their place.
fn requests(source: &Source, line: u32) -> Vec<Result<CheckKind, String>> {
    let comments =
        comments_above(source, line) + &source.line(line).map(|text| split(&text).1).unwrap_or_default();
    let kinds = |request: &str| {
        let request = request.lines().next().unwrap_or_default().trim();
        let Some(list) = request.strip_prefix("ignore") else { return vec![Err(request.to_owned())] };
        let mut kinds = Vec::new();
        for item in list.split(',').map(str::trim) {
            let word = item.split([' ', '\t', ':', ';', '.']).next().unwrap_or_default();
            kinds.push(CheckKind::every().find(|kind| kind.name() == word).ok_or(request.to_owned()));
            // A reason follows.
            if word != item {
                break;
            }
        }
        kinds
    };
    comments.split(MARKER).skip(1).flat_map(kinds).collect()
}

/// Each kind that a comment names dismisses one alarm. Returns a message for each comment that names none.
pub fn suppress(function: &mut FunctionResult, sources: &mut Sources) -> Vec<String> {
    let (mut by_line, mut problems) = (HashMap::new(), Vec::new());
    for check in function.checks.iter_mut().filter(|check| check.verdict.is_alarm()) {
        let Some((line, source)) = check.line.zip(sources.of_check(check)) else { continue };
        let wanted = by_line.entry((check.file.clone(), line)).or_insert_with(|| {
            let mut complain = |request| {
                problems.push(format!(
                    "{}:{line}: `{MARKER} {request}` suppresses nothing; write `{MARKER} ignore {}`",
                    check.file, check.kind
                ));
            };
            Vec::from_iter(
                requests(source, line).into_iter().filter_map(|request| request.map_err(&mut complain).ok()),
            )
        });
        if let Some(position) = wanted.iter().position(|&kind| kind == check.kind) {
            wanted.remove(position);
            check.dismissed = Some(Dismissal::Comment);
        }
    }
    problems
}
