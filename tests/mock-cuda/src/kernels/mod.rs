//! The product's own kernels, compiled for the host from the source of its PTX.

pub mod threads;

use std::ffi::{CStr, c_char};
use threads::Machine;

/// An entry of `host.c`'s list.
#[repr(C)]
pub struct Kernel {
    name: *const c_char,
    pub argument_bytes: usize,
    pub run: unsafe extern "C" fn(*mut Machine, *const u64),
    next: Option<&'static Kernel>,
}

// SAFETY: it does not change once the library is loaded.
unsafe impl Sync for Kernel {}

unsafe extern "C" {
    safe fn kernels_double() -> Option<&'static Kernel>;
    safe fn kernels_float() -> Option<&'static Kernel>;
}

impl Kernel {
    pub fn name(&'static self) -> &'static str {
        // SAFETY: it is a string literal.
        unsafe { CStr::from_ptr(self.name) }.to_str().expect("an identifier")
    }
}

/// The kernels whose source this PTX says that it was compiled from.
pub fn compiled_to(ptx: &str) -> impl Iterator<Item = &'static Kernel> {
    let first = match ptx.lines().next().and_then(|line| line.rsplit_once("REAL = ")) {
        Some((_, "double.")) => kernels_double(),
        Some((_, "float.")) => kernels_float(),
        _ => None,
    };
    std::iter::successors(first, |kernel| kernel.next)
}
