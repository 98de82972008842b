//! Opens a file: its first bytes, never its name, say what it holds.

use std::fs::File;
use std::io;
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::allowance::Allowance;
use super::bytes::{Bytes, io_error, with_head};
use super::fault::fault;
use super::sections::SIGNATURE;
use super::text::Text;
use crate::{Error, Result};

/// A file with any gzip taken off.
pub(super) enum Content {
    Text(Text<'static>),
    Npy(Bytes<'static>),
    BinaryGraph(Bytes<'static>),
    Zip(Bytes<'static>, Allowance),
    Tar(Bytes<'static>, Allowance),
    Saved(Bytes<'static>),
}

/// Binary files that get mistaken for input: the signature, and what to say.
const FOREIGN: [(&[u8], &str); 7] = [
    (b"BZh", "bzip2 data; unpack it with bunzip2, or pipe bzcat into the path -"),
    (b"\xFD7zXZ", "xz data; unpack it with unxz, or pipe xzcat into the path -"),
    (b"\x28\xB5\x2F\xFD", "zstd data; unpack it with unzstd, or pipe zstdcat into the path -"),
    (b"MATLAB 5.0 MAT", "a MATLAB file; save the triplets of [i, j, x] = find(A) as text"),
    (b"MATLAB 7.3 MAT", "a MATLAB file; save the triplets of [i, j, x] = find(A) as text"),
    (b"X\n\0\0\0", "an R data file; save the matrix with Matrix::writeMM"),
    (b"\0\x12\x7B\x50", "a binary PETSc matrix; view it with the format ascii_matlab"),
];

/// What a reader of matrices or vectors says of [`Content::Saved`].
pub(super) fn misplaced_factor() -> Error {
    fault(None, "this is a saved analysis or factor; here the matrix itself is needed")
}

pub(super) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(super) fn open(path: &Path) -> Result<Content> {
    let (allowance, bytes) = Allowance::of_file(match is_standard_stream(path) {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path).map_err(io_error)?),
    });
    let (mut head, mut bytes) = with_head(bytes)?;
    // Twice, because browsers and servers compress a .gz file again.
    for _ in 0..2 {
        if head.starts_with(b"\x1F\x8B") {
            (head, bytes) = with_head(Box::new(MultiGzDecoder::new(bytes)))?;
        }
    }
    if matches!(head.get(257..265), Some(b"ustar\x0000" | b"ustar  \0")) {
        return Ok(Content::Tar(bytes, allowance));
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(signature, _)| head.starts_with(signature)) {
        return Err(fault(None, format!("this is {what}")));
    }
    Ok(match head[..] {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Content::Zip(bytes, allowance),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Content::Npy(allowance.limit(bytes)),
        [0xFF, 0xFF, 0xFF, 0xFF, ..] => Content::BinaryGraph(allowance.limit(bytes)),
        _ if head.starts_with(SIGNATURE) => Content::Saved(allowance.limit(bytes)),
        _ => Content::Text(Text::new(bytes)?),
    })
}
