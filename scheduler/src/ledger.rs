//! Chooses between the caller alone and several workers, by the measured times of earlier runs.
//!
//! A worker that loses its core in the middle of a task holds up the run for a time slice, which can
//! undo the gains of a hundred short runs. So the ledger keeps a sum, not a typical time: each shared
//! run adds what it saved against the caller alone. When the sum is spent, the caller works alone for
//! a multiple of the loss and then tries again, so that trying costs a small share of the time.

use crate::Overheads;

/// A run of more time slices than this outlasts its stalls, and timing it alone would cost too much.
const LONGEST_RUN: f64 = 4.0;
/// The credit that a trial of sharing starts with, in wake-ups: its first runs meet cold caches too.
const ALLOWANCE: f64 = 4.0;
/// The most credit, in time slices. It covers a rare stall, but cannot hide a lasting change.
const MOST_CREDIT: f64 = 3.0;
/// The time alone after a loss, in multiples of it. It doubles with each trial that fails.
const FIRST_REST: f64 = 4.0;
const LONGEST_REST: f64 = 128.0;
/// Shared runs take this many times a run alone before that is first timed, and between timings.
const FIRST_TIMING: f64 = 16.0;
const BETWEEN_TIMINGS: f64 = 192.0;
/// The runs of a timing. The fastest counts, as the first fetches its data from other cores.
const TIMED_RUNS: usize = 2;

/// The account of one kind of run, in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ledger {
    /// The latest runs on the caller alone; infinite until there have been as many.
    alone: [f64; TIMED_RUNS],
    /// What sharing has saved in this trial.
    balance: f64,
    /// The time in shared runs since the last run alone.
    shared: f64,
    /// The runs and the time that the caller has yet to do alone.
    runs_due: usize,
    rest_due: f64,
    /// The multiple of the next loss.
    rest: f64,
}

impl Default for Ledger {
    fn default() -> Self {
        let alone = [f64::INFINITY; TIMED_RUNS];
        Self { alone, balance: 0.0, shared: 0.0, runs_due: 0, rest_due: 0.0, rest: FIRST_REST }
    }
}

impl Ledger {
    /// Whether runs of this `predicted` time on one worker are short enough to need one.
    pub(crate) fn is_needed(predicted: f64, overheads: &Overheads) -> bool {
        predicted <= LONGEST_RUN * overheads.stall
    }

    /// Whether the next run may use several workers.
    pub(crate) fn allows_sharing(&self) -> bool {
        self.runs_due == 0 && self.rest_due <= 0.0
    }

    pub(crate) fn add_alone(&mut self, time: f64) {
        self.alone.rotate_right(1);
        self.alone[0] = time;
        self.shared = 0.0;
        self.runs_due = self.runs_due.saturating_sub(1);
        self.rest_due -= time;
    }

    /// Adds a shared run, which was `predicted` to take that long on one worker.
    pub(crate) fn add_shared(&mut self, time: f64, predicted: f64, overheads: &Overheads) {
        let is_timed = self.alone.iter().all(|time| time.is_finite());
        let alone = self.alone.into_iter().fold(f64::INFINITY, f64::min);
        let (interval, unit) =
            if is_timed { (BETWEEN_TIMINGS, alone) } else { (FIRST_TIMING, predicted) };
        self.shared += time;
        if self.shared > interval * (unit + overheads.wake) {
            self.runs_due = TIMED_RUNS;
        }
        if is_timed {
            self.settle(alone - time, overheads);
        }
    }

    fn settle(&mut self, saving: f64, overheads: &Overheads) {
        let most = MOST_CREDIT * overheads.stall;
        self.balance += saving;
        if self.balance >= most {
            (self.balance, self.rest) = (most, FIRST_REST);
        } else if self.balance < -ALLOWANCE * overheads.wake {
            // A stopped process or a suspended machine is no evidence against sharing.
            let loss = (-self.balance).min(most);
            (self.runs_due, self.rest_due) = (TIMED_RUNS, self.rest * loss);
            (self.balance, self.rest) = (0.0, LONGEST_REST.min(2.0 * self.rest));
        }
    }
}

/// The ledgers of the latest kinds of run, the current one first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledgers([(u32, Ledger); 4]);

impl Ledgers {
    /// Makes `kind` the current one. A new kind takes the place of the one longest out of use.
    pub(crate) fn select(&mut self, kind: u32) {
        let known = self.0.iter().position(|entry| entry.0 == kind);
        let place = known.unwrap_or(self.0.len() - 1);
        if known.is_none() {
            self.0[place] = (kind, Ledger::default());
        }
        self.0[..=place].rotate_right(1);
    }

    pub(crate) fn current(&mut self) -> &mut Ledger {
        &mut self.0[0].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const OVERHEADS: Overheads =
        Overheads { handover: 0.0, byte: 0.0, task: 0.0, run: 0.0, wake: 50e3, stall: 3e6 };

    /// The time of five seconds' worth of runs over their time `alone`. The prediction is far off,
    /// and shared run k takes `shared(k)`.
    fn ratio(ledger: &mut Ledger, alone: f64, shared: impl Fn(usize) -> f64) -> f64 {
        let (runs, mut total, mut count) = ((5e9 / alone) as usize, 0.0, 0);
        for _ in 0..runs {
            if ledger.allows_sharing() {
                count += 1;
                total += shared(count);
                ledger.add_shared(shared(count), alone / 3.0, &OVERHEADS);
            } else {
                total += alone;
                ledger.add_alone(alone);
            }
        }
        total / (runs as f64 * alone)
    }

    #[test]
    fn runs_take_about_the_lesser_time_as_cores_come_and_go() {
        for alone in [20e3, 300e3, 5e6] {
            let ledger = &mut Ledger::default();
            let stalling = |every: f64| {
                let period = (every / alone).ceil() as usize;
                move |k: usize| alone / 2.0 + if k.is_multiple_of(period) { 4e6 } else { 0.0 }
            };
            assert!(ratio(ledger, alone, |_| alone / 2.0) < 0.51);
            assert!(ratio(ledger, alone, |_| alone * 3.0) < 1.03);
            assert!(ratio(ledger, alone, stalling(2e6)) < 1.03);
            assert!(ratio(ledger, alone, |_| alone / 2.0) < 0.63);
            assert!(ratio(ledger, alone, stalling(200e6)) < 0.54);
        }
    }

    #[test]
    fn each_of_the_latest_kinds_keeps_its_own_ledger() {
        let mut ledgers = Ledgers::default();
        let mut visit = |kind| {
            ledgers.select(kind);
            std::mem::replace(&mut ledgers.current().runs_due, 1) == 1
        };
        assert_eq!([0, 7, 0, 8, 9, 7].map(&mut visit), [false, false, true, false, false, true]);
        assert_eq!([10, 8, 0].map(visit), [false, true, false]);
    }
}
