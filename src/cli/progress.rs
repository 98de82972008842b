//! Shows that long work is going on, on a terminal only.

use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// Work that ends sooner shows nothing.
const REFRESH: Duration = Duration::from_millis(200);

/// Runs `work`, and returns its result and its seconds.
pub(super) fn clocked<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// The seconds that `run` reports for one run, or for the best of `repeat` more.
pub(super) fn best_time<E>(
    repeat: Option<u32>,
    mut run: impl FnMut() -> Result<f64, E>,
) -> Result<f64, E> {
    let first = run()?;
    let Some(repeat) = repeat else { return Ok(first) };
    (0..repeat).try_fold(f64::INFINITY, |best, _| Ok(run()?.min(best)))
}

/// As [`clocked`], under a spinner.
pub(super) fn timed<T>(label: &'static str, work: impl FnOnce() -> T) -> (T, f64) {
    with_bar(label, None, |_| work())
}

/// As [`timed`], with a bar that is full when `work` has counted up to `total`.
pub(super) fn with_bar<T>(
    label: &'static str,
    total: Option<u64>,
    work: impl FnOnce(Option<&AtomicU64>) -> T,
) -> (T, f64) {
    let done = &AtomicU64::new(0);
    if !std::io::stderr().is_terminal() {
        return clocked(|| work(None));
    }
    std::thread::scope(|scope| {
        let (_running, ended) = channel::<()>();
        // Without a thread there is no bar, and the work goes on all the same.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
            let mut bar = None;
            while ended.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                let bar = bar.get_or_insert_with(|| new_bar(label, total));
                bar.set_position(done.load(Relaxed));
                bar.tick();
            }
            bar.inspect(ProgressBar::finish_and_clear);
        });
        clocked(|| work(Some(done)))
    })
}

fn new_bar(label: &'static str, total: Option<u64>) -> ProgressBar {
    let template = if total.is_some() { "{msg} {bar:40} {percent}%" } else { "{msg} {spinner}" };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(total.unwrap_or(0)).with_style(style).with_message(label)
}
