//! Runs the steps of a selected inversion, and holds its result.

mod compact;
mod gather;
mod panel;
mod read;

use super::CpuFactor;
use crate::backend::{Scratch, Store};
use crate::plan::Plans;
use crate::plan::inverse::LARGEST_SQUARE;
use crate::symbolic::Panel;
use crate::workers::{Watch, Workers};
use crate::{Error, Result};
use panel::Inverter;
use std::sync::Arc;
use tilechol_kernels::{MatRef, Real};
use tilechol_scheduler::Progress;

/// A selected inverse in the processor's memory. Its owner knows whether it has been computed.
pub(crate) struct Inverse<T> {
    pub plans: Arc<Plans>,
    /// The panels, at the offsets of L's. What lies above their diagonals is scratch.
    pub store: Store<T>,
    /// Two squares for each worker.
    scratch: Scratch<T>,
    progress: Progress,
}

impl<T: Real> Inverse<T> {
    /// Reserves the memory. Each page is first touched by the worker that fills it.
    pub fn new(plans: Arc<Plans>) -> Result<Self> {
        let (store, scratch) = (Store::zeroed(plans.layout.len)?, Scratch::new(0, 0)?);
        Ok(Self { plans, store, scratch, progress: Progress::new(0) })
    }

    /// Inverts a factor of the same plans. Only the first call allocates.
    pub fn compute(&mut self, factor: &CpuFactor<T>, workers: &Workers) -> Result<()> {
        assert!(Arc::ptr_eq(&self.plans, &factor.plans));
        let plan = factor.plans.inverse()?;
        let side = factor.plans.layout.tallest_panel.next_multiple_of(16).min(LARGEST_SQUARE);
        if !self.scratch.has(2 * side * side, workers.count()) {
            self.scratch = Scratch::new(2 * side * side, workers.count())?;
        }
        let Self { store, scratch, progress, .. } = self;
        workers.run(&plan.tasks.graph, progress, Watch::default(), &|worker, task| {
            // SAFETY: the stores are borrowed exclusively, a worker's index and with it this
            // scratch are its own while its task runs, and the workers keep to the plan's graph.
            unsafe {
                let mut inverter = Inverter::new(factor, &plan.lists, store, scratch.of(worker));
                plan.tasks.steps(task).iter().try_for_each(|step| inverter.run(step))
            }
        })
    }

    /// A panel of the inverse. What lies above its diagonal is scratch.
    #[inline]
    pub fn panel(&self, panel: &Panel) -> MatRef<'_, T> {
        // SAFETY: whoever writes the store borrows `self` exclusively.
        unsafe { self.store.block(panel.block) }
    }
}

/// The error for an inverse that overflows in this original row.
pub(crate) fn out_of_range<T>(row: u32) -> Error {
    Error::InvalidInput(format!(
        "the inverse is outside the range of {} in row {row} (from 0): scale the matrix",
        std::any::type_name::<T>()
    ))
}
