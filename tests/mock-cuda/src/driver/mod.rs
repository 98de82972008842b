//! The entry points of `cuda.h`, under the names that its macros resolve to.

pub mod copy;
pub mod device;
pub mod graph;
pub mod memory;
pub mod module;
pub mod stream;
