//! The framing of a saved analysis or factor: a signature, a version, and sections.
//!
//! A section is its length in bytes, those bytes, and their CRC-32. Numbers are little-endian.
//! A reader takes memory only for bytes that have arrived, whatever a length claims.

use std::io::{self, ErrorKind, Read, Write};
use std::path::PathBuf;

use crc32fast::Hasher;

use super::bytes::io_error;
use super::fault::fault;
use crate::memory::Grow;
use crate::{Error, Result};

/// Its first byte is no text, and its last two show a conversion of line ends.
pub(crate) const SIGNATURE: &[u8; 8] = b"\x89TCHOL\r\n";

const VERSION: u32 = 1;

/// The bytes that pass at a time: few system calls, and still in cache when they are used.
const CHUNK: usize = 128 << 10;

/// A number as a file has it.
pub(crate) trait Number: Copy {
    fn decode(bytes: &[u8]) -> Self;
    fn encode(self, bytes: &mut [u8]);
}

macro_rules! number {
    ($($t:ty),*) => {$(
        impl Number for $t {
            #[inline(always)]
            fn decode(bytes: &[u8]) -> Self {
                Self::from_le_bytes(bytes.try_into().expect("the bytes of one number"))
            }

            #[inline(always)]
            fn encode(self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_le_bytes());
            }
        }
    )*};
}
number!(u32, u64, f32, f64);

pub(crate) fn damaged(cause: impl std::fmt::Display) -> Error {
    fault(None, format!("the saved file is damaged: {cause}"))
}

fn unreadable(source: io::Error) -> Error {
    match source.kind() {
        ErrorKind::UnexpectedEof => fault(None, "the saved file is cut short; copy it again"),
        _ => io_error(source),
    }
}

fn unnamed(source: io::Error) -> Error {
    Error::Io { path: PathBuf::new(), source }
}

pub(crate) struct Writer<'a> {
    sink: &'a mut dyn Write,
    pending: Vec<u8>,
    checksum: Hasher,
}

impl<'a> Writer<'a> {
    pub fn new(sink: &'a mut dyn Write) -> Result<Self> {
        sink.write_all(&[&SIGNATURE[..], &VERSION.to_le_bytes()].concat()).map_err(unnamed)?;
        Ok(Self { sink, pending: Vec::new(), checksum: Hasher::new() })
    }

    /// A section of `bytes`, which `fill` pushes.
    pub fn section(
        &mut self,
        bytes: u64,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.sink.write_all(&bytes.to_le_bytes()).map_err(unnamed)?;
        fill(self)?;
        self.flush()?;
        let checksum = std::mem::take(&mut self.checksum).finalize();
        self.sink.write_all(&checksum.to_le_bytes()).map_err(unnamed)
    }

    pub fn push<T: Number>(&mut self, numbers: impl ExactSizeIterator<Item = T>) -> Result<()> {
        let start = self.pending.len();
        self.pending.resize(start + numbers.len() * size_of::<T>(), 0);
        let slots = self.pending[start..].chunks_exact_mut(size_of::<T>());
        slots.zip(numbers).for_each(|(slot, number)| number.encode(slot));
        if self.pending.len() < CHUNK { Ok(()) } else { self.flush() }
    }

    /// A section that is one array.
    pub fn array<T: Number>(&mut self, numbers: &[T]) -> Result<()> {
        self.section(size_of_val(numbers) as u64, |writer| {
            numbers.chunks(CHUNK).try_for_each(|chunk| writer.push(chunk.iter().copied()))
        })
    }

    fn flush(&mut self) -> Result<()> {
        self.checksum.update(&self.pending);
        self.sink.write_all(&self.pending).map(|()| self.pending.clear()).map_err(unnamed)
    }
}

pub(crate) struct Reader<'a> {
    source: &'a mut dyn Read,
    buffer: Vec<u8>,
    /// The part of the buffer that is yet to be taken.
    ready: std::ops::Range<usize>,
    /// The bytes of the section that are still in the source.
    unread: u64,
    checksum: Hasher,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a mut dyn Read) -> Result<Self> {
        let mut start = Vec::new();
        source.take(SIGNATURE.len() as u64).read_to_end(&mut start).map_err(unreadable)?;
        if !SIGNATURE.starts_with(&start) {
            return Err(fault(None, "this is not a saved analysis or factor"));
        }
        let (buffer, checksum) = (Vec::new(), Hasher::new());
        let mut reader = Self { source, buffer, ready: 0..0, unread: 0, checksum };
        match u32::from_le_bytes(reader.bare()?) {
            VERSION => Ok(reader),
            0 => Err(damaged("its version is 0")),
            newer => Err(fault(
                None,
                format!(
                    "the saved file has version {newer} of the format, and this release reads up \
                     to {VERSION}: upgrade tilechol"
                ),
            )),
        }
    }

    fn bare<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.source.read_exact(&mut bytes).map(|()| bytes).map_err(unreadable)
    }

    /// Lets `read` take all of the next section, given its length, and checks it.
    pub fn section<R>(
        &mut self,
        name: &str,
        read: impl FnOnce(&mut Self, u64) -> Result<R>,
    ) -> Result<R> {
        self.unread = u64::from_le_bytes(self.bare()?);
        let result = read(self, self.unread)?;
        if self.unread > 0 || !self.ready.is_empty() {
            return Err(damaged(format_args!("the length of {name} is wrong")));
        }
        if u32::from_le_bytes(self.bare()?) != std::mem::take(&mut self.checksum).finalize() {
            return Err(damaged(format_args!("the checksum of {name} is wrong; copy it again")));
        }
        Ok(result)
    }

    /// The section's next `count` numbers.
    #[inline]
    pub fn take<T: Number>(&mut self, count: usize) -> Result<impl Iterator<Item = T>> {
        let len = count * size_of::<T>();
        if self.ready.len() < len {
            self.refill(len)?;
        }
        self.ready.start += len;
        let bytes = &self.buffer[self.ready.start - len..self.ready.start];
        Ok(bytes.chunks_exact(size_of::<T>()).map(T::decode))
    }

    fn refill(&mut self, len: usize) -> Result<()> {
        let kept = self.ready.len();
        let end = kept + self.unread.min(len.max(CHUNK) as u64) as usize;
        if end < len {
            return Err(damaged("a section is too short"));
        }
        self.buffer.copy_within(self.ready.clone(), 0);
        self.buffer.resize(end.max(self.buffer.len()), 0);
        self.source.read_exact(&mut self.buffer[kept..end]).map_err(unreadable)?;
        self.checksum.update(&self.buffer[kept..end]);
        (self.ready, self.unread) = (0..end, self.unread - (end - kept) as u64);
        Ok(())
    }

    /// A section that is one array.
    pub fn array<T: Number>(&mut self, name: &str) -> Result<Vec<T>> {
        self.section(name, |reader, bytes| {
            let (mut numbers, mut left) = (Vec::new(), bytes / size_of::<T>() as u64);
            while left > 0 {
                let count = left.min((CHUNK / size_of::<T>()) as u64);
                let chunk = reader.take::<T>(count as usize)?;
                numbers.make_room(count as usize)?;
                numbers.extend(chunk);
                left -= count;
            }
            Ok(numbers)
        })
    }

    /// Fails if anything follows.
    pub fn finish(self) -> Result<()> {
        match self.source.take(1).read_to_end(&mut Vec::new()).map_err(unreadable)? {
            0 => Ok(()),
            _ => Err(damaged("bytes follow its end")),
        }
    }
}
