//! Runs task graphs on a pool of workers, with this crate's options and errors.

mod graph;
mod parts;
mod pool;

pub(crate) use graph::ScheduledGraph;
pub use parts::{Phase, Shared};
pub(crate) use pool::Watch;
pub use pool::Workers;
