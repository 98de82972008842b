//! Turns errors and panics into a status, and keeps each thread's last message.

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use tilechol::{Error, Result};

/// How a call ended. The numbers are the command line's exit statuses, where it has one.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum tilechol_status {
    /// Done.
    TILECHOL_OK = 0,
    /// A fault of the library or of a device.
    TILECHOL_INTERNAL = 1,
    /// An option is out of range.
    TILECHOL_INVALID_OPTION = 2,
    /// A pointer is null, or an array is malformed, not finite or not symmetric.
    TILECHOL_INVALID_INPUT = 3,
    /// A pivot was not positive: see tilechol_error_row.
    TILECHOL_NOT_POSITIVE_DEFINITE = 4,
    /// A GPU, a library or a thread is missing.
    TILECHOL_UNAVAILABLE = 5,
    /// The work needs more memory than the limit, the machine or the device allows.
    TILECHOL_OUT_OF_MEMORY = 6,
    /// The factor holds no matrix: it is new, or its last refactorization failed.
    TILECHOL_NOT_FACTORED = 7,
    /// A file could not be read or written.
    TILECHOL_IO = 8,
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
    static ROW: Cell<i64> = const { Cell::new(-1) };
}

/// The cause of this thread's last failure, in UTF-8; empty if there was none. The text lasts until
/// the thread fails again or ends.
#[unsafe(no_mangle)]
pub extern "C" fn tilechol_error_message() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The row whose pivot was not positive in this thread's last failure; -1 after any other.
#[unsafe(no_mangle)]
pub extern "C" fn tilechol_error_row() -> i64 {
    ROW.get()
}

/// Runs the body of a C function.
pub(crate) fn guard(body: impl FnOnce() -> Result<()>) -> tilechol_status {
    // A factor is marked as holding no matrix before it changes, so a panic leaves it consistent.
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        Err(Error::Internal(text.unwrap_or("a panic").into()))
    });
    outcome.map_or_else(record, |()| tilechol_status::TILECHOL_OK)
}

fn record(error: Error) -> tilechol_status {
    use tilechol_status::*;
    let text = error
        .to_string()
        .replace("Pattern::from_csc_triangle", "TILECHOL_USE_LOWER")
        .replace("from_triplets_triangle", "TILECHOL_USE_UPPER")
        .replace("Triangle::Lower", "TILECHOL_LOWER")
        .replace("Triangle::Upper", "TILECHOL_UPPER");
    // During the thread's own destruction there is nowhere to keep it.
    _ = MESSAGE.try_with(|message| message.replace(CString::new(text).unwrap_or_default()));
    ROW.set(-1);
    match error {
        Error::InvalidOption(_) => TILECHOL_INVALID_OPTION,
        Error::InvalidInput(_) | Error::Parse { .. } => TILECHOL_INVALID_INPUT,
        Error::Io { .. } => TILECHOL_IO,
        Error::NotPositiveDefinite { row, .. } => {
            ROW.set(row as i64);
            TILECHOL_NOT_POSITIVE_DEFINITE
        }
        Error::Unavailable(_) => TILECHOL_UNAVAILABLE,
        Error::OutOfMemory { .. } => TILECHOL_OUT_OF_MEMORY,
        Error::NotFactored => TILECHOL_NOT_FACTORED,
        _ => TILECHOL_INTERNAL,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_with_its_message() {
        assert_eq!(guard(|| panic!("broken")), tilechol_status::TILECHOL_INTERNAL);
        MESSAGE.with_borrow(|message| assert_eq!(&**message, c"internal failure: broken"));
    }
}
