//! What the code that is not followed can reach.
//!
//! From the entry of a program the world is *closed*: a global is private to the instances until such code names it, or
//! gets its address. From any other function, every global is open to it.

use rustc_hash::FxHashSet;

use super::Setting;
use super::solver::Solver;
use crate::ir::{FunctionId, Global, ObjectId, SymbolId, SymbolKind};
use crate::memory::objects::{Moment, Object, Source};
use crate::memory::targets::Targets;
use crate::module_facts::ModuleFacts;

#[derive(Default)]
pub struct Outside {
    pub is_closed: bool,
    starts_program: bool,
    frees: bool,
    closes: bool,
    has_unknown_code: bool,
    /// The functions whose symbols are open.
    exposing: FxHashSet<FunctionId>,
    /// Objects whose distance the program has as a number. With the address of one, it has that of each.
    ties: Vec<Vec<ObjectId>>,
    /// The objects whose pointers have yet to escape.
    inspected: Vec<ObjectId>,
    /// The functions that have yet to be taken as running outside, or with false only as exposing.
    pending: Vec<(FunctionId, bool)>,
}

impl Outside {
    pub fn new(facts: &ModuleFacts, root: FunctionId, setting: Setting) -> Self {
        let is_closed = matches!(setting, Setting::Follow(..)) && facts.spans_program(root);
        Outside { is_closed, starts_program: facts.starts_program(root), ..Outside::default() }
    }

    /// Some code frees unknown blocks, or closes unknown streams.
    pub fn may_end(&mut self, frees: bool, closes: bool) {
        self.frees |= frees;
        self.closes |= closes;
    }
}

impl<'a, 's: 'a> Solver<'a, 's> {
    pub fn object_of(&mut self, id: SymbolId) -> ObjectId {
        if let Some(&object) = self.found.symbols.get(&id) {
            return object;
        }
        let facts = self.found.facts;
        let (symbol, is_read_only) = (&facts.module.symbols[id], facts.is_read_only(id));
        let image = symbol.variable().and_then(|global| global.image.as_ref());
        let bytes = symbol.variable().filter(|_| image.is_some()).map(|global| global.bytes);
        let known = image.filter(|_| is_read_only || self.outside.starts_program || self.outside.is_closed);
        let is_open = !self.outside.is_closed;
        let object = self.add_object(Object {
            image: known,
            is_read_only,
            has_other_names: symbol.has_other_names,
            is_initialised: known.is_some(),
            is_open,
            is_inspected: is_open,
            has_escaped: is_open && facts.is_exposed(id),
            ..Object::new(Source::Symbol(id), bytes)
        });
        self.found.symbols.insert(id, object);
        if symbol.variable().is_some() && image.is_none() {
            self.open(id);
        }
        object
    }

    /// Lets code out of sight name the symbol.
    fn open(&mut self, symbol: SymbolId) {
        let object = self.object_of(symbol);
        if std::mem::replace(&mut self.found.objects[object].is_open, true) {
            return;
        }
        self.touch(object);
        let targets = Targets::at(object, 0);
        if self.found.facts.is_exposed(symbol) { self.escape(&targets) } else { self.inspect(&targets) }
    }

    pub fn open_referenced_symbols(&mut self) {
        let module = &self.found.facts.module;
        if !self.outside.is_closed {
            return;
        }
        let mut has_name = vec![false; module.functions.len()];
        let mentioned = FxHashSet::from_iter(self.found.facts.nodes.iter().flat_map(|node| &node.mentions));
        for (id, symbol) in module.symbols.iter_with_ids() {
            symbol
                .function()
                .into_iter()
                .for_each(|function| has_name[crate::ir::Id::index(function)] = true);
            // A table that no code names is there for the hardware or a loader, as interrupt vectors are.
            let is_unused = symbol.variable().is_some() && !symbol.is_in_image && !mentioned.contains(&id);
            if symbol.is_referenced || is_unused {
                self.open(id);
            }
        }
        // The linker may or may not choose these bodies.
        for (function, _) in module.functions.ids().zip(has_name).filter(|pair| !pair.1) {
            self.run_outside(function);
        }
        if module.has_constructors {
            self.run_unknown_code();
        }
    }

    pub fn run_outside(&mut self, function: FunctionId) {
        if matches!(self.setting, Setting::Follow(..)) && !self.found.runs_outside.contains(&function) {
            self.outside.pending.push((function, true));
        }
    }

    /// Code that is not given can name what is visible, and through those functions reach their globals.
    pub fn run_unknown_code(&mut self) {
        if !self.outside.is_closed || std::mem::replace(&mut self.outside.has_unknown_code, true) {
            return;
        }
        let facts = self.found.facts;
        for (id, symbol) in facts.module.symbols.iter_with_ids().filter(|(_, symbol)| symbol.is_visible) {
            match symbol.kind {
                SymbolKind::Function(function) if facts.entry != Some(function) => {
                    self.outside.pending.push((function, false))
                }
                SymbolKind::Variable(_) => self.open(id),
                _ => {}
            }
        }
    }

    pub fn tie(&mut self, mut objects: Vec<ObjectId>) {
        objects.sort_unstable();
        objects.dedup();
        let is_private = |&object: &ObjectId| !self.found.objects[object].has_escaped;
        if objects.len() > 1 && objects.iter().any(is_private) && !self.outside.ties.contains(&objects) {
            self.outside.ties.push(objects);
        }
    }

    /// Returns whether any of them is let go.
    fn release_ties(&mut self) -> bool {
        let has_escaped = |object: &ObjectId| self.found.objects[*object].has_escaped;
        let ties = self.outside.ties.extract_if(.., |tied| tied.iter().any(has_escaped));
        let released = Vec::from_iter(ties.flatten());
        released.iter().for_each(|&object| self.escape(&Targets::at(object, 0)));
        !released.is_empty()
    }

    pub fn inspect(&mut self, targets: &Targets) {
        for object in targets.ids() {
            if !std::mem::replace(&mut self.found.objects[object].is_inspected, true) {
                self.outside.inspected.push(object);
            }
        }
    }

    pub fn escape(&mut self, targets: &Targets) {
        self.escape_at(targets, (0, 0));
    }

    pub fn escape_at(&mut self, targets: &Targets, moment: Moment) {
        for &target in &targets.objects {
            let object = &mut self.found.objects[target.object];
            object.escapes_at =
                object.escapes_at.min(if object.is_new_in(self.current) { moment } else { (0, 0) });
            if std::mem::replace(&mut object.has_escaped, true) {
                continue;
            }
            let symbol = object.symbol().map(|symbol| &self.found.facts.module.symbols[symbol]);
            self.touch(target.object);
            symbol
                .and_then(|symbol| symbol.function())
                .into_iter()
                .for_each(|function| self.run_outside(function));
        }
        self.inspect(targets);
    }

    /// Draws all that follows from the escapes so far.
    pub fn spread_escapes(&mut self) {
        loop {
            if let Some(object) = self.outside.inspected.pop() {
                self.leak_contents(object);
            } else if let Some((function, runs)) = self.outside.pending.pop() {
                self.expose(function, runs);
            } else if !self.release_ties() {
                return;
            }
        }
    }

    pub fn leak_contents(&mut self, object: ObjectId) {
        let contents = &self.contents[object];
        let (stored, copied) = (contents.pointers.clone(), contents.copies.clone());
        stored.values().for_each(|source| self.leak(source, false));
        copied.values().for_each(|source| self.leak(source, true));
        for &(_, symbol, _) in
            self.found.objects[object].image.iter().flat_map(|image| &image.addresses).collect::<Vec<_>>()
        {
            let held = self.object_of(symbol);
            self.escape(&Targets::at(held, 0));
        }
    }

    /// With `runs`, the function is known to have a caller that is not followed.
    fn expose(&mut self, function: FunctionId, runs: bool) {
        let (facts, node) = (self.found.facts, &self.found.facts.nodes[function]);
        let is_new = self.outside.exposing.insert(function);
        if !(runs && self.found.runs_outside.insert(function) || is_new) {
            return;
        }
        if !self.outside.is_closed {
            return self.outside.pending.extend(node.callees.iter().map(|&callee| (callee, runs)));
        }
        let (mut symbols, mut seen) = (node.mentions.clone(), FxHashSet::default());
        while let Some(id) = symbols.pop() {
            match &facts.module.symbols[id].kind {
                &SymbolKind::Function(mentioned) => self.outside.pending.push((mentioned, runs)),
                // The functions in a constant table have a caller outside only if this one has.
                SymbolKind::Variable(Global { is_constant: true, image: Some(image), .. }) if !runs => {
                    symbols.extend(
                        image.addresses.iter().map(|address| address.1).filter(|&held| seen.insert(held)),
                    )
                }
                SymbolKind::Variable(_) => self.open(id),
                SymbolKind::External { .. } | SymbolKind::Replaceable => {}
            }
        }
        let knows_names = |&callee: &SymbolId| !facts.module.symbols[callee].is_cxx_runtime();
        if node.calls_indirectly || node.unknown_callees.iter().any(knows_names) {
            self.run_unknown_code();
        }
    }

    /// For the end, when all escapes are known.
    pub fn settle_exposure(&mut self) {
        for object in self.found.objects.iter_mut() {
            object.may_be_released |= object.can_end_unseen(self.outside.frees, self.outside.closes);
            // A constructor may have written it.
            if !self.outside.starts_program && !object.is_read_only && (object.is_open || object.has_escaped)
            {
                object.image = None;
            }
        }
    }
}
