//! Reads the outer frame of a bitcode file, to name two problems that LLVM reports obscurely or not
//! at all: a file that was cut short, and one from a newer LLVM, whose new flags would be dropped.

use super::{LLVM_VERSION, Problem};

const MAGIC: &[u8] = b"BC\xC0\xDE";
/// Starts a header of five words, of which the third is the offset of the bitcode.
const WRAPPER_MAGIC: &[u8] = b"\xDE\xC0\x17\x0B";
const ENTER_SUBBLOCK: u64 = 1;
const DEFINE_ABBREVIATION: u64 = 2;
const UNABBREVIATED_RECORD: u64 = 3;
const IDENTIFICATION_BLOCK: u64 = 13;
const CHAR6: &[u8; 64] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._";

pub fn is_bitcode(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC) || bytes.starts_with(WRAPPER_MAGIC)
}

pub fn check(bytes: &[u8]) -> Result<(), Problem> {
    let mut reader = Reader { bytes, bit: 0 };
    if bytes.starts_with(WRAPPER_MAGIC) {
        reader.bit = 64;
        reader.bit = 8 * reader.fixed(32).ok_or(Problem::Truncated)?;
    }
    reader.bit += 32;
    let mut blocks = 0;
    while reader.fixed(2) == Some(ENTER_SUBBLOCK) {
        let (id, id_width, end) = reader.block_header().ok_or(Problem::Truncated)?;
        if id == IDENTIFICATION_BLOCK
            && let Some(producer) = reader.producer(id_width)
            && major_version(&producer).is_some_and(|major| major > LLVM_VERSION)
        {
            return Err(Problem::TooNew(producer.escape_default().to_string().replacen("LLVM", "LLVM ", 1)));
        }
        if end > 8 * bytes.len() as u64 {
            return Err(Problem::Truncated);
        }
        (reader.bit, blocks) = (end, blocks + 1);
    }
    // A whole file has an identification, a module and a string table.
    if blocks < 3 && reader.bit >= 8 * bytes.len() as u64 { Err(Problem::Truncated) } else { Ok(()) }
}

fn major_version(producer: &str) -> Option<u32> {
    producer.strip_prefix("LLVM")?.split('.').next()?.trim().parse().ok()
}

struct Reader<'a> {
    bytes: &'a [u8],
    bit: u64,
}

impl Reader<'_> {
    fn fixed(&mut self, width: u64) -> Option<u64> {
        (0..width.min(64)).try_fold(0, |value, place| {
            let bit = self.bytes.get((self.bit / 8) as usize)? >> (self.bit % 8) & 1;
            self.bit += 1;
            Some(value | u64::from(bit) << place)
        })
    }

    /// Chunks whose top bit says that another follows.
    fn variable(&mut self, width: u64) -> Option<u64> {
        let mut value = 0;
        for place in (0..64).step_by(width as usize - 1) {
            value |= self.fixed(width - 1)? << place;
            if self.fixed(1)? == 0 {
                return Some(value);
            }
        }
        None
    }

    /// The block's id, the width of the ids inside it, and the bit after its end.
    fn block_header(&mut self) -> Option<(u64, u64, u64)> {
        let (id, id_width) = (self.variable(8)?, self.variable(4)?);
        self.bit = self.bit.next_multiple_of(32);
        let words = self.fixed(32)?;
        Some((id, id_width, self.bit + 32 * words))
    }

    /// The first record of the identification block. LLVM abbreviates it as an array of six-bit
    /// characters where the string allows that.
    fn producer(&mut self, id_width: u64) -> Option<String> {
        let mut id = self.fixed(id_width)?;
        if id == DEFINE_ABBREVIATION {
            for _ in 0..self.variable(5)?.min(8) {
                let is_literal = self.fixed(1)? == 1;
                if is_literal {
                    self.variable(8)?
                } else {
                    self.fixed(3)?
                };
            }
            id = self.fixed(id_width)?;
        }
        let is_plain = id == UNABBREVIATED_RECORD;
        if is_plain {
            self.variable(6)?;
        }
        let length = self.variable(6)?.min(100);
        let mut letter =
            || if is_plain { Some(self.variable(6)? as u8) } else { Some(CHAR6[self.fixed(6)? as usize]) };
        (0..length).map(|_| letter().map(char::from)).collect()
    }
}
