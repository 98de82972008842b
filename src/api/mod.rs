//! The public face of the sparse solver: it checks arguments and hands the work on.

mod analysis;
mod factor;
mod input;

pub use analysis::Analysis;
pub use factor::{Factor, LowerFactor};

#[allow(unused_imports)]
pub(crate) use factor::{Backend, on_numeric};
