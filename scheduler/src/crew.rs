//! Lending a job on the caller's stack to the helper threads (workers 1 and up).
//!
//! Helpers reach the job only from inside the gate. They enter only while it is open, and the
//! caller returns only once it is closed and empty. They sleep outside, so a run never waits for
//! one to wake.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use crate::MAX_WORKERS;
use crate::backoff::{Backoff, SPIN};
use crate::sleep::Sleep;
use crate::spacing::Spacing;
use crate::sync::{AtomicU64, MODELLED, UnsafeCell};
use crate::tenure::{IDLE, Mark, Tenure};

/// Each worker wakes this many more, so that the caller makes few system calls and 85 workers are
/// up after three rounds.
const FAN_OUT: usize = 4;
/// A worker asleep during a run looks this often for ready tasks that their owners have not
/// reached: well within the time slice for which an owner can lose its core.
const NAP: Duration = Duration::from_millis(1);
/// The helper that retires an idle crew. It is the first to start, and every run wakes it.
const WATCHER: usize = 1;

/// Why [`Work::work`] returned.
#[derive(PartialEq)]
pub(crate) enum Pause {
    /// Nothing is left for this worker. For worker 0: nothing is left to start.
    Finished,
    /// The worker has announced its sleep, and must work again when it wakes.
    Stalled,
}

/// What the workers of one run do.
pub(crate) trait Work: Sync {
    /// Works until finished or out of patience. Never unwinds.
    fn work(&self, worker: usize, sleep: &Sleep, backoff: Backoff) -> Pause;
}

/// From the low bits up: helpers inside, workers invited, open, dismissed, number of the run.
#[derive(Clone, Copy)]
struct Gate(u64);

impl Gate {
    const COUNT_BITS: u32 = MAX_WORKERS.ilog2() + 1;
    const COUNT_MASK: u64 = (1 << Self::COUNT_BITS) - 1;
    const OPEN: u64 = 1 << (2 * Self::COUNT_BITS);
    const DISMISSED: u64 = Self::OPEN << 1;
    const RUN: u64 = Self::OPEN << 2;

    fn opened(self, workers: usize) -> Self {
        let run = (self.run() + 1).wrapping_mul(Self::RUN);
        Self(run | Self::OPEN | (workers as u64) << Self::COUNT_BITS)
    }

    fn inside(self) -> u64 {
        self.0 & Self::COUNT_MASK
    }

    fn invited(self) -> usize {
        (self.0 >> Self::COUNT_BITS & Self::COUNT_MASK) as usize
    }

    fn is_open(self) -> bool {
        self.0 & Self::OPEN != 0
    }

    fn is_dismissed(self) -> bool {
        self.0 & Self::DISMISSED != 0
    }

    fn run(self) -> u64 {
        self.0 / Self::RUN
    }
}

/// The gate and the job share a cache line: a helper fetches both at once.
struct Entrance {
    gate: AtomicU64,
    job: UnsafeCell<Option<&'static dyn Work>>,
}

// SAFETY: `job` is written only while the gate is closed and empty, and read only inside it.
unsafe impl Sync for Entrance {}

/// What the workers of a pool share.
pub(crate) struct Crew {
    entrance: CachePadded<Entrance>,
    sleep: Sleep,
    spacing: Spacing,
    spin: Duration,
    workers: usize,
    /// On a line of its own, which only the caller touches during a run.
    pub(crate) tenure: CachePadded<Tenure>,
}

impl Crew {
    pub(crate) fn new(workers: usize, spin: Duration) -> Self {
        let entrance = Entrance { gate: AtomicU64::new(0), job: UnsafeCell::new(None) };
        // Only a pool with a core for each worker spins for the full time.
        let spacing = Spacing::new(spin == SPIN);
        let (sleep, tenure) = (Sleep::new(workers), CachePadded::default());
        Self { entrance: entrance.into(), sleep, spacing, spin, workers, tenure }
    }

    /// Runs `job` as worker 0, with those of the helpers `1..workers` that arrive in time.
    ///
    /// # Safety
    /// No other call of `lead` on this crew may be in progress.
    pub(crate) unsafe fn lead(&self, job: &dyn Work, workers: usize) {
        // SAFETY: helpers use the reference only inside the gate, which `Closing` closes and
        // empties before this function ends.
        let lent = unsafe { std::mem::transmute::<&dyn Work, &'static dyn Work>(job) };
        // SAFETY: the previous run left the gate closed and empty, and no other is in progress.
        self.entrance.job.with_mut(|slot| unsafe { *slot = Some(lent) });
        self.spacing.note_caller();
        let previous = self.gate();
        self.entrance.gate.store(previous.opened(workers).0, Release);
        let _closing = Closing(self);
        let rising =
            !MODELLED && workers > 1 && (previous.run() == 0 || self.sleep.seems_asleep(1));
        self.wake_followers(0, workers);
        if rising {
            self.spacing.make_way();
        }
        let mut backoff = Backoff::new(self.spin);
        while job.work(0, &self.sleep, backoff) == Pause::Stalled {
            backoff = self.nap(0);
        }
    }

    /// The life of a helper thread: takes part in runs until dismissed.
    pub(crate) fn serve(&self, worker: usize) {
        let (mut last_run, mut last_move) = (0, None);
        loop {
            let is_news = |gate: Gate| gate.run() != last_run && worker < gate.invited();
            let gate = self.await_gate(worker, |gate| gate.is_dismissed() || is_news(gate));
            if gate.is_dismissed() {
                return;
            }
            last_run = gate.run();
            self.spacing.keep_apart(&mut last_move);
            // Even if this run is over: the followers should be awake for the next.
            self.wake_followers(worker, gate.invited());
            let mut backoff = Backoff::new(self.spin);
            while self.visit(worker, last_run, backoff) == Pause::Stalled {
                backoff = self.nap(worker);
                self.spacing.keep_apart(&mut last_move);
            }
        }
    }

    /// Makes every helper return from [`Self::serve`]. No run may be in progress.
    pub(crate) fn dismiss(&self) {
        self.tenure.strike_off();
        self.entrance.gate.fetch_or(Gate::DISMISSED, Release);
        self.sleep.wake(1..self.workers);
    }

    /// Dismisses the helpers, unless a caller has claimed them since `mark`.
    pub(crate) fn retire_if_idle_since(&self, mark: Mark) {
        if self.tenure.end_if_idle_since(mark) {
            self.dismiss();
        }
    }

    /// Has the watcher look again at a crew that has grown.
    pub(crate) fn alert_watcher(&self) {
        self.sleep.wake(WATCHER..WATCHER + 1);
    }

    fn gate(&self) -> Gate {
        Gate(self.entrance.gate.load(Acquire))
    }

    fn wake_followers(&self, worker: usize, workers: usize) {
        let first = FAN_OUT * worker + 1;
        if first < workers {
            self.sleep.wake(first..workers.min(first + FAN_OUT));
        }
    }

    /// Works on the job of `run`, if its gate is still open.
    fn visit(&self, worker: usize, run: u64, backoff: Backoff) -> Pause {
        let enter = |word| (Gate(word).is_open() && Gate(word).run() == run).then_some(word + 1);
        if self.entrance.gate.fetch_update(Acquire, Relaxed, enter).is_err() {
            return Pause::Finished;
        }
        // SAFETY: this helper is inside the gate, so the job is alive and its slot is not written.
        let job = self.entrance.job.with(|slot| unsafe { *slot });
        let pause = job.map_or(Pause::Finished, |job| job.work(worker, &self.sleep, backoff));
        let before = Gate(self.entrance.gate.fetch_sub(1, Release));
        if pause == Pause::Finished || !before.is_open() {
            self.sleep.wake(0..1);
        }
        pause
    }

    /// Sleeps during a run. Polling resumes only if there was a reason to wake.
    fn nap(&self, worker: usize) -> Backoff {
        if self.sleep.sleep(worker, Some(NAP)) {
            Backoff::new(self.spin)
        } else {
            Backoff::spent(self.spin)
        }
    }

    fn await_gate(&self, worker: usize, wanted: impl Fn(Gate) -> bool) -> Gate {
        let (mut backoff, mut watching) = (Backoff::new(self.spin), worker == WATCHER);
        loop {
            let gate = self.gate();
            if wanted(gate) {
                return gate;
            }
            if !backoff.is_spent() {
                backoff.pause();
                continue;
            }
            self.sleep.announce(worker, None);
            if wanted(self.gate()) {
                self.sleep.withdraw(worker);
            } else if watching {
                watching = self.watch();
            } else {
                watching = self.sleep.sleep(worker, None) && worker == WATCHER;
            }
        }
    }

    /// The watcher's sleep between runs. Returns false if the crew is idle and may stay.
    fn watch(&self) -> bool {
        let mark = self.tenure.mark();
        if self.sleep.sleep(WATCHER, Some(IDLE)) || !self.tenure.is_idle_since(mark) {
            return true;
        }
        let is_surplus = self.tenure.is_surplus();
        if is_surplus {
            self.retire_if_idle_since(mark);
        }
        is_surplus
    }
}

/// Closes the gate and waits until it is empty, however `lead` ends.
struct Closing<'a>(&'a Crew);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        if Gate(self.0.entrance.gate.fetch_and(!Gate::OPEN, Acquire)).inside() > 0 {
            self.0.await_gate(0, |gate| gate.inside() == 0);
        }
    }
}
