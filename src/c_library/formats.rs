//! What a format of `printf` or `scanf` does with the arguments after it.

use crate::ir::Machine;

/// One for each argument that the format takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Conversion {
    /// Prints an integer or an address of so many bytes, or takes a width from it.
    Integer(u32),
    Float {
        is_long: bool,
    },
    Reads {
        is_wide: bool,
        most: Precision,
    },
    /// Stores a number or a character of so many bytes.
    Sets(u32),
    /// So many bytes at most, if that is known.
    Writes(Option<u32>),
    /// A string of bytes, with so many at most and its NUL.
    WritesString(Option<u32>),
    /// `%n`, which the result does not count.
    Counts(u32),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    Absent,
    Fixed(u32),
    /// The argument before has it.
    Given,
}

/// What follows one `%`.
#[derive(Clone, Copy)]
pub struct Specification<'t> {
    /// The flags, the width and the precision.
    pub options: &'t [u8],
    pub size: &'t [u8],
    pub letter: u8,
}

fn number(digits: &[u8]) -> Option<u32> {
    digits.iter().all(u8::is_ascii_digit).then(|| str::from_utf8(digits).ok()?.parse().ok())?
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

    /// Of an integer argument, if the size is one of C's.
    pub fn integer_bytes(&self, machine: Machine) -> Option<u32> {
        Some(match self.size {
            b"hh" => 1,
            b"h" => 2,
            b"" => machine.int_bytes,
            b"l" => machine.long_bytes,
            b"z" | b"t" => machine.pointer_bytes,
            b"ll" | b"j" => 8,
            _ => return None,
        })
    }

    /// Adds what `printf` takes for it.
    fn printed(&self, machine: Machine, conversions: &mut Vec<Conversion>) -> Option<()> {
        let flags = self.options.iter().take_while(|flag| b"0#+-' ".contains(flag)).count();
        let mut sizes = self.options[flags..].splitn(2, |&letter| letter == b'.').map(|size| match size {
            b"*" => Some(Precision::Given),
            b"" => Some(Precision::Fixed(0)),
            digits => number(digits).map(Precision::Fixed),
        });
        let (width, most) = (sizes.next()??, sizes.next().unwrap_or(Some(Precision::Absent))?);
        let given = [width, most].into_iter().filter(|&size| size == Precision::Given);
        conversions.extend(given.map(|_| Conversion::Integer(machine.int_bytes)));
        conversions.push(match (self.letter, self.size) {
            (b'm', b"") => return Some(()),
            (b'n', _) => Conversion::Counts(self.integer_bytes(machine)?),
            (b'd' | b'i' | b'o' | b'u' | b'x' | b'X', _) => Conversion::Integer(self.integer_bytes(machine)?),
            (b'c', b"" | b"l") => Conversion::Integer(machine.int_bytes),
            (b'p', b"") => Conversion::Integer(machine.pointer_bytes),
            (b's', b"" | b"l") => Conversion::Reads { is_wide: self.size == b"l", most },
            (letter, b"" | b"l" | b"L") if b"aAeEfFgG".contains(&letter) => {
                Conversion::Float { is_long: self.size == b"L" }
            }
            _ => return None,
        });
        Some(())
    }

    /// What `scanf` writes for it, unless it is suppressed. `rest` follows it in the format.
    fn scanned(&self, rest: &[u8], is_wide: bool, machine: Machine) -> Option<Conversion> {
        let digits = self.options.strip_prefix(b"*").unwrap_or(self.options);
        let width = if digits.is_empty() { None } else { Some(number(digits).filter(|&width| width > 0)?) };
        // A wide character can become several bytes.
        let unit = if self.size == b"l" { Some(machine.wchar_bytes) } else { (!is_wide).then_some(1) };
        let bytes = |characters: Option<u32>| characters?.checked_mul(unit?);
        let with_nul = bytes(width.and_then(|width| width.checked_add(1)));
        Some(match (self.letter, self.size) {
            (b'n', _) => Conversion::Counts(self.integer_bytes(machine)?),
            (b'd' | b'i' | b'o' | b'u' | b'x' | b'X', _) => Conversion::Sets(self.integer_bytes(machine)?),
            (b'c', b"" | b"l") if let (None, Some(unit)) = (width, unit) => Conversion::Sets(unit),
            (b'c', b"" | b"l") => Conversion::Writes(bytes(width)),
            (b's' | b'[', b"") if !is_wide => Conversion::WritesString(with_nul),
            (b's' | b'[', b"" | b"l") => Conversion::Writes(with_nul),
            (b'p', b"") => Conversion::Sets(machine.pointer_bytes),
            // Before C99, glibc's `%as` stores the address of a new string.
            (b'a', _) if rest.first().is_some_and(|next| b"sS[".contains(next)) => return None,
            (letter, size) if b"aAeEfFgG".contains(&letter) => Conversion::Sets(match size {
                b"" => 4,
                b"l" => machine.double_bytes,
                b"L" => machine.long_double_bytes,
                _ => return None,
            }),
            _ => return None,
        })
    }
}

/// `None` if any part of the format is beyond this reader, as numbered arguments are.
pub fn conversions(
    mut format: &[u8],
    is_scan: bool,
    is_wide: bool,
    machine: Machine,
) -> Option<Vec<Conversion>> {
    let mut conversions = Vec::new();
    while let Some(percent) = format.iter().position(|&letter| letter == b'%') {
        format = &format[percent + 1..];
        let specification = Specification::read(&mut format)?;
        if matches!(specification, Specification { letter: b'%', options: b"", size: b"" }) {
            continue;
        }
        if !is_scan {
            specification.printed(machine, &mut conversions)?;
            continue;
        }
        let conversion = specification.scanned(format, is_wide, machine)?;
        conversions.extend((!specification.options.starts_with(b"*")).then_some(conversion));
        if specification.letter == b'[' {
            // A bracket that comes first is a member of the set.
            let members = 1 + usize::from(format.starts_with(b"^"));
            format = &format[members + format.get(members..)?.iter().position(|&letter| letter == b']')?..];
        }
    }
    Some(conversions)
}

#[cfg(test)]
mod tests {
    use super::Conversion::*;
    use super::*;

    fn msp430() -> Machine {
        Machine {
            pointer_bytes: 2,
            int_bytes: 2,
            long_bytes: 4,
            wchar_bytes: 2,
            double_bytes: 8,
            ..Machine::default()
        }
    }

    #[test]
    fn formats_give_one_conversion_for_each_argument() {
        let scanned = [
            Sets(4),
            WritesString(Some(16)),
            WritesString(None),
            Writes(Some(3)),
            Counts(1),
            Sets(2),
            Writes(Some(10)),
        ];
        assert_eq!(
            conversions(b"%ld %*d%%%15[^]%d] %s %3c%hhn%d%4ls", true, false, msp430()).unwrap(),
            scanned
        );
        let text = Reads { is_wide: false, most: Precision::Given };
        assert_eq!(
            conversions(b"%-*.*s %5.2f%m %n", false, false, msp430()).unwrap(),
            [Integer(2), Integer(2), text, Float { is_long: false }, Counts(2)]
        );
    }

    #[test]
    fn a_format_with_an_unknown_part_is_unknown() {
        for format in ["%1$n", "%ms", "%as", "%", "%[a", "%llf", "%hhhd", "%0c", "%5*d", "%'5c", "%Ld", "%5%"]
        {
            assert_eq!(conversions(format.as_bytes(), true, false, msp430()), None, "{format}");
        }
        for format in ["%2$s", "%llf", "%5*d", "%1.2.3s", "%S", "%hs", "%I64d", "%Zn"] {
            assert_eq!(conversions(format.as_bytes(), false, false, msp430()), None, "{format}");
        }
    }
}
