//! Turns a stream of text in any encoding into 8-bit text.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use super::bytes::{Bytes, with_head};
use super::fault::fault;
use crate::Result;

pub(super) fn narrowed(bytes: Bytes<'_>) -> Result<Bytes<'_>> {
    let (mut head, mut bytes) = with_head(bytes)?;
    if let Some((width, big_endian)) = wide_encoding(&head) {
        let (wide, narrow) = (BufReader::new(bytes), Cursor::default());
        (head, bytes) = with_head(Box::new(Narrowed { wide, width, big_endian, narrow }))?;
    }
    // NULs at the end are padding; before other bytes they mark a binary file.
    if head.first() == Some(&0) || head.windows(2).any(|pair| pair[0] == 0 && pair[1] != 0) {
        return Err(fault(None, "this is not a text file; save it as Matrix Market or CSV"));
    }
    Ok(bytes)
}

/// The unit size and byte order of UTF-16 or UTF-32, from a byte-order mark or leading ASCII.
fn wide_encoding(head: &[u8]) -> Option<(usize, bool)> {
    match head {
        [0xFF, 0xFE, 0, 0, ..] => Some((4, false)),
        [0, 0, 0xFE, 0xFF, ..] => Some((4, true)),
        [0xFF, 0xFE, ..] | [b'\t'..=b'~', 0, b'\t'..=b'~', 0, ..] => Some((2, false)),
        [0xFE, 0xFF, ..] | [0, b'\t'..=b'~', 0, b'\t'..=b'~', ..] => Some((2, true)),
        _ => None,
    }
}

/// UTF-16 or UTF-32 as UTF-8. Surrogates, which no number holds, become U+FFFD.
struct Narrowed<'a> {
    wide: BufReader<Bytes<'a>>,
    width: usize,
    big_endian: bool,
    narrow: Cursor<Vec<u8>>,
}

impl Read for Narrowed<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.narrow.fill_buf()?.is_empty() {
            let units = self.wide.fill_buf()?.len().div_ceil(self.width);
            let mut bytes = vec![0; units * self.width];
            self.wide.read_exact(&mut bytes)?;
            let characters = bytes.chunks_exact_mut(self.width).map(|unit| {
                if !self.big_endian {
                    unit.reverse();
                }
                let code = unit.iter().fold(0, |code, &byte| code << 8 | u32::from(byte));
                char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
            });
            self.narrow = Cursor::new(characters.collect::<String>().into_bytes());
        }
        self.narrow.read(out)
    }
}
