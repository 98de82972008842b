//! The workers that an ordering may use. No order depends on them.

use std::sync::OnceLock;

/// Runs independent jobs.
pub trait Team: Sync {
    /// Calls `job` for each number below `count`, starting with the least. It may leave jobs out
    /// if the result is no longer wanted.
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync));
}

/// The calling thread.
pub struct Alone;

impl Team for Alone {
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        (0..count).for_each(job);
    }
}

/// The result of `job` for each item, unless the team gave up. The largest items start first.
pub(crate) fn map<I: Sync, T: Send + Sync>(
    team: &dyn Team,
    items: &[I],
    size: impl Fn(&I) -> usize,
    job: impl Fn(&I) -> T + Sync,
) -> Option<Vec<T>> {
    let mut sequence: Vec<usize> = (0..items.len()).collect();
    sequence.sort_by_key(|&k| std::cmp::Reverse(size(&items[k])));
    let results: Vec<OnceLock<T>> = items.iter().map(|_| OnceLock::new()).collect();
    team.for_each(items.len(), &|k| _ = results[sequence[k]].set(job(&items[sequence[k]])));
    results.into_iter().map(OnceLock::into_inner).collect()
}
