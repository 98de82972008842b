//! Parts of a solver that workers hold one at a time.

use crate::{Error, Result};
use std::sync::{Mutex, PoisonError};
use tilechol_scheduler::{Pool, RunError};

/// A pool with one part for each worker.
pub(crate) struct Workers<T> {
    pool: Pool,
    parts: Vec<Mutex<T>>,
}

impl<T: Send> Workers<T> {
    /// Starts the threads, so that no later call allocates.
    pub(crate) fn new(count: usize, part: impl Fn(usize) -> Result<T>) -> Result<Self> {
        let parts = (0..count).map(|index| part(index).map(Mutex::new)).collect::<Result<_>>()?;
        let mut workers = Self { pool: Pool::new(count), parts };
        workers.run(|_| Ok(()))?;
        Ok(workers)
    }

    /// Runs `task` on every part at once, and returns the error of the first that fails.
    pub(crate) fn run(&mut self, task: impl Fn(&mut T) -> Result<()> + Sync) -> Result<()> {
        let run = |_, index: usize| {
            task(&mut self.parts[index].lock().unwrap_or_else(PoisonError::into_inner))
        };
        self.pool.for_each(self.parts.len(), run).map_err(|error| match error {
            RunError::Task(error) => error,
            RunError::Spawn(_) => Error::Unavailable(error.to_string()),
            _ => Error::Internal(error.to_string()),
        })
    }

    /// The parts in order, on the caller's thread.
    pub(crate) fn parts(&mut self) -> impl Iterator<Item = &mut T> {
        self.parts.iter_mut().map(|part| part.get_mut().unwrap_or_else(PoisonError::into_inner))
    }
}

/// Refuses a set-up of about `numbers` numbers that would swap or be killed, not merely fail.
pub(crate) fn check_memory(numbers: f64) -> Result<()> {
    /// Less than this is not worth reading the system's files for.
    const SMALL: u64 = 1 << 26;
    let needed = (numbers * size_of::<f64>() as f64) as u64;
    match (needed > SMALL).then(tilechol_scheduler::available_memory).flatten() {
        Some(available) if needed > available => Err(Error::out_of_memory(needed)),
        _ => Ok(()),
    }
}
