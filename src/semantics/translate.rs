//! Walks a function, and decides which values become registers.

use super::checks::Check;
use super::draft::{Draft, DraftCommand, DraftNode, Register, RegisterInfo};
use super::term::Term;
use super::usage::Usage;
use super::value_groups::ValueGroups;
use crate::ir::{BlockId, Cfg, CheckKinds, Function, IdVec, IntOp, Op, ValueId, ValueType};
use crate::limit::Limit;
use crate::numeric::arrays::Effect;
use crate::numeric::{Condition, Expr, IntType, Relation, Sort, Type};

/// A larger expression gets a register. Refining an expression takes time quadratic in its size.
const LARGEST_FOLDED_EXPRESSION: usize = 24;

pub struct Translator<'f> {
    pub function: &'f Function,
    /// `None` while blocks are translated only for their checks, with nothing known of any value.
    pub cfg: Option<&'f Cfg>,
    pub kinds: CheckKinds,
    pub usage: Usage,
    pub draft: Draft,
    pub block: BlockId,
    groups: ValueGroups,
    /// By root.
    terms: IdVec<ValueId, Option<Term>>,
}

impl<'f> Translator<'f> {
    fn new(function: &'f Function, kinds: CheckKinds, usage: Usage, groups: ValueGroups) -> Self {
        let draft = Draft {
            nodes: function.blocks.ids().map(|_| DraftNode::default()).collect(),
            ..Draft::default()
        };
        let terms = IdVec::filled(function.values.len(), None);
        Translator { function, cfg: None, kinds, usage, draft, block: BlockId::ENTRY, groups, terms }
    }

    pub fn draft(function: &'f Function, cfg: &'f Cfg, kinds: CheckKinds) -> Draft {
        let usage = Usage::of(function, cfg);
        let groups = ValueGroups::of(function, cfg, &usage);
        let mut translator = Translator::new(function, kinds, usage, groups);
        function
            .blocks
            .ids()
            .filter(|&block| !cfg.is_reachable(block))
            .for_each(|block| translator.body(block));
        translator.cfg = Some(cfg);
        for &block in &cfg.order {
            translator.block = block;
            for &parameter in &function.blocks[block].parameters {
                let register = translator.add_register(parameter, translator.any(parameter), None);
                translator.draft.nodes[block].parameters.push(register);
            }
            if function.has_own_loop_at(cfg, block) {
                translator.list_candidates();
            }
            translator.body(block);
            translator.exit();
        }
        translator.draft
    }

    pub fn checks_in_isolation(function: &'f Function, kinds: CheckKinds) -> Vec<Check> {
        let mut translator =
            Translator::new(function, kinds, Usage::none(function), ValueGroups::none(function));
        function.blocks.ids().for_each(|block| translator.body(block));
        translator.draft.checks
    }

    fn body(&mut self, block: BlockId) {
        self.block = block;
        for &id in &self.function.blocks[block].body {
            if self.usage.roots[id] == id
                && let Some(term) = self.operation(id)
                && self.cfg.is_some()
            {
                self.record(id, term);
            }
        }
    }

    /// Emits the checks of an operation, and gives its result unless nothing needs that.
    fn operation(&mut self, id: ValueId) -> Option<Term> {
        let value = &self.function.values[id];
        let operands = &value.operands[..];
        let operand_type = operands.first().map(|&first| self.function.values[first].ty);
        Some(match value.op {
            Op::Constant(_) | Op::Parameter | Op::Write(_) => return None,
            Op::Assume | Op::Assert | Op::Fail | Op::Require(_) => {
                self.statement(id);
                return None;
            }
            Op::CheckWritten(is_certain) => {
                self.check_written(id, is_certain);
                return None;
            }
            Op::Observe | Op::Aside(..) | Op::Boundary(_) => {
                self.site(id);
                return None;
            }
            Op::CheckNull | Op::CheckBounds | Op::CheckPointer(_) | Op::Memory(_) => {
                self.memory_statement(id);
                return None;
            }
            // Pointers remain only in code that is not analysed.
            _ if value.ty == ValueType::Pointer => return None,
            Op::Element => self.element(id, None),
            Op::Array(number) => return self.array_operation(id, &self.function.array_ops[number as usize]),
            Op::Unknown | Op::Freeze | Op::Copy | Op::Read(_) if !self.is_needed(id) => return None,
            Op::Unknown | Op::Freeze | Op::Copy | Op::Read(_) => self.any(id),
            Op::Agree => {
                self.agree(id);
                return None;
            }
            Op::Between | Op::Input => return self.between(id),
            Op::Select => {
                let [then, otherwise] = [1, 2].map(|arm| self.typed(operands[arm], self.is_signed(id)));
                let test = self.truth(operands[0]);
                if then.is_boolean() && otherwise.is_boolean() && value.ty == ValueType::Int(1) {
                    Term::indicator(test.choose(then.is_nonzero(), otherwise.is_nonzero()))
                } else {
                    Term::select(test, then, otherwise)
                }
            }
            _ => match operand_type? {
                ValueType::Float(format) => {
                    let result = self.float_operation(id, format);
                    return self.bound_if_normalised(id, format, result);
                }
                ValueType::Int(bits) => self.integer_operation(id, bits),
                ValueType::Void | ValueType::Pointer => return None,
            },
        })
    }

    /// A register beside the summary's, which the domain expands it into.
    pub fn element(&mut self, id: ValueId, effect: Option<Effect>) -> Term {
        let summary = self.term(self.function.values[id].operands[0]);
        let Some(source) = summary.expr.as_variable() else { return Term::constant(summary.range) };
        let RegisterInfo { ty, group, value, .. } = self.draft.registers[source];
        let info = RegisterInfo {
            ty,
            group,
            value,
            block: self.block,
            definition: Some(summary.expr),
            is_element: true,
            effect: effect.map(Box::new),
        };
        let element = self.draft.registers.push(info);
        self.push(DraftCommand::Define(element));
        Term { expr: Expr::Variable(element), ..summary }
    }

    /// A test of the result then narrows the first operand, if that tells anything.
    fn agree(&mut self, id: ValueId) {
        let operands = &self.function.values[id].operands;
        let [first, second] = [0, 1].map(|side| self.typed(operands[side], self.is_signed(id)));
        if first.expr.as_constant().is_some_and(|values| second.range.is_within(values)) {
            // The range of the whole number cannot keep what a test tells about some of its bits.
            return self.define_register(id, second);
        }
        self.define_register(id, first);
        self.assume(&self.term(id).compare(Sort::Integer, Relation::EQUAL, &second));
    }

    fn is_needed(&self, id: ValueId) -> bool {
        self.usage.uses[id].count > 0 || self.usage.uses[id].is_named
    }

    fn record(&mut self, id: ValueId, term: Term) {
        let uses = self.usage.uses[id];
        let mut is_choice = false;
        term.expr.visit_leaves(&mut |leaf| {
            is_choice |= leaf.as_constant().is_some_and(|values| values.as_point().is_none())
        });
        // Casts and tests are free to repeat, and a guard refines more when it sees through them.
        let is_transparent = self.function.values[id].ty == ValueType::Int(1)
            || matches!(
                self.function.values[id].op,
                Op::Extend { .. }
                    | Op::Truncate
                    | Op::Exact(_)
                    | Op::Element
                    | Op::Array(_)
                    | Op::ConvertFloat
                    | Op::Abs
                    | Op::CheckedAbs
            );
        let needs_register = uses.is_named
            || is_choice && (uses.count > 1 || uses.leaves_block)
            || uses.count > 1 && !is_transparent
            || term.expr.size() > LARGEST_FOLDED_EXPRESSION;
        Limit::ExpressionSize.note_if(needs_register && term.expr.size() > LARGEST_FOLDED_EXPRESSION);
        if needs_register && term.range.as_point().is_none() {
            self.define_register(id, term);
        } else {
            self.terms[id] = Some(term);
        }
    }

    pub fn define_register(&mut self, id: ValueId, term: Term) {
        let term = self.in_type_of(id, term, self.is_signed(id));
        if term.range.as_point().is_some() {
            self.terms[id] = Some(term);
        } else {
            let register = self.add_register(id, term.clone(), Some(term.expr));
            self.push(DraftCommand::Define(register));
        }
    }

    pub fn add_register(&mut self, value: ValueId, term: Term, definition: Option<Expr>) -> Register {
        let ty = self.type_of(value, self.is_signed(value));
        let register = self.draft.registers.push(RegisterInfo {
            ty,
            value,
            group: self.groups.group[value],
            block: self.block,
            definition,
            is_element: false,
            effect: None,
        });
        let within = if let Type::Int(integer) = ty { Some(integer) } else { None };
        self.terms[value] = Some(Term { expr: Expr::Variable(register), range: term.range, within });
        register
    }

    pub fn push(&mut self, step: DraftCommand) {
        if self.cfg.is_some() {
            self.draft.nodes[self.block].steps.push(step);
        }
    }

    pub fn assume(&mut self, condition: &Condition) {
        match condition.optimistic() {
            Condition::True => {}
            condition => self.push(DraftCommand::Assume(condition)),
        }
    }

    /// The signedness in which a value is best kept.
    pub fn is_signed(&self, value: ValueId) -> bool {
        self.groups.is_signed(self.function, self.usage.roots[value])
    }

    pub fn type_of(&self, value: ValueId, signed: bool) -> Type {
        match self.function.values[value].ty {
            ValueType::Float(format) => Type::Float(format),
            ValueType::Int(bits) => Type::Int(IntType { bits, signed }),
            ValueType::Void | ValueType::Pointer => unreachable!("an operand is a number"),
        }
    }

    pub fn any(&self, value: ValueId) -> Term {
        Term::any(self.function.values[value].ty, self.is_signed(value))
    }

    /// The term of a value that is translated already.
    pub fn known_term(&self, value: ValueId) -> Option<Term> {
        let root = self.usage.roots[value];
        self.function.constant(root).map(Term::constant).or_else(|| self.terms[root].clone())
    }

    /// For an integer, any congruent term.
    pub fn term(&self, value: ValueId) -> Term {
        self.known_term(value).unwrap_or_else(|| self.any(value))
    }

    /// The exact value, read as signed or unsigned if it is an integer.
    pub fn typed(&self, value: ValueId, signed: bool) -> Term {
        self.in_type_of(value, self.term(value), signed)
    }

    fn in_type_of(&self, value: ValueId, term: Term, signed: bool) -> Term {
        if let Type::Int(ty) = self.type_of(value, signed) { term.wrapped(ty) } else { term }
    }

    /// The exact value, in the signedness that suits it.
    pub fn natural(&self, value: ValueId) -> Term {
        self.typed(value, self.common_signedness(&[value]))
    }

    /// For an operation that is the same either way: the reading that needs no wrap-around, or else
    /// that of the first operand that is not a constant.
    pub fn common_signedness(&self, values: &[ValueId]) -> bool {
        let varying = || {
            values.iter().copied().filter(|&value| self.function.constant(self.usage.roots[value]).is_none())
        };
        let preferred = self.is_signed(varying().next().unwrap_or(values[0]));
        let all_fit = |signed| {
            varying().all(
                |value| !matches!(self.type_of(value, signed), Type::Int(ty) if !self.term(value).fits(ty)),
            )
        };
        preferred != (!all_fit(preferred) && all_fit(!preferred))
    }

    /// That the value is not zero.
    pub fn truth(&self, value: ValueId) -> Condition {
        match self.type_of(value, true).sort() {
            Sort::Integer => self.operands_differ(value).unwrap_or_else(|| self.natural(value).is_nonzero()),
            Sort::Float(format) => self.float_is_nonzero(value, format),
        }
    }

    /// A difference that wraps is zero just when its operands are equal, which is easier to see.
    fn operands_differ(&self, value: ValueId) -> Option<Condition> {
        let difference = &self.function.values[self.usage.roots[value]];
        let wraps = Op::Arithmetic { op: IntOp::Subtract, no_signed_wrap: false, no_unsigned_wrap: false };
        (difference.op == wraps && matches!(self.term(value).expr, Expr::Binary(..))).then_some(())?;
        let signed = self.common_signedness(&difference.operands);
        let [left, right] = [0, 1].map(|side| self.typed(difference.operands[side], signed));
        Some(left.compare(Sort::Integer, Relation::DIFFERENT, &right))
    }

    pub fn are_same(&self, a: ValueId, b: ValueId) -> bool {
        self.usage.roots[a] == self.usage.roots[b] && self.function.constant(self.usage.roots[a]).is_none()
    }
}
