//! `qsort` and `bsearch`: they call a function any number of times, with pointers to the elements of an array.

use super::expansion::Expansion;
use super::models::{Length, Use};
use crate::ir::{Direction, Extent, Fault, Home, IntOp, MemoryOp, SymbolKind, ValueId, WIDE};
use crate::numeric::Relation;

impl Expansion<'_, '_> {
    /// The array, the number of its elements and their size come just before the function.
    fn array_position(&self) -> Option<usize> {
        self.model.arguments.iter().position(|uses| uses.contains(&Use::Call))?.checked_sub(3)
    }

    fn element_bytes(&self) -> Option<u32> {
        let bytes = self.emit.function.original(self.arguments[self.array_position()? + 2]);
        self.emit.function.constant(bytes)?.as_point()?.try_into().ok()
    }

    /// A pointer to any element, and that there is one.
    pub fn any_element(&mut self) -> Option<(ValueId, ValueId)> {
        let (array, scale) = (self.array_position()?, self.element_bytes());
        let count = self.length(&Length::Argument(array + 1));
        let mut index = self.index_below(count);
        if scale.is_none() {
            let bytes = self.length(&Length::Argument(array + 2));
            index = self.emit.exact(index, IntOp::Multiply, bytes);
        }
        let element = self.displaced(self.arguments[array], index, scale.unwrap_or(1));
        Some((element, self.emit.compare_with(count, Relation::GREATER, 0)))
    }

    /// For code that runs only if there is one.
    fn some_element(&mut self) -> ValueId {
        let (element, exists) = self.any_element().expect("a model with a function");
        self.emit.assume(exists);
        element
    }

    /// What `emit` adds runs any number of times.
    fn repeatedly(&mut self, emit: impl FnOnce(&mut Self)) {
        let first = self.emit.body.len();
        emit(self);
        self.repeated.push(self.emit.body[first..].to_vec());
    }

    /// Elements are only moved about, so the array keeps the values that it has.
    pub fn sort(&mut self, length: &Length) {
        let Some(bytes) = self.element_bytes() else {
            self.emit.effect(MemoryOp::Inspect, &[self.arguments[0]]);
            return self.write(Extent::AtMost, Direction::Write, self.arguments[0], length);
        };
        let (whole, bytes) = (self.length(length), self.emit.integer(bytes, WIDE));
        self.access(Extent::AtMost, Direction::Write, &[self.arguments[0], whole]);
        let spare = self
            .emit
            .pointer(MemoryOp::Allocate { element_bytes: 1, home: Home::Stack, is_zeroed: false }, &[bytes]);
        self.repeatedly(|this| {
            let [first, second, third] = [(); 3].map(|()| this.some_element());
            for (target, source) in [(spare, first), (first, second), (third, spare)] {
                this.emit.effect(MemoryOp::Move, &[target, bytes, source]);
            }
        });
    }

    pub fn call_back(&mut self, position: usize) {
        let function = self.arguments[position];
        self.check_read(Extent::Nothing, &[function]);
        let symbol = self.emit.function.symbol(function).map(|symbol| &self.library.symbols[symbol]);
        if symbol.is_some_and(|symbol| {
            matches!(symbol.kind, SymbolKind::External { .. }) && super::is_modelled(&symbol.name)
        }) {
            self.may_fail(Fault::LibraryCallback);
        }
        self.repeatedly(|this| {
            // A search has a key before its array.
            let first =
                if this.array_position() == Some(0) { this.some_element() } else { this.arguments[0] };
            let operands = [function, first, this.some_element()];
            this.emit.effect(MemoryOp::Call { has_handler: this.has_handler }, &operands);
        });
    }
}
