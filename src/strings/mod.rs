//! Sets of C strings, after chapter 3 of Costantini's thesis. Knows nothing of programs.
//!
//! A string is a sequence of bytes other than NUL. Each domain can be made from a [`Pattern`] and read
//! as one, so constants, inclusion in a regular expression and display are written once.

mod affix;
mod bricks;
mod bytes;
mod chars;
mod graph;
mod pattern;
mod product;
mod regex;
mod search;
mod show;
mod slice;
mod steps;

#[cfg(test)]
mod tests;

pub use self::bytes::Bytes;
pub use self::pattern::{Count, Pattern};
pub use self::product::{Kind, Strings};
pub use self::regex::parse;
pub use self::show::quoted;
pub use self::steps::{Operand, StringStep, Text};

/// A set of strings that is not empty. Each operation may give a larger set than the exact one.
trait StringDomain: Clone + PartialEq {
    /// `pattern` has some string.
    fn of(pattern: &Pattern) -> Self;

    fn pattern(&self) -> Pattern;

    /// True only if the set lies in `other`.
    fn is_within(&self, other: &Self) -> bool;

    fn join(&self, other: &Self) -> Self;

    /// `None` only if the two have no string in common.
    fn meet(&self, other: &Self) -> Option<Self>;

    /// For a domain without infinite ascending chains, the join.
    fn widen(&self, newer: &Self) -> Self {
        self.join(newer)
    }

    fn concat(&self, other: &Self) -> Self;

    /// See [`Pattern::substring`].
    fn substring(&self, from: Count, most: Count) -> Option<Self> {
        self.pattern().substring(from, most).non_empty().map(|part| Self::of(&part))
    }

    /// The bytes that every string contains, and those that some string may.
    fn contains(&self) -> [Bytes; 2] {
        let pattern = self.pattern();
        [pattern.certain_bytes(), pattern.possible_bytes()]
    }
}

/// A meet for the domains that keep whole patterns.
fn meet_of_patterns<D: StringDomain>(first: &D, second: &D) -> Option<D> {
    if first.is_within(second) || second.is_within(first) {
        return Some(if first.is_within(second) { first } else { second }.clone());
    }
    let [ours, theirs] = [first, second].map(D::pattern);
    let listed = |words: &Pattern, filter: &Pattern| {
        Some(Pattern::of_words(words.words()?.iter().filter(|word| filter.may_match(word))))
    };
    let common = listed(&ours, &theirs).or_else(|| listed(&theirs, &ours)).unwrap_or_else(|| {
        match search::find(&ours, &[(theirs.clone(), true)]) {
            Ok(None) => Pattern::none(),
            _ => ours.restricted(theirs.possible_bytes()),
        }
    });
    common.non_empty().map(|common| D::of(&common))
}

/// The widening of those domains. A guess is taken only if it is a finite set of few strings, or has
/// more loops than the old value. Otherwise the result is the hull, and a chain of hulls ends.
fn widen_with_guess<D: StringDomain>(old: &D, newer: &D, guess: impl FnOnce(&D) -> D) -> D {
    const MOST_LOOPS: usize = 8;
    const MOST_WORDS: usize = 6;
    if newer.is_within(old) {
        return old.clone();
    }
    let union = old.join(newer);
    let (guess, before) = (guess(&union), old.pattern());
    let has_new_loop = (before.loop_count() + 1..=MOST_LOOPS).contains(&guess.pattern().loop_count());
    match union.pattern().words() {
        _ if has_new_loop => guess,
        Some(words) if words.len() <= MOST_WORDS => union,
        _ => D::of(&union.pattern().hull()),
    }
}
