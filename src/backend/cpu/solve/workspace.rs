//! The memory that a factor keeps for its solves, so that they need not allocate.

use crate::Result;
use crate::backend::{Scratch, Store};
use std::sync::Mutex;
use tilechol_kernels::Real;
use tilechol_scheduler::Progress;

/// The work arrays of past solves: one for each that ran at the same time.
///
/// Nobody waits for the lock: in a forked child, its holder may not exist.
pub(crate) struct Workspaces<T>(Mutex<Vec<Workspace<T>>>);

impl<T> Default for Workspaces<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

pub(crate) struct Workspace<T> {
    pub work: Store<T>,
    pub scratch: Scratch<T>,
    pub progress: Progress,
}

impl<T: Real> Workspaces<T> {
    pub fn take(
        &self,
        work: usize,
        scratch: usize,
        workers: usize,
        tasks: usize,
    ) -> Result<Workspace<T>> {
        let spare = self.0.try_lock().ok().and_then(|mut spares| spares.pop());
        match spare.filter(|spare| spare.work.len() >= work && spare.scratch.has(scratch, workers))
        {
            Some(spare) => Ok(spare),
            None => Ok(Workspace {
                work: Store::zeroed(work)?,
                scratch: Scratch::new(scratch, workers)?,
                progress: Progress::new(tasks),
            }),
        }
    }

    pub fn put_back(&self, workspace: Workspace<T>) {
        if let Ok(mut spares) = self.0.try_lock() {
            spares.push(workspace);
        }
    }
}
