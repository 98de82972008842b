//! Forward and backward substitution on the device.
//!
//! The host permutes the right-hand sides as it copies them to pinned memory and back.

use super::steps::Operands;
use super::{DeviceFactor, State};
use crate::Result;
use crate::backend::cpu::{System, not_finite};
use crate::backend::cuda::library::{Buffer, Current, Pinned, Replay};
use crate::backend::in_precision;
use crate::plan::device::{DevicePlan, bytes_of};
use crate::workers::Workers;
use tilechol_kernels::Real;

/// Right-hand sides solved together, as far as they fit these bytes.
const MOST_COLUMNS: usize = 64;
const COLUMN_BYTES: usize = 64 << 20;

/// Room for some right-hand sides in elimination order.
pub(super) struct Workspace {
    columns: usize,
    host: Pinned,
    x: Buffer,
    products: Buffer,
    /// Of each system, for one right-hand side.
    replays: [Replay; 3],
}

impl Workspace {
    fn new(current: &Current<'_>, plan: &DevicePlan, columns: usize) -> Result<Self> {
        let scattered = plan.large.iter().filter(|panel| panel.run.is_none());
        let tallest = scattered.fold(0, |most, panel| panel.below(0).rows.max(most)) as usize;
        Ok(Self {
            columns,
            host: current.pinned(plan.n * columns, plan.precision)?,
            x: current.buffer(plan.column_len() * columns, plan.precision)?,
            products: current.buffer(plan.streams * tallest * columns, plan.precision)?,
            replays: [(); 3].map(|()| Replay::new(plan.is_replayed())),
        })
    }
}

impl DeviceFactor {
    /// Overwrites `rhs`, whole columns of `n` numbers in the original numbering, with the solutions.
    pub fn solve(&self, system: System, rhs: &mut [f64], workers: &Workers) -> Result<()> {
        let (state, resident) = (&mut *self.lock()?, &*self.resident);
        if rhs.is_empty() {
            return Ok(());
        }
        let (plan, position) = (&resident.plan, &resident.plans.layout.position);
        let fitting = COLUMN_BYTES / bytes_of(plan.column_len(), plan.precision);
        let at_once = fitting.clamp(1, MOST_COLUMNS).min(rhs.len() / plan.n);
        let current = resident.context.enter()?;
        let mut workspace = match state.workspace.take().filter(|kept| kept.columns >= at_once) {
            Some(kept) => kept,
            None => Workspace::new(&current, plan, at_once)?,
        };
        let mut chunks = rhs.chunks_mut(plan.n * at_once).zip((0..).step_by(at_once));
        let outcome = chunks.try_for_each(|(columns, first)| {
            workers.check_cancelled()?;
            in_precision!(workspace.host.numbers()?, host => {
                places(position, columns.len()).zip(&*columns).for_each(|(at, &b)| host[at] = Real::from_f64(b));
                check_finite(&host[..columns.len()], position, first, true)
            })?;
            self.substitute(&current, (state, &mut workspace), (system, columns.len() / plan.n), workers)?;
            in_precision!(workspace.host.numbers()?, host => {
                check_finite(&host[..columns.len()], position, first, false)?;
                places(position, columns.len()).zip(columns).for_each(|(at, x)| *x = host[at].to_f64());
                Ok(())
            })
        });
        state.workspace = Some(workspace);
        outcome
    }

    /// Solves for the first columns of the workspace's pinned memory.
    fn substitute(
        &self,
        current: &Current<'_>,
        (State { streams, factoring, .. }, workspace): (&State, &mut Workspace),
        (system, columns): (System, usize),
        workers: &Workers,
    ) -> Result<()> {
        let (resident, Workspace { host, x, products, replays, .. }) = (&*self.resident, workspace);
        let (plan, store, host) = (&resident.plan, self.store.all(), &*host);
        let (other, products, statuses) = (x.all(), products.all(), factoring.pivots.statuses());
        let operands = Operands { resident, store, other, products, statuses, columns };
        let column = |j: usize| other.part(j * plan.column_len()..j * plan.column_len() + plan.n);
        current.run(&streams.all, |queues| {
            let work = || {
                (0..columns)
                    .try_for_each(|j| queues.first.upload((host, j * plan.n), column(j)))?;
                if system != System::Upper {
                    streams.issue(queues, &plan.forward, operands, workers)?;
                }
                if system != System::Lower {
                    streams.issue(queues, &plan.backward, operands, workers)?;
                }
                (0..columns).try_for_each(|j| queues.first.download(column(j), (host, j * plan.n)))
            };
            if columns == 1 {
                replays[system as usize].queue(current, queues.first, &work)
            } else {
                work()
            }
        })
    }
}

/// Where each of the caller's `len` numbers goes.
fn places(position: &[u32], len: usize) -> impl Iterator<Item = usize> {
    let column = move |start: usize| position.iter().map(move |&row| start + row as usize);
    (0..len).step_by(position.len()).flat_map(column)
}

/// Checks the right-hand sides that are being loaded, or else their solutions.
fn check_finite<T: Real>(host: &[T], position: &[u32], first: usize, loading: bool) -> Result<()> {
    if host.iter().all(|x| x.to_f64().is_finite()) {
        return Ok(());
    }
    let flaw = places(position, host.len()).position(|at| !host[at].to_f64().is_finite());
    let (k, n) = (flaw.unwrap_or(0), position.len());
    Err(not_finite(loading, std::any::type_name::<T>(), k % n, first + k / n))
}
