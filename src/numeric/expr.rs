//! Expression trees, which are all that a domain sees of a program.

use std::rc::Rc;

use smallvec::SmallVec;

use super::{BinaryOp, Condition, Dimension, FloatType, Interval, Sort, Space, UnaryOp, float};

/// An expression has a set of possible values in each state. Build one with the functions below,
/// which fold constants.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// Any of these values, chosen anew at each occurrence.
    Constant(Rc<Interval>),
    Variable(Dimension),
    Unary(UnaryOp, Rc<Expr>),
    Binary(BinaryOp, Rc<[Expr; 2]>),
    /// `a * b + c`, fused or not.
    MultiplyAdd(FloatType, Rc<[Expr; 3]>),
    /// The first expression where the condition holds, the second where it fails.
    Select(Rc<(Condition, [Expr; 2])>),
}

impl From<Interval> for Expr {
    fn from(values: Interval) -> Self {
        Expr::Constant(Rc::new(values))
    }
}

impl Expr {
    pub fn integer(value: i128) -> Self {
        Interval::point(value).into()
    }

    pub fn unary(op: UnaryOp, operand: Expr) -> Self {
        match &operand {
            Expr::Constant(values) => op.apply(**values).into(),
            Expr::Select(select) if select.1.iter().all(|arm| arm.as_constant().is_some()) => {
                let [then, otherwise] = select.1.clone().map(|arm| Expr::unary(op, arm));
                Expr::select(select.0.clone(), then, otherwise)
            }
            _ => Expr::Unary(op, Rc::new(operand)),
        }
    }

    pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Self {
        match (left.as_constant(), right.as_constant()) {
            (Some(left), Some(right)) => op.apply(left, right).into(),
            _ => Expr::Binary(op, Rc::new([left, right])),
        }
    }

    pub fn multiply_add(format: FloatType, operands: [Expr; 3]) -> Self {
        match operands.each_ref().map(Expr::as_constant) {
            [Some(a), Some(b), Some(c)] => float::multiply_add(format, [a, b, c]).into(),
            _ => Expr::MultiplyAdd(format, Rc::new(operands)),
        }
    }

    pub fn select(condition: Condition, then: Expr, otherwise: Expr) -> Self {
        let exact_union = || then.as_constant()?.exact_join(otherwise.as_constant()?);
        match condition {
            Condition::True => then,
            Condition::False => otherwise,
            Condition::Unknown if exact_union().is_some() => exact_union().map_or(then, Expr::from),
            _ => Expr::Select(Rc::new((condition, [then, otherwise]))),
        }
    }

    /// A free choice among the pieces, each a case of its own. `None` if there is none.
    pub fn one_of(pieces: &[Interval]) -> Option<Self> {
        let either = |first, second| Expr::select(Condition::Unknown, first, second);
        pieces.iter().map(|&piece| Expr::from(piece)).reduce(either)
    }

    /// 1 where `condition` holds and 0 where it fails.
    pub fn indicator(condition: Condition) -> Self {
        Expr::select(condition, Interval::ONE.into(), Interval::ZERO.into())
    }

    pub fn as_constant(&self) -> Option<Interval> {
        if let Expr::Constant(values) = self { Some(**values) } else { None }
    }

    /// The variable, perhaps converted, whose magnitude both of the first two operands are.
    pub fn squared(operands: &[Expr]) -> Option<&Expr> {
        let Expr::Unary(UnaryOp::Abs, base) = &operands[0] else { return None };
        let variable = if let Expr::Unary(UnaryOp::Convert { .. }, inner) = &**base { inner } else { base };
        (variable.as_variable().is_some() && operands[0] == operands[1]).then_some(base)
    }

    pub fn as_variable(&self) -> Option<Dimension> {
        if let Expr::Variable(dimension) = self { Some(*dimension) } else { None }
    }

    /// The other arm, if it is a free choice between that and keeping the value of the dimension.
    pub fn added_to(&self, dimension: Dimension) -> Option<&Expr> {
        let Expr::Select(select) = self else { return None };
        let (Condition::Unknown, [added, kept]) = &**select else { return None };
        (kept.as_variable() == Some(dimension)).then_some(added)
    }

    /// `None` if it has only constants, which do not tell.
    pub fn sort(&self, space: &Space) -> Option<Sort> {
        match self {
            Expr::Constant(_) => None,
            Expr::Variable(dimension) => Some(space.type_of(*dimension).sort()),
            Expr::Unary(UnaryOp::Negate | UnaryOp::Abs, operand) => operand.sort(space),
            Expr::Unary(
                UnaryOp::SquareRoot(format)
                | UnaryOp::Elementary(format, _)
                | UnaryOp::Monotone(format, _)
                | UnaryOp::FromBits(format)
                | UnaryOp::Round(format, _)
                | UnaryOp::FromInteger(format)
                | UnaryOp::Convert { to: format, .. },
                _,
            )
            | Expr::Binary(BinaryOp::Float(format, _), _)
            | Expr::MultiplyAdd(format, _) => Some(Sort::Float(*format)),
            Expr::Unary(..) | Expr::Binary(..) => Some(Sort::Integer),
            Expr::Select(select) => select.1.iter().find_map(|arm| arm.sort(space)),
        }
    }

    /// Visits each constant and each occurrence of a variable.
    pub fn visit_leaves(&self, visit: &mut impl FnMut(&Expr)) {
        match self {
            Expr::Constant(_) | Expr::Variable(_) => visit(self),
            Expr::Unary(_, operand) => operand.visit_leaves(visit),
            Expr::Binary(_, operands) => operands.iter().for_each(|operand| operand.visit_leaves(visit)),
            Expr::MultiplyAdd(_, operands) => operands.iter().for_each(|operand| operand.visit_leaves(visit)),
            Expr::Select(select) => {
                select.0.visit_leaves(visit);
                select.1.iter().for_each(|arm| arm.visit_leaves(visit));
            }
        }
    }

    /// The distinct variables, in order.
    pub fn variables(&self) -> Variables {
        let mut variables = Variables::new();
        self.visit_leaves(&mut |leaf| note_variable(&mut variables, leaf));
        variables
    }

    /// The number of nodes in the tree.
    pub fn size(&self) -> usize {
        1 + match self {
            Expr::Constant(_) | Expr::Variable(_) => 0,
            Expr::Unary(_, operand) => operand.size(),
            Expr::Binary(_, operands) => operands.iter().map(Expr::size).sum(),
            Expr::MultiplyAdd(_, operands) => operands.iter().map(Expr::size).sum(),
            Expr::Select(select) => select.0.size() + select.1.iter().map(Expr::size).sum::<usize>(),
        }
    }

    /// Replaces the outermost parts for which `replace` has something. Conditions stay as they are.
    pub fn replacing(&self, replace: &impl Fn(&Expr) -> Option<Expr>) -> Expr {
        let inner = |operand: &Expr| operand.replacing(replace);
        replace(self).unwrap_or_else(|| match self {
            Expr::Constant(_) | Expr::Variable(_) => self.clone(),
            Expr::Unary(op, operand) => Expr::unary(*op, inner(operand)),
            Expr::Binary(op, operands) => Expr::binary(*op, inner(&operands[0]), inner(&operands[1])),
            Expr::MultiplyAdd(format, operands) => {
                Expr::multiply_add(*format, operands.each_ref().map(inner))
            }
            Expr::Select(select) => Expr::select(select.0.clone(), inner(&select.1[0]), inner(&select.1[1])),
        })
    }

    pub fn substitute(&self, replace: &impl Fn(Dimension) -> Expr) -> Expr {
        let inner = |operand: &Expr| operand.substitute(replace);
        match self {
            Expr::Constant(_) => self.clone(),
            Expr::Variable(dimension) => replace(*dimension),
            Expr::Unary(op, operand) => Expr::unary(*op, inner(operand)),
            Expr::Binary(op, operands) => Expr::binary(*op, inner(&operands[0]), inner(&operands[1])),
            Expr::MultiplyAdd(format, operands) => {
                Expr::multiply_add(*format, operands.each_ref().map(inner))
            }
            Expr::Select(select) => {
                Expr::select(select.0.substitute(replace), inner(&select.1[0]), inner(&select.1[1]))
            }
        }
    }
}

pub type Variables = SmallVec<[Dimension; 4]>;

pub(super) fn note_variable(variables: &mut Variables, leaf: &Expr) {
    if let Expr::Variable(dimension) = leaf
        && let Err(position) = variables.binary_search(dimension)
    {
        variables.insert(position, *dimension);
    }
}
