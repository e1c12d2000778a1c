//! Reads a file, and finds out whether LLVM can be given it.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use super::{Problem, bitstream, compile};

const MOST_MEGABYTES: u64 = 1024;
/// LLVM's parser recurses on brackets. clang itself stops at 2,048.
const DEEPEST_NESTING: usize = 10_000;
pub const SOURCE_EXTENSIONS: [&str; 13] =
    ["c", "i", "cc", "cp", "cpp", "cxx", "c++", "ii", "C", "CC", "CPP", "CXX", "C++"];
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// Bitcode or LLVM assembly, followed by a NUL that LLVM's parser reads past the end.
pub struct Input(Vec<u8>);

impl Input {
    pub fn read(path: &Path, clang_flags: &[OsString]) -> Result<Self, Problem> {
        let mut bytes = read_bounded(path)?;
        let extension = path.extension().and_then(OsStr::to_str).unwrap_or_default();
        let names_language = clang_flags.iter().any(|flag| flag == "-xc" || flag == "-xc++");
        let is_source =
            SOURCE_EXTENSIONS.contains(&extension) || names_language && !["bc", "ll"].contains(&extension);
        if bytes.is_empty() && !is_source {
            return Err(Problem::Empty);
        } else if is_source && !bitstream::is_bitcode(&bytes) {
            bytes = compile::to_bitcode(path, clang_flags)?;
            if !bitstream::is_bitcode(&bytes) {
                return Err(Problem::DoesNotCompile("with these flags it writes no bitcode".to_owned()));
            }
        }
        if bitstream::is_bitcode(&bytes) {
            bitstream::check(&bytes)?;
        } else if extension != "ll" {
            return Err(Problem::NotBitcode(what_else(&bytes).to_owned()));
        } else if nesting(&bytes) > DEEPEST_NESTING {
            return Err(Problem::TooDeep(DEEPEST_NESTING));
        } else if bytes.starts_with(BYTE_ORDER_MARK) {
            bytes.drain(..BYTE_ORDER_MARK.len());
        }
        bytes.push(0);
        Ok(Input(bytes))
    }

    /// From LLVM's own writer, or checked before.
    pub fn of_bitcode(mut bytes: Vec<u8>) -> Self {
        bytes.push(0);
        Input(bytes)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0[..self.0.len() - 1]
    }
}

pub fn read_bounded(path: &Path) -> Result<Vec<u8>, Problem> {
    let bytes = crate::os::files::read_bounded(path, MOST_MEGABYTES);
    bytes.map_err(|error| Problem::Unreadable(error.to_string()))?.ok_or(Problem::TooLarge(MOST_MEGABYTES))
}

/// The greatest depth of brackets in LLVM assembly, outside strings and comments.
fn nesting(text: &[u8]) -> usize {
    let (mut depth, mut deepest, mut skip_until) = (0usize, 0, None);
    for &byte in text {
        match (skip_until, byte) {
            (Some(end), _) => skip_until = skip_until.filter(|_| byte != end),
            (None, b'"') => skip_until = Some(b'"'),
            (None, b';') => skip_until = Some(b'\n'),
            (None, b'(' | b'[' | b'{' | b'<') => (depth, deepest) = (depth + 1, deepest.max(depth + 1)),
            (None, b')' | b']' | b'}' | b'>') => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    deepest
}

fn what_else(bytes: &[u8]) -> &'static str {
    match bytes {
        [0x7F, b'E', b'L', b'F', ..] => "it is machine code; compile with `clang -g -c -emit-llvm`",
        [b'!', b'<', b'a', b'r', b'c', b'h', b'>', ..] => "it is an archive; join its bitcode with llvm-link",
        _ if bytes.starts_with(b"; ModuleID") => "it is LLVM assembly, which needs a name that ends in .ll",
        _ if b"BC\xC0\xDE".starts_with(bytes) => "it is truncated inside the magic number",
        _ => "it lacks the magic number, and the name ends in neither .ll nor .c",
    }
}
