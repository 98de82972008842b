//! Running one task under a run's controls, and deciding how the run ends.
//!
//! A failure skips the tasks with higher ids only. Those include all that depend on it, and every
//! lower task still runs, so the lowest failure is found whatever the timing.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::sync::AtomicUsize;
use crate::{TaskGraph, Trace};

/// How a run is steered and observed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Control<'a> {
    /// Every worker runs exactly its own table. By default, one that would stall may run a ready
    /// task from another's. Ignored if the pool is busy or smaller than the schedule.
    pub strict: bool,
    /// A short run stays on the caller while that is measured to be faster, by the earlier runs of
    /// its kind with the same [`Progress`](crate::Progress) table. Ignored in a strict run.
    pub timed: bool,
    /// Once this is set, no further task starts.
    pub cancel: Option<&'a AtomicBool>,
    /// Records when and where each task ran.
    pub trace: Option<&'a Trace>,
    /// Grows by the cost of each finished task, rounded to whole nanoseconds.
    pub done: Option<&'a AtomicU64>,
}

/// Why a run did not finish.
#[derive(Debug)]
pub enum RunError<E> {
    /// The error of the failing task with the lowest id.
    Task(E),
    /// The cancel flag was set.
    Cancelled,
    /// A task panicked with this message.
    Panicked(String),
    /// A worker's thread could not be started. No task has run.
    Spawn(std::io::Error),
}

impl<E: fmt::Display> fmt::Display for RunError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Task(error) => error.fmt(f),
            Self::Cancelled => f.write_str("the run was cancelled"),
            Self::Panicked(message) => write!(f, "a task panicked: {message}"),
            Self::Spawn(error) => write!(f, "cannot start a worker thread: {error}"),
        }
    }
}

impl<E: std::error::Error> std::error::Error for RunError<E> {}

/// The lowest failure offered so far.
pub(crate) struct Lowest<T>(Mutex<Option<(usize, T)>>);

impl<T> Lowest<T> {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(None))
    }

    #[cold]
    pub(crate) fn offer(&self, task: usize, failure: T) {
        let mut lowest = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if lowest.as_ref().is_none_or(|(known, _)| task < *known) {
            *lowest = Some((task, failure));
        }
    }

    fn take(&self) -> Option<(usize, T)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

/// The caller's task with its error type erased: true on success.
pub(crate) type Task<'a> = &'a (dyn Fn(usize, usize) -> bool + Sync);

/// The tasks of one run and what has gone wrong with them.
pub(crate) struct Outcome<'a> {
    task: Task<'a>,
    control: Control<'a>,
    /// Tasks from this id on are skipped. Zero only after cancellation.
    limit: AtomicUsize,
    panic: Lowest<String>,
}

impl<'a> Outcome<'a> {
    pub(crate) fn new(task: Task<'a>, control: Control<'a>) -> Self {
        Self { task, control, limit: AtomicUsize::new(usize::MAX), panic: Lowest::new() }
    }

    /// Runs `task` unless it is to be skipped. Returns whether it ran and succeeded.
    pub(crate) fn attempt(&self, worker: usize, task: usize) -> bool {
        // A failed dependency lowered the limit before it was published, so this load sees that.
        if task >= self.limit.load(Relaxed) {
            return false;
        }
        if self.control.cancel.is_some_and(|cancel| cancel.load(Relaxed)) {
            self.limit.fetch_min(0, Relaxed);
            return false;
        }
        let succeeded = catch_unwind(AssertUnwindSafe(|| (self.task)(worker, task)))
            .unwrap_or_else(|payload| {
                self.panic.offer(task, message_of(payload));
                false
            });
        if !succeeded {
            self.limit.fetch_min(task + 1, Relaxed);
        }
        succeeded
    }

    /// [`Self::attempt`] for a task of `graph`, traced and counted.
    pub(crate) fn attempt_observed(&self, graph: &TaskGraph, worker: usize, task: u32) -> bool {
        let traced = self.control.trace.map(|trace| (trace, Instant::now()));
        if !self.attempt(worker, task as usize) {
            return false;
        }
        if let Some((trace, start)) = traced {
            trace.record(task, worker, start);
        }
        if let Some(done) = self.control.done {
            done.fetch_add(graph.cost(task).round() as u64, Relaxed);
        }
        true
    }

    /// Whether no task has failed or been skipped.
    pub(crate) fn is_whole(&self) -> bool {
        self.limit.load(Relaxed) == usize::MAX
    }

    /// The result of the run, given the `errors` that its tasks returned.
    pub(crate) fn into_result<E>(self, errors: &Lowest<E>) -> Result<(), RunError<E>> {
        match self.limit.load(Relaxed) {
            usize::MAX => return Ok(()),
            0 => return Err(RunError::Cancelled),
            _ => {}
        }
        let error = errors.take().map(|(task, error)| (task, RunError::Task(error)));
        let panic = self.panic.take().map(|(task, text)| (task, RunError::Panicked(text)));
        let lowest = error.into_iter().chain(panic).min_by_key(|(task, _)| *task);
        lowest.map_or(Ok(()), |(_, failure)| Err(failure))
    }
}

fn message_of(payload: Box<dyn Any + Send>) -> String {
    let literal = payload.downcast_ref::<&str>().copied();
    let text = literal.or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    let message = text.unwrap_or("no message").to_owned();
    // The payload's destructor is the task's code too, and must not unwind into the worker.
    std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(payload))));
    message
}
