//! The one plan builder: it collects steps into tasks, and has their graph derived.

use super::graph::Graph;
use crate::Result;
use crate::memory::Grow;
use crate::workers::ScheduledGraph;

/// A graph of tasks, each a list of steps that one worker runs without waiting.
pub(crate) struct Tasks<S> {
    pub graph: ScheduledGraph,
    steps: Vec<S>,
    starts: Vec<usize>,
}

impl<S> Tasks<S> {
    #[inline]
    pub fn steps(&self, task: u32) -> &[S] {
        &self.steps[self.starts[task as usize]..self.starts[task as usize + 1]]
    }
}

pub(super) struct Builder<S> {
    /// Where steps declare what they read and write.
    pub graph: Graph,
    /// The predicted nanoseconds of the open task.
    pub cost: f64,
    steps: Vec<S>,
    starts: Vec<usize>,
}

impl<S> Builder<S> {
    pub fn new() -> Self {
        Self { graph: Graph::default(), cost: 0.0, steps: Vec::new(), starts: vec![0] }
    }

    #[inline]
    pub fn push(&mut self, step: S) -> Result<()> {
        self.steps.try_push(step)
    }

    /// The last step of the open task, which may be able to take in the next.
    #[inline]
    pub fn last_step(&mut self) -> Option<&mut S> {
        self.steps[self.starts[self.starts.len() - 1]..].last_mut()
    }

    /// Ends the open task, if it has a step.
    pub fn end_task(&mut self) -> Result<()> {
        if self.last_step().is_none() {
            return Ok(());
        }
        self.starts.try_push(self.steps.len())?;
        self.graph.end_task(std::mem::take(&mut self.cost))
    }

    pub fn finish(mut self) -> Result<Tasks<S>> {
        self.end_task()?;
        let Self { graph, steps, starts, .. } = self;
        Ok(Tasks { graph: ScheduledGraph::new(graph.finish()), steps, starts })
    }
}
