//! The scheduler through its public interface.

mod running;
mod support;
