//! A pattern with its values, which are finite, symmetric to rounding and in the caller's order.

use std::fmt;

use super::index::SparseIndex;
use super::pattern::Pattern;
use super::product;
use super::storage::try_copied;
use super::structure::{StrayValues, Triangle};
use crate::Result;

/// A real symmetric sparse matrix.
///
/// The constructors copy and check their input. The values keep the order they were given in.
/// Zeros outside the named triangle do no harm. To have other values there ignored, join them to a
/// [`Pattern::from_csc_triangle`].
///
/// ```
/// use tilechol::{SymmetricMatrix, Triangle};
///
/// // [4 1]
/// // [1 3]
/// let a = SymmetricMatrix::from_csc(2, &[0, 2, 3], &[0, 1, 1], &[4.0, 1.0, 3.0], Triangle::Lower)?;
/// let mut y = [0.0; 2];
/// a.multiply(&[1.0, 1.0], &mut y)?;
/// assert_eq!(y, [5.0, 4.0]);
/// # Ok::<(), tilechol::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct SymmetricMatrix {
    pattern: Pattern,
    values: Vec<f64>,
}

impl SymmetricMatrix {
    /// Joins a pattern and one value for each of its [entries](Pattern::entries).
    pub fn new(pattern: Pattern, values: Vec<f64>) -> Result<Self> {
        pattern.check_values(&values)?;
        Ok(Self { pattern, values })
    }

    /// An `n` × `n` matrix in compressed sparse columns, indexed from 0.
    ///
    /// For compressed rows, pass the same arrays and name the opposite triangle.
    pub fn from_csc<I: SparseIndex>(
        n: usize,
        col_ptr: &[I],
        row_idx: &[I],
        values: &[f64],
        triangle: Triangle,
    ) -> Result<Self> {
        Self::copied(Pattern::csc(n, col_ptr, row_idx, triangle, StrayValues::MustBeZero)?, values)
    }

    /// An `n` × `n` matrix with `values[k]` at `(rows[k], cols[k])`, indexed from 0.
    pub fn from_triplets<I: SparseIndex>(
        n: usize,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        triangle: Triangle,
    ) -> Result<Self> {
        Self::copied(Pattern::triplets(n, rows, cols, triangle, StrayValues::MustBeZero)?, values)
    }

    fn copied(pattern: Pattern, values: &[f64]) -> Result<Self> {
        Self::new(pattern, try_copied(values)?)
    }

    /// The positions of the entries.
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The values, in the order of the pattern's [entries](Pattern::entries).
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The number of rows and of columns.
    pub fn n(&self) -> usize {
        self.pattern.n()
    }

    /// Sets y = A x. Sums are compensated: a long row is as accurate as a short one.
    pub fn multiply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        product::multiply(&self.pattern, &self.values, x, y)
    }

    /// ‖A‖∞, the largest sum of magnitudes in a row.
    pub fn norm_inf(&self) -> f64 {
        product::norm_inf(&self.pattern, &self.values, 0.0)
    }

    /// The backward error of a solution: ‖b − Mx‖∞ / (‖M‖∞‖x‖∞ + ‖b‖∞) for M = A + shift·I.
    ///
    /// No scale of M, x or b makes it overflow. A NaN or infinity among them is an error.
    pub fn residual(&self, shift: f64, x: &[f64], b: &[f64]) -> Result<f64> {
        product::relative_residual(&self.pattern, &self.values, shift, x, b)
    }

    /// This matrix as values for another pattern, with zeros where it has no entry.
    ///
    /// Use it to refactor a matrix that has fewer entries than the analysed one, or lists them in
    /// another order. A nonzero outside `pattern` is an error that names it.
    pub fn values_on(&self, pattern: &Pattern) -> Result<Vec<f64>> {
        self.pattern.values_on(&self.values, pattern)
    }
}

impl fmt::Debug for SymmetricMatrix {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("SymmetricMatrix")
            .field("pattern", &self.pattern)
            .finish_non_exhaustive()
    }
}
