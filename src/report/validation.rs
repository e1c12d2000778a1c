//! The text report of `validate`.

use std::io::{self, Write};

use super::text::place;
use super::{counted, printable};
use crate::validate::{Ending, Validation};

pub fn write_validation_text(out: &mut dyn Write, validation: &Validation) -> io::Result<()> {
    for violation in &validation.violations {
        let values: Vec<_> =
            violation.values.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        let mut text = format!("violation: {}, in `{}`\n", violation.message, violation.function);
        text += &format!("  --> {}\n", place(&violation.file, violation.line));
        text += &format!("  domain:    {}\n  run:       {}\n", violation.domain, violation.run);
        text.extend((!values.is_empty()).then(|| format!("  values:    {}\n", values.join(", "))));
        text.extend(violation.invariant.as_ref().map(|invariant| format!("  invariant: {invariant}\n")));
        writeln!(out, "{}", printable(&text))?;
    }
    if !validation.stubs.is_empty() {
        writeln!(
            out,
            "Not defined anywhere, so given seeded results: {}",
            printable(&validation.stubs.join(", "))
        )?;
    }
    let endings: Vec<_> =
        validation.runs.iter().map(|(ending, count)| format!("{count} {}", describe(*ending))).collect();
    writeln!(
        out,
        "{}: {}",
        counted(validation.runs.values().sum::<u64>() as usize, "run"),
        endings.join(", ")
    )?;
    let Validation { loops, checks, .. } = validation;
    writeln!(
        out,
        "They reached {} of {} and {} of {}",
        loops.reached,
        counted(loops.total, "loop"),
        checks.reached,
        counted(checks.total, "check")
    )?;
    let mut states = counted(validation.states_checked as usize, "loop state");
    if validation.strings_checked > 0 {
        states += &format!(" and {}", counted(validation.strings_checked as usize, "string"));
    }
    writeln!(out, "{states} checked: {}", counted(validation.violations.len(), "violation"))
}

fn describe(ending: Ending) -> &'static str {
    match ending {
        Ending::Finished => "finished",
        Ending::UndefinedBehaviour => "stopped at undefined behaviour",
        Ending::FailedAssertion => "failed an assertion",
        Ending::FalseAssumption => "broke an assumption",
        Ending::TimeLimit => "reached the time limit",
        Ending::Signal => "died by a signal",
    }
}
