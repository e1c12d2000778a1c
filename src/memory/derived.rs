//! Adds values that are derived from those of a function, each just after the one that it is derived from.

use rustc_hash::FxHashMap;

use crate::ir::{BlockId, Cfg, Function, Op, Value, ValueId, ValueType};

pub struct Derived<'f> {
    pub function: &'f mut Function,
    cfg: &'f Cfg,
    /// The block of each parameter, and its position.
    parameters: FxHashMap<ValueId, (BlockId, usize)>,
    after: FxHashMap<ValueId, Vec<ValueId>>,
}

impl<'f> Derived<'f> {
    pub fn new(function: &'f mut Function, cfg: &'f Cfg) -> Self {
        let of_block = |&block: &BlockId| {
            function.blocks[block]
                .parameters
                .iter()
                .enumerate()
                .map(move |(position, &id)| (id, (block, position)))
        };
        let parameters = cfg.order.iter().flat_map(of_block).collect();
        Derived { function, cfg, parameters, after: FxHashMap::default() }
    }

    pub fn add_after(&mut self, source: ValueId, op: Op, operands: &[ValueId], ty: ValueType) -> ValueId {
        let context = self.function.values[source].context;
        let id = self.function.values.push(Value { context, ..Value::new(op, operands, ty) });
        self.after.entry(source).or_default().push(id);
        id
    }

    /// The arguments of a parameter, one for each predecessor of its block.
    pub fn arguments(&self, parameter: ValueId) -> Vec<ValueId> {
        let Some(&(block, position)) = self.parameters.get(&parameter) else { return Vec::new() };
        let argument = |&source: &BlockId| {
            let edge = self.function.blocks[source].edges.iter().find(|edge| edge.target == block);
            edge.expect("an edge from a predecessor").arguments[position]
        };
        self.cfg.predecessors[block].iter().map(argument).collect()
    }

    /// A new parameter beside `source`. It has to [`get`](Self::pass) its arguments before any later one does.
    pub fn add_parameter(&mut self, source: ValueId, ty: ValueType) -> ValueId {
        let parameter = self.function.add(Op::Parameter, &[], ty);
        self.function.blocks[self.parameters[&source].0].parameters.push(parameter);
        parameter
    }

    pub fn pass(&mut self, source: ValueId, arguments: &[ValueId]) {
        let block = self.parameters[&source].0;
        for (&from, &argument) in self.cfg.predecessors[block].iter().zip(arguments) {
            let edges = self.function.blocks[from].edges.iter_mut().filter(|edge| edge.target == block);
            edges.for_each(|edge| edge.arguments.push(argument));
        }
    }

    /// Puts the new values into their blocks.
    pub fn finish(mut self) {
        for block in
            self.function.blocks.iter_mut().take_while(|_| !self.after.is_empty()).collect::<Vec<_>>()
        {
            let mut body =
                Vec::from_iter(block.parameters.iter().filter_map(|id| self.after.remove(id)).flatten());
            for id in std::mem::take(&mut block.body) {
                body.push(id);
                body.extend(self.after.remove(&id).into_iter().flatten());
            }
            block.body = body;
        }
    }
}
