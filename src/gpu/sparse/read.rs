//! What the host reads of a device's factor. Each method answers as [`Numeric`]'s of its name.

use super::DeviceFactor;
use crate::factor::{Numeric, Store};
use crate::gpu::cuda::{Array, Session};
use crate::matrix::try_filled;
use crate::memory::check_available;
use crate::{Precision, Result};
use tilechol_kernels::Real;

impl DeviceFactor {
    pub fn log_det(&self) -> f64 {
        self.lock().tiles.pivots.log_det()
    }

    /// From the two diagonals, which the host has already.
    pub fn pivot_ratios(&self) -> Result<(Vec<f64>, Vec<f64>)> {
        let (state, order) = (self.lock(), &self.skeleton.layout.order);
        let (mut ratios, mut roots) =
            (try_filled(0.0, order.len())?, try_filled(0.0, order.len())?);
        for (column, &row) in order.iter().enumerate() {
            let root = state.uploader.diagonal[column].sqrt();
            roots[row as usize] = root;
            ratios[row as usize] = (state.tiles.pivots.entry(column) / root).powi(2).min(1.0);
        }
        Ok((ratios, roots))
    }

    pub fn export(&self, nnz_l: usize) -> Result<(Vec<usize>, Vec<usize>, Vec<f64>)> {
        match self.precision() {
            Precision::F64 => self.on_host::<f64>()?.export(nnz_l),
            Precision::F32 => self.on_host::<f32>()?.export(nnz_l),
        }
    }

    pub fn quadratic_form(&self, x: &[f64]) -> Result<f64> {
        match self.precision() {
            Precision::F64 => self.on_host::<f64>()?.quadratic_form(x),
            Precision::F32 => self.on_host::<f32>()?.quadratic_form(x),
        }
    }

    fn precision(&self) -> Precision {
        self.lock().tiles.store.precision
    }

    /// A copy of the panels, without reciprocals.
    fn on_host<T: Real>(&self) -> Result<Numeric<T>> {
        let state = self.lock();
        check_available(state.tiles.store.bytes() as u64, None)?;
        let mut numeric = Numeric::new(self.skeleton.clone())?;
        self.read_panels(&state.session, state.tiles.store, &mut numeric.store)?;
        Ok(numeric)
    }

    pub(super) fn read_panels<T: Real>(
        &self,
        session: &Session,
        from: Array,
        to: &mut Store<T>,
    ) -> Result<()> {
        // SAFETY: the store is borrowed exclusively.
        let panels = unsafe { to.slice_mut(0..self.skeleton.layout.len) };
        session.run(|| session.read(from, panels))
    }
}
