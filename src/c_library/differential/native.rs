//! Runs the trials in the real library.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use super::prototypes::{Prototype, Scalar, clang};
use super::trials::Trial;

/// In the order of `native.c`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Returned,
    /// It touched a protected page, or changed a guard byte.
    Faulted,
    Aborted,
    Exited,
    /// The library has no such function.
    Absent,
}

pub struct Observation {
    pub ending: Ending,
    /// A float is given as the bits of a `double`.
    pub result: u64,
    pub errno: i64,
    pub usable_bytes: i64,
    pub first_byte: i64,
    /// The buffer that the result points into, and the offset.
    pub place: Option<(i64, i64)>,
    pub buffers: Vec<Vec<u8>>,
}

fn read(line: &str) -> Observation {
    let words = Vec::from_iter(line.split(' '));
    let number = |at: usize| words[at].parse::<i64>().unwrap();
    let bytes = |word: &&str| {
        (0..word.len()).step_by(2).map(|at| u8::from_str_radix(&word[at..at + 2], 16).unwrap()).collect()
    };
    Observation {
        ending: [Ending::Returned, Ending::Faulted, Ending::Aborted, Ending::Exited, Ending::Absent]
            [number(0) as usize],
        result: words[1].parse().unwrap(),
        errno: number(2),
        usable_bytes: number(3),
        first_byte: number(4),
        place: (number(5) >= 0).then(|| (number(5), number(6))),
        buffers: words[7..].iter().map(bytes).collect(),
    }
}

pub fn run(trials: &[Trial], pairs: &[(&Prototype, &str)], folder: &Path) -> Vec<Observation> {
    let mut source = include_str!("native.c").to_owned();
    pairs
        .iter()
        .for_each(|(prototype, real)| source += &prototype.declaration(real, "__attribute__((weak))"));
    for (number, trial) in trials.iter().enumerate() {
        let Prototype { name, result, .. } = trial.prototype;
        let bits = match result {
            Scalar::Void => "0",
            Scalar::Float | Scalar::Double | Scalar::LongDouble => "bits_of(result)",
            _ => "(unsigned long)result",
        };
        let (is_pointer, is_block) =
            (u8::from(*result == Scalar::Pointer), u8::from(super::is_allocator(trial)));
        let timer = if name.contains("sleep") { "interrupt_soon();" } else { "" };
        _ = writeln!(
            source,
            "static void trial{number}(int unused, ...) {{ NEEDS(call_{name}) {} {timer} errno = 77; {} finish({bits}, {is_pointer}, {is_block}); }}",
            trial.setup, trial.call
        );
    }
    let list = String::from_iter((0..trials.len()).map(|number| format!("trial{number}, ")));
    std::fs::write(
        folder.join("native.c"),
        format!("{source}void (*const trials[])(int, ...) = {{{list}0}};\n"),
    )
    .unwrap();
    clang(&["native.c", "-Wl,--no-as-needed", "-lm", "-lstdc++", "-o", "native"], folder);
    let empty = folder.join("empty");
    std::fs::create_dir(&empty).unwrap();
    let output = Command::new(folder.join("native"))
        .current_dir(&empty)
        .env_clear()
        .env("PATH", &empty)
        .output()
        .unwrap();
    let observations = Vec::from_iter(String::from_utf8(output.stdout).unwrap().lines().map(read));
    assert_eq!(observations.len(), trials.len());
    observations
}
