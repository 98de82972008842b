//! A sparse factor that stays on the device, and runs the plans of `plan::device` there.

mod gram;
mod inverse;
mod read;
mod resident;
mod solve;
mod steps;

pub(crate) use inverse::DeviceInverse;

use super::library::{Array, Buffer, Context, Current, Pinned, Queue, Queues, Replay};
use super::pivots::Pivots;
use crate::backend::in_precision;
use crate::matrix::EntryOrder;
use crate::plan::Plans;
use crate::plan::device::{DevicePlan, parts};
use crate::workers::{Watch, Workers};
use crate::{Error, Options, Pattern, Result};
use gram::DeviceGram;
use resident::{Resident, Streams};
use solve::Workspace;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use steps::Operands;
use tilechol_kernels::Real;

/// The values that one worker copies to pinned memory at a time.
const COPIED_AT_ONCE: usize = 1 << 16;

/// Its owner knows whether the last factorization succeeded.
pub(crate) struct DeviceFactor {
    resident: Arc<Resident>,
    store: Buffer,
    /// Calls from several threads take turns.
    state: Mutex<State>,
}

struct State {
    streams: Streams,
    factoring: Factoring,
    replay: Replay,
    /// Made at the first solve.
    workspace: Option<Workspace>,
    gram: Option<DeviceGram>,
    /// Of a factorization whose matrix is in the store already.
    formed_replay: Replay,
}

/// What a factorization uses beside the store.
struct Factoring {
    /// The canonical values, and then the shift.
    values: Pinned,
    scratch: Buffer,
    /// An equal part for each stream.
    products: Buffer,
    pivots: Pivots,
}

impl DeviceFactor {
    /// Reserves all that factoring needs on the device of this number. The `plans` are asked for
    /// only once a factor of `bytes` is known to fit.
    pub fn new(
        device: usize,
        options: &Options,
        threads: usize,
        (pattern, bytes): (&Pattern, u64),
        plans: &dyn Fn() -> Result<Arc<Plans>>,
    ) -> Result<Self> {
        let (context, precision) = (Context::open(device)?, options.precision);
        let current = context.enter()?;
        current.check_available(bytes, options.memory_limit)?;
        let plans = plans()?;
        let (plan, tables) = DevicePlan::new(&plans.layout, pattern, precision, threads)?;
        current.check_available(plan.device_bytes(), options.memory_limit)?;
        let streams = Streams::new(&current, &plan)?;
        let resident = Resident {
            tables: tables.try_map(|words| current.table(&streams.all[0], words))?,
            kernels: current.kernels(precision)?,
            context: context.clone(),
            pattern: pattern.clone(),
            plans,
            plan,
        };
        let (plan, store) = (&resident.plan, current.buffer(resident.plan.len, precision)?);
        let factoring = Factoring::new(&current, plan, &streams, store.all())?;
        let [replay, formed_replay] = [plan.is_replayed(); 2].map(Replay::new);
        let state =
            State { streams, factoring, replay, workspace: None, gram: None, formed_replay };
        Ok(Self { resident: Arc::new(resident), store, state: Mutex::new(state) })
    }

    /// Fails in a forked child.
    fn lock(&self) -> Result<MutexGuard<'_, State>> {
        self.resident.context.check()?;
        Ok(self.state.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Factors `values`, in which duplicates are summed already, plus `shift` on the diagonal.
    pub fn factor(
        &mut self,
        values: &[f64],
        shift: f64,
        workers: &Workers,
        watch: Watch<'_>,
    ) -> Result<()> {
        if watch.trace.is_some() {
            return Err(Error::InvalidOption("tasks on a CUDA device cannot be traced".into()));
        }
        let (resident, store) = (&*self.resident, self.store.all());
        let State { streams, factoring, replay, .. } = &mut *self.lock()?;
        workers.check_cancelled()?;
        in_precision!(factoring.values.numbers()?, pinned => {
            stage(pinned, (&resident.pattern, values), shift, workers)
        })?;
        let current = resident.context.enter()?;
        current.run(&streams.all, |queues| {
            replay.queue(&current, queues.first, &|| {
                factoring.load(resident, queues.first, store)?;
                factoring.factor(resident, (streams, queues), store, workers)
            })
        })?;
        if let Some(done) = watch.done {
            done.fetch_add(resident.plans.factor.tasks.graph.total_cost() as u64, Relaxed);
        }
        factoring.check_pivots(resident)
    }
}

/// Copies one triangle's values to pinned memory, and the shift after them.
fn stage<T: Real>(
    pinned: &mut [T],
    (pattern, values): (&Pattern, &[f64]),
    shift: f64,
    workers: &Workers,
) -> Result<()> {
    let (entries, last) = pinned.split_at_mut(pattern.row_idx().len());
    last[0] = T::from_f64(shift);
    let count = entries.len().div_ceil(COPIED_AT_ONCE);
    let chunks = Mutex::new(entries.chunks_mut(COPIED_AT_ONCE).zip((0..).step_by(COPIED_AT_ONCE)));
    workers.for_each(count, &|_, _| {
        let next = chunks.lock().unwrap_or_else(PoisonError::into_inner).next();
        let (chunk, start) = next.expect("there is one for each item");
        match pattern.entry_order() {
            EntryOrder::Permuted { source, .. } => {
                let sources = chunk.iter_mut().zip(&source[start..]);
                sources.for_each(|(to, &k)| *to = T::from_f64(values[k]))
            }
            _ => chunk.iter_mut().zip(&values[start..]).for_each(|(to, &x)| *to = T::from_f64(x)),
        }
        Ok(())
    })
}

impl Factoring {
    fn new(
        current: &Current<'_>,
        plan: &DevicePlan,
        streams: &Streams,
        store: Array<'_>,
    ) -> Result<Self> {
        let mut each = plan.product_len;
        current.run(&streams.all, |queues| {
            plan.large.iter().try_for_each(|panel| {
                let len = queues.first.potrf_workspace(store.block(panel.diagonal()));
                len.map(|len| each = each.max(len.next_multiple_of(DevicePlan::ALIGNMENT)))
            })
        })?;
        Ok(Self {
            values: current.pinned(plan.entries + 1, plan.precision)?,
            scratch: current.buffer(plan.scratch_len, plan.precision)?,
            products: current.buffer(plan.streams * each, plan.precision)?,
            pivots: Pivots::new(current, plan.n, plan.large.len(), plan.precision)?,
        })
    }

    /// Clears the store, and scatters the host's values into it.
    fn load<'a>(
        &'a self,
        resident: &'a Resident,
        queue: Queue<'a>,
        store: Array<'a>,
    ) -> Result<()> {
        queue.clear(store)?;
        for entries in parts(resident.plan.entries, resident.plan.scratch_len) {
            let list = self.scratch.all().part(0..entries.len());
            queue.upload((&self.values, entries.start), list)?;
            resident.load_values(queue, (list, entries.start), store)?;
        }
        let shift = self.scratch.all().part(0..1);
        queue.upload((&self.values, resident.plan.entries), shift)?;
        resident.shift_diagonal(queue, shift, store)
    }

    /// Factors the store, and fetches the pivots.
    fn factor<'a>(
        &'a self,
        resident: &'a Resident,
        (streams, queues): (&Streams, Queues<'a>),
        store: Array<'a>,
        workers: &Workers,
    ) -> Result<()> {
        let (scratch, statuses) = (self.scratch.all(), self.pivots.statuses());
        let operands = Operands {
            resident,
            store,
            other: scratch,
            products: self.products.all(),
            statuses,
            columns: 1,
        };
        streams.issue(queues, &resident.plan.factorization, operands, workers)?;
        for (part, columns) in parts(resident.plan.n, scratch.len).enumerate() {
            let list = scratch.part(0..columns.len());
            resident.read_diagonal(queues.first, part, list, store)?;
            queues.first.download(list, (&self.pivots.diagonal, columns.start))?;
        }
        self.pivots.download_statuses(queues.first)
    }

    fn check_pivots(&mut self, Resident { plan, plans, .. }: &Resident) -> Result<()> {
        let pivots = self.pivots.fetched()?;
        let mut failures = plan.large.iter().enumerate().filter_map(|(call, panel)| {
            let columns = panel.first as usize..(panel.first + panel.block.cols) as usize;
            pivots.reported(call, columns).transpose()
        });
        let reported = failures.next().transpose()?;
        match pivots.first_bad(0..reported.unwrap_or(plan.n)).or(reported) {
            Some(column) => {
                Err(Error::NotPositiveDefinite { row: plans.layout.order[column] as usize })
            }
            None => Ok(()),
        }
    }
}
