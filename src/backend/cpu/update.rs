//! Runs a change of low rank along its path of panels.

use super::CpuFactor;
use super::gill_golub_murray_saunders::rank_one;
use crate::matrix::try_filled;
use crate::plan::reach::reach;
use crate::plan::update::path;
use crate::symbolic::Layout;
use crate::{Error, Result, SparseVectors};
use tilechol_kernels::householder::{MAX_RANK, update_panel};
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{MatMut, Real};

/// A change of rank one goes through a panel of up to this many entries without a kernel.
const MOST_SCALAR_ENTRIES: usize = 160;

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

    /// Transforms a panel that has these `rows`, and keeps what is left for the later ones.
    fn pass_through(
        &mut self,
        isa: Isa,
        (l, reciprocals): (MatMut<'_, T>, &mut [T]),
        rows: &[u32],
        weights: &[T],
    ) -> Result<(), usize> {
        let (height, width) = (rows.len(), reciprocals.len());
        let gathered = &mut self.gathered[..height * weights.len()];
        for (part, column) in gathered.chunks_mut(height).zip(self.columns.chunks_mut(self.n)) {
            for (to, &row) in part.iter_mut().zip(rows) {
                *to = std::mem::take(&mut column[row as usize]);
            }
        }
        let part = MatMut::new(gathered, height, weights.len(), height);
        update_panel(isa, l, reciprocals, part, weights)?;
        for (part, column) in gathered.chunks(height).zip(self.columns.chunks_mut(self.n)) {
            for (&value, &row) in part.iter().zip(rows).skip(width) {
                column[row as usize] = value;
            }
        }
        Ok(())
    }
}

impl<T: Real> CpuFactor<T> {
    /// Becomes the factor of `L·Lᵀ + Υ·Σ·Υᵀ`, where Σ has these `weights` on its diagonal.
    pub fn update(&mut self, upsilon: &mut Upsilon<T>, weights: &[T]) -> Result<()> {
        let first = std::mem::replace(&mut upsilon.first, upsilon.n);
        // SAFETY: `self` is borrowed exclusively.
        unsafe { self.transform(path(&self.plans.layout, first), upsilon, weights) }
    }

    /// The same for some of the `vectors`, in the original numbering. The rows of each must be rows
    /// of its first one's panel.
    pub fn update_sparse(
        &mut self,
        upsilon: &mut Upsilon<T>,
        vectors: &SparseVectors,
        chosen: &[usize],
        weights: &[T],
    ) -> Result<()> {
        let layout = &self.plans.layout;
        let entries = |k| vectors.nonzeros(k).map(|(row, x)| (layout.position[row] as usize, x));
        for (column, &k) in upsilon.columns.chunks_mut(upsilon.n).zip(chosen) {
            entries(k).for_each(|(row, value)| column[row] = T::from_f64(value));
        }
        let firsts = chosen.iter().filter_map(|&k| entries(k).map(|entry| entry.0).min());
        let panels = reach(layout, firsts).into_iter();
        // SAFETY: `self` is borrowed exclusively.
        unsafe { self.transform(panels, upsilon, weights) }
            .inspect_err(|_| upsilon.columns.fill(T::ZERO))
    }

    /// # Safety
    /// Nobody else may use the factor meanwhile.
    unsafe fn transform(
        &self,
        panels: impl Iterator<Item = u32>,
        upsilon: &mut Upsilon<T>,
        weights: &[T],
    ) -> Result<()> {
        let (layout, mut weight) = (&self.plans.layout, weights[0]);
        for panel in panels.map(|id| layout.panel(id)) {
            let rows = layout.rows_of(panel);
            // SAFETY: passed on from the caller, and the panel is of this store's layout.
            let (l, reciprocals) = unsafe {
                (self.store.block_mut(panel.block), self.reciprocals.slice_mut(panel.columns()))
            };
            let outcome = match weights.len() {
                1 if panel.block.span() <= MOST_SCALAR_ENTRIES => {
                    rank_one(l, reciprocals, rows, &mut upsilon.columns, &mut weight)
                }
                1 => upsilon.pass_through(self.isa, (l, reciprocals), rows, &[weight]),
                _ => upsilon.pass_through(self.isa, (l, reciprocals), rows, weights),
            };
            // On one path, all that is left of Υ lies in this panel's rows: a failure leaves zeros.
            outcome.map_err(|j| Error::NotPositiveDefinite {
                row: layout.order[panel.first as usize + j] as usize,
            })?;
        }
        Ok(())
    }
}
