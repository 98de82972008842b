//! Patterns, analyses, and batches of log-determinants.

use crate::convert::{Array, Floats, Indices, Rows, choose, copy, entry_arrays, index_array, lock};
use crate::errors::exception;
use crate::interrupt::{FLOPS_PER_FETCH, detached, run};
use crate::options::Options;
use crate::singular::SingularityWatch;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::Mutex;
use tilechol::batch::{Batch, Split};
use tilechol::{CancelToken, Error, Result, SymmetricMatrix, Triangle};

/// Nested dissection visits each entry about this often.
const ORDERING_PASSES: f64 = 100.0;

/// The triangle that each name reads, and whether it ignores the other.
const TRIANGLES: [(&str, (Triangle, bool)); 5] = [
    ("both", (Triangle::Both, false)),
    ("lower", (Triangle::Lower, false)),
    ("upper", (Triangle::Upper, false)),
    ("use-lower", (Triangle::Lower, true)),
    ("use-upper", (Triangle::Upper, true)),
];

#[pyclass(frozen, module = "tilechol._native")]
pub struct Pattern(tilechol::Pattern);

impl Pattern {
    pub fn with_values(&self, values: &[f64]) -> Result<SymmetricMatrix> {
        SymmetricMatrix::new(self.0.clone(), copy(values)?)
    }
}

#[pymethods]
impl Pattern {
    /// `cols` holds column pointers if `compressed`, and else each entry's column. Entries that are
    /// not marked `nonzero` may lie in the wrong triangle.
    #[new]
    fn new(
        n: usize,
        rows: Indices,
        cols: Indices,
        compressed: bool,
        triangle: &str,
        nonzero: PyReadonlyArray1<bool>,
    ) -> PyResult<Self> {
        let (py, nonzero) = (rows.py(), nonzero.as_slice()?);
        let (rows, cols) = (rows.as_slice()?, cols.as_slice()?);
        let (first, second) = if compressed { (cols, rows) } else { (rows, cols) };
        detached(py, || {
            let (triangle, ignoring) = choose("triangle", triangle, TRIANGLES)?;
            let make = match (compressed, ignoring) {
                (true, false) => tilechol::Pattern::from_csc,
                (false, false) => tilechol::Pattern::from_triplets,
                (true, true) => tilechol::Pattern::from_csc_triangle,
                (false, true) => tilechol::Pattern::from_triplets_triangle,
            };
            match make(n, first, second, triangle) {
                // Only values can show that entries in the wrong triangle are zeros.
                Err(Error::InvalidInput(_)) if !ignoring => {
                    let marks: Vec<f64> = nonzero.iter().map(|&mark| mark.into()).collect();
                    let make = if compressed {
                        SymmetricMatrix::from_csc
                    } else {
                        SymmetricMatrix::from_triplets
                    };
                    Ok(make(n, first, second, &marks, triangle)?.pattern().clone())
                }
                outcome => outcome,
            }
        })
        .map(Self)
    }

    fn values_on<'py>(&self, values: Floats<'py>, analysis: &Analysis) -> PyResult<Array<'py>> {
        let (py, values) = (values.py(), values.as_slice()?);
        let moved = detached(py, || self.with_values(values)?.values_on(analysis.inner.pattern()));
        Ok(moved?.into_pyarray(py))
    }

    fn schur_complement<'py>(
        &self,
        values: Floats<'py>,
        rows: Rows,
        options: &Options,
    ) -> PyResult<Array<'py>> {
        let (py, values, rows) = (values.py(), values.as_slice()?, rows.as_slice()?);
        let work = || tilechol::schur_complement(&self.with_values(values)?, rows, &options.inner);
        Ok(run(py, &options.token, f64::INFINITY, work)?.into_pyarray(py))
    }
}

#[pyclass(frozen, module = "tilechol._native")]
pub struct Analysis {
    pub inner: tilechol::Analysis,
    pub token: CancelToken,
    pub watch: SingularityWatch,
    options: tilechol::Options,
    /// Keeps its teams and their factors from call to call.
    batch: Box<Mutex<Option<Batch>>>,
}

impl Analysis {
    /// `inner` must have been made with these options.
    pub fn of(inner: tilechol::Analysis, options: &Options) -> Self {
        let (watch, token) = (SingularityWatch::new(&inner), options.token.clone());
        Self { inner, token, watch, options: options.inner.clone(), batch: Box::default() }
    }

    /// The time of solving for vectors with this many numbers in all, in flops.
    pub fn solve_flops(&self, numbers: usize) -> f64 {
        let columns = numbers / self.inner.n().max(1);
        FLOPS_PER_FETCH * self.inner.nnz_l() as f64 * columns as f64
    }

    /// The time of a factorization, in flops.
    pub fn factor_flops(&self) -> f64 {
        self.inner.flops() as f64 + self.solve_flops(self.inner.n())
    }

    /// Each log-determinant, and whether its matrix was found nearly singular.
    fn log_dets(&self, values: &[&[f64]]) -> Result<Vec<Result<(f64, bool)>>> {
        let mut kept = lock(&self.batch);
        let batch = match &mut *kept {
            Some(batch) => batch,
            none => none.insert(Batch::new(&self.options, Split::Auto)?),
        };
        let results = batch.map(&self.inner, values, |index, factor| {
            Ok((factor.log_det()?, self.watch.finds_singular(factor, values[index])?))
        })?;
        let cancelled = results.iter().any(|result| matches!(result, Err(Error::Cancelled)));
        if cancelled { Err(Error::Cancelled) } else { Ok(results) }
    }
}

#[pymethods]
impl Analysis {
    #[new]
    fn new(py: Python<'_>, pattern: &Pattern, options: &Options) -> PyResult<Self> {
        let flops = ORDERING_PASSES * FLOPS_PER_FETCH * pattern.0.nnz() as f64;
        let inner = run(py, &options.token, flops, || {
            // Its figures need the plan, which is best built while other threads can run.
            tilechol::Analysis::new(&pattern.0, &options.inner).inspect(|it| _ = it.factor_bytes())
        })?;
        Ok(Self::of(inner, options))
    }

    /// The order, the rows and the columns of its entries, and the name of its triangle.
    fn pattern<'py>(&self, py: Python<'py>) -> (usize, (Array<'py, i64>, Array<'py, i64>), &str) {
        let pattern = self.inner.pattern();
        let reading = (pattern.triangle(), pattern.ignores_other_triangle());
        let name = TRIANGLES.iter().find(|each| each.1 == reading).map_or("both", |each| each.0);
        (pattern.n(), entry_arrays(py, pattern), name)
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        detached(py, || self.inner.save(path))
    }

    /// The ordering, the threads, the entries of L, the flops and the bytes of a factor.
    fn figures(&self) -> (String, usize, u64, u64, u64) {
        let it = &self.inner;
        (it.ordering().to_string(), it.threads(), it.nnz_l(), it.flops(), it.factor_bytes())
    }

    fn permutation<'py>(&self, py: Python<'py>) -> Array<'py, i64> {
        index_array(py, self.inner.permutation())
    }

    fn to_svg(&self, py: Python<'_>) -> PyResult<String> {
        run(py, &self.token, self.factor_flops(), || self.inner.to_svg())
    }

    /// For each array of values, its log-determinant or its exception, and whether it was found
    /// nearly singular.
    fn logdets(&self, py: Python<'_>, values: Vec<Floats>) -> PyResult<Vec<(Py<PyAny>, bool)>> {
        let values = values.iter().map(|each| each.as_slice()).collect::<Result<Vec<_>, _>>()?;
        let flops = self.factor_flops() * values.len() as f64;
        let object = |result: Result<(f64, bool)>| match result {
            Ok((log_det, singular)) => {
                (pyo3::types::PyFloat::new(py, log_det).into_any().unbind(), singular)
            }
            Err(error) => (exception(error).into_value(py).into_any(), false),
        };
        Ok(run(py, &self.token, flops, || self.log_dets(&values))?
            .into_iter()
            .map(object)
            .collect())
    }
}
