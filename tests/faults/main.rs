//! Bad input, scarce resources and hostile processes: each is an error or works, and loses nothing.

#[path = "../common/mod.rs"]
mod common;

mod input;
#[cfg(target_os = "linux")]
mod memory;
mod pivots;
#[cfg(target_os = "linux")]
mod process;
mod sharing;
#[cfg(target_os = "linux")]
mod soak;
mod support;
