//! The numeric phase as the caller sees it.

use super::input::{Input, explain_failure};
use crate::factor::{Numeric, Values};
use crate::memory::check_available;
use crate::options::check_shift;
use crate::solve::System;
use crate::workers::Watch;
use crate::{Analysis, Error, Precision, Result};

/// Where a factor's numbers are.
pub(crate) enum Backend {
    F64(Numeric<f64>),
    F32(Numeric<f32>),
    #[cfg(feature = "cuda")]
    Cuda(Box<crate::gpu::DeviceFactor>),
}

impl Backend {
    fn new(analysis: &Analysis) -> Result<Self> {
        let (options, bytes) = (analysis.options(), analysis.factor_bytes());
        let plan = || analysis.prepared().map(|prepared| prepared.skeleton.clone());
        // Without the feature there is no analysis for such a device.
        #[cfg(feature = "cuda")]
        if let crate::Device::Cuda(device) = options.device {
            let (threads, size) = (analysis.threads(), (analysis.n(), bytes));
            let factor = crate::gpu::DeviceFactor::new(device, options, threads, size, &plan)?;
            return Ok(Self::Cuda(Box::new(factor)));
        }
        check_available(bytes, options.memory_limit)?;
        let skeleton = plan()?;
        Ok(match options.precision {
            Precision::F64 => Self::F64(Numeric::new(skeleton)?),
            Precision::F32 => Self::F32(Numeric::new(skeleton)?),
        })
    }
}

/// Evaluates `$work` with `$numeric` bound to the backend's factor, whatever its precision and
/// device. A second arm is for a factor on a CUDA device, where the work differs.
macro_rules! on_numeric {
    ($backend:expr, $numeric:ident => $work:expr) => {
        $crate::api::on_numeric!($backend, $numeric => $work, $numeric => $work)
    };
    ($backend:expr, $numeric:ident => $work:expr, $device:pat => $device_work:expr) => {
        match $backend {
            $crate::api::Backend::F64($numeric) => $work,
            $crate::api::Backend::F32($numeric) => $work,
            #[cfg(feature = "cuda")]
            $crate::api::Backend::Cuda($device) => $device_work,
        }
    };
}
pub(crate) use on_numeric;

/// The Cholesky factor of a matrix Q, to be refactored as often as its values change.
///
/// With the analysis's permutation P, `P·Q·Pᵀ = L·Lᵀ`. Vectors are always in the caller's
/// numbering, and many threads may solve with one factor at once.
pub struct Factor {
    analysis: Analysis,
    backend: Backend,
    input: Input,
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

impl Factor {
    /// Reserves a factor's memory. It holds no matrix until [`Factor::refactor`] succeeds.
    ///
    /// # Errors
    /// The memory or the device is not there.
    pub fn new(analysis: &Analysis) -> Result<Self> {
        Ok(Self {
            analysis: analysis.clone(),
            backend: Backend::new(analysis)?,
            input: Input::new(analysis.pattern())?,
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
        let map = &analysis.prepared()?.entry_map;
        // SAFETY: `sources` checked the length, and the backend has the skeleton of this map.
        let loader = unsafe { Values::new(map, sources) };
        on_numeric!(&mut self.backend,
            numeric => numeric.factor(&loader, shift, workers, watch),
            device => device.factor((map, sources), shift, workers, watch)
        )
        .map_err(|error| explain_failure(analysis, values, error))?;
        self.shift = Some(shift);
        Ok(())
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
    pub(crate) fn factored(&self) -> Result<&Backend> {
        self.shift().map(|_| &self.backend)
    }

    /// The natural logarithm of Q's determinant.
    ///
    /// # Errors
    /// The last factorization failed.
    pub fn log_det(&self) -> Result<f64> {
        Ok(on_numeric!(self.factored()?, numeric => numeric.log_det()))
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
        let backend = self.factored()?;
        self.check_columns(rhs)?;
        on_numeric!(backend, numeric => numeric.solve(system, rhs, &self.analysis.workers))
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

    /// A copy of L.
    ///
    /// # Errors
    /// The last factorization failed, or the copy does not fit in memory.
    pub fn lower(&self) -> Result<LowerFactor> {
        let (backend, nnz_l) = (self.factored()?, self.analysis.nnz_l());
        check_available(nnz_l.saturating_mul(16), None)?;
        let (col_ptr, row_idx, values) =
            on_numeric!(backend, numeric => numeric.export(nnz_l as usize))?;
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
