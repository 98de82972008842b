//! The errors of the readers.

use crate::{Error, Result};

/// The characters of a faulty field or line that a message repeats.
const QUOTED_LENGTH: usize = 40;

/// The names that a message lists.
const LISTED_NAMES: usize = 6;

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

/// The first few of some names, in quotes.
pub(super) fn listed<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let first: Vec<_> = names.by_ref().take(LISTED_NAMES).map(quoted).collect();
    first.join(", ") + if names.next().is_some() { " and others" } else { "" }
}

/// Says in which member of an archive an error lies.
pub(super) fn within<T>(member: &str, outcome: Result<T>) -> Result<T> {
    outcome.map_err(|error| match error {
        Error::Parse { line, message, .. } => {
            Error::Parse { file: member.escape_debug().to_string(), line, message }
        }
        other => other,
    })
}
