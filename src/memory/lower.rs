//! Walks a function, and replaces each operation on pointers or memory by numeric ones.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::linear::Linear;
use super::objects::{Moment, Source};
use super::pointers::{BASE, Pointer};
use super::points_to::PointsTo;
use super::targets::Targets;
use super::views::{self, Elements};
use crate::budget::{Budget, Exhausted};
use crate::ir::{
    BOOLEAN, BlockId, Cfg, Emitter, Exit, Function, IdVec, MemoryOp, ObjectId, Op, Storage, ValueId,
    ValueType, Variable, VariableId, WIDE, member_at,
};

/// The numbers that stand for a value: itself, or a pointer's object and index.
pub type Parts = SmallVec<[ValueId; 2]>;

/// The variables that hold some fact about an object.
#[derive(Clone)]
pub struct Cell {
    pub latest: SmallVec<[VariableId; 2]>,
    /// A summary over the earlier objects of a repeated site. Empty for other objects.
    pub old: SmallVec<[VariableId; 2]>,
    /// `latest` is a summary too.
    pub is_summary: bool,
}

#[derive(Clone)]
pub struct View {
    pub elements: Elements,
    pub ty: ValueType,
    pub targets: Targets,
    pub cell: Cell,
}

#[derive(Clone, Default)]
pub struct ObjectCells {
    pub views: IndexMap<(Elements, ValueType), View, FxBuildHasher>,
    /// Its bytes, where they are no constant.
    pub size: Option<Cell>,
    /// The same for the latest object, wherever its allocation dominates.
    pub latest_size: Option<Linear>,
    pub is_alive: Option<Cell>,
}

pub struct Lowering<'a> {
    pub emit: Emitter<'a>,
    pub points_to: &'a PointsTo<'a>,
    pub cfg: &'a Cfg,
    pub block: BlockId,
    pub moment: Moment,
    pub cells: IdVec<ObjectId, ObjectCells>,
    pub pointers: FxHashMap<ValueId, Pointer>,
    pub strings: super::strings::Strings,
}

/// Whether the numbers of such a pointer can prove anything.
pub fn is_tracked(points_to: &PointsTo, targets: &Targets) -> bool {
    !targets.objects.is_empty() || points_to.survey.kinds.covers_accesses()
}

/// Returns whether there are cells, which then need promotion.
pub fn rewrite(
    function: &mut Function,
    cfg: &Cfg,
    points_to: &PointsTo,
    budget: &Budget,
) -> Result<bool, Exhausted> {
    let (views, variables) = (
        views::choose(function, cfg, points_to, |targets| is_tracked(points_to, targets)),
        function.variables.len(),
    );
    let mut this = Lowering {
        emit: Emitter::new(function),
        points_to,
        cfg,
        block: BlockId::ENTRY,
        moment: (0, 0),
        cells: IdVec::default(),
        pointers: FxHashMap::default(),
        strings: Default::default(),
    };
    for (object, views) in views.iter_with_ids() {
        let cells = this
            .declare_cells(object, views.iter().map(|(&(elements, ty), targets)| (elements, ty, targets)));
        this.cells.push(cells);
    }
    this.initialise_cells();
    if points_to.survey.has_strings {
        this.declare_slots();
        this.initialise_slots();
    }
    let parameters: IdVec<BlockId, _> =
        this.emit.function.blocks.iter().map(|block| block.parameters.clone()).collect();
    for (rank, &block) in cfg.order.iter().enumerate() {
        let count = this.emit.function.values.len();
        this.block = block;
        this.split_parameters(&parameters[block]);
        this.enter_block();
        for (position, id) in
            std::mem::take(&mut this.emit.function.blocks[block].body).into_iter().enumerate()
        {
            this.moment = (rank, position);
            this.emit.stand_for(id);
            this.operation(id);
        }
        if this.emit.function.blocks[block].edges.iter().any(|edge| cfg.is_back_edge(block, edge.target)) {
            this.age_cells();
        }
        this.split_arguments(&parameters);
        let rewritten = &mut this.emit.function.blocks[block];
        rewritten.body = std::mem::take(&mut this.emit.body);
        if let Exit::Return(_) = rewritten.exit {
            rewritten.exit = Exit::Any;
        }
        budget.spend((this.emit.function.values.len() - count) as u64)?;
    }
    Ok(this.emit.function.variables.len() > variables)
}

impl Lowering<'_> {
    fn declare_cells<'v>(
        &mut self,
        id: ObjectId,
        views: impl Iterator<Item = (Elements, ValueType, &'v Targets)>,
    ) -> ObjectCells {
        let (object, module) = (&self.points_to.objects[id], &self.points_to.survey.module);
        let declared = match object.source {
            Source::Symbol(symbol) => module.symbols[symbol]
                .variable()
                .and_then(|global| Some((module.symbols[symbol].name.clone(), global.shape?))),
            Source::Site { allocation, .. } => match self.emit.function.values[allocation]
                .variable
                .map(|variable| &self.emit.function.variables[variable])
            {
                Some(Variable { name, storage: Storage::Object(Some(shape)), .. }) => {
                    Some((name.clone(), *shape))
                }
                _ => None,
            },
        };
        let mut cell = |types: &[ValueType], source: Option<(String, Option<bool>)>, is_summary| {
            let (name, signed) = source.unwrap_or_default();
            let mut declare = |name: &str, ty: &ValueType| {
                self.emit.function.variables.push(Variable {
                    name: name.to_owned(),
                    signed,
                    ..Variable::unnamed(Storage::Cell(*ty))
                })
            };
            let latest = types.iter().map(|ty| declare(&name, ty)).collect();
            Cell {
                latest,
                old: types.iter().filter(|_| object.is_repeated()).map(|ty| declare("", ty)).collect(),
                is_summary,
            }
        };
        let mut cells = ObjectCells::default();
        for (elements, ty, targets) in views {
            let source = declared.as_ref().filter(|_| ty != ValueType::Pointer).and_then(|(name, shape)| {
                let (path, signed) = member_at(
                    &module.shapes,
                    *shape,
                    elements.first,
                    elements.stride,
                    module.machine.bytes_of(ty),
                )?;
                Some((format!("{name}{path}"), signed))
            });
            let types: &[_] = if ty == ValueType::Pointer { &[BASE, WIDE] } else { &[ty] };
            let view = View {
                elements,
                ty,
                targets: targets.clone(),
                cell: cell(types, source, elements.is_summary()),
            };
            cells.views.insert((elements, ty), view);
        }
        cells.size =
            (object.bytes.is_none() && object.symbol().is_none()).then(|| cell(&[WIDE], None, false));
        cells.is_alive =
            (object.may_be_released && !object.has_ended && self.points_to.survey.kinds.covers_lifetimes())
                .then(|| cell(&[BOOLEAN], None, false));
        cells
    }

    fn operation(&mut self, id: ValueId) {
        let value = &self.emit.function.values[id];
        let is_pointer = |operand: &ValueId| self.emit.function.values[*operand].ty == ValueType::Pointer;
        match value.op {
            Op::Memory(op) => self.memory_operation(id, op),
            _ if value.ty == ValueType::Pointer => self.pointer_operation(id),
            Op::Compare { relation, .. } if is_pointer(&value.operands[0]) => {
                let outcome = self.compare_pointers(value.operands[0], relation, value.operands[1]);
                self.emit.redefine(id, outcome);
            }
            Op::Observe => {
                let arguments =
                    value.operands.clone().into_iter().map(|argument| self.number_or_base(argument));
                self.emit.function.values[id].operands = arguments.collect();
                self.emit.body.push(id);
            }
            _ => self.emit.body.push(id),
        }
    }

    fn memory_operation(&mut self, id: ValueId, op: MemoryOp) {
        let (operands, ty) =
            (self.emit.function.values[id].operands.clone(), self.emit.function.values[id].ty);
        let has_strings = self.points_to.survey.has_strings;
        if let MemoryOp::Store | MemoryOp::Fill | MemoryOp::Move | MemoryOp::Clobber = op {
            self.write_strings(id, op);
        }
        let number = match op {
            MemoryOp::Load { is_volatile: false } if ty == ValueType::Int(8) && self.strings.has_slots() => {
                self.load(id);
                return self.relate_load(id, operands[0]);
            }
            MemoryOp::Load { is_volatile: false } => return self.load(id),
            MemoryOp::StringLength if has_strings => self.measure_string(id),
            MemoryOp::Text(op) if has_strings => match self.text_operation(id, op) {
                Some(result) => result,
                None => return,
            },
            MemoryOp::Difference => self.subtract_pointers(operands[0], operands[1], ty),
            MemoryOp::IsFunction => self.is_function(operands[0], operands[1]),
            MemoryOp::WideStringLength => self.wide_string_length(operands[0]),
            MemoryOp::Remaining => self.remaining(operands[0]),
            MemoryOp::StringLength => self.string_length(operands[0]),
            MemoryOp::Allocate { .. } => return self.allocate(id),
            MemoryOp::Store => return self.store(id),
            MemoryOp::Fill | MemoryOp::Move | MemoryOp::Clobber => return self.write_span(id, op),
            MemoryOp::Release | MemoryOp::Close | MemoryOp::Revive => return self.set_alive(operands[0], op),
            MemoryOp::Access(extent, direction) => return self.check_access(&operands, extent, direction),
            MemoryOp::Require(demand) => return self.check_demand(demand, &operands),
            MemoryOp::Call { .. } => return self.call(id),
            MemoryOp::WriteLibrary(_) => {
                return self.forget_objects(|points_to, object| points_to.is_foreign(object), None);
            }
            MemoryOp::Rewind => return self.rewind(),
            MemoryOp::Inspect | MemoryOp::Escape => return,
            _ if ty == ValueType::Pointer => return self.pointer_operation(id),
            _ => return self.make_unknown(id),
        };
        self.emit.redefine(id, number);
    }

    pub fn make_unknown(&mut self, id: ValueId) {
        let value = &mut self.emit.function.values[id];
        (value.op, value.operands) = (Op::Unknown, SmallVec::new());
        self.emit.body.push(id);
    }

    pub fn read_variables(&mut self, variables: &[VariableId], is_summary: bool) -> Parts {
        let read = |&variable: &VariableId| {
            let Storage::Cell(ty) = self.emit.function.variables[variable].storage else {
                unreachable!("a cell")
            };
            let held = self.emit.emit(Op::Read(variable), &[], ty);
            let value = if is_summary { self.emit.emit(Op::Element, &[held], ty) } else { held };
            self.emit.function.values[value].variable = (!is_summary).then_some(variable);
            value
        };
        variables.iter().map(read).collect()
    }

    pub fn write_variables(&mut self, variables: &[VariableId], values: &[ValueId]) {
        variables.iter().zip(values).for_each(|(&variable, &value)| {
            _ = self.emit.emit(Op::Write(variable), &[value], ValueType::Void)
        });
    }

    pub fn select_parts(&mut self, condition: ValueId, then: &[ValueId], otherwise: &[ValueId]) -> Parts {
        then.iter()
            .zip(otherwise)
            .map(|(&then, &otherwise)| self.emit.select(condition, then, otherwise))
            .collect()
    }

    pub fn either_parts(&mut self, first: &[ValueId], second: &[ValueId]) -> Parts {
        let maybe = self.emit.maybe();
        self.select_parts(maybe, first, second)
    }

    /// One value of a cell, for the latest object or for any of its site.
    pub fn read_cell(&mut self, cell: &Cell, may_be_old: bool) -> Parts {
        let latest = self.read_variables(&cell.latest, cell.is_summary);
        if !may_be_old || cell.old.is_empty() {
            return latest;
        }
        let old = self.read_variables(&cell.old, true);
        self.either_parts(&latest, &old)
    }

    /// Applies `change` to the latest object, or to some object of its site.
    pub fn update_cell(
        &mut self,
        cell: &Cell,
        may_be_old: bool,
        mut change: impl FnMut(&mut Self, &Parts) -> Parts,
    ) {
        let is_weak = may_be_old && !cell.old.is_empty();
        for variables in [&cell.latest, &cell.old].into_iter().take(1 + usize::from(is_weak)) {
            let before = self.read_variables(variables, false);
            let mut after = change(self, &before);
            if is_weak {
                after = self.either_parts(&after, &before);
            }
            if after != before {
                self.write_variables(variables, &after);
            }
        }
    }
}
