//! What the host reads of a device's factor. Each method answers as [`CpuFactor`]'s of its name.

use super::DeviceFactor;
use crate::Result;
use crate::backend::cpu::{AnyFactor, CpuFactor};
use crate::backend::cuda::library::{Array, Session};
use crate::backend::{Store, in_precision, with_precision};
use crate::matrix::try_filled;
use crate::memory::check_available;
use tilechol_kernels::Real;

impl DeviceFactor {
    pub fn log_det(&self) -> f64 {
        self.lock().tiles.pivots.log_det()
    }

    /// From the two diagonals, which the host has already.
    pub fn pivot_ratios(&self) -> Result<(Vec<f64>, Vec<f64>)> {
        let (state, order) = (self.lock(), &self.plans.layout.order);
        let (mut ratios, mut roots) =
            (try_filled(0.0, order.len())?, try_filled(0.0, order.len())?);
        for (column, &row) in order.iter().enumerate() {
            let root = state.uploader.diagonal[column].sqrt();
            roots[row as usize] = root;
            ratios[row as usize] = (state.tiles.pivots.entry(column) / root).powi(2).min(1.0);
        }
        Ok((ratios, roots))
    }

    /// A copy in the processor's memory.
    pub fn download(&self) -> Result<AnyFactor> {
        let (state, plans) = (self.lock(), self.plans.clone());
        check_available(state.tiles.store.bytes() as u64, None)?;
        let mut copy = with_precision!(state.tiles.store.precision, CpuFactor::new(plans)?);
        in_precision!(&mut copy, copy => self.read_panels(&state.session, state.tiles.store, &mut copy.store))?;
        in_precision!(&mut copy, copy => {
            for (column, reciprocal) in copy.reciprocals.entries().iter_mut().enumerate() {
                *reciprocal = Real::from_f64(state.tiles.pivots.entry(column).recip());
            }
        });
        Ok(copy)
    }

    pub(super) fn read_panels<T: Real>(
        &self,
        session: &Session,
        from: Array,
        to: &mut Store<T>,
    ) -> Result<()> {
        let panels = &mut to.entries()[..self.plans.layout.len];
        session.run(|| session.read(from, panels))
    }
}
