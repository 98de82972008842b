//! Loads what an analysis or a factor has saved.

use crate::analysis::Analysis;
use crate::factor::Factor;
use crate::interrupt::run;
use crate::options::Options;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use std::path::PathBuf;
use tilechol::{Precision, Saved};

#[derive(FromPyObject)]
pub enum Source {
    Bytes(PyBackedBytes),
    File(PathBuf),
}

/// The analysis, the factor if there is one, the precision and the shift.
#[pyfunction]
pub fn load(
    py: Python<'_>,
    source: Source,
    options: &Options,
) -> PyResult<(Py<Analysis>, Option<Factor>, &'static str, f64)> {
    let saved = run(py, &options.token, f64::INFINITY, || {
        let saved = match &source {
            Source::Bytes(bytes) => Saved::from_bytes(bytes, &options.inner),
            Source::File(path) => Saved::load(path, &options.inner),
        };
        saved.inspect(|saved| _ = saved.analysis().factor_bytes())
    })?;
    let precision = if saved.precision() == Precision::F32 { "f32" } else { "f64" };
    let (analysis, shift) = (Analysis::of(saved.analysis().clone(), options), saved.shift());
    let analysis = Py::new(py, analysis)?;
    let factor = saved.into_factor().ok().map(|it| Factor::of(analysis.clone_ref(py), it));
    Ok((analysis, factor, precision, shift))
}
