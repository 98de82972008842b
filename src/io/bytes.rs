//! A stream of bytes, and what its errors mean.

use std::io::{self, Cursor, ErrorKind, Read};
use std::path::PathBuf;

use super::fault::fault;
use crate::{Error, Result};

pub(super) type Bytes<'a> = Box<dyn Read + 'a>;

/// Enough to see a tar header, the longest signature.
const HEAD: usize = 512;

/// The first bytes of a stream, and the stream with them still in it.
pub(super) fn with_head(mut bytes: Bytes<'_>) -> Result<(Vec<u8>, Bytes<'_>)> {
    let mut head = Vec::new();
    bytes.by_ref().take(HEAD as u64).read_to_end(&mut head).map_err(io_error)?;
    // A terminal would wait for more if it were read again after its end.
    let rest = if head.len() < HEAD { Box::new(io::empty()) } else { bytes };
    Ok((head.clone(), Box::new(Cursor::new(head).chain(rest))))
}

/// Tells a decoder's complaint, which is bad input, from a failure of the system.
pub(super) fn io_error(source: io::Error) -> Error {
    match source.kind() {
        _ if source.raw_os_error().is_some() => Error::Io { path: PathBuf::new(), source },
        ErrorKind::OutOfMemory => Error::Io { path: PathBuf::new(), source },
        ErrorKind::QuotaExceeded => fault(None, source.to_string()),
        _ => {
            let cause = source.to_string().replace(char::is_control, " ");
            fault(None, format!("the file is damaged or cut short ({cause}); copy it again"))
        }
    }
}
