//! The errors of the readers.

use crate::Error;

/// The characters of a faulty field or line that a message repeats.
const QUOTED_LENGTH: usize = 40;

/// An error in the file being read, whose name is added on the way out.
pub(super) fn fault(line: impl Into<Option<u64>>, message: impl Into<String>) -> Error {
    Error::Parse { file: String::new(), line: line.into(), message: message.into() }
}

/// The file's own text for a message: short, in quotes, with control characters escaped.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(QUOTED_LENGTH) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
