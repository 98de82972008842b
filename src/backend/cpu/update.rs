//! Runs a change of low rank along its path of panels.

use super::CpuFactor;
use crate::matrix::try_filled;
use crate::plan::update::path;
use crate::symbolic::Layout;
use crate::{Error, Result};
use tilechol_kernels::householder::{MAX_RANK, update_panel};
use tilechol_kernels::{MatMut, Real};

/// Up to [`MAX_RANK`] columns of Υ in elimination order. They are zero between updates.
pub(crate) struct Upsilon<T> {
    n: usize,
    columns: Vec<T>,
    /// The first row that has been set.
    first: usize,
    /// One panel's rows of them.
    gathered: Vec<T>,
}

impl<T: Real> Upsilon<T> {
    pub fn new(layout: &Layout) -> Result<Self> {
        let (n, zeros) = (layout.n(), |rows: usize| try_filled(T::ZERO, rows * MAX_RANK));
        Ok(Self { n, columns: zeros(n)?, first: n, gathered: zeros(layout.tallest_panel)? })
    }

    /// Sets a column from row `top` on. All rows that are set must be rows of the first one's panel.
    pub fn set(&mut self, column: usize, top: usize, values: &[T]) {
        self.columns[column * self.n + top..][..values.len()].copy_from_slice(values);
        self.first = self.first.min(top);
    }
}

impl<T: Real> CpuFactor<T> {
    /// Becomes the factor of `L·Lᵀ + Υ·Σ·Υᵀ`, where Σ has these `weights` on its diagonal.
    pub fn update(&mut self, upsilon: &mut Upsilon<T>, weights: &[T]) -> Result<()> {
        let (layout, n) = (&self.plans.layout, upsilon.n);
        let first = std::mem::replace(&mut upsilon.first, n);
        for panel in path(layout, first).map(|id| layout.panel(id)) {
            let rows = layout.rows_of(panel);
            let gathered = &mut upsilon.gathered[..rows.len() * weights.len()];
            for (part, column) in gathered.chunks_mut(rows.len()).zip(upsilon.columns.chunks_mut(n))
            {
                for (to, &row) in part.iter_mut().zip(rows) {
                    *to = std::mem::take(&mut column[row as usize]);
                }
            }
            let part = MatMut::new(gathered, rows.len(), weights.len(), rows.len());
            // SAFETY: `self` is borrowed exclusively, and the panel is of this store's layout.
            let (l, reciprocals) = unsafe {
                (self.store.block_mut(panel.block), self.reciprocals.slice_mut(panel.columns()))
            };
            // All that is left of Υ lies in this panel's rows, so a failure leaves zeros too.
            update_panel(self.isa, l, reciprocals, part, weights).map_err(|j| {
                Error::NotPositiveDefinite { row: layout.order[panel.first as usize + j] as usize }
            })?;
            for (part, column) in gathered.chunks(rows.len()).zip(upsilon.columns.chunks_mut(n)) {
                for (&value, &row) in part.iter().zip(rows).skip(panel.width()) {
                    column[row as usize] = value;
                }
            }
        }
        Ok(())
    }
}
