//! A run of independent items, handed out in ascending order to whichever worker is free.

use std::sync::atomic::Ordering::Relaxed;

use crate::backoff::Backoff;
use crate::crew::{Pause, Work};
use crate::sleep::Sleep;
use crate::sync::AtomicUsize;

pub(crate) struct Items<'a> {
    pub(crate) count: usize,
    pub(crate) next: AtomicUsize,
    /// Returns false when no later item need run.
    pub(crate) execute: &'a (dyn Fn(usize, usize) -> bool + Sync),
}

impl Work for Items<'_> {
    fn work(&self, worker: usize, _: &Sleep, _: Backoff) -> Pause {
        let take = |item| (item < self.count).then(|| item + 1);
        while let Ok(item) = self.next.fetch_update(Relaxed, Relaxed, take)
            && (self.execute)(worker, item)
        {}
        Pause::Finished
    }
}
