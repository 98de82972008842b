//! Selected inversion as the caller sees it.

use super::Backend;
use crate::inverse::Inverse;
use crate::matrix::{EntryOrder, check_finite, check_length, try_filled};
use crate::memory::check_available;
use crate::{Analysis, Error, Factor, Precision, Result, SymmetricMatrix};
use std::sync::Arc;

/// A selected inverse's numbers, in the precision of its factor.
pub(crate) enum Entries {
    F64(Inverse<f64>),
    F32(Inverse<f32>),
}

/// Evaluates `$work` with `$inverse` bound to the entries, whatever their precision.
macro_rules! on_inverse {
    ($entries:expr, $inverse:ident => $work:expr) => {
        match $entries {
            Entries::F64($inverse) => $work,
            Entries::F32($inverse) => $work,
        }
    };
}

/// The entries of Q⁻¹ on the pattern of Q's factor, which includes Q's own and the diagonal.
///
/// It takes as much memory as the factor, and stays valid when that is refactored or dropped.
///
/// ```
/// use tilechol::{Analysis, Options, SymmetricMatrix, Triangle};
///
/// let values = [2.0, 1.0, 1.0];
/// let q = SymmetricMatrix::from_triplets(2, &[0, 1, 1], &[0, 0, 1], &values, Triangle::Lower)?;
/// let factor = Analysis::new(q.pattern(), &Options::default())?.factor(q.values())?;
/// let inverse = factor.selected_inverse()?;
/// assert!((inverse.diagonal()?[1] - 2.0).abs() < 1e-14);
/// assert!((inverse.trace(&q)? - 2.0).abs() < 1e-14);
/// # Ok::<(), tilechol::Error>(())
/// ```
pub struct SelectedInverse {
    analysis: Analysis,
    entries: Entries,
    /// The log-determinant of the matrix that it inverts; `None` after a failure.
    log_det: Option<f64>,
}

impl Factor {
    /// Computes Q⁻¹ on the pattern of L, in about twice the time of the factorization.
    ///
    /// # Errors
    /// The last factorization failed, the memory is not there, the inverse overflows, or the token
    /// is set.
    pub fn selected_inverse(&self) -> Result<SelectedInverse> {
        let entries = Entries::new(self)?;
        let mut inverse =
            SelectedInverse { analysis: self.analysis().clone(), entries, log_det: None };
        inverse.recompute(self).map(|()| inverse)
    }
}

impl Entries {
    fn new(factor: &Factor) -> Result<Self> {
        let analysis = factor.factored().map(|_| factor.analysis())?;
        let bytes = analysis.factor_bytes();
        let with_factor = bytes.saturating_mul(2);
        if let Some(limit) = analysis.options().memory_limit.filter(|&limit| with_factor > limit) {
            return Err(Error::OutOfMemory { needed: with_factor, available: Some(limit) });
        }
        check_available(bytes, None)?;
        let skeleton = analysis.prepared()?.skeleton.clone();
        match analysis.options().precision {
            Precision::F64 => Inverse::new(skeleton).map(Self::F64),
            Precision::F32 => Inverse::new(skeleton).map(Self::F32),
        }
    }

    /// Fills the entries, which were made for a factor of the same analysis.
    fn compute(&mut self, factor: &Factor) -> Result<()> {
        let workers = &factor.analysis().workers;
        match (self, factor.factored()?) {
            (Self::F64(inverse), Backend::F64(numeric)) => inverse.compute(numeric, workers),
            (Self::F32(inverse), Backend::F32(numeric)) => inverse.compute(numeric, workers),
            #[cfg(feature = "cuda")]
            (entries, Backend::Cuda(device)) => {
                on_inverse!(entries, inverse => device.invert(inverse, workers))
            }
            _ => Err(Error::Internal("one analysis has factors of two precisions".into())),
        }
    }
}

impl SelectedInverse {
    /// Inverts another factor. If that has the same analysis, it allocates nothing.
    ///
    /// # Errors
    /// As [`Factor::selected_inverse`]. The inverse can then be recomputed, but not read.
    pub fn recompute(&mut self, factor: &Factor) -> Result<()> {
        self.log_det = None;
        let log_det = factor.log_det()?;
        let skeleton = &factor.analysis().prepared()?.skeleton;
        if !on_inverse!(&self.entries, inverse => Arc::ptr_eq(&inverse.skeleton, skeleton)) {
            (self.entries, self.analysis) = (Entries::new(factor)?, factor.analysis().clone());
        }
        self.entries.compute(factor)?;
        self.log_det = Some(log_det);
        Ok(())
    }

    fn entries(&self) -> Result<&Entries> {
        let failed =
            || Error::InvalidInput("the last computation of the selected inverse failed".into());
        self.log_det.map(|_| &self.entries).ok_or_else(failed)
    }

    /// Fails if its order or determinant shows it to be the inverse of another matrix.
    pub(crate) fn check_inverts(&self, factor: &Factor) -> Result<()> {
        self.entries()?;
        if self.analysis.n() == factor.analysis().n() && self.log_det == Some(factor.log_det()?) {
            return Ok(());
        }
        Err(Error::InvalidInput("the selected inverse is of another factor: recompute it".into()))
    }

    /// The diagonal of Q⁻¹: the marginal variances.
    ///
    /// # Errors
    /// The last computation failed, or the result does not fit in memory.
    pub fn diagonal(&self) -> Result<Vec<f64>> {
        on_inverse!(self.entries()?, inverse => inverse.diagonal())
    }

    /// Q⁻¹ at each entry of the analysed pattern, in the order of its values. An entry that is
    /// listed twice gets the whole value twice.
    ///
    /// # Errors
    /// As [`SelectedInverse::diagonal`].
    pub fn on_pattern(&self) -> Result<Vec<f64>> {
        let (entries, pattern) = (self.entries()?, self.analysis.pattern());
        let mut values = try_filled(0.0, pattern.nnz())?;
        let map = &self.analysis.prepared()?.entry_map;
        if let EntryOrder::Summed { .. } = pattern.entry_order() {
            let mut canonical = try_filled(0.0, pattern.row_idx().len())?;
            on_inverse!(entries, inverse => inverse.unload(map, &mut canonical));
            pattern.spread(&canonical, &mut values);
            return Ok(values);
        }
        on_inverse!(entries, inverse => inverse.unload(map, &mut values));
        if let EntryOrder::Permuted { source, mirror: Some(mirror) } = pattern.entry_order() {
            source.iter().zip(mirror).for_each(|(&entry, &twin)| values[twin] = values[entry]);
        }
        pattern.mirror_onto_strays(&mut values);
        Ok(values)
    }

    /// One entry of Q⁻¹, from either triangle.
    ///
    /// # Errors
    /// The last computation failed, or the entry is outside the factor's pattern. How far that reaches
    /// beyond Q's depends on the ordering and the tiles; a stored zero in Q makes sure of an entry.
    pub fn get(&self, row: usize, col: usize) -> Result<f64> {
        let n = self.analysis.n();
        if row.max(col) >= n {
            return Err(Error::InvalidInput(format!(
                "entry ({row}, {col}) (from 0) is outside a matrix of order {n}"
            )));
        }
        on_inverse!(self.entries()?, inverse => inverse.lookup().get(row, col))
            .ok_or_else(|| not_selected(row, col))
    }

    /// tr(Q⁻¹·B), which is the derivative of log det Q in the direction B.
    ///
    /// # Errors
    /// The last computation failed, or B has another size or a nonzero outside the factor's pattern.
    pub fn trace(&self, b: &SymmetricMatrix) -> Result<f64> {
        check_length("the diagonal of B", b.n(), self.analysis.n())?;
        let pattern = b.pattern();
        on_inverse!(self.entries()?, inverse => {
            let (mut lookup, mut trace) = (inverse.lookup(), 0.0);
            for col in 0..b.n() {
                let mut sum = 0.0;
                for k in pattern.column(col) {
                    let row = pattern.row_idx()[k] as usize;
                    let value = pattern.canonical_value(b.values(), k);
                    if value != 0.0 {
                        let entry = lookup.get(row, col).ok_or_else(|| not_selected(row, col))?;
                        sum += entry * value * if row == col { 1.0 } else { 2.0 };
                    }
                }
                trace += sum;
            }
            Ok(trace)
        })
    }

    /// diag(A·Q⁻¹·Aᵀ), the variances of A·x, for an A of `n` columns in compressed rows.
    ///
    /// Every two columns that share a row of A must be an entry of the factor's pattern, as they
    /// are when Q has a term Aᵀ·D·A. Columns may be unsorted, and duplicates are summed.
    ///
    /// # Errors
    /// The last computation failed, the arrays are malformed, or an entry is outside the pattern.
    pub fn diagonal_of_product(
        &self,
        row_ptr: &[usize],
        col_idx: &[usize],
        values: &[f64],
    ) -> Result<Vec<f64>> {
        check_compressed_rows(self.analysis.n(), row_ptr, col_idx, values)?;
        let mut variances = try_filled(0.0, row_ptr.len() - 1)?;
        on_inverse!(self.entries()?, inverse => {
            let mut lookup = inverse.lookup();
            for (variance, ends) in variances.iter_mut().zip(row_ptr.windows(2)) {
                let nonzeros = |from: usize| (from..ends[1]).filter(|&k| values[k] != 0.0);
                for (j, i) in nonzeros(ends[0]).flat_map(|j| nonzeros(j).map(move |i| (j, i))) {
                    let (row, col) = (col_idx[i], col_idx[j]);
                    let entry = lookup.get(row, col).ok_or_else(|| not_selected(row, col))?;
                    *variance += values[i] * entry * values[j] * if i == j { 1.0 } else { 2.0 };
                }
            }
        });
        Ok(variances)
    }
}

fn check_compressed_rows(
    n: usize,
    row_ptr: &[usize],
    col_idx: &[usize],
    values: &[f64],
) -> Result<()> {
    let nnz = col_idx.len();
    if row_ptr.first() != Some(&0) || row_ptr.last() != Some(&nnz) || !row_ptr.is_sorted() {
        return Err(Error::InvalidInput(format!(
            "row_ptr must rise from 0 to the length of col_idx, which is {nnz}"
        )));
    }
    if let Some((k, col)) = col_idx.iter().enumerate().find(|&(_, &col)| col >= n) {
        return Err(Error::InvalidInput(format!("col_idx[{k}] is {col}; it must be below {n}")));
    }
    check_length("values", values.len(), nnz)?;
    check_finite("values", values)
}

#[cold]
fn not_selected(row: usize, col: usize) -> Error {
    Error::InvalidInput(format!(
        "entry ({row}, {col}) (from 0) of the inverse is outside the factor's pattern: store a zero \
         there in the matrix, or solve for its column"
    ))
}

impl std::fmt::Debug for SelectedInverse {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SelectedInverse").field("analysis", &self.analysis).finish_non_exhaustive()
    }
}
