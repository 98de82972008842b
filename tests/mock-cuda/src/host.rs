//! All access to the caller's memory. Null and device addresses are refused; that any other
//! address is valid for its size is the C caller's obligation, as with the real libraries.

use crate::model::memory::is_device;
use crate::status::*;
use std::marker::PhantomData;

/// A `T*` into host memory. `T` is plain data, valid for any bits.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Host<T>(pub u64, PhantomData<T>);

impl<T: Copy> Host<T> {
    pub fn at(address: u64) -> Self {
        Self(address, PhantomData)
    }

    pub fn get(self) -> Outcome<T> {
        check(self.0)?;
        // SAFETY: the C caller passed the address of a `T`.
        Ok(unsafe { (self.0 as *const T).read_unaligned() })
    }

    pub fn set(self, value: T) -> Outcome {
        check(self.0)?;
        // SAFETY: the C caller passed room for a `T`.
        unsafe { (self.0 as *mut T).write_unaligned(value) };
        Ok(())
    }
}

fn check(address: u64) -> Outcome {
    require(address != 0, INVALID_VALUE, "null host pointer")?;
    require(!is_device(address), INVALID_VALUE, "device pointer where a host pointer is needed")
}

pub fn read(address: u64, bytes: u64) -> Outcome<Vec<u8>> {
    check(address)?;
    // SAFETY: the C caller passed `bytes` readable bytes.
    Ok(unsafe { std::slice::from_raw_parts(address as *const u8, bytes as usize) }.to_vec())
}

pub fn write(address: u64, data: &[u8]) -> Outcome {
    check(address)?;
    // SAFETY: the C caller passed room for `data`, which is the library's own buffer.
    unsafe { std::ptr::copy_nonoverlapping(data.as_ptr(), address as *mut u8, data.len()) };
    Ok(())
}

/// Writes as much of `text` as fits in `capacity` bytes, and a terminator.
pub fn write_text(address: u64, capacity: usize, text: &str) -> Outcome {
    require(capacity > 0, INVALID_VALUE, "no room for a string")?;
    write(address, &[&text.as_bytes()[..text.len().min(capacity - 1)], &[0]].concat())
}

pub fn read_text(address: u64) -> Outcome<String> {
    check(address)?;
    // SAFETY: the C caller passed a terminated string.
    Ok(unsafe { std::ffi::CStr::from_ptr(address as *const _) }.to_string_lossy().into_owned())
}
