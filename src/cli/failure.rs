//! Turns errors into a message and an exit status.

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
                     (if it is only semidefinite, add --shift)",
                    row + base
                ),
            },
            Error::InvalidInput(_) | Error::NotConverged { .. } | Error::OutOfMemory { .. } => {
                error.into()
            }
            other => return other.into(),
        };
        failure.message = format!("{}: {}", file.display(), failure.message);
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
            Error::Io { source, .. } if source.kind() == ErrorKind::BrokenPipe => {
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

pub(super) fn warn(message: impl Display) {
    say("warning", message);
}

/// Unlike `eprintln!`, this does not panic if standard error is closed.
fn say(kind: &str, message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{kind}: {message}");
}
