//! Tiled sparse Cholesky factorization on a static task graph.

mod error;
pub mod generate;
pub mod io;
mod matrix;
pub mod tridiagonal;

pub use error::{Error, Result};
pub use matrix::*;

mod api;
mod factor;
mod memory;
mod options;
mod solve;
mod symbolic;
mod workers;

pub use api::{Analysis, Factor, LowerFactor};
pub use options::{CancelToken, Device, Options, Ordering, Precision, Tiles};
