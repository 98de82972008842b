//! Turns errors into a message and an exit status.

use super::target::is_standard_output;
use crate::Error;
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;

pub(super) type Outcome<T = ()> = Result<T, Failure>;

#[derive(Clone, Debug)]
pub(super) struct Failure {
    pub status: u8,
    /// Empty if there is nothing to say.
    pub message: String,
}

impl Failure {
    pub const OTHER: u8 = 1;
    pub const USAGE: u8 = 2;
    pub const BAD_INPUT: u8 = 3;
    pub const NOT_POSITIVE_DEFINITE: u8 = 4;
    pub const MISSING_RESOURCE: u8 = 5;

    /// A file that cannot be read is bad input; one that cannot be written is not.
    pub fn of_reading(error: Error) -> Self {
        match error {
            Error::Io { .. } => Self { status: Self::BAD_INPUT, message: error.to_string() },
            other => other.into(),
        }
    }

    /// An error about the matrix in `file`, whose first row has the number `base`.
    pub fn of_matrix(error: Error, file: &Path, base: usize) -> Self {
        let mut failure = match error {
            Error::NotPositiveDefinite { row } => Self {
                status: Self::NOT_POSITIVE_DEFINITE,
                message: format!(
                    "the matrix is not positive definite: the pivot of row {} is not positive \
                     (if it is only semidefinite, use --intrinsic or --shift)",
                    row + base
                ),
            },
            Error::InvalidInput(message) => Error::InvalidInput(renumber(&message, base)).into(),
            Error::NotConverged { .. } | Error::OutOfMemory { .. } => error.into(),
            other => return other.into(),
        };
        failure.message = match file.to_str() {
            Some("-") => format!("standard input: {}", failure.message),
            _ => format!("{}: {}", file.display(), failure.message),
        };
        failure
    }

    /// Prints the message, and returns the status.
    pub fn report(&self) -> u8 {
        if !self.message.is_empty() {
            say("error", &self.message);
        }
        self.status
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match &error {
            // The reader has all it wanted, as after `| head`.
            Error::Io { path, source }
                if source.kind() == ErrorKind::BrokenPipe
                    && (path == Path::new("standard output") || is_standard_output(path)) =>
            {
                return Self { status: 0, message: String::new() };
            }
            Error::InvalidOption(_) => Self::USAGE,
            Error::InvalidInput(_) | Error::Parse { .. } => Self::BAD_INPUT,
            Error::NotPositiveDefinite { .. } => Self::NOT_POSITIVE_DEFINITE,
            Error::OutOfMemory { .. } | Error::Unavailable(_) => Self::MISSING_RESOURCE,
            _ => Self::OTHER,
        };
        Self { status, message: error.to_string() }
    }
}

/// Puts the library's `entry (i, j) (from 0)` or `row i (from 0)` in the numbering of a file that
/// starts at `base`.
fn renumber(message: &str, base: usize) -> String {
    let renumbered = || {
        let (head, after) = message.split_once(" (from 0)")?;
        let number = |text: &str| Some(text.parse::<usize>().ok()? + base);
        let Some(head) = head.strip_suffix(')') else {
            let (before, row) = head.rsplit_once("row ")?;
            return Some(format!("{before}row {}{after}", number(row)?));
        };
        let (before, pair) = head.rsplit_once('(')?;
        let (row, col) = pair.split_once(", ")?;
        Some(format!("{before}({}, {}){after}", number(row)?, number(col)?))
    };
    renumbered().unwrap_or_else(|| message.into())
}

pub(super) fn warn(message: impl Display) {
    say("warning", message);
}

/// Unlike `eprintln!`, this does not panic if standard error is closed. One write keeps the lines
/// of several ranks apart.
fn say(kind: &str, message: impl Display) {
    let _ = std::io::stderr().write_all(format!("{kind}: {message}\n").as_bytes());
}
