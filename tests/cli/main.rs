//! The command line, through the real binary.

mod analyze;
mod batch;
mod factor;
mod failures;
#[cfg(target_os = "linux")]
mod faults;
mod generate;
mod operations;
mod shared_files;
mod solve;
mod statistics;
mod support;
mod surface;
