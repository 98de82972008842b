//! Block tridiagonal systems, given by their blocks: no pattern, and no graph analysis.
//!
//! A [`Factor`] solves one system directly, a [`Batch`] many of one shape, and [`Pcg`] one by
//! iteration. `docs/tridiagonal.md` says which to use when.
//!
//! ```
//! use tilechol::Options;
//! use tilechol::tridiagonal::{Blocks, Factor, Method, Shape};
//!
//! let shape = Shape::uniform(100, 2)?;
//! let diagonal = [4.0_f64, 1.0, 1.0, 4.0].repeat(100);
//! let below = [-1.0, 0.0, 0.0, -1.0].repeat(99);
//! let mut factor = Factor::new(&shape, Method::Auto, &Options::default())?;
//! let mut x = vec![3.0; shape.n()];
//! factor.refactor_and_solve(Blocks::new(&diagonal, &below), &mut x)?;
//! assert!((x[100] - 1.0).abs() < 1e-12);
//! # Ok::<(), tilechol::Error>(())
//! ```

mod batch;
mod blocks;
mod choice;
#[cfg(feature = "cuda")]
mod device;
mod factor;
mod method;
mod order;
mod pcg;
mod set_up;
mod shape;
mod singular;
mod tiles;
mod update;

pub use batch::Batch;
#[cfg(feature = "mpi")]
pub(crate) use blocks::not_finite;
pub use blocks::{BlockMatrix, Blocks, Scalar};
pub use factor::Factor;
pub use method::Method;
pub use pcg::{Convergence, Pcg, Preconditioner};
pub use shape::Shape;
