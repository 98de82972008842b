//! What running on several workers costs, beside the tasks themselves.

use crate::TaskGraph;

/// Nanoseconds, from the caller's cost model or from a measurement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Overheads {
    /// Until a core sees that another has finished a task.
    pub handover: f64,
    /// Reading one byte that another core has written.
    pub byte: f64,
    /// Claiming and publishing a task in the progress table.
    pub task: f64,
    /// Starting and joining workers that are still awake.
    pub run: f64,
    /// Waking workers: the caller's system call, and their late arrival.
    pub wake: f64,
    /// Waiting for a worker that has lost its core: a time slice of the system.
    pub stall: f64,
}

/// Who ran a task in a simulation, and when it ended.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ending {
    pub(crate) worker: usize,
    pub(crate) time: f64,
}

impl Overheads {
    /// When `worker` can start `task`, and what the task then takes beyond its own work.
    pub(crate) fn start_and_delay(
        &self,
        graph: &TaskGraph,
        endings: &[Ending],
        task: u32,
        worker: usize,
    ) -> (f64, f64) {
        graph.inputs(task).fold((0.0, self.task), |(start, delay), input| {
            match endings[input.task as usize] {
                own if own.worker == worker => (own.time.max(start), delay),
                other => (
                    (other.time + self.handover).max(start),
                    delay + f64::from(input.bytes) * self.byte,
                ),
            }
        })
    }
}
