//! Chooses the case splits of `--partition`: the values that the state is kept apart by.

use std::collections::BTreeSet;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::flow::{Command, Flow};
use crate::ir::{BlockId, Element};
use crate::limit::Limit;
use crate::numeric::{CaseSplit, Comparison, Dimension, Expr, IntType, Interval, Sort, Type};

/// The loops of a function take turns at this many flags, so only the latest ones are remembered.
const LOOP_FLAGS: usize = 3;
const MOST_CHOSEN_VARIABLES: usize = 4;
const MOST_CHOSEN_CUTS: usize = 3;
const MOST_CUTS: usize = 64;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Partition {
    /// Loops, flags, and the ranges of the variables that branches test most.
    Auto,
    /// Whether each loop has run yet.
    Loops,
    /// The variables that are only given constants, and are tested.
    Flags,
    /// Each step of a short loop with a known count.
    Steps,
    /// The elements of arrays before, at and after the indices of loops.
    Elements,
    /// Each of its ranges ends at a cut. With none given, those at which the program tests it.
    Variable { name: String, cuts: Vec<f64> },
}

impl Partition {
    pub fn variable(&self) -> Option<&str> {
        if let Partition::Variable { name, .. } = self { Some(name) } else { None }
    }
}

impl FromStr for Partition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.split(':');
        let name = parts
            .next()
            .filter(|name| !name.is_empty())
            .ok_or("expected auto, loops, flags, steps, elements, or NAME[:CUT]...")?;
        let number = |cut: &str| {
            cut.parse()
                .ok()
                .filter(|cut: &f64| cut.is_finite())
                .ok_or(format!("the cut `{cut}` is not a number"))
        };
        let cuts = parts.filter(|cut| !cut.is_empty()).map(number).collect::<Result<Vec<_>, _>>()?;
        Ok(match text {
            _ if cuts.len() > MOST_CUTS => {
                return Err(format!("a variable can have {MOST_CUTS} cuts at most"));
            }
            "auto" => Partition::Auto,
            "loops" => Partition::Loops,
            "flags" => Partition::Flags,
            "steps" => Partition::Steps,
            "elements" => Partition::Elements,
            _ => Partition::Variable { name: name.to_owned(), cuts },
        })
    }
}

#[derive(Clone, Default)]
struct Profile {
    /// The last value before each point at which a test of the dimension changes its outcome.
    cuts: BTreeSet<i128>,
    tests: usize,
    is_set_to_constant: bool,
    is_computed: bool,
    is_updated: bool,
}

impl Profile {
    fn is_flag(&self) -> bool {
        self.is_set_to_constant && !self.is_computed && self.tests > 0
    }
}

fn has_constant_values(expr: &Expr) -> bool {
    match expr {
        Expr::Select(select) => select.1.iter().all(has_constant_values),
        _ => expr
            .as_constant()
            .is_some_and(|values| values.as_point().is_some() || values == Interval::BOOLEAN),
    }
}

fn profiles(flow: &Flow) -> Vec<Profile> {
    let mut profiles = vec![Profile::default(); flow.types.len()];
    for command in flow.commands() {
        let mut tests = Vec::new();
        match command {
            Command::Expand(target, _) => profiles[target.index()].is_computed = true,
            Command::OnArray(step) if step.expands => profiles[step.target.index()].is_computed = true,
            _ if let Some((target, value)) = command.assignment() => {
                let profile = &mut profiles[target.index()];
                *if has_constant_values(value) {
                    &mut profile.is_set_to_constant
                } else {
                    &mut profile.is_computed
                } = true;
                profile.is_updated |= value.variables().contains(target);
                tests.extend(if let Expr::Select(select) = value { Some(&select.0) } else { None });
            }
            Command::Assume(condition) => tests.push(condition),
            _ => {}
        }
        let mut note = |comparison: &Comparison| {
            let Some((dimension, sides)) = comparison.solutions_alone(|at| flow.types[at.index()].range())
            else {
                return;
            };
            let (range, profile) = (flow.types[dimension.index()].range(), &mut profiles[dimension.index()]);
            // A bound next to the end of the type only excludes an overflow.
            let cuts = sides.iter().flat_map(|side| [side.low() - 1, side.high()]);
            let cuts: Vec<_> = cuts
                .filter(|&cut| {
                    cut >= range.low() && cut < range.high() && (cut.abs() < 1 << 30 || range.has_nan())
                })
                .collect();
            profile.tests += usize::from(!cuts.is_empty());
            profile.cuts.extend(cuts);
        };
        tests.into_iter().for_each(|condition| condition.visit_comparisons(&mut note));
    }
    profiles
}

fn split(dimension: Dimension, ty: Type, cuts: impl IntoIterator<Item = i128>) -> CaseSplit {
    let (mut rest, mut ranges) = (ty.range(), Vec::new());
    for cut in cuts.into_iter().collect::<BTreeSet<_>>() {
        ranges.push(rest.meet(Interval::at_most(cut)));
        rest = rest.meet(Interval::point(cut).greater_than_some().with_nan(true));
    }
    ranges.push(rest);
    ranges.retain(|range| !range.is_empty());
    CaseSplit { dimension, ranges, is_history: false }
}

/// Sets the splits of the flow, the most important first, and adds the flags that loops need.
pub fn choose_case_splits(flow: &mut Flow, partitions: &[Partition]) {
    if partitions.is_empty() {
        return;
    }
    let (profiles, mut splits) = (profiles(flow), Vec::<CaseSplit>::new());
    let has = |wanted: Partition| partitions.contains(&wanted) || partitions.contains(&Partition::Auto);
    let dimensions = || (0..profiles.len() as u32).map(Dimension);
    let found_cuts = |dimension: Dimension, most| {
        profiles[dimension.index()].cuts.iter().copied().take(most).collect::<Vec<_>>()
    };
    for partition in partitions {
        let Partition::Variable { name, cuts } = partition else { continue };
        for dimension in dimensions().filter(|dimension| flow.names[dimension.index()].as_ref() == Some(name))
        {
            let ty = flow.types[dimension.index()];
            let ordinal = |&cut: &f64| {
                if let Sort::Float(format) = ty.sort() {
                    format.nearest(cut).high()
                } else {
                    cut.floor() as i128
                }
            };
            splits.push(split(
                dimension,
                ty,
                if cuts.is_empty() {
                    found_cuts(dimension, MOST_CUTS)
                } else {
                    cuts.iter().map(ordinal).collect()
                },
            ));
        }
    }

    // A counter would only be cut at its own bounds, which thresholds do for less.
    let is_useful = |profile: &Profile| {
        has(Partition::Flags) && profile.is_flag()
            || has(Partition::Auto) && profile.tests > 0 && !profile.is_updated
    };
    let mut chosen: Vec<_> = dimensions()
        .filter(|&at| is_useful(&profiles[at.index()]) && splits.iter().all(|known| known.dimension != at))
        .collect();
    chosen.sort_by_key(|at| (!profiles[at.index()].is_flag(), std::cmp::Reverse(profiles[at.index()].tests)));
    Limit::Partitions.note_if(chosen.len() > MOST_CHOSEN_VARIABLES);
    let chosen = chosen
        .into_iter()
        .take(MOST_CHOSEN_VARIABLES)
        .map(|at| split(at, flow.types[at.index()], found_cuts(at, MOST_CHOSEN_CUTS)));
    let chosen: Vec<_> = chosen.collect();
    if has(Partition::Loops) {
        splits.extend(add_loop_flags(flow));
    }
    flow.hints.case_splits = splits.into_iter().chain(chosen).collect();
}

/// A flag is 0 on the edges into a loop and 1 on its back edges. Nothing reads it.
fn add_loop_flags(flow: &mut Flow) -> Vec<CaseSplit> {
    fn heads_of(elements: &[Element], heads: &mut Vec<BlockId>) {
        for element in elements {
            if let Element::Loop { head, body, .. } = element {
                heads.push(*head);
                heads_of(body, heads);
            }
        }
    }
    let (mut heads, ty) = (Vec::new(), Type::Int(IntType::unsigned(1)));
    heads_of(&flow.wto.elements, &mut heads);
    let flags: Vec<_> = (0..heads.len().min(LOOP_FLAGS)).map(|_| flow.add_dimension(ty)).collect();
    for (&head, &flag) in heads.iter().zip(flags.iter().cycle()) {
        for &edge in &flow.nodes[head].incoming {
            let edge = &mut flow.edges[edge];
            edge.commands.push(Command::Assign(flag, Expr::integer(edge.is_back_edge.into())));
        }
    }
    flags.into_iter().map(|flag| CaseSplit { is_history: true, ..split(flag, ty, [0]) }).collect()
}
