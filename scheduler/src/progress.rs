//! The progress table: whether each task is free, claimed or finished in the current run.
//!
//! A task's stamp only grows. Below the run's epoch it means free, at the epoch claimed, and one
//! above finished, so raising the epoch by two frees every task without touching the table.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::ledger::Ledgers;
use crate::sync::AtomicU64;

/// The state of every task of a run; reusable over any number of runs, of any graphs.
/// It also keeps the times of those that are [`timed`](crate::Control::timed).
#[derive(Debug)]
pub struct Progress {
    stamps: Vec<AtomicU64>,
    epoch: u64,
    pub(crate) ledgers: Ledgers,
}

impl Progress {
    /// A table that serves graphs of up to `tasks` tasks without allocating again.
    pub fn new(tasks: usize) -> Self {
        let stamps = (0..tasks).map(|_| AtomicU64::new(0)).collect();
        Self { stamps, epoch: 0, ledgers: Ledgers::default() }
    }

    /// Says which work the next runs do, if it varies. Only the times of one kind are compared.
    pub fn set_kind(&mut self, kind: u32) {
        self.ledgers.select(kind);
    }

    /// Starts a run in which all of `tasks` tasks are free.
    pub(crate) fn begin(&mut self, tasks: usize) -> Stamps<'_> {
        if self.stamps.len() < tasks {
            self.stamps.resize_with(tasks, || AtomicU64::new(0));
        }
        self.epoch += 2;
        Stamps { stamps: &self.stamps, epoch: self.epoch }
    }
}

impl Clone for Progress {
    /// A table of the same size: between runs there is nothing else to copy.
    fn clone(&self) -> Self {
        Self::new(self.stamps.len())
    }
}

/// The progress table during one run.
pub(crate) struct Stamps<'a> {
    stamps: &'a [AtomicU64],
    epoch: u64,
}

impl Stamps<'_> {
    pub(crate) fn is_free(&self, task: u32) -> bool {
        self.stamps[task as usize].load(Relaxed) < self.epoch
    }

    /// Succeeds for exactly one of the workers that try.
    pub(crate) fn claim(&self, task: u32) -> bool {
        let claim = |stamp| (stamp < self.epoch).then_some(self.epoch);
        self.stamps[task as usize].fetch_update(Relaxed, Relaxed, claim).is_ok()
    }

    /// Publishes all that the task wrote.
    pub(crate) fn finish(&self, task: u32) {
        self.stamps[task as usize].store(self.epoch + 1, Release);
    }

    /// If true, all that the task wrote is visible.
    pub(crate) fn is_finished(&self, task: u32) -> bool {
        self.stamps[task as usize].load(Acquire) > self.epoch
    }
}
