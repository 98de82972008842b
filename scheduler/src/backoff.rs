//! How long a waiting worker polls: it spins, then yields its core, then is told to sleep.

use std::time::{Duration, Instant};

use crate::sync::MODELLED;

/// Covers the waits inside and between the runs of a control loop with no system call.
pub(crate) const SPIN: Duration = Duration::from_micros(30);
/// With more workers than cores, the awaited one probably needs this very core.
pub(crate) const CROWDED_SPIN: Duration = Duration::from_micros(1);
/// A search of every table costs about this much.
const BOREDOM: Duration = Duration::from_micros(1);
/// Polling ends here, at several times the cost of being put to sleep and woken.
pub(crate) const PATIENCE: Duration = Duration::from_micros(300);
/// Reading the clock costs about as much as a poll, so it is read only this often.
const POLLS_PER_READING: u32 = 16;

/// One wait.
pub(crate) struct Backoff {
    spin: Duration,
    polls: u32,
    start: Option<Instant>,
    waited: Duration,
}

impl Backoff {
    pub(crate) fn new(spin: Duration) -> Self {
        Self { spin, polls: 0, start: None, waited: Duration::ZERO }
    }

    /// A wait that polls no more.
    pub(crate) fn spent(spin: Duration) -> Self {
        Self { waited: PATIENCE, ..Self::new(spin) }
    }

    /// Begins the next wait.
    pub(crate) fn restart(&mut self) {
        *self = Self::new(self.spin);
    }

    /// Whether the wait has outlasted the few hundred nanoseconds that news needs between cores.
    pub(crate) fn is_stalled(&self) -> bool {
        self.start.is_some() || self.is_spent()
    }

    /// Whether the wait is long enough to be worth a wider, slower search for work.
    pub(crate) fn is_bored(&self) -> bool {
        MODELLED || self.waited >= BOREDOM
    }

    /// Whether it is time to sleep.
    pub(crate) fn is_spent(&self) -> bool {
        MODELLED || self.waited >= PATIENCE
    }

    /// Lets a moment pass between two polls.
    pub(crate) fn pause(&mut self) {
        self.polls += 1;
        if self.waited < self.spin {
            std::hint::spin_loop();
            if !self.polls.is_multiple_of(POLLS_PER_READING) {
                return;
            }
        } else {
            std::thread::yield_now();
        }
        let now = Instant::now();
        self.waited = now - *self.start.get_or_insert(now);
    }
}
