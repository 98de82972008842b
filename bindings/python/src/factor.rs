//! A factor that Python threads share, and its selected inverse, computed once for each matrix.

use crate::analysis::{Analysis, Pattern};
use crate::convert::{Array, Floats, Rows, copy, index_array, lock, on_copy};
use crate::interrupt::{detached, run};
use crate::vectors::Vectors;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use std::path::PathBuf;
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
    /// Counts the refactorizations and updates. It changes only while `factor` is locked for writing.
    version: AtomicU64,
}

/// An old inverse is kept for its memory.
#[derive(Default)]
struct KeptInverse {
    inverse: Option<SelectedInverse>,
    is_current: bool,
}

/// The values, the rows and the column pointers of a matrix.
type Csc<'py> = (Array<'py>, Array<'py, i64>, Array<'py, i64>);

impl Factor {
    /// `factor` must be of this analysis.
    pub fn of(analysis: Py<Analysis>, factor: tilechol::Factor) -> Self {
        let factor = Box::new(RwLock::new(factor));
        Self { analysis, factor, inverse: Box::default(), version: 0.into() }
    }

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

    /// Lets `change` make it the factor of another matrix.
    fn write<T: Send>(
        &self,
        py: Python<'_>,
        flops: f64,
        change: impl Fn(&mut tilechol::Factor) -> Result<T> + Sync,
    ) -> PyResult<T> {
        run(py, &self.analysis().token, flops, || {
            let mut factor = self.factor.write().unwrap_or_else(PoisonError::into_inner);
            lock(&self.inverse).is_current = false;
            self.version.store(self.version() + 1, Relaxed);
            change(&mut factor)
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
        self.columns_flops(ESTIMATE_SOLVES)
    }

    /// The time of solving for this many columns, in flops.
    fn columns_flops(&self, columns: usize) -> f64 {
        self.analysis().solve_flops(columns.saturating_mul(self.analysis().inner.n()))
    }
}

#[pymethods]
impl Factor {
    #[new]
    fn new(py: Python<'_>, analysis: Py<Analysis>) -> PyResult<Self> {
        let Analysis { inner, token, .. } = analysis.get();
        run(py, token, 0.0, || tilechol::Factor::new(inner)).map(|it| Self::of(analysis, it))
    }

    fn copy(&self, py: Python<'_>) -> PyResult<Self> {
        Ok(Self::of(self.analysis.clone_ref(py), self.read(py, 0.0, tilechol::Factor::try_clone)?))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.read(py, self.estimate_flops(), |factor| factor.save(&path))
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.read(py, self.estimate_flops(), tilechol::Factor::to_bytes)
    }

    fn update(&self, py: Python<'_>, c: &Vectors, subtract: bool) -> PyResult<()> {
        self.write(py, 0.0, |factor| factor.update(&c.0, subtract))
    }

    /// Returns whether the matrix was found nearly singular.
    fn refactor(&self, values: Floats, shift: f64) -> PyResult<bool> {
        let (py, values, analysis) = (values.py(), values.as_slice()?, self.analysis());
        self.write(py, analysis.factor_flops(), |factor| {
            factor.refactor_shifted(values, shift)?;
            analysis.watch.finds_singular(factor, values)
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
        let flops = self.columns_flops(count);
        let sample = |factor: &_| tilechol::Gaussian::new(factor)?.sample(count, seed);
        Ok(self.read(py, flops, sample)?.into_pyarray(py))
    }

    fn lower<'py>(&self, py: Python<'py>) -> PyResult<Csc<'py>> {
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
        py: Python<'py>,
        rows: &Vectors,
    ) -> PyResult<Array<'py>> {
        let rows = &rows.0;
        let variances = if self.analysis().inner.prefers_inverse(rows.count()) {
            self.read_inverse(py, |l, inverse| l.inverse_diagonal_of_product(rows, Some(inverse)))
        } else {
            let flops = self.analysis().factor_flops();
            self.read(py, flops, |factor| factor.inverse_diagonal_of_product(rows, None))
        };
        Ok(variances?.into_pyarray(py))
    }

    fn inverse_entries<'py>(&self, rows: Rows<'py>, cols: Rows) -> PyResult<Array<'py>> {
        let (py, rows, cols) = (rows.py(), rows.as_slice()?, cols.as_slice()?);
        let flops = self.columns_flops(rows.len());
        Ok(self.read(py, flops, |factor| factor.inverse_entries(rows, cols))?.into_pyarray(py))
    }

    fn solve_sparse<'py>(&self, py: Python<'py>, rhs: &Vectors) -> PyResult<Csc<'py>> {
        let x = self.read(py, self.columns_flops(rhs.0.count()), |l| l.solve_sparse(&rhs.0))?;
        let [rows, pointers] = [x.indices(), x.pointers()].map(|it| index_array(py, it.to_vec()));
        Ok((x.values().to_vec().into_pyarray(py), rows, pointers))
    }

    fn lower_diagonal<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(self.read(py, 0.0, tilechol::Factor::lower_diagonal)?.into_pyarray(py))
    }

    fn logdet_gradient<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(self.read_inverse(py, |_, inverse| inverse.log_det_gradient())?.into_pyarray(py))
    }

    /// The gradients in the values and in b.
    fn solve_gradient<'py>(
        &self,
        x: Floats<'py>,
        in_x: Floats,
    ) -> PyResult<(Array<'py>, Array<'py>)> {
        let (py, x, in_x) = (x.py(), x.as_slice()?, in_x.as_slice()?);
        let (in_values, in_b) = self.read(py, self.analysis().solve_flops(x.len()), |factor| {
            let mut in_b = copy(in_x)?;
            Ok((factor.solve_gradient(x, &mut in_b)?, in_b))
        })?;
        Ok((in_values.into_pyarray(py), in_b.into_pyarray(py)))
    }
}
