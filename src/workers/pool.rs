//! The one wrapper of the scheduler's pool.

use super::ScheduledGraph;
use crate::{CancelToken, Error, Options, Result};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, PoisonError};
use tilechol_scheduler::{Control, Pool, Progress, RunError, Topology, Trace};

/// Where a run reports on itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct Watch<'a> {
    pub trace: Option<&'a Trace>,
    /// Gains the predicted nanoseconds of each finished task.
    pub done: Option<&'a AtomicU64>,
}

/// A pool, and how work is run on it. A clone shares the threads.
#[derive(Clone)]
pub struct Workers {
    pool: Arc<Pool>,
    helping: bool,
    cancel: Option<CancelToken>,
}

impl Workers {
    /// Below this many workers a pool fits one NUMA node, where the system keeps it anyway.
    const FEWEST_TO_PLACE: usize = 5;

    /// Starts no thread before the first run that needs one.
    pub fn new(options: &Options) -> Self {
        let count = options.threads.unwrap_or_else(tilechol_scheduler::default_workers);
        let topology = (options.pin || count >= Self::FEWEST_TO_PLACE).then(Topology::detect);
        // Only a pool that takes the whole machine is bound: several small ones would collide.
        let bound = topology.filter(|t| options.pin || (t.nodes().len() > 1 && count >= t.cpus()));
        let pool = match bound.and_then(|topology| topology.teams(1, count).pop()) {
            Some(placement) if options.pin => Pool::with_placement(placement.pinned()),
            Some(placement) => Pool::with_placement(placement),
            None => Pool::new(count),
        };
        Self::on_pool(pool, options)
    }

    pub(crate) fn on_pool(pool: impl Into<Arc<Pool>>, options: &Options) -> Self {
        Self { pool: pool.into(), helping: options.helping, cancel: options.cancel.clone() }
    }

    /// The number of workers, the caller included.
    pub fn count(&self) -> usize {
        self.pool.workers()
    }

    pub(crate) fn check_cancelled(&self) -> Result<()> {
        match &self.cancel {
            Some(token) if token.is_cancelled() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }

    /// Makes the schedule of `graph` and the threads that it needs, so that no run allocates.
    pub(crate) fn warm_up(&self, graph: &ScheduledGraph, progress: &mut Progress) -> Result<()> {
        self.check_cancelled()?;
        let schedule = graph.schedule(self.count())?;
        self.pool.run(graph, schedule, progress, Control::default(), |_, _| Ok(())).map_err(explain)
    }

    /// Calls `task(worker, id)` for every task, each after those it depends on. A short run stays
    /// on the caller while that is faster: see [`Progress::set_kind`] if the work varies.
    pub(crate) fn run(
        &self,
        graph: &ScheduledGraph,
        progress: &mut Progress,
        watch: Watch<'_>,
        task: &(dyn Fn(usize, u32) -> Result<()> + Sync),
    ) -> Result<()> {
        let cancel = self.cancel.as_ref().map(CancelToken::flag);
        let Watch { trace, done } = watch;
        let control =
            Control { strict: !self.helping, timed: trace.is_none(), cancel, trace, done };
        let schedule = graph.schedule(self.count())?;
        self.pool.run(graph, schedule, progress, control, task).map_err(explain)
    }

    /// Calls `task(worker, item)` for independent items.
    pub fn for_each(
        &self,
        count: usize,
        task: &(dyn Fn(usize, usize) -> Result<()> + Sync),
    ) -> Result<()> {
        let checked = |worker, item| self.check_cancelled().and_then(|()| task(worker, item));
        self.pool.for_each(count, checked).map_err(explain)
    }

    /// Runs two jobs side by side.
    pub(crate) fn join<A: Send, B: Send>(
        &self,
        first: impl FnOnce() -> Result<A> + Send,
        second: impl FnOnce() -> Result<B> + Send,
    ) -> Result<(A, B)> {
        let (mut a, mut b) = (None, None);
        let jobs: [Box<dyn FnOnce() -> Result<()> + Send>; 2] = [
            Box::new(|| first().map(|out| a = Some(out))),
            Box::new(|| second().map(|out| b = Some(out))),
        ];
        let jobs = jobs.map(|job| Mutex::new(Some(job)));
        self.for_each(2, &|_, item| {
            let job = jobs[item].lock().unwrap_or_else(PoisonError::into_inner).take();
            job.map_or(Ok(()), |job| job())
        })?;
        drop(jobs);
        a.zip(b).ok_or_else(|| Error::Internal("a job was not run".into()))
    }
}

fn explain(error: RunError<Error>) -> Error {
    match error {
        RunError::Task(error) => error,
        RunError::Cancelled => Error::Cancelled,
        RunError::Panicked(message) => Error::Internal(format!("a task panicked: {message}")),
        RunError::Spawn(cause) => {
            Error::Unavailable(format!("could not start a thread: {cause}; ask for fewer threads"))
        }
    }
}
