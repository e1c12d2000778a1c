//! Picks from a compiler's command line the flags that change what the source means.
//!
//! It is a list of what may pass, since other flags can load plugins, run programs or write files.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use crate::os::files::shortened;

const WITH_FOLDER: [&str; 6] = ["-I", "-isystem", "-iquote", "-idirafter", "-isysroot", "--sysroot"];
const WITH_FILE: [&str; 2] = ["-include", "-imacros"];
const WITH_TEXT: [&str; 4] = ["-D", "-U", "-target", "--target"];
/// Their value could be taken for a flag.
const SKIPPED_WITH_VALUE: [&str; 12] = [
    "-o",
    "-MF",
    "-MT",
    "-MQ",
    "-MJ",
    "-mllvm",
    "-Xclang",
    "-Xlinker",
    "-Xassembler",
    "-Xarch_host",
    "-include-pch",
    "--param",
];
const PLAIN: [&str; 5] = ["-ansi", "-nostdinc", "-nostdinc++", "-pthread", "-undef"];
/// Each is `-fNAME`, `-fno-NAME` or `-fNAME=VALUE`.
const FEATURES: [&str; 26] = [
    "asm",
    "blocks",
    "builtin",
    "char8_t",
    "common",
    "declspec",
    "delete-null-pointer-checks",
    "exceptions",
    "fast-math",
    "finite-math-only",
    "freestanding",
    "gnu89-inline",
    "ms-extensions",
    "pack-struct",
    "permissive",
    "rounding-math",
    "rtti",
    "short-enums",
    "short-wchar",
    "signed-char",
    "strict-flex-arrays",
    "strict-overflow",
    "unsafe-math-optimizations",
    "unsigned-char",
    "wrapv",
    "wrapv-pointer",
];
/// clang ignores them, or the analysis assumes otherwise.
const LOST: [&str; 6] = [
    "-fexec-charset",
    "-fwide-exec-charset",
    "-fopenmp",
    "-fsingle-precision-constant",
    "-funsigned-bitfields",
    "-fno-signed-bitfields",
];
const SPELLINGS: [(&str, &str); 6] = [
    ("--include", "-include"),
    ("--imacros", "-imacros"),
    ("--include-directory", "-I"),
    ("--include-directory-after", "-idirafter"),
    ("--define-macro", "-D"),
    ("--undefine-macro", "-U"),
];
const MOST_RESPONSE_FILES: usize = 64;

/// Splits as a shell does, but expands nothing.
pub fn words(command: &str) -> Result<Vec<String>, String> {
    shlex::split(command).ok_or_else(|| "its command has an unclosed quote".to_owned())
}

/// The target in the name of a cross compiler, like `arm-none-eabi-gcc-12`.
fn target_of(compiler: &str) -> Option<&str> {
    let name = compiler.rsplit('/').next()?;
    let target =
        ["-gcc", "-g++", "-clang", "-cc", "-c++"].iter().find_map(|tool| Some(name.rsplit_once(tool)?.0))?;
    (target.contains('-') && !target.starts_with("afl") || ["avr", "msp430"].contains(&target))
        .then_some(target)
}

fn is_feature(flag: &str) -> bool {
    let name = flag.strip_prefix("-fno-").or(flag.strip_prefix("-f")).and_then(|name| name.split('=').next());
    name.is_some_and(|name| FEATURES.contains(&name) || name.starts_with("builtin-"))
}

/// A name like `-mavx2`, or a choice like `-mcpu=cortex-m4`, but no path.
fn is_machine_flag(flag: &str) -> bool {
    flag.starts_with("-m")
        && !flag.starts_with("-mllvm")
        && !flag.starts_with("-mod")
        && !flag.starts_with("-mul")
        && !flag.contains('/')
}

/// `words` start with the compiler, and their paths hold from `directory`. Also gives the flags that are [`LOST`].
pub fn for_clang(words: Vec<String>, directory: &Path) -> Result<(Vec<OsString>, Vec<String>), String> {
    let mut lost = Vec::new();
    let tools = words.iter().take_while(|word| !word.starts_with('-')).take(2);
    let mut flags = Vec::from_iter(
        tools.filter_map(|tool| target_of(tool)).map(|target| format!("--target={target}").into()),
    );
    let (mut pending, mut response_files) = (Vec::from_iter(words.into_iter().skip(1).rev()), 0);
    while let Some(word) = pending.pop() {
        let mut with_value = WITH_FOLDER.iter().chain(&WITH_FILE).chain(&WITH_TEXT);
        let (name, value) = word.split_once('=').map_or((&*word, None), |(name, value)| (name, Some(value)));
        if let Some((_, short)) = SPELLINGS.iter().find(|spelling| spelling.0 == name) {
            pending.extend(value.into_iter().chain([*short]).map(str::to_owned));
        } else if LOST.contains(&name) {
            lost.push(word);
        } else if SKIPPED_WITH_VALUE.contains(&word.as_str()) {
            // CMake passes a precompiled header to clang as `-Xclang -include -Xclang FILE`.
            if pending.pop().as_deref() == Some("-include") && pending.pop().is_some() {
                pending.push("-include".to_owned());
            }
        } else if let Some(name) = word.strip_prefix('@') {
            response_files += 1;
            if response_files > MOST_RESPONSE_FILES {
                return Err("its response files include each other".to_owned());
            }
            let bytes = super::super::input::read_bounded(&directory.join(name))
                .map_err(|problem| format!("{name}: {problem}"))?;
            pending.extend(self::words(&String::from_utf8_lossy(&bytes))?.into_iter().rev());
        } else if let Some(list) = word.strip_prefix("-Wp,") {
            pending.extend(list.rsplit(',').map(str::to_owned));
        } else if let Some((&name, joined)) =
            with_value.find_map(|name| Some((name, word.strip_prefix(name)?)))
        {
            let value = if joined.is_empty() { pending.pop().unwrap_or_default() } else { joined.to_owned() };
            flags.extend(with_value_from(name, &value, directory));
        } else if let Some(language) = word.strip_prefix("-x") {
            let language =
                if language.is_empty() { pending.pop().unwrap_or_default() } else { language.to_owned() };
            flags.extend(["c", "c++"].contains(&language.as_str()).then(|| format!("-x{language}").into()));
        } else if PLAIN.contains(&word.as_str())
            || word.starts_with("-std=")
            || word.starts_with("--std=")
            || is_feature(&word)
            || is_machine_flag(&word)
        {
            flags.push(word.into());
        }
    }
    Ok((flags, lost))
}

/// As one word: clang would read a separate one that starts with `@` as a file of flags.
fn with_value_from(name: &str, value: &str, directory: &Path) -> Option<OsString> {
    let value = Some(value.strip_prefix('=').filter(|_| name.starts_with("--")).unwrap_or(value))
        .filter(|value| !value.is_empty())?;
    let mut flag = OsString::from(match name {
        "-target" | "--target" => "--target=",
        "--sysroot" => "--sysroot=",
        "-include" => "--include=",
        "-imacros" => "--imacros=",
        _ => name,
    });
    let path = directory.join(value);
    // A file that is not in the directory is looked for among the includes.
    if WITH_FOLDER.contains(&name) && !value.starts_with('=') || WITH_FILE.contains(&name) && path.exists() {
        flag.push(Path::new(".").join(shortened(&path)));
    } else if value.starts_with('@') {
        return None;
    } else {
        flag.push(value);
    }
    Some(flag)
}

/// Whether clang's driver names this machine or feature flag as one that it does not have.
pub fn is_rejected(flag: &OsStr, complaint: &str) -> bool {
    let Some(flag) = flag.to_str().filter(|flag| is_machine_flag(flag) || is_feature(flag)) else {
        return false;
    };
    let (name, value) = flag.split_once('=').unwrap_or((flag, flag));
    let mut refusals = complaint
        .lines()
        .filter(|line| line.contains("error: unknown") || line.contains("error: unsupported"));
    refusals
        .any(|line| [flag, &format!("{name}="), value].iter().any(|part| line.contains(&format!("'{part}'"))))
}
