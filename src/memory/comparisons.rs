//! Comparisons and differences of pointers.

use rustc_hash::FxHashMap;

use super::lower::Lowering;
use super::pointers::Pointer;
use super::targets::{NULL, Target, Targets, number_of};
use crate::ir::{BlockId, Home, ObjectId, Op, ValueId, ValueType};
use crate::numeric::Relation;

/// Two pointers with more objects in common are compared by their numbers, and not object by object.
const MOST_COMMON_OBJECTS: usize = 2;

/// The pairs of pointers that have been compared, each with the block of that and whether they are equal.
pub type Compared = FxHashMap<[ValueId; 2], (BlockId, ValueId)>;

impl Lowering<'_> {
    /// That the pointer is into a known object, which is not one of many.
    fn is_into_single(&mut self, pointer: &Pointer, targets: &Targets) -> ValueId {
        let is_many = |object: &ObjectId| self.points_to.objects[*object].is_many;
        let (many, single): (Vec<_>, Vec<_>) = targets.ids().partition(is_many);
        let Some(&last) = single.last() else { return self.emit.truth(false) };
        let is_valid = self.emit.compare_with(pointer.base, Relation::GREATER, NULL);
        let mut is_single = self.emit.compare_with(pointer.base, Relation::AT_MOST, number_of(last));
        for object in many.into_iter().filter(|&object| object < last) {
            let is_other = self.emit.compare_with(pointer.base, Relation::DIFFERENT, number_of(object));
            is_single = self.emit.and(is_single, is_other);
        }
        self.emit.and(is_valid, is_single)
    }

    /// The pointers, and that they are into one and the same known object.
    fn are_together(&mut self, ids: [ValueId; 2]) -> ([Pointer; 2], ValueId) {
        let pointers = ids.map(|id| self.pointer(id));
        let targets = ids.map(|id| self.targets(id));
        let is_common =
            |object: &ObjectId| targets[1].has(*object) && !self.points_to.objects[*object].is_many;
        let common = Vec::from_iter(targets[0].ids().filter(is_common));
        let (are_valid, mut is_same) = (
            pointers.each_ref().map(|pointer| self.emit.compare_with(pointer.base, Relation::GREATER, NULL)),
            self.emit.truth(false),
        );
        if common.len() > MOST_COMMON_OBJECTS {
            let sides = [
                self.is_into_single(&pointers[0], targets[0]),
                self.emit.compare(pointers[0].base, Relation::EQUAL, pointers[1].base),
            ];
            return (pointers, self.emit.all(sides));
        }
        for object in common {
            let sides = [0, 1].map(|side| self.is_into(&pointers[side], targets[side], object));
            let both = self.emit.all(sides);
            is_same = self.emit.or(is_same, both);
        }
        (pointers, self.emit.all([are_valid[0], are_valid[1], is_same]))
    }

    /// Whether the pointer has an address that no pointer into another object has.
    fn is_distinct(&self, targets: &Targets) -> bool {
        let is_inside = |&Target { object: id, offsets, .. }: &Target| {
            let object = &self.points_to.objects[id];
            let symbol = object.symbol().map(|symbol| &self.points_to.facts.module.symbols[symbol]);
            let size = object.bytes.or(symbol.and_then(|symbol| symbol.function()).map(|_| 1)).unwrap_or(0);
            // The address of a dead local is used again. One of a block is not compared after its end, in C.
            let has_ended = object.has_ended || object.may_be_released && object.scope.is_none();
            let outlives = symbol.is_some() || !has_ended && self.is_own_or_on_heap(id);
            offsets.as_constant().is_some_and(|offset| (0..size).contains(&offset))
                && outlives
                && symbol.is_none_or(|symbol| !symbol.is_mergeable)
        };
        targets.objects.iter().filter(|target| !self.points_to.objects[target.object].is_many).all(is_inside)
    }

    fn is_own_or_on_heap(&self, id: ObjectId) -> bool {
        let object = &self.points_to.objects[id];
        object.home() != Some(Home::Stack)
            || matches!(object.source, super::objects::Source::Site { block: BlockId::ENTRY, .. })
    }

    pub fn compare_pointers(&mut self, left: ValueId, relation: Relation, right: ValueId) -> ValueId {
        let mut pair = [left, right].map(|id| self.emit.function.original(id));
        if pair[0] == pair[1] {
            return self.emit.truth(relation.allows(Relation::EQUAL));
        } else if !matches!(relation, Relation::EQUAL | Relation::DIFFERENT) {
            return self.compare_places(left, relation, right);
        }
        for (null, other) in [(right, left), (left, right)] {
            if *self.targets(null) == Targets::null() {
                let base = self.number_or_base(other);
                return self.compare_with_null(base, relation);
            }
        }
        pair.sort_unstable();
        // What the numbers leave open has one answer, however often it is asked.
        let are_equal = match self.compared.get(&pair) {
            Some(&(block, known)) if self.cfg.dominates(block, self.block) => known,
            _ => {
                let are_equal = self.are_equal(left, right);
                self.compared.insert(pair, (self.block, are_equal));
                are_equal
            }
        };
        if relation == Relation::EQUAL { are_equal } else { self.emit.not(are_equal) }
    }

    fn are_equal(&mut self, left: ValueId, right: ValueId) -> ValueId {
        let ([first, second], targets) =
            ([left, right].map(|id| self.pointer(id)), [left, right].map(|id| self.targets(id)));
        let is_plain = |targets: &&Targets| {
            !targets.may_be_unknown && targets.ids().all(|id| !self.points_to.objects[id].is_many)
        };
        let has_same_numbers = self.emit.function.original(first.base)
            == self.emit.function.original(second.base)
            && first.offset.minus(&second.offset).as_constant() == Some(0);
        if has_same_numbers && targets.iter().all(is_plain) && !first.has_moved && !second.has_moved {
            let is_tame = self.emit.compare_with(first.base, Relation::AT_LEAST, NULL);
            let maybe = self.emit.maybe();
            return self.emit.or(is_tame, maybe);
        }
        let otherwise = self.compare_places(left, Relation::EQUAL, right);
        if targets.iter().all(|targets| !targets.may_be_null)
            || targets.iter().all(|targets| targets.objects.is_empty())
        {
            return otherwise;
        }
        let bases = [left, right].map(|id| self.number_or_base(id));
        let are_tame = bases.map(|base| self.emit.compare_with(base, Relation::AT_LEAST, NULL));
        let are_null = bases.map(|base| self.emit.compare_with(base, Relation::EQUAL, NULL));
        let has_null = self.emit.or(are_null[0], are_null[1]);
        let (is_told, both_null) =
            (self.emit.all([are_tame[0], are_tame[1], has_null]), self.emit.all(are_null));
        self.emit.select(is_told, both_null, otherwise)
    }

    /// By their objects and offsets.
    fn compare_places(&mut self, left: ValueId, relation: Relation, right: ValueId) -> ValueId {
        let (is_equality, targets) = (relation == Relation::EQUAL, [left, right].map(|id| self.targets(id)));
        let ([first, second], together) = self.are_together([left, right]);
        let mut otherwise = self.emit.maybe();
        if is_equality
            && targets.iter().all(|targets| self.is_distinct(targets) && !targets.objects.is_empty())
        {
            let known =
                [(&first, targets[0]), (&second, targets[1])].map(|side| self.is_into_single(side.0, side.1));
            let (both, apart) = (self.emit.and(known[0], known[1]), self.emit.truth(false));
            otherwise = self.emit.select(both, apart, otherwise);
        }
        if self.emit.decided(together) == Some(false)
            || !is_equality && targets.iter().any(|targets| targets.may_wrap)
        {
            return otherwise;
        }
        let outcome = first.offset.compare(&mut self.emit, relation, &second.offset);
        self.emit.select(together, outcome, otherwise)
    }

    /// It asks for the name and not for the address, which two functions may share.
    pub fn is_function(&mut self, id: ValueId, function: ValueId) -> ValueId {
        let (pointer, targets) = (self.pointer(id), self.targets(id));
        let mut outcome = self.emit.truth(false);
        if targets.may_be_unknown || targets.offsets.as_constant() != Some(0) {
            let is_valid = self.emit.compare_with(pointer.base, Relation::GREATER, NULL);
            let is_plain = self.emit.truth(targets.offsets.as_constant() == Some(0));
            let is_known = self.is_known(&pointer, targets);
            let is_told = self.emit.and(is_known, is_plain);
            let conditions = [is_valid, self.emit.not(is_told), self.emit.maybe()];
            outcome = self.emit.all(conditions);
        }
        for object in self.targets(function).ids().filter(|&object| targets.has(object)) {
            if targets.offsets.as_constant() == Some(0) {
                let is_here = self.emit.compare_with(pointer.base, Relation::EQUAL, number_of(object));
                outcome = self.emit.or(is_here, outcome);
            }
        }
        outcome
    }

    /// A test of a pointer that is not tracked has one unknown outcome.
    fn compare_with_null(&mut self, base: ValueId, relation: Relation) -> ValueId {
        let outcome = self.emit.compare_with(base, relation, NULL);
        if self.emit.decided(outcome).is_none() && self.emit.function.constant(base).is_some() {
            self.emit.body.pop();
            return self.emit.unknown(crate::ir::BOOLEAN);
        }
        outcome
    }

    pub fn subtract_pointers(&mut self, left: ValueId, right: ValueId, ty: ValueType) -> ValueId {
        let (([first, second], together), unknown) =
            (self.are_together([left, right]), self.emit.unknown(ty));
        if self.emit.decided(together) == Some(false) {
            return unknown;
        }
        let difference = first.offset.minus(&second.offset).value(&mut self.emit);
        let difference = self.emit.emit(Op::Truncate, &[difference], ty);
        self.emit.select(together, difference, unknown)
    }
}
