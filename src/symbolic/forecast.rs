//! Predicts a factorization's time from its supernodes alone, to compare orderings.

use super::{NO_PARENT, Shape, cost};

/// What a panel adds to the critical path at least, when several workers share it.
const HANDOVER: f64 = 30e3;

/// The part of the smaller bound that no schedule hides behind the larger.
const OVERLAP_LOSS: f64 = 0.1;

/// Predicted nanoseconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Forecast {
    /// On one worker.
    pub work: f64,
    /// On unlimited workers.
    pub path: f64,
}

impl Forecast {
    pub fn new(shapes: &[Shape], panel_width: usize, entries: usize) -> Self {
        let mut ready = vec![0.0; shapes.len()];
        let (mut work, mut path) = (0.0, 0.0f64);
        for (i, shape) in shapes.iter().enumerate() {
            let (width, below) = (shape.width as usize, shape.below as usize);
            let whole = cost::supernode(width, below);
            let done = ready[i]
                + if whole <= HANDOVER {
                    whole
                } else {
                    whole.min(shared_path(width, below, panel_width))
                };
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
        (even.max(self.path) + OVERLAP_LOSS * even.min(self.path)).min(self.work)
    }
}

/// Each panel of a supernode must be factored, and must update the next one's diagonal block.
fn shared_path(width: usize, below: usize, panel_width: usize) -> f64 {
    let panel = width.min(panel_width);
    let step = HANDOVER + cost::body(panel, panel.min(below + width - panel));
    step * width.div_ceil(panel) as f64
}
