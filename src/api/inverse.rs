//! Selected inversion as the caller sees it.

use super::factor::Stamp;
use super::sparse_solve::check_entry;
use crate::backend::cpu::AnyInverse;
use crate::backend::in_precision;
use crate::matrix::{EntryOrder, check_finite, check_length, try_filled};
use crate::numeric::NumericInverse;
use crate::{Analysis, Error, Factor, Result, SymmetricMatrix};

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
    pub(super) analysis: Analysis,
    entries: NumericInverse,
    /// The factorization that it is from, and its log-determinant; `None` after a failure.
    origin: Option<(Stamp, f64)>,
}

impl Factor {
    /// Computes Q⁻¹ on the pattern of L, in about twice the time of the factorization.
    ///
    /// # Errors
    /// The last factorization failed, the memory is not there, the inverse overflows, or the token
    /// is set.
    pub fn selected_inverse(&self) -> Result<SelectedInverse> {
        let entries = reserve(self)?;
        let mut inverse =
            SelectedInverse { analysis: self.analysis().clone(), entries, origin: None };
        inverse.recompute(self).map(|()| inverse)
    }
}

/// Reserves the memory for the inverse of a factor.
fn reserve(factor: &Factor) -> Result<NumericInverse> {
    let analysis = factor.factored().map(|_| factor.analysis())?;
    let bytes = analysis.factor_bytes();
    let with_factor = bytes.saturating_mul(2);
    if let Some(limit) = analysis.options().memory_limit.filter(|&limit| with_factor > limit) {
        return Err(Error::OutOfMemory { needed: with_factor, available: Some(limit) });
    }
    factor.factored()?.new_inverse(bytes)
}

impl SelectedInverse {
    /// Inverts another factor. If that has the same analysis, it allocates nothing.
    ///
    /// # Errors
    /// As [`Factor::selected_inverse`]. The inverse can then be recomputed, but not read.
    pub fn recompute(&mut self, factor: &Factor) -> Result<()> {
        self.origin = None;
        let log_det = factor.log_det()?;
        if !factor.factored()?.suits(&self.entries) {
            (self.entries, self.analysis) = (reserve(factor)?, factor.analysis().clone());
        }
        factor.factored()?.invert(&mut self.entries, &factor.analysis().workers)?;
        self.origin = Some((factor.stamp, log_det));
        Ok(())
    }

    fn entries(&self) -> Result<&AnyInverse> {
        self.computed()?.on_host()
    }

    fn computed(&self) -> Result<&NumericInverse> {
        let failed =
            || Error::InvalidInput("the last computation of the selected inverse failed".into());
        self.origin.map(|_| &self.entries).ok_or_else(failed)
    }

    /// Fails unless it is the inverse of the matrix that `factor` holds.
    pub(crate) fn check_inverts(&self, factor: &Factor) -> Result<()> {
        self.computed()?;
        let (log_det, is_alike) = (factor.log_det()?, self.analysis.n() == factor.analysis().n());
        match self.origin {
            Some((stamp, _)) if stamp == factor.stamp => Ok(()),
            Some((_, own)) if is_alike && own == log_det && self.satisfies(factor)? => Ok(()),
            _ => Err(Error::InvalidInput(
                "the selected inverse is of another factor: recompute it".into(),
            )),
        }
    }

    /// Whether `X·L` has the diagonal of `L⁻ᵀ`, as it has if both are of the same values.
    fn satisfies(&self, factor: &Factor) -> Result<bool> {
        /// The roundings that each term may be off by.
        const SLACK: f64 = 16.0;
        let (l, order) = (factor.lower()?, factor.analysis().tree().visible_order());
        in_precision!(self.entries()?, inverse => {
            let mut lookup = inverse.lookup();
            Ok(l.col_ptr.windows(2).zip(order).all(|(ends, &col)| {
                let mut terms = (ends[0]..ends[1]).map(|k| {
                    Some(lookup.get(order[l.row_idx[k]] as usize, col as usize)? * l.values[k])
                });
                let add = |(sum, size): (f64, f64), term: Option<f64>| Some((sum + term?, size + term?.abs()));
                terms.try_fold((-l.values[ends[0]].recip(), 0.0), add).is_some_and(|(error, size)| {
                    error.abs() <= SLACK * (ends[1] - ends[0]) as f64 * factor.epsilon() * size
                })
            }))
        })
    }

    /// The diagonal of Q⁻¹: the marginal variances.
    ///
    /// # Errors
    /// The last computation failed, or the result does not fit in memory.
    pub fn diagonal(&self) -> Result<Vec<f64>> {
        self.computed()?.diagonal()
    }

    /// Q⁻¹ at each entry of the analysed pattern, in the order of its values. An entry that is
    /// listed twice gets the whole value twice.
    ///
    /// # Errors
    /// As [`SelectedInverse::diagonal`].
    pub fn on_pattern(&self) -> Result<Vec<f64>> {
        let pattern = self.analysis.pattern();
        let mut values = try_filled(0.0, pattern.nnz())?;
        if let Some(canonical) = self.computed()?.fetched_canonical()? {
            pattern.spread(&canonical, &mut values);
            return Ok(values);
        }
        let (entries, map) = (self.entries()?, self.analysis.entry_map()?);
        if let EntryOrder::Summed { .. } = pattern.entry_order() {
            let mut canonical = try_filled(0.0, pattern.row_idx().len())?;
            in_precision!(entries, inverse => inverse.unload(map, &mut canonical));
            pattern.spread(&canonical, &mut values);
            return Ok(values);
        }
        in_precision!(entries, inverse => inverse.unload(map, &mut values));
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
        check_entry(row, col, self.analysis.n())?;
        in_precision!(self.entries()?, inverse => inverse.lookup().get(row, col))
            .ok_or_else(|| not_selected(row, col))
    }

    /// tr(Q⁻¹·B), which is the derivative of log det Q in the direction B.
    ///
    /// # Errors
    /// The last computation failed, or B has another size or a nonzero outside the factor's pattern.
    pub fn trace(&self, b: &SymmetricMatrix) -> Result<f64> {
        check_length("the diagonal of B", b.n(), self.analysis.n())?;
        let pattern = b.pattern();
        in_precision!(self.entries()?, inverse => {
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
    /// are when Q has a term Aᵀ·D·A; [`Factor::inverse_diagonal_of_product`] takes any A. Columns
    /// may be unsorted, and duplicates are summed.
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
        for (variance, ends) in variances.iter_mut().zip(row_ptr.windows(2)) {
            let row = (ends[0]..ends[1]).map(|k| (col_idx[k], values[k]));
            *variance = self
                .variance(row.filter(|entry| entry.1 != 0.0))?
                .map_err(|(i, j)| not_selected(i, j))?;
        }
        Ok(variances)
    }

    /// `aᵀ·Q⁻¹·a` given a's nonzeros, or else an entry that it lacks.
    pub(super) fn variance(
        &self,
        mut nonzeros: impl Iterator<Item = (usize, f64)> + Clone,
    ) -> Result<Result<f64, (usize, usize)>> {
        let entries = self.entries()?;
        let mut sum = || {
            in_precision!(entries, inverse => {
                let (mut lookup, mut variance) = (inverse.lookup(), 0.0);
                while let Some((col, right)) = nonzeros.next() {
                    variance += right * lookup.get(col, col).ok_or((col, col))? * right;
                    for (row, left) in nonzeros.clone() {
                        variance += left * lookup.get(row, col).ok_or((row, col))? * right * 2.0;
                    }
                }
                Ok(variance)
            })
        };
        Ok(sum())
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
