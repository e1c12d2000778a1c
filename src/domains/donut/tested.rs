//! Holes around zero on the expressions that the program tests, such as a determinant.
//!
//! Such a hole is no convex set. It serves where the expression is computed again, perhaps in another order.

use std::rc::Rc;

use super::Donut;
use super::hole::{Atom, HoleShape};
use crate::domains::{Convex, Domain};
use crate::limit::Limit;
use crate::numeric::{
    BinaryOp, Comparison, Dimension, Expr, FloatOp, Interval, IntervalBox, Relation, Sort, UnaryOp,
    Variables, is_comparable, values_like,
};

const MOST_FACTS: usize = 6;
/// It stands for a tested expression while a comparison is solved for that.
const SUBJECT: Dimension = Dimension(u32::MAX);

/// At each point of the donut, `expr` has no value, or some way to compute it gives one that is as `claim` says.
#[derive(PartialEq)]
pub struct Fact {
    expr: Expr,
    sort: Sort,
    variables: Variables,
    claim: Claim,
}

#[derive(PartialEq)]
enum Claim {
    /// None of them has zero.
    IsIn(Vec<Interval>),
    /// A divisor that was computed before the test.
    Equals(Dimension),
}

impl Fact {
    fn new(expr: &Expr, sort: Sort, claim: Claim) -> Rc<Self> {
        Rc::new(Fact { expr: expr.clone(), sort, variables: expr.variables(), claim })
    }

    fn of_values(expr: &Expr, sort: Sort, values: impl IntoIterator<Item = Interval>) -> Option<Rc<Self>> {
        let values = Interval::union(values);
        values.iter().all(|piece| !piece.contains(0)).then(|| Fact::new(expr, sort, Claim::IsIn(values)))
    }

    pub fn mentions(&self, dimensions: &[Dimension]) -> bool {
        let is_claimed = |dimension: &Dimension| self.claim == Claim::Equals(*dimension);
        dimensions.iter().any(|dimension| self.variables.contains(dimension) || is_claimed(dimension))
    }

    /// The ranges that it claims. `bounds` has those of the dimensions.
    fn values(&self, bounds: &dyn Fn(Dimension) -> Interval) -> Vec<Interval> {
        match &self.claim {
            Claim::IsIn(values) => values.clone(),
            Claim::Equals(dimension) => vec![bounds(*dimension)],
        }
    }

    /// False only if it fails at all of these points.
    pub fn allows(&self, points: &impl Domain) -> bool {
        let computed = points.evaluate(&self.expr);
        computed.is_empty()
            || self
                .values(&|at| points.evaluate(&Expr::Variable(at)))
                .iter()
                .any(|piece| piece.overlaps(computed))
    }
}

fn is_compound(expr: &Expr) -> bool {
    !matches!(expr, Expr::Constant(_) | Expr::Variable(_))
}

/// The parts of one side of a comparison that are worth a hole: what is left without magnitudes, roots and conversions.
fn subjects(mut side: &Expr) -> Vec<&Expr> {
    let mut subjects = Vec::new();
    while let Expr::Unary(op, operand) = side {
        match op {
            UnaryOp::Negate | UnaryOp::Abs | UnaryOp::Within(_) | UnaryOp::Convert { .. } => {}
            UnaryOp::SquareRoot(_) | UnaryOp::FromInteger(_) => {}
            UnaryOp::Wrap(_) => subjects.push(side),
            _ => break,
        }
        side = operand;
    }
    subjects.extend(is_compound(side).then_some(side));
    subjects
}

/// The same test, of a difference. That of two floats has the sign of the real one, or is NaN.
fn of_difference(comparison: &Comparison) -> Option<Comparison> {
    let Comparison { sort, ref left, relation, ref right } = *comparison;
    let op = match sort {
        _ if right.as_constant().is_some() => return None,
        Sort::Integer => BinaryOp::Subtract,
        Sort::Float(format) if relation.allows(Relation::EQUAL) || format.is_long() => return None,
        Sort::Float(format) => BinaryOp::Float(format, FloatOp::Subtract),
    };
    Some(Comparison {
        sort,
        left: Expr::binary(op, left.clone(), right.clone()),
        relation,
        right: Expr::integer(0),
    })
}

impl<Outer: Convex> Donut<Outer> {
    /// Only what a divisor can be computed from is worth a fact.
    fn is_worth_a_fact(&self, expr: &Expr) -> bool {
        let inputs = &self.space().hints.divisor_inputs;
        self.purpose.shape != HoleShape::Intervals
            && is_compound(expr)
            && expr.variables().iter().all(|variable| inputs.contains(variable.index()))
            && is_comparable(expr)
    }

    pub(super) fn add_fact(&mut self, fact: Rc<Fact>) {
        if !self.facts.contains(&fact) {
            self.facts.insert(0, fact);
            Limit::Holes.note_if(self.facts.len() > MOST_FACTS);
            self.facts.truncate(MOST_FACTS);
        }
    }

    fn values_by(&self, fact: &Fact, expr: &Expr) -> Option<Vec<Interval>> {
        let (Claim::IsIn(values), bounds) = (&fact.claim, self.outer.bounds()) else { return None };
        self.space().budget.charge(1);
        (expr.sort(self.space()) == Some(fact.sort) && expr.variables() == fact.variables).then_some(())?;
        values_like(expr, (&fact.expr, values), fact.sort, &|part| bounds.evaluate(part))
    }

    /// Ranges around all values of the expression, if a fact is about it.
    fn tested_values(&self, expr: &Expr) -> Option<Vec<Interval>> {
        let mut known =
            self.facts.iter().filter(|_| is_compound(expr)).filter_map(|fact| self.values_by(fact, expr));
        let common = |ours: Vec<Interval>, theirs: Vec<Interval>| {
            Interval::union(ours.iter().flat_map(|&a| theirs.iter().map(move |&b| a.meet(b))))
        };
        let first = common(known.next()?, vec![self.outer.bounds().evaluate(expr)]);
        Some(known.fold(first, common))
    }

    /// An expression with all values of this one, and ranges in place of the parts that were tested. `None` if there are none.
    pub(super) fn with_tested_parts(&self, expr: &Expr) -> Option<Expr> {
        (!self.facts.is_empty()).then_some(())?;
        let choice = |pieces: Vec<_>| Expr::one_of(&pieces).unwrap_or_else(|| Interval::EMPTY.into());
        Some(expr.replacing(&|part| self.tested_values(part).map(choice))).filter(|changed| changed != expr)
    }

    pub(super) fn facts_refute(&self, comparison: &Comparison) -> bool {
        let sides = [&comparison.left, &comparison.right].map(|side| (side, self.with_tested_parts(side)));
        if sides.iter().all(|side| side.1.is_none()) {
            return false;
        }
        let [left, right] = sides.map(|(side, changed)| changed.unwrap_or_else(|| side.clone()));
        let changed = Comparison { left, right, ..*comparison };
        // Refinement forgets which piece each operand has, so the cases are tried too.
        let may_hold = |cell: &IntervalBox| {
            let right = cell.evaluate(&changed.right);
            cell.cases(&changed.left)
                .iter()
                .any(|case| changed.relation.allows(Relation::between(case.1, right)))
                && !cell.refine_comparison(&changed).is_empty()
        };
        self.space().metered(|| !self.cells(&changed.variables()).iter().any(may_hold))
    }

    /// That `subject`, which is a part of the comparison, is not zero where that holds.
    fn fact_from(&self, comparison: &Comparison, subject: &Expr) -> Option<Rc<Fact>> {
        let (bounds, sort) = (self.outer.bounds(), subject.sort(self.space())?);
        self.is_worth_a_fact(subject).then_some(())?;
        let before = Some(bounds.evaluate(subject)).filter(|values| values.contains(0))?;
        // Only this occurrence: another one may be computed differently.
        let hide = |side: &Expr| {
            side.replacing(&|part| std::ptr::eq(part, subject).then_some(Expr::Variable(SUBJECT)))
        };
        let solved =
            Comparison { left: hide(&comparison.left), right: hide(&comparison.right), ..*comparison };
        let cell =
            IntervalBox::new(&solved.variables(), |at| if at == SUBJECT { before } else { bounds.get(at) });
        let parts = self.space().metered(|| cell.refine_comparison(&solved));
        solved.variables().contains(&SUBJECT).then_some(())?;
        Fact::of_values(subject, sort, parts.iter().map(|part| part.get(SUBJECT)))
    }

    pub(super) fn learn_from_test(&mut self, comparison: &Comparison) {
        if self.space().hints.divisor_inputs.is_clear() || self.is_bottom() {
            return;
        }
        let difference = of_difference(comparison);
        let mut facts = Vec::new();
        for test in difference.iter().chain([comparison]) {
            let subjects = [&test.left, &test.right].into_iter().flat_map(subjects);
            facts.extend(subjects.filter_map(|subject| self.fact_from(test, subject)));
        }
        for fact in facts {
            self.add_fact(fact);
            for earlier in self.facts.clone() {
                if let Claim::Equals(divisor) = earlier.claim {
                    self.with_tested_parts(&earlier.expr)
                        .into_iter()
                        .for_each(|known| self.confine(divisor, self.value_pieces(&known)));
                }
            }
        }
    }

    /// For the time after `target` has got a value of `expr`.
    pub(super) fn learn_from_assignment(&mut self, target: Dimension, expr: &Expr) {
        let is_divisor = || self.purpose.wanted.iter().any(|wanted| wanted.as_variable() == Some(target));
        if is_divisor() && self.is_worth_a_fact(expr) && !expr.variables().contains(&target) {
            self.add_fact(Fact::new(expr, self.space().type_of(target).sort(), Claim::Equals(target)));
        }
    }

    /// Keeps the points at which the dimension is in one of the pieces.
    pub(super) fn confine(&mut self, dimension: Dimension, pieces: Vec<Interval>) {
        let hull = Atom::variable(self.space(), dimension, pieces.iter().copied().collect());
        self.outer.assume(&hull.condition());
        for hole in Vec::from_iter(self.gaps(dimension, pieces)) {
            self.add_hole(hole);
        }
    }

    /// Ranges in which some value of the fact's expression lies, at each point of this donut.
    fn values_for(&self, fact: &Fact) -> Vec<Interval> {
        let same = self.facts.iter().find_map(|own| match &own.claim {
            Claim::IsIn(values) if own.expr == fact.expr => Some(values.clone()),
            _ => None,
        });
        same.or_else(|| self.tested_values(&fact.expr)).unwrap_or_else(|| self.value_pieces(&fact.expr))
    }

    pub(super) fn implies(&self, fact: &Rc<Fact>) -> bool {
        self.facts.contains(fact)
            || matches!(&fact.claim, Claim::IsIn(values) if self.values_for(fact).iter().all(|piece| {
                values.iter().fold(vec![*piece], |rest, &known| rest.iter().flat_map(|rest| rest.without(known)).collect()).is_empty()
            }))
    }

    /// Those that hold in the union of the two.
    pub(super) fn common_facts(&self, other: &Self) -> Vec<Rc<Fact>> {
        let common = |fact: &Rc<Fact>| match fact.claim {
            _ if self.facts.contains(fact) && other.facts.contains(fact) => Some(fact.clone()),
            Claim::Equals(_) => None,
            Claim::IsIn(_) => Fact::of_values(
                &fact.expr,
                fact.sort,
                [self.values_for(fact), other.values_for(fact)].concat(),
            ),
        };
        self.facts.iter().chain(&other.facts).filter_map(common).collect()
    }
}
