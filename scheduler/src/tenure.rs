//! When the helpers of an idle pool end, so that a process with many pools does not keep them all.
//!
//! One atomic word settles the race between a caller that claims the helpers and a helper that
//! retires them: whichever changes it first wins, and neither ever waits.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::time::Duration;

use crate::sync::AtomicU64;

/// Helpers retire after one or two such times without a run. Starting them again takes about a
/// thousandth of it.
pub(crate) const IDLE: Duration = Duration::from_millis(750);

/// A process with no more helpers than this, or with one pool, keeps them through any pause.
const KEPT: usize = 15;

/// The helpers of all pools that have not retired.
static IN_PROCESS: AtomicUsize = AtomicUsize::new(0);

/// From the low bits up: retired, claimed, number of past claims.
const RETIRED: u64 = 1;
const CLAIMED: u64 = 2;

/// The state of a tenure at one moment.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Mark(u64);

/// The right of one pool's helpers to live.
#[derive(Default)]
pub(crate) struct Tenure {
    word: AtomicU64,
    helpers: AtomicUsize,
}

impl Tenure {
    /// Keeps the helpers until [`Self::release`]. Returns false if they have retired.
    pub(crate) fn claim(&self) -> bool {
        self.word.fetch_or(CLAIMED, Acquire) & RETIRED == 0
    }

    /// Ends a successful claim.
    pub(crate) fn release(&self) {
        // Nobody else writes a claimed word. The flag carries into the count.
        self.word.store(self.word.load(Relaxed) + CLAIMED, Release);
    }

    /// Counts a new helper, during a claim.
    pub(crate) fn enrol(&self) {
        self.helpers.fetch_add(1, Relaxed);
        IN_PROCESS.fetch_add(1, Relaxed);
    }

    /// Takes its helpers off the process's count.
    pub(crate) fn strike_off(&self) {
        IN_PROCESS.fetch_sub(self.helpers.swap(0, Relaxed), Relaxed);
    }

    /// Whether the process has too many helpers to keep these while they are idle.
    pub(crate) fn is_surplus(&self) -> bool {
        IN_PROCESS.load(Relaxed) > KEPT.max(self.helpers.load(Relaxed))
    }

    pub(crate) fn mark(&self) -> Mark {
        Mark(self.word.load(Relaxed))
    }

    pub(crate) fn is_idle_since(&self, mark: Mark) -> bool {
        mark.0 & CLAIMED == 0 && self.mark() == mark
    }

    /// Makes every later claim fail, unless there has been one since `mark`. Returns whether it did.
    pub(crate) fn end_if_idle_since(&self, mark: Mark) -> bool {
        self.is_idle_since(mark)
            && self.word.compare_exchange(mark.0, mark.0 | RETIRED, AcqRel, Relaxed).is_ok()
    }
}
