//! Groups the values that stand for one variable, and chooses whether to keep each group signed.
//!
//! LLVM's integers have no sign. Either choice is sound, since each operation converts its operands
//! as it needs them, but the wrong one splits a range like `u > 0` in two.

use super::usage::Usage;
use crate::ir::{Cfg, Function, IdVec, Op, Value, ValueId, ValueType, VariableId};

/// The weight of a declared type, which no number of uses outweighs.
const DECLARED: i64 = 1 << 32;

pub struct ValueGroups {
    /// A representative of each root's group.
    pub group: IdVec<ValueId, ValueId>,
    /// By representative: positive for signed, negative for unsigned.
    votes: IdVec<ValueId, i64>,
}

impl ValueGroups {
    pub fn none(function: &Function) -> Self {
        ValueGroups { group: function.values.ids().collect(), votes: IdVec::filled(function.values.len(), 0) }
    }

    pub fn of(function: &Function, cfg: &Cfg, usage: &Usage) -> Self {
        let mut groups = ValueGroups::none(function);
        let blocks = || cfg.order.iter().map(|&block| &function.blocks[block]);
        let definitions = || blocks().flat_map(|block| block.parameters.iter().chain(&block.body)).copied();
        let definitions: Vec<_> = definitions().filter(|&id| usage.roots[id] == id).collect();

        let mut first_held = IdVec::<VariableId, _>::filled(function.variables.len(), None);
        for &id in &definitions {
            if let Some(variable) = function.values[id].variable {
                groups.unite(function, *first_held[variable].get_or_insert(id), id);
            }
        }
        for edge in blocks().flat_map(|block| &block.edges) {
            for (&parameter, &argument) in function.blocks[edge.target].parameters.iter().zip(&edge.arguments)
            {
                let argument = usage.roots[argument];
                let variables = [parameter, argument].map(|id| function.values[id].variable);
                if function.constant(argument).is_none() && (function.optimised || variables.contains(&None))
                {
                    groups.unite(function, parameter, argument);
                }
            }
        }
        function.values.ids().for_each(|id| groups.group[id] = groups.find(id));

        // Uses come first, so that a sum can pass on to its operands how it is used.
        definitions.iter().rev().for_each(|&id| groups.vote(function, usage, id));
        for &id in &definitions {
            let inherited = passes_sign(&function.values[id])
                .iter()
                .map(|&operand| groups.votes[groups.group[usage.roots[operand]]]);
            if groups.votes[groups.group[id]] == 0 {
                groups.votes[groups.group[id]] = inherited.sum::<i64>().signum();
            }
        }
        groups
    }

    pub fn is_signed(&self, function: &Function, root: ValueId) -> bool {
        function.values[root].ty != ValueType::Int(1) && self.votes[self.group[root]] >= 0
    }

    fn find(&mut self, mut id: ValueId) -> ValueId {
        while self.group[id] != id {
            self.group[id] = self.group[self.group[id]];
            id = self.group[id];
        }
        id
    }

    fn unite(&mut self, function: &Function, a: ValueId, b: ValueId) {
        if function.values[a].ty == function.values[b].ty {
            let (a, b) = (self.find(a), self.find(b));
            self.group[a.max(b)] = a.min(b);
        }
    }

    fn vote(&mut self, function: &Function, usage: &Usage, id: ValueId) {
        let value = &function.values[id];
        let weight = |signed: bool| if signed { 2 } else { -2 };
        let declared = value.variable.and_then(|variable| function.variables[variable].signed);
        let (on_result, on_operands) = match value.op {
            Op::Exact(_) => (DECLARED, DECLARED),
            Op::Arithmetic { no_signed_wrap: true, .. } | Op::Abs | Op::CheckedAbs => (2, 2),
            // C's signed arithmetic has the flag, and narrower types are promoted first.
            Op::Arithmetic { .. } if !function.optimised => (-1, -1),
            Op::Divide { signed } | Op::Remainder { signed } | Op::ShiftRight { signed } => {
                (weight(signed), weight(signed))
            }
            Op::Extremum { signed, .. } | Op::Saturating { signed, .. } => (weight(signed), weight(signed)),
            Op::Compare { signed: Some(signed), .. } | Op::Overflows { signed, .. } => (0, weight(signed)),
            Op::Extend { signed } | Op::FromInteger { signed } => (0, weight(signed)),
            Op::ToInteger { signed } => (weight(signed), 0),
            _ => (0, 0),
        };
        self.votes[self.group[id]] += on_result + declared.map_or(0, |signed| weight(signed) * DECLARED);
        let passed = self.votes[self.group[id]].signum();
        for (operands, vote) in [(&value.operands[..], on_operands), (passes_sign(value), passed)] {
            for &operand in operands.iter().filter(|&&operand| function.constant(operand).is_none()) {
                self.votes[self.group[usage.roots[operand]]] += vote;
            }
        }
    }
}

/// The operands that usually have the same C type as the result.
fn passes_sign(value: &Value) -> &[ValueId] {
    match value.op {
        Op::Arithmetic { .. } | Op::And | Op::Or | Op::Xor | Op::Freeze | Op::Agree => &value.operands,
        Op::Select => &value.operands[1..],
        Op::Array(_) => &value.operands[..1],
        _ => &[],
    }
}
