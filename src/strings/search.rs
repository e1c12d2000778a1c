//! Looks for a string of one pattern that others accept or reject. Inclusion is decided by that.
//!
//! The others are run as one automaton, whose states are made on demand from partial derivatives
//! (Antimirov). The first is walked by its structure, so its cycles are followed exactly.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::pattern::{Pattern, Word};
use super::{Bytes, Count};
use crate::limit::Limit;
use crate::numeric::effort;

const MOST_STEPS: usize = 200_000;
/// It takes about as long as so many operations on intervals.
const WEIGHT_OF_A_STEP: usize = 5;
const DEEPEST_UNFOLDING: u32 = 3;

#[derive(Debug)]
pub struct TooHard;

impl Pattern {
    pub fn has_empty_string(&self) -> bool {
        match self {
            Pattern::Sequence(parts) => parts.iter().all(Pattern::has_empty_string),
            _ => self.lengths().least == 0,
        }
    }

    /// Its other strings: for each way to start, the first byte and the rest.
    pub fn derivatives(&self) -> Result<Vec<(Bytes, Pattern)>, TooHard> {
        self.derivatives_within(DEEPEST_UNFOLDING)
    }

    fn derivatives_within(&self, unfoldings: u32) -> Result<Vec<(Bytes, Pattern)>, TooHard> {
        let mut all = Vec::new();
        let mut add = |first: &Pattern, after: &[Pattern], unfoldings| {
            let followed =
                |(bytes, rest)| (bytes, Pattern::sequence([rest].into_iter().chain(after.iter().cloned())));
            first.derivatives_within(unfoldings).map(|own| all.extend(own.into_iter().map(followed)))
        };
        match self {
            Pattern::Byte(bytes) => return Ok(vec![(*bytes, Pattern::empty_string())]),
            Pattern::Sequence(parts) => {
                let skippable = parts.iter().take_while(|part| part.has_empty_string()).count();
                (0..parts.len().min(skippable + 1))
                    .try_for_each(|at| add(&parts[at], &parts[at + 1..], unfoldings))?;
            }
            Pattern::Choice(options) => options.iter().try_for_each(|option| add(option, &[], unfoldings))?,
            Pattern::Repeat(unit, count) => {
                let least = if unit.has_empty_string() { 0 } else { count.least.saturating_sub(1) };
                let rest = Count { least, most: count.most - u64::from(!count.is_endless()) };
                add(unit, &[Pattern::clone(unit).repeated(rest)], unfoldings)?;
            }
            Pattern::Cycle(body) => {
                add(&body.with_back(self), &[], unfoldings.checked_sub(1).ok_or(TooHard)?)?
            }
            Pattern::Back => return Err(TooHard),
        }
        Ok(all)
    }

    /// False only if the string is not one of its own.
    pub fn may_match(&self, word: &[u8]) -> bool {
        !matches!(find(self, &[(Pattern::word(word), true)]), Ok(None))
    }

    /// True only if `other` has all of its strings.
    pub fn is_subset(&self, other: &Pattern) -> bool {
        self == other || *other == Pattern::any() || matches!(find(self, &[(other.clone(), false)]), Ok(None))
    }
}

/// A pattern, and whether the string has to be one of its own.
pub type Condition = (Pattern, bool);

/// States, each with a string that leads to it.
type Reached = BTreeMap<usize, Word>;

struct Search<'a> {
    conditions: &'a [Condition],
    /// For each condition, what remains of it.
    states: IndexSet<Vec<Pattern>, FxBuildHasher>,
    moves: FxHashMap<usize, Rc<[(Bytes, usize)]>>,
    /// For each cycle that is being solved, the states that its strings lead to from each state.
    cycles: Vec<BTreeMap<usize, Reached>>,
    steps: usize,
}

/// A string of `source` that meets the conditions, if there is one.
pub fn find(source: &Pattern, conditions: &[Condition]) -> Result<Option<Word>, TooHard> {
    let states = IndexSet::from_iter([conditions.iter().map(|condition| condition.0.clone()).collect()]);
    let mut search = Search { conditions, states, moves: FxHashMap::default(), cycles: Vec::new(), steps: 0 };
    let reached = search.after(source, Reached::from([(0, Word::new())]));
    effort::add(WEIGHT_OF_A_STEP * search.steps);
    let is_met = |state: &usize| {
        search.states[*state]
            .iter()
            .zip(conditions)
            .all(|(rest, condition)| rest.has_empty_string() == condition.1)
    };
    Ok(reached?.into_iter().filter(|end| is_met(&end.0)).map(|end| end.1).min_by_key(Vec::len))
}

/// Keeps the shorter string for each state.
fn add(reached: &mut Reached, state: usize, word: Word) {
    if reached.get(&state).is_none_or(|known| known.len() > word.len()) {
        reached.insert(state, word);
    }
}

impl Search<'_> {
    fn spend(&mut self, steps: usize) -> Result<(), TooHard> {
        self.steps += steps;
        Limit::StringSize.note_if(self.steps > MOST_STEPS);
        if self.steps > MOST_STEPS { Err(TooHard) } else { Ok(()) }
    }

    /// Without those to states from which a condition can no longer be met.
    fn moves(&mut self, state: usize) -> Result<Rc<[(Bytes, usize)]>, TooHard> {
        if let Some(known) = self.moves.get(&state) {
            return Ok(known.clone());
        }
        let derivatives =
            self.states[state].iter().map(Pattern::derivatives).collect::<Result<Vec<_>, _>>()?;
        let mut classes = vec![Bytes::ALL];
        for bytes in BTreeSet::from_iter(derivatives.iter().flatten().map(|derivative| derivative.0)) {
            classes = classes
                .iter()
                .flat_map(|&class| [class & bytes, class & !bytes])
                .filter(|&class| class != Bytes::NONE)
                .collect();
        }
        self.spend(
            classes.len()
                + derivatives.iter().flatten().map(|derivative| derivative.1.size() / 4).sum::<usize>(),
        )?;
        let mut moves = Vec::new();
        for class in classes {
            let rest = |own: &Vec<(Bytes, Pattern)>| {
                Pattern::choice(
                    own.iter()
                        .filter(|derivative| class.is_within(derivative.0))
                        .map(|derivative| derivative.1.clone()),
                )
            };
            let next = Vec::from_iter(derivatives.iter().map(rest));
            let is_lost = |(rest, condition): (&Pattern, &Condition)| {
                if condition.1 { rest.is_none() } else { *rest == Pattern::any() }
            };
            if !next.iter().zip(self.conditions).any(is_lost) {
                moves.push((class, self.states.insert_full(next).0));
            }
        }
        Ok(self.moves.entry(state).or_insert(moves.into()).clone())
    }

    fn after(&mut self, pattern: &Pattern, from: Reached) -> Result<Reached, TooHard> {
        self.spend(1 + from.len())?;
        let mut reached = Reached::new();
        match pattern {
            _ if from.is_empty() => {}
            Pattern::Byte(bytes) => {
                for (state, word) in from {
                    for &(class, next) in self.moves(state)?.iter() {
                        (class & *bytes)
                            .example()
                            .into_iter()
                            .for_each(|byte| add(&mut reached, next, [&word[..], &[byte]].concat()));
                    }
                }
            }
            Pattern::Sequence(parts) => {
                return parts.iter().try_fold(from, |reached, part| self.after(part, reached));
            }
            Pattern::Choice(options) => {
                for option in options.iter() {
                    self.after(option, from.clone())?
                        .into_iter()
                        .for_each(|(state, word)| add(&mut reached, state, word));
                }
            }
            Pattern::Repeat(unit, count) => {
                let mut frontier = (0..count.least).try_fold(from, |reached, _| self.after(unit, reached))?;
                for times in count.least.. {
                    frontier.retain(|state, _| !reached.contains_key(state));
                    reached.extend(frontier.clone());
                    if frontier.is_empty() || times == count.most {
                        break;
                    }
                    frontier = self.after(unit, frontier)?;
                }
            }
            Pattern::Cycle(body) => {
                self.cycles.push(from.keys().map(|&state| (state, Reached::new())).collect());
                while self.grow_cycle(body)? {}
                reached = self.after(&Pattern::Back, from)?;
                self.cycles.pop();
            }
            Pattern::Back => {
                let table = self.cycles.last_mut().ok_or(TooHard)?;
                for (state, word) in from {
                    table
                        .entry(state)
                        .or_default()
                        .iter()
                        .for_each(|(&next, more)| add(&mut reached, next, [&word[..], more].concat()));
                }
            }
        }
        self.spend(reached.values().map(|word| word.len() / 64).sum())?;
        Ok(reached)
    }

    /// One round towards the least fixpoint. Returns whether it added anything.
    fn grow_cycle(&mut self, body: &Pattern) -> Result<bool, TooHard> {
        let level = self.cycles.len() - 1;
        let size = |this: &Self| this.cycles[level].values().map(|ends| 1 + ends.len()).sum::<usize>();
        let before = size(self);
        for start in Vec::from_iter(self.cycles[level].keys().copied()) {
            for (state, word) in self.after(body, Reached::from([(start, Word::new())]))? {
                add(self.cycles[level].entry(start).or_default(), state, word);
            }
        }
        Ok(size(self) > before)
    }
}
