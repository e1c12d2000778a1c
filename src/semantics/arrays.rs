//! The operations on the elements of arrays, and the dimensions that subscripts are made of.

use fixedbitset::FixedBitSet;

use super::draft::DraftCommand;
use super::term::Term;
use super::translate::Translator;
use super::{Command, Flow};
use crate::ir::{ArrayOp, ArrayOpKind, ValueId};
use crate::limit::Limit;
use crate::numeric::arrays::{Effect, Holder, Place, Spacing, Written};
use crate::numeric::{BinaryOp, Dimension, Expr, Sort, Type};

/// How many assignments and tests away from a subscript a dimension can be.
const FARTHEST_LINK: usize = 4;

impl Translator<'_> {
    /// Gives the result, unless that has got a register.
    pub fn array_operation(&mut self, id: ValueId, op: &ArrayOp) -> Option<Term> {
        let (operands, signed) = (&self.function.values[id].operands[..], self.is_signed(id));
        let number = |at: usize| self.typed(operands[at], true).expr;
        let value = |at: usize| self.typed(operands[at], signed).expr;
        let summary = |array| Place { array: Holder::Summary(array), spacing: op.spacing, offset: number(1) };
        // An array that may be a table of constants.
        let place = |offset: usize, array: usize, spacing: Spacing| {
            let array = match (&op.table, self.type_of(id, signed)) {
                (Some(table), Type::Int(ty)) => Holder::Constants(table.wrapped(ty)),
                (Some(table), Type::Float(_)) => Holder::Constants(table.clone()),
                (None, _) => Holder::Summary(value(array)),
            };
            Place { array, spacing, offset: number(offset) }
        };
        let write = |written| Effect::Write {
            place: summary(value(2)),
            bytes: number(3),
            applies: self.truth(operands[4]),
            written,
        };
        let read = |place, is_certain| Effect::Read { place, bytes: Expr::integer(1), is_certain };
        let effect = match op.kind {
            ArrayOpKind::Element { is_certain } => {
                let place = summary(self.term(operands[0]).expr);
                return Some(self.element(id, Some(read(place, is_certain))));
            }
            // The value is wrapped after it is found, which is cheaper than to wrap the array.
            ArrayOpKind::Narrowed { is_certain } if op.table.is_none() => {
                read(summary(self.term(operands[2]).expr), is_certain)
            }
            ArrayOpKind::Narrowed { is_certain } => read(place(1, 2, op.spacing), is_certain),
            ArrayOpKind::Among => Effect::Read {
                place: summary(self.term(operands[2]).expr),
                bytes: number(3),
                is_certain: false,
            },
            ArrayOpKind::Start => Effect::Start(place(1, 2, op.spacing)),
            ArrayOpKind::Write { is_same: true } => write(Written::Same(value(5))),
            ArrayOpKind::Write { is_same: false } => write(Written::Among(value(5))),
            ArrayOpKind::Copy { source } => write(Written::Copied(place(5, 6, source))),
        };
        let result = self.typed(operands[0], signed);
        if matches!(effect, Effect::Read { .. }) && result.range.as_point().is_some() {
            return Some(result);
        }
        let register = self.add_register(id, result.clone(), Some(result.expr));
        self.draft.registers[register].effect = Some(Box::new(effect));
        self.push(DraftCommand::Define(register));
        None
    }
}

/// Adds the dimensions that the expression depends on linearly.
fn add_terms(expr: &Expr, terms: &mut Vec<Dimension>) {
    match expr {
        Expr::Variable(dimension) => terms.push(*dimension),
        Expr::Unary(_, operand) => add_terms(operand, terms),
        Expr::Binary(BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply, operands) => {
            operands.iter().for_each(|operand| add_terms(operand, terms))
        }
        _ => {}
    }
}

/// In a flow with more uses of variables in subscripts, segments cost more than all else.
const MOST_SUBSCRIPTS: usize = 100;

/// Those in the offsets of the flow's array steps, and those that are assigned from them, to them, or compared with them.
pub fn subscripts(flow: &Flow) -> FixedBitSet {
    let (mut direct, mut links) = (Vec::new(), Vec::<Vec<Dimension>>::new());
    for command in flow.commands() {
        if let Command::OnArray(step) = command {
            step.effect.offsets().for_each(|offset| add_terms(offset, &mut direct));
        }
    }
    if direct.len() > MOST_SUBSCRIPTS {
        Limit::Segments.note();
        return FixedBitSet::new();
    }
    for command in flow.commands().take_while(|_| !direct.is_empty()) {
        match command {
            Command::Assign(target, value) => add_terms(value, links.push_mut(vec![*target])),
            Command::Assume(condition) => condition.visit_comparisons(&mut |test| {
                let link = links.push_mut(Vec::new());
                let sides = [&test.left, &test.right].into_iter().filter(|_| test.sort == Sort::Integer);
                sides.for_each(|side| add_terms(side, link));
            }),
            _ => {}
        }
    }
    links.retain(|link| link.len() > 1);
    let mut subscripts = FixedBitSet::from_iter(direct.into_iter().map(Dimension::index));
    for _ in 0..FARTHEST_LINK {
        let touches =
            |link: &mut Vec<Dimension>| link.iter().any(|dimension| subscripts.contains(dimension.index()));
        let linked = Vec::from_iter(links.extract_if(.., touches).flatten());
        subscripts.extend(linked.into_iter().map(Dimension::index));
    }
    subscripts
}
