//! The values of `Σ θₖ·Mₖ + Aᵀ·D·A`.

use crate::analysis::Pattern;
use crate::convert::{Array, Floats, entry_arrays};
use crate::errors::exception;
use crate::interrupt::detached;
use crate::vectors::Vectors;
use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tilechol::Term;

/// The factors of a Kronecker product, and its first row.
type GivenTerm<'py> = (Vec<(PyRef<'py, Pattern>, Floats<'py>)>, usize);

#[pyclass(frozen, module = "tilechol._native")]
pub struct Assembly(tilechol::Assembly);

#[pymethods]
impl Assembly {
    #[new]
    fn new(py: Python<'_>, n: usize, terms: Vec<GivenTerm>, a: Option<&Vectors>) -> PyResult<Self> {
        let matrix = |(pattern, values): &(PyRef<Pattern>, Floats)| {
            pattern.with_values(values.as_slice()?).map_err(exception)
        };
        let term = |(factors, offset): &GivenTerm| {
            Ok(Term::new(factors.iter().map(matrix).collect::<PyResult<_>>()?, *offset))
        };
        let terms = terms.iter().map(term).collect::<PyResult<Vec<_>>>()?;
        detached(py, || tilechol::Assembly::new(n, &terms, a.map(|a| &a.0))).map(Self)
    }

    fn entries<'py>(&self, py: Python<'py>) -> (Array<'py, i64>, Array<'py, i64>) {
        entry_arrays(py, self.0.pattern())
    }

    fn values(&self, theta: Floats, d: Floats, out: Array) -> PyResult<()> {
        let refused = |_| PyValueError::new_err("out must be writeable, and not in other use");
        let (py, mut out) = (out.py(), out.try_readwrite().map_err(refused)?);
        let (theta, d, out) = (theta.as_slice()?, d.as_slice()?, out.as_slice_mut()?);
        detached(py, || self.0.values(theta, d, out))
    }

    fn gradient<'py>(&self, in_values: Floats<'py>) -> PyResult<(Array<'py>, Array<'py>)> {
        let (py, in_values) = (in_values.py(), in_values.as_slice()?);
        let (in_theta, in_d) = detached(py, || self.0.gradient(in_values))?;
        Ok((in_theta.into_pyarray(py), in_d.into_pyarray(py)))
    }
}
