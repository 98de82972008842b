//! Starts and ends MPI, and ends all ranks with the same message and status if one fails.

use crate::Error;
use crate::cli::failure::{Failure, Outcome};
use crate::distributed::Wire;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub(super) struct Ranks {
    pub world: SimpleCommunicator,
    pub wire: Wire,
}

impl Ranks {
    /// `work` may end early only with a failure that all ranks have agreed on.
    pub fn run(work: &dyn Fn(&Self) -> Outcome) -> Outcome {
        let (universe, _) =
            mpi::initialize_with_threading(mpi::Threading::Funneled).ok_or_else(|| {
                Error::Unavailable("MPI can be started only once in a process".into())
            })?;
        let ranks = Self { wire: Wire::new(&universe.world()), world: universe.world() };
        // After a panic the ranks are out of step, and only an abort ends the others.
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&ranks)))
            .unwrap_or_else(|_| ranks.world.abort(Failure::OTHER.into()));
        // Said before MPI ends: the launcher kills all ranks as soon as one exits with a failure.
        outcome.map_err(|failure| Failure { status: failure.report(), message: String::new() })
    }

    /// Succeeds on every rank, or fails on all as the lowest rank that has failed.
    pub fn agree<T>(&self, outcome: Outcome<T>) -> Outcome<T> {
        match self.wire.first_complaint(outcome.as_ref().err().map(Failure::to_bytes)) {
            Some(bytes) => Err(Failure::from_bytes(&bytes)),
            None => outcome,
        }
    }

    /// Does `work` on rank 0 while the others wait for its outcome.
    pub fn on_root<T>(&self, work: impl FnOnce() -> Outcome<T>) -> Outcome<Option<T>> {
        self.agree((self.wire.rank == 0).then(work).transpose())
    }
}

impl Failure {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        [&[self.status], self.message.as_bytes()].concat()
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Self {
        Self { status: bytes[0], message: String::from_utf8_lossy(&bytes[1..]).into() }
    }
}
