//! Puts the words of response files and of clang's configuration files into a command.
//!
//! clang never gets these files, since they can hold any flag.

use std::path::{Path, PathBuf};

use super::command::Command;
use super::compiler::Family;
use super::words::{self, Quoting, last_value};
use super::{known, paths};
use crate::os::files::folder_of;

const MOST_FILES: usize = 64;

struct Reader<'c> {
    command: &'c Command,
    /// Where a configuration file is looked for, if it has no folder.
    folders: Vec<PathBuf>,
    files_read: usize,
    /// The words of configuration files. They come before the command's own.
    configured: Vec<String>,
}

/// A `--config` whose file is not found stays among the words.
pub fn expanded(command: &Command) -> Result<Vec<String>, String> {
    let mut folders = Vec::new();
    for option in ["--config-user-dir=", "--config-system-dir="] {
        let folder = last_value(&command.arguments, option);
        folders.extend(folder.map(|folder| paths::joined(&command.directory, folder)));
    }
    if command.compiler.path.contains(['/', '\\']) {
        folders.push(folder_of(&paths::joined(&command.directory, &command.compiler.path)).to_owned());
    }
    let mut reader = Reader { command, folders, files_read: 0, configured: Vec::new() };
    for path in reader.default_configurations() {
        let words = reader.configuration(&path)?;
        reader.configured.extend(words);
    }
    let own = reader.expand(command.arguments.clone(), None)?;
    Ok([reader.configured, own].concat())
}

impl Reader<'_> {
    /// `configuration` is the folder of the configuration file that has the words.
    fn expand(&mut self, words: Vec<String>, configuration: Option<&Path>) -> Result<Vec<String>, String> {
        let (mut expanded, mut words) = (Vec::new(), words.into_iter());
        let directory = configuration.unwrap_or(&self.command.directory);
        let takes_cl_flags = self.command.compiler.takes_cl_flags();
        while let Some(mut word) = words.next() {
            if word == "--config" {
                word = format!("--config={}", words.next().unwrap_or_default());
            }
            if let Some(path) = word.strip_prefix("--config=").and_then(|name| self.find(name, directory)) {
                let words = self.configuration(&path)?;
                if configuration.is_some() { &mut expanded } else { &mut self.configured }.extend(words);
            } else if let Some(name) = word.strip_prefix('@') {
                let path = paths::joined(directory, name);
                if configuration.is_some() {
                    expanded.extend(self.configuration(&path)?);
                } else {
                    let quoting = if takes_cl_flags { Quoting::Windows } else { Quoting::Posix };
                    let words = words::split(&self.read(&path)?, quoting)?;
                    expanded.extend(self.expand(words, None)?);
                }
            } else {
                let has_value = !takes_cl_flags && known::takes_value(&word);
                expanded.push(word);
                if has_value {
                    expanded.extend(words.next());
                }
            }
        }
        Ok(expanded)
    }

    fn read(&mut self, path: &Path) -> Result<String, String> {
        self.files_read += 1;
        if self.files_read > MOST_FILES {
            return Err("its response files include each other".to_owned());
        }
        words::read_text(path)
    }

    fn configuration(&mut self, path: &Path) -> Result<Vec<String>, String> {
        let text = self.read(path)?;
        let lines = Vec::from_iter(text.lines().filter(|line| !line.trim_start().starts_with('#')));
        let folder = std::path::absolute(folder_of(path)).map_err(|error| error.to_string())?;
        let mut words = words::split(&lines.join("\n").replace("\\\n", ""), Quoting::Posix)?;
        for word in &mut words {
            *word = word.replace("<CFGDIR>", &format!("{}/", folder.display()));
        }
        self.expand(words, Some(&folder))
    }

    fn find(&self, name: &str, directory: &Path) -> Option<PathBuf> {
        let installed = if name.contains(['/', '\\']) { None } else { self.installed(name) };
        installed.or(Some(paths::joined(directory, name)).filter(|path| path.is_file()))
    }

    fn installed(&self, name: &str) -> Option<PathBuf> {
        self.folders.iter().map(|folder| folder.join(name)).find(|path| path.is_file())
    }

    /// Those that clang reads without being asked.
    fn default_configurations(&self) -> Vec<PathBuf> {
        let Command { compiler, arguments, .. } = self.command;
        let driver = match compiler.family {
            _ if arguments.iter().any(|word| word == "--no-default-config") => return Vec::new(),
            Family::ClangCl => "clang-cl",
            Family::Clang if compiler.is_for_cxx => "clang++",
            Family::Clang => "clang",
            _ => return Vec::new(),
        };
        let find = |stem: &str| self.installed(&format!("{stem}.cfg"));
        let target = last_value(arguments, "--target=").or(compiler.prefix.as_deref());
        match target.and_then(|target| find(&format!("{target}-{driver}"))) {
            Some(path) => vec![path],
            None => find(driver).into_iter().chain(target.and_then(find)).collect(),
        }
    }
}
