//! Abstract domains. They know expressions and dimensions, and nothing of programs.
//!
//! A new domain is one module that implements [`Domain`] and one line in [`registry`].

mod boxes;
mod by_element;
mod by_sign;
mod congruences;
mod dimension_map;
mod donut;
mod environment;
pub mod external;
pub mod hypercubes;
pub mod intervals;
mod ldd_box;
mod power;
mod powerset;
mod product;
pub mod registry;
mod relational;
mod segments;
mod signs;
mod state;
mod stored;
mod timed;
mod with_store;
mod with_strings;
pub mod zonotopes;

#[cfg(test)]
mod laws;
#[cfg(test)]
mod store_tests;

use std::rc::Rc;

use serde::{Deserialize, Serialize};

pub use self::by_element::ByElement;
pub use self::by_sign::BySign;
use self::intervals::Intervals;
pub use self::segments::WithSegments;
pub use self::state::State;
pub use self::stored::{Stored, StoredElements};
pub use self::timed::{Clock, OperationTimes};
pub use self::with_store::{Pauses, WithStore};
pub use self::with_strings::WithStrings;
use self::zonotopes::Zonotopes;
use crate::numeric::arrays::ArrayStep;
use crate::numeric::linear::Constraint;
use crate::numeric::{Comparison, Condition, Dimension, Expr, Formula, Interval, Space, Thresholds};

/// An abstract value: a set of points of a [`Space`], each dimension within the range of its type.
///
/// Every operation may give a larger set than the exact one, and never a smaller one. Operands derive
/// from one initial value, so they can share tables. Long operations spend the budget of the space.
pub trait Domain: Clone + 'static {
    fn space(&self) -> &Rc<Space>;

    /// The empty set.
    fn bottom(&self) -> Self;

    /// True only if the set is empty.
    fn is_bottom(&self) -> bool;

    /// True only if the set lies in `other`.
    fn is_within(&self, other: &Self) -> bool;

    fn join(&self, other: &Self) -> Self;

    fn meet(&self, other: &Self) -> Self;

    /// A set around both, such that widening again and again reaches a limit.
    fn widen(&self, newer: &Self, thresholds: &Thresholds) -> Self;

    /// Sets `target` to a value of `expr`. Values outside the type of `target` do not occur.
    fn assign(&mut self, target: Dimension, expr: &Expr);

    /// Keeps the points at which `comparison` may hold.
    fn assume_comparison(&mut self, comparison: &Comparison);

    /// Lets `dimensions`, which are in ascending order, have any value.
    fn forget(&mut self, dimensions: &[Dimension]);

    fn evaluate(&self, expr: &Expr) -> Interval;

    /// The set as a formula, unless that needs more than `most_terms` constraints.
    fn formula(&self, most_terms: usize) -> Option<Formula>;

    fn size(&self) -> Size;

    /// Keeps the points at which `condition` may hold.
    fn assume(&mut self, condition: &Condition) {
        assume_by_parts(self, condition);
    }

    /// Sets `element` to any one of the values that `summary` stands for, with its relations to the
    /// other dimensions and none to `summary` (Gopan et al., "Numeric Domains with Summarized
    /// Dimensions", TACAS 2004). A space has all its dimensions at once, so to add one or to drop one
    /// is to forget it.
    fn expand(&mut self, summary: Dimension, element: Dimension) {
        expand_by_renaming(self, summary, element);
    }

    /// Lets `summary` stand for a value of `expr` too.
    fn fold(&mut self, summary: Dimension, expr: &Expr) {
        let mut written = self.clone();
        written.assign(summary, expr);
        *self = self.join(&written);
    }

    /// Runs a command on an array. A domain that does not tell its elements apart only changes the summary.
    fn run_array_step(&mut self, step: &ArrayStep) {
        summarise(self, step);
    }

    /// A set around this one that is quick to stabilise: without disjunctions, holes or relations.
    fn coarsened(&self) -> Self {
        self.clone()
    }

    /// The hull of the values of `expr` that lie in `range`.
    fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
        self.evaluate(expr).meet(range)
    }

    /// A hole of the set that shows why `condition` cannot hold, where bounds alone do not.
    fn refutation(&self, _condition: &Condition) -> Option<Formula> {
        None
    }

    /// False only if no point of the set has these coordinates, which are in ascending order.
    fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        let has_value = |&(dimension, value): &(Dimension, Interval)| {
            Condition::is_in(self.space().type_of(dimension).sort(), &Expr::Variable(dimension), value)
        };
        !self.assuming(&coordinates.iter().map(has_value).fold(Condition::True, Condition::and)).is_bottom()
    }

    /// The part of the value that is made of zonotopes.
    fn affine(&mut self) -> Option<&mut dyn Affine> {
        None
    }

    fn assuming(&self, condition: &Condition) -> Self {
        let mut state = self.clone();
        state.assume(condition);
        state
    }
}

/// What the engine does with zonotopes at the head of a loop.
pub trait Affine {
    /// Bounds the number of terms. Within a branch that would cost the relations to the other branch.
    fn condense(&mut self);

    /// Makes it one zonotope.
    fn whole(&mut self) -> &mut Zonotopes;

    fn keep_only_bounds(&mut self);
}

/// A domain whose values are convex, and so can be the outer set of a donut.
trait Convex: Domain {
    fn bounds(&self) -> &Intervals;

    /// The constraints on more than one dimension.
    fn relations(&self) -> Vec<Constraint>;
}

impl Convex for Intervals {
    fn bounds(&self) -> &Intervals {
        self
    }

    fn relations(&self) -> Vec<Constraint> {
        Vec::new()
    }
}

/// The methods of [`Domain`] that only ask, for one that keeps something beside its field `numbers`.
macro_rules! ask_the_numbers {
    () => {
        fn space(&self) -> &std::rc::Rc<$crate::numeric::Space> {
            self.numbers.space()
        }

        fn is_bottom(&self) -> bool {
            self.numbers.is_bottom()
        }

        fn evaluate(&self, expr: &Expr) -> Interval {
            self.numbers.evaluate(expr)
        }

        fn values_within(&self, expr: &Expr, range: Interval) -> Interval {
            self.numbers.values_within(expr, range)
        }

        fn formula(&self, most_terms: usize) -> Option<$crate::numeric::Formula> {
            self.numbers.formula(most_terms)
        }

        fn size(&self) -> $crate::domains::Size {
            self.numbers.size()
        }

        fn refutation(&self, condition: &Condition) -> Option<$crate::numeric::Formula> {
            self.numbers.refutation(condition)
        }

        fn may_contain(&self, coordinates: &[(Dimension, Interval)]) -> bool {
            self.numbers.may_contain(coordinates)
        }

        fn affine(&mut self) -> Option<&mut dyn $crate::domains::Affine> {
            self.numbers.affine()
        }
    };
}
use ask_the_numbers;

/// For a join or a widening: the other operand if one is empty.
fn unless_bottom<D: Domain>(first: &D, second: &D, combine: impl FnOnce() -> D) -> D {
    match () {
        _ if first.is_bottom() => second.clone(),
        _ if second.is_bottom() => first.clone(),
        _ => combine(),
    }
}

fn expand_by_renaming<D: Domain>(state: &mut D, summary: Dimension, element: Dimension) {
    state.forget(&[element]);
    let mut renamed = state.clone();
    renamed.assign(element, &Expr::Variable(summary));
    renamed.forget(&[summary]);
    *state = state.meet(&renamed);
}

/// Runs a command on an array as one on its summary.
fn summarise<D: Domain>(state: &mut D, step: &ArrayStep) {
    let ArrayStep { target, ref summarised, expands, .. } = *step;
    match (summarised.as_variable(), summarised.added_to(target)) {
        (Some(same), _) if same == target => {}
        (Some(summary), _) if expands => state.expand(summary, target),
        (_, Some(added)) => state.fold(target, added),
        _ => state.assign(target, summarised),
    }
}

/// Assigns each arm of a selection under its own condition.
fn assign_by_cases<D: Domain>(state: &D, target: Dimension, select: &(Condition, [Expr; 2])) -> D {
    let [then, otherwise] =
        [(select.0.clone(), &select.1[0]), (select.0.negated(), &select.1[1])].map(|(condition, arm)| {
            let mut case = state.assuming(&condition);
            if !case.is_bottom() {
                case.assign(target, arm);
            }
            case
        });
    then.join(&otherwise)
}

fn assume_by_parts<D: Domain>(state: &mut D, condition: &Condition) {
    match condition {
        _ if state.is_bottom() => {}
        Condition::True | Condition::Unknown => {}
        Condition::False => *state = state.bottom(),
        Condition::Compare(comparison) => state.assume_comparison(comparison),
        Condition::And(parts) => parts.iter().for_each(|part| state.assume(part)),
        Condition::Or(parts) => *state = state.assuming(&parts[0]).join(&state.assuming(&parts[1])),
    }
}

/// How large the representation of a value is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Size {
    /// Diagram nodes, or constraints.
    pub nodes: usize,
    /// Convex parts: the paths of a diagram.
    pub disjuncts: f64,
}

/// Of a union.
impl std::iter::Sum for Size {
    fn sum<I: Iterator<Item = Size>>(sizes: I) -> Size {
        sizes.fold(Size::default(), |total, size| Size {
            nodes: total.nodes + size.nodes,
            disjuncts: total.disjuncts + size.disjuncts,
        })
    }
}
