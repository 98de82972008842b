//! The CUDA back end, through the library in `tests/mock-cuda`.
//!
//! With `TILECHOL_TEST_GPU=1`, the tests that do not steer that library run on a real device.

#![cfg(all(target_os = "linux", target_pointer_width = "64"))]

#[path = "../common/mod.rs"]
mod common;
#[macro_use]
mod mock;

mod agreement;
#[cfg(feature = "cli")]
mod command;
mod control;
mod counts;
mod errors;
mod faults;
mod statistics;
mod tridiagonal;
