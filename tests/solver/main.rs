//! The sparse factorization and its solves, through the public interface.

mod agreement;
mod analysis;
#[path = "../common/mod.rs"]
mod common;
