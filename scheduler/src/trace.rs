//! A timeline of the tasks that ran, in time since the trace was made.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// One task that ran successfully.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    /// Its id in the graph.
    pub task: u32,
    /// The worker that ran it.
    pub worker: usize,
    /// When it started, since the trace was made.
    pub start: Duration,
    /// When it ended, since the trace was made.
    pub end: Duration,
}

/// Collects the events of the runs it is given to. Unlike the rest of a run, this allocates.
#[derive(Debug)]
pub struct Trace {
    origin: Instant,
    events: Mutex<Vec<Event>>,
}

impl Default for Trace {
    fn default() -> Self {
        Self::new()
    }
}

impl Trace {
    /// An empty trace whose clock starts now.
    pub fn new() -> Self {
        Self { origin: Instant::now(), events: Mutex::default() }
    }

    /// The events so far, by starting time.
    pub fn events(&self) -> Vec<Event> {
        let mut events = self.events.lock().unwrap_or_else(PoisonError::into_inner).clone();
        events.sort_by_key(|event| event.start);
        events
    }

    pub(crate) fn record(&self, task: u32, worker: usize, start: Instant) {
        let event = Event { task, worker, start: start - self.origin, end: self.origin.elapsed() };
        self.events.lock().unwrap_or_else(PoisonError::into_inner).push(event);
    }
}
