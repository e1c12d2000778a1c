//! Tells from the name of a function whether a code generator calls it, and for what.

/// What a helper does the work of.
#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    Fill,
    Copy,
    /// Of integers with so many bits, if the name tells.
    Multiply(Option<u32>),
    Divide(Option<u32>),
    Shift(Option<u32>),
    CountBits,
    Float,
    /// The intrinsic of this name.
    Mathematics(&'static str),
    Atomic,
    /// It runs at the start or the end of a function.
    Frame,
}

/// The functions of libm that clang turns into intrinsics, with the names of those.
const MATHEMATICS: [(&str, &str); 34] = [
    ("sqrt", "sqrt"),
    ("sin", "sin"),
    ("cos", "cos"),
    ("tan", "tan"),
    ("sincos", "sin"),
    ("sincos", "cos"),
    ("asin", "asin"),
    ("acos", "acos"),
    ("atan", "atan"),
    ("atan2", "atan2"),
    ("sinh", "sinh"),
    ("cosh", "cosh"),
    ("tanh", "tanh"),
    ("exp", "exp"),
    ("exp2", "exp2"),
    ("exp10", "exp10"),
    ("log", "log"),
    ("log2", "log2"),
    ("log10", "log10"),
    ("pow", "pow"),
    ("floor", "floor"),
    ("ceil", "ceil"),
    ("trunc", "trunc"),
    ("round", "round"),
    ("rint", "rint"),
    ("nearbyint", "nearbyint"),
    ("lround", "lround"),
    ("lrint", "lrint"),
    ("fma", "fma"),
    ("fmin", "minnum"),
    ("fmax", "maxnum"),
    ("ldexp", "ldexp"),
    ("frexp", "frexp"),
    ("fmod", "frem"),
];
const OF_FRAMES: [&str; 8] = [
    "__cyg_profile_func_enter",
    "__cyg_profile_func_exit",
    "mcount",
    "_mcount",
    "__fentry__",
    "__stack_chk_fail",
    "__chkstk",
    "__probestack",
];

pub fn jobs_of(name: &str) -> Vec<Job> {
    let name = name.strip_prefix("__wrap_").unwrap_or(name);
    let is_named =
        |stem: &str| name.strip_prefix(stem).is_some_and(|suffix| ["", "f", "l"].contains(&suffix));
    let mut jobs = Vec::from_iter(
        MATHEMATICS.iter().filter(|pair| is_named(pair.0)).map(|pair| Job::Mathematics(pair.1)),
    );
    jobs.extend(match name {
        "memset" | "bzero" => Some(Job::Fill),
        "memcpy" | "memmove" => Some(Job::Copy),
        _ if OF_FRAMES.contains(&name) => Some(Job::Frame),
        _ if name.starts_with("__atomic_") || name.starts_with("__sync_") => Some(Job::Atomic),
        _ if let Some(rest) = name.strip_prefix("__aeabi_").or(name.strip_prefix("__mspabi_")) => {
            job_in_abi(rest)
        }
        _ => name.strip_prefix("__").and_then(job_in_libgcc),
    });
    jobs
}

/// For the names of ARM's and MSP430's run-time ABIs, without their prefix.
fn job_in_abi(name: &str) -> Option<Job> {
    let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    let is_float = name.starts_with(['d', 'f', 'c']) && !name.starts_with("div")
        || name.ends_with(['d', 'f']) && !has(&["mod"]);
    Some(match name {
        _ if has(&["memset", "memclr"]) => Job::Fill,
        _ if has(&["memcpy", "memmove"]) => Job::Copy,
        _ if is_float => Job::Float,
        _ if has(&["div", "rem"]) => Job::Divide(name.contains("ldiv").then_some(64)),
        _ if has(&["mul", "mpy"]) => Job::Multiply(name.contains("lmul").then_some(64)),
        "llsl" | "llsr" | "lasr" => Job::Shift(Some(64)),
        _ if has(&["sll", "srl", "sra"]) => Job::Shift(None),
        _ => return None,
    })
}

/// For names like `divdi3`: an operation, the modes of its operands, and perhaps their count.
fn job_in_libgcc(name: &str) -> Option<Job> {
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let is_float_mode = |mode: &str| ["sf", "df", "tf", "xf", "hf", "bf"].contains(&mode);
    let (operation, mode) = stem.split_at_checked(stem.len().checked_sub(2)?)?;
    let is_conversion = ["fix", "float", "extend", "trunc"].iter().any(|start| stem.starts_with(start));
    let bits = [("qi", 8), ("hi", 16), ("si", 32), ("di", 64), ("ti", 128)]
        .into_iter()
        .find(|known| known.0 == mode);
    if is_float_mode(mode) && (stem != name || is_conversion) || is_conversion && bits.is_some() {
        return Some(Job::Float);
    }
    let bits = Some(bits.filter(|_| stem != name)?.1);
    Some(match operation {
        "div" | "udiv" | "mod" | "umod" | "divmod" | "udivmod" => Job::Divide(bits),
        "mul" | "mulo" => Job::Multiply(bits),
        "ashl" | "ashr" | "lshr" => Job::Shift(bits),
        "clz" | "ctz" | "popcount" | "parity" | "bswap" | "ffs" => Job::CountBits,
        _ => return None,
    })
}

pub fn is_helper(name: &str) -> bool {
    !jobs_of(name).is_empty()
}
