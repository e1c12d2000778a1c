//! Chooses a first grid for the variables that carry state, from the constants that they meet.

use std::str::FromStr;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::flow::{Command, Flow};
use crate::numeric::{Comparison, Dimension, Expr, Interval, Sort, StateVariable};

/// A larger constant is the limit of a type, and no value of the program's.
const LARGEST_SCALE: f64 = 1e9;

/// The width of the cells of one variable, or of all.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Width {
    pub name: Option<String>,
    pub width: f64,
}

impl FromStr for Width {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, number) =
            text.rsplit_once('=').map_or((None, text), |(name, number)| (Some(name.to_owned()), number));
        let width = number.parse().ok().filter(|width: &f64| width.is_normal() && *width > 0.0);
        Ok(Width { name, width: width.ok_or(format!("the width `{number}` is not a positive number"))? })
    }
}

fn magnitude(sort: Sort, values: Interval) -> f64 {
    let ends = [values.low(), values.high()].map(|end| sort.number(end).abs());
    ends.into_iter().filter(|&end| values.has_numbers() && end < LARGEST_SCALE).fold(0.0, f64::max)
}

/// `known` has the values of dimensions that no command sets.
pub fn choose_grid(flow: &mut Flow, widths: &[Width], known: &[(Dimension, Interval)]) {
    let sort = |dimension: Dimension| flow.types[dimension.index()].sort();
    let mut scales = vec![0.0; flow.types.len()];
    let mut copies = Vec::new();
    let mut note =
        |dimension: Dimension, scale: f64| scales[dimension.index()] = scale.max(scales[dimension.index()]);
    known.iter().for_each(|&(dimension, values)| note(dimension, magnitude(sort(dimension), values)));
    for command in flow.commands() {
        match command {
            Command::Assign(target, Expr::Constant(values)) => {
                note(*target, magnitude(sort(*target), **values))
            }
            Command::Assign(target, Expr::Variable(source)) => copies.push((*target, *source)),
            Command::Assign(target, value @ Expr::Unary(..)) => {
                copies.extend(value.variables().first().map(|&source| (*target, source)))
            }
            Command::Assume(condition) => {
                condition.visit_comparisons(&mut |Comparison { sort, left, right, .. }| {
                    if let ([dimension], Some(bound)) = (&left.variables()[..], right.as_constant()) {
                        note(*dimension, magnitude(*sort, bound));
                    }
                })
            }
            _ => {}
        }
    }
    copies.into_iter().for_each(|(target, source)| {
        scales[target.index()] = f64::max(scales[target.index()], scales[source.index()])
    });

    let mut by_name = FxHashMap::<&str, f64>::default();
    for (name, &scale) in
        flow.names.iter().zip(&scales).filter_map(|(name, scale)| Some((name.as_deref()?, scale)))
    {
        by_name.entry(name).and_modify(|known| *known = known.max(scale)).or_insert(scale);
    }
    let scale_of = |dimension: Dimension| {
        flow.names[dimension.index()].as_deref().map_or(scales[dimension.index()], |name| by_name[name])
    };
    let floats = flow.carriers.iter().copied().filter(|&dimension| sort(dimension) != Sort::Integer);
    let usual = floats.map(scale_of).fold(0.0, f64::max);
    let variable = |&dimension: &Dimension| {
        let (name, is_integer) = (&flow.names[dimension.index()], sort(dimension) == Sort::Integer);
        let scale = [scale_of(dimension), if is_integer { 1.0 } else { usual }, 1.0]
            .into_iter()
            .find(|scale| scale.is_normal())
            .unwrap_or(1.0);
        let chosen =
            |name: &Option<String>| widths.iter().rfind(|width| width.name == *name).map(|width| width.width);
        let chosen = chosen(name).or(chosen(&None));
        StateVariable {
            dimension,
            scale,
            width: chosen.unwrap_or(scale.log2().floor().exp2()),
            is_fixed: chosen.is_some(),
        }
    };
    let mut state: Vec<_> = flow.carriers.iter().map(variable).collect();
    state.sort_by_key(|variable| (!variable.is_fixed, sort(variable.dimension) == Sort::Integer));
    flow.hints.state = state;
}
