//! How each value is used, seen through its copies.

use crate::ir::{BlockId, Cfg, Function, IdVec, Op, ValueId};

#[derive(Clone, Copy, Default)]
pub struct Uses {
    pub count: u32,
    /// Some use is in another block than the definition.
    pub leaves_block: bool,
    /// A source variable holds the value.
    pub is_named: bool,
}

pub struct Usage {
    /// The value that each one is a copy of, or else itself.
    pub roots: IdVec<ValueId, ValueId>,
    /// By root.
    pub uses: IdVec<ValueId, Uses>,
}

impl Usage {
    /// For values that are each considered by themselves.
    pub fn none(function: &Function) -> Self {
        Usage {
            roots: function.values.ids().collect(),
            uses: IdVec::filled(function.values.len(), Uses::default()),
        }
    }

    pub fn of(function: &Function, cfg: &Cfg) -> Self {
        let Usage { mut roots, mut uses } = Usage::none(function);
        let mut defined_in = IdVec::<ValueId, _>::filled(function.values.len(), BlockId::ENTRY);
        let mut repeated = Vec::new();
        for &block in &cfg.order {
            for &id in function.blocks[block].parameters.iter().chain(&function.blocks[block].body) {
                let value = &function.values[id];
                defined_in[id] = block;
                if value.op == Op::Copy
                    || value.op == Op::Freeze && !may_be_poison(function, value.operands[0], &mut 32)
                {
                    roots[id] = roots[value.operands[0]];
                    repeated.push(id);
                }
                uses[roots[id]].is_named |= value.variable.is_some();
                if let Op::Array(_) = value.op {
                    repeated.extend(value.operands.iter().skip(2));
                }
                if let Op::Extremum { .. } = value.op {
                    // Each is compared, and then chosen.
                    value.operands.iter().for_each(|&operand| uses[roots[operand]].count += 1);
                }
            }
        }
        function.visit_uses(|block, value| {
            if cfg.is_reachable(block) {
                let root = &mut uses[roots[value]];
                root.count += 1;
                root.leaves_block |= defined_in[roots[value]] != block;
            }
        });
        // Making a copy is no use, and nor is telling again what the first operand of an array operation does.
        repeated.into_iter().for_each(|value| uses[roots[value]].count -= 1);
        Usage { roots, uses }
    }
}

/// Looks at `fuel` definitions at most. An undefined constant counts as poison too.
fn may_be_poison(function: &Function, id: ValueId, fuel: &mut u32) -> bool {
    let value = &function.values[id];
    if *fuel == 0 {
        return true;
    }
    *fuel -= 1;
    match value.op {
        Op::Freeze => false,
        Op::Parameter => true,
        Op::Constant(constant) => function.constants[constant].as_point().is_none(),
        _ => {
            value.may_be_poison
                || value.operands.iter().any(|&operand| may_be_poison(function, operand, fuel))
        }
    }
}
