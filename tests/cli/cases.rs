//! The annotated programs of `c-tests/`, whose README explains the annotations.

use std::path::Path;

use crate::support::{Folder, clang, domains, project_path, text};

struct Expectation {
    line: u64,
    is_alarm: bool,
    kind: String,
}

fn expectations(source: &str) -> Vec<Expectation> {
    let mut expected = Vec::new();
    for (line, code) in (1..).zip(source.lines()) {
        for (marker, is_alarm) in [("// proved ", false), ("// alarm ", true)] {
            let kinds = code.split_once(marker).map_or("", |(_, kinds)| kinds);
            expected.extend(kinds.split_whitespace().map(|kind| Expectation {
                line,
                is_alarm,
                kind: kind.to_owned(),
            }));
        }
    }
    expected
}

/// A message for each expectation of the file that is not met.
fn failures(path: &Path, compiler: &str) -> Vec<String> {
    let (source, folder) = (std::fs::read_to_string(path).unwrap(), Folder::new());
    let directive = |name: &'static str| source.lines().filter_map(move |line| line.strip_prefix(name));
    let flags = ["-w", "-g", "-c", "-emit-llvm", "-o", "case.bc", path.to_str().unwrap()];
    folder.tool(compiler, flags.into_iter().chain(directive("// clang: ").flat_map(str::split_whitespace)));

    let mut runs: Vec<_> = directive("// run: ").map(|flags| (flags.to_owned(), true)).collect();
    let other_flags = runs[0].0.splitn(3, ' ').nth(2).unwrap_or_default().to_owned();
    let mut chosen = other_flags.split(' ').collect::<Vec<_>>();
    // `auto` has to find its partitions and widths by itself.
    while let Some(at) = chosen.iter().position(|flag| ["--partition", "--width"].contains(flag)) {
        chosen.drain(at..at + 2);
    }
    runs.push((chosen.join(" "), true));
    runs.extend(domains().iter().map(|domain| (format!("--domain {domain} {other_flags}"), false)));
    if let Some(before) = runs[0].0.split_once("--strings ").map(|(before, _)| before.to_owned()) {
        let kinds = ["chars", "prefix", "suffix", "bricks", "graphs"];
        runs.extend(kinds.map(|kind| (format!("{before} --strings {kind}"), false)));
    }
    let (expected, mut failures) = (expectations(&source), Vec::new());
    assert!(!expected.is_empty(), "{} expects nothing", path.display());
    for (flags, demands_proofs) in runs {
        let run = folder.run(&format!("{flags} --checks all --format json case.bc"));
        assert!(
            matches!(run.status, Some(0 | 1)),
            "{} [{flags}]: {}{}",
            path.display(),
            run.stderr,
            run.stdout
        );
        let checks = run.checks();
        for Expectation { line, is_alarm, kind } in
            expected.iter().filter(|expected| expected.is_alarm || demands_proofs)
        {
            let here = checks.iter().filter(|check| check["line"] == *line && check["kind"] == **kind);
            let verdicts: Vec<_> = here.map(|check| text(&check["verdict"])).collect();
            if verdicts.is_empty()
                || verdicts.iter().any(|verdict| matches!(*verdict, "warning" | "error")) != *is_alarm
            {
                let problem = if *is_alarm { "UNSOUND" } else { "not proved" };
                failures
                    .push(format!("{}:{line} [{flags}] {problem}: {kind} is {verdicts:?}", path.display()));
            }
        }
    }
    failures
}

fn assert_all_met(pattern: &str, compiler: &str) {
    let paths: Vec<_> =
        glob::glob(project_path(pattern).to_str().unwrap()).unwrap().map(Result::unwrap).collect();
    assert!(!paths.is_empty());
    let failures: Vec<_> = paths.iter().flat_map(|path| failures(path, compiler)).collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn every_case_is_met() {
    assert_all_met("c-tests/*/*.c", &clang());
}

#[test]
fn the_core_cases_are_met_in_the_bitcode_of_clang_14() {
    assert_all_met("c-tests/core/*.c", "clang-14");
}
