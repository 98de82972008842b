//! Putting workers to sleep and waking them, with no wake-up lost.
//!
//! A sleeper announces itself, fences, and looks once more at what it waits for. A waker changes
//! that, fences, and looks at the announcements. Both fences are sequentially consistent, so at
//! least one side sees the other. A wake-up that comes before the sleep is kept as a token.

use std::sync::PoisonError;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::time::Duration;

use crossbeam_utils::CachePadded;

use crate::sync::{AtomicU64, AtomicUsize, Condvar, Mutex, fence};

/// Announcements other than the id of an awaited task.
const AWAKE: u64 = u64::MAX;
const NO_TASK: u64 = u64::MAX - 1;

struct Bed {
    announcement: AtomicU64,
    token: Mutex<bool>,
    alarm: Condvar,
}

/// The sleep of every worker of a pool.
pub(crate) struct Sleep {
    beds: Box<[Bed]>,
    /// How many workers have announced a task. While none has, finishing a task reads only this.
    awaiting_tasks: CachePadded<AtomicUsize>,
}

impl Sleep {
    pub(crate) fn new(workers: usize) -> Self {
        let bed = |_| Bed {
            announcement: AtomicU64::new(AWAKE),
            token: Mutex::new(false),
            alarm: Condvar::new(),
        };
        Self { beds: (0..workers).map(bed).collect(), awaiting_tasks: AtomicUsize::new(0).into() }
    }

    /// Says that `worker` is about to sleep, until `task` finishes or it is woken by name. It must
    /// then check its condition again, and either [`Self::sleep`] or [`Self::withdraw`].
    pub(crate) fn announce(&self, worker: usize, task: Option<u32>) {
        if task.is_some() {
            self.awaiting_tasks.fetch_add(1, Relaxed);
        }
        // A store would do, but loom lets a waker's earlier swap pass for the later write.
        self.beds[worker].announcement.swap(task.map_or(NO_TASK, u64::from), Release);
        fence(SeqCst);
    }

    /// Takes back an announcement.
    pub(crate) fn withdraw(&self, worker: usize) {
        self.clear(&self.beds[worker]);
    }

    /// Sleeps after an announcement. Returns false if `timeout` passed with no wake-up.
    pub(crate) fn sleep(&self, worker: usize, timeout: Option<Duration>) -> bool {
        let bed = &self.beds[worker];
        let mut token = bed.token.lock().unwrap_or_else(PoisonError::into_inner);
        if !*token {
            // Loom's timeouts never expire, so the models show that none is needed for progress.
            token = match timeout {
                Some(time) => {
                    bed.alarm.wait_timeout(token, time).unwrap_or_else(PoisonError::into_inner).0
                }
                None => bed.alarm.wait(token).unwrap_or_else(PoisonError::into_inner),
            };
        }
        let woken = std::mem::take(&mut *token);
        drop(token);
        self.clear(bed);
        woken
    }

    /// Whether `worker` has announced sleep, as far as can be seen without a fence.
    pub(crate) fn seems_asleep(&self, worker: usize) -> bool {
        self.beds[worker].announcement.load(Relaxed) != AWAKE
    }

    /// Wakes those of `workers` that have announced sleep.
    pub(crate) fn wake(&self, workers: std::ops::Range<usize>) {
        fence(SeqCst);
        for bed in workers.map(|worker| &self.beds[worker]) {
            if bed.announcement.load(Relaxed) != AWAKE {
                self.ring(bed);
            }
        }
    }

    /// Wakes the workers that wait for `task`, which has just finished.
    pub(crate) fn wake_awaiting(&self, task: u32) {
        fence(SeqCst);
        if self.awaiting_tasks.load(Relaxed) == 0 {
            return;
        }
        for bed in &self.beds {
            if bed.announcement.load(Relaxed) == u64::from(task) {
                self.ring(bed);
            }
        }
    }

    /// The waker clears the announcement, so that a slow riser costs one system call, not many.
    fn ring(&self, bed: &Bed) {
        if self.clear(bed) {
            *bed.token.lock().unwrap_or_else(PoisonError::into_inner) = true;
            bed.alarm.notify_one();
        }
    }

    /// Returns whether there was an announcement.
    fn clear(&self, bed: &Bed) -> bool {
        let announcement = bed.announcement.swap(AWAKE, Acquire);
        if announcement < NO_TASK {
            self.awaiting_tasks.fetch_sub(1, Relaxed);
        }
        announcement != AWAKE
    }
}
