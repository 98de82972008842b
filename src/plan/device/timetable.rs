//! An assignment table as work for streams: the order of issue, and the events between them.
//!
//! A wait for an event that is not yet recorded is no wait at all. So one host thread issues every
//! task after those that it depends on, while each stream keeps its worker's order.

use super::Step;
use crate::cost::OVERHEADS;
use crate::memory::Grow;
use crate::plan::builder::Tasks;
use crate::{Error, Result};
use tilechol_scheduler::Schedule;

pub(crate) struct Entry {
    pub task: u32,
    pub stream: usize,
    /// The events that it waits for.
    pub waits: Vec<usize>,
    /// Recorded after the task, if another stream waits for it.
    pub event: Option<usize>,
}

pub(crate) struct Timetable {
    pub tasks: Tasks<Step>,
    pub entries: Vec<Entry>,
    pub streams: usize,
    pub events: usize,
}

impl Timetable {
    /// Spreads the tasks over at most `streams` streams.
    pub(super) fn new(tasks: Tasks<Step>, streams: usize) -> Result<Self> {
        let graph = &tasks.graph;
        let schedule = Schedule::spread(graph, streams, OVERHEADS).map_err(|_| graph.refusal())?;
        let streams = schedule.workers();
        let mut queues: Vec<_> = (0..streams).map(|w| schedule.tasks_of(w)).collect();
        let mut entry_of = vec![None; graph.len()];
        // For each pair of streams, the last entry of the second that the first has waited for.
        let mut awaited = vec![vec![None; streams]; streams];
        let (mut entries, mut events) = (Vec::<Entry>::new(), 0);
        while entries.len() < graph.len() {
            let sources =
                |task: u32| graph.dependencies(task).iter().map(|&t| entry_of[t as usize]);
            let heads = queues.iter().zip(0..).filter_map(|(queue, s)| Some((*queue.first()?, s)));
            let (task, stream): (u32, usize) = heads
                .filter(|&(task, _)| sources(task).all(|entry| entry.is_some()))
                .min()
                .ok_or_else(|| Error::Internal("the assignment table has a cycle".into()))?;
            let mut waits: Vec<usize> = sources(task).flatten().collect();
            // Latest first: waiting for an entry covers all before it on its stream.
            waits.sort_unstable_by(|a, b| b.cmp(a));
            waits.retain(|&source| {
                let last = &mut awaited[stream][entries[source].stream];
                let is_needed = entries[source].stream != stream && *last < Some(source);
                *last = Some(source).max(*last);
                is_needed
            });
            for wait in &mut waits {
                *wait = *entries[*wait].event.get_or_insert(events);
                events = events.max(*wait + 1);
            }
            entry_of[task as usize] = Some(entries.len());
            queues[stream] = &queues[stream][1..];
            entries.try_push(Entry { task, stream, waits, event: None })?;
        }
        Ok(Self { tasks, entries, streams, events })
    }

    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.entries.iter().flat_map(|entry| self.tasks.steps(entry.task))
    }
}
