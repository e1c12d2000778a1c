//! Reads `models.txt`, which explains its notation.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use crate::ir::{LIBRARY_RECORDS, LibraryState, Op};
use crate::numeric::{Elementary, FloatOp, Monotone, Rounding};

#[derive(Clone, Debug, PartialEq)]
pub enum Length {
    Argument(usize),
    String(usize),
    WideString(usize),
    Bytes(u32),
    /// The size of a type of C.
    Sized(Sized),
    Unknown,
    Sum(Box<[Length; 2]>),
    Product(Box<[Length; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sized {
    Pointer,
    Int,
    WideCharacter,
    /// The type of the function's result, or of its first argument.
    Result,
    FirstArgument,
    /// An index into [`LIBRARY_RECORDS`].
    Record(usize),
}

/// What a function does with an argument.
#[derive(Clone, Debug, PartialEq)]
pub enum Use {
    Number,
    Character,
    Pointer,
    /// Another argument's use says what happens to it.
    Source,
    Keep,
    /// The arguments of `strtok_r`.
    Tokens,
    Delimiters,
    Place,
    /// It stores there a pointer into the string of argument 0.
    End,
    /// It stores there a pointer to a new block, or returns an error number.
    NewBlock(Length),
    Stream {
        may_be_null: bool,
    },
    Close,
    String {
        may_be_null: bool,
    },
    WideString,
    Read {
        length: Length,
        may_be_null: bool,
    },
    Text(Length),
    WideText(Length),
    Write {
        length: Length,
        may_be_null: bool,
        is_text: bool,
    },
    /// What it writes here may not overlap what it reads at this argument.
    Apart(usize),
    /// It reads the `int` at this offset.
    Field(Length),
    /// What the write before it is certain to leave.
    Sets(Output),
    Fill(Length),
    Copy(Length),
    Sort(Length),
    Free,
    /// The block of `realloc`.
    Block,
    Call,
    Format {
        is_scan: bool,
        is_wide: bool,
    },
    /// A format whose arguments come in a `va_list`.
    ListFormat,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    All,
    /// So many bytes for each that the result counts.
    Counted(Length),
    String,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Any,
    /// The same, and -1 tells of a failure.
    AnyOrMinusOne,
    Never,
    /// Zero, and then not zero each time that it returns again.
    Again,
    Range(f64, f64),
    /// The same, but any value if an argument is not finite.
    RangeIfFinite(f64, f64),
    UpToArgument(i128, usize),
    Operation(Op),
    StringLength,
    WideStringLength,
    Argument(usize),
    /// A new string if that is null.
    ArgumentIfGiven(usize),
    Token,
    Inside(Length),
    /// Of the array that it searches with a function.
    Element,
    New {
        length: Length,
        is_zeroed: bool,
    },
    Resized(Length),
    Own,
    Stream,
    Errno,
    Table {
        entry_bytes: i32,
    },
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
    /// It may do all that a function without a model can.
    pub is_open_ended: bool,
    /// The names that share its line.
    #[cfg(test)]
    pub siblings: &'static str,
}

impl Model {
    pub fn returns_block(&self) -> bool {
        matches!(self.outcome, Outcome::New { .. } | Outcome::Resized(_))
            || self.arguments.iter().flatten().any(|usage| matches!(usage, Use::NewBlock(_)))
    }

    pub fn has(&self, usage: &Use) -> bool {
        self.arguments.iter().any(|uses| uses.contains(usage))
    }
}

impl Use {
    pub fn takes_number(&self) -> bool {
        matches!(self, Use::Number | Use::Character)
    }
}

pub static MODELS: LazyLock<FxHashMap<String, Model>> = LazyLock::new(|| {
    let mut models = FxHashMap::default();
    let lines = include_str!("models.txt").lines();
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let columns: Vec<_> = line.split('|').map(str::trim).collect();
        let model = model(&columns).unwrap_or_else(|| panic!("a bad model: {line}"));
        for name in columns[0].split_whitespace() {
            let spellings = name.strip_suffix("(f)").map_or(vec![name.to_owned()], |stem| {
                ["", "f", "l"].map(|suffix| format!("{stem}{suffix}")).to_vec()
            });
            models.extend(spellings.into_iter().map(|name| (name, model.clone())));
        }
    }
    models
});

fn model(line: &[&'static str]) -> Option<Model> {
    let columns = &line[1..];
    let declared = columns[0].split_whitespace().filter(|&argument| argument != "...");
    let arguments: Vec<Vec<_>> =
        declared.map(|uses| uses.split(',').map(usage).collect()).collect::<Option<_>>()?;
    let (result, may_fail) =
        columns[1].strip_suffix('?').map_or((columns[1], false), |result| (result, true));
    let writes = match columns.get(2) {
        None => None,
        Some(&"errno" | &"heap") => Some(LibraryState::Errno),
        Some(&"all" | &"unknown") => Some(LibraryState::All),
        Some(_) => return None,
    };
    let is_variadic = ["...", "print", "scan"].iter().any(|last| columns[0].ends_with(last));
    let allocates = columns.get(2) == Some(&"heap");
    Some(Model {
        arguments,
        is_variadic,
        outcome: outcome(result)?,
        may_fail,
        writes,
        allocates,
        is_open_ended: columns.get(2) == Some(&"unknown"),
        #[cfg(test)]
        siblings: line[0],
    })
}

fn sized(text: &str) -> Option<Sized> {
    Some(match text {
        "word" => Sized::Pointer,
        "int" => Sized::Int,
        "wchar" => Sized::WideCharacter,
        "result" => Sized::Result,
        "first" => Sized::FirstArgument,
        _ => {
            Sized::Record(LIBRARY_RECORDS.iter().position(|&tag| {
                Some(tag) == text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'))
            })?)
        }
    })
}

fn length(text: &str) -> Option<Length> {
    let both = |(left, right)| Some(Box::new([length(left)?, length(right)?]));
    Some(match text.split_at_checked(1)? {
        _ if let Some(terms) = text.split_once('+') => Length::Sum(both(terms)?),
        _ if let Some(factors) = text.split_once('*') => Length::Product(both(factors)?),
        ("?", "") => Length::Unknown,
        _ if let Some(sized) = sized(text) => Length::Sized(sized),
        ("S", argument) => Length::WideString(argument.parse().ok()?),
        ("s", argument) => Length::String(argument.parse().ok()?),
        ("=", bytes) => Length::Bytes(bytes.parse().ok()?),
        _ => Length::Argument(text.parse().ok()?),
    })
}

fn usage(text: &str) -> Option<Use> {
    Some(match text.split_once(':').unwrap_or((text, "")) {
        ("n", "") => Use::Number,
        ("char", "") => Use::Character,
        ("p", "") => Use::Pointer,
        ("from", "") => Use::Source,
        ("keep", "") => Use::Keep,
        ("tokens", "") => Use::Tokens,
        ("delimiters", "") => Use::Delimiters,
        ("place", "") => Use::Place,
        ("end", "") => Use::End,
        ("new", bytes) => Use::NewBlock(length(bytes)?),
        (kind @ ("stream" | "stream?"), "") => Use::Stream { may_be_null: kind == "stream?" },
        ("close", "") => Use::Close,
        (kind @ ("s" | "s?"), "") => Use::String { may_be_null: kind == "s?" },
        ("S", "") => Use::WideString,
        ("free", "") => Use::Free,
        ("block", "") => Use::Block,
        ("call", "") => Use::Call,
        (kind @ ("print" | "scan" | "wprint" | "wscan"), "") => {
            Use::Format { is_scan: kind.ends_with("scan"), is_wide: kind.starts_with('w') }
        }
        ("field", offset) => Use::Field(length(offset)?),
        ("all", "") => Use::Sets(Output::All),
        ("some", bytes) => Use::Sets(Output::Counted(length(bytes)?)),
        ("ends", "") => Use::Sets(Output::String),
        ("listed", "") => Use::ListFormat,
        ("apart", source) => Use::Apart(source.parse().ok()?),
        ("t", bytes) => Use::Text(length(bytes)?),
        ("T", bytes) => Use::WideText(length(bytes)?),
        (kind @ ("r" | "r?"), bytes) => Use::Read { length: length(bytes)?, may_be_null: kind == "r?" },
        (kind @ ("w" | "w?" | "c" | "c?"), bytes) => Use::Write {
            length: length(bytes)?,
            may_be_null: kind.ends_with('?'),
            is_text: kind.starts_with('c'),
        },
        ("fill", bytes) => Use::Fill(length(bytes)?),
        ("sort", bytes) => Use::Sort(length(bytes)?),
        ("copy", bytes) => Use::Copy(length(bytes)?),
        _ => return None,
    })
}

fn outcome(text: &str) -> Option<Outcome> {
    Some(match text.split_once(':').unwrap_or((text, "")) {
        _ if let Some((low, argument)) = text.split_once("..@") => {
            Outcome::UpToArgument(low.parse().ok()?, argument.parse().ok()?)
        }
        _ if let Some(range) = text.strip_suffix('!') => match outcome(range)? {
            Outcome::Range(low, high) => Outcome::RangeIfFinite(low, high),
            _ => return None,
        },
        _ if let Some((low, high)) = text.split_once("..") => {
            Outcome::Range(low.parse().ok()?, high.replace("max", "inf").parse().ok()?)
        }
        ("any", "") => Outcome::Any,
        ("any", "-1") => Outcome::AnyOrMinusOne,
        ("token", "") => Outcome::Token,
        ("given", position) => Outcome::ArgumentIfGiven(position.parse().ok()?),
        ("never", "") => Outcome::Never,
        ("element", "") => Outcome::Element,
        ("again", "") => Outcome::Again,
        ("own", "") => Outcome::Own,
        ("errno", "") => Outcome::Errno,
        ("table", bytes) => Outcome::Table { entry_bytes: bytes.parse().ok()? },
        ("length", "") => Outcome::StringLength,
        ("wlength", "") => Outcome::WideStringLength,
        ("stream", "") => Outcome::Stream,
        _ if let Some(position) = text.strip_prefix('@') => Outcome::Argument(position.parse().ok()?),
        ("in", bytes) => Outcome::Inside(length(bytes)?),
        (kind @ ("new" | "zero"), bytes) => {
            Outcome::New { length: length(bytes)?, is_zeroed: kind == "zero" }
        }
        ("resize", bytes) => Outcome::Resized(length(bytes)?),
        _ => Outcome::Operation(match text {
            "abs" => Op::CheckedAbs,
            "fabs" => Op::Abs,
            "sqrt" => Op::SquareRoot,
            "floor" => Op::Round(Rounding::Down),
            "ceil" => Op::Round(Rounding::Up),
            "trunc" => Op::Round(Rounding::TowardZero),
            "round" => Op::Round(Rounding::NearestAway),
            "rint" => Op::Round(Rounding::NearestEven),
            "fmin" => Op::Float(FloatOp::Min),
            "fmax" => Op::Float(FloatOp::Max),
            "copysign" => Op::Float(FloatOp::CopySign),
            "fmod" => Op::Float(FloatOp::Modulus),
            "pow" => Op::Float(FloatOp::Power),
            "hypot" => Op::Float(FloatOp::Hypotenuse),
            "lround" => Op::Nearest(Rounding::NearestAway),
            "lrint" => Op::Nearest(Rounding::NearestEven),
            name if let Some(function) = Monotone::named(name) => Op::Monotone(function),
            name => Op::Elementary(Elementary::named(name)?),
        }),
    })
}
