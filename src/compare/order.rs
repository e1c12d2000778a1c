//! Decides whether one invariant implies another, whatever domains they come from.
//!
//! Both become decision diagrams, in which each constraint that is not a bound stands as one more
//! Boolean dimension. Their difference is then searched, box by box, for a point at which those
//! dimensions tell the truth. An answer needs such a point, or the proof that there is none.

use std::rc::Rc;

use indexmap::IndexSet;
use serde::Serialize;

use super::theory::{self, Atom};
use crate::budget::Limits;
use crate::engine::NamedInvariant;
use crate::ir::Id;
use crate::ldd::Ldd;
use crate::numeric::linear::{Rational, Sum};
use crate::numeric::{Dimension, Formula, IntType, Interval, Space, Type};

const LIMITS: Limits = Limits { work: 2_000_000, ..Limits::NONE };

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Strength {
    /// It implies the other, and the other does not imply it.
    Stronger,
    Weaker,
    Equal,
    Incomparable,
    Undecided,
}

impl Strength {
    pub const ALL: [Strength; 5] =
        [Strength::Stronger, Strength::Weaker, Strength::Equal, Strength::Incomparable, Strength::Undecided];

    pub fn mirrored(self) -> Self {
        match self {
            Strength::Stronger => Strength::Weaker,
            Strength::Weaker => Strength::Stronger,
            same => same,
        }
    }

    pub fn name(self) -> &'static str {
        ["stronger", "weaker", "equal", "incomparable", "undecided"][self as usize]
    }
}

/// A variable that only one of them has is free in the other.
pub fn strength(first: &NamedInvariant, second: &NamedInvariant) -> Strength {
    let variables: IndexSet<_> = first.variables.iter().chain(&second.variables).collect();
    let dimension = |side: &NamedInvariant, position: usize| {
        Dimension::at(variables.get_index_of(&side.variables[position]).expect("a listed variable"))
    };
    let copies = [first, second]
        .map(|side| Vec::from_iter(side.copies.iter().map(|pair| pair.map(|at| dimension(side, at)))));
    let mut formulas = Vec::new();
    for (position, side) in [first, second].into_iter().enumerate() {
        let mut parts = vec![side.formula.renamed(&|at| dimension(side, at.index()))];
        // What both say about a copy that neither formula mentions makes no difference.
        for &[copy, original] in copies[position].iter().filter(|pair| !copies[1 - position].contains(pair)) {
            let Type::Int(_) = variables[copy.index()].1 else { return Strength::Undecided };
            let sum = &Sum::variable(copy) + &-&Sum::variable(original);
            parts.push(Formula::Linear { sum, bound: Rational::ZERO, is_equation: true });
        }
        formulas.push(Formula::all(parts));
    }
    order(variables.iter().map(|variable| variable.1).collect(), [&formulas[0], &formulas[1]])
}

pub fn order(mut types: Vec<Type>, formulas: [&Formula; 2]) -> Strength {
    if formulas[0] == formulas[1] {
        return Strength::Equal;
    }
    let (variables, mut atoms) = (types.len(), IndexSet::new());
    formulas.iter().for_each(|formula| collect_atoms(formula, &mut atoms));
    types.extend(atoms.iter().map(|_| Type::Int(IntType::unsigned(1))));
    let space = Space::new(types, LIMITS);
    let encoding = Encoding { universe: Ldd::universe(&space), space, variables, atoms };
    let [first, second] = formulas.map(|formula| encoding.diagram(formula));
    let exceeds = |ours: &Ldd, theirs: &Ldd| encoding.has_point(ours.and(&theirs.complement()));
    match exceeds(&first, &second).and_then(|ours| Some((ours, exceeds(&second, &first)?))) {
        Some((false, false)) => Strength::Equal,
        Some((false, true)) => Strength::Stronger,
        Some((true, false)) => Strength::Weaker,
        Some((true, true)) => Strength::Incomparable,
        None => Strength::Undecided,
    }
}

fn collect_atoms(formula: &Formula, atoms: &mut IndexSet<Atom>) {
    match formula {
        Formula::Not(inner) => collect_atoms(inner, atoms),
        Formula::All(parts) | Formula::Any(parts) => parts.iter().for_each(|part| collect_atoms(part, atoms)),
        _ => atoms.extend(Atom::conjuncts_of(formula)),
    }
}

struct Encoding {
    space: Rc<Space>,
    universe: Ldd,
    /// The dimensions after these stand for the atoms.
    variables: usize,
    atoms: IndexSet<Atom>,
}

impl Encoding {
    fn diagram(&self, formula: &Formula) -> Ldd {
        let universe = &self.universe;
        match formula {
            Formula::In(dimension, values) => universe.cube(&[(*dimension, *values)]),
            Formula::Not(inner) => self.diagram(inner).complement(),
            Formula::All(parts) => {
                parts.iter().rev().fold(universe.clone(), |rest, part| self.diagram(part).and(&rest))
            }
            Formula::Any(parts) => {
                parts.iter().fold(universe.empty(), |union, part| self.diagram(part).or(&union))
            }
            _ => Atom::conjuncts_of(formula).iter().fold(universe.clone(), |rest, atom| {
                let flag =
                    Dimension::at(self.variables + self.atoms.get_index_of(atom).expect("a listed atom"));
                let finite =
                    atom.dimensions().into_iter().map(|at| (at, theory::finite(self.space.type_of(at))));
                universe.cube(&Vec::from_iter(finite.chain([(flag, Interval::ONE)]))).and(&rest)
            }),
        }
    }

    /// `None` if that could not be decided.
    fn has_point(&self, mut set: Ldd) -> Option<bool> {
        let mut is_certain = true;
        while let Some(sides) = set.some_box() {
            self.space.budget.spend(100).ok()?;
            let (bounds, flags) =
                sides.split_at(sides.partition_point(|side| side.0.index() < self.variables));
            let literal = |&(flag, truth): &(Dimension, Interval)| {
                (&self.atoms[flag.index() - self.variables], truth == Interval::ONE)
            };
            let solve = |flags: &[_]| {
                theory::is_satisfiable(&self.space, bounds, &Vec::from_iter(flags.iter().map(literal)))
            };
            let mut core = flags.to_vec();
            match solve(&core) {
                Some(true) => return self.space.budget.status().ok().map(|()| true),
                // The fewer atoms the conflict has, the more boxes it rules out.
                Some(false) => {
                    for position in (0..core.len()).rev() {
                        let needed = core.remove(position);
                        if solve(&core) != Some(false) {
                            core.insert(position, needed);
                        }
                    }
                }
                None => is_certain = false,
            }
            let involved = Vec::from_iter(core.iter().flat_map(|flag| literal(flag).0.dimensions()));
            let excluded = bounds.iter().filter(|side| involved.contains(&side.0)).chain(&core);
            set = set.and(&self.universe.cube(&Vec::from_iter(excluded.copied())).complement());
        }
        (is_certain && self.space.budget.status().is_ok()).then_some(false)
    }
}
