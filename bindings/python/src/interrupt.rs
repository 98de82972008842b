//! Runs work without the GIL, so that other threads go on and Ctrl-C is heard.
//!
//! Only a thread that is not computing can run Python's signal handlers. So long work moves to a
//! thread of its own while the caller polls, and a handler that raises sets the cancel token. All
//! calls on one analysis share that token: the others stop too, and start again once it is reset.

use crate::errors::exception;
use pyo3::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;
use tilechol::{CancelToken, Error, Result};

/// Work of fewer flops ends within tens of milliseconds, and would feel the start of a thread.
const LONG_FLOPS: f64 = 1e9;

/// A number that is fetched from memory takes about the time of this many flops.
pub const FLOPS_PER_FETCH: f64 = 50.0;

/// Soon enough for a person, and too seldom to slow whoever holds the GIL.
const POLL: Duration = Duration::from_millis(25);

type Work<'a> = dyn FnMut() -> Result<()> + Send + 'a;

/// Runs `work`, which takes about the time of `flops` and must bear being started again.
pub fn run<T: Send>(
    py: Python<'_>,
    token: &CancelToken,
    flops: f64,
    mut work: impl FnMut() -> Result<T> + Send,
) -> PyResult<T> {
    let mut result = None;
    let work: &mut Work = &mut || work().map(|value| result = Some(value));
    py.detach(|| {
        let watched = if flops < LONG_FLOPS { None } else { watch(token, work) };
        watched.unwrap_or_else(|| persist(work, &AtomicBool::new(false)).map_err(exception))
    })?;
    Ok(result.expect("work that succeeds leaves its result"))
}

/// Runs work that looks at no token.
pub fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    py.detach(work).map_err(exception)
}

/// Repeats `work` for as long as it is cancelled for the sake of another call.
fn persist(work: &mut Work, interrupted: &AtomicBool) -> Result<()> {
    loop {
        match work() {
            Err(Error::Cancelled) if !interrupted.load(SeqCst) => thread::sleep(POLL),
            outcome => return outcome,
        }
    }
}

/// Runs `work` on a new thread, and handles signals meanwhile. `None` if no thread can start.
fn watch(token: &CancelToken, work: &mut Work) -> Option<PyResult<()>> {
    let interrupted = &AtomicBool::new(false);
    thread::scope(|scope| {
        let (running, ended) = channel::<()>();
        let thread = thread::Builder::new().spawn_scoped(scope, move || {
            let _running = running;
            persist(work, interrupted)
        });
        let (thread, mut signal) = (thread.ok()?, Ok(()));
        while signal.is_ok() && ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
            signal = Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
        }
        if signal.is_err() {
            interrupted.store(true, SeqCst);
            token.cancel();
        }
        let outcome = thread.join();
        if signal.is_err() {
            token.reset();
        }
        let outcome = outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Some(signal.and_then(|()| outcome.map_err(exception)))
    })
}
