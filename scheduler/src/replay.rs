//! Simulates a run of a schedule whose tasks take other times than were predicted.
//!
//! Workers behave as in `tables.rs`: each takes a ready task from the front of its own table, and
//! failing that from one other table, which costs it a hand-over to look at.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, TryReserveError};

use crate::graph::Successors;
use crate::overheads::Ending;
use crate::tables::WINDOW;
use crate::{Overheads, Schedule, TaskGraph, filled};

/// The nanoseconds of a run in which task `t` takes `times[t]`, plus its overheads.
pub fn replay(
    graph: &TaskGraph,
    schedule: &Schedule,
    times: &[f64],
    overheads: Overheads,
) -> Result<f64, TryReserveError> {
    let tables = schedule.workers();
    if tables == 1 {
        return Ok(times.iter().sum());
    }
    let successors = Successors::new(graph)?;
    let mut run = Run {
        graph,
        schedule,
        tasks: filled(TaskState::default(), graph.len())?,
        heads: filled(0, tables)?,
    };
    let mut endings = filled(Ending::default(), graph.len())?;
    // (bits of the time, worker, the other table that it looks at next).
    let mut looks: BinaryHeap<_> = (0..tables).map(|w| Reverse((0, w, (w + 1) % tables))).collect();
    let mut left = graph.len();
    while left > 0
        && let Some(Reverse((time, worker, victim))) = looks.pop()
    {
        let (now, later) =
            (f64::from_bits(time), f64::from_bits(time) + overheads.handover.max(1.0));
        let own = run.claim(worker, now).map(|task| (task, now));
        let Some((task, seen)) = own.or_else(|| Some((run.claim(victim, now)?, later))) else {
            looks.push(Reverse((later.to_bits(), worker, (victim + 1) % tables)));
            continue;
        };
        let (start, delay) = overheads.start_and_delay(graph, &endings, task, worker);
        let time = start.max(seen) + delay + times[task as usize];
        endings[task as usize] = Ending { worker, time };
        for &successor in successors.of(task) {
            let state = &mut run.tasks[successor as usize];
            state.claimed_inputs += 1;
            state.ready_at = state.ready_at.max(time);
        }
        looks.push(Reverse((time.to_bits(), worker, victim)));
        left -= 1;
    }
    Ok(endings.iter().fold(0.0, |last, ending| ending.time.max(last)) + overheads.run)
}

#[derive(Clone, Copy, Default)]
struct TaskState {
    claimed_inputs: usize,
    /// When the last of those ends.
    ready_at: f64,
    is_claimed: bool,
}

struct Run<'a> {
    graph: &'a TaskGraph,
    schedule: &'a Schedule,
    tasks: Vec<TaskState>,
    heads: Vec<usize>,
}

impl Run<'_> {
    /// Claims the first task at or near the head of `table` that is ready.
    fn claim(&mut self, table: usize, now: f64) -> Option<u32> {
        let is_free = |task: &u32| !self.tasks[*task as usize].is_claimed;
        let rest = &self.schedule.tasks_of(table)[self.heads[table]..];
        let claimed = rest.iter().take_while(|task| !is_free(task)).count();
        self.heads[table] += claimed;
        let task =
            rest[claimed..].iter().copied().filter(is_free).take(1 + WINDOW).find(|&task| {
                let state = self.tasks[task as usize];
                state.claimed_inputs == self.graph.dependencies(task).len() && state.ready_at <= now
            })?;
        self.tasks[task as usize].is_claimed = true;
        Some(task)
    }
}
