//! A small relational domain: the constant differences between variables.

use std::collections::BTreeMap;

use ira_rs::{IntegerDomain, Linear};

/// `x - y` for each pair `(x, y)` for which that is known. `None` stands for zero, so constants are
/// differences too. With each two pairs that share a variable, it has the third.
#[derive(Clone, Default)]
pub struct Offsets(BTreeMap<(Option<usize>, Option<usize>), i128>);

impl Offsets {
    /// The variables that differ from `x` by a constant, `x` among them, with `x` minus each.
    fn relatives(&self, x: Option<usize>) -> Vec<(Option<usize>, i128)> {
        let pairs = self.0.iter().filter(|(pair, _)| pair.0 == x);
        pairs.map(|(pair, &difference)| (pair.1, difference)).chain([(x, 0)]).collect()
    }
}

impl IntegerDomain for Offsets {
    fn is_within(&self, other: &Self) -> bool {
        other.0.iter().all(|(pair, difference)| self.0.get(pair) == Some(difference))
    }

    fn join(&self, other: &Self) -> Self {
        let mut common = self.clone();
        common.0.retain(|pair, difference| other.0.get(pair) == Some(difference));
        common
    }

    /// A join can only drop pairs, so it reaches a limit by itself.
    fn widen(&self, newer: &Self) -> Self {
        self.join(newer)
    }

    fn assign(&mut self, variable: usize, value: &Linear) {
        let relatives = match value.terms[..] {
            [] => self.relatives(None),
            [(source, 1)] => self.relatives(Some(source)),
            _ => Vec::new(),
        };
        self.forget(variable);
        let Some(constant) = value.low.filter(|_| value.low == value.high) else { return };
        for (other, difference) in relatives.into_iter().filter(|relative| relative.0 != Some(variable)) {
            if let Some(difference) = difference.checked_add(constant).filter(|&sum| sum != i128::MIN) {
                self.0
                    .extend([((Some(variable), other), difference), ((other, Some(variable)), -difference)]);
            }
        }
    }

    fn assume_zero(&mut self, value: &Linear) -> bool {
        let negated_sum = match value.terms[..] {
            [(x, 1), (y, -1)] | [(y, -1), (x, 1)] => self.0.get(&(Some(y), Some(x))),
            _ => None,
        };
        negated_sum.is_none_or(|&needed| {
            value.low.is_none_or(|low| low <= needed) && value.high.is_none_or(|high| needed <= high)
        })
    }

    fn forget(&mut self, variable: usize) {
        self.0.retain(|pair, _| pair.0 != Some(variable) && pair.1 != Some(variable));
    }

    fn constraints(&self) -> Vec<Linear> {
        let zero = |(&pair, &difference): (&_, &i128)| match pair {
            (Some(x), Some(y)) if x < y => {
                Some(Linear { terms: vec![(x, 1), (y, -1)], low: Some(-difference), high: Some(-difference) })
            }
            _ => None,
        };
        self.0.iter().filter_map(zero).collect()
    }
}
