//! Positive definite test matrices. The same arguments always give the same matrix.
//!
//! ```
//! use tilechol::generate::{Hyperparameters, space_time};
//!
//! // A field on a 10 × 10 grid at 20 times, with 3 fixed effects.
//! let q = space_time(10, 20, 3, Hyperparameters::default(), 1)?;
//! assert_eq!(q.n(), 2003);
//! # Ok::<(), tilechol::Error>(())
//! ```

mod arrowhead;
mod columns;
mod laplacian;
mod space_time;

pub use arrowhead::{arrowhead, block_tridiagonal, dense, paper_arrowhead};
pub use laplacian::laplacian;
pub use space_time::{Hyperparameters, space_time};
