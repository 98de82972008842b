//! Lends each item of a list to one worker.

use crate::Result;
use crate::workers::{ScheduledGraph, Watch, Workers};
use std::sync::{Mutex, MutexGuard, PoisonError};
use tilechol_scheduler::{GraphBuilder, Progress};

/// An item on cache lines of its own. A panic leaves only numbers behind, so poison is ignored.
#[derive(Debug)]
#[repr(align(128))]
pub(super) struct Shared<T>(Mutex<T>);

impl<T> Shared<T> {
    pub fn new(item: T) -> Self {
        Self(Mutex::new(item))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Independent tasks of equal cost. As a task graph, an item stays with the worker whose cache
/// holds it, and work too short to share stays on the caller's thread.
pub(super) struct Spread {
    graph: ScheduledGraph,
    progress: Shared<Progress>,
}

impl Spread {
    /// Plans `count` tasks of `cost` nanoseconds, and starts the threads that they need.
    pub fn new(workers: &Workers, count: usize, cost: f64) -> Result<Self> {
        let mut graph = GraphBuilder::new();
        (0..count).for_each(|_| _ = graph.add_after(cost, []));
        let (graph, mut progress) = (ScheduledGraph::new(graph.finish()), Progress::new(count));
        workers.run(&graph, &mut progress, Watch::default(), &|_, _| Ok(()))?;
        Ok(Self { graph, progress: Shared::new(progress) })
    }

    /// Calls `task(index, item)` for every item; there is one for each task.
    pub fn run<T: Send>(
        &self,
        workers: &Workers,
        items: &[Shared<T>],
        task: &(dyn Fn(usize, &mut T) -> Result<()> + Sync),
    ) -> Result<()> {
        let task = |_, id: u32| task(id as usize, &mut items[id as usize].lock());
        workers.run(&self.graph, &mut self.progress.lock(), Watch::default(), &task)
    }
}
