//! Opens a file as plain 8-bit text: its first bytes, never its name, say how to decode it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

use super::fault::fault;
use crate::{Error, Result};

pub(super) type Bytes = Box<dyn Read>;

/// Enough to see a tar header, the longest signature.
const HEAD: u64 = 512;

/// Binary files that get mistaken for input: the signature's offset, the signature, what to say.
const BINARY: [(usize, &[u8], &str); 9] = [
    (0, b"BZh", "bzip2 data; unpack it with bunzip2, or pipe bzcat into the path -"),
    (0, b"\xFD7zXZ", "xz data; unpack it with unxz, or pipe xzcat into the path -"),
    (0, b"\x28\xB5\x2F\xFD", "zstd data; unpack it with unzstd, or pipe zstdcat into the path -"),
    (
        0,
        b"PK\x03\x04",
        "a zip archive (or .npz, .xlsx); unpack it, or save as Matrix Market or CSV",
    ),
    (257, b"ustar", "a tar archive; unpack it with tar xf and name the matrix inside"),
    (0, b"\x93NUMPY", "a NumPy array; save it with scipy.io.mmwrite or numpy.savetxt"),
    (0, b"MATLAB 5.0 MAT", "a MATLAB file; save the triplets of [i, j, x] = find(A) as text"),
    (0, b"MATLAB 7.3 MAT", "a MATLAB file; save the triplets of [i, j, x] = find(A) as text"),
    (0, b"X\n\0\0\0", "an R data file; save the matrix with Matrix::writeMM"),
];

pub(super) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(super) fn open(path: &Path) -> Result<Bytes> {
    let bytes: Bytes = match is_standard_stream(path) {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path).map_err(io_error)?),
    };
    let (mut head, mut rest) = split_head(bytes)?;
    // Twice, because browsers and servers compress a .gz file again.
    for _ in 0..2 {
        if head.starts_with(b"\x1F\x8B") {
            (head, rest) =
                split_head(Box::new(MultiGzDecoder::new(Cursor::new(head).chain(rest))))?;
        }
    }
    for (offset, signature, what) in BINARY {
        if head.get(offset..).is_some_and(|head| head.starts_with(signature)) {
            return Err(fault(None, format!("this is {what}")));
        }
    }
    let wide = wide_encoding(&head);
    let bytes = Box::new(Cursor::new(head).chain(rest));
    let (head, rest) = match wide {
        Some((width, big_endian)) => {
            let (wide, narrow) = (BufReader::new(bytes as Bytes), Cursor::default());
            split_head(Box::new(Narrowed { wide, width, big_endian, narrow }))?
        }
        None => split_head(bytes)?,
    };
    // NULs at the end are padding; before other bytes they mark a binary file.
    if head.first() == Some(&0) || head.windows(2).any(|pair| pair[0] == 0 && pair[1] != 0) {
        return Err(fault(None, "this is not a text file; save it as Matrix Market or CSV"));
    }
    Ok(Box::new(Cursor::new(head).chain(rest)))
}

/// Tells a decoder's complaint, which is bad input, from a failure of the system.
pub(super) fn io_error(source: io::Error) -> Error {
    let damaged = [ErrorKind::InvalidInput, ErrorKind::InvalidData, ErrorKind::UnexpectedEof];
    if source.raw_os_error().is_none() && damaged.contains(&source.kind()) {
        return fault(None, format!("the file is damaged or cut short ({source}); copy it again"));
    }
    Error::Io { path: PathBuf::new(), source }
}

fn split_head(mut bytes: Bytes) -> Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    let len = bytes.by_ref().take(HEAD).read_to_end(&mut head).map_err(io_error)?;
    // A terminal would wait for more if it were read again after its end.
    Ok((head, if len < HEAD as usize { Box::new(io::empty()) } else { bytes }))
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
struct Narrowed {
    wide: BufReader<Bytes>,
    width: usize,
    big_endian: bool,
    narrow: Cursor<Vec<u8>>,
}

impl Read for Narrowed {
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
