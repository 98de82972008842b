//! A singular precision matrix with a known null space.

use crate::analysis::Pattern;
use crate::convert::{Array, Floats, on_copy};
use crate::interrupt::{FLOPS_PER_FETCH, run};
use crate::options::Options;
use crate::vectors::Vectors;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use tilechol::CancelToken;

#[pyclass(frozen, module = "tilechol._native")]
pub struct Intrinsic {
    field: Box<tilechol::Intrinsic>,
    token: CancelToken,
}

impl Intrinsic {
    fn solve_flops(&self, columns: usize) -> f64 {
        FLOPS_PER_FETCH * self.field.analysis().nnz_l() as f64 * columns as f64
    }
}

#[pymethods]
impl Intrinsic {
    #[new]
    fn new(
        pattern: &Pattern,
        values: Floats,
        null_space: Option<&Vectors>,
        options: &Options,
    ) -> PyResult<Self> {
        let (py, values, null_space) = (values.py(), values.as_slice()?, null_space.map(|n| &n.0));
        let field = run(py, &options.token, f64::INFINITY, || {
            tilechol::Intrinsic::new(&pattern.with_values(values)?, null_space, &options.inner)
        })?;
        Ok(Self { field: Box::new(field), token: options.token.clone() })
    }

    fn rank(&self) -> usize {
        self.field.rank()
    }

    fn logdet(&self) -> f64 {
        self.field.log_det()
    }

    fn variances<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(run(py, &self.token, f64::INFINITY, || self.field.variances())?.into_pyarray(py))
    }

    fn solve<'py>(&self, rhs: Floats<'py>) -> PyResult<Array<'py>> {
        let (py, rhs) = (rhs.py(), rhs.as_slice()?);
        let flops = self.solve_flops(rhs.len() / self.field.analysis().n().max(1));
        let solve = || on_copy(rhs, |x| self.field.solve_in_place(x));
        Ok(run(py, &self.token, flops, solve)?.into_pyarray(py))
    }

    fn sample<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Array<'py>> {
        let sample = || self.field.sample(count, seed);
        Ok(run(py, &self.token, self.solve_flops(count), sample)?.into_pyarray(py))
    }
}
