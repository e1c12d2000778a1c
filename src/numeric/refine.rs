//! Backward refinement: the parts of a cell in which a condition may hold.
//!
//! The result is a few cells, since `x != 0`, `|x| > 1` and wrap-around cut a box in two. A convex
//! domain takes their hull.

use smallvec::{SmallVec, smallvec};

use super::{
    BinaryOp, Comparison, Condition, Expr, INFINITY, Interval, IntervalBox, Relation, UnaryOp, effort, float,
    integer,
};
use crate::limit::Limit;

/// Beyond this many cells, a refinement is replaced by its hull.
const MOST_CELLS: usize = 8;

pub type Cells = SmallVec<[IntervalBox; 2]>;
type Pieces = SmallVec<[Interval; 3]>;

fn limited(cells: Cells) -> Cells {
    Limit::ExpressionSize.note_if(cells.len() > MOST_CELLS);
    if cells.len() > MOST_CELLS { IntervalBox::hull(cells).into_iter().collect() } else { cells }
}

impl IntervalBox {
    pub fn refine(&self, condition: &Condition) -> Cells {
        limited(match condition {
            Condition::True | Condition::Unknown => smallvec![self.clone()],
            Condition::False => Cells::new(),
            Condition::Compare(comparison) => self.refine_comparison(comparison),
            Condition::And(parts) => {
                self.refine(&parts[0]).iter().flat_map(|cell| cell.refine(&parts[1])).collect()
            }
            Condition::Or(parts) => parts.iter().flat_map(|part| self.refine(part)).collect(),
        })
    }

    pub fn refine_comparison(&self, comparison: &Comparison) -> Cells {
        effort::add(3);
        let (left, right) = (self.evaluate(&comparison.left), self.evaluate(&comparison.right));
        let (relation, outcomes) = (comparison.relation, Relation::between(left, right));
        if !relation.allows(outcomes) {
            return Cells::new();
        }
        if !(!relation).allows(outcomes) {
            return smallvec![self.clone()];
        }
        let mut cells = Cells::new();
        for (left, right) in related_parts(left, relation, right) {
            for cell in self.restrict(&comparison.left, left) {
                cells.extend(cell.restrict(&comparison.right, right));
            }
        }
        limited(cells)
    }

    /// The parts of this cell in which `expr` may have a value of `wanted`.
    fn restrict(&self, expr: &Expr, wanted: Interval) -> Cells {
        let values = self.evaluate(expr);
        if !values.overlaps(wanted) {
            return Cells::new();
        }
        if values.is_within(wanted) {
            return smallvec![self.clone()];
        }
        let wanted = wanted.meet(values);
        limited(match expr {
            Expr::Constant(_) => smallvec![self.clone()],
            Expr::Variable(dimension) => {
                let mut cell = self.clone();
                cell.set(*dimension, wanted);
                smallvec![cell]
            }
            Expr::Unary(op, operand) => {
                let pieces = unary_preimage(*op, self.evaluate(operand), wanted);
                pieces.into_iter().flat_map(|piece| self.restrict(operand, piece)).collect()
            }
            Expr::Binary(op, operands) => {
                self.restrict_operands(operands, |side, values| binary_preimage(*op, side, values, wanted))
            }
            Expr::MultiplyAdd(format, operands) => self.restrict_operands(operands, |side, values| {
                search_operand(side, values, wanted, |values| float::multiply_add(*format, values))
            }),
            Expr::Select(select) => {
                let (condition, [then, otherwise]) = &**select;
                let mut cells = Cells::new();
                for (condition, arm) in [(condition, then), (&condition.negated(), otherwise)] {
                    cells.extend(self.refine(condition).iter().flat_map(|part| part.restrict(arm, wanted)));
                }
                cells
            }
        })
    }

    /// Restricts each operand in turn to its `preimage`, given the values of all of them.
    fn restrict_operands<const N: usize>(
        &self,
        operands: &[Expr; N],
        preimage: impl Fn(usize, [Interval; N]) -> Pieces,
    ) -> Cells {
        let mut cells: Cells = smallvec![self.clone()];
        for (side, operand) in
            operands.iter().enumerate().filter(|(_, operand)| operand.as_constant().is_none())
        {
            let mut narrowed = Cells::new();
            for cell in &cells {
                let pieces = preimage(side, operands.each_ref().map(|operand| cell.evaluate(operand)));
                narrowed.extend(pieces.into_iter().flat_map(|piece| cell.restrict(operand, piece)));
            }
            cells = limited(narrowed);
        }
        cells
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
        UnaryOp::Abs => Interval::union([wanted.negate(), wanted]).into(),
        UnaryOp::Within(_) => smallvec![wanted],
        UnaryOp::Wrap(ty) if let Some(offsets) = integer::wrap_offsets(operand, ty) => {
            offsets.iter().map(|&offset| integer::add(wanted, Interval::point(offset))).collect()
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
    Interval::union(numbers.chain(nan)).into()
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
