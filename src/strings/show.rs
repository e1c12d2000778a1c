//! Patterns as extended regular expressions. A cycle is written as in PCRE, `(a|0(?1)1)`, and a byte
//! that is not printable as `\xNN`.

use std::fmt::{self, Write};

use super::{Bytes, Count, Pattern};

/// As a string literal of C.
pub fn quoted(word: &[u8]) -> String {
    format!("\"{}\"", word.escape_ascii().to_string().replace("\\'", "'"))
}

fn write_byte(out: &mut String, byte: u8, special: &str) {
    match byte {
        _ if special.as_bytes().contains(&byte) => out.extend(['\\', byte.into()]),
        b' '..=b'~' => out.push(byte.into()),
        _ => out.extend(byte.escape_ascii().map(char::from)),
    }
}

fn write_set(out: &mut String, bytes: Bytes) {
    let is_negated = bytes.count() > 128;
    let listed = Vec::from_iter(if is_negated { !bytes } else { bytes }.iter());
    *out += if is_negated { "[^" } else { "[" };
    for run in listed.chunk_by(|a, b| a + 1 == *b) {
        let ends = [run[0], run[run.len() - 1]];
        for (position, &byte) in if run.len() > 3 { &ends } else { run }.iter().enumerate() {
            out.extend((run.len() > 3 && position == 1).then_some('-'));
            write_byte(out, byte, "\\]^-");
        }
    }
    out.push(']');
}

#[derive(Default)]
struct Writer {
    out: String,
    groups: u32,
    /// The groups of the cycles around this place.
    cycles: Vec<u32>,
}

impl Writer {
    fn group(&mut self, pattern: &Pattern) {
        self.groups += 1;
        self.out.push('(');
        self.write(pattern, true);
        self.out.push(')');
    }

    fn repeat(&mut self, unit: &Pattern, count: Count) {
        if matches!(unit, Pattern::Byte(_) | Pattern::Cycle(_)) {
            self.write(unit, false)
        } else {
            self.group(unit)
        }
        _ = match (count.least, count.most) {
            (0, 1) => write!(self.out, "?"),
            (0, u64::MAX) => write!(self.out, "*"),
            (1, u64::MAX) => write!(self.out, "+"),
            (least, u64::MAX) => write!(self.out, "{{{least},}}"),
            (least, most) if least == most => write!(self.out, "{{{least}}}"),
            (least, most) => write!(self.out, "{{{least},{most}}}"),
        };
    }

    fn write(&mut self, pattern: &Pattern, is_alone: bool) {
        match pattern {
            Pattern::Byte(Bytes::ALL) => self.out.push('.'),
            Pattern::Byte(bytes) if let Some(byte) = bytes.only() => {
                write_byte(&mut self.out, byte, "\\.[()*+?{|^$")
            }
            Pattern::Byte(bytes) => write_set(&mut self.out, *bytes),
            Pattern::Sequence(parts) => parts.iter().for_each(|part| self.write(part, false)),
            Pattern::Choice(options) if options.contains(&Pattern::empty_string()) => {
                self.repeat(
                    &Pattern::choice(options.iter().filter(|option| !option.parts().is_empty()).cloned()),
                    Count::OPTIONAL,
                );
            }
            Pattern::Choice(_) if !is_alone => self.group(pattern),
            Pattern::Choice(options) => {
                for (position, option) in options.iter().enumerate() {
                    self.out.extend((position > 0).then_some('|'));
                    self.write(option, false);
                }
            }
            Pattern::Repeat(unit, count) => self.repeat(unit, *count),
            Pattern::Cycle(body) => {
                self.cycles.push(self.groups + 1);
                self.group(body);
                self.cycles.pop();
            }
            Pattern::Back => _ = write!(self.out, "(?{})", self.cycles.last().unwrap_or(&0)),
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut writer = Writer::default();
        writer.write(self, true);
        formatter.write_str(&writer.out)
    }
}
