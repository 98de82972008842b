//! Tiled sparse Cholesky factorization on a static task graph.

mod error;
pub mod generate;
pub mod io;
mod matrix;

pub use error::{Error, Result};
pub use matrix::*;
