//! The Python exception for each error.

use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::{PyErr, import_exception};
use tilechol::Error;

import_exception!(tilechol._errors, NotPositiveDefiniteError);
import_exception!(tilechol._errors, NotConvergedError);

pub fn exception(error: Error) -> PyErr {
    let text = error
        .to_string()
        .replace("Pattern::from_csc_triangle", "triangle=\"use-lower\"")
        .replace("from_triplets_triangle", "triangle=\"use-upper\"")
        .replace("Triangle::Lower", "triangle=\"lower\"")
        .replace("Triangle::Upper", "triangle=\"upper\"");
    match error {
        Error::NotPositiveDefinite { row, .. } => NotPositiveDefiniteError::new_err((text, row)),
        Error::NotConverged { iterations, residual, .. } => {
            NotConvergedError::new_err((text, iterations, residual))
        }
        Error::InvalidInput(_)
        | Error::InvalidOption(_)
        | Error::NotFactored
        | Error::Parse { .. } => PyValueError::new_err(text),
        // With its number, Python picks the subclass.
        Error::Io { source, .. } => match source.raw_os_error() {
            Some(number) if cfg!(unix) => PyOSError::new_err((number, text)),
            _ => std::io::Error::new(source.kind(), text).into(),
        },
        Error::OutOfMemory { .. } => PyMemoryError::new_err(text),
        _ => PyRuntimeError::new_err(text),
    }
}
