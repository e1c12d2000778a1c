//! Words the invariant of a loop in the names of its source variables.

use indexmap::IndexMap;

use super::LoopResult;
use crate::domains::{Domain, Size, State};
use crate::ir::{BlockId, Id};
use crate::numeric::{Dimension, FloatType, Formula, Interval, Sort, Type};
use crate::semantics::{LoopHead, LoopVariable};

/// Longer invariants are not compared.
const MOST_COMPARED_TERMS: usize = 50_000;

/// An invariant apart from its analysis. Dimension `n` of the formula is variable `n`.
#[derive(Clone, Debug)]
pub struct NamedInvariant {
    pub variables: Vec<(String, Type)>,
    pub formula: Formula,
    /// Pairs of variables with one value. The formula speaks only of the second.
    pub copies: Vec<[usize; 2]>,
}

impl LoopResult {
    pub(super) fn without_invariant(head: BlockId, line: Option<u32>) -> Self {
        let (bounds, may_be_nan) = Default::default();
        LoopResult {
            line,
            invariant: "true".to_owned(),
            abbreviated: false,
            size: Size::default(),
            bounds,
            may_be_nan,
            head,
            formula: Some(NamedInvariant {
                variables: Vec::new(),
                formula: Formula::TRUE,
                copies: Vec::new(),
            }),
        }
    }
}

/// A state, as far as it concerns the variables of a loop head.
struct Projection<'a> {
    head: &'a LoopHead,
    state: State,
    /// For each dimension that is a variable as it stands, the position of the first such variable.
    owners: IndexMap<Dimension, usize>,
}

impl<'a> Projection<'a> {
    fn of(head: &'a LoopHead, state: &State) -> Self {
        let mut projection = Projection { head, state: state.clone(), owners: IndexMap::new() };
        for position in 0..head.variables.len() {
            projection.dimension_of(position).map(|at| *projection.owners.entry(at).or_insert(position));
        }
        let unnamed =
            state.space().dimensions().filter(|dimension| !projection.owners.contains_key(dimension));
        projection.state.forget(&unnamed.collect::<Vec<_>>());
        projection
    }

    fn dimension_of(&self, position: usize) -> Option<Dimension> {
        let variable = &self.head.variables[position];
        variable.value.as_variable().filter(|&dimension| self.state.space().type_of(dimension) == variable.ty)
    }

    fn owner_of(&self, position: usize) -> Option<usize> {
        self.dimension_of(position).map(|dimension| self.owners[&dimension])
    }
}

fn values_of(variable: &LoopVariable, state: &State) -> Interval {
    state.evaluate(&variable.value).meet(variable.ty.range())
}

pub fn name(head: &LoopHead, state: &State) -> Option<NamedInvariant> {
    let projection = Projection::of(head, state);
    let formula = projection.state.formula(MOST_COMPARED_TERMS)?;
    let (mut parts, mut copies) =
        (vec![formula.renamed(&|at| Dimension::at(projection.owners[&at]))], Vec::new());
    for (position, variable) in head.variables.iter().enumerate() {
        match projection.owner_of(position) {
            Some(owner) => copies.extend((owner != position).then_some([position, owner])),
            None => parts.push(Formula::In(Dimension::at(position), values_of(variable, state))),
        }
    }
    let variables = head.variables.iter().map(|variable| (variable.name.clone(), variable.ty)).collect();
    Some(NamedInvariant { variables, formula: Formula::all(parts), copies })
}

pub fn describe(head: &LoopHead, state: &State, most_terms: usize) -> LoopResult {
    let mut result = LoopResult {
        size: state.size(),
        formula: None,
        ..LoopResult::without_invariant(head.block, head.line)
    };
    if state.is_bottom() {
        return LoopResult { invariant: "false".to_owned(), ..result };
    }
    let bounds: Vec<_> = head.variables.iter().map(|variable| values_of(variable, state)).collect();
    for (variable, values) in head.variables.iter().zip(&bounds) {
        let values = variable.ty.sort().enclosing(*values);
        if values.has_numbers() {
            result.bounds.insert(
                variable.name.clone(),
                [values.low(), values.high()].map(|bound| exactly(variable.ty.sort(), bound)),
            );
        }
        result.may_be_nan.extend(values.has_nan().then(|| variable.name.clone()));
    }

    let projection = Projection::of(head, state);
    let formula = projection.state.formula(most_terms);
    result.abbreviated = formula.is_none();

    let mut parts = Vec::new();
    for (position, (variable, &values)) in head.variables.iter().zip(&bounds).enumerate() {
        match projection.owner_of(position) {
            Some(owner) if owner != position => {
                parts.push(format!("{} == {}", variable.name, head.variables[owner].name))
            }
            Some(_) if formula.is_some() => {}
            _ => parts.extend(show_bounds(variable, values)),
        }
    }
    if let Some(formula) = formula.filter(|formula| *formula != Formula::TRUE) {
        let text = formula.show(state.space(), &|at| head.variables[projection.owners[&at]].name.clone());
        parts.insert(
            0,
            if matches!(formula, Formula::Any(_)) && !parts.is_empty() { format!("({text})") } else { text },
        );
    }
    if result.abbreviated || parts.len() > most_terms {
        result.abbreviated = true;
        parts.truncate(most_terms);
        parts.push("...".to_owned());
    }
    if !parts.is_empty() {
        result.invariant = parts.join(" && ");
    }
    result
}

fn show_bounds(variable: &LoopVariable, values: Interval) -> Option<String> {
    let range = variable.ty.range();
    (values != range).then(|| Formula::show_bounds(&variable.name, variable.ty.sort(), values, range))
}

/// The shortest text of a `float` would be another number if it were read as a `double`.
fn exactly(sort: Sort, ordinal: i128) -> String {
    match sort {
        Sort::Float(format) => {
            Sort::Float(FloatType::Double).show(FloatType::Double.nearest(format.value(ordinal)).low())
        }
        Sort::Integer => sort.show(ordinal),
    }
}
