//! A task graph that schedules itself when it is first run.

use crate::cost::OVERHEADS;
use crate::{Error, Result};
use once_cell::race::OnceBox;
use tilechol_scheduler::{Schedule, TaskGraph};

/// A task graph with its assignment table for each number of workers that has run it.
pub(crate) struct ScheduledGraph {
    graph: TaskGraph,
    /// A list without a lock, which a forked child could inherit from a thread that it lacks.
    tables: OnceBox<Table>,
}

struct Table {
    workers: usize,
    schedule: Schedule,
    next: OnceBox<Table>,
}

impl ScheduledGraph {
    pub fn new(graph: TaskGraph) -> Self {
        Self { graph, tables: OnceBox::new() }
    }

    /// The table for at most `workers` workers.
    pub fn schedule(&self, workers: usize) -> Result<&Schedule> {
        let mut link = &self.tables;
        loop {
            let table = link.get_or_try_init(|| {
                let schedule =
                    Schedule::new(&self.graph, workers, OVERHEADS).map_err(|_| self.refusal())?;
                Ok::<_, Error>(Box::new(Table { workers, schedule, next: OnceBox::new() }))
            })?;
            if table.workers == workers {
                return Ok(&table.schedule);
            }
            link = &table.next;
        }
    }

    /// The error for too little memory to schedule it.
    pub fn refusal(&self) -> Error {
        /// About what a simulation keeps for each task.
        const TASK_BYTES: u64 = 128;
        Error::out_of_memory(TASK_BYTES * self.len() as u64)
    }
}

impl std::ops::Deref for ScheduledGraph {
    type Target = TaskGraph;

    fn deref(&self) -> &TaskGraph {
        &self.graph
    }
}
