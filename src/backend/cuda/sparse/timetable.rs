//! An assignment table as work for streams: the order of issue, and the events between them.
//!
//! A wait for an event that is not yet recorded is no wait at all. So one host thread issues every
//! task after those that it depends on, while each stream keeps its worker's order.

use crate::backend::cuda::library::{Event, Session, Stream};
use crate::cost::OVERHEADS;
use crate::workers::{ScheduledGraph, Watch, Workers};
use crate::{Error, Result};
use std::sync::atomic::Ordering::Relaxed;
use tilechol_scheduler::Schedule;

struct Entry {
    task: u32,
    stream: usize,
    cost: u64,
    /// Earlier entries on other streams.
    waits: Vec<usize>,
    /// Recorded after the task, if another stream waits for it.
    event: Option<Event>,
}

pub(super) struct Timetable {
    entries: Vec<Entry>,
    pub stream_count: usize,
}

impl Timetable {
    /// Spreads `graph` over at most `streams` streams.
    pub fn new(session: &Session, graph: &ScheduledGraph, streams: usize) -> Result<Self> {
        let schedule = Schedule::spread(graph, streams, OVERHEADS).map_err(|_| graph.refusal())?;
        let stream_count = schedule.workers();
        let mut queues: Vec<_> = (0..stream_count).map(|w| schedule.tasks_of(w)).collect();
        let mut entry_of = vec![None; graph.len()];
        // For each pair of streams, the last entry of the second that the first has waited for.
        let mut awaited = vec![vec![None; stream_count]; stream_count];
        let mut entries = Vec::<Entry>::with_capacity(graph.len());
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
            for &source in &waits {
                if entries[source].event.is_none() {
                    entries[source].event = Some(session.event()?);
                }
            }
            entry_of[task as usize] = Some(entries.len());
            queues[stream] = &queues[stream][1..];
            entries.push(Entry { task, stream, cost: graph.cost(task) as u64, waits, event: None });
        }
        Ok(Self { entries, stream_count })
    }

    /// Calls `queue(stream, task)` for every task, with the waits before it and its event after.
    pub fn issue(
        &self,
        streams: &[Stream],
        workers: &Workers,
        watch: Watch<'_>,
        queue: &mut dyn FnMut(usize, u32) -> Result<()>,
    ) -> Result<()> {
        for entry in &self.entries {
            workers.check_cancelled()?;
            let stream = &streams[entry.stream];
            let mut events = entry.waits.iter().flat_map(|&source| &self.entries[source].event);
            events.try_for_each(|event| stream.wait(event))?;
            queue(entry.stream, entry.task)?;
            entry.event.iter().try_for_each(|event| stream.record(event))?;
            if let Some(done) = watch.done {
                done.fetch_add(entry.cost, Relaxed);
            }
        }
        Ok(())
    }
}
