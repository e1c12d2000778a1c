//! A map from dimensions that shares its unchanged parts with its copies.
//!
//! Two states that reach a join mostly differ in a few dimensions. Skipping the shared subtrees makes
//! the join cost what changed, however many dimensions are live.

use std::array;
use std::rc::Rc;

use crate::numeric::Dimension;

const DIGIT_BITS: u32 = 3;
const FAN_OUT: usize = 1 << DIGIT_BITS;

type Link<V> = Option<Rc<Node<V>>>;

#[derive(Clone, PartialEq)]
enum Node<V> {
    Leaf([Option<V>; FAN_OUT]),
    Branch([Link<V>; FAN_OUT]),
}

impl<V> Node<V> {
    fn is_empty(&self) -> bool {
        match self {
            Node::Leaf(values) => values.iter().all(Option::is_none),
            Node::Branch(children) => children.iter().all(Option::is_none),
        }
    }
}

/// A trie of fixed height, without empty nodes.
#[derive(Clone)]
pub struct DimensionMap<V> {
    root: Link<V>,
    /// The number of branch levels above the leaves.
    height: u32,
}

fn digit(dimension: Dimension, level: u32) -> usize {
    (dimension.index() >> (level * DIGIT_BITS)) % FAN_OUT
}

impl<V: Clone> DimensionMap<V> {
    /// An empty map for the dimensions below `capacity`.
    pub fn new(capacity: usize) -> Self {
        DimensionMap { root: None, height: capacity.saturating_sub(1).max(1).ilog2() / DIGIT_BITS }
    }

    pub fn is_empty(&self) -> bool {
        self.root.is_none()
    }

    pub fn get(&self, dimension: Dimension) -> Option<&V> {
        let (mut link, mut level) = (&self.root, self.height);
        loop {
            match &**link.as_ref()? {
                Node::Leaf(values) => return values[digit(dimension, 0)].as_ref(),
                Node::Branch(children) => (link, level) = (&children[digit(dimension, level)], level - 1),
            }
        }
    }

    pub fn set(&mut self, dimension: Dimension, value: Option<V>) {
        fn set_below<V: Clone>(link: &mut Link<V>, level: u32, dimension: Dimension, value: Option<V>) {
            let empty = || match level {
                0 => Node::Leaf(array::from_fn(|_| None)),
                _ => Node::Branch(array::from_fn(|_| None)),
            };
            let node = Rc::make_mut(link.get_or_insert_with(|| Rc::new(empty())));
            match node {
                Node::Leaf(values) => values[digit(dimension, 0)] = value,
                Node::Branch(children) => {
                    set_below(&mut children[digit(dimension, level)], level - 1, dimension, value)
                }
            }
            if node.is_empty() {
                *link = None;
            }
        }
        if value.is_some() || self.get(dimension).is_some() {
            set_below(&mut self.root, self.height, dimension, value);
        }
    }

    /// The dimensions at which the two maps may differ, in ascending order, with their values.
    /// Stops, and gives false, when `visit` does.
    pub fn all_differences(
        &self,
        other: &Self,
        mut visit: impl FnMut(Dimension, Option<&V>, Option<&V>) -> bool,
    ) -> bool {
        fn below<V>(
            links: [Option<&Node<V>>; 2],
            prefix: u32,
            visit: &mut impl FnMut(Dimension, Option<&V>, Option<&V>) -> bool,
        ) -> bool {
            if links[0].map(std::ptr::from_ref) == links[1].map(std::ptr::from_ref) {
                return true;
            }
            let is_leaf = matches!(links[0].or(links[1]), Some(Node::Leaf(_)));
            (0..FAN_OUT).all(|slot| {
                let key = prefix << DIGIT_BITS | slot as u32;
                if is_leaf {
                    let [a, b] =
                        links.map(
                            |node| if let Node::Leaf(values) = node? { values[slot].as_ref() } else { None },
                        );
                    a.or(b).is_none() || visit(Dimension(key), a, b)
                } else {
                    let children = links
                        .map(|node| if let Node::Branch(all) = node? { all[slot].as_deref() } else { None });
                    below(children, key, visit)
                }
            })
        }
        below([self.root.as_deref(), other.root.as_deref()], 0, &mut visit)
    }

    /// The entries, in ascending order of dimension.
    pub fn entries(&self) -> Vec<(Dimension, V)> {
        let mut entries = Vec::new();
        self.all_differences(&DimensionMap { root: None, height: self.height }, |dimension, value, _| {
            entries.extend(value.map(|value| (dimension, value.clone())));
            true
        });
        entries
    }
}
