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
mod order;
mod pcg;
mod shape;
mod singular;
mod tiles;
mod update;

pub use batch::Batch;
#[cfg(feature = "mpi")]
pub(crate) use blocks::not_finite;
pub use blocks::{BlockMatrix, Blocks};
pub use factor::Factor;
pub use pcg::{Convergence, Pcg, Preconditioner};
pub use shape::Shape;

use crate::workers::Workers;
use crate::{Device, Error, Options, Result};
use choice::Machine;
use tilechol_kernels::simd::Isa;

/// The type of a block's entries: `f32` or `f64`, and no other.
pub trait Scalar: tilechol_kernels::Real {}

impl Scalar for f32 {}
impl Scalar for f64 {}

/// The order in which the blocks are eliminated. Flops are for each block of size n.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Whichever has the least predicted time.
    #[default]
    Auto,
    /// First to last: 7n³/3 flops.
    Sequential,
    /// From both ends toward the middle: the same flops, on two threads.
    TwoSided,
    /// One chunk for each thread, then the blocks between them: 19n³/3 flops in the inner chunks.
    Partitioned,
    /// Every other block at once, then the rest in order.
    SingleStage,
    /// Cyclic reduction: every other block, over and over. 19n³/3 flops, in log₂ N levels.
    MultiStage,
    /// Chunks in the SIMD lanes of each thread, finished by parallel cyclic reduction. For small
    /// equal blocks, without an arrow or periodic coupling.
    Lanes,
}

impl std::fmt::Display for Method {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Sequential => "sequential",
            Self::TwoSided => "two-sided",
            Self::Partitioned => "partitioned",
            Self::SingleStage => "single-stage",
            Self::MultiStage => "multi-stage",
            Self::Lanes => "lanes",
        })
    }
}

fn isa() -> Result<Isa> {
    Isa::selected().map_err(Error::InvalidOption)
}

/// Checks the options, and makes their workers.
fn set_up<T: Scalar>(options: &Options) -> Result<(Workers, Machine)> {
    options.check()?;
    if options.device != Device::Cpu {
        crate::backend::cuda::check_present(options.device)?;
        return Err(Error::InvalidOption(
            "a batch of block tridiagonal systems runs on the CPU only".into(),
        ));
    }
    let (workers, lanes) = (Workers::new(options), isa()?.lanes::<T>());
    let machine = Machine {
        workers: options.plan_for.unwrap_or(workers.count()),
        lanes,
        vector_bytes: lanes * size_of::<T>(),
    };
    Ok((workers, machine))
}
