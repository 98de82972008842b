//! The C interface: handles around the Rust API. The comments on public items are the header's.
//!
//! Every call that can fail runs inside `status::guard`, so no panic reaches the caller.
//!
//! # Safety
//! All functions share one contract, which the header states: a pointer is null, a live handle,
//! or an array of the documented length that nothing else changes during the call.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

pub mod analysis;
pub mod assembly;
pub mod control;
pub mod factor;
pub mod intrinsic;
pub mod operations;
pub mod options;
mod pointers;
pub mod saved;
pub mod status;
pub mod vectors;

use std::ffi::c_char;

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn tilechol_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
