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
use self::image::{Image, Sides};
use self::store::{Outcome, Store};
use crate::numeric::{
    Comparison, Condition, Dimension, Expr, Formula, Interval, IntervalBox, Space, Thresholds,
};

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
        self.derive(|store| guard(store, self.node, comparison))
    }

    /// The points of the universe at which `condition` may hold.
    pub fn solutions(&self, condition: &Condition) -> Ldd {
        self.derive(|store| solutions(store, condition))
    }

    /// Each box, with `target` set to the values that `expr` has in it.
    pub fn assign(&self, target: Dimension, expr: &Expr) -> Ldd {
        let assign = |cell: &IntervalBox| {
            let to_box = |(part, values): (IntervalBox, Interval)| {
                let mut sides = changes(cell, &part);
                sides.retain(|side| side.0 != target);
                sides.insert(sides.partition_point(|side| side.0 < target), (target, values));
                sides
            };
            cell.cases(expr).into_iter().map(to_box).collect()
        };
        self.derive(|store| Image::of(store, self.node, &expr.variables(), Some(target), &assign))
    }

    /// Boxes over `dimensions`, which are in ascending order, whose union is the projection on them.
    pub fn cells(&self, dimensions: &[Dimension]) -> Vec<IntervalBox> {
        let cells = image::cells(&mut self.shared.store.borrow_mut(), self.node, dimensions);
        cells
            .unwrap_or_else(|_| vec![IntervalBox::new(dimensions, |dimension| self.space().range(dimension))])
    }

    /// The constrained sides of the least box around this set, or `None` if it is empty.
    pub fn bounds(&self) -> Option<Vec<(Dimension, Interval)>> {
        (!self.is_empty()).then(|| inspect::hull(&self.shared.store.borrow(), self.node))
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
        inspect::path_count(&self.shared.store.borrow(), self.node)
    }

    /// The set as a formula, unless that needs more than `most_ranges` ranges.
    pub fn formula(&self, most_ranges: usize) -> Option<Formula> {
        inspect::FormulaWriter::write(&self.shared.store.borrow(), self.node, most_ranges)
    }
}

fn guard(store: &mut Store, f: Node, comparison: &Comparison) -> Outcome {
    let refine = |cell: &IntervalBox| {
        cell.refine_comparison(comparison).iter().map(|part| changes(cell, part)).collect()
    };
    Image::of(store, f, &comparison.variables(), None, &refine)
}

fn solutions(store: &mut Store, condition: &Condition) -> Outcome {
    match condition {
        Condition::True | Condition::Unknown => Ok(store.one()),
        Condition::False => Ok(store.zero()),
        Condition::Compare(comparison) => guard(store, store.one(), comparison),
        Condition::And(parts) | Condition::Or(parts) => {
            let (left, right) = (solutions(store, &parts[0])?, solutions(store, &parts[1])?);
            if matches!(condition, Condition::And(_)) {
                store.and(left, right)
            } else {
                store.or(left, right)
            }
        }
    }
}

/// The sides in which `part` is smaller than `cell`. The path already states the others.
fn changes(cell: &IntervalBox, part: &IntervalBox) -> Sides {
    part.sides().iter().zip(cell.sides()).filter(|(new, old)| new != old).map(|(new, _)| *new).collect()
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
