//! What the name of a compiler says about it.

use super::paths::file_name;
use super::words::is_in;

/// They wrap a compiler for this machine.
const NATIVE_PREFIXES: &str = "afl afl-* hfuzz musl ccache colorgcc llvm";

#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Gcc,
    Clang,
    /// Microsoft's `cl.exe`.
    Cl,
    ClangCl,
    /// Its flags are read as gcc's.
    Unknown,
}

pub struct Compiler {
    pub path: String,
    pub family: Family,
    /// The `arm-none-eabi` of `arm-none-eabi-gcc-12`.
    pub prefix: Option<String>,
    /// Like `g++`, it compiles a `.c` file as C++.
    pub is_for_cxx: bool,
}

/// In lower case, without its folder and without Windows' extension.
pub fn program_name(path: &str) -> String {
    let name = file_name(path).to_lowercase();
    match name.rsplit_once('.') {
        Some((stem, "exe" | "bat" | "cmd")) => stem.to_owned(),
        _ => name,
    }
}

impl Compiler {
    pub fn named(path: &str) -> Self {
        let name = program_name(path);
        let mut compiler =
            Compiler { path: path.to_owned(), family: Family::Unknown, prefix: None, is_for_cxx: false };
        let parts = Vec::from_iter(name.split('-'));
        for (position, part) in parts.iter().enumerate().rev() {
            let tool = part.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
            let mut prefix = parts[..position].join("-");
            compiler.family = match tool {
                "cl" if name == "cl" => Family::Cl,
                "cl" if prefix == "clang" => {
                    prefix.clear();
                    Family::ClangCl
                }
                "gcc" | "g++" | "cc" | "c++" | "mpicc" | "mpic++" | "mpicxx" => Family::Gcc,
                "clang" | "clang++" => Family::Clang,
                "emcc" | "em++" => {
                    prefix = "wasm32-unknown-emscripten".to_owned();
                    Family::Clang
                }
                _ => continue,
            };
            compiler.is_for_cxx = tool.ends_with("++") || tool.ends_with("cxx") || file_name(path) == "CC";
            compiler.prefix =
                Some(prefix).filter(|prefix| !prefix.is_empty() && !is_in(NATIVE_PREFIXES, prefix));
            break;
        }
        compiler
    }

    /// clang acts as another driver when `--driver-mode` says so.
    pub fn set_mode(&mut self, mode: &str) {
        self.is_for_cxx = mode == "g++";
        if mode == "cl" {
            self.family = Family::ClangCl;
        }
    }

    pub fn takes_cl_flags(&self) -> bool {
        matches!(self.family, Family::Cl | Family::ClangCl)
    }
}
