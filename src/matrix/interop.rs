//! Matrices from the sprs and faer crates. Entries keep their storage order, so the source's own
//! array of values suits the pattern.
#![cfg(any(feature = "sprs", feature = "faer"))]

use super::structure::Triangle;
use super::symmetric::SymmetricMatrix;
use crate::{Error, Result};

impl SymmetricMatrix {
    /// Copies a sprs matrix, stored by columns or by rows. Needs the feature `sprs`.
    #[cfg(feature = "sprs")]
    pub fn from_sprs<I: sprs::SpIndex, P: sprs::SpIndex>(
        matrix: sprs::CsMatViewI<'_, f64, I, P>,
        triangle: Triangle,
    ) -> Result<Self> {
        let entries = matrix.iter().map(|(&value, (row, col))| (row.index(), col.index(), value));
        Self::from_entries(matrix.shape(), entries.collect(), triangle)
    }

    /// Copies a faer matrix. Needs the feature `faer`.
    #[cfg(feature = "faer")]
    pub fn from_faer<I: faer::Index>(
        matrix: faer::sparse::SparseColMatRef<'_, I, f64>,
        triangle: Triangle,
    ) -> Result<Self> {
        let entries = matrix.triplet_iter().map(|entry| (entry.row, entry.col, *entry.val));
        Self::from_entries(matrix.shape(), entries.collect(), triangle)
    }

    fn from_entries(
        (n, columns): (usize, usize),
        (rows, cols, values): (Vec<usize>, Vec<usize>, Vec<f64>),
        triangle: Triangle,
    ) -> Result<Self> {
        if n != columns {
            return Err(Error::InvalidInput(format!("the matrix is {n} × {columns}, not square")));
        }
        Self::from_triplets(n, &rows, &cols, &values, triangle)
    }
}
