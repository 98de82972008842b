//! Errors on their way between ranks. One that arrives has the same kind, figures and message.

use crate::Error;

/// Why a rank has no result. Wherever one has `Elsewhere`, some rank has `Here`.
pub(super) enum Stop {
    Here(Error),
    Elsewhere,
}

/// The outcome on one rank, before all have agreed on it.
pub(super) type Step<T = ()> = Result<T, Stop>;

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Here(error)
    }
}

/// Does `work` unless the `outcome` so far is a failure, and makes its failure the outcome.
pub(super) fn attempt<T>(outcome: &mut Step, work: impl FnOnce() -> Step<T>) -> Option<T> {
    outcome.as_ref().ok()?;
    work().map_err(|stop| *outcome = Err(stop)).ok()
}

/// A number that is absent.
const NONE: u64 = u64::MAX;

/// The kind, two numbers, the length of the first text, and two texts.
pub(super) fn encode(error: &Error) -> Vec<u8> {
    let pack = |kind: u64, [a, b]: [u64; 2], first: &str, second: &str| {
        let words = [kind, a, b, first.len() as u64].map(u64::to_le_bytes);
        [words.as_flattened(), first.as_bytes(), second.as_bytes()].concat()
    };
    let text = |kind, text: &str| pack(kind, [0, 0], text, "");
    let numbers = |kind, a, b| pack(kind, [a, b], "", "");
    match error {
        Error::InvalidInput(message) => text(0, message),
        Error::InvalidOption(message) => text(1, message),
        Error::Parse { file, line, message } => pack(2, [line.unwrap_or(NONE), 0], file, message),
        Error::Io { path, source } => {
            let code = source.raw_os_error().map_or(NONE, |code| code as u64);
            pack(3, [code, 0], &path.to_string_lossy(), &source.to_string())
        }
        Error::NotPositiveDefinite { row } => numbers(4, *row as u64, 0),
        Error::NotFactored => numbers(5, 0, 0),
        Error::NotConverged { iterations, residual } => {
            numbers(6, *iterations as u64, residual.to_bits())
        }
        Error::OutOfMemory { needed, available } => numbers(7, *needed, available.unwrap_or(NONE)),
        Error::Unavailable(message) => text(8, message),
        Error::Cancelled => numbers(9, 0, 0),
        Error::Internal(message) => text(10, message),
    }
}

pub(super) fn decode(bytes: &[u8]) -> Error {
    let (words, texts) = bytes.split_at(4 * size_of::<u64>());
    let [kind, a, b, len] = std::array::from_fn(|k| u64::from_le_bytes(words.as_chunks().0[k]));
    let [first, second] = <[_; 2]>::from(texts.split_at(len as usize))
        .map(|text| String::from_utf8_lossy(text).into_owned());
    let optional = |number| Some(number).filter(|&number| number != NONE);
    match kind {
        0 => Error::InvalidInput(first),
        1 => Error::InvalidOption(first),
        2 => Error::Parse { file: first, line: optional(a), message: second },
        3 => Error::Io {
            path: first.into(),
            source: match optional(a) {
                Some(code) => std::io::Error::from_raw_os_error(code as i32),
                None => std::io::Error::other(second),
            },
        },
        4 => Error::NotPositiveDefinite { row: a as usize },
        5 => Error::NotFactored,
        6 => Error::NotConverged { iterations: a as usize, residual: f64::from_bits(b) },
        7 => Error::OutOfMemory { needed: a, available: optional(b) },
        8 => Error::Unavailable(first),
        9 => Error::Cancelled,
        _ => Error::Internal(first),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_error_arrives_as_it_left() {
        let io = |source| Error::Io { path: "données/q.mtx".into(), source };
        for error in [
            Error::InvalidInput("a".into()),
            Error::InvalidOption("b".into()),
            Error::Parse { file: "é.mtx".into(), line: Some(7), message: "c".into() },
            Error::Parse { file: String::new(), line: None, message: "d".into() },
            io(std::io::Error::from_raw_os_error(2)),
            io(std::io::Error::other("e")),
            Error::NotPositiveDefinite { row: 12 },
            Error::NotFactored,
            Error::NotConverged { iterations: 3, residual: 0.25 },
            Error::OutOfMemory { needed: 1 << 40, available: Some(5) },
            Error::OutOfMemory { needed: 9, available: None },
            Error::Unavailable("f".into()),
            Error::Cancelled,
            Error::Internal("g".into()),
        ] {
            assert_eq!(format!("{:?}", decode(&encode(&error))), format!("{error:?}"));
        }
    }
}
