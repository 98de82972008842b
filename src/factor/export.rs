//! Copies L out of the tile store.

use super::Numeric;
use crate::Result;
use crate::matrix::try_reserve;
use tilechol_kernels::Real;

impl<T: Real> Numeric<T> {
    /// L's column pointers, rows and values, without the zeros, which is what padding stays.
    pub fn export(&self, nnz_l: usize) -> Result<(Vec<usize>, Vec<usize>, Vec<f64>)> {
        let layout = &self.skeleton.layout;
        let (mut col_ptr, mut row_idx, mut values) = (vec![0], Vec::new(), Vec::new());
        try_reserve(&mut row_idx, nnz_l)?;
        try_reserve(&mut values, nnz_l)?;
        for panel in &layout.panels {
            for j in 0..panel.width() {
                let entries = layout.rows_of(panel).iter().zip(self.panel(panel).col(j)).skip(j);
                for (&row, value) in entries.filter(|(_, value)| **value != T::ZERO) {
                    row_idx.push(row as usize);
                    values.push(value.to_f64());
                }
                col_ptr.push(values.len());
            }
        }
        Ok((col_ptr, row_idx, values))
    }
}
