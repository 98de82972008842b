//! The caller's pointers as references, with every check that can be made on them.
//!
//! # Safety
//! Each function needs the crate's contract to hold for its pointer, for as long as the result lives.

use tilechol::{Error, Result};

/// The most rows of a matrix. It is checked here, before an array is indexed by it.
const MAX_ORDER: i64 = i32::MAX as i64;

/// A size that is not negative.
pub fn size(name: &str, size: i64) -> Result<usize> {
    usize::try_from(size).map_err(|_| Error::InvalidInput(format!("{name} cannot be {size}")))
}

/// The number of rows of a matrix.
pub fn order(n: i64) -> Result<usize> {
    if n > MAX_ORDER {
        return Err(Error::InvalidInput(format!("n is {n}; the limit is {MAX_ORDER}")));
    }
    size("n", n)
}

fn check<T>(name: &str, pointer: *const T, len: usize) -> Result<()> {
    let fault = if pointer.is_null() {
        "is null"
    } else if !pointer.is_aligned() {
        "is not aligned for its type"
    } else if len > isize::MAX as usize / size_of::<T>() {
        "would be longer than the address space"
    } else {
        return Ok(());
    };
    Err(Error::InvalidInput(format!("{name} {fault}")))
}

pub unsafe fn handle<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    // SAFETY: it is not null, so by the contract it is live.
    check(name, pointer, 1).map(|()| unsafe { &*pointer })
}

/// An array to read, which may be null if it is empty.
pub unsafe fn input<'a, T>(name: &str, pointer: *const T, len: usize) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    // SAFETY: by the contract it has `len` items.
    check(name, pointer, len).map(|()| unsafe { std::slice::from_raw_parts(pointer, len) })
}

/// An array to read and overwrite, which may be null if it is empty.
pub unsafe fn in_place<'a, T>(name: &str, pointer: *mut T, len: usize) -> Result<&'a mut [T]> {
    if len == 0 {
        return Ok(&mut []);
    }
    // SAFETY: by the contract it has `len` items, and no other user.
    check(name, pointer, len).map(|()| unsafe { std::slice::from_raw_parts_mut(pointer, len) })
}

/// Fills an array, which need not be initialized.
pub unsafe fn output<T: Copy>(name: &str, pointer: *mut T, items: &[T]) -> Result<()> {
    if !items.is_empty() {
        check(name, pointer, items.len())?;
        // SAFETY: by the contract it has room for the items, which are the library's own.
        unsafe { pointer.copy_from_nonoverlapping(items.as_ptr(), items.len()) };
    }
    Ok(())
}

/// Stores a new handle in `*out`, or null if `make` fails.
pub unsafe fn create<T>(
    name: &str,
    out: *mut *mut T,
    make: impl FnOnce() -> Result<T>,
) -> Result<()> {
    // SAFETY: by the contract `out` has room for one pointer.
    unsafe {
        output(name, out, &[std::ptr::null_mut()])?;
        out.write(Box::into_raw(Box::new(make()?)));
    }
    Ok(())
}

/// Drops a handle, unless it is null.
pub unsafe fn free<T>(pointer: *mut T) {
    if !pointer.is_null() {
        crate::status::guard(|| {
            // SAFETY: it came from `create`, and by the contract it is not used again.
            drop(unsafe { Box::from_raw(pointer) });
            Ok(())
        });
    }
}
