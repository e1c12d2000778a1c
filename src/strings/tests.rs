//! The string domains against explicit sets of strings.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::Kind::*;
use super::pattern::Word;
use super::*;

const CHOICES: [&[Kind]; 6] =
    [&[Chars], &[Prefix], &[Suffix], &[Bricks], &[Graphs], &[Chars, Prefix, Suffix, Bricks, Graphs]];
const LONGEST: usize = 5;

type Words = BTreeSet<Word>;

fn joined(heads: &Words, tails: &Words, longest: usize) -> Words {
    let all = heads.iter().flat_map(|head| tails.iter().map(move |tail| [&head[..], tail].concat()));
    all.filter(|word| word.len() <= longest).collect()
}

/// Its strings over `abc` of up to [`LONGEST`] bytes, by the definition.
fn words_of(pattern: &Pattern, back: &Words) -> Words {
    let limit =
        |step: &dyn Fn(&Words) -> Words| (0..=LONGEST + 1).fold(Words::new(), |words, _| step(&words));
    let start = Words::from([Word::new()]);
    match pattern {
        Pattern::Byte(bytes) => {
            b"abc".iter().filter(|&&byte| bytes.has(byte)).map(|&byte| vec![byte]).collect()
        }
        Pattern::Sequence(parts) => {
            parts.iter().fold(start, |heads, part| joined(&heads, &words_of(part, back), LONGEST))
        }
        Pattern::Choice(options) => options.iter().flat_map(|option| words_of(option, back)).collect(),
        Pattern::Repeat(unit, count) => {
            let unit = words_of(unit, back);
            let powers = std::iter::successors(Some(start), |power| Some(joined(power, &unit, LONGEST)));
            powers
                .take(count.most.min(count.least + LONGEST as u64) as usize + 1)
                .skip(count.least as usize)
                .flatten()
                .collect()
        }
        Pattern::Cycle(body) => limit(&|inner| words_of(body, inner)),
        Pattern::Back => back.clone(),
    }
}

fn words(pattern: &Pattern) -> Words {
    words_of(pattern, &Words::new())
}

fn random_count(random: &mut Rng) -> Count {
    let least = random.u64(..3);
    Count { least, most: if random.u8(..3) == 0 { u64::MAX } else { least + random.u64(..3) } }
}

fn random_pattern(random: &mut Rng, depth: u32) -> Pattern {
    let inner = |random: &mut Rng| random_pattern(random, depth.saturating_sub(1));
    match random.u8(..if depth == 0 { 4 } else { 10 }) {
        0..3 => Pattern::word(&Vec::from_iter((0..random.usize(..4)).map(|_| random.u8(b'a'..=b'c')))),
        3 => Pattern::byte([Bytes::ALL, b"ab".iter().copied().collect()][random.usize(..2)]),
        4 | 5 => Pattern::sequence([inner(random), inner(random)]),
        6 | 7 => Pattern::choice([inner(random), inner(random)]),
        8 => inner(random).repeated(random_count(random)),
        _ => Pattern::cycle(Pattern::choice([
            inner(random),
            Pattern::sequence([inner(random), Pattern::Back, inner(random)]),
        ])),
    }
}

/// A value, and some strings that it has to have.
struct Sample(Strings, Words);

fn few(random: &mut Rng, words: Words) -> Words {
    random.choose_multiple(words, 12).into_iter().collect()
}

#[track_caller]
fn assert_has(value: Option<&Strings>, words: &Words, operation: impl Fn() -> String) {
    for word in words {
        let is_kept = value.is_some_and(|value| value.may_match(word));
        assert!(is_kept, "{} loses {}, giving {value:?}", operation(), quoted(word));
    }
}

fn sample(random: &mut Rng, kinds: &[Kind], depth: u32) -> Sample {
    if depth == 0 {
        let pattern = random_pattern(random, 2);
        let result = Sample(Strings::of(kinds, &pattern).unwrap(), few(random, words(&pattern)));
        assert_has(Some(&result.0), &result.1, || format!("{pattern}"));
        return result;
    }
    let [a, b] = [(); 2].map(|()| sample(random, kinds, depth - 1));
    let (from, most, choice) = (random_count(random), random_count(random), random.u8(..5));
    let cuts = |word: &Word| {
        let starts = (from.least as usize..=word.len().min(from.most as usize)).map(|start| &word[start..]);
        let heads = |tail: &[u8]| {
            Vec::from_iter(
                (most.least..=most.most.min(12))
                    .map(|length| tail[..tail.len().min(length as usize)].to_vec()),
            )
        };
        Vec::from_iter(starts.flat_map(heads))
    };
    let (value, words) = match choice {
        0 => (Some(a.0.join(&b.0)), &a.1 | &b.1),
        1 => (Some(a.0.widen(&b.0)), &a.1 | &b.1),
        2 => (Some(a.0.concat(&b.0)), joined(&a.1, &b.1, usize::MAX)),
        3 => (a.0.substring(from, most), a.1.iter().flat_map(cuts).collect()),
        _ => (a.0.meet(&a.0.join(&b.0)).and_then(|met| b.0.join(&met).meet(&a.0)), a.1.clone()),
    };
    let words = few(random, words);
    assert_has(value.as_ref(), &words, || {
        format!("operation {choice} on {} and {} with {from:?} {most:?}", a.0, b.0)
    });
    assert_has(a.0.meet(&b.0).as_ref(), &(&a.1 & &b.1), || format!("meeting {} and {}", a.0, b.0));
    if a.0.is_within(&b.0) {
        assert_has(Some(&b.0), &a.1, || format!("the inclusion of {}", a.0));
    }
    value.map_or(a, |value| Sample(value, words))
}

fn for_all(rounds: u64, test: impl Fn(&mut Rng, &[Kind])) {
    let rounds = rounds * std::env::var("IRA_LAW_ROUNDS").map_or(1, |factor| factor.parse().unwrap());
    CHOICES.iter().for_each(|kinds| (0..rounds).for_each(|seed| test(&mut Rng::with_seed(seed), kinds)));
}

#[test]
fn operations_keep_every_string_and_questions_hold_for_each() {
    for_all(150, |random, kinds| {
        let Sample(value, words) = sample(random, kinds, 2);
        let ([certain, possible], lengths) = (value.contains(), value.lengths());
        for word in &words {
            let bytes = word.iter().copied().collect();
            assert!(certain.is_within(bytes) && bytes.is_within(possible), "{value}");
            assert!((lengths.least..=lengths.most).contains(&(word.len() as u64)), "{value}");
            assert!(!matches!(value.find(&[(Pattern::word(word), true)]), Ok(None)), "{value}");
            for (pattern, at) in value.patterns().iter().zip(word.iter().position(|&byte| byte == b'b')) {
                let positions = pattern.first_positions(b'b');
                assert!((positions.least..=positions.most).contains(&(at as u64)), "{pattern}");
            }
        }
    });
}

#[test]
fn a_search_agrees_with_the_definition() {
    let (all, mut decided) = (words(&Pattern::any()), 0);
    for mut random in (0..400).map(Rng::with_seed) {
        let [source, filter] = [(); 2].map(|()| random_pattern(&mut random, 2));
        let (ours, theirs) = (words(&source), words(&filter));
        assert!(
            few(&mut random, all.clone())
                .iter()
                .chain(ours.first())
                .all(|word| source.may_match(word) == ours.contains(word)),
            "{source}"
        );
        let Ok(found) = search::find(&source, &[(filter.clone(), false)]) else { continue };
        decided += 1;
        match found {
            Some(word) => assert!(source.may_match(&word) && !filter.may_match(&word), "{source} {filter}"),
            None => assert!(ours.is_subset(&theirs), "{source} {filter}"),
        }
    }
    assert!(decided > 350, "{decided}");
}

#[test]
fn widening_reaches_a_limit() {
    for_all(60, |random, kinds| {
        let [mut value, before, after, other] = [(); 4].map(|()| sample(random, kinds, 0).0);
        let is_stable = |_: &u32| {
            let next = before.concat(&value).concat(&after).join(&value.concat(&other));
            let is_stable = next.is_within(&value);
            value = value.widen(&next);
            is_stable
        };
        assert!((0..30).find(is_stable).is_some(), "{before} {after} {other}: {value}");
    });
}

#[test]
fn a_pattern_is_shown_as_a_regex_for_itself() {
    for pattern in (0..300)
        .map(|seed| random_pattern(&mut Rng::with_seed(seed), 3))
        .filter(|pattern| !pattern.has_cycle())
    {
        assert_eq!(words(&parse(pattern.to_string().as_bytes()).unwrap()), words(&pattern), "{pattern}");
    }
}

#[test]
fn a_regex_is_read_as_posix_says() {
    for (regex, inside, outside) in [
        (r"[]a\-]+", r"]\-", "b"),
        (r"^a+?$|b{2,}", "", "b"),
        (r"[^[:digit:]x-z]\.", "\n.", "y."),
        (r"(a|)\*.", "*\n", "aa"),
    ] {
        let pattern = parse(regex.as_bytes()).unwrap();
        assert!(pattern.may_match(inside.as_bytes()) && !pattern.may_match(outside.as_bytes()), "{regex}");
    }
    for bad in [
        r"(a)\1",
        r"\d",
        "a(^b)",
        "[z-a]",
        "a{3,2}",
        "(a",
        "a)",
        "*",
        "[[:word:]]",
        "[[.a.]]",
        &"(".repeat(9999),
    ] {
        assert!(parse(bad.as_bytes()).is_err(), "{bad}");
    }
}
