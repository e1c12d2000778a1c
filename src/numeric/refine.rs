//! Backward refinement: the parts of a cell in which a condition may hold.
//!
//! The result is a few cells, since `x != 0`, `|x| > 1` and wrap-around cut a box in two. A convex
//! domain takes their hull.

use smallvec::{SmallVec, smallvec};

use super::interval::Pieces;
use super::{
    BinaryOp, Comparison, Condition, Expr, INFINITY, Interval, IntervalBox, Relation, UnaryOp, effort, float,
    integer,
};
use crate::limit::Limit;

/// Beyond this many cells, a refinement is replaced by its hull.
const MOST_CELLS: usize = 8;

pub type Cells = SmallVec<[IntervalBox; 2]>;

/// Replaces the cells from `first` on by their hull, if they are many.
fn limit(cells: &mut Cells, first: usize) {
    if cells.len() - first > MOST_CELLS {
        Limit::ExpressionSize.note();
        let hull = IntervalBox::hull(cells.drain(first..));
        cells.extend(hull);
    }
}

// The parts are added to one list, since cells are costly to move.
impl IntervalBox {
    pub fn refine(&self, condition: &Condition) -> Cells {
        let mut cells = Cells::new();
        self.add_refined(condition, &mut cells);
        cells
    }

    pub fn refine_comparison(&self, comparison: &Comparison) -> Cells {
        let mut cells = Cells::new();
        self.add_compared(comparison, &mut cells);
        cells
    }

    fn add_refined(&self, condition: &Condition, cells: &mut Cells) {
        let first = cells.len();
        match condition {
            Condition::True | Condition::Unknown => cells.push(self.clone()),
            Condition::False => {}
            Condition::Compare(comparison) => self.add_compared(comparison, cells),
            Condition::And(parts) => {
                let mut halves = Cells::new();
                self.add_refined(&parts[0], &mut halves);
                halves.iter().for_each(|cell| cell.add_refined(&parts[1], cells));
            }
            Condition::Or(parts) => parts.iter().for_each(|part| self.add_refined(part, cells)),
        }
        limit(cells, first);
    }

    fn add_compared(&self, comparison: &Comparison, cells: &mut Cells) {
        effort::add(3);
        let (left, right) = (self.evaluate(&comparison.left), self.evaluate(&comparison.right));
        let (relation, outcomes, first) = (comparison.relation, Relation::between(left, right), cells.len());
        if !relation.allows(outcomes) {
            return;
        }
        if !(!relation).allows(outcomes) {
            return cells.push(self.clone());
        }
        for &(wanted_left, wanted_right) in &related_parts(left, relation, right) {
            let mut halves = Cells::new();
            self.add_restricted_from(&comparison.left, left, wanted_left, &mut halves);
            halves.iter().for_each(|cell| cell.add_restricted(&comparison.right, wanted_right, cells));
        }
        limit(cells, first);
    }

    /// Adds the parts of this cell in which `expr` may have a value of `wanted`.
    fn add_restricted(&self, expr: &Expr, wanted: Interval, cells: &mut Cells) {
        self.add_restricted_from(expr, self.evaluate(expr), wanted, cells)
    }

    /// The same, where its `values` are at hand.
    fn add_restricted_from(&self, expr: &Expr, values: Interval, wanted: Interval, cells: &mut Cells) {
        if !values.overlaps(wanted) {
            return;
        }
        if values.is_within(wanted) {
            return cells.push(self.clone());
        }
        let (wanted, first) = (wanted.meet(values), cells.len());
        match expr {
            Expr::Constant(_) => cells.push(self.clone()),
            Expr::Variable(dimension) => {
                cells.push(self.clone());
                cells[first].set(*dimension, wanted);
            }
            Expr::Unary(op, operand) => {
                let inner = self.evaluate(operand);
                for &piece in &unary_preimage(*op, inner, wanted) {
                    self.add_restricted_from(operand, inner, piece, cells);
                }
            }
            Expr::Binary(op, operands) if Expr::squared(&operands[..]).is_some() => {
                self.add_with_operands(operands, cells, |side, values| {
                    search(values[side], |factor| op.apply(factor, factor).overlaps(wanted))
                })
            }
            Expr::Binary(op, operands) => self.add_with_operands(operands, cells, |side, values| {
                binary_preimage(*op, side, values, wanted)
            }),
            Expr::MultiplyAdd(format, operands) => self.add_with_operands(operands, cells, |side, values| {
                let is_square = side < 2 && Expr::squared(&operands[..]).is_some();
                search_operand(side, values, wanted, |values| {
                    let square = [values[side], values[side], values[2]];
                    float::multiply_add(*format, if is_square { square } else { values })
                })
            }),
            Expr::Select(select) => {
                self.visit_arms(select, |part, arm| part.add_restricted(arm, wanted, cells))
            }
        }
        limit(cells, first);
    }

    /// Each arm of a selection, with each part of this cell that can choose it.
    pub(super) fn visit_arms(
        &self,
        (condition, [then, otherwise]): &(Condition, [Expr; 2]),
        mut visit: impl FnMut(&IntervalBox, &Expr),
    ) {
        for (condition, arm) in [(condition, then), (&condition.negated(), otherwise)] {
            let mut parts = Cells::new();
            self.add_refined(condition, &mut parts);
            parts.iter().for_each(|part| visit(part, arm));
        }
    }

    /// Restricts each operand in turn to its `preimage`, given the values of all of them.
    fn add_with_operands<const N: usize>(
        &self,
        operands: &[Expr; N],
        cells: &mut Cells,
        preimage: impl Fn(usize, [Interval; N]) -> Pieces,
    ) {
        let first = cells.len();
        cells.push(self.clone());
        for (side, operand) in
            operands.iter().enumerate().filter(|(_, operand)| operand.as_constant().is_none())
        {
            for cell in &Cells::from_iter(cells.drain(first..)) {
                let values = operands.each_ref().map(|operand| cell.evaluate(operand));
                for &piece in &preimage(side, values) {
                    cell.add_restricted_from(operand, values[side], piece, cells);
                }
            }
            limit(cells, first);
        }
    }
}

/// Boxes that cover the pairs of `left` and `right` that are in `relation`.
fn related_parts(left: Interval, relation: Relation, right: Interval) -> SmallVec<[(Interval, Interval); 2]> {
    let mut parts = SmallVec::<[_; 2]>::new();
    let equal = if relation.allows(Relation::EQUAL) { left.numbers().meet(right) } else { Interval::EMPTY };
    let below = |a: Interval, b: Interval| a.meet(b.less_than_some()).join(equal);
    let above = |a: Interval, b: Interval| a.meet(b.greater_than_some()).join(equal);
    let is_single = |values: Interval| values.numbers().as_point().is_some();
    match relation.ordered() {
        Relation::NEVER => {}
        Relation::EQUAL => parts.push((equal, equal)),
        Relation::LESS | Relation::AT_MOST => parts.push((below(left, right), above(right, left))),
        Relation::GREATER | Relation::AT_LEAST => parts.push((above(left, right), below(right, left))),
        Relation::DIFFERENT if is_single(left) || is_single(right) => {
            parts
                .extend([(below(left, right), above(right, left)), (above(left, right), below(right, left))]);
        }
        _ => parts.push((left.numbers(), right.numbers())),
    }
    if relation.allows(Relation::UNORDERED) {
        parts.extend([(left.meet(Interval::NAN), right), (left.numbers(), right.meet(Interval::NAN))]);
    }
    parts.retain(|(left, right)| !left.is_empty() && !right.is_empty());
    parts
}

fn unary_preimage(op: UnaryOp, operand: Interval, wanted: Interval) -> Pieces {
    match op {
        UnaryOp::Negate => smallvec![wanted.negate()],
        UnaryOp::Abs => Interval::short_union([wanted.negate(), wanted]),
        UnaryOp::Within(_) => smallvec![wanted],
        UnaryOp::Wrap(ty) if let Some(offsets) = integer::wrap_offsets(operand, ty) => {
            offsets.iter().map(|&offset| integer::add(wanted, Interval::point(offset))).collect()
        }
        UnaryOp::Wrap(ty) if ty.modulus().is_some() && operand.is_within(integer::ROOMY) => {
            Interval::short_union(operand.by_sign().map(|part| integer::unwrap(part, ty, wanted)))
        }
        _ => search(operand, |values| op.apply(values).overlaps(wanted)),
    }
}

fn binary_preimage(op: BinaryOp, side: usize, operands: [Interval; 2], wanted: Interval) -> Pieces {
    let other = operands[1 - side];
    match (op, side) {
        (BinaryOp::Add, _) => smallvec![integer::subtract(wanted, other)],
        (BinaryOp::Or, _) if wanted.low() >= 0 => smallvec![Interval::new(0, wanted.high())],
        (BinaryOp::Subtract, 0) => smallvec![integer::add(wanted, other)],
        (BinaryOp::Subtract, _) => smallvec![integer::subtract(other, wanted)],
        (BinaryOp::Multiply, _)
            if wanted.is_bounded()
                && let Some(factor @ 1..) = other.as_point() =>
        {
            smallvec![Interval::new(-(-wanted.low()).div_euclid(factor), wanted.high().div_euclid(factor))]
        }
        _ => search_operand(side, operands, wanted, |[left, right]| op.apply(left, right)),
    }
}

fn search_operand<const N: usize>(
    side: usize,
    operands: [Interval; N],
    wanted: Interval,
    operation: impl Fn([Interval; N]) -> Interval,
) -> Pieces {
    search(operands[side], |values| {
        let mut operands = operands;
        operands[side] = values;
        operation(operands).overlaps(wanted)
    })
}

/// Inverts any operation by its forward evaluation alone: cuts from both ends of each sign of
/// `values` what `is_feasible` rules out.
fn search(values: Interval, is_feasible: impl Fn(Interval) -> bool) -> Pieces {
    let nan = Some(Interval::NAN).filter(|&nan| values.has_nan() && is_feasible(nan));
    let numbers = values.by_sign().filter(|&part| is_feasible(part)).map(|part| {
        let part = trim_low_end(part, &is_feasible);
        trim_low_end(part.negate(), &|mirrored: Interval| is_feasible(mirrored.negate())).negate()
    });
    Interval::short_union(numbers.chain(nan))
}

fn trim_low_end(values: Interval, is_feasible: &dyn Fn(Interval) -> bool) -> Interval {
    if values.low() == -INFINITY || is_feasible(Interval::point(values.low())) {
        return values;
    }
    // Nothing up to `excluded` is feasible. Both have one sign, so their distance cannot overflow.
    let (mut excluded, mut kept) = (values.low(), values.high());
    while kept - excluded > 1 {
        let middle = excluded + (kept - excluded) / 2;
        if is_feasible(Interval::new(excluded, middle)) { kept = middle } else { excluded = middle }
    }
    Interval::new(kept, values.high())
}
