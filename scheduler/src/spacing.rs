//! Keeps helpers off the caller's core.
//!
//! Linux often wakes a thread on its waker's core, above all in virtual machines, and can take
//! many milliseconds to move it to an idle one. A run of that length would be serial. So the caller
//! lets a helper that it woke run for a moment, and a helper that finds itself on the caller's core
//! moves away. Nothing stays pinned.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::topology::{current_cpu, leave_cpu};

/// A move takes tens of microseconds, and on a busy machine may be undone at once.
const BETWEEN_MOVES: Duration = Duration::from_millis(2);

pub(crate) struct Spacing {
    /// With more workers than cores, some must share one anyway.
    wanted: bool,
    callers_cpu: AtomicUsize,
}

impl Spacing {
    pub(crate) fn new(wanted: bool) -> Self {
        Self { wanted, callers_cpu: AtomicUsize::new(usize::MAX) }
    }

    /// Called by the caller before a run.
    pub(crate) fn note_caller(&self) {
        if let Some(cpu) = current_cpu().filter(|&cpu| cpu != self.callers_cpu.load(Relaxed)) {
            self.callers_cpu.store(cpu, Relaxed);
        }
    }

    /// Called by the caller after waking or starting a helper.
    pub(crate) fn make_way(&self) {
        if self.wanted {
            std::thread::yield_now();
        }
    }

    /// Called by a helper before it works, with the time of its last move.
    pub(crate) fn keep_apart(&self, last_move: &mut Option<Instant>) {
        let cpu = self.callers_cpu.load(Relaxed);
        let collides = self.wanted && current_cpu() == Some(cpu);
        if collides && last_move.is_none_or(|time| time.elapsed() > BETWEEN_MOVES) {
            leave_cpu(cpu);
            *last_move = Some(Instant::now());
        }
    }
}
