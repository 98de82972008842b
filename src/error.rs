//! The one error type. Rows and columns are in the caller's numbering, from 0.

use std::path::PathBuf;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A matrix, vector or permutation is malformed or does not fit the call.
    #[error("{0}")]
    InvalidInput(String),

    /// An option is out of range or conflicts with another.
    #[error("{0}")]
    InvalidOption(String),

    /// A file is malformed, ambiguous or of an unsupported kind.
    #[error("{file}{}: {message}", line.map(|l| format!(", line {l}")).unwrap_or_default())]
    #[non_exhaustive]
    Parse {
        /// The file's name.
        file: String,
        /// The line at fault, from 1, if there is one.
        line: Option<u64>,
        /// The cause and the remedy.
        message: String,
    },

    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the operating system reported.
        source: std::io::Error,
    },

    /// A pivot was not positive.
    #[error("the matrix is not positive definite: the pivot of row {row} (from 0) is not positive")]
    #[non_exhaustive]
    NotPositiveDefinite {
        /// A row whose pivot failed, though none did that it depends on.
        row: usize,
    },

    /// The last factorization failed, so there is no factor to use.
    #[error("the last factorization failed: refactor before using the factor")]
    NotFactored,

    /// An iteration stopped short of its tolerance.
    #[error("no convergence after {iterations} iterations: the residual is {residual:.2e}")]
    #[non_exhaustive]
    NotConverged {
        /// The iterations done.
        iterations: usize,
        /// The relative residual reached.
        residual: f64,
    },

    /// The work needs more memory than the limit, the machine or the device allows.
    #[error("not enough memory: {} needed{}", human_bytes(*needed),
        available.map(|a| format!(", {} available", human_bytes(a))).unwrap_or_default())]
    #[non_exhaustive]
    OutOfMemory {
        /// The bytes needed.
        needed: u64,
        /// The bytes allowed, if known.
        available: Option<u64>,
    },

    /// A GPU, a library, a thread or a build feature is missing.
    #[error("{0}")]
    Unavailable(String),

    /// The cancel token was set.
    #[error("cancelled")]
    Cancelled,

    /// A task panicked or a back end failed.
    #[error("internal failure: {0}")]
    Internal(String),
}

/// For the workspace's other crates, which cannot name every field of these variants.
#[doc(hidden)]
impl Error {
    pub fn out_of_memory(needed: u64) -> Self {
        Self::OutOfMemory { needed, available: None }
    }

    pub fn not_positive_definite(row: usize) -> Self {
        Self::NotPositiveDefinite { row }
    }
}

/// A byte count in decimal units, such as `19.6 GB`.
pub(crate) fn human_bytes(bytes: u64) -> String {
    const UNITS: [&str; 6] = ["kB", "MB", "GB", "TB", "PB", "EB"];
    match bytes.checked_ilog(1000).unwrap_or(0) {
        0 => format!("{bytes} bytes"),
        power => {
            let scaled = bytes as f64 / 1000f64.powi(power as i32);
            format!("{scaled:.1} {}", UNITS[power as usize - 1])
        }
    }
}

/// A count such as `2,450,035,000`.
pub(crate) fn grouped(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}
