//! Batches and single factorizations over MPI (feature `mpi`). `docs/cluster.md` is the manual.
//!
//! - [`Batch`] hands independent jobs to the ranks as they come free.
//! - [`Factor`] spreads the factor of a sparse matrix that rank 0 holds.
//! - [`BlockFactor`] factors a block tridiagonal arrowhead matrix of which each rank holds a part.
//!
//! ```no_run
//! use tilechol::distributed::{Factor, mpi};
//! use tilechol::{Options, generate};
//! use mpi::traits::Communicator;
//!
//! let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
//! let world = universe.world();
//! let q = (world.rank() == 0).then(|| generate::laplacian(&[40, 40, 40]).unwrap());
//!
//! let mut factor = Factor::new(&world, q.as_ref().map(|q| q.pattern()), &Options::default())?;
//! factor.refactor(q.as_ref().map_or(&[], |q| q.values()))?;
//! println!("every rank knows the log-determinant: {}", factor.log_det()?);
//! # Ok::<(), tilechol::Error>(())
//! ```
//!
//! Calls are *collective* unless they say otherwise: every rank makes them, in the same order and
//! with the same options. If one fails on any rank, it returns the same error on all, and the
//! object stays usable. Each object talks on its own duplicate of the communicator, from the
//! calling thread only. The options `threads` and `memory_limit` count for each rank; by default
//! the ranks on a host share its cores.

mod accuracy;
mod batch;
mod blocks;
mod chunks;
mod failure;
mod host;
mod mapping;
mod ordering;
mod parts;
mod sparse;
mod stage;
mod sweeps;
mod tree;
mod wire;

pub use batch::Batch;
pub use blocks::BlockFactor;
/// The MPI bindings, in the version whose communicators this module takes.
pub use mpi;
pub use sparse::Factor;

#[cfg(feature = "cli")]
pub(crate) use wire::Wire;

/// What one rank spends on a distributed factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Its threads.
    pub threads: usize,
    /// The bytes of its tiles, with their partial sums and the Schur complements that it passes on.
    pub factor_bytes: u64,
    /// The bytes that it has sent to other ranks so far, without the few that agree on success.
    pub bytes_sent: u64,
}
