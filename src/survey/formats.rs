//! What a format of `printf` or `scanf` does with the arguments after it.

/// One for each argument that the format takes.
#[derive(Debug, PartialEq)]
pub enum Conversion {
    /// Prints the value, or takes a width from it.
    Value,
    ReadsString,
    /// So many bytes at most, if that is known.
    Writes(Option<u32>),
}

/// What follows one `%`.
#[derive(Clone, Copy)]
pub struct Specification<'t> {
    /// The flags, the width and the precision.
    pub options: &'t [u8],
    pub size: &'t [u8],
    pub letter: u8,
}

impl<'t> Specification<'t> {
    /// Takes it from the start of `format`.
    pub fn read(format: &mut &'t [u8]) -> Option<Self> {
        let mut take = |letters: &[u8]| {
            format.split_off(..format.iter().take_while(|letter| letters.contains(letter)).count())
        };
        let (options, size) = (take(b"0123456789#+-.*' ")?, take(b"hlLqjzt")?);
        Some(Specification { options, size, letter: *format.split_off_first()? })
    }

    /// Of an integer argument. A `long` has `word` bytes.
    pub fn integer_bytes(&self, word: u32) -> u32 {
        match self.size {
            b"hh" => 1,
            b"h" => 2,
            b"" => 4,
            b"l" | b"z" | b"t" => word,
            _ => 8,
        }
    }
}

/// `None` if the format is beyond this reader, as one with numbered arguments is. A `long` has `word` bytes.
pub fn conversions(mut format: &[u8], is_scan: bool, word: u32) -> Option<Vec<Conversion>> {
    let mut conversions = Vec::new();
    while let Some(percent) = format.iter().position(|&letter| letter == b'%') {
        format = &format[percent + 1..];
        let specification @ Specification { options, size, letter } = Specification::read(&mut format)?;
        let (stars, integer) =
            (options.iter().filter(|&&option| option == b'*').count(), specification.integer_bytes(word));
        let width = str::from_utf8(options)
            .ok()
            .and_then(|width| width.parse::<u32>().ok())
            .filter(|&width| width > 0);
        if letter == b'[' {
            // A bracket that comes first is a member of the set.
            let members = 1 + usize::from(format.starts_with(b"^"));
            format = &format[members + format.get(members..)?.iter().position(|&letter| letter == b']')?..];
        }
        let conversion = match (letter, is_scan, size) {
            (b'%', ..) => continue,
            (_, true, _) if stars > 0 => continue,
            (b'n', ..) | (b'd' | b'i' | b'o' | b'u' | b'x' | b'X', true, _) => {
                Conversion::Writes(Some(integer))
            }
            (b's', false, _) => Conversion::ReadsString,
            (b'c', true, b"") => Conversion::Writes(width.or(Some(1))),
            (b's' | b'[', true, b"") => Conversion::Writes(width.and_then(|width| width.checked_add(1))),
            (b'p', true, _) => Conversion::Writes(Some(word)),
            (b'a' | b'e' | b'f' | b'g', true, b"" | b"l") => {
                Conversion::Writes(Some(if size.is_empty() { 4 } else { 8 }))
            }
            // A `long double` is not among the arguments that the analysis sees.
            (_, false, size) if b"diouxXcpaAeEfFgG".contains(&letter) && size != b"L" => Conversion::Value,
            _ => return None,
        };
        conversions.extend(std::iter::repeat_with(|| Conversion::Value).take(stars).chain([conversion]));
    }
    Some(conversions)
}

#[cfg(test)]
mod tests {
    use super::Conversion::*;
    use super::*;

    #[test]
    fn formats_give_one_conversion_for_each_argument() {
        let scanned = [Writes(Some(8)), Writes(Some(16)), Writes(None), Writes(Some(3)), Writes(Some(1))];
        assert_eq!(conversions(b"%ld %*d%%%15[^]%d] %s %3c%hhn", true, 8).unwrap(), scanned);
        assert_eq!(
            conversions(b"%-*.*s %5.2f %n", false, 8).unwrap(),
            [Value, Value, ReadsString, Value, Writes(Some(4))]
        );
        assert!(
            [&b"%1$n"[..], b"%ms", b"%", b"%[a"].iter().all(|format| conversions(format, true, 8).is_none())
        );
    }
}
