//! What a factor shares with its selected inverses, and the streams on which its tasks are issued.

use super::steps::Operands;
use crate::backend::cuda::library::{
    Argument, Array, Buffer, Context, Current, Event, Kernel, Kernels, Queue, Queues, Stream,
};
use crate::plan::Plans;
use crate::plan::device::{DevicePlan, SIDE, THREADS, Tables, Timetable};
use crate::workers::Workers;
use crate::{Pattern, Result};
use std::sync::Arc;

/// A plan with its tables and kernels on a device.
pub(super) struct Resident {
    pub context: Arc<Context>,
    pub kernels: Kernels,
    pub tables: Tables<Buffer>,
    pub plan: DevicePlan,
    pub plans: Arc<Plans>,
    pub pattern: Pattern,
}

/// Part of a list, and the number of its first item.
type List<'a> = (Array<'a>, usize);

impl Resident {
    /// Launches a kernel whose first argument is the factor's `Structure`.
    pub fn launch<'a>(
        &'a self,
        queue: Queue<'a>,
        kernel: Kernel,
        grid: [usize; 2],
        [first, second]: [&[Argument<'a>]; 2],
    ) -> Result<()> {
        let Tables { strips, rows, .. } = &self.tables;
        let structure = [strips.all().into(), rows.all().into(), self.plan.strips.into()];
        queue.launch((&self.kernels, kernel), grid, &[&structure, first, second])
    }

    pub fn load_values<'a>(
        &'a self,
        queue: Queue<'a>,
        list: List<'a>,
        to: Array<'a>,
    ) -> Result<()> {
        self.move_values(queue, Kernel::load_values, list, to)
    }

    /// Fills `list` with the part of the canonical entries of this number.
    pub fn read_values<'a>(
        &'a self,
        queue: Queue<'a>,
        part: usize,
        list: Array<'a>,
        from: Array<'a>,
    ) -> Result<()> {
        self.move_values(queue, Kernel::read_values, (list, part * self.plan.scratch_len), from)
    }

    fn move_values<'a>(
        &'a self,
        queue: Queue<'a>,
        kernel: Kernel,
        (items, first): List<'a>,
        store: Array<'a>,
    ) -> Result<()> {
        let places = self.tables.places.all();
        let arguments = [places.into(), items.into(), first.into(), items.len.into(), store.into()];
        queue.launch(
            (&self.kernels, kernel),
            [items.len.div_ceil(THREADS * SIDE), 1],
            &[&arguments],
        )
    }

    pub fn shift_diagonal<'a>(
        &'a self,
        queue: Queue<'a>,
        shift: Array<'a>,
        store: Array<'a>,
    ) -> Result<()> {
        let grid = [self.plan.strips.div_ceil(THREADS).max(1), 1];
        self.launch(queue, Kernel::shift_diagonal, grid, [&[shift.into()], &[store.into()]])
    }

    /// Fills `list` with the part of the diagonal of this number.
    pub fn read_diagonal<'a>(
        &'a self,
        queue: Queue<'a>,
        part: usize,
        list: Array<'a>,
        store: Array<'a>,
    ) -> Result<()> {
        let (strips, first) = (&self.plan.diagonal_strips[part], part * self.plan.scratch_len);
        let arguments: [&[_]; 2] = [
            &[strips.start.into(), strips.len().into()],
            &[list.into(), first.into(), list.len.into(), store.into()],
        ];
        self.launch(queue, Kernel::read_diagonal, [strips.len().div_ceil(THREADS), 1], arguments)
    }
}

pub(super) struct Streams {
    pub all: Vec<Stream>,
    /// Those of the timetables, and last the one by which streams fork and join.
    events: Vec<Event>,
}

impl Streams {
    pub fn new(current: &Current<'_>, plan: &DevicePlan) -> Result<Self> {
        let timetables = [&plan.factorization, &plan.forward, &plan.backward, &plan.inversion];
        let events = timetables.iter().fold(0, |most, timetable| timetable.events.max(most));
        Ok(Self {
            all: (0..plan.streams)
                .map(|_| current.stream(plan.blas_bytes))
                .collect::<Result<_>>()?,
            events: (0..=events).map(|_| current.event()).collect::<Result<_>>()?,
        })
    }

    /// Queues all tasks, after the first stream's earlier work and before its later work.
    pub fn issue<'a>(
        &self,
        queues: Queues<'a>,
        timetable: &Timetable,
        operands: Operands<'a>,
        workers: &Workers,
    ) -> Result<()> {
        let (others, meeting) = (1..timetable.streams, &self.events[self.events.len() - 1]);
        let follow = |later: Queue<'_>, earlier: Queue<'_>| {
            earlier.record(meeting).and_then(|()| later.wait(meeting))
        };
        others.clone().try_for_each(|other| follow(queues.at(other), queues.first))?;
        let outcome = timetable.entries.iter().try_for_each(|entry| {
            workers.check_cancelled()?;
            let (queue, operands) = (queues.at(entry.stream), operands.on_stream(entry.stream));
            entry.waits.iter().try_for_each(|&event| queue.wait(&self.events[event]))?;
            let mut steps = timetable.tasks.steps(entry.task).iter();
            steps.try_for_each(|step| operands.queue(queue, step))?;
            entry.event.map_or(Ok(()), |event| queue.record(&self.events[event]))
        });
        // Even a capture that is given up must be joined.
        outcome.and(others.clone().try_for_each(|other| follow(queues.first, queues.at(other))))
    }
}
