//! What the workspace's other crates and its benchmarks need. None of it is promised to stay.

use crate::plan::replay::{replay, task_times};
use crate::workers::Watch;
use crate::{Analysis, Factor, Options, Result, SymmetricMatrix, tridiagonal};
use tilechol_scheduler::{Overheads, Trace};

pub use crate::backend::cuda::{Gram, Window};
pub use crate::memory::check_numbers;
pub use crate::workers::{Phase, Shared, Workers};

/// The cost model, in nanoseconds.
pub mod cost {
    pub use crate::cost::{
        FLOP, GATHERED_PRODUCT, LANE_ENTRY, LANE_PRODUCT, fork_and_join, useful_workers,
    };
}

/// A block tridiagonal factor that runs on the caller's own workers.
pub fn tridiagonal_factor(
    shape: &tridiagonal::Shape,
    workers: &Workers,
) -> Result<tridiagonal::Factor<f64>> {
    tridiagonal::Factor::sharing(shape, workers)
}

/// Gives a dense factor on a device the matrices that [`refactor_gram`] forms there.
pub fn set_gram(factor: &mut Factor, gram: &Gram<'_>) -> Result<()> {
    factor.numeric_mut().set_gram(gram)
}

/// Factors the one with these weights, of which none is negative.
pub fn refactor_gram(factor: &mut Factor, weights: &[f64]) -> Result<()> {
    let workers = factor.analysis().workers.clone();
    factor.refactor_by(0.0, |numeric| numeric.factor_gram(weights, &workers))
}

/// A factorization that is planned for many workers, and run on one with its tasks timed.
pub struct Replay<'a> {
    matrix: &'a SymmetricMatrix,
    factor: Factor,
    trace: Trace,
}

impl<'a> Replay<'a> {
    /// Plans it for `workers`, and runs it once to touch its memory.
    pub fn new(matrix: &'a SymmetricMatrix, options: &Options, workers: usize) -> Result<Self> {
        let analysis =
            Analysis::new(matrix.pattern(), &options.clone().threads(1).plan_for(workers))?;
        Ok(Self { matrix, factor: analysis.factor(matrix.values())?, trace: Trace::new() })
    }

    /// The analysis.
    pub fn analysis(&self) -> &Analysis {
        self.factor.analysis()
    }

    /// Runs it once more.
    pub fn run(&mut self) -> Result<()> {
        let watch = Watch { trace: Some(&self.trace), done: None };
        self.factor.refactor_watched(self.matrix.values(), 0.0, watch)
    }

    /// The number of tasks, and the predicted nanoseconds on one worker and on those planned for.
    pub fn predicted(&self) -> Result<(usize, [f64; 2])> {
        let plans = self.analysis().plans()?;
        let graph = &plans.factor.tasks.graph;
        Ok((
            graph.len(),
            [graph.total_cost(), graph.schedule(plans.layout.cut.workers)?.makespan()],
        ))
    }

    /// The nanoseconds of its tasks, and of its simulated schedule with a measured hand-over and
    /// cost of a byte.
    pub fn replayed(&self, handover: f64, byte: f64) -> Result<[f64; 2]> {
        let plans = self.analysis().plans()?;
        let (graph, overheads) =
            (&plans.factor.tasks.graph, Overheads { handover, byte, ..crate::cost::OVERHEADS });
        let times = task_times(graph, &self.trace.events())?;
        Ok([times.iter().sum(), replay(graph, plans.layout.cut.workers, &times, overheads)?])
    }
}
