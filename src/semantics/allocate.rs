//! Turns a draft into a flow: registers become dimensions, and dead dimensions are forgotten.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::dimensions::Dimensions;
use super::draft::{Draft, DraftCommand, DraftEdge, Register};
use super::flow::{Command, Edge, Flow, Node};
use super::liveness::Liveness;
use super::{Requirement, loop_heads, thresholds};
use crate::budget::{Budget, Exhausted};
use crate::ir::{BlockId, Cfg, Function, IdVec, Op, Wto};
use crate::numeric::arrays::ArrayStep;
use crate::numeric::{Dimension, Expr, Hints, Type};

pub fn allocate(
    mut draft: Draft,
    function: &Function,
    cfg: &Cfg,
    budget: &Budget,
) -> Result<Flow, Exhausted> {
    let liveness = Liveness::of(&mut draft, cfg, budget)?;
    let Dimensions { types, of, deaths } = Dimensions::assign(&draft, cfg, &liveness);
    let mut writer = Writer {
        draft: &draft,
        liveness: &liveness,
        dimensions: &of,
        types,
        commands: Vec::new(),
        dead: Vec::new(),
    };
    let mut nodes: IdVec<BlockId, Node> = function
        .blocks
        .iter()
        .map(|block| Node { is_unrolled: block.is_unrolled, ..Node::default() })
        .collect();
    let (mut edges, mut loops) = (Vec::new(), Vec::new());
    let rename = |register: Register| Expr::Variable(of[register]);
    for &block in &cfg.order {
        let node = &draft.nodes[block];
        if function.has_own_loop_at(cfg, block) {
            let mut live = liveness.on_entry[block].clone();
            live.extend(node.parameters.iter().filter(|&&parameter| liveness.is_needed[parameter]));
            live.sort_unstable();
            loops.push(loop_heads::loop_head(&draft, (function, cfg), block, &live, &rename));
        }
        nodes[block].dominator = cfg.immediate_dominator[block];
        nodes[block].commands = writer.body(&node.steps, &deaths[block]);
        nodes[block].outgoing = edges.len()..edges.len() + node.edges.len();

        let mut live_on_exit = Vec::new();
        node.edges
            .iter()
            .for_each(|edge| liveness.visit_live_on(&draft, edge, |register| live_on_exit.push(register)));
        live_on_exit.sort_unstable();
        live_on_exit.dedup();
        for edge in &node.edges {
            budget.spend(live_on_exit.len() as u64)?;
            nodes[edge.target].incoming.push(edges.len());
            let is_back_edge = cfg.is_back_edge(block, edge.target);
            edges.push(Edge { source: block, commands: writer.edge(edge, &live_on_exit), is_back_edge });
        }
    }
    let types = writer.types;
    // The thresholds of a callee serve the loops of its callers.
    let is_callee = function.values.iter().any(|value| matches!(value.op, Op::Boundary(_)));
    let is_widened = is_callee || edges.iter().any(|edge| edge.is_back_edge);
    let thresholds = if is_widened { thresholds::of(&draft, &liveness, &of) } else { Default::default() };
    let mut names = vec![None; types.len()];
    for (register, info) in
        draft.registers.iter_with_ids().filter(|&(register, _)| liveness.is_needed[register])
    {
        let variable = function.values[info.value].variable.map(|variable| &function.variables[variable]);
        if let (name @ None, Some(variable)) =
            (&mut names[of[register].index()], variable.filter(|variable| variable.is_named()))
        {
            *name = Some(variable.name.clone());
        }
    }
    let wto = Wto::of(cfg);
    let carriers = carriers(&draft, function, (cfg, &wto), &liveness, &of);
    let inputs = draft.nodes[BlockId::ENTRY]
        .parameters
        .iter()
        .map(|&input| liveness.is_needed[input].then(|| of[input]))
        .collect();
    let divisor_inputs = divisor_inputs(&draft).into_iter().map(|register| of[register].index()).collect();
    let (mut checks, mut sites) = (draft.checks, draft.sites);
    for operand in sites.iter_mut().flat_map(|site| &mut site.operands) {
        *operand = operand.substitute(&rename);
    }
    checks.iter_mut().for_each(|check| check.substitute(&rename));
    let mut hints = Hints { divisor_inputs, ..Hints::default() };
    for division in checks.iter().filter(|check| check.requirement == Requirement::NonzeroDivisor) {
        division.holds.negated().visit_comparisons(&mut |is_zero| hints.zero_divisors.push(is_zero.clone()));
    }
    Ok(Flow {
        types,
        names,
        carriers,
        inputs,
        hints,
        nodes,
        edges,
        wto,
        checks,
        sites,
        string_steps: function.string_steps.clone(),
        has_lengths: function.has_lengths,
        loops,
        thresholds,
    })
}

/// The registers of the divisors that can be zero, and those that they are defined from.
fn divisor_inputs(draft: &Draft) -> FxHashSet<Register> {
    let divisions = draft.checks.iter().filter(|check| check.requirement == Requirement::NonzeroDivisor);
    let (mut pending, mut inputs) =
        (Vec::from_iter(divisions.flat_map(|check| check.holds.variables())), FxHashSet::default());
    while let Some(register) = pending.pop() {
        if inputs.insert(register) {
            pending.extend(draft.registers[register].definition.iter().flat_map(Expr::variables));
        }
    }
    inputs
}

/// Those of loops come first.
fn carriers(
    draft: &Draft,
    function: &Function,
    (cfg, wto): (&Cfg, &Wto),
    liveness: &Liveness,
    dimensions: &IdVec<Register, Dimension>,
) -> Vec<Dimension> {
    let is_named =
        |register: &&Register| function.values[draft.registers[**register].value].variable.is_some();
    let (heads, joins): (Vec<_>, Vec<_>) = cfg.order[1..].iter().partition(|&&block| cfg.is_loop_head(block));
    let changing = heads.iter().flat_map(|&&head| &draft.nodes[head].parameters);
    let lasting = heads.iter().flat_map(|&&head| &liveness.on_entry[head]).filter(is_named);
    let merged = joins
        .iter()
        .filter(|&&&join| wto.innermost_loop[join].is_none())
        .flat_map(|&&join| &draft.nodes[join].parameters)
        .filter(is_named);
    let needed = changing.chain(lasting).chain(merged).filter(|&&register| liveness.is_needed[register]);
    needed
        .map(|&register| dimensions[register])
        .collect::<indexmap::IndexSet<_, rustc_hash::FxBuildHasher>>()
        .into_iter()
        .collect()
}

struct Writer<'a> {
    draft: &'a Draft,
    liveness: &'a Liveness,
    dimensions: &'a IdVec<Register, Dimension>,
    types: Vec<Type>,
    commands: Vec<Command>,
    /// To be forgotten before the next command.
    dead: Vec<Dimension>,
}

impl Writer<'_> {
    fn rename(&self) -> impl Fn(Register) -> Expr {
        |register| Expr::Variable(self.dimensions[register])
    }

    fn forget_dead(&mut self) {
        if !self.dead.is_empty() {
            self.dead.sort_unstable();
            self.dead.dedup();
            self.commands.push(Command::Forget(std::mem::take(&mut self.dead)));
        }
    }

    fn push(&mut self, command: Command) {
        self.forget_dead();
        self.commands.push(command);
    }

    fn finish(&mut self) -> Vec<Command> {
        self.forget_dead();
        std::mem::take(&mut self.commands)
    }

    fn assign(&mut self, target: Dimension, value: Expr) {
        if value.as_constant().is_some_and(|values| self.types[target.index()].range().is_within(values)) {
            self.dead.push(target);
        } else if let Some(added) = value.added_to(target) {
            self.push(Command::Fold(target, added.clone()));
        } else if value.as_variable() != Some(target) {
            self.push(Command::Assign(target, value));
        }
    }

    /// Returns the dimension that the step writes.
    fn step(&mut self, step: &DraftCommand) -> Option<Dimension> {
        match step {
            DraftCommand::Define(register) if self.liveness.keeps(step) => {
                let (info, target) = (&self.draft.registers[*register], self.dimensions[*register]);
                let value = info.definition.as_ref()?.substitute(&self.rename());
                match (&info.effect, value.as_variable().filter(|_| info.is_element)) {
                    (Some(effect), summary) => {
                        let (effect, expands) = (effect.substitute(&self.rename()), summary.is_some());
                        self.push(Command::OnArray(Rc::new(ArrayStep {
                            target,
                            summarised: value,
                            expands,
                            effect,
                        })))
                    }
                    (None, Some(summary)) => self.push(Command::Expand(target, summary)),
                    (None, None) => self.assign(target, value),
                }
                return Some(target);
            }
            DraftCommand::Define(_) | DraftCommand::Implied(..) => {}
            DraftCommand::Assume(condition) => {
                let condition = condition.substitute(&self.rename());
                self.push(Command::Assume(condition));
            }
            DraftCommand::Check(index) => self.push(Command::Check(*index)),
            DraftCommand::At(_, command) => self.push(command.clone()),
        }
        None
    }

    fn body(&mut self, steps: &[DraftCommand], deaths: &[(usize, Register)]) -> Vec<Command> {
        let mut deaths = deaths.iter().peekable();
        for steps_done in 0..=steps.len() {
            let written = steps_done.checked_sub(1).and_then(|last| self.step(&steps[last]));
            while let Some(&(_, register)) = deaths.next_if(|death| death.0 == steps_done) {
                self.dead
                    .extend(Some(self.dimensions[register]).filter(|&dimension| Some(dimension) != written));
            }
        }
        self.finish()
    }

    fn edge(&mut self, edge: &DraftEdge, live_before: &[Register]) -> Vec<Command> {
        edge.steps.iter().for_each(|step| _ = self.step(step));
        let moves = self.liveness.moves(self.draft, edge);
        let moves: Vec<_> = moves
            .map(|(parameter, argument)| (self.dimensions[parameter], argument.substitute(&self.rename())))
            .collect();
        let mut written: Vec<_> = moves.iter().map(|(target, _)| *target).collect();
        written.sort_unstable();
        self.assign_at_once(moves);
        let ends = live_before
            .iter()
            .filter(|register| self.liveness.on_entry[edge.target].binary_search(register).is_err());
        self.dead.extend(
            ends.map(|&register| self.dimensions[register])
                .filter(|dimension| written.binary_search(dimension).is_err()),
        );
        self.finish()
    }

    /// Orders the assignments so that none overwrites what another still has to read.
    fn assign_at_once(&mut self, moves: Vec<(Dimension, Expr)>) {
        let moves = moves.into_iter().filter(|(target, value)| value.as_variable() != Some(*target));
        let (mut waiting, mut last): (Vec<_>, Vec<_>) =
            moves.partition(|(_, value)| value.as_constant().is_none());
        let mut spares = Vec::new();
        while !waiting.is_empty() {
            let reads = waiting
                .iter()
                .flat_map(|(target, value)| value.variables().into_iter().filter(move |read| read != target));
            let mut reads: Vec<_> = reads.collect();
            reads.sort_unstable();
            let ready: Vec<_> =
                waiting.extract_if(.., |(target, _)| reads.binary_search(target).is_err()).collect();
            if ready.is_empty() {
                // A cycle, as in a swap: one value waits in a spare dimension.
                let ((target, value), spare) = (waiting.remove(0), Dimension(self.types.len() as u32));
                self.types.push(self.types[target.index()]);
                self.assign(spare, value);
                last.push((target, Expr::Variable(spare)));
                spares.push(spare);
            }
            ready.into_iter().for_each(|(target, value)| self.assign(target, value));
        }
        last.into_iter().for_each(|(target, value)| self.assign(target, value));
        self.dead.extend(spares);
    }
}
