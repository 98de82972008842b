//! Runs jobs that start further jobs on a team of workers, the largest first.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// The workers that an ordering may use. The order does not depend on them.
pub trait Team: Sync {
    /// Calls `work` on each worker, side by side or in turn, and at least once.
    fn on_each(&self, work: &(dyn Fn() + Sync));

    /// Whether the result is no longer wanted.
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// The calling thread.
pub struct Alone;

impl Team for Alone {
    fn on_each(&self, work: &(dyn Fn() + Sync)) {
        work();
    }
}

type Job<'a> = Box<dyn FnOnce(&Jobs<'a>) + Send + 'a>;

#[derive(Default)]
struct State<'a> {
    /// By ascending size.
    waiting: Vec<(usize, Job<'a>)>,
    running: usize,
}

#[derive(Default)]
pub(super) struct Jobs<'a> {
    state: Mutex<State<'a>>,
    changed: Condvar,
}

impl<'a> Jobs<'a> {
    pub fn add(&self, size: usize, job: impl FnOnce(&Self) + Send + 'a) {
        let mut state = self.lock();
        let place = state.waiting.partition_point(|&(other, _)| other < size);
        state.waiting.insert(place, (size, Box::new(job)));
        self.changed.notify_one();
    }

    /// Runs all jobs, or fewer if the team is cancelled.
    pub fn run(self, team: &dyn Team) {
        team.on_each(&|| {
            while let Some(job) = self.next() {
                let _running = Running(&self);
                if !team.is_cancelled() {
                    job(&self);
                }
            }
        });
    }

    /// Waits for a job while any is running.
    fn next(&self) -> Option<Job<'a>> {
        let must_wait = |state: &mut State| state.waiting.is_empty() && state.running > 0;
        let mut state =
            self.changed.wait_while(self.lock(), must_wait).unwrap_or_else(PoisonError::into_inner);
        let (_, job) = state.waiting.pop()?;
        state.running += 1;
        Some(job)
    }

    fn lock(&self) -> MutexGuard<'_, State<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Counts a job as finished even if it panics, so that no worker waits for ever.
struct Running<'j, 'a>(&'j Jobs<'a>);

impl Drop for Running<'_, '_> {
    fn drop(&mut self) {
        let mut state = self.0.lock();
        state.running -= 1;
        if state.running == 0 {
            self.0.changed.notify_all();
        }
    }
}
