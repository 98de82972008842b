//! A factor that Python threads share, and its selected inverse, computed once for each matrix.

use crate::analysis::{Analysis, Pattern};
use crate::convert::{Array, Floats, index_array, lock, on_copy};
use crate::interrupt::{detached, run};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, RwLock};
use tilechol::{Result, SelectedInverse};

/// A pivot ratio or a condition estimate takes at most about this many solves.
const ESTIMATE_SOLVES: usize = 10;

#[pyclass(frozen, module = "tilechol._native")]
pub struct Factor {
    analysis: Py<Analysis>,
    factor: Box<RwLock<tilechol::Factor>>,
    /// Locked only while `factor` is.
    inverse: Box<Mutex<KeptInverse>>,
    /// Counts the refactorizations. It changes only while `factor` is locked for writing.
    version: AtomicU64,
}

/// An old inverse is kept for its memory.
#[derive(Default)]
struct KeptInverse {
    inverse: Option<SelectedInverse>,
    is_current: bool,
}

impl Factor {
    pub fn analysis(&self) -> &Analysis {
        self.analysis.get()
    }

    /// Tells the matrices that it holds in turn apart. It is certain only inside [`Self::read`].
    pub fn version(&self) -> u64 {
        self.version.load(Relaxed)
    }

    /// Runs `work` on the factor, beside other readers.
    pub fn read<T: Send>(
        &self,
        py: Python<'_>,
        flops: f64,
        work: impl Fn(&tilechol::Factor) -> Result<T> + Sync,
    ) -> PyResult<T> {
        run(py, &self.analysis().token, flops, || {
            work(&self.factor.read().unwrap_or_else(PoisonError::into_inner))
        })
    }

    /// Runs `work` on the factor and its selected inverse.
    pub fn read_inverse<T: Send>(
        &self,
        py: Python<'_>,
        work: impl Fn(&tilechol::Factor, &SelectedInverse) -> Result<T> + Sync,
    ) -> PyResult<T> {
        self.read(py, 2.0 * self.analysis().factor_flops(), |factor| {
            let KeptInverse { inverse, is_current } = &mut *lock(&self.inverse);
            let inverse = match inverse {
                Some(inverse) if *is_current => inverse,
                Some(inverse) => inverse.recompute(factor).map(|()| inverse)?,
                none => none.insert(factor.selected_inverse()?),
            };
            *is_current = true;
            work(factor, inverse)
        })
    }

    fn solve_with<'py>(
        &self,
        rhs: &Floats<'py>,
        system: &(dyn Fn(&tilechol::Factor, &mut [f64]) -> Result<()> + Sync),
    ) -> PyResult<Array<'py>> {
        let (py, rhs) = (rhs.py(), rhs.as_slice()?);
        let flops = self.analysis().solve_flops(rhs.len());
        Ok(self.read(py, flops, |factor| on_copy(rhs, |x| system(factor, x)))?.into_pyarray(py))
    }

    fn estimate_flops(&self) -> f64 {
        self.analysis().solve_flops(ESTIMATE_SOLVES * self.analysis().inner.n())
    }
}

#[pymethods]
impl Factor {
    #[new]
    fn new(py: Python<'_>, analysis: Py<Analysis>) -> PyResult<Self> {
        let Analysis { inner, token, .. } = analysis.get();
        let factor = RwLock::new(run(py, token, 0.0, || tilechol::Factor::new(inner))?);
        Ok(Self { analysis, factor: Box::new(factor), inverse: Box::default(), version: 0.into() })
    }

    /// Returns whether the matrix was found nearly singular.
    fn refactor(&self, values: Floats, shift: f64) -> PyResult<bool> {
        let (py, values, analysis) = (values.py(), values.as_slice()?, self.analysis());
        run(py, &analysis.token, analysis.factor_flops(), || {
            let mut factor = self.factor.write().unwrap_or_else(PoisonError::into_inner);
            lock(&self.inverse).is_current = false;
            self.version.store(self.version() + 1, Relaxed);
            factor.refactor_shifted(values, shift)?;
            analysis.watch.finds_singular(&factor, values)
        })
    }

    fn logdet(&self, py: Python<'_>) -> PyResult<f64> {
        self.read(py, 0.0, tilechol::Factor::log_det)
    }

    fn solve<'py>(&self, rhs: Floats<'py>) -> PyResult<Array<'py>> {
        self.solve_with(&rhs, &tilechol::Factor::solve_in_place)
    }

    fn solve_l<'py>(&self, rhs: Floats<'py>) -> PyResult<Array<'py>> {
        self.solve_with(&rhs, &tilechol::Factor::solve_l_in_place)
    }

    fn solve_lt<'py>(&self, rhs: Floats<'py>) -> PyResult<Array<'py>> {
        self.solve_with(&rhs, &tilechol::Factor::solve_lt_in_place)
    }

    fn solve_refined<'py>(&self, values: Floats, rhs: Floats<'py>) -> PyResult<Array<'py>> {
        let values = values.as_slice()?;
        self.solve_with(&rhs, &|factor, x| factor.solve_refined(values, x).map(drop))
    }

    fn sample<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Array<'py>> {
        let flops = self.analysis().solve_flops(count.saturating_mul(self.analysis().inner.n()));
        let sample = |factor: &_| tilechol::Gaussian::new(factor)?.sample(count, seed);
        Ok(self.read(py, flops, sample)?.into_pyarray(py))
    }

    /// L's values, rows and column pointers.
    fn lower<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Array<'py>, Array<'py, i64>, Array<'py, i64>)> {
        let l = self.read(py, 0.0, tilechol::Factor::lower)?;
        Ok((l.values.into_pyarray(py), index_array(py, l.row_idx), index_array(py, l.col_ptr)))
    }

    fn pivot_ratio(&self, py: Python<'_>) -> PyResult<(f64, usize, bool)> {
        let pivot = self.read(py, self.estimate_flops(), tilechol::Factor::pivot_ratio)?;
        Ok((pivot.ratio, pivot.row, pivot.is_nearly_singular()))
    }

    fn condition_estimate(&self, values: Floats) -> PyResult<f64> {
        let (py, values) = (values.py(), values.as_slice()?);
        self.read(py, self.estimate_flops(), |factor| factor.condition_estimate(values))
    }

    fn inverse_diagonal<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(self.read_inverse(py, |_, inverse| inverse.diagonal())?.into_pyarray(py))
    }

    /// The inverse on the pattern, and on the diagonal, which the pattern need not hold.
    fn selected_inverse<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py>, Array<'py>)> {
        let (entries, diagonal) =
            self.read_inverse(py, |_, inverse| Ok((inverse.on_pattern()?, inverse.diagonal()?)))?;
        Ok((entries.into_pyarray(py), diagonal.into_pyarray(py)))
    }

    fn inverse_trace(&self, pattern: &Pattern, values: Floats) -> PyResult<f64> {
        let (py, values) = (values.py(), values.as_slice()?);
        let matrix = detached(py, || pattern.with_values(values))?;
        self.read_inverse(py, |_, inverse| inverse.trace(&matrix))
    }

    fn inverse_diagonal_of_product<'py>(
        &self,
        row_ptr: PyReadonlyArray1<usize>,
        col_idx: PyReadonlyArray1<usize>,
        values: Floats<'py>,
    ) -> PyResult<Array<'py>> {
        let (py, values) = (values.py(), values.as_slice()?);
        let (row_ptr, col_idx) = (row_ptr.as_slice()?, col_idx.as_slice()?);
        let variances = self
            .read_inverse(py, |_, inverse| inverse.diagonal_of_product(row_ptr, col_idx, values));
        Ok(variances?.into_pyarray(py))
    }
}
