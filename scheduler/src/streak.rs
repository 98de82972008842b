//! Whether a short run should wake sleeping workers.
//!
//! Waking costs more than a short run gains, so a control loop that pauses between its steps is
//! fastest on the caller alone. Runs that follow each other closely form a streak, and the workers
//! are called once the streak's gains would have paid for waking them.

use std::time::Instant;

use crate::backoff::PATIENCE;

/// The latest runs of a pool that had no pause between them in which workers fall asleep.
#[derive(Default)]
pub(crate) struct Streak {
    gain: f64,
    last_end: Option<Instant>,
}

impl Streak {
    /// Adds a run that several workers would shorten by `gain`; true if that pays for their `wake`.
    pub(crate) fn pays(&mut self, gain: f64, wake: f64, now: Instant) -> bool {
        let continues = self.last_end.is_some_and(|end| now - end < PATIENCE);
        self.gain = gain + if continues { self.gain } else { 0.0 };
        self.gain >= wake
    }

    pub(crate) fn end_run(&mut self, now: Instant) {
        self.last_end = Some(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_runs_wake_workers_only_when_they_come_close_together() {
        let (mut streak, mut now) = (Streak::default(), Instant::now());
        let mut run = |pause, gain| {
            now += pause;
            let pays = streak.pays(gain, 1.0, now);
            streak.end_run(now);
            pays
        };
        assert_eq!([0.4; 4].map(|gain| run(PATIENCE / 2, gain)), [false, false, true, true]);
        assert_eq!(
            [0.4, 0.4, 0.4, 1.0].map(|gain| run(PATIENCE, gain)),
            [false, false, false, true]
        );
    }
}
