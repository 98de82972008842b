//! The R package's way into the Rust API: one entry point, which `../bridge.c` calls.
//!
//! Nothing here calls R, whose errors would jump over Rust's frames.

mod interrupt;
mod operations;
mod value;

use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};
use tilechol::Error;
use value::{Handle, Owned, Value};

/// Runs the operation that the first item of `call` names on the other items. It is cancelled once
/// `*interrupted` is not zero. The result may be an error, and goes to `tilechol_r_free_result`.
///
/// # Safety
/// `call` is as [`Value`] describes. `interrupted` is null or outlives the call. One thread at a
/// time calls this library.
#[unsafe(no_mangle)]
unsafe extern "C" fn tilechol_r_call(call: &Value, interrupted: *mut c_int) -> Box<Owned> {
    let run = || match call.is_large() && !interrupted.is_null() {
        // SAFETY: the flag outlives the call.
        true => unsafe { interrupt::watching(interrupted, || operations::run(call)) },
        false => operations::run(call),
    };
    let outcome = catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        Err(Error::Internal(text.unwrap_or("a panic").into()))
    });
    Box::new(outcome.unwrap_or_else(Owned::from))
}

/// Frees a result, with the handles that were not taken out of it.
#[unsafe(no_mangle)]
extern "C" fn tilechol_r_free_result(_result: Option<Box<Owned>>) {}

/// Frees a handle that was taken out of a result.
#[unsafe(no_mangle)]
extern "C" fn tilechol_r_free_handle(_handle: Option<Box<Handle>>) {}
