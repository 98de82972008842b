//! The Task Assignment Table, by critical-path list scheduling on the predicted costs.
//!
//! A task enters a table only after all its dependencies have, so the tables are subsequences of
//! one topological order. That is why workers that follow them cannot deadlock.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::{MAX_WORKERS, TaskGraph};

/// Nanoseconds until a core sees that another has finished a task and has its first results.
const EDGE_LATENCY: f64 = 200.0;
/// Nanoseconds to claim and publish a task in the progress table.
const TASK_OVERHEAD: f64 = 30.0;
/// Nanoseconds to start and join workers that are still awake.
const RUN_OVERHEAD: f64 = 1000.0;
/// With fewer nanoseconds of work than this, a worker spends its share on cache misses.
const LEAST_SHARE: f64 = 3000.0;
/// Several workers must promise this fraction of one worker's time, as predictions are rough.
const WORTHWHILE: f64 = 0.9;
/// Priorities are first rounded to this many steps, so that id order decides among near equals.
const COARSE_STEPS: f64 = 32.0;
/// The factor in predicted time that the better locality of coarse priorities is worth.
const LOCALITY_WORTH: f64 = 1.03;

/// Which worker runs which tasks, and in what order.
#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    tables: Vec<Vec<u32>>,
    makespan: f64,
    /// The nanoseconds saved over one worker; infinite if the workers are wanted regardless.
    gain: f64,
}

impl Schedule {
    /// Plans `graph` for at most `workers` workers: for one, if more would not pay.
    pub fn new(graph: &TaskGraph, workers: usize) -> Self {
        let total = graph.total_cost();
        let schedule = Self::spread(graph, workers.min((total / LEAST_SHARE) as usize));
        if schedule.workers() == 1 || schedule.makespan <= WORTHWHILE * total {
            Self { gain: total - schedule.makespan, ..schedule }
        } else {
            Self::serial(graph)
        }
    }

    /// Plans `graph` for as many of `workers` as can be given a task, whether or not that pays.
    pub fn spread(graph: &TaskGraph, workers: usize) -> Self {
        let workers = workers.min(graph.len()).min(MAX_WORKERS);
        if workers <= 1 {
            return Self::serial(graph);
        }
        let (reversed, levels) = (graph.reversed(), graph.levels());
        let plan = |step: f64| {
            Simulation::new(graph, &reversed, &levels, step.max(EDGE_LATENCY), workers).run()
        };
        let bound = levels.iter().copied().fold(graph.total_cost() / workers as f64, f64::max);
        let mut best = plan(bound / COARSE_STEPS);
        if best.makespan > LOCALITY_WORTH * bound {
            let exact = plan(0.0);
            if best.makespan > LOCALITY_WORTH * exact.makespan {
                best = exact;
            }
        }
        if best.workers() == 1 { Self::serial(graph) } else { best }
    }

    fn serial(graph: &TaskGraph) -> Self {
        Self { tables: vec![graph.ids().collect()], makespan: graph.total_cost(), gain: 0.0 }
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

    pub(crate) fn gain(&self) -> f64 {
        self.gain
    }

    pub(crate) fn task_count(&self) -> usize {
        self.tables.iter().map(Vec::len).sum()
    }
}

/// Ready tasks as (priority, id): highest priority first, then lowest id.
type ReadyTasks = BinaryHeap<(u32, Reverse<u32>)>;

/// A run in predicted time, in which a worker that falls free takes the most urgent ready task.
struct Simulation<'a> {
    graph: &'a TaskGraph,
    reversed: &'a TaskGraph,
    priorities: Vec<u32>,
    unfinished_dependencies: Vec<u32>,
    assigned: Vec<bool>,
    /// When the results of the dependencies that other workers ran have arrived.
    arrivals: Vec<Arrival>,
    ready: ReadyTasks,
    /// Per worker, the ready tasks whose last dependency it ran. They are in `ready` too.
    warm: Vec<ReadyTasks>,
    /// (bits of the finishing time, worker); non-negative floats order as their bits do.
    running: BinaryHeap<Reverse<(u64, usize)>>,
    /// Last in, first out, so that no more workers are used than the graph can keep busy.
    idle: Vec<usize>,
    tables: Vec<Vec<u32>>,
}

/// The worker that ran a task's latest dependency, and when the inputs are there and elsewhere.
#[derive(Clone, Copy, Default)]
struct Arrival {
    worker: usize,
    there: f64,
    elsewhere: f64,
}

impl Arrival {
    fn at(self, worker: usize) -> f64 {
        if worker == self.worker { self.there } else { self.elsewhere }
    }
}

impl<'a> Simulation<'a> {
    fn new(
        graph: &'a TaskGraph,
        reversed: &'a TaskGraph,
        levels: &[f64],
        step: f64,
        workers: usize,
    ) -> Self {
        let priorities: Vec<u32> = levels.iter().map(|level| (level / step) as u32).collect();
        let sources = graph.ids().filter(|&task| graph.dependencies(task).is_empty());
        Self {
            graph,
            reversed,
            ready: sources.map(|task| (priorities[task as usize], Reverse(task))).collect(),
            priorities,
            unfinished_dependencies: graph
                .ids()
                .map(|t| graph.dependencies(t).len() as u32)
                .collect(),
            assigned: vec![false; graph.len()],
            arrivals: vec![Arrival::default(); graph.len()],
            warm: vec![ReadyTasks::new(); workers],
            running: BinaryHeap::new(),
            idle: (0..workers).rev().collect(),
            tables: vec![Vec::new(); workers],
        }
    }

    fn run(mut self) -> Schedule {
        let mut now = 0.0;
        loop {
            while let Some(&worker) = self.idle.last()
                && let Some(task) = self.choose(worker)
            {
                self.idle.pop();
                self.start(task, worker, now);
            }
            let Some(Reverse((time, worker))) = self.running.pop() else { break };
            now = f64::from_bits(time);
            self.finish(worker, now);
        }
        self.tables.retain(|table| !table.is_empty());
        Schedule { tables: self.tables, makespan: now + RUN_OVERHEAD, gain: f64::INFINITY }
    }

    /// The most urgent ready task, or one within a step of it whose input `worker` has in cache.
    fn choose(&mut self, worker: usize) -> Option<u32> {
        let first = |tasks: &mut ReadyTasks| {
            while tasks.peek().is_some_and(|&(_, Reverse(task))| self.assigned[task as usize]) {
                tasks.pop();
            }
            tasks.peek().map(|&(priority, Reverse(task))| (priority, task))
        };
        let (highest, urgent) = first(&mut self.ready)?;
        match first(&mut self.warm[worker]) {
            Some((priority, task)) if highest - priority <= 1 => Some(task),
            _ => Some(urgent),
        }
    }

    fn start(&mut self, task: u32, worker: usize, now: f64) {
        let inputs = self.arrivals[task as usize].at(worker);
        let end = now.max(inputs) + self.graph.cost(task) + TASK_OVERHEAD;
        self.assigned[task as usize] = true;
        self.tables[worker].push(task);
        self.running.push(Reverse((end.to_bits(), worker)));
    }

    fn finish(&mut self, worker: usize, now: f64) {
        let last = self.graph.len() as u32 - 1;
        let task = *self.tables[worker].last().expect("a running worker has a task");
        for &mirrored in self.reversed.dependencies(last - task) {
            let successor = (last - mirrored) as usize;
            let arrival = &mut self.arrivals[successor];
            *arrival = Arrival { worker, there: arrival.at(worker), elsewhere: now + EDGE_LATENCY };
            self.unfinished_dependencies[successor] -= 1;
            if self.unfinished_dependencies[successor] == 0 {
                let entry = (self.priorities[successor], Reverse(successor as u32));
                self.ready.push(entry);
                self.warm[worker].push(entry);
            }
        }
        self.idle.push(worker);
    }
}
