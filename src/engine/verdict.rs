//! Judges a check in a state, and words the result.

use super::{Cause, Verdict};
use crate::domains::{Domain, State};
use crate::ir::{Demand, IN_UNKNOWN_OBJECT, PointerDemand, WRITTEN};
use crate::numeric::{Condition, Dimension, Interval, Sort, show_interval};
use crate::semantics::{Access, Check, Requirement, Witness};

/// The default is that of a check that is never reached.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub may_pass: bool,
    pub may_fail: bool,
    /// The values that explain a failure, or the hole that proves a division.
    pub evidence: String,
    pub cause: Option<Cause>,
    /// Under `auto`, the highest rung that the proof needs.
    pub rung: u8,
}

impl Outcome {
    pub fn verdict(&self) -> Verdict {
        Verdict::from_outcomes(self.may_pass, self.may_fail)
    }

    /// Over the executions of both. The evidence is that of the worse one.
    pub fn join(&mut self, other: Outcome) {
        let (may_pass, rung) = (self.may_pass || other.may_pass, self.rung.max(other.rung));
        if other.verdict() > self.verdict() {
            *self = other;
        }
        (self.may_pass, self.rung) = (may_pass, rung);
    }

    /// Two results for the same executions. `other` is the better informed.
    pub fn meet(&mut self, other: Outcome) {
        let (may_pass, may_fail) = (self.may_pass && other.may_pass, self.may_fail && other.may_fail);
        let rung =
            [&*self, &other].iter().filter(|side| !side.may_fail).map(|side| side.rung).min().unwrap_or(0);
        if other.may_fail == may_fail && (may_fail || other.rung == rung) {
            *self = other;
        }
        (self.may_pass, self.may_fail, self.rung) = (may_pass, may_fail, rung);
    }

    /// For a check about whose surroundings nothing is known.
    pub fn without_state(check: &Check) -> Self {
        Outcome { may_pass: true, may_fail: check.holds != Condition::True, ..Outcome::default() }
    }
}

/// `names` are those of the dimensions.
pub fn judge(check: &Check, state: &State, names: &[Option<String>]) -> Outcome {
    let fails = check.holds.negated();
    let failing = state.assuming(&fails);
    if failing.is_bottom() {
        let hole = (check.requirement == Requirement::NonzeroDivisor && !state.is_bottom())
            .then(|| state.refutation(&fails))
            .flatten();
        let name = |at: Dimension| names[at.index()].clone().unwrap_or_else(|| format!("%t{}", at.0));
        let evidence = hole.map(|hole| format!("no state has {}", hole.show(state.space(), &name)));
        return Outcome {
            may_pass: !state.is_bottom(),
            may_fail: false,
            evidence: evidence.unwrap_or_default(),
            ..Outcome::default()
        };
    }
    if check.requirement == Requirement::Written {
        return explain_unset(check, &failing);
    }
    let subject = check.subject.as_ref().map(|subject| {
        let name = subject
            .name
            .as_ref()
            .map_or_else(|| subject_name(check.requirement).to_owned(), |name| format!("`{name}`"));
        format!("{name} is {}", show_interval(subject.ty.sort(), state.evaluate(&subject.value)))
    });
    let may_pass = !state.assuming(&check.holds).is_bottom();
    let (cause, explanation) = check
        .access
        .as_ref()
        .map(|access| explain_access(access, check.requirement, state, &failing, may_pass))
        .unzip();
    let subject = subject.or(explanation).filter(|subject| !subject.is_empty());
    let causes: Vec<_> = check
        .causes
        .iter()
        .filter(|_| matches!(cause, None | Some(Cause::Range)))
        .filter_map(|cause| describe_cause(cause, &failing))
        .collect();
    let evidence = match (subject, causes.join(" and ")) {
        (Some(subject), causes) if causes.is_empty() => subject,
        (Some(subject), causes) => format!("{subject}; it may fail when {causes}"),
        (None, causes) => causes,
    };
    Outcome { may_pass, may_fail: true, evidence, cause, rung: 0 }
}

fn explain_unset(check: &Check, failing: &State) -> Outcome {
    let worst = |shadow: &Witness| failing.evaluate(&shadow.value).high();
    let culprit =
        check.causes.iter().filter(|shadow| worst(shadow) > WRITTEN).min_by_key(|shadow| worst(shadow));
    let is_unknown = culprit.is_some_and(|shadow| worst(shadow) >= IN_UNKNOWN_OBJECT);
    let evidence = match (culprit.and_then(|shadow| shadow.name.as_ref()), is_unknown) {
        (Some(name), true) => format!("it comes from an unknown object, through `{name}`"),
        (Some(name), false) => format!("it comes from `{name}`"),
        (None, true) => "it comes from an unknown object".to_owned(),
        (None, false) => String::new(),
    };
    let cause = Some(if is_unknown { Cause::UnknownObject } else { Cause::Range });
    Outcome { may_pass: check.holds != Condition::False, may_fail: true, evidence, cause, rung: 0 }
}

fn explain_access(
    access: &Access,
    requirement: Requirement,
    state: &State,
    failing: &State,
    may_pass: bool,
) -> (Cause, String) {
    let may_lack = |condition: &Condition| !failing.assuming(&condition.negated()).is_bottom();
    let name = access.name.as_ref().map(|name| format!("`{name}`"));
    let pointer = name.as_deref().unwrap_or("the pointer");
    let shown = |bytes| {
        let values = state.evaluate(bytes);
        values.as_point().map_or_else(
            || show_interval(Sort::Integer, values).replacen("in ", "", 1),
            |number| number.to_string(),
        )
    };
    match &access.bytes[..] {
        _ if may_pass && may_lack(&access.is_known) => {
            (Cause::UnknownObject, format!("{pointer} may point to an unknown object"))
        }
        _ if may_lack(&access.is_alive) && !may_pass => {
            (Cause::Lifetime, format!("the object of {pointer} has ended"))
        }
        _ if may_lack(&access.is_alive) => {
            (Cause::Lifetime, format!("{pointer} may be uninitialised, or its object may have ended"))
        }
        _ if may_lack(&access.is_writable) => (
            Cause::Range,
            format!(
                "it writes, and {pointer} {} to a constant",
                if may_pass { "may point" } else { "points" }
            ),
        ),
        _ if may_lack(&access.stays_in_array) => {
            (Cause::Range, format!("{pointer} may have left the array that it was derived in"))
        }
        _ if let Requirement::OfPointers(demand) = requirement => {
            let explanation = match demand {
                PointerDemand::Freeable => format!("{pointer} may be inside a block, or not on the heap"),
                PointerDemand::Passable => format!("{pointer} may be outside its object"),
                PointerDemand::OpenStream => format!("{pointer} may point to something else"),
                PointerDemand::Disjoint { .. } => String::new(),
            };
            (Cause::Range, explanation)
        }
        [_, length, size] if state.evaluate(length).high() < 0 => (
            Cause::Range,
            format!(
                "the string at {pointer} may have no NUL in the range of its object, of size {}",
                shown(size)
            ),
        ),
        [offset, length, size] => {
            let through = name.map_or_else(String::new, |name| format!("through {name}, "));
            (
                Cause::Range,
                format!(
                    "{through}the range is offset {} and length {}, in an object of size {}",
                    shown(offset),
                    shown(length),
                    shown(size)
                ),
            )
        }
        _ if !may_pass => (Cause::Range, format!("{} has no other value", name.as_deref().unwrap_or("it"))),
        _ => (Cause::Range, format!("null is in the range of {pointer}")),
    }
}

fn describe_cause(cause: &Witness, failing: &State) -> Option<String> {
    let values: Interval = failing.evaluate(&cause.value).meet(cause.ty.range());
    let (name, shown) = (cause.name.as_ref()?, show_interval(cause.ty.sort(), values));
    (!values.is_empty() && values != cause.ty.range()).then(|| format!("`{name}` is {shown}"))
}

pub(super) fn subject_name(requirement: Requirement) -> &'static str {
    match requirement {
        Requirement::NonzeroDivisor => "the divisor",
        Requirement::ShiftBelow(_) => "the amount",
        Requirement::QuotientFits(_) => "the quotient",
        Requirement::ResultFits(_)
        | Requirement::OfNumbers(Demand::ResultFits { .. } | Demand::ShiftedFits { .. }) => "the result",
        Requirement::OfNumbers(Demand::IndexInside { .. }) => "the subscript",
        Requirement::OfNumbers(Demand::PositiveLength { .. }) => "the length",
        _ => "the value",
    }
}
