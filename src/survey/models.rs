//! Reads `models.txt`, which explains its notation.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use crate::ir::{LibraryState, Op};
use crate::numeric::{Elementary, FloatOp, Rounding};

#[derive(Clone, Debug, PartialEq)]
pub enum Length {
    Argument(usize),
    String(usize),
    Bytes(u32),
    Word,
    Unknown,
    Sum(Box<[Length; 2]>),
    Product(Box<[Length; 2]>),
}

/// What a function does with an argument.
#[derive(Clone, Debug, PartialEq)]
pub enum Use {
    Number,
    Pointer,
    Keep,
    Stream,
    String,
    Read(Length),
    Text(Length),
    Record,
    Write { length: Length, may_be_null: bool },
    Fill(Length),
    Copy(Length),
    Free,
    Call,
    Print,
    Scan,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Any,
    Never,
    Range(f64, f64),
    UpToArgument(i128, usize),
    Operation(Op),
    StringLength,
    FirstArgument,
    Inside(Length),
    New { length: Length, is_zeroed: bool },
    Resized(Length),
    Own,
    Errno,
    Table { entry_bytes: i32 },
}

#[derive(Clone, Debug)]
pub struct Model {
    pub arguments: Vec<Vec<Use>>,
    pub is_variadic: bool,
    pub outcome: Outcome,
    /// A pointer can be null instead, or a float NaN.
    pub may_fail: bool,
    pub writes: Option<LibraryState>,
    /// It may use the heap for itself.
    pub allocates: bool,
}

pub static MODELS: LazyLock<FxHashMap<String, Model>> = LazyLock::new(|| {
    let mut models = FxHashMap::default();
    for line in include_str!("models.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let columns: Vec<_> = line.split('|').map(str::trim).collect();
        let model = model(&columns[1..]).unwrap_or_else(|| panic!("a bad model: {line}"));
        for name in columns[0].split_whitespace() {
            let spellings = name
                .strip_suffix("(f)")
                .map_or(vec![name.to_owned()], |stem| vec![stem.to_owned(), format!("{stem}f")]);
            models.extend(spellings.into_iter().map(|name| (name, model.clone())));
        }
    }
    models
});

fn model(columns: &[&str]) -> Option<Model> {
    let declared = columns[0].split_whitespace().filter(|&argument| argument != "...");
    let arguments: Vec<Vec<_>> =
        declared.map(|uses| uses.split(',').map(usage).collect()).collect::<Option<_>>()?;
    let (result, may_fail) =
        columns[1].strip_suffix('?').map_or((columns[1], false), |result| (result, true));
    let writes = match columns.get(2) {
        None => None,
        Some(&"errno" | &"heap") => Some(LibraryState::Errno),
        Some(&"all") => Some(LibraryState::All),
        Some(_) => return None,
    };
    let is_variadic = ["...", "print", "scan"].iter().any(|last| columns[0].ends_with(last));
    let allocates = columns.get(2) == Some(&"heap");
    Some(Model { arguments, is_variadic, outcome: outcome(result)?, may_fail, writes, allocates })
}

fn length(text: &str) -> Option<Length> {
    let both = |(left, right)| Some(Box::new([length(left)?, length(right)?]));
    Some(match text.split_at_checked(1)? {
        _ if let Some(terms) = text.split_once('+') => Length::Sum(both(terms)?),
        _ if let Some(factors) = text.split_once('*') => Length::Product(both(factors)?),
        ("?", "") => Length::Unknown,
        ("w", "ord") => Length::Word,
        ("s", argument) => Length::String(argument.parse().ok()?),
        ("=", bytes) => Length::Bytes(bytes.parse().ok()?),
        _ => Length::Argument(text.parse().ok()?),
    })
}

fn usage(text: &str) -> Option<Use> {
    Some(match text.split_once(':').unwrap_or((text, "")) {
        ("n", "") => Use::Number,
        ("p" | "from", "") => Use::Pointer,
        ("keep", "") => Use::Keep,
        ("stream", "") => Use::Stream,
        ("s", "") => Use::String,
        ("free", "") => Use::Free,
        ("call", "") => Use::Call,
        ("print", "") => Use::Print,
        ("scan", "") => Use::Scan,
        ("record", "") => Use::Record,
        ("t", bytes) => Use::Text(length(bytes)?),
        ("r", bytes) => Use::Read(length(bytes)?),
        (kind @ ("w" | "o"), bytes) => Use::Write { length: length(bytes)?, may_be_null: kind == "o" },
        ("fill", bytes) => Use::Fill(length(bytes)?),
        ("copy", bytes) => Use::Copy(length(bytes)?),
        _ => return None,
    })
}

fn outcome(text: &str) -> Option<Outcome> {
    Some(match text.split_once(':').unwrap_or((text, "")) {
        _ if let Some((low, argument)) = text.split_once("..@") => {
            Outcome::UpToArgument(low.parse().ok()?, argument.parse().ok()?)
        }
        _ if let Some((low, high)) = text.split_once("..") => {
            Outcome::Range(low.parse().ok()?, high.replace("max", "inf").parse().ok()?)
        }
        ("any", "") => Outcome::Any,
        ("never", "") => Outcome::Never,
        ("own", "") => Outcome::Own,
        ("errno", "") => Outcome::Errno,
        ("table", bytes) => Outcome::Table { entry_bytes: bytes.parse().ok()? },
        ("length", "") => Outcome::StringLength,
        ("@0", "") => Outcome::FirstArgument,
        ("in", bytes) => Outcome::Inside(length(bytes)?),
        (kind @ ("new" | "zero"), bytes) => {
            Outcome::New { length: length(bytes)?, is_zeroed: kind == "zero" }
        }
        ("resize", bytes) => Outcome::Resized(length(bytes)?),
        _ => Outcome::Operation(match text {
            "abs" => Op::Abs,
            "sqrt" => Op::SquareRoot,
            "floor" => Op::Round(Rounding::Down),
            "ceil" => Op::Round(Rounding::Up),
            "trunc" => Op::Round(Rounding::TowardZero),
            "round" => Op::Round(Rounding::NearestAway),
            "rint" => Op::Round(Rounding::NearestEven),
            "fmin" => Op::Float(FloatOp::Min),
            "fmax" => Op::Float(FloatOp::Max),
            "copysign" => Op::Float(FloatOp::CopySign),
            name => Op::Elementary(Elementary::named(name)?),
        }),
    })
}
