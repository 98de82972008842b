//! Predicts a factorization's time from its supernodes alone, to compare orderings.

use super::{Cut, NO_PARENT, Shape};
use crate::cost;

/// The part of the smaller bound that is not hidden behind the larger. The nearer the critical path
/// comes to the workers' time, the finer the tiles are cut, and the slower they run.
const OVERLAP_LOSS: f64 = 0.6;

/// Predicted nanoseconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forecast {
    /// On one worker.
    pub work: f64,
    /// On unlimited workers.
    pub path: f64,
}

impl Forecast {
    pub fn new(shapes: &[Shape], cut: &Cut, entries: usize) -> Self {
        let mut ready = vec![0.0; shapes.len()];
        let (mut work, mut path) = (0.0, 0.0f64);
        for (i, shape) in shapes.iter().enumerate() {
            let whole = shape.cost();
            let least = if whole < cost::SHORTEST_SHARED { whole } else { cut.least_time(*shape) };
            let done = ready[i] + least;
            work += whole;
            path = path.max(done);
            if shape.parent != NO_PARENT {
                ready[shape.parent as usize] = done.max(ready[shape.parent as usize]);
            }
        }
        let loading = entries as f64 * cost::LOAD;
        Self { work: work + loading, path: path + loading * path / work.max(1.0) }
    }

    pub fn time(&self, workers: usize) -> f64 {
        let even = self.work / workers as f64;
        let loss = (OVERLAP_LOSS * even.min(self.path)).min(self.work - even);
        (even.max(self.path) + loss).min(self.work)
    }
}
