//! The numeric phase as the caller sees it.

use super::input::{Input, explain_failure};
use super::update::Updater;
use crate::backend::cpu::{AnyFactor, System};
use crate::backend::{ByPrecision, in_precision};
use crate::memory::check_available;
use crate::numeric::Numeric;
use crate::options::check_shift;
use crate::workers::Watch;
use crate::{Analysis, Error, Result};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The factors that the process has made.
static FACTORS: AtomicU64 = AtomicU64::new(0);

/// Tells one factorization from every other in the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    factor: u64,
    factorization: u64,
}

/// The Cholesky factor of a matrix Q, to be refactored as often as its values change.
///
/// With the analysis's permutation P, `P·Q·Pᵀ = L·Lᵀ`. Vectors are always in the caller's
/// numbering, and many threads may solve with one factor at once.
pub struct Factor {
    analysis: Analysis,
    numeric: Numeric,
    pub(crate) stamp: Stamp,
    input: Input,
    pub(super) updater: Option<Box<Updater>>,
    /// The shift of the matrix that it holds; `None` if it holds none.
    shift: Option<f64>,
}

/// L in compressed columns, in the order of [`Analysis::permutation`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LowerFactor {
    /// Column `j` has the entries `col_ptr[j]..col_ptr[j + 1]`.
    pub col_ptr: Vec<usize>,
    /// The row of each entry, ascending within a column.
    pub row_idx: Vec<usize>,
    /// The value of each entry. Entries that are exactly zero are left out.
    pub values: Vec<f64>,
}

impl Analysis {
    /// Factors a matrix of this pattern, given its values in the pattern's entry order.
    ///
    /// # Errors
    /// As [`Factor::new`] and [`Factor::refactor`].
    pub fn factor(&self, values: &[f64]) -> Result<Factor> {
        let mut factor = Factor::new(self)?;
        factor.refactor(values)?;
        Ok(factor)
    }
}

impl Factor {
    /// Reserves a factor's memory. It holds no matrix until [`Factor::refactor`] succeeds.
    ///
    /// # Errors
    /// The memory or the device is not there.
    pub fn new(analysis: &Analysis) -> Result<Self> {
        let (size, plans) =
            ((analysis.pattern(), analysis.factor_bytes()), || analysis.plans().cloned());
        Ok(Self {
            analysis: analysis.clone(),
            numeric: Numeric::new(analysis.options(), &analysis.workers, size, &plans)?,
            stamp: Stamp { factor: FACTORS.fetch_add(1, Relaxed), factorization: 0 },
            input: Input::new(analysis.pattern())?,
            updater: None,
            shift: None,
        })
    }

    /// Factors new values, given in the pattern's entry order. It allocates nothing.
    ///
    /// For a matrix with only some of the pattern's entries, pass
    /// [`values_on`](crate::SymmetricMatrix::values_on).
    ///
    /// # Errors
    /// The matrix is not positive definite, the values are of the wrong number, not finite or not
    /// symmetric, or the token is set. The factor can then be refactored, but not used.
    pub fn refactor(&mut self, values: &[f64]) -> Result<()> {
        self.refactor_shifted(values, self.analysis.options().shift)
    }

    /// As [`Factor::refactor`], for `Q + shift·I` whatever the options' shift.
    ///
    /// # Errors
    /// As [`Factor::refactor`], or the shift is not finite.
    pub fn refactor_shifted(&mut self, values: &[f64], shift: f64) -> Result<()> {
        self.refactor_watched(values, shift, Watch::default())
    }

    pub(crate) fn refactor_watched(
        &mut self,
        values: &[f64],
        shift: f64,
        watch: Watch<'_>,
    ) -> Result<()> {
        self.shift = None;
        check_shift(shift)?;
        let (analysis, workers) = (&self.analysis, &self.analysis.workers);
        let sources = self.input.sources(analysis.pattern(), values, workers)?;
        self.stamp.factorization += 1;
        // SAFETY: `sources` checked the length, and the factor has the plans of this map.
        unsafe { self.numeric.factor((analysis.entry_map()?, sources), shift, workers, watch) }
            .map_err(|error| {
                explain_failure(analysis.pattern(), analysis.options().precision, values, error)
            })?;
        self.shift = Some(shift);
        Ok(())
    }

    /// Lets `change` make L that of another matrix with this `shift`. If it fails, none is held.
    pub(super) fn rewrite(
        &mut self,
        shift: f64,
        change: impl FnOnce(&mut AnyFactor) -> Result<()>,
    ) -> Result<()> {
        self.numeric.on_host_mut()?;
        self.refactor_by(shift, |numeric| change(numeric.on_host_mut()?))
    }

    /// The same on any back end.
    pub(crate) fn refactor_by(
        &mut self,
        shift: f64,
        change: impl FnOnce(&mut Numeric) -> Result<()>,
    ) -> Result<()> {
        change(self.numeric_mut()).map(|()| self.shift = Some(shift))
    }

    /// Its numbers, to be changed. It then holds no matrix.
    pub(crate) fn numeric_mut(&mut self) -> &mut Numeric {
        self.shift = None;
        self.stamp.factorization += 1;
        &mut self.numeric
    }

    /// A copy with the same analysis and the same bits.
    ///
    /// # Errors
    /// The memory is not there, or it is on a GPU.
    pub fn try_clone(&self) -> Result<Self> {
        let mut copy = Self::new(&self.analysis)?;
        let Some(shift) = self.shift else { return Ok(copy) };
        let fill = |to: &mut AnyFactor| {
            self.numeric.on_host(|from| {
                match (to, from) {
                    (ByPrecision::F64(to), ByPrecision::F64(from)) => to.copy_from(from),
                    (ByPrecision::F32(to), ByPrecision::F32(from)) => to.copy_from(from),
                    _ => return Err(Error::Internal("one analysis has two precisions".into())),
                }
                Ok(())
            })
        };
        copy.rewrite(shift, fill).map(|()| copy)
    }

    /// The analysis that it was made from.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// The shift of the matrix that it holds.
    pub(crate) fn shift(&self) -> Result<f64> {
        self.shift.ok_or(Error::NotFactored)
    }

    /// Its numbers, if the last factorization succeeded.
    pub(crate) fn factored(&self) -> Result<&Numeric> {
        self.shift().map(|_| &self.numeric)
    }

    /// The natural logarithm of Q's determinant.
    ///
    /// # Errors
    /// The last factorization failed.
    pub fn log_det(&self) -> Result<f64> {
        self.factored()?.log_det()
    }

    /// Overwrites `rhs` with `Q⁻¹·rhs`. It holds one or more columns of `n` numbers, end to end.
    ///
    /// # Errors
    /// The last factorization failed, the length is no multiple of `n`, a number is not finite, or
    /// the token is set. In the last two cases part of `rhs` may be overwritten.
    pub fn solve_in_place(&self, rhs: &mut [f64]) -> Result<()> {
        self.solve_system(System::Whole, rhs)
    }

    /// As [`Factor::solve_in_place`], with `Pᵀ·L·P` in place of Q: the first half of a solve.
    ///
    /// # Errors
    /// As [`Factor::solve_in_place`].
    pub fn solve_l_in_place(&self, rhs: &mut [f64]) -> Result<()> {
        self.solve_system(System::Lower, rhs)
    }

    /// As [`Factor::solve_in_place`], with `Pᵀ·Lᵀ·P` in place of Q: the second half of a solve.
    /// It turns standard normals into a sample of N(0, Q⁻¹).
    ///
    /// # Errors
    /// As [`Factor::solve_in_place`].
    pub fn solve_lt_in_place(&self, rhs: &mut [f64]) -> Result<()> {
        self.solve_system(System::Upper, rhs)
    }

    fn solve_system(&self, system: System, rhs: &mut [f64]) -> Result<()> {
        let numeric = self.factored()?;
        self.check_columns(rhs)?;
        numeric.solve(system, rhs, &self.analysis.workers)
    }

    pub(super) fn check_columns(&self, rhs: &[f64]) -> Result<()> {
        let (n, len) = (self.analysis.n(), rhs.len());
        if !len.is_multiple_of(n) {
            return Err(Error::InvalidInput(format!(
                "the right-hand sides have {len} numbers, not whole columns of {n}"
            )));
        }
        Ok(())
    }

    /// The diagonal of L, in the order of [`Analysis::permutation`].
    ///
    /// # Errors
    /// The last factorization failed.
    pub fn lower_diagonal(&self) -> Result<Vec<f64>> {
        let order = self.analysis.tree().visible_order();
        self.factored()?.on_host(|l| in_precision!(l, l => l.diagonal(order)))
    }

    /// A copy of L.
    ///
    /// # Errors
    /// The last factorization failed, or the copy does not fit in memory.
    pub fn lower(&self) -> Result<LowerFactor> {
        let (numeric, nnz_l) = (self.factored()?, self.analysis.nnz_l());
        check_available(nnz_l.saturating_mul(16), None)?;
        let order = self.analysis.tree().visible_order();
        let (col_ptr, row_idx, values) =
            numeric.on_host(|l| in_precision!(l, l => l.export(order, nnz_l as usize)))?;
        Ok(LowerFactor { col_ptr, row_idx, values })
    }
}

impl std::fmt::Debug for Factor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let factored = self.shift.is_some();
        f.debug_struct("Factor")
            .field("analysis", &self.analysis)
            .field("factored", &factored)
            .finish_non_exhaustive()
    }
}
