//! The task graph: predicted costs and dependency lists.
//!
//! Every dependency of a task has a lower id, so id order is a topological order.

use std::collections::TryReserveError;

use crate::filled;

/// What a task takes from an earlier one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Input {
    /// The task that it waits for.
    pub task: u32,
    /// How much of that task's output it reads.
    pub bytes: f32,
}

/// Builds a [`TaskGraph`] one task at a time.
#[derive(Debug, Default)]
pub struct GraphBuilder {
    graph: TaskGraph,
}

impl GraphBuilder {
    /// A builder with no tasks.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a task predicted to take `cost` nanoseconds and returns its id. Inputs from one task
    /// are summed. A cost that is negative or not finite counts as zero.
    ///
    /// # Panics
    /// If an input is not from an earlier task, or the ids run out.
    pub fn add(&mut self, cost: f64, inputs: &mut [Input]) -> Result<u32, TryReserveError> {
        assert!(self.len() < u32::MAX as usize, "task ids are 32 bits wide");
        let (id, graph) = (self.len() as u32, &mut self.graph);
        inputs.sort_unstable_by_key(|input| input.task);
        let is_earlier = inputs.last().is_none_or(|input| input.task < id);
        assert!(is_earlier, "task {id} depends on one that is not earlier");
        graph.edges.try_reserve(inputs.len())?;
        graph.bytes.try_reserve(inputs.len())?;
        graph.costs.try_reserve(1)?;
        graph.starts.try_reserve(1)?;
        for same in inputs.chunk_by(|a, b| a.task == b.task) {
            graph.edges.push(same[0].task);
            graph.bytes.push(same.iter().map(|input| input.bytes).sum());
        }
        graph.costs.push(if cost.is_finite() { cost.max(0.0) } else { 0.0 });
        graph.starts.push(graph.edges.len());
        Ok(id)
    }

    /// [`Self::add`] for a small graph whose tasks read nothing of each other.
    ///
    /// # Panics
    /// Also if there is no memory.
    pub fn add_after(&mut self, cost: f64, tasks: impl IntoIterator<Item = u32>) -> u32 {
        let mut inputs: Vec<_> = tasks.into_iter().map(|task| Input { task, bytes: 0.0 }).collect();
        self.add(cost, &mut inputs).expect("a small graph fits in memory")
    }

    /// The number of tasks so far, which is the next id.
    pub fn len(&self) -> usize {
        self.graph.len()
    }

    /// Whether no task has been added.
    pub fn is_empty(&self) -> bool {
        self.graph.is_empty()
    }

    /// The finished graph.
    pub fn finish(self) -> TaskGraph {
        self.graph
    }
}

/// Tasks with predicted costs, each of which may start once its dependencies have finished.
#[derive(Clone, Debug, PartialEq)]
pub struct TaskGraph {
    costs: Vec<f64>,
    /// Task `t` depends on `edges[starts[t]..starts[t + 1]]`.
    starts: Vec<usize>,
    edges: Vec<u32>,
    /// What is read along each edge.
    bytes: Vec<f32>,
}

impl Default for TaskGraph {
    fn default() -> Self {
        Self { costs: Vec::new(), starts: vec![0], edges: Vec::new(), bytes: Vec::new() }
    }
}

impl TaskGraph {
    /// The number of tasks.
    #[inline]
    pub fn len(&self) -> usize {
        self.costs.len()
    }

    /// Whether there are no tasks.
    pub fn is_empty(&self) -> bool {
        self.costs.is_empty()
    }

    /// The predicted nanoseconds of `task`.
    #[inline]
    pub fn cost(&self, task: u32) -> f64 {
        self.costs[task as usize]
    }

    /// The tasks that must finish before `task` starts, ascending.
    #[inline]
    pub fn dependencies(&self, task: u32) -> &[u32] {
        &self.edges[self.starts[task as usize]..self.starts[task as usize + 1]]
    }

    /// The dependencies of `task`, with what it reads from each.
    pub fn inputs(&self, task: u32) -> impl Iterator<Item = Input> {
        let bytes = &self.bytes[self.starts[task as usize]..];
        self.dependencies(task).iter().zip(bytes).map(|(&task, &bytes)| Input { task, bytes })
    }

    /// The predicted nanoseconds on one worker.
    pub fn total_cost(&self) -> f64 {
        self.costs.iter().fold(0.0, |sum, cost| sum + cost)
    }

    /// The cost of the dearest chain of dependent tasks, which no number of workers can beat.
    pub fn critical_path(&self) -> Result<f64, TryReserveError> {
        Ok(self.levels(0.0)?.into_iter().fold(0.0, f64::max))
    }

    pub(crate) fn ids(&self) -> std::ops::Range<u32> {
        0..self.len() as u32
    }

    /// For each task, the cost of the dearest chain that starts with it, if each edge costs `delay`.
    pub(crate) fn levels(&self, delay: f64) -> Result<Vec<f64>, TryReserveError> {
        let mut levels = filled(0.0, self.len())?;
        for task in self.ids().rev() {
            let level = levels[task as usize] + self.cost(task);
            levels[task as usize] = level;
            for &dependency in self.dependencies(task) {
                let below = &mut levels[dependency as usize];
                *below = (level + delay).max(*below);
            }
        }
        Ok(levels)
    }
}

/// The tasks that depend on each task.
pub(crate) struct Successors {
    starts: Vec<usize>,
    tasks: Vec<u32>,
}

impl Successors {
    pub(crate) fn new(graph: &TaskGraph) -> Result<Self, TryReserveError> {
        let mut starts = filled(0, graph.len() + 2)?;
        graph.edges.iter().for_each(|&dependency| starts[dependency as usize + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut tasks = filled(0, graph.edges.len())?;
        for task in graph.ids() {
            for &dependency in graph.dependencies(task) {
                let next = &mut starts[dependency as usize + 1];
                tasks[*next] = task;
                *next += 1;
            }
        }
        Ok(Self { starts, tasks })
    }

    pub(crate) fn of(&self, task: u32) -> &[u32] {
        &self.tasks[self.starts[task as usize]..self.starts[task as usize + 1]]
    }
}
