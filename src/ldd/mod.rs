//! Linear decision diagrams: unions of boxes, in canonical form. The only code that calls CUDD.
//!
//! After Gurfinkel and Chaki, "BOXES: A Symbolic Abstract Domain of Boxes", SAS 2010.

mod boolean;
#[allow(unsafe_code)]
mod cudd;
mod image;
mod inspect;
mod store;
mod widen;

#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::cudd::Node;
use self::image::Image;
pub use self::image::{Boxes, Operands, Sides, assigned, changes, refined};
pub use self::inspect::Axis;
use self::store::{Outcome, Store};
use crate::numeric::{Comparison, Dimension, Expr, Formula, Interval, IntervalBox, Space, Thresholds};

struct Shared {
    space: Rc<Space>,
    store: RefCell<Store>,
}

/// A set of points of a [`Space`]. Equal sets are equal handles.
///
/// Diagrams can be combined only if they derive from one [`Ldd::universe`]. Once the budget of the
/// space is exhausted, results are over-approximations at best.
pub struct Ldd {
    node: Node,
    shared: Rc<Shared>,
}

impl Ldd {
    /// Every point of `space`, in a new table of nodes.
    pub fn universe(space: &Rc<Space>) -> Self {
        let mut store = Store::new(space.clone());
        let node = store.one();
        store.table.retain(node);
        Ldd { node, shared: Rc::new(Shared { space: space.clone(), store: RefCell::new(store) }) }
    }

    fn derive(&self, operation: impl FnOnce(&mut Store) -> Outcome) -> Ldd {
        let store = &mut *self.shared.store.borrow_mut();
        let node = operation(store).unwrap_or(store.one());
        store.table.retain(node);
        store.collect_if_due();
        Ldd { node, shared: self.shared.clone() }
    }

    fn inspect<T>(&self, reading: impl FnOnce(&Store, Node) -> T) -> T {
        let store = &mut *self.shared.store.borrow_mut();
        store.scratch.reset();
        reading(store, self.node)
    }

    /// The node of another operand. One from another table could be freed while this table uses it.
    fn operand(&self, other: &Ldd) -> Node {
        assert!(Rc::ptr_eq(&self.shared, &other.shared), "diagrams of different universes");
        other.node
    }

    pub fn space(&self) -> &Rc<Space> {
        &self.shared.space
    }

    pub fn empty(&self) -> Ldd {
        self.derive(|store| Ok(store.zero()))
    }

    /// The box with these sides, which are in ascending order of dimension.
    pub fn cube(&self, sides: &[(Dimension, Interval)]) -> Ldd {
        self.derive(|store| store.cube(sides))
    }

    pub fn is_empty(&self) -> bool {
        self.node == self.shared.store.borrow().zero()
    }

    pub fn complement(&self) -> Ldd {
        self.derive(|_| Ok(!self.node))
    }

    pub fn and(&self, other: &Ldd) -> Ldd {
        self.derive(|store| store.and(self.node, self.operand(other)))
    }

    pub fn or(&self, other: &Ldd) -> Ldd {
        self.derive(|store| store.or(self.node, self.operand(other)))
    }

    /// `then` inside this set and `otherwise` outside it.
    pub fn ite(&self, then: &Ldd, otherwise: &Ldd) -> Ldd {
        self.derive(|store| store.ite(self.node, self.operand(then), self.operand(otherwise)))
    }

    pub fn implies(&self, other: &Ldd) -> bool {
        self.shared.store.borrow_mut().implies(self.node, self.operand(other)).unwrap_or(false)
    }

    /// Projects out `dimensions`, which are in ascending order.
    pub fn exists(&self, dimensions: &[Dimension]) -> Ldd {
        self.derive(|store| store.exists(self.node, dimensions, &mut FxHashMap::default()))
    }

    /// The parts of each box in which `comparison` may hold.
    pub fn assume(&self, comparison: &Comparison) -> Ldd {
        let operands = Operands::free(self.space(), &comparison.variables());
        self.image(&operands, None, &|cell| refined(cell, comparison))
    }

    /// Each box, with `target` set to the values that `expr` has in it.
    pub fn assign(&self, target: Dimension, expr: &Expr) -> Ldd {
        let operands = Operands::free(self.space(), &expr.variables());
        self.image(&operands, Some(target), &|cell| assigned(cell, target, expr))
    }

    /// Each box, without its side for `overwritten`, met with the boxes that `transform` makes of its operands.
    pub fn image(
        &self,
        operands: &Operands,
        overwritten: Option<Dimension>,
        transform: &dyn Fn(&IntervalBox) -> Boxes,
    ) -> Ldd {
        self.derive(|store| Image::of(store, self.node, operands, overwritten, transform))
    }

    /// Boxes whose union is the projection on the operands.
    pub fn cells(&self, operands: &Operands) -> Vec<IntervalBox> {
        let cells = image::cells(&mut self.shared.store.borrow_mut(), self.node, operands);
        cells.unwrap_or_else(|_| vec![operands.whole.clone()])
    }

    /// Runs operations on the diagrams of this universe, unless they need more than `steps` of the budget.
    pub fn within_steps<T>(&self, steps: u64, operations: impl FnOnce() -> T) -> Option<T> {
        self.shared.store.borrow_mut().last_step = self.space().budget.spent().saturating_add(steps);
        let result = operations();
        self.shared.store.borrow_mut().last_step = u64::MAX;
        let has_stopped = std::mem::take(&mut self.shared.store.borrow_mut().has_stopped);
        (!has_stopped).then_some(result)
    }

    /// The dimensions that it tests, in ascending order.
    pub fn axes(&self) -> Vec<Axis> {
        self.inspect(inspect::axes)
    }

    /// The constrained sides of the least box around this set, or `None` if it is empty.
    pub fn bounds(&self) -> Option<Vec<(Dimension, Interval)>> {
        let bounded =
            self.axes().into_iter().filter(|axis| axis.values != self.space().range(axis.dimension));
        (!self.is_empty()).then(|| bounded.map(|axis| (axis.dimension, axis.values)).collect())
    }

    /// The least box around this set.
    pub fn hull(&self) -> Ldd {
        self.bounds().map_or_else(|| self.clone(), |sides| self.cube(&sides))
    }

    /// This set widened by its union with `newer`.
    pub fn widen(&self, newer: &Ldd, thresholds: &Thresholds) -> Ldd {
        self.derive(|store| {
            let union = store.or(self.node, self.operand(newer))?;
            widen::Widening { thresholds, memo: FxHashMap::default() }.widen(store, self.node, union)
        })
    }

    /// Whether some point of the set has these coordinates, which are in ascending order.
    pub fn contains(&self, coordinates: &[(Dimension, Interval)]) -> bool {
        inspect::contains(&self.shared.store.borrow(), self.node, coordinates)
    }

    /// The constrained sides of one box of the set, unless that is empty.
    pub fn some_box(&self) -> Option<Vec<(Dimension, Interval)>> {
        let (store, mut node, mut sides) = (self.shared.store.borrow(), self.node, Vec::new());
        while node.regular() != store.one() {
            let dimension = store.dimension(node);
            let stretch =
                *store.stretches(node, dimension).iter().find(|stretch| stretch.child != store.zero())?;
            sides.push((dimension, store.values(dimension, &stretch)));
            node = stretch.child;
        }
        (node == store.one()).then_some(sides)
    }

    pub fn node_count(&self) -> usize {
        inspect::node_count(&self.shared.store.borrow(), self.node)
    }

    /// The number of paths to true: the disjoint boxes that the set consists of.
    pub fn path_count(&self) -> f64 {
        self.inspect(inspect::path_count)
    }

    /// The set as a formula, unless that needs more than `most_ranges` ranges.
    pub fn formula(&self, most_ranges: usize) -> Option<Formula> {
        self.inspect(|store, node| inspect::FormulaWriter::write(store, node, most_ranges))
    }
}

impl Clone for Ldd {
    fn clone(&self) -> Self {
        self.shared.store.borrow_mut().table.retain(self.node);
        Ldd { node: self.node, shared: self.shared.clone() }
    }
}

impl Drop for Ldd {
    fn drop(&mut self) {
        self.shared.store.borrow_mut().table.release(self.node);
    }
}

impl PartialEq for Ldd {
    fn eq(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

impl fmt::Debug for Ldd {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.formula(1000) {
            Some(formula) => formatter.write_str(&formula.show(self.space(), &|at| format!("x{}", at.0))),
            None => write!(formatter, "{} nodes", self.node_count()),
        }
    }
}
