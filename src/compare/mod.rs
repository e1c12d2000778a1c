//! Sets the results of several domains side by side.

mod order;
mod theory;

#[cfg(test)]
mod tests;

use std::borrow::Borrow;

use rayon::prelude::*;
use serde::Serialize;

pub use self::order::Strength;
use crate::engine::{FunctionResult, LoopResult};
use crate::ir::CheckKind;

/// One function under every domain.
#[derive(Serialize)]
pub struct Comparison {
    pub name: String,
    pub file: String,
    pub line: Option<u32>,
    #[serde(skip)]
    pub results: Vec<FunctionResult>,
    pub loops: Vec<LoopComparison>,
    /// The checks that some domains prove and others do not.
    pub disputed_checks: Vec<DisputedCheck>,
}

#[derive(Serialize)]
pub struct LoopComparison {
    pub line: Option<u32>,
    /// Each two domains once, in the order in which they were given.
    pub pairs: Vec<Pair>,
}

#[derive(Serialize)]
pub struct Pair {
    pub first: String,
    pub second: String,
    /// Of the first one's invariant.
    pub relation: Strength,
}

#[derive(Serialize)]
pub struct DisputedCheck {
    pub kind: CheckKind,
    pub file: String,
    pub line: Option<u32>,
    pub column: Option<u32>,
    pub proved_by: Vec<String>,
}

impl LoopComparison {
    /// Of the invariant of `domain` against that of `other`.
    pub fn strength(&self, domain: &str, other: &str) -> Option<Strength> {
        self.pairs.iter().find_map(|pair| match [pair.first.as_str(), pair.second.as_str()] {
            names if names == [domain, other] => Some(pair.relation),
            names if names == [other, domain] => Some(pair.relation.mirrored()),
            _ => None,
        })
    }
}

impl Comparison {
    pub fn proved_only_by(&self, domain: &str) -> impl Iterator<Item = &DisputedCheck> {
        self.disputed_checks.iter().filter(move |check| check.proved_by == [domain])
    }
}

/// Gathers the results for each function of one program.
pub fn by_function<R: Borrow<FunctionResult>>(results: impl Iterator<Item = R>) -> Vec<Vec<R>> {
    let mut groups = indexmap::IndexMap::<_, Vec<_>>::new();
    for result in results {
        let FunctionResult { name, file, line, .. } = result.borrow();
        groups.entry((name.clone(), file.clone(), *line)).or_default().push(result);
    }
    groups.into_values().collect()
}

/// Each list has the results of one domain, for one program.
pub fn compare(by_domain: Vec<Vec<FunctionResult>>) -> Vec<Comparison> {
    let compare = |mut results: Vec<FunctionResult>| {
        let (loops, disputed_checks) = (compare_loops(&results), disputed_checks(&results));
        results.iter_mut().flat_map(|result| &mut result.loops).for_each(|head| head.formula = None);
        let FunctionResult { name, file, line, .. } = &results[0];
        Comparison { name: name.clone(), file: file.clone(), line: *line, results, loops, disputed_checks }
    };
    by_function(by_domain.into_iter().flatten()).into_par_iter().map(compare).collect()
}

fn compare_loops(results: &[FunctionResult]) -> Vec<LoopComparison> {
    let at_head = |head: &LoopResult| {
        let formula = |position: usize| {
            results[position].loops.iter().find(|own| own.head == head.head)?.formula.as_ref()
        };
        let pair = |(first, second): (usize, usize)| Pair {
            first: results[first].domain.clone(),
            second: results[second].domain.clone(),
            relation: formula(first)
                .zip(formula(second))
                .map_or(Strength::Undecided, |(a, b)| order::strength(a, b)),
        };
        let pairs = (0..results.len())
            .flat_map(|first| (first + 1..results.len()).map(move |second| (first, second)));
        LoopComparison { line: head.line, pairs: pairs.map(pair).collect() }
    };
    results[0].loops.iter().map(at_head).collect()
}

fn disputed_checks(results: &[FunctionResult]) -> Vec<DisputedCheck> {
    // Several checks at one place, as in a macro, are told apart by their order.
    let mut domains = indexmap::IndexMap::<_, [Vec<String>; 2]>::new();
    for result in results {
        let mut counts = rustc_hash::FxHashMap::default();
        for check in &result.checks {
            let place = (check.kind, &check.file, check.line, check.column);
            let number = *counts.entry(place).and_modify(|count| *count += 1).or_insert(0);
            domains.entry((place, number)).or_default()[usize::from(check.verdict.is_alarm())]
                .push(result.domain.clone());
        }
    }
    let disputed = domains.into_iter().filter(|(_, sides)| sides.iter().all(|side| !side.is_empty()));
    disputed
        .map(|(((kind, file, line, column), _), [proved_by, _])| DisputedCheck {
            kind,
            file: file.clone(),
            line,
            column,
            proved_by,
        })
        .collect()
}
