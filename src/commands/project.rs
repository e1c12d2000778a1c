//! Compiles the units of compilation databases, and links those that can be one program.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::OsString;
use std::path::Path;

use rayon::prelude::*;

use super::progress::Bar;
use super::warn;
use crate::c_library::is_modelled;
use crate::engine::Progress;
use crate::frontend::Program;
use crate::frontend::database::{self, Unit};
use crate::glob_pattern::Glob;
use crate::ir::{Module, SymbolKind};

#[derive(Default)]
pub struct Project {
    /// No two are equal.
    pub units: Vec<Program>,
    pub errors: Vec<String>,
    /// The words in its files of other languages. Those files may define any of them.
    foreign_names: HashSet<String>,
}

/// The names that a project defines or may define.
pub struct OwnNames(HashSet<String>);

fn is_excluded_by(pattern: &Glob, source: &Path) -> bool {
    let tails = source.ancestors().filter_map(|folder| source.strip_prefix(folder).ok());
    tails.chain([source]).any(|tail| pattern.matches(&tail.to_string_lossy()))
}

impl Project {
    pub fn add(&mut self, database: &Path, extra_flags: &[OsString], excluded: &[Glob]) {
        let (mut units, errors_before) = (Vec::new(), self.errors.len());
        for unit in database::read(database).unwrap_or_else(|error| vec![Err(error)]) {
            unit.map_or_else(|error| self.errors.push(error.to_string()), |unit| units.push(unit));
        }
        for pattern in excluded {
            if !units.iter().any(|unit| is_excluded_by(pattern, &unit.source)) {
                warn(format!("--exclude `{pattern}` matches no file of {}", database.display()));
            }
        }
        units.retain(|unit| !excluded.iter().any(|pattern| is_excluded_by(pattern, &unit.source)));
        let (units, foreign): (Vec<_>, Vec<_>) = units.into_iter().partition(|unit| unit.is_c_family);
        for unit in foreign {
            warn(format!("{} is left out: it is neither C nor C++", unit.source.display()));
            self.foreign_names.extend(unit.words());
        }
        if units.is_empty() && self.errors.len() == errors_before {
            self.errors.push(format!("{}: it lists no C file to analyse", database.display()));
        }
        let bar = Bar::start("files compiled");
        bar.functions_found(units.len());
        let compile = |unit: Unit| {
            let outcome = unit.compile(extra_flags);
            bar.function_done();
            outcome
        };
        let (programs, doubts): (Vec<_>, Vec<_>) = units.into_par_iter().with_max_len(1).map(compile).unzip();
        // The warnings must not be drawn over.
        drop(bar);
        for doubt in BTreeSet::from_iter(doubts.into_iter().flatten()) {
            warn(doubt.to_string());
        }
        for program in programs {
            program.map_or_else(|error| self.errors.push(error.to_string()), |unit| self.units.push(unit));
        }
        let mut seen = HashSet::new();
        self.units.retain(|unit| seen.insert(crate::digest::digest(unit.bytes())));
    }

    /// Takes the units. A database does not say which of them make one executable, so a unit stands alone
    /// if a name that it defines may have another definition. After an error, any name may.
    pub fn link(&mut self) -> (Vec<Program>, OwnNames) {
        let definitions: Vec<_> = self.units.par_iter().map(|unit| unit.definitions().ok()).collect();
        let mut counts = HashMap::<&String, usize>::new();
        let names = definitions.iter().flatten().flatten().chain(&self.foreign_names);
        names.for_each(|name| *counts.entry(name).or_default() += 1);
        let is_unique = |name: &String| counts[name] == 1 && !is_modelled(name) && self.errors.is_empty();
        let (mut linked, mut alone) = (Vec::new(), Vec::new());
        for (unit, names) in self.units.drain(..).zip(&definitions) {
            let fits = names.as_ref().is_some_and(|names| names.iter().all(is_unique));
            if fits { &mut linked } else { &mut alone }.push(unit);
        }
        match (linked.len() > 1).then(|| Program::link(&linked)) {
            Some(Ok(whole)) => linked = vec![whole],
            Some(Err(error)) => warn(format!("{error}; each unit is analysed alone")),
            None => {}
        }
        (linked.into_iter().chain(alone).collect(), OwnNames(counts.into_keys().cloned().collect()))
    }

    pub fn foreign_names(&self) -> OwnNames {
        OwnNames(self.foreign_names.clone())
    }
}

impl OwnNames {
    pub fn introduce_to(&self, program: Program) -> Program {
        program.beside(self.0.iter())
    }

    /// A function that the project defines elsewhere need not do what the library's does.
    pub fn override_library(&self, module: &mut Module) {
        for symbol in module.symbols.iter_mut() {
            if matches!(symbol.kind, SymbolKind::External { .. })
                && is_modelled(&symbol.name)
                && self.0.contains(&symbol.name)
            {
                symbol.kind = SymbolKind::Replaceable;
            }
        }
    }
}
