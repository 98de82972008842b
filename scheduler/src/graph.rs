//! The task graph: predicted costs and dependency lists.
//!
//! Every dependency of a task has a lower id, so id order is a topological order.

/// Builds a [`TaskGraph`] one task at a time.
#[derive(Debug, Default)]
pub struct GraphBuilder {
    graph: TaskGraph,
    scratch: Vec<u32>,
}

impl GraphBuilder {
    /// A builder with no tasks.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a task predicted to take `cost` nanoseconds and returns its id. Repeated dependencies
    /// count once. A cost that is negative or not finite counts as zero.
    ///
    /// # Panics
    /// If a dependency is not an earlier task, or the ids run out.
    pub fn add(&mut self, cost: f64, dependencies: impl IntoIterator<Item = u32>) -> u32 {
        self.scratch.clear();
        self.scratch.extend(dependencies);
        assert!(self.len() < u32::MAX as usize, "task ids are 32 bits wide");
        let id = self.len() as u32;
        self.scratch.sort_unstable();
        self.scratch.dedup();
        assert!(self.scratch.last() < Some(&id), "task {id} depends on one that is not earlier");
        self.graph.costs.push(if cost.is_finite() { cost.max(0.0) } else { 0.0 });
        self.graph.edges.extend_from_slice(&self.scratch);
        self.graph.starts.push(self.graph.edges.len());
        id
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
}

impl Default for TaskGraph {
    fn default() -> Self {
        Self { costs: Vec::new(), starts: vec![0], edges: Vec::new() }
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

    /// The predicted nanoseconds on one worker.
    pub fn total_cost(&self) -> f64 {
        self.costs.iter().fold(0.0, |sum, cost| sum + cost)
    }

    /// The cost of the dearest chain of dependent tasks, which no number of workers can beat.
    pub fn critical_path(&self) -> f64 {
        self.levels().into_iter().fold(0.0, f64::max)
    }

    /// The graph run backwards: task `i` becomes `len - 1 - i` and every edge is flipped.
    pub fn reversed(&self) -> TaskGraph {
        let len = self.len();
        let mirror = |task: u32| len - 1 - task as usize;
        let mut starts = vec![0; len + 1];
        for &dependency in &self.edges {
            starts[mirror(dependency) + 1] += 1;
        }
        for task in 0..len {
            starts[task + 1] += starts[task];
        }
        let mut next = starts.clone();
        let mut edges = vec![0; self.edges.len()];
        for task in self.ids().rev() {
            for &dependency in self.dependencies(task) {
                let slot = &mut next[mirror(dependency)];
                edges[*slot] = mirror(task) as u32;
                *slot += 1;
            }
        }
        TaskGraph { costs: self.costs.iter().rev().copied().collect(), starts, edges }
    }

    pub(crate) fn ids(&self) -> std::ops::Range<u32> {
        0..self.len() as u32
    }

    /// For each task, the cost of the dearest chain that starts with it.
    pub(crate) fn levels(&self) -> Vec<f64> {
        let mut levels = vec![0.0; self.len()];
        for task in self.ids().rev() {
            let level = levels[task as usize] + self.cost(task);
            levels[task as usize] = level;
            for &dependency in self.dependencies(task) {
                let below = &mut levels[dependency as usize];
                *below = level.max(*below);
            }
        }
        levels
    }
}
