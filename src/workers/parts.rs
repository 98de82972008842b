//! Work in equal parts, each of which one worker holds at a time.

use super::{ScheduledGraph, Watch, Workers};
use crate::Result;
use std::sync::{Mutex, MutexGuard, PoisonError};
use tilechol_scheduler::{GraphBuilder, Progress};

/// An item on cache lines of its own. A panic leaves only numbers behind, so poison is ignored.
#[derive(Debug, Default)]
#[repr(align(128))]
pub struct Shared<T>(Mutex<T>);

impl<T> Shared<T> {
    /// Wraps `item`.
    pub fn new(item: T) -> Self {
        Self(Mutex::new(item))
    }

    /// Waits until nobody else holds it.
    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The item, for its owner.
    pub fn get_mut(&mut self) -> &mut T {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One pass over all the parts. As a task graph, it leaves a part with the worker whose cache holds
/// it, and stays on the caller's thread if it is too short to share.
pub struct Phase {
    graph: ScheduledGraph,
    progress: Shared<Progress>,
}

impl Workers {
    /// Plans a pass of `cost` nanoseconds in all over `parts` parts, and starts its threads.
    pub fn phase(&self, parts: usize, cost: f64) -> Result<Phase> {
        let mut graph = GraphBuilder::new();
        (0..parts).for_each(|_| _ = graph.add_after(cost / parts as f64, []));
        let (graph, mut progress) = (ScheduledGraph::new(graph.finish()), Progress::new(parts));
        self.warm_up(&graph, &mut progress)?;
        Ok(Phase { graph, progress: Shared::new(progress) })
    }

    /// Calls `task(index, part)` for each of the `parts` that `phase` was planned for.
    pub fn run_parts<T: Send>(
        &self,
        phase: &Phase,
        parts: &[Shared<T>],
        task: &(dyn Fn(usize, &mut T) -> Result<()> + Sync),
    ) -> Result<()> {
        let task = |_, id: u32| task(id as usize, &mut parts[id as usize].lock());
        self.run(&phase.graph, &mut phase.progress.lock(), Watch::default(), &task)
    }

    /// The same for parts that `items` makes on the way. A free worker takes the next.
    pub fn run_items<I: Iterator + Send>(
        &self,
        phase: &Phase,
        items: I,
        task: impl Fn(I::Item) -> Result<()> + Sync,
    ) -> Result<()> {
        let queue = Shared::new(items);
        let next = || queue.lock().next();
        let task = |_, _| next().map_or(Ok(()), &task);
        self.run(&phase.graph, &mut phase.progress.lock(), Watch::default(), &task)
    }
}
