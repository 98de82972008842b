//! Judges a plan for more workers than the machine has: its tasks are timed on one worker, and its
//! schedule is simulated with those times.

use crate::Result;
use crate::matrix::try_filled;
use crate::workers::ScheduledGraph;
use tilechol_scheduler::{Event, Overheads};

/// The nanoseconds of each task: its median over the traced runs.
pub(crate) fn task_times(graph: &ScheduledGraph, events: &[Event]) -> Result<Vec<f64>> {
    let mut samples = try_filled(Vec::new(), graph.len())?;
    for event in events {
        samples[event.task as usize].push((event.end - event.start).as_secs_f64() * 1e9);
    }
    let median = |mut times: Vec<f64>| {
        times.sort_by(f64::total_cmp);
        times.get(times.len() / 2).copied().unwrap_or(0.0)
    };
    Ok(samples.into_iter().map(median).collect())
}

/// The nanoseconds of the schedule for `workers`, with these task times and overheads.
pub(crate) fn replay(
    graph: &ScheduledGraph,
    workers: usize,
    times: &[f64],
    overheads: Overheads,
) -> Result<f64> {
    let schedule = graph.schedule(workers)?;
    tilechol_scheduler::replay(graph, schedule, times, overheads).map_err(|_| graph.refusal())
}
