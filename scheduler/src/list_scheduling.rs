//! Critical-path list scheduling (Graham, *Bounds on Multiprocessing Timing Anomalies*, 1969) that
//! keeps tasks near their data.
//!
//! It simulates a run in predicted time, in which a worker that falls free takes the most urgent
//! ready task. A task's *home* is the worker that wrote most of what it reads.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, TryReserveError};

use crate::graph::Successors;
use crate::overheads::Ending;
use crate::{Overheads, TaskGraph, filled};

/// Ready tasks as (priority, id): highest priority first, then lowest id.
type ReadyTasks = BinaryHeap<(u32, Reverse<u32>)>;

pub(crate) struct ListScheduler<'a> {
    graph: &'a TaskGraph,
    successors: &'a Successors,
    priority: &'a dyn Fn(u32) -> u32,
    overheads: Overheads,
    tasks: Vec<TaskState>,
    endings: Vec<Ending>,
    workers: Vec<Worker>,
    ready: ReadyTasks,
    /// (bits of the ending time, task); non-negative floats order as their bits do.
    running: BinaryHeap<Reverse<(u64, u32)>>,
    /// Last in, first out, so that no more workers are used than the graph can keep busy.
    idle: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
struct TaskState {
    finished_inputs: u32,
    home: Option<usize>,
    is_assigned: bool,
}

#[derive(Clone, Default)]
struct Worker {
    table: Vec<u32>,
    free_at: f64,
    /// The ready tasks whose home it is. They are among all ready tasks too.
    at_home: ReadyTasks,
    /// What it wrote of the inputs of the task whose home is being found.
    bytes: f32,
}

impl<'a> ListScheduler<'a> {
    pub(crate) fn new(
        graph: &'a TaskGraph,
        successors: &'a Successors,
        priority: &'a dyn Fn(u32) -> u32,
        workers: usize,
        overheads: Overheads,
    ) -> Result<Self, TryReserveError> {
        let (mut ready, mut running) = (ReadyTasks::new(), BinaryHeap::new());
        ready.try_reserve(graph.len())?;
        running.try_reserve(graph.len())?;
        let sources = graph.ids().filter(|&task| graph.dependencies(task).is_empty());
        ready.extend(sources.map(|task| (priority(task), Reverse(task))));
        Ok(Self {
            graph,
            successors,
            priority,
            overheads,
            tasks: filled(TaskState::default(), graph.len())?,
            endings: filled(Ending::default(), graph.len())?,
            workers: filled(Worker::default(), workers)?,
            ready,
            running,
            idle: (0..workers).rev().collect(),
        })
    }

    /// The tables that are not empty, and the predicted time of a run.
    pub(crate) fn run(mut self) -> Result<(Vec<Vec<u32>>, f64), TryReserveError> {
        let mut now = 0.0;
        loop {
            while let Some(&idle) = self.idle.last()
                && let Some(task) = self.choose_task(idle)
            {
                self.assign(task, self.choose_worker(task, idle, now), now)?;
            }
            let Some(Reverse((time, task))) = self.running.pop() else { break };
            now = f64::from_bits(time);
            self.finish(task)?;
        }
        let tables = self.workers.into_iter().map(|worker| worker.table);
        Ok((tables.filter(|table| !table.is_empty()).collect(), now + self.overheads.run))
    }

    /// The most urgent ready task, or one within a step of it whose home is `worker`.
    fn choose_task(&mut self, worker: usize) -> Option<u32> {
        let first = |ready: &mut ReadyTasks| {
            while ready.peek().is_some_and(|entry| self.tasks[entry.1.0 as usize].is_assigned) {
                ready.pop();
            }
            ready.peek().map(|&(priority, Reverse(task))| (priority, task))
        };
        let (highest, urgent) = first(&mut self.ready)?;
        match first(&mut self.workers[worker].at_home) {
            Some((priority, task)) if highest - priority <= 1 => Some(task),
            _ => Some(urgent),
        }
    }

    /// The task's home, if it would end no later there than on the `idle` worker.
    fn choose_worker(&self, task: u32, idle: usize, now: f64) -> usize {
        let home = self.tasks[task as usize].home.filter(|&home| home != idle);
        home.filter(|&home| self.end(task, home, now) <= self.end(task, idle, now)).unwrap_or(idle)
    }

    fn end(&self, task: u32, worker: usize, now: f64) -> f64 {
        let (start, delay) =
            self.overheads.start_and_delay(self.graph, &self.endings, task, worker);
        start.max(now).max(self.workers[worker].free_at) + delay + self.graph.cost(task)
    }

    fn assign(&mut self, task: u32, worker: usize, now: f64) -> Result<(), TryReserveError> {
        let time = self.end(task, worker, now);
        if let Some(place) = self.idle.iter().rposition(|&idle| idle == worker) {
            self.idle.remove(place);
        }
        self.tasks[task as usize].is_assigned = true;
        self.endings[task as usize] = Ending { worker, time };
        self.running.push(Reverse((time.to_bits(), task)));
        let worker = &mut self.workers[worker];
        worker.free_at = time;
        worker.table.try_reserve(1).map(|()| worker.table.push(task))
    }

    fn finish(&mut self, task: u32) -> Result<(), TryReserveError> {
        let worker = self.endings[task as usize].worker;
        for &successor in self.successors.of(task) {
            let state = &mut self.tasks[successor as usize];
            state.finished_inputs += 1;
            if state.finished_inputs as usize == self.graph.dependencies(successor).len() {
                let (home, entry) = (
                    self.home(successor, worker),
                    ((self.priority)(successor), Reverse(successor)),
                );
                self.tasks[successor as usize].home = Some(home);
                self.ready.push(entry);
                self.workers[home].at_home.try_reserve(1)?;
                self.workers[home].at_home.push(entry);
            }
        }
        if self.workers[worker].table.last() == Some(&task) {
            self.idle.push(worker);
        }
        Ok(())
    }

    /// Among equals, the worker that has run the `latest` input wins.
    fn home(&mut self, task: u32, latest: usize) -> usize {
        let writer = |task: u32| self.endings[task as usize].worker;
        for input in self.graph.inputs(task) {
            self.workers[writer(input.task)].bytes += input.bytes;
        }
        let mut best = (latest, self.workers[latest].bytes);
        for worker in self.graph.dependencies(task).iter().map(|&input| writer(input)) {
            let bytes = std::mem::take(&mut self.workers[worker].bytes);
            if bytes > best.1 {
                best = (worker, bytes);
            }
        }
        best.0
    }
}
