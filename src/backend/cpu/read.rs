//! What is read from the panels of L.

use super::CpuFactor;
use crate::Result;
use crate::matrix::{largest, try_filled, try_reserve};
use tilechol_kernels::Real;

impl<T: Real> CpuFactor<T> {
    /// The column pointers, rows and values of L in `order`, which must keep every column after
    /// those that update it. Zeros, which is what padding stays, are left out.
    pub fn export(
        &self,
        order: &[u32],
        nnz_l: usize,
    ) -> Result<(Vec<usize>, Vec<usize>, Vec<f64>)> {
        let (layout, mut col_ptr) = (&self.plans.layout, try_filled(0, order.len() + 1)?);
        let mut renamed = try_filled(0, order.len())?;
        order
            .iter()
            .enumerate()
            .for_each(|(new, &row)| renamed[layout.position[row as usize] as usize] = new);
        let (mut row_idx, mut values, mut column) = (Vec::new(), Vec::new(), Vec::new());
        try_reserve(&mut row_idx, nnz_l)?;
        try_reserve(&mut values, nnz_l)?;
        try_reserve(&mut column, layout.tallest_panel)?;
        for (end, &original) in col_ptr[1..].iter_mut().zip(order) {
            let own = layout.position[original as usize];
            let panel = layout.panel(layout.panel_of[own as usize]);
            let j = (own - panel.first) as usize;
            let entries = layout.rows_of(panel).iter().zip(self.panel(panel).col(j)).skip(j);
            let entries = entries.filter(|(_, value)| **value != T::ZERO);
            column.extend(entries.map(|(&row, value)| (renamed[row as usize], value.to_f64())));
            column.sort_unstable_by_key(|entry| entry.0);
            row_idx.extend(column.iter().map(|entry| entry.0));
            values.extend(column.drain(..).map(|entry| entry.1));
            *end = values.len();
        }
        Ok((col_ptr, row_idx, values))
    }

    /// The store of all panels. What lies between them, or above their diagonals, is scratch.
    pub fn panels(&self) -> &[T] {
        // SAFETY: whoever writes them borrows `self` exclusively.
        unsafe { self.store.slice(0..self.plans.layout.len) }
    }

    /// The diagonal of L, for these original rows.
    pub fn diagonal(&self, order: &[u32]) -> Result<Vec<f64>> {
        let (layout, mut diagonal) = (&self.plans.layout, try_filled(0.0, order.len())?);
        for (entry, &original) in diagonal.iter_mut().zip(order) {
            let column = layout.position[original as usize];
            let panel = layout.panel(layout.panel_of[column as usize]);
            let j = (column - panel.first) as usize;
            *entry = self.panel(panel).get(j, j).to_f64();
        }
        Ok(diagonal)
    }

    /// Takes the numbers of another factor of the same plans.
    pub fn copy_from(&mut self, other: &Self) {
        self.store.entries()[..other.panels().len()].copy_from_slice(other.panels());
        self.reciprocals.entries().copy_from_slice(other.reciprocals());
    }

    /// `xᵀ·Q·x = ‖Lᵀ·P·x‖²`, for an `x` in the original numbering.
    pub fn quadratic_form(&self, x: &[f64]) -> Result<f64> {
        let layout = &self.plans.layout;
        let (mut gathered, mut sum) = (try_filled(0.0, layout.n())?, 0.0);
        for panel in &layout.panels {
            for (entry, &row) in gathered.iter_mut().zip(layout.rows_of(panel)) {
                *entry = x[layout.order[row as usize] as usize];
            }
            for j in 0..panel.width() {
                let terms = self.panel(panel).col(j)[j..].iter().zip(&gathered[j..]);
                sum += terms.map(|(l, x)| l.to_f64() * x).sum::<f64>().powi(2);
            }
        }
        Ok(sum)
    }

    /// The original row and `1 / L_jj` of the last pivot, and of the smallest of the last `count`.
    pub fn weakest_pivots(&self, count: usize) -> Option<[(usize, f64); 2]> {
        // Only the best chunk is searched for a place, so the rest is a plain vector maximum.
        const CHUNK: usize = 128;
        let all = self.reciprocals();
        let (last, first) = (all.len().checked_sub(1)?, all.len().saturating_sub(count));
        let chunks = all[first..].chunks(CHUNK).map(largest).enumerate();
        let (chunk, most) = chunks.max_by(|a, b| a.1.total_cmp(&b.1))?;
        let weakest = (first + chunk * CHUNK..).find(|&j| j == last || all[j].to_f64() == most)?;
        Some([last, weakest].map(|j| (self.plans.layout.order[j] as usize, all[j].to_f64())))
    }

    /// The pivot ratios and `√Q_jj`, in the original numbering. `√Q_jj` is the norm of row `j` of L.
    pub fn pivot_ratios(&self) -> Result<(Vec<f64>, Vec<f64>)> {
        let layout = &self.plans.layout;
        let (mut roots, mut squares) = (try_filled(0.0, layout.n())?, Vec::new());
        for panel in &layout.panels {
            squares.clear();
            squares.resize(panel.height(), 0.0);
            for j in 0..panel.width() {
                let column = &self.panel(panel).col(j)[j..];
                squares[j..].iter_mut().zip(column).for_each(|(sum, l)| *sum += l.to_f64().powi(2));
            }
            for (&row, square) in layout.rows_of(panel).iter().zip(&squares) {
                roots[layout.order[row as usize] as usize] += square;
            }
        }
        let mut ratios = try_filled(0.0, layout.n())?;
        for ((ratio, root), &j) in ratios.iter_mut().zip(&mut roots).zip(&layout.position) {
            *root = f64::min(*root, f64::MAX).sqrt();
            *ratio = (*root * self.reciprocals()[j as usize].to_f64()).powi(-2).min(1.0);
        }
        Ok((ratios, roots))
    }
}
