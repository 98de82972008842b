//! The caller's pointers as slices, and failures as return values.

use std::ffi::c_int;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use tilechol::{Error, Result};

pub fn invalid<T>(fault: String) -> Result<T> {
    Err(Error::InvalidInput(fault))
}

pub fn count(name: &str, number: c_int) -> Result<usize> {
    usize::try_from(number).or_else(|_| invalid(format!("{name} cannot be {number}")))
}

fn start<T>(name: &str, pointer: *const T, len: usize) -> Result<*mut T> {
    match len {
        0 => Ok(std::ptr::dangling_mut()),
        _ if pointer.is_null() || !pointer.is_aligned() => invalid(format!("{name} is no array")),
        _ => Ok(pointer.cast_mut()),
    }
}

pub unsafe fn input<'a, T>(name: &str, pointer: *const T, len: usize) -> Result<&'a [T]> {
    // SAFETY: the crate's contract.
    start(name, pointer, len).map(|start| unsafe { std::slice::from_raw_parts(start, len) })
}

pub unsafe fn in_place<'a, T>(name: &str, pointer: *mut T, len: usize) -> Result<&'a mut [T]> {
    // SAFETY: the crate's contract.
    start(name, pointer, len).map(|start| unsafe { std::slice::from_raw_parts_mut(start, len) })
}

/// Fills an array, which need not be initialized, and gives its length.
pub unsafe fn output<T: Copy>(name: &str, pointer: *mut T, items: &[T]) -> Result<c_int> {
    // SAFETY: the crate's contract; the items are the library's own.
    unsafe { start(name, pointer, items.len())?.copy_from(items.as_ptr(), items.len()) };
    Ok(items.len() as c_int)
}

/// The body's result, or `failed`. The interface has no call for messages, so they go to standard
/// error; but not that of a failed pivot, which callers expect and report themselves.
pub fn or_else<T>(failed: T, body: impl FnOnce() -> Result<T>) -> T {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(value)) => return value,
        Ok(Err(Error::NotPositiveDefinite { .. })) | Err(_) => (),
        Ok(Err(error)) => _ = writeln!(std::io::stderr(), "libstiles (tilechol): {error}"),
    }
    failed
}

pub fn status(body: impl FnOnce() -> Result<()>) -> c_int {
    or_else(-1, || body().map(|()| 0))
}
