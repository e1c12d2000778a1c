//! Chooses the arguments of a call. The model only tells what sort each one is, and not what size it needs.

use fastrand::Rng;

use super::prototypes::{Prototype, Scalar};
use crate::c_library::models::{Length, Model, Outcome, Use};

const FLOATS: [f64; 14] = [
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::NAN,
    0.0,
    -0.0,
    1.0,
    -1.0,
    0.5,
    -2.5,
    1e-320,
    1e-40,
    3e38,
    1e308,
    -1e308,
];
const INTEGERS: [i64; 14] =
    [0, 1, 2, 3, 8, 10, 16, -1, 97, 255, 256, i32::MAX as i64, i32::MIN as i64, i64::MIN];
const SIZES: [usize; 13] = [1, 2, 3, 4, 7, 8, 12, 16, 24, 48, 56, 144, 200];
const ROOMY: usize = 256;
/// None names a command, or a file outside the folder of the run.
const TEXTS: [&str; 10] =
    ["12 abc", "", "r", "w", "abc", "b", "-0x1F", "1e999", "99999999999999999999", "%Y"];
/// Each with the sorts of its arguments: a number, a string, a wide string or a buffer.
const PRINTED: [(&str, &[&str]); 12] = [
    ("%d", &["-12345"]),
    ("%s", &["s"]),
    ("%.2s|%5s", &["s", "s"]),
    ("%ls", &["S"]),
    ("ab%n", &["b"]),
    ("ab%hhn%ln", &["b", "b"]),
    ("%5.2f %c", &["1e9", "0"]),
    ("%Lf%n", &["1.0L", "b"]),
    ("%llf%n", &["1.0L", "b"]),
    ("%.*s", &["3", "s"]),
    ("%2$s%1$n", &["b", "s"]),
    ("%lx %%", &["-1L"]),
];
const SCANNED: [&str; 18] = [
    "%d", "%hd", "%ld", "%hhu", "%s", "%*d %3s", "%2c", "%f", "%lf", "%Lf", "%llf", "%as", "%ms", "%*d %3ls",
    "%p", "%*d%n", "%2[0-9]", "%zu",
];

pub struct Trial<'a> {
    pub prototype: &'a Prototype,
    pub model: &'static Model,
    /// One line of C each.
    pub setup: String,
    pub call: String,
    /// What `b0`, `b1` and so on hold before the call.
    pub buffers: Vec<Vec<u8>>,
    /// It returns a new block whose first byte has a value.
    pub fills_block: bool,
}

pub fn float(number: f64) -> String {
    match number {
        _ if number.is_nan() => "__builtin_nan(\"\")".to_owned(),
        _ if number.is_infinite() => format!("{:e} * __builtin_inf()", number.signum()),
        _ => format!("{number:e}"),
    }
}

fn counts(length: &Length, position: usize) -> bool {
    match length {
        Length::Argument(own) => *own == position,
        Length::Sum(parts) | Length::Product(parts) => parts.iter().any(|part| counts(part, position)),
        _ => false,
    }
}

/// Whether the argument is the size of a buffer or of a new block.
fn is_count(model: &Model, position: usize) -> bool {
    let sizes_buffer = |usage: &Use| match usage {
        Use::Read { length, .. } | Use::Write { length, .. } | Use::Sort(length) => counts(length, position),
        Use::NewBlock(length)
        | Use::Text(length)
        | Use::WideText(length)
        | Use::Fill(length)
        | Use::Copy(length) => counts(length, position),
        _ => false,
    };
    model.arguments.iter().flatten().any(sizes_buffer)
        || matches!(&model.outcome, Outcome::New { length, .. } | Outcome::Resized(length) if counts(length, position))
}

fn encoded(text: &str, is_wide: bool) -> Vec<u8> {
    let unit = if is_wide { size_of::<libc::wchar_t>() } else { 1 };
    text.bytes()
        .chain([0])
        .flat_map(|letter| u32::from(letter).to_le_bytes().into_iter().take(unit))
        .collect()
}

struct Arguments<'t, 'a> {
    trial: &'t mut Trial<'a>,
    random: &'t mut Rng,
    round: usize,
    /// The first trials are meant to succeed.
    is_gentle: bool,
}

impl<'a> Trial<'a> {
    pub fn new(prototype: &'a Prototype, model: &'static Model, round: usize, random: &mut Rng) -> Self {
        assert_eq!(prototype.parameters.len(), model.arguments.len(), "the arguments of {}", prototype.name);
        let fills_block = match model.outcome {
            Outcome::New { length: Length::String(_) | Length::WideString(_), .. } => true,
            Outcome::New { is_zeroed: true, .. } | Outcome::Resized(_) => round < 3,
            _ => false,
        };
        let mut trial = Trial {
            prototype,
            model,
            setup: String::new(),
            call: String::new(),
            buffers: Vec::new(),
            fills_block,
        };
        let mut chooser = Arguments { trial: &mut trial, random, round, is_gentle: round < 3 };
        let arguments = Vec::from_iter((0..model.arguments.len()).map(|position| chooser.argument(position)));
        let call = format!("call_{}({});", prototype.name, arguments.join(", "));
        trial.call = if prototype.result == Scalar::Void {
            call
        } else {
            format!("{} result = {call}", prototype.result.in_c())
        };
        trial
    }
}

impl Arguments<'_, '_> {
    fn argument(&mut self, position: usize) -> String {
        let (model, name) = (self.trial.model, format!("a{position}"));
        let is_written =
            model.arguments[position].iter().any(|usage| matches!(usage, Use::Write { .. } | Use::Sort(_)));
        match &model.arguments[position][0] {
            Use::Number | Use::Character => self.number(position),
            Use::Format { is_scan, is_wide } => self.format(*is_scan, *is_wide),
            Use::Pointer if model.has(&Use::ListFormat) => {
                self.trial.setup += "__builtin_va_list list; __builtin_va_start(list, unused); ";
                "(char *)list".to_owned()
            }
            _ if !self.is_gentle && self.random.u8(..12) == 0 => "0".to_owned(),
            Use::Stream { .. } | Use::Close => {
                self.trial.setup += &format!("STREAM({name}) ");
                name
            }
            Use::Free | Use::Block => {
                self.trial.setup += &format!("BLOCK({name}, 24) ");
                if self.is_gentle || self.random.bool() { name } else { format!("{name} + 1") }
            }
            Use::Call => "(char *)order".to_owned(),
            Use::ListFormat => self.add("TEXT", encoded(["ab", "%d", "%s"][self.round % 3], false)),
            Use::String { .. } | Use::Text(_) => self.text(false, is_written),
            Use::Tokens => self.text(false, true),
            Use::Delimiters => self.add("TEXT", encoded([" ", "b1", ""][self.round % 3], false)),
            Use::WideString | Use::WideText(_) => self.text(true, is_written),
            _ => self.buffer(),
        }
    }

    fn number(&mut self, position: usize) -> String {
        if matches!(
            self.trial.prototype.parameters[position],
            Scalar::Float | Scalar::Double | Scalar::LongDouble
        ) {
            let edge = if position == 0 {
                FLOATS.get(self.round).copied()
            } else {
                self.random.choice(FLOATS).filter(|_| self.random.bool())
            };
            return float(
                edge.unwrap_or_else(|| (self.random.f64() - 0.5) * 10f64.powi(self.random.i32(-2..4))),
            );
        }
        let number = match self.random.u8(..8) {
            _ if self.is_gentle && is_count(self.trial.model, position) => 2 + self.round as i64,
            // These are also open descriptors, and alignments.
            _ if self.is_gentle => [0, 3, 8][self.round],
            _ if is_count(self.trial.model, position) => self.random.i64(0..14),
            0 => self.random.i64(..),
            _ => self.random.choice(INTEGERS).unwrap(),
        };
        format!("(long){}ul", number as u64)
    }

    fn add(&mut self, kind: &str, bytes: Vec<u8>) -> String {
        let (name, size) = (format!("b{}", self.trial.buffers.len()), bytes.len());
        let list = Vec::from_iter(bytes.iter().map(u8::to_string)).join(",");
        self.trial.setup += &format!("{kind}({name}, {size}, {list}) ");
        if self.trial.prototype.name.contains("longjmp") {
            self.trial.setup += &format!("PREPARE_JUMP({name}, {size}) ");
        }
        self.trial.buffers.push(bytes);
        format!("(char *){name}")
    }

    fn size(&mut self) -> usize {
        let size = if self.is_gentle { ROOMY } else { self.random.choice(SIZES).unwrap() };
        // The wide functions expect their alignment.
        let name = &self.trial.prototype.name;
        if ["wc", "wm", "ws", "wp"].iter().any(|part| name.contains(part)) {
            size.next_multiple_of(4)
        } else {
            size
        }
    }

    fn buffer(&mut self) -> String {
        let bytes = Vec::from_iter((0..self.size()).map(|_| self.random.u8(1..100)));
        self.add("BUFFER", bytes)
    }

    fn text(&mut self, is_wide: bool, is_written: bool) -> String {
        let is_scanned = self.trial.prototype.name.contains("scanf");
        let text = if is_scanned { TEXTS[0] } else { self.random.choice(TEXTS).unwrap() };
        let mut bytes = encoded(text, is_wide);
        if is_written {
            bytes.resize(self.size().max(bytes.len()), 1);
        } else if !self.is_gentle && !text.is_empty() && self.random.u8(..6) == 0 {
            // It lacks its NUL, and so it runs on into the guard.
            bytes.truncate(bytes.len() - encoded("", is_wide).len());
        }
        self.add(if is_written || self.round % 4 == 3 { "BUFFER" } else { "TEXT" }, bytes)
    }

    fn format(&mut self, is_scan: bool, is_wide: bool) -> String {
        let (format, sorts) = if is_scan {
            (SCANNED[self.round % SCANNED.len()], &["b"][..])
        } else {
            PRINTED[self.round % PRINTED.len()]
        };
        let mut arguments = vec![self.add("TEXT", encoded(format, is_wide))];
        for &sort in sorts {
            arguments.push(match sort {
                "s" | "S" => self.text(sort == "S", false),
                "b" => self.buffer(),
                number => number.to_owned(),
            });
        }
        arguments.join(", ")
    }
}
