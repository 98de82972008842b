//! Runs fill → work → take over a stream of batches, with the middle step on several threads.
//!
//! Batches are taken in the order they were filled, and only a few exist at once. The threads are
//! scoped, so nothing is left to go wrong after a fork. If none can start, the caller works alone.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, Scope};

use crate::{Error, Result};

/// The caller's thread reads and stores about as fast as this many threads parse.
const MOST_THREADS: usize = 6;

/// Batches in flight for each thread, so that it has work while the caller's thread is busy.
const DEPTH: usize = 3;

/// The two ends of one thread's queue.
type Lane<B> = (Sender<B>, Receiver<B>);

/// `fill` returns false at the end of the stream. The first error stops everything.
pub(super) fn run<B: Default + Send>(
    parallel: bool,
    mut fill: impl FnMut(&mut B) -> Result<bool>,
    work: impl Fn(&mut B) + Sync,
    mut take: impl FnMut(&B) -> Result<()>,
) -> Result<()> {
    let cores = if parallel { thread::available_parallelism().map_or(1, usize::from) } else { 1 };
    let threads = if cores > 1 { cores.min(MOST_THREADS) } else { 0 };
    thread::scope(|scope| {
        let lanes: Vec<_> = (0..threads).map_while(|_| spawn_lane(scope, &work)).collect();
        let mut batch = B::default();
        let mut in_flight = VecDeque::new();
        let mut turns = lanes.iter().cycle();
        while fill(&mut batch)? {
            let Some((to_thread, from_thread)) = turns.next() else {
                work(&mut batch);
                take(&batch)?;
                continue;
            };
            to_thread.send(std::mem::take(&mut batch)).map_err(stopped)?;
            in_flight.push_back(from_thread);
            if in_flight.len() == DEPTH * lanes.len()
                && let Some(oldest) = in_flight.pop_front()
            {
                batch = oldest.recv().map_err(stopped)?;
                take(&batch)?;
            }
        }
        in_flight.into_iter().try_for_each(|oldest| take(&oldest.recv().map_err(stopped)?))
    })
}

fn spawn_lane<'scope, B: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: &'scope (impl Fn(&mut B) + Sync),
) -> Option<Lane<B>> {
    let ((to_thread, inbox), (outbox, from_thread)) = (channel(), channel());
    let serve = move || {
        inbox.into_iter().all(|mut batch| {
            work(&mut batch);
            outbox.send(batch).is_ok()
        })
    };
    thread::Builder::new().name("tilechol-read".into()).spawn_scoped(scope, serve).ok()?;
    Some((to_thread, from_thread))
}

fn stopped<E>(_: E) -> Error {
    Error::Internal("a thread of the reader stopped".into())
}
