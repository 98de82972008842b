//! The columns of a CSC matrix, or the rows of a CSR one.

use crate::convert::{Floats, Indices};
use crate::interrupt::detached;
use pyo3::prelude::*;
use tilechol::SparseVectors;

#[pyclass(frozen, module = "tilechol._native")]
pub struct Vectors(pub SparseVectors);

#[pymethods]
impl Vectors {
    #[new]
    fn new(n: usize, pointers: Indices, indices: Indices, values: Floats) -> PyResult<Self> {
        let (py, values) = (values.py(), values.as_slice()?);
        let (pointers, indices) = (pointers.as_slice()?, indices.as_slice()?);
        detached(py, || SparseVectors::new(n, pointers, indices, values)).map(Self)
    }
}
