//! Selected inversion: the entries of `X = Q⁻¹` wherever L has one, stored just as L is.
//!
//! `X·L = L⁻ᵀ` is upper triangular. For a panel with the diagonal block D and the rows R below it:
//!
//! ```text
//! X[R,D] = −X[R,R]·L[R,D]·L[D,D]⁻¹        X[D,D] = (L[D,D]⁻ᵀ − X[R,D]ᵀ·L[R,D])·L[D,D]⁻¹
//! ```
//!
//! The plan fixes the order of every sum, so the result does not depend on who runs what.

mod gather;
mod panel;
mod read;

use crate::factor::{Numeric, Store};
use crate::symbolic::inverse_plan::LARGEST_SQUARE;
use crate::symbolic::{Panel, Skeleton};
use crate::workers::{Watch, Workers};
use crate::{Error, Result};
use panel::Inverter;
use std::sync::Arc;
use tilechol_kernels::{MatRef, Real};
use tilechol_scheduler::Progress;

/// A selected inverse in the processor's memory. Its owner knows whether it has been computed.
pub(crate) struct Inverse<T> {
    pub skeleton: Arc<Skeleton>,
    /// The panels, at the offsets of L's. What lies above their diagonals is scratch.
    pub store: Store<T>,
    /// Two squares for each worker.
    scratch: Store<T>,
    progress: Progress,
}

impl<T: Real> Inverse<T> {
    /// Reserves the memory. Each page is first touched by the worker that fills it.
    pub fn new(skeleton: Arc<Skeleton>) -> Result<Self> {
        let (store, scratch) = (Store::zeroed(skeleton.layout.len)?, Store::zeroed(0)?);
        Ok(Self { skeleton, store, scratch, progress: Progress::new(0) })
    }

    /// Inverts a factor of the same skeleton. Only the first call allocates.
    pub fn compute(&mut self, factor: &Numeric<T>, workers: &Workers) -> Result<()> {
        assert!(Arc::ptr_eq(&self.skeleton, &factor.skeleton));
        let plan = factor.skeleton.inverse_plan()?;
        let side =
            factor.skeleton.solve_plan.tallest_panel.next_multiple_of(16).min(LARGEST_SQUARE);
        let room = 2 * side * side;
        if self.scratch.len() < room * workers.count() {
            self.scratch = Store::zeroed(room * workers.count())?;
        }
        let Self { store, scratch, progress, .. } = self;
        workers.run(&plan.routine, progress, Watch::default(), &|worker, task| {
            // SAFETY: the stores are borrowed exclusively, a worker's index and with it this
            // scratch are its own while its task runs, and the workers keep to the plan's graph.
            unsafe {
                let scratch = scratch.slice_mut(worker * room..(worker + 1) * room);
                Inverter::new(factor, &plan.lists, store, scratch).run(&plan.jobs[task as usize])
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
