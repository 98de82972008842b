//! The dense matrix in which a problem is stated. It always holds `rows · columns` values.

use crate::vector::zeros;
use crate::{Error, Result};

/// A dense matrix. The solvers find its zeros themselves, and skip them where that pays.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl Matrix {
    /// The matrix whose entry in row `i` and column `j` is `entry(i, j)`.
    ///
    /// # Errors
    /// If it does not fit in memory.
    pub fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Result<Self> {
        let mut values = zeros(&[rows, columns])?;
        values.iter_mut().enumerate().for_each(|(k, value)| *value = entry(k % rows, k / rows));
        Ok(Self { rows, columns, values })
    }

    /// The matrix with the given rows.
    ///
    /// # Errors
    /// If they differ in length.
    pub fn from_rows(rows: &[impl AsRef<[f64]>]) -> Result<Self> {
        let length = |i: usize| rows.get(i).map_or(0, |row| row.as_ref().len());
        match (0..rows.len()).find(|&i| length(i) != length(0)) {
            Some(i) => Err(Error::InvalidInput(format!(
                "row {i} has {} entries, but row 0 has {}",
                length(i),
                length(0)
            ))),
            None => Self::from_fn(rows.len(), length(0), |i, j| rows[i].as_ref()[j]),
        }
    }

    /// The square matrix with the given diagonal.
    ///
    /// # Errors
    /// If it does not fit in memory.
    pub fn diagonal(entries: &[f64]) -> Result<Self> {
        Self::from_fn(entries.len(), entries.len(), |i, j| if i == j { entries[i] } else { 0.0 })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The entries, column after column.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The entries, to change in place before [`Solver::set_problem`](crate::Solver::set_problem).
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub(crate) fn at(&self, i: usize, j: usize) -> f64 {
        self.values[i + j * self.rows]
    }
}
