//! `graphs`: trees of choices and concatenations, with arcs back to an ancestor.
//!
//! The thesis merges the branches of a choice that have one label, which loses strings' identity. Here
//! a join only factors out what the branches start and end with, and the size of a graph is bounded.

use super::pattern::factored;
use super::{Count, Pattern, StringDomain, meet_of_patterns, widen_with_guess};
use crate::limit::Limit;

const LARGEST: usize = 2000;
const LONGEST_PROOF: usize = 300;

#[derive(Clone, Debug, PartialEq)]
pub struct Graph(Pattern);

fn sequence(parts: &[Pattern]) -> Pattern {
    Pattern::sequence(parts.iter().cloned())
}

/// Algorithm 2 of the thesis, for a right side with cycles. `assumed` has the pairs that are being
/// proved by induction on the strings of a left cycle.
fn is_within(
    left: &Pattern,
    right: &Pattern,
    assumed: &mut Vec<(Pattern, Pattern)>,
    steps: &mut usize,
) -> bool {
    if !right.has_cycle() || left == right {
        return left.is_subset(right);
    }
    if assumed.iter().any(|pair| (&pair.0, &pair.1) == (left, right)) {
        return true;
    }
    *steps += 1;
    if *steps > LONGEST_PROOF {
        return false;
    }
    match (left, right) {
        (Pattern::Choice(options), _) => {
            options.iter().all(|option| is_within(option, right, assumed, steps))
        }
        (Pattern::Cycle(body), _) => {
            assumed.push((left.clone(), right.clone()));
            let holds = is_within(&body.with_back(left), right, assumed, steps);
            assumed.pop();
            holds
        }
        (_, Pattern::Cycle(body)) => is_within(left, &body.with_back(right), assumed, steps),
        (_, Pattern::Choice(options)) => options.iter().any(|option| is_within(left, option, assumed, steps)),
        _ => match factored(left.parts(), right.parts()) {
            ([], [ours, theirs], []) => {
                ours.len() == theirs.len()
                    && ours.len() > 1
                    && ours.iter().zip(theirs).all(|(ours, theirs)| is_within(ours, theirs, assumed, steps))
            }
            (_, [ours, theirs], _) => is_within(&sequence(ours), &sequence(theirs), assumed, steps),
        },
    }
}

/// What stands before and after `inner` in `outer`, if it is a stretch of that.
fn context<'a>(outer: &'a Pattern, inner: &Pattern) -> Option<[&'a [Pattern]; 2]> {
    let (outer, inner) = (outer.parts(), inner.parts());
    let at = (0..=outer.len().checked_sub(inner.len())?).find(|&at| outer[at..].starts_with(inner))?;
    Some([&outer[..at], &outer[at + inner.len()..]])
}

/// Around `old` and `new`. Where `new` has grown around `old`, it can do so any number of times.
fn closed(old: &Pattern, new: &Pattern) -> Pattern {
    let (mut bases, mut growths) = (old.options().to_vec(), Vec::new());
    for option in new.options() {
        match context(option, old) {
            Some(sides) => growths.push(sides.map(sequence)),
            None => bases.push(option.clone()),
        }
    }
    let is_one_sided = growths.iter().all(|sides| sides.iter().any(|side| side.parts().is_empty()));
    let close = |bases: &[Pattern]| {
        let base = Pattern::choice(bases.iter().cloned());
        if is_one_sided {
            let [before, after] = [0, 1].map(|side| {
                let pieces =
                    growths.iter().map(|sides| sides[side].clone()).filter(|piece| !piece.parts().is_empty());
                Pattern::choice(pieces).repeated(Count::ANY)
            });
            return Pattern::sequence([before, base, after]);
        }
        let around = growths
            .iter()
            .map(|[before, after]| Pattern::sequence([before.clone(), Pattern::Back, after.clone()]));
        Pattern::cycle(Pattern::choice(around.chain([base])))
    };
    // The rounds before the widening have left strings that the cycle makes anyway.
    for position in (0..bases.len()).rev() {
        let base = bases.remove(position);
        if bases.is_empty() || !Graph(base.clone()).is_within(&Graph(close(&bases))) {
            bases.insert(position, base);
        }
    }
    close(&bases)
}

/// The cycle that a choice is one turn of, or else the choice.
fn rolled_up(choice: Pattern) -> Pattern {
    let mut parts = choice.options().iter().flat_map(Pattern::parts);
    parts
        .find(|&part| matches!(part, Pattern::Cycle(body) if body.with_back(part) == choice))
        .unwrap_or(&choice)
        .clone()
}

impl StringDomain for Graph {
    fn of(pattern: &Pattern) -> Self {
        Limit::StringSize.note_if(pattern.size() > LARGEST);
        Graph(if pattern.size() > LARGEST { pattern.hull() } else { pattern.clone() })
    }

    fn pattern(&self) -> Pattern {
        self.0.clone()
    }

    fn is_within(&self, other: &Self) -> bool {
        let has_words = || self.0.words().is_some() && self.0.is_subset(&other.0);
        is_within(&self.0, &other.0, &mut Vec::new(), &mut 0) || other.0.has_cycle() && has_words()
    }

    fn join(&self, other: &Self) -> Self {
        if self.is_within(other) || other.is_within(self) {
            return if other.is_within(self) { self } else { other }.clone();
        }
        let (start, middles, end) = factored(self.0.parts(), other.0.parts());
        let [ours, theirs] = middles.map(|middle| Graph(sequence(middle)));
        let unless_within = |options: &Graph, other: &Graph| {
            Vec::from_iter(
                options.0.options().iter().filter(|&option| !Graph(option.clone()).is_within(other)).cloned(),
            )
        };
        let ours = Graph(Pattern::choice(unless_within(&ours, &theirs)));
        let middle = Pattern::choice(unless_within(&theirs, &ours).into_iter().chain([ours.0]));
        Graph::of(&Pattern::sequence([sequence(start), rolled_up(middle), sequence(end)]))
    }

    fn meet(&self, other: &Self) -> Option<Self> {
        meet_of_patterns(self, other)
    }

    fn widen(&self, newer: &Self) -> Self {
        widen_with_guess(self, newer, |_| {
            let (start, [old, new], end) = factored(self.0.parts(), newer.0.parts());
            let has_grown_whole = newer.0.options().iter().any(|option| context(option, &self.0).is_some());
            Graph::of(&match has_grown_whole {
                true => closed(&self.0, &newer.0),
                false => Pattern::sequence([
                    sequence(start),
                    closed(&sequence(old), &sequence(new)),
                    sequence(end),
                ]),
            })
        })
    }

    fn concat(&self, other: &Self) -> Self {
        Graph::of(&Pattern::sequence([self.pattern(), other.pattern()]))
    }
}
