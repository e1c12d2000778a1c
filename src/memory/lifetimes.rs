//! When objects end, and which pointers then dangle.
//!
//! A site that runs again makes its latest object one of the older ones, and the pointers to that are redirected.
//!
//! A local of a block in a loop is a new object in each round, though it has one allocation. So before a
//! round starts, the pointers to the ended one are turned to a second object that stands for its earlier lives.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::boundary::Boundary;
use super::havoc::Havoc;
use super::lower::{Lowering, Parts};
use super::objects::Source;
use super::pointers::{BASE, Pointer};
use super::targets::{NULL, Targets, number_of};
use crate::ir::{BlockId, CellId, MemoryOp, ObjectId, Storage, ValueId, ValueType, Variable, VariableId};
use crate::numeric::Relation;

/// The type of the cell that is 1 while its object is alive. A choice of truth values would turn into a
/// condition, in which an absent value cannot be left out.
pub const LIFE: ValueType = ValueType::Int(8);

/// For each site that can run during this function, the variables of the pointers that can be into its object,
/// each with the block that defines it.
pub type Ageing = FxHashMap<ObjectId, Vec<(VariableId, BlockId)>>;

impl Lowering<'_> {
    pub fn life(&mut self, is_alive: bool) -> ValueId {
        self.emit.integer(is_alive, LIFE)
    }

    fn lives(&mut self, cell: CellId) -> Option<ValueId> {
        let life = self.read_cell(cell)?[0];
        Some(self.emit.compare_with(life, Relation::GREATER, 0))
    }

    /// For a release, the closing of a stream, and the start of a local's block.
    pub fn set_alive(&mut self, id: ValueId, op: MemoryOp) {
        let address = self.emit.function.values[id].operands[0];
        let (pointer, targets) = (self.pointer(address), self.targets(address));
        for object in targets.ids() {
            let Some(cell) = self.cells.of[object].is_alive else { continue };
            let sides = [
                self.emit.compare_with(pointer.base, Relation::GREATER, NULL),
                self.is_into(&pointer, targets, object),
            ];
            let is_here = self.emit.all(sides);
            let state = self.life(op == MemoryOp::Revive);
            // Without a read, the cell is not live before this.
            if self.emit.decided(is_here) == Some(true) && !self.is_summary(cell) {
                self.write_cell(cell, &[state]);
            } else {
                self.update_cell(cell, |this, before| this.select_parts(is_here, &[state], before));
            }
        }
        for havoc in Havoc::of(self.points_to, self.instance, self.emit.function, id) {
            let is_known = self.is_known(&pointer, targets);
            let is_unknown = self.emit.not(is_known);
            self.havoc(havoc, Some(is_unknown));
        }
    }

    /// A variable for the number of a pointer's object, if that can become an older one during this function.
    pub fn hold_if_renewed(&mut self, base: ValueId, targets: &Targets) -> Option<VariableId> {
        let is_renewed = |&id: &ObjectId| {
            let object = &self.points_to.objects[id];
            let is_own = matches!(object.source, Source::Site { instance, .. } if instance == self.id);
            let is_written =
                |renewal| self.footprints.is_some_and(|footprints| footprints.of[self.id].writes(renewal));
            object.older.is_some_and(|older| targets.has(older))
                && (is_own || self.cells.of[id].renewal.is_some_and(is_written))
        };
        let renewed = Vec::from_iter(targets.ids().filter(is_renewed));
        (!renewed.is_empty()).then_some(())?;
        let variable = self.emit.function.variables.push(Variable::unnamed(Storage::Cell(BASE)));
        self.write_variables(&[variable], &[base]);
        renewed
            .into_iter()
            .for_each(|object| self.ageing.entry(object).or_default().push((variable, self.block)));
        Some(variable)
    }

    /// Before a site allocates again, its latest object joins the older ones.
    pub fn retire(&mut self, object: ObjectId) {
        let cells = self.cells;
        let Some(older) = self.points_to.objects[object].older.filter(|_| cells.of[object].renewal.is_some())
        else {
            return;
        };
        for (latest, all) in cells.of[object].valued().zip(cells.of[older].valued()) {
            let (latest, before) =
                (self.read_cell(latest).expect("a cell of its own site"), self.whole_cell(all));
            let folded = self.either_parts(&latest, &before);
            self.write_cell(all, &folded);
        }
        let always = self.emit.truth(true);
        self.renew(object, always, |_| true);
    }

    /// If `condition` holds, turns the pointers to the latest object to the older ones: in values, and in the chosen cells.
    pub fn renew(&mut self, object: ObjectId, condition: ValueId, is_chosen: impl Fn(CellId) -> bool) {
        let older = self.points_to.objects[object].older.expect("a site that runs again");
        for (variable, block) in self.ageing.get(&object).cloned().unwrap_or_default() {
            if self.cfg.dominates(block, self.block) {
                self.redirect_variable(variable, (object, older), condition);
            }
        }
        self.redirect_cells((object, older), condition, is_chosen);
    }

    fn redirected(&mut self, base: ValueId, (from, to): (ObjectId, ObjectId), condition: ValueId) -> ValueId {
        let is_here = self.emit.compare_with(base, Relation::EQUAL, number_of(from));
        let (applies, other) = (self.emit.and(is_here, condition), self.emit.integer(number_of(to), BASE));
        self.emit.select(applies, other, base)
    }

    fn redirect_variable(&mut self, variable: VariableId, objects: (ObjectId, ObjectId), condition: ValueId) {
        let before = self.read_variables(&[variable], false)[0];
        let after = self.redirected(before, objects, condition);
        self.write_variables(&[variable], &[after]);
    }

    fn redirect_cells(
        &mut self,
        (from, to): (ObjectId, ObjectId),
        condition: ValueId,
        is_chosen: impl Fn(CellId) -> bool,
    ) {
        let (cells, mut stored) = (self.cells, Vec::new());
        let can_tell =
            |&cell: &CellId| is_chosen(cell) && cells.view(cell).is_some_and(|view| view.targets.has(to));
        for cell in cells.of[from].holders.iter().copied().filter(can_tell) {
            match self.held.get(&cell) {
                Some(variables) => self.redirect_variable(variables[0], (from, to), condition),
                None => stored.extend(
                    self.footprints
                        .is_some_and(|footprints| footprints.of[self.id].uses(cell))
                        .then_some(cell),
                ),
            }
        }
        if !stored.is_empty() {
            self.cross(Boundary::Redirect(stored, from, to), &[condition]);
        }
    }

    /// That the pointer is not wild, and that its object, if it has a known one, has not ended.
    pub fn is_alive(&mut self, pointer: &Pointer, targets: &Targets) -> ValueId {
        let is_tame = self.emit.compare_with(pointer.base, Relation::AT_LEAST, NULL);
        let lives = self.by_object(
            pointer,
            targets,
            |this| smallvec![this.emit.truth(true)],
            |this, target| match this.cells.of[target.object].is_alive {
                Some(cell) => smallvec![this.lives(cell).unwrap_or_else(|| this.emit.maybe())],
                // The address is that of the local's present life, so a run may not show the fault.
                None if this.points_to.objects[target.object].has_ended => smallvec![this.emit.maybe()],
                None => smallvec![this.emit.truth(true)],
            },
        );
        let may_be_tame = self.may_be_tame(pointer, targets);
        let is_tame = self.emit.or(is_tame, may_be_tame);
        self.emit.and(is_tame, lives[0])
    }

    /// A summary keeps a wild pointer after each element has been set, so one is never a certain fault.
    pub fn may_be_tame(&mut self, pointer: &Pointer, targets: &Targets) -> ValueId {
        if !targets.may_be_wild || targets.may_be_unknown && targets.objects.is_empty() {
            return self.emit.truth(false);
        }
        let (is_wild, maybe) =
            (self.emit.compare_with(pointer.base, Relation::LESS, NULL), self.emit.maybe());
        self.emit.and(is_wild, maybe)
    }

    /// For a local of a block in a loop of this function: the object for its earlier lives, and that it has ended.
    fn ending(&mut self, object: ObjectId) -> Option<(ObjectId, ValueId)> {
        let local = Some(&self.points_to.objects[object]).filter(|local| local.frame() == Some(self.id))?;
        let (earlier, cell) = (local.earlier_lives?, self.cells.of[object].is_alive?);
        let is_alive = self.lives(cell)?;
        Some((earlier, self.emit.not(is_alive)))
    }

    /// The numbers of a pointer with these targets, for the next round of a loop.
    pub fn aged(&mut self, mut parts: Parts, targets: &Targets) -> Parts {
        for object in targets.ids() {
            if let Some((earlier, has_ended)) = self.ending(object).filter(|ending| targets.has(ending.0)) {
                parts[0] = self.redirected(parts[0], (object, earlier), has_ended);
            }
        }
        parts
    }

    /// The same for the pointers in memory.
    pub fn age_cells(&mut self) {
        let cells = self.cells;
        let is_life = |&cell: &CellId| cells.of[cells[cell].object].is_alive == Some(cell);
        let objects = self.held.keys().copied().filter(is_life).map(|cell| cells[cell].object);
        for object in Vec::from_iter(objects.filter(|&object| !cells.of[object].holders.is_empty())) {
            if let Some((earlier, has_ended)) = self.ending(object) {
                self.redirect_cells((object, earlier), has_ended, |_| true);
            }
        }
    }
}
