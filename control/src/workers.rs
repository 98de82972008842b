//! Parts of a solver that workers hold one at a time.

use crate::{Error, Result};
use std::sync::{Mutex, PoisonError};
use tilechol_scheduler::{Pool, RunError};

/// A pool with one part for each worker.
pub(crate) struct Workers<T> {
    pool: Pool,
    parts: Vec<T>,
}

impl<T: Send> Workers<T> {
    /// Starts the threads, so that no later call allocates.
    pub(crate) fn new(count: usize, part: impl Fn(usize) -> Result<T>) -> Result<Self> {
        let parts = (0..count).map(part).collect::<Result<_>>()?;
        let mut workers = Self { pool: Pool::new(count), parts };
        workers.run(|_| Ok(()))?;
        Ok(workers)
    }

    /// Runs `task` on every part at once, and returns the error of one that fails.
    pub(crate) fn run(&mut self, task: impl Fn(&mut T) -> Result<()> + Sync) -> Result<()> {
        self.run_with(std::iter::repeat(()), |part, ()| task(part))
    }

    /// [`Workers::run`], handing each part the next of `items`.
    pub(crate) fn run_with<I: Iterator + Send>(
        &mut self,
        items: I,
        task: impl Fn(&mut T, I::Item) -> Result<()> + Sync,
    ) -> Result<()> {
        let count = self.parts.len();
        let queue = Mutex::new(self.parts.iter_mut().zip(items));
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let run = |_, _| next().map_or(Ok(()), |(part, item)| task(part, item));
        self.pool.for_each(count, run).map_err(|error| match error {
            RunError::Task(error) => error,
            RunError::Spawn(_) => Error::Unavailable(error.to_string()),
            _ => Error::Internal(error.to_string()),
        })
    }

    /// The parts in order, on the caller's thread.
    pub(crate) fn parts(&mut self) -> impl Iterator<Item = &mut T> {
        self.parts.iter_mut()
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
