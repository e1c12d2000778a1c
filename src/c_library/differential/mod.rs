//! Calls each modelled function in the real C library, and demands that the analysis allows what it did.
//!
//! A *trial* is one call with seeded arguments. It runs natively with each buffer before a protected page, and again
//! before guard bytes. If it leaves a buffer, the analysis has to raise an alarm there. Otherwise the analysis has
//! to find it possible that the call gives that result, `errno` and those bytes.
//!
//! `IRA_MODEL_ROUNDS` sets the number of trials of each function.

mod native;
mod prototypes;
mod trials;

use std::fmt::Write;
use std::path::Path;

use self::native::{Ending, Observation};
use self::prototypes::{Prototype, Scalar};
use self::trials::Trial;
use super::models::{MODELS, Outcome, Use};
use crate::engine::{self, CheckResult, Options, Silent};
use crate::frontend::Program;
use crate::ir::{CheckKind, CheckKinds};
use crate::strings::Kind;

const PRELUDE: &str =
    "void reach_error(void), *malloc(unsigned long), *tmpfile(void), __VERIFIER_assume(int);
int *__errno_location(void);
static int order(const void *a, const void *b) { return a < b; }
#define BUFFER(name, size, ...) char name[size] = {__VA_ARGS__};
#define TEXT(name, size, ...) static const char name[size] = {__VA_ARGS__};
#define STREAM(name) void *name = tmpfile(); __VERIFIER_assume(name != 0);
#define BLOCK(name, size) char *name = malloc(size); __VERIFIER_assume(name != 0); name[0] = 7;
#define PREPARE_JUMP(name, size)
";
/// Of a larger buffer, the bytes around the changes are compared.
const MOST_COMPARED_BYTES: usize = 12;

/// The lines of a trial's function, from its first.
#[derive(Clone, Copy)]
enum Line {
    Call = 1,
    Returns,
    Agrees,
    PastTheBlock,
    Count,
}

/// That the call has done what was observed, in C.
fn agreement(trial: &Trial, seen: &Observation) -> String {
    let mut facts = vec![format!("*__errno_location() == {}", seen.errno)];
    facts.extend(match (trial.prototype.result, seen.place) {
        (Scalar::Void, _) => None,
        (Scalar::Pointer, Some((buffer, offset))) => Some(format!("result == b{buffer} + {offset}")),
        (Scalar::Pointer, None) => Some(format!("!result == {}", u8::from(seen.result == 0))),
        (Scalar::Float | Scalar::Double | Scalar::LongDouble, _) => Some(match f64::from_bits(seen.result) {
            number if number.is_nan() => "result != result".to_owned(),
            number => format!("(double)result == {}", trials::float(number)),
        }),
        _ => Some(format!("result == (long){}ul", seen.result)),
    });
    for (index, (before, after)) in trial.buffers.iter().zip(&seen.buffers).enumerate() {
        let changed = Vec::from_iter((0..after.len()).filter(|&at| before[at] != after[at]));
        let ends = changed
            .first()
            .into_iter()
            .chain(changed.last())
            .flat_map(|&at| [at.saturating_sub(1), at, at + 1]);
        let compared = ends.chain(0..after.len()).filter(|&at| at < after.len()).take(MOST_COMPARED_BYTES);
        facts.extend(compared.map(|at| format!("b{index}[{at}] == {}", after[at] as i8)));
    }
    if trial.fills_block && seen.result != 0 {
        facts.push(format!("result[0] == {}", seen.first_byte));
    }
    facts.join(" && ")
}

fn is_allocator(trial: &Trial) -> bool {
    matches!(trial.model.outcome, Outcome::New { .. } | Outcome::Resized(_))
}

/// One function for each trial, each with [`Line::Count`] lines.
fn program(trials: &[Trial], observations: &[Observation], prototypes: &[&Prototype]) -> String {
    let mut source = String::from(PRELUDE);
    prototypes.iter().for_each(|prototype| source += &prototype.declaration(&prototype.name, ""));
    source += "#line 1\n";
    for (number, (trial, seen)) in trials.iter().zip(observations).enumerate() {
        let has_returned = seen.ending == Ending::Returned;
        let agrees = if has_returned { agreement(trial, seen) } else { "0".to_owned() };
        let has_block = has_returned && is_allocator(trial) && seen.result != 0;
        let past =
            if has_block { format!("if (result) result[{}] = 0;", seen.usable_bytes) } else { String::new() };
        _ = writeln!(
            source,
            "void trial{number}(int unused, ...) {{ {} *__errno_location() = 77;",
            trial.setup
        );
        _ = writeln!(source, "{}\nreach_error();\nif ({agrees}) reach_error();\n{past} }}", trial.call);
    }
    source
}

/// For each trial, its checks.
fn analyse(path: &Path, strings: &[Kind]) -> Vec<Vec<CheckResult>> {
    let options = Options {
        domain: "intervals".parse().unwrap(),
        checks: CheckKinds::all(),
        strings: strings.to_vec(),
        ..Options::default()
    };
    let module = Program::read(path, &["-fno-sanitize=all".into()]).unwrap().lower(options.checks).unwrap();
    let mut results = engine::analyse(&engine::facts(module, &options).unwrap(), path, &options, &Silent);
    results.retain(|function| function.name.starts_with("trial"));
    assert!(results.iter().all(|function| function.reason.is_none() && function.unknown_calls.is_empty()));
    results.into_iter().map(|function| function.checks).collect()
}

fn disagreement(trial: &Trial, seen: &Observation, checks: &[CheckResult]) -> Option<&'static str> {
    let on = |line: Line| {
        checks.iter().filter(move |check| (check.line.unwrap() - 1) % Line::Count as u32 == line as u32)
    };
    let has_alarm = |line| on(line).any(|check| check.verdict.is_alarm() && check.kind != CheckKind::Assert);
    let is_reached = |line| on(line).any(|check| check.kind == CheckKind::Assert && check.verdict.is_alarm());
    let frees = trial.model.has(&Use::Free) || trial.model.has(&Use::Block);
    match seen.ending {
        Ending::Faulted if !has_alarm(Line::Call) => Some("it leaves a buffer, and there is no alarm"),
        Ending::Aborted if frees && !has_alarm(Line::Call) => {
            Some("the allocator aborts, and there is no alarm")
        }
        // The analysis ends a run at a fault, whether or not the real one notices it.
        Ending::Returned if has_alarm(Line::Call) && !is_reached(Line::Returns) => None,
        Ending::Returned if !is_reached(Line::Agrees) => Some("the model does not allow what it did"),
        Ending::Returned if is_allocator(trial) && seen.result != 0 && !has_alarm(Line::PastTheBlock) => {
            Some("the model's block is larger than the real one")
        }
        _ => None,
    }
}

/// Each pair has a modelled function, and the one that runs for it. Also gives how the trials of each ended.
fn compare(pairs: &[(&Prototype, &str)], rounds: usize) -> (Vec<String>, Vec<Vec<Ending>>) {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let mut trials = Vec::new();
    for (prototype, _) in pairs {
        trials.extend(
            (0..rounds).map(|round| Trial::new(prototype, &MODELS[&prototype.name], round, &mut random)),
        );
    }
    let observations = native::run(&trials, pairs, folder.path());
    let path = folder.path().join("trials.c");
    std::fs::write(&path, program(&trials, &observations, &Vec::from_iter(pairs.iter().map(|pair| pair.0))))
        .unwrap();
    let mut problems = Vec::new();
    for strings in [&[][..], &[Kind::Graphs]] {
        let results = analyse(&path, strings);
        assert_eq!(results.len(), trials.len());
        for ((trial, seen), checks) in trials.iter().zip(&observations).zip(results) {
            if let Some(problem) = disagreement(trial, seen, &checks) {
                let observed =
                    if seen.ending == Ending::Returned { agreement(trial, seen) } else { String::new() };
                problems.push(format!(
                    "{} {strings:?}: {problem}\n  {}\n  {}\n  {observed}",
                    trial.prototype.name, trial.setup, trial.call
                ));
            }
        }
    }
    let endings =
        observations.chunks(rounds).map(|of_function| of_function.iter().map(|seen| seen.ending).collect());
    (problems, endings.collect())
}

#[test]
fn every_model_allows_what_the_real_library_does() {
    let rounds = std::env::var("IRA_MODEL_ROUNDS").map_or(18, |rounds| rounds.parse().unwrap());
    let prototypes = prototypes::of_all_models();
    let pairs = Vec::from_iter(prototypes.iter().map(|prototype| (prototype, prototype.name.as_str())));
    let (mut problems, endings) = compare(&pairs, rounds);
    for (prototype, own) in prototypes.iter().zip(&endings) {
        let model = &MODELS[&prototype.name];
        let is_tested = |endings: &Vec<Ending>| match model.outcome {
            _ if model.outcome == Outcome::Never
                || prototype.name.contains("longjmp")
                || prototype.name.starts_with("err") =>
            {
                endings.iter().any(|ending| matches!(ending, Ending::Exited | Ending::Aborted))
            }
            _ => endings.contains(&Ending::Returned),
        };
        // A name of another library has the test of one that shares its model.
        let mut siblings = prototypes
            .iter()
            .zip(&endings)
            .filter(|(other, _)| MODELS[&other.name].siblings == model.siblings);
        if !(is_tested(own) || own[0] == Ending::Absent && siblings.any(|(_, endings)| is_tested(endings))) {
            problems.push(format!("{}: no trial tests it: {own:?}", prototype.name));
        }
    }
    assert!(problems.is_empty(), "{} problems:\n{}", problems.len(), problems.join("\n"));
}

#[test]
fn a_wrong_model_is_found() {
    let prototypes = prototypes::of_all_models();
    for (modelled, real, problem) in [
        ("atan", "sinh", "does not allow"),
        ("rand", "mrand48", "does not allow"),
        ("strcmp", "strcpy", "does not allow"),
        ("strnlen", "wcsnlen", "no alarm"),
        ("memmove", "wmemmove", "no alarm"),
        ("calloc", "aligned_alloc", "larger"),
    ] {
        let prototype = prototypes.iter().find(|prototype| prototype.name == modelled).unwrap();
        let (problems, _) = compare(&[(prototype, real)], 100);
        assert!(problems.iter().any(|found| found.contains(problem)), "{modelled} as {real}: {problems:?}");
    }
}
