//! The set operations, by Shannon expansion on the first atom of their operands.

use rustc_hash::FxHashMap;

use super::cudd::Node;
use super::store::{Outcome, Store};
use crate::numeric::Dimension;

impl Store {
    /// Whichever of two nodes tests the earlier atom.
    #[inline]
    fn earlier(&self, f: Node, g: Node) -> Node {
        if self.atom(f) <= self.atom(g) { f } else { g }
    }

    pub fn and(&mut self, f: Node, g: Node) -> Outcome {
        let one = self.one();
        if f == g || g == one || f == !one {
            return Ok(f);
        }
        if f == one || g == !one {
            return Ok(g);
        }
        if f == !g {
            return Ok(!one);
        }
        let key = (f.min(g), f.max(g));
        if let Some(&known) = self.caches.and.get(&key) {
            return Ok(known);
        }
        self.spend()?;
        let variable = self.table.variable(self.earlier(f, g));
        let ((f_high, f_low), (g_high, g_low)) = (self.cofactors(f, variable), self.cofactors(g, variable));
        let (high, low) = (self.and(f_high, g_high)?, self.and(f_low, g_low)?);
        let result = self.node(variable, high, low)?;
        self.caches.and.insert(key, result);
        Ok(result)
    }

    pub fn or(&mut self, f: Node, g: Node) -> Outcome {
        Ok(!self.and(!f, !g)?)
    }

    pub fn ite(&mut self, test: Node, f: Node, g: Node) -> Outcome {
        let one = self.one();
        match () {
            _ if test == one || f == g => return Ok(f),
            _ if test == !one => return Ok(g),
            _ if g == !one => return self.and(test, f),
            _ if f == !one => return self.and(!test, g),
            _ if f == one => return self.or(test, g),
            _ if g == one => return self.or(!test, f),
            _ => {}
        }
        if let Some(&known) = self.caches.ite.get(&(test, f, g)) {
            return Ok(known);
        }
        self.spend()?;
        let variable = self.table.variable(self.earlier(test, self.earlier(f, g)));
        let [test_parts, f_parts, g_parts] = [test, f, g].map(|node| self.cofactors(node, variable));
        let high = self.ite(test_parts.0, f_parts.0, g_parts.0)?;
        let low = self.ite(test_parts.1, f_parts.1, g_parts.1)?;
        let result = self.node(variable, high, low)?;
        self.caches.ite.insert((test, f, g), result);
        Ok(result)
    }

    /// `high` where the atom of `variable` holds and `low` elsewhere, whatever atoms those two test.
    #[inline]
    pub fn branch(&mut self, variable: usize, high: Node, low: Node) -> Outcome {
        if self.is_ordered(variable, high, low) {
            return self.node(variable, high, low);
        }
        let test = self.node(variable, self.one(), self.zero())?;
        self.ite(test, high, low)
    }

    pub fn implies(&mut self, f: Node, g: Node) -> Outcome<bool> {
        let one = self.one();
        if f == g || f == !one || g == one {
            return Ok(true);
        }
        if f == !g || f == one || g == !one {
            return Ok(false);
        }
        if let Some(&known) = self.caches.implies.get(&(f, g)) {
            return Ok(known);
        }
        self.spend()?;
        let variable = self.table.variable(self.earlier(f, g));
        let ((f_high, f_low), (g_high, g_low)) = (self.cofactors(f, variable), self.cofactors(g, variable));
        let result = self.implies(f_high, g_high)? && self.implies(f_low, g_low)?;
        self.caches.implies.insert((f, g), result);
        Ok(result)
    }

    /// Projects out `dimensions`, which are in ascending order.
    pub fn exists(&mut self, f: Node, dimensions: &[Dimension], memo: &mut FxHashMap<Node, Node>) -> Outcome {
        let dimension = self.dimension(f);
        let dimensions = &dimensions[dimensions.partition_point(|&other| other < dimension)..];
        let Some(&next) = dimensions.first() else { return Ok(f) };
        if let Some(&known) = memo.get(&f) {
            return Ok(known);
        }
        self.spend()?;
        let (high, low) = self.table.children(f);
        let (new_high, new_low) = (self.exists(high, dimensions, memo)?, self.exists(low, dimensions, memo)?);
        let result = match next == dimension {
            true => self.or(new_high, new_low)?,
            false if (new_high, new_low) == (high, low) => f,
            false => self.node(self.table.variable(f), new_high, new_low)?,
        };
        memo.insert(f, result);
        Ok(result)
    }
}
