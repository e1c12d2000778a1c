//! Reads a POSIX extended regular expression, in the C locale, for a match of the whole string.
//!
//! The crates for Rust's own syntax read brackets, backslashes and `+?` in other ways. What POSIX leaves
//! undefined is refused, since libraries differ there.

use super::{Bytes, Count, Pattern};

const DEEPEST_NESTING: u32 = 100;
const MOST_REPEATS: u64 = 32_767;

type Parsed<T = Pattern> = Result<T, &'static str>;

struct Reader<'a> {
    rest: &'a [u8],
    depth: u32,
}

/// The error tells the problem and its place.
pub fn parse(regex: &[u8]) -> Result<Pattern, String> {
    let mut reader = Reader { rest: regex, depth: 0 };
    let outcome = reader
        .choice()
        .and_then(|pattern| if reader.rest.is_empty() { Ok(pattern) } else { Err("an unopened `)`") });
    outcome.map_err(|problem| format!("{problem} at byte {}", regex.len() - reader.rest.len()))
}

fn class(name: &[u8]) -> Parsed<Bytes> {
    let test: fn(&u8) -> bool = match name {
        b"alnum" => u8::is_ascii_alphanumeric,
        b"alpha" => u8::is_ascii_alphabetic,
        b"blank" => |byte| b" \t".contains(byte),
        b"cntrl" => u8::is_ascii_control,
        b"digit" => u8::is_ascii_digit,
        b"graph" => u8::is_ascii_graphic,
        b"lower" => u8::is_ascii_lowercase,
        b"print" => |byte| (b' '..=b'~').contains(byte),
        b"punct" => u8::is_ascii_punctuation,
        b"space" => |byte| b" \t\n\x0B\x0C\r".contains(byte),
        b"upper" => u8::is_ascii_uppercase,
        b"xdigit" => u8::is_ascii_hexdigit,
        _ => return Err("an unknown class"),
    };
    Ok(Bytes::ALL.iter().filter(test).collect())
}

impl Reader<'_> {
    fn eat(&mut self, text: &[u8]) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn next(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    fn is_at_end_of_branch(&self) -> bool {
        self.rest.first().is_none_or(|byte| b"|)".contains(byte))
    }

    fn deeper(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > DEEPEST_NESTING { Err("too deep a nesting") } else { Ok(()) }
    }

    fn choice(&mut self) -> Parsed {
        let mut options = vec![self.branch()?];
        while self.eat(b"|") {
            options.push(self.branch()?);
        }
        Ok(Pattern::choice(options))
    }

    fn branch(&mut self) -> Parsed {
        let (mut parts, depth) = (Vec::new(), self.depth);
        _ = depth == 0 && self.eat(b"^");
        while !self.is_at_end_of_branch() {
            if depth == 0 && matches!(self.rest, [b'$'] | [b'$', b'|', ..]) {
                self.next();
                break;
            }
            let mut part = self.atom()?;
            while let Some(count) = self.count()? {
                self.deeper()?;
                part = part.repeated(count);
            }
            self.depth = depth;
            parts.push(part);
        }
        Ok(Pattern::sequence(parts))
    }

    fn number(&mut self) -> Option<u64> {
        let digits =
            self.rest.split_off(..self.rest.iter().take_while(|byte| byte.is_ascii_digit()).count())?;
        (!digits.is_empty())
            .then(|| str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok()).unwrap_or(u64::MAX))
    }

    fn count(&mut self) -> Parsed<Option<Count>> {
        Ok(Some(match () {
            _ if self.eat(b"*") => Count::ANY,
            _ if self.eat(b"+") => Count { least: 1, most: u64::MAX },
            _ if self.eat(b"?") => Count::OPTIONAL,
            _ if self.eat(b"{") => {
                let least = self.number().ok_or("a count without a number")?;
                let most = if self.eat(b",") { self.number() } else { Some(least) };
                if !self.eat(b"}") || !(least..=MOST_REPEATS).contains(&most.unwrap_or(least)) {
                    return Err("a bad count");
                }
                Count { least, most: most.unwrap_or(u64::MAX) }
            }
            _ => return Ok(None),
        }))
    }

    fn atom(&mut self) -> Parsed {
        match self.next().ok_or("a missing operand")? {
            b'(' => {
                self.deeper()?;
                let inner = self.choice()?;
                if self.eat(b")") { Ok(inner) } else { Err("an unclosed `(`") }
            }
            b'[' => self.bracket().map(Pattern::byte),
            b'.' => Ok(Pattern::byte(Bytes::ALL)),
            b'*' | b'+' | b'?' | b'{' => Err("nothing to repeat"),
            b'^' | b'$' => Err("an anchor that is not at an end"),
            b'\\' => match self.next() {
                Some(byte) if byte.is_ascii_punctuation() && !b"<>`'".contains(&byte) || byte == b' ' => {
                    Ok(Pattern::word(&[byte]))
                }
                _ => Err("an escape that POSIX does not define"),
            },
            byte => Ok(Pattern::word(&[byte])),
        }
    }

    fn bracket(&mut self) -> Parsed<Bytes> {
        let (is_negated, mut bytes, mut is_first) = (self.eat(b"^"), Bytes::NONE, true);
        while std::mem::take(&mut is_first) || !self.eat(b"]") {
            if bytes != Bytes::NONE && self.rest.starts_with(b"-") && !self.rest.starts_with(b"-]") {
                return Err("a `-` after a range or a class");
            }
            if self.eat(b"[:") {
                let length = self.rest.windows(2).position(|end| end == b":]").ok_or("an unclosed `[:`")?;
                bytes = bytes | class(&self.rest[..length])?;
                self.rest = &self.rest[length + 2..];
                continue;
            }
            let first = self.member()?;
            let last = if !self.rest.starts_with(b"-]") && self.eat(b"-") { self.member()? } else { first };
            if last < first {
                return Err("a range that runs backward");
            }
            bytes = bytes | (first..=last).collect();
        }
        Ok(if is_negated { !bytes } else { bytes })
    }

    fn member(&mut self) -> Parsed<u8> {
        if matches!(self.rest, [b'[', b'.' | b'=' | b':', ..]) {
            Err("a collating element")
        } else {
            self.next().ok_or("an unclosed `[`")
        }
    }
}
