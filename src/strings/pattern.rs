//! Regular expressions with cycles, and what can be read off their structure.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::Bytes;

const MOST_WORDS: usize = 64;
const LONGEST_WORD: u64 = 4096;

pub type Word = Vec<u8>;

/// The numbers from `least` to `most`. `u64::MAX` is no limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Count {
    pub least: u64,
    pub most: u64,
}

impl Count {
    pub const ANY: Count = Count { least: 0, most: u64::MAX };
    pub const ENDLESS: Count = Count::exactly(u64::MAX);
    pub const OPTIONAL: Count = Count { least: 0, most: 1 };

    pub const fn exactly(number: u64) -> Self {
        Count { least: number, most: number }
    }

    pub fn plus(self, other: Count) -> Self {
        Count { least: self.least.saturating_add(other.least), most: self.most.saturating_add(other.most) }
    }

    pub fn join(self, other: Count) -> Self {
        Count { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    pub fn is_endless(self) -> bool {
        self.most == u64::MAX
    }
}

/// Make one with the functions below. They keep the empty set out of every other pattern.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Pattern {
    Byte(Bytes),
    Sequence(Rc<[Pattern]>),
    Choice(Rc<[Pattern]>),
    Repeat(Rc<Pattern>, Count),
    /// The least set that its body gives when [`Pattern::Back`] stands for that set.
    Cycle(Rc<Pattern>),
    /// To the nearest cycle around it.
    Back,
}

use Pattern::*;

impl Pattern {
    pub fn none() -> Self {
        Choice(Rc::new([]))
    }

    pub fn empty_string() -> Self {
        Sequence(Rc::new([]))
    }

    pub fn any() -> Self {
        Pattern::made_of(Bytes::ALL)
    }

    pub fn made_of(bytes: Bytes) -> Self {
        Pattern::byte(bytes).repeated(Count::ANY)
    }

    pub fn byte(bytes: Bytes) -> Self {
        if bytes == Bytes::NONE { Pattern::none() } else { Byte(bytes) }
    }

    pub fn word(word: &[u8]) -> Self {
        Pattern::sequence(word.iter().map(|&byte| Pattern::byte(Bytes::one(byte))))
    }

    pub fn of_words<'w>(words: impl IntoIterator<Item = &'w Word>) -> Self {
        Pattern::choice(words.into_iter().map(|word| Pattern::word(word)))
    }

    pub fn sequence(parts: impl IntoIterator<Item = Pattern>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            if part.is_none() {
                return part;
            }
            let repeats = matches!(part, Repeat(_, Count::ANY)) && flat.last() == Some(&part);
            flat.extend_from_slice(if repeats { &[] } else { part.parts() });
        }
        <[Pattern; 1]>::try_from(flat).map_or_else(|flat| Sequence(flat.into()), |[only]| only)
    }

    pub fn choice(options: impl IntoIterator<Item = Pattern>) -> Self {
        let mut flat = BTreeSet::new();
        options.into_iter().for_each(|option| flat.extend(option.options().iter().cloned()));
        <[Pattern; 1]>::try_from(Vec::from_iter(flat)).map_or_else(|flat| Choice(flat.into()), |[only]| only)
    }

    pub fn repeated(self, count: Count) -> Self {
        match self {
            _ if count.most == 0 || self.parts().is_empty() || self.is_none() && count.least == 0 => {
                Pattern::empty_string()
            }
            _ if count == Count::exactly(1) || self.is_none() => self,
            Repeat(_, Count::ANY) => self,
            Repeat(unit, Count { least: 0 | 1, .. }) if count == Count::ANY => Repeat(unit, count),
            _ => Repeat(Rc::new(self), count),
        }
    }

    pub fn cycle(body: Pattern) -> Self {
        if body.with_back(&Pattern::none()).is_none() { Pattern::none() } else { Cycle(Rc::new(body)) }
    }

    pub fn is_none(&self) -> bool {
        self.options().is_empty()
    }

    pub fn non_empty(self) -> Option<Self> {
        (!self.is_none()).then_some(self)
    }

    /// As a sequence.
    pub fn parts(&self) -> &[Pattern] {
        if let Sequence(parts) = self { parts } else { std::slice::from_ref(self) }
    }

    /// As a choice.
    pub fn options(&self) -> &[Pattern] {
        if let Choice(options) = self { options } else { std::slice::from_ref(self) }
    }

    fn children(&self) -> &[Pattern] {
        match self {
            Sequence(children) | Choice(children) => children,
            Repeat(child, _) | Cycle(child) => std::slice::from_ref(child),
            Byte(_) | Back => &[],
        }
    }

    pub fn map(&self, change: impl Fn(&Pattern) -> Pattern) -> Self {
        match self {
            Sequence(parts) => Pattern::sequence(parts.iter().map(change)),
            Choice(options) => Pattern::choice(options.iter().map(change)),
            Repeat(unit, count) => change(unit).repeated(*count),
            Cycle(body) => Pattern::cycle(change(body)),
            Byte(_) | Back => self.clone(),
        }
    }

    /// For the body of a cycle.
    pub fn with_back(&self, target: &Pattern) -> Self {
        match self {
            Back => target.clone(),
            Cycle(_) => self.clone(),
            _ => self.map(|child| child.with_back(target)),
        }
    }

    pub fn reversed(&self) -> Self {
        match self {
            Sequence(parts) => Sequence(parts.iter().rev().map(Pattern::reversed).collect()),
            _ => self.map(Pattern::reversed),
        }
    }

    /// Its strings that have only these bytes.
    pub fn restricted(&self, allowed: Bytes) -> Self {
        if let Byte(bytes) = self {
            Pattern::byte(*bytes & allowed)
        } else {
            self.map(|child| child.restricted(allowed))
        }
    }

    pub fn size(&self) -> usize {
        1 + self.children().iter().map(Pattern::size).sum::<usize>()
    }

    pub fn loop_count(&self) -> usize {
        let is_loop = matches!(self, Cycle(_) | Repeat(_, Count { most: u64::MAX, .. }));
        usize::from(is_loop) + self.children().iter().map(Pattern::loop_count).sum::<usize>()
    }

    pub fn has_cycle(&self) -> bool {
        matches!(self, Cycle(_)) || self.children().iter().any(Pattern::has_cycle)
    }

    pub fn lengths(&self) -> Count {
        match self {
            Byte(_) => Count::exactly(1),
            Sequence(parts) => parts.iter().map(Pattern::lengths).fold(Count::exactly(0), Count::plus),
            Choice(options) => {
                options.iter().map(Pattern::lengths).reduce(Count::join).unwrap_or(Count::ENDLESS)
            }
            Repeat(unit, count) => {
                let each = unit.lengths();
                Count {
                    least: each.least.saturating_mul(count.least),
                    most: each.most.saturating_mul(count.most),
                }
            }
            // A shortest string never goes back.
            Cycle(body) => body.lengths(),
            Back => Count::ENDLESS,
        }
    }

    pub fn possible_bytes(&self) -> Bytes {
        let own = if let Byte(bytes) = self { *bytes } else { Bytes::NONE };
        self.children().iter().fold(own, |bytes, child| bytes | child.possible_bytes())
    }

    pub fn certain_bytes(&self) -> Bytes {
        let of_children = self.children().iter().map(Pattern::certain_bytes);
        match self {
            Byte(bytes) => bytes.only().map_or(Bytes::NONE, Bytes::one),
            Repeat(_, Count { least: 0, .. }) => Bytes::NONE,
            Choice(_) | Back => of_children.fold(Bytes::ALL, |common, bytes| common & bytes),
            _ => of_children.fold(Bytes::NONE, |all, bytes| all | bytes),
        }
    }

    /// What all of its strings start with, and whether that is its only string.
    pub fn prefix(&self) -> (Word, bool) {
        match self {
            Byte(bytes) => (Vec::from_iter(bytes.only()), bytes.count() == 1),
            Sequence(parts) => parts.iter().fold((Word::new(), true), |(mut word, is_whole), part| {
                let (more, is_whole) = if is_whole { part.prefix() } else { (Word::new(), false) };
                word.extend(more);
                (word, is_whole)
            }),
            Choice(options) => {
                let common = |(a, is_whole): (Word, bool), b: (Word, bool)| {
                    (a[..common_length(&a, &b.0)].to_vec(), is_whole && b.1 && a == b.0)
                };
                options.iter().map(Pattern::prefix).reduce(common).unwrap_or_default()
            }
            Repeat(unit, count) => match unit.prefix() {
                (word, true)
                    if count.least.saturating_mul(word.len() as u64) <= LONGEST_WORD
                        && count.least <= LONGEST_WORD =>
                {
                    (word.repeat(count.least as usize), count.least == count.most)
                }
                (word, _) => (if count.least == 0 { Word::new() } else { word }, false),
            },
            Cycle(body) => (body.prefix().0, false),
            Back => Default::default(),
        }
    }

    /// Its common prefix, then any of the bytes that can follow, and then its common suffix.
    pub fn hull(&self) -> Self {
        let (prefix, is_whole) = self.prefix();
        if is_whole {
            return self.clone();
        }
        let mut suffix = self.reversed().prefix().0;
        suffix.truncate((self.lengths().least as usize).saturating_sub(prefix.len()));
        let drop = |pattern: &Pattern, word: &Word| {
            pattern.substring(Count::exactly(word.len() as u64), Count::ENDLESS)
        };
        let middle = drop(&drop(self, &prefix).reversed(), &suffix).possible_bytes();
        Pattern::sequence([
            Pattern::word(&prefix),
            Pattern::made_of(middle),
            Pattern::word(&suffix).reversed(),
        ])
    }

    /// All of its strings, if they are few.
    pub fn words(&self) -> Option<BTreeSet<Word>> {
        let few = |words: BTreeSet<Word>| (words.len() <= MOST_WORDS).then_some(words);
        let followed = |heads: BTreeSet<Word>, tails: &BTreeSet<Word>| {
            few(heads
                .iter()
                .flat_map(|head| tails.iter().map(move |tail| [&head[..], tail].concat()))
                .collect())
        };
        let start = BTreeSet::from([Word::new()]);
        match self {
            _ if self.is_none() => Some(BTreeSet::new()),
            _ if self.lengths().most > LONGEST_WORD => None,
            _ if let (word, true) = self.prefix() => Some(BTreeSet::from([word])),
            Byte(bytes) => few(bytes.iter().map(|byte| vec![byte]).collect()),
            Sequence(parts) => parts.iter().try_fold(start, |heads, part| followed(heads, &part.words()?)),
            Choice(options) => {
                options.iter().try_fold(BTreeSet::new(), |all, option| few(&all | &option.words()?))
            }
            Repeat(unit, count) => {
                let (unit, mut all, mut power) = (unit.words()?, BTreeSet::new(), start);
                for times in 0..=count.most.min(LONGEST_WORD) {
                    all = few(if times >= count.least { &all | &power } else { all })?;
                    power = if times < count.most { followed(power, &unit)? } else { power };
                }
                Some(all)
            }
            Cycle(_) | Back => None,
        }
    }
}

pub fn common_length<T: PartialEq>(
    first: impl IntoIterator<Item = T>,
    second: impl IntoIterator<Item = T>,
) -> usize {
    first.into_iter().zip(second).take_while(|(a, b)| a == b).count()
}

/// What two lists have in common at their start and at their end, and what each has between.
pub fn factored<'a, T: PartialEq>(first: &'a [T], second: &'a [T]) -> (&'a [T], [&'a [T]; 2], &'a [T]) {
    let start = common_length(first, second);
    let end = common_length(first[start..].iter().rev(), second[start..].iter().rev());
    (&first[..start], [first, second].map(|list| &list[start..list.len() - end]), &first[first.len() - end..])
}
