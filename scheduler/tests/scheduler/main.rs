//! The scheduler through its public interface.

mod placing;
mod planning;
#[cfg(target_os = "linux")]
mod process;
mod running;
mod support;
