//! Tiled sparse Cholesky factorization on a static task graph.
//!
//! Analyse a pattern once, then factor as many value sets as you like:
//!
//! ```
//! use tilechol::{Analysis, Options, SymmetricMatrix, Triangle};
//!
//! let (rows, cols) = ([0, 1, 2, 1, 2], [0, 0, 0, 1, 2]);
//! let values = [4.0, 1.0, 1.0, 3.0, 2.0];
//! let q = SymmetricMatrix::from_triplets(3, &rows, &cols, &values, Triangle::Lower)?;
//!
//! let analysis = Analysis::new(q.pattern(), &Options::default())?;
//! let mut factor = analysis.factor(q.values())?;
//! assert!((factor.log_det()? - 19f64.ln()).abs() < 1e-14);
//!
//! factor.refactor(&[5.0, 1.0, 1.0, 3.0, 2.0])?;
//! let mut x = [7.0, 4.0, 3.0];
//! factor.solve_in_place(&mut x)?;
//! assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-14));
//! # Ok::<(), tilechol::Error>(())
//! ```
//!
//! Everything that a caller sees is in the caller's own numbering, from 0. Bad input is an
//! [`Error`], never a panic.

// Parts of the inside serve only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

mod api;
mod backend;
pub mod batch;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod cost;
#[cfg(feature = "mpi")]
pub mod distributed;
mod draw;
mod error;
pub mod generate;
#[doc(hidden)]
pub mod internal;
pub mod io;
mod matrix;
mod memory;
mod numeric;
mod options;
mod plan;
mod statistics;
mod symbolic;
pub mod tridiagonal;
mod workers;

#[doc(hidden)]
pub use api::DetachedGaussian;
pub use api::{Analysis, Factor, LowerFactor};
pub use api::{Gaussian, Intrinsic, PivotRatio, Saved, SelectedInverse, schur_complement};
pub use error::{Error, Result};
pub use matrix::{Assembly, SparseVectors, Term};
pub use matrix::{Pattern, SparseIndex, SymmetricMatrix, Triangle};
pub use options::{CancelToken, Device, Options, Ordering, Precision, Tiles};
pub use statistics::Refinement;

/// Runs the README's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
