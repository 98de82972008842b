//! The Task Assignment Table: which worker runs which tasks, and in what order.
//!
//! A task enters a table only after all its dependencies have, so the tables are subsequences of
//! one topological order. That is why workers that follow them cannot deadlock.

use std::collections::TryReserveError;

use crate::graph::Successors;
use crate::list_scheduling::ListScheduler;
use crate::{MAX_WORKERS, Overheads, TaskGraph, filled};

/// A worker must have this many times the cost of starting a run to do.
const LEAST_SHARE: f64 = 3.0;
/// Several workers must promise this fraction of one worker's time, as predictions are rough.
const WORTHWHILE: f64 = 0.9;
/// Priorities are rounded to each of these many steps in turn. With few, locality decides most.
const PRIORITY_STEPS: [f64; 3] = [32.0, 256.0, 4096.0];
/// The factor in predicted time that the better locality of coarser priorities is worth.
const LOCALITY_WORTH: f64 = 1.03;

/// Which worker runs which tasks, and in what order.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    tables: Vec<Vec<u32>>,
    /// The predicted nanoseconds on one worker, and on all.
    total: f64,
    makespan: f64,
    /// The nanoseconds saved over one worker; infinite if the workers are wanted regardless.
    gain: f64,
    overheads: Overheads,
}

impl Schedule {
    /// Plans `graph` for at most `workers` workers: for one, if more would not pay.
    pub fn new(
        graph: &TaskGraph,
        workers: usize,
        overheads: Overheads,
    ) -> Result<Self, TryReserveError> {
        let total = graph.total_cost();
        let workers = workers.min((total / (LEAST_SHARE * overheads.run)) as usize);
        let schedule = Self::spread(graph, workers, overheads)?;
        if schedule.workers() == 1 || schedule.makespan <= WORTHWHILE * total {
            Ok(Self { gain: total - schedule.makespan, ..schedule })
        } else {
            Self::serial(graph, overheads)
        }
    }

    /// Plans `graph` for as many of `workers` as can be given a task, whether or not that pays.
    pub fn spread(
        graph: &TaskGraph,
        workers: usize,
        overheads: Overheads,
    ) -> Result<Self, TryReserveError> {
        let workers = workers.min(graph.len()).min(MAX_WORKERS);
        if workers <= 1 {
            return Self::serial(graph, overheads);
        }
        let (successors, levels) = (Successors::new(graph)?, graph.levels(overheads.handover)?);
        let total = graph.total_cost();
        let bound = levels.iter().copied().fold(total / workers as f64, f64::max);
        let mut best = Self {
            tables: Vec::new(),
            total,
            makespan: f64::INFINITY,
            gain: f64::INFINITY,
            overheads,
        };
        for steps in PRIORITY_STEPS {
            if best.makespan <= LOCALITY_WORTH * bound {
                break;
            }
            let priority = |task: u32| (levels[task as usize] * steps / bound) as u32;
            let (tables, makespan) =
                ListScheduler::new(graph, &successors, &priority, workers, overheads)?.run()?;
            if LOCALITY_WORTH * makespan < best.makespan {
                (best.tables, best.makespan) = (tables, makespan);
            }
        }
        if best.workers() <= 1 { Self::serial(graph, overheads) } else { Ok(best) }
    }

    fn serial(graph: &TaskGraph, overheads: Overheads) -> Result<Self, TryReserveError> {
        let mut table = filled(0, graph.len())?;
        table.iter_mut().zip(graph.ids()).for_each(|(slot, task)| *slot = task);
        let total = graph.total_cost();
        Ok(Self { tables: vec![table], total, makespan: total, gain: 0.0, overheads })
    }

    /// The number of workers that have a table; at least one.
    #[inline]
    pub fn workers(&self) -> usize {
        self.tables.len()
    }

    /// The tasks of `worker`, in the order it runs them.
    #[inline]
    pub fn tasks_of(&self, worker: usize) -> &[u32] {
        &self.tables[worker]
    }

    /// The predicted nanoseconds of a run.
    pub fn makespan(&self) -> f64 {
        self.makespan
    }

    pub(crate) fn total(&self) -> f64 {
        self.total
    }

    pub(crate) fn gain(&self) -> f64 {
        self.gain
    }

    pub(crate) fn overheads(&self) -> &Overheads {
        &self.overheads
    }

    pub(crate) fn task_count(&self) -> usize {
        self.tables.iter().map(Vec::len).sum()
    }
}
