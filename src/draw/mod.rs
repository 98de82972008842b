//! Pictures of an analysis and of a run.

#[cfg(feature = "cli")]
mod graph;
mod grid;
mod svg;

#[cfg(feature = "cli")]
pub(crate) use graph::{dot, write_trace};
pub(crate) use svg::svg;
