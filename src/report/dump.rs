//! The stages of an analysis as text, for `--dump`. The format may change in any release.

use std::fmt::{Result, Write};

use crate::engine::ListedSummary;
use crate::ir::{Cfg, Exit, Function, Id, MemoryOp, Module, Op, ValueId, ValueType};
use crate::numeric::arrays::Effect;
use crate::numeric::{
    BinaryOp, Condition, Dimension, Expr, Interval, Relation, Sort, UnaryOp, show_interval,
};
use crate::semantics::{Command, Flow};

fn list(items: impl Iterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

fn constant(sort: Sort, values: Interval) -> String {
    if values.is_empty() { "nothing".to_owned() } else { show_interval(sort, values).replacen("in ", "", 1) }
}

fn type_name(ty: ValueType) -> String {
    match ty {
        ValueType::Void => String::new(),
        ValueType::Int(bits) => format!("i{bits}"),
        ValueType::Float(format) => format!("{format:?}").to_lowercase(),
        ValueType::Pointer => "pointer".to_owned(),
    }
}

pub fn write_ir(out: &mut String, module: &Module, function: &Function) -> Result {
    let name = |&id: &ValueId| match (function.values[id].op, function.values[id].ty) {
        (Op::Constant(at), ValueType::Float(format)) => constant(Sort::Float(format), function.constants[at]),
        (Op::Constant(at), _) => constant(Sort::Integer, function.constants[at]),
        (Op::Memory(MemoryOp::Null), _) => "null".to_owned(),
        (Op::Memory(MemoryOp::Symbol(symbol, 0)), _) => format!("@{}", module.symbols[symbol].name),
        (Op::Memory(MemoryOp::Symbol(symbol, bytes)), _) => {
            format!("@{}{bytes:+}", module.symbols[symbol].name)
        }
        _ => {
            let variable =
                function.values[id].variable.map_or("", |variable| &function.variables[variable].name);
            format!("%{}{}{variable}", id.index(), if variable.is_empty() { "" } else { "." })
        }
    };
    let names = |ids: &[ValueId]| list(ids.iter().map(name));
    writeln!(out, "function {}({})", function.name, names(&function.arguments))?;
    for (id, block) in Cfg::of(function).order.into_iter().map(|id| (id, &function.blocks[id])) {
        writeln!(out, "  block {}({})", id.index(), names(&block.parameters))?;
        for (id, value) in block.body.iter().map(|id| (id, &function.values[*id])) {
            let op =
                if let Op::Memory(op) = value.op { format!("{op:?}") } else { format!("{:?}", value.op) };
            let result = (value.ty != ValueType::Void || value.is_call())
                .then(|| format!("{} {}", name(id), type_name(value.ty)));
            let result = result.map_or_else(String::new, |result| format!("{} = ", result.trim_end()));
            let line = value.location.map_or_else(String::new, |at| format!("  ; line {}", at.line));
            writeln!(out, "    {result}{op}({}){line}", names(&value.operands))?;
        }
        let edges = list(
            block
                .edges
                .iter()
                .map(|edge| format!("block {}({})", edge.target.index(), names(&edge.arguments))),
        );
        match &block.exit {
            Exit::Any if block.edges.is_empty() => writeln!(out, "    stop"),
            Exit::Any => writeln!(out, "    to {edges}"),
            Exit::Branch(tested) => writeln!(out, "    if {} to {edges}", name(tested)),
            Exit::Switch(tested, cases) => {
                writeln!(out, "    switch {} on default, {} to {edges}", name(tested), names(cases))
            }
            Exit::Return(parts) => writeln!(out, "    return({})", names(parts)),
        }?;
    }
    Ok(())
}

struct FlowText<'a>(&'a Flow);

impl FlowText<'_> {
    fn name(&self, dimension: Dimension) -> String {
        format!("{}#{}", self.0.names[dimension.index()].as_deref().unwrap_or_default(), dimension.0)
    }

    fn expr(&self, expr: &Expr, sort: Sort) -> String {
        match expr {
            Expr::Constant(values) => constant(sort, **values),
            Expr::Variable(dimension) => self.name(*dimension),
            Expr::Unary(op, operand) => {
                let name = match op {
                    UnaryOp::Wrap(ty) => format!("Wrap{}{}", if ty.signed { 'I' } else { 'U' }, ty.bits),
                    UnaryOp::Within(_) => return self.expr(operand, sort),
                    _ => format!("{op:?}"),
                };
                format!("{name}({})", self.expr(operand, op.operand_sort(sort)))
            }
            Expr::Binary(op, operands) => {
                let name =
                    if let BinaryOp::Float(_, op) = op { format!("Float{op:?}") } else { format!("{op:?}") };
                format!("{name}({})", list(operands.iter().map(|operand| self.expr(operand, sort))))
            }
            Expr::MultiplyAdd(_, operands) => {
                format!("MultiplyAdd({})", list(operands.iter().map(|operand| self.expr(operand, sort))))
            }
            Expr::Select(select) => {
                let [then, otherwise] = select.1.each_ref().map(|arm| self.expr(arm, sort));
                format!("({} ? {then} : {otherwise})", self.condition(&select.0))
            }
        }
    }

    fn condition(&self, condition: &Condition) -> String {
        match condition {
            Condition::True => "true".to_owned(),
            Condition::False => "false".to_owned(),
            Condition::Unknown => "maybe".to_owned(),
            Condition::Compare(test) => {
                let signs = [
                    (Relation::LESS, "<"),
                    (Relation::GREATER, ">"),
                    (Relation::EQUAL, "="),
                    (Relation::UNORDERED, "?"),
                ];
                let relation = String::from_iter(
                    signs.iter().filter(|sign| test.relation.allows(sign.0)).map(|sign| sign.1),
                );
                format!(
                    "{} {relation} {}",
                    self.expr(&test.left, test.sort),
                    self.expr(&test.right, test.sort)
                )
            }
            Condition::And(parts) => {
                format!("({} and {})", self.condition(&parts[0]), self.condition(&parts[1]))
            }
            Condition::Or(parts) => {
                format!("({} or {})", self.condition(&parts[0]), self.condition(&parts[1]))
            }
        }
    }

    fn command(&self, command: &Command) -> String {
        let value = |target: &Dimension, expr| self.expr(expr, self.0.types[target.index()].sort());
        let operands = |site: &usize| {
            let site = &self.0.sites[*site];
            list(site.operands.iter().zip(&site.types).map(|(operand, ty)| self.expr(operand, ty.sort())))
        };
        match command {
            Command::Assign(target, expr) => format!("{} := {}", self.name(*target), value(target, expr)),
            Command::Expand(target, summary) => {
                format!("{} := an element of {}", self.name(*target), self.name(*summary))
            }
            Command::Fold(target, expr) => {
                format!("{} also gets {}", self.name(*target), value(target, expr))
            }
            Command::OnArray(step) => {
                let (target, number) = (self.name(step.target), |expr| self.expr(expr, Sort::Integer));
                let summarised = value(&step.target, &step.summarised);
                match &step.effect {
                    Effect::Read { place, .. } if step.expands => {
                        format!("{target} := the element of {summarised} at byte {}", number(&place.offset))
                    }
                    Effect::Read { place, bytes, .. } => {
                        format!(
                            "{target} := {summarised}, an element in {} bytes from {}",
                            number(bytes),
                            number(&place.offset)
                        )
                    }
                    Effect::Write { place, bytes, .. } => {
                        format!(
                            "{target} := {summarised}, in {} bytes from {}",
                            number(bytes),
                            number(&place.offset)
                        )
                    }
                    Effect::Start(_) => format!("{target} := {summarised}, in a new array"),
                }
            }
            Command::Assume(condition) => format!("assume {}", self.condition(condition)),
            Command::Forget(dimensions) => {
                format!("forget {}", list(dimensions.iter().map(|&at| self.name(at))))
            }
            Command::Check(index) => {
                let check = &self.0.checks[*index];
                let line = check.location.map_or_else(String::new, |at| format!("  ; line {}", at.line));
                format!("check {}: {}{line}", check.requirement.kind(), self.condition(&check.holds))
            }
            Command::Observe(site) => format!("observe({})", operands(site)),
            Command::Aside(site, aside, number) => format!("{aside:?} {number}({})", operands(site)),
            Command::Boundary(site, step) => format!("boundary {step}({})", operands(site)),
        }
    }
}

pub fn write_flow(out: &mut String, name: &str, flow: &Flow) -> Result {
    let text = FlowText(flow);
    writeln!(out, "flow {name}")?;
    let targets = flow.edge_targets();
    for (block, node) in
        flow.nodes.iter_with_ids().filter(|(block, node)| block.index() == 0 || !node.incoming.is_empty())
    {
        writeln!(out, "  block {}", block.index())?;
        node.commands.iter().try_for_each(|command| writeln!(out, "    {}", text.command(command)))?;
        for edge in node.outgoing.clone() {
            writeln!(out, "    to block {}", targets[edge].index())?;
            flow.edges[edge]
                .commands
                .iter()
                .try_for_each(|command| writeln!(out, "      {}", text.command(command)))?;
        }
    }
    Ok(())
}

pub fn write_summary(out: &mut String, name: &str, summary: &ListedSummary) -> Result {
    writeln!(out, "summary of {name}, instance {}", summary.instance)?;
    let mut section = |title: &str, facts: &[String]| {
        writeln!(out, "  {title}")?;
        facts.iter().try_for_each(|fact| writeln!(out, "    {fact}"))
    };
    if !summary.inputs.is_empty() {
        section("when", &summary.inputs)?;
    }
    match summary.endings.as_deref() {
        // The root has no caller to return to.
        _ if summary.instance == 0 => Ok(()),
        None => section("exceeds a limit", &[]),
        Some([]) => section("never returns", &[]),
        Some(endings) => endings.iter().try_for_each(|facts| section("returns", facts)),
    }
}
