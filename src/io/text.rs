//! A stream of text, taken by the line or by the block. Only one block is held at a time.
//!
//! A line ends at LF, CR LF or CR. A block is a run of whole lines.

use std::borrow::Cow;
use std::io::Read;

use super::bytes::{Bytes, io_error};
use super::encoding::narrowed;
use super::fault::fault;
use crate::Result;
use crate::error::human_bytes;

/// The bytes read at once: a block and its parsed form fit in a core's L2 cache.
const BLOCK: usize = 256 << 10;

/// Holds a vector of ten million values on one line, and stops a stream that has no line ends.
const LONGEST_LINE: usize = 256_000_000;

/// Splits off the first line, dropping its line end.
pub(super) fn split_line(block: &[u8]) -> (&[u8], &[u8]) {
    let (line, rest) = block.split_at(memchr::memchr2(b'\n', b'\r', block).unwrap_or(block.len()));
    (line, rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default())
}

/// The decoded lines of a block.
pub(super) fn lines(mut block: &[u8]) -> impl Iterator<Item = Cow<'_, str>> {
    std::iter::from_fn(move || {
        let (line, rest) = (!block.is_empty()).then(|| split_line(block))?;
        block = rest;
        Some(decode(line))
    })
}

/// Reads a line as UTF-8, or else Latin-1, and undoes what editors do to blanks and signs.
pub(super) fn decode(line: &[u8]) -> Cow<'_, str> {
    let plain = |character: char| match character {
        '\u{FEFF}' | '\u{200B}' | '\u{200E}' | '\u{200F}' => None,
        '\u{2212}' => Some('-'),
        '\t' => Some('\t'),
        '\0' | '\x1A' => Some(' '),
        _ if character.is_whitespace() => Some(' '),
        _ => Some(character),
    };
    match str::from_utf8(line) {
        Ok(text) if line.iter().all(|byte| matches!(byte, b' '..=b'~' | b'\t')) => text.into(),
        Ok(text) => text.chars().filter_map(plain).collect(),
        Err(_) => line.iter().filter_map(|&byte| plain(char::from(byte))).collect(),
    }
}

pub(super) struct Text<'a> {
    bytes: Bytes<'a>,
    ended: bool,
    /// `buffer[start..whole]` is the unread whole lines; a partial line follows.
    buffer: Vec<u8>,
    start: usize,
    whole: usize,
    line: u64,
    /// A byte that stands for the end of the file.
    stop: Option<u8>,
}

impl<'a> Text<'a> {
    pub fn new(bytes: Bytes<'a>) -> Result<Self> {
        let (bytes, buffer) = (narrowed(bytes)?, Vec::new());
        Ok(Self { bytes, ended: false, buffer, start: 0, whole: 0, line: 0, stop: None })
    }

    /// Makes the text seem to end before the next `stop`, or with `None` go on again.
    pub fn stop_at(&mut self, stop: Option<u8>) {
        self.stop = stop;
    }

    /// The number of the line that `next_line` last gave.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// The rest of the current block, left unread. It is empty only at the end of the file.
    pub fn peek(&mut self) -> Result<&[u8]> {
        if self.start == self.whole {
            self.refill()?;
        }
        let block = &self.buffer[self.start..self.whole];
        Ok(&block[..self.stop.and_then(|stop| memchr::memchr(stop, block)).unwrap_or(block.len())])
    }

    pub fn next_line(&mut self) -> Result<Option<String>> {
        let block = self.peek()?;
        if block.is_empty() {
            return Ok(None);
        }
        let (line, rest) = split_line(block);
        let (line, used) = (decode(line).into_owned(), block.len() - rest.len());
        self.start += used;
        self.line += 1;
        Ok(Some(line))
    }

    /// Moves the rest of the current block to `block`. The caller counts its lines.
    pub fn next_block(&mut self, block: &mut Vec<u8>) -> Result<bool> {
        block.clear();
        block.extend_from_slice(self.peek()?);
        self.start += block.len();
        Ok(!block.is_empty())
    }

    /// Whether the current block is known to be the last.
    pub fn in_last_block(&self) -> bool {
        self.ended
    }

    fn refill(&mut self) -> Result<()> {
        self.buffer.drain(..self.whole);
        (self.start, self.whole) = (0, 0);
        while self.whole == 0 && !self.ended {
            let old = self.buffer.len();
            if old > LONGEST_LINE {
                let limit = human_bytes(LONGEST_LINE as u64);
                return Err(fault(None, format!("a line is over {limit}; write one entry a line")));
            }
            self.buffer.reserve(BLOCK);
            let mut block = self.bytes.by_ref().take(BLOCK as u64);
            self.ended = block.read_to_end(&mut self.buffer).map_err(io_error)? < BLOCK;
            // A final CR may be half of a CR LF.
            let new = &self.buffer[old..];
            let end = memchr::memrchr2(b'\n', b'\r', new.strip_suffix(b"\r").unwrap_or(new));
            self.whole = end.map_or(0, |end| old + end + 1);
        }
        if self.ended {
            self.whole = self.buffer.len();
        }
        Ok(())
    }
}
