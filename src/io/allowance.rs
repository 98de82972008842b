//! Bounds what an archive may unpack to, so that a small file cannot claim much time or memory.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read};
use std::rc::Rc;

use super::bytes::Bytes;

/// What any archive may unpack to. Constant diagonals pack a thousandfold, so a real matrix of
/// millions of rows can be a tiny file.
const FREE_BYTES: u64 = 512_000_000;

/// What each byte of the file adds. Indices, in text or in binary, pack at most about tenfold.
const BYTES_PER_BYTE: u64 = 100;

/// The bytes that may still be unpacked. Clones share the count.
#[derive(Clone)]
pub(super) struct Allowance {
    left: Rc<Cell<u64>>,
    /// The cause and the remedy, once it is used up.
    refusal: &'static str,
}

impl Allowance {
    pub fn new(bytes: u64, refusal: &'static str) -> Self {
        Self { left: Rc::new(Cell::new(bytes)), refusal }
    }

    /// The allowance of a file, and its bytes, which add to it as they are read.
    pub fn of_file(bytes: Bytes<'_>) -> (Self, Bytes<'_>) {
        let refusal = "the file unpacks to over 512 MB plus 100 times its size; if that is \
            right, save it without compression";
        let allowance = Self::new(FREE_BYTES, refusal);
        let shared = allowance.clone();
        let count = move |len| {
            shared.reset(shared.left.get().saturating_add(len * BYTES_PER_BYTE));
            Ok(())
        };
        (allowance, Box::new(Counted { bytes, count }))
    }

    pub fn reset(&self, bytes: u64) {
        self.left.set(bytes);
    }

    pub fn spend(&self, bytes: u64) -> io::Result<()> {
        let left = self.left.get().checked_sub(bytes);
        self.reset(left.unwrap_or(0));
        left.map(drop).ok_or_else(|| io::Error::new(ErrorKind::QuotaExceeded, self.refusal))
    }

    /// A stream that fails once it has used this up.
    pub fn limit<'a>(&self, bytes: Bytes<'a>) -> Bytes<'a> {
        let shared = self.clone();
        Box::new(Counted { bytes, count: move |len| shared.spend(len) })
    }
}

/// A stream that reports the length of each read.
struct Counted<'a, F> {
    bytes: Bytes<'a>,
    count: F,
}

impl<F: Fn(u64) -> io::Result<()>> Read for Counted<'_, F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.bytes.read(out)?;
        (self.count)(len as u64).map(|()| len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_may_unpack_to_what_its_file_has_earned() {
        let (allowance, mut file) = Allowance::of_file(Box::new(&[0; 1000][..]));
        io::copy(&mut file, &mut io::sink()).unwrap();
        allowance.spend(FREE_BYTES).unwrap();
        let unpack = |len| {
            io::copy(&mut allowance.limit(Box::new(io::repeat(0).take(len))), &mut io::sink())
        };
        assert_eq!(unpack(100_000).unwrap(), 100_000);
        assert!(unpack(u64::MAX).unwrap_err().to_string().contains("100 times its size"));
    }
}
