//! Arrays and names between Python and Rust, and the locks around what Python threads share.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use std::sync::{Mutex, MutexGuard, PoisonError};
use tilechol::{Error, Pattern, Result};

/// The caller's numbers, which are contiguous and never written.
pub type Floats<'py> = PyReadonlyArray1<'py, f64>;
pub type Indices<'py> = PyReadonlyArray1<'py, i64>;
/// Indices that are known not to be negative.
pub type Rows<'py> = PyReadonlyArray1<'py, usize>;

/// A result, which NumPy takes over without a copy.
pub type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;

/// Signed, as SciPy wants its indices.
pub fn index_array(py: Python<'_>, indices: Vec<usize>) -> Array<'_, i64> {
    PyArray1::from_vec(py, indices.into_iter().map(|index| index as i64).collect())
}

/// The row and the column of each entry.
pub fn entry_arrays<'py>(py: Python<'py>, pattern: &Pattern) -> (Array<'py, i64>, Array<'py, i64>) {
    let (rows, cols) = pattern.entries().unzip();
    (index_array(py, rows), index_array(py, cols))
}

/// `to_vec`, failing with an error.
pub fn copy(numbers: &[f64]) -> Result<Vec<f64>> {
    let mut copy = Vec::new();
    let refused = |_| Error::out_of_memory(size_of_val(numbers) as u64);
    copy.try_reserve_exact(numbers.len()).map_err(refused)?;
    copy.extend_from_slice(numbers);
    Ok(copy)
}

/// What `in_place` makes of a copy of `numbers`.
pub fn on_copy(
    numbers: &[f64],
    in_place: impl FnOnce(&mut [f64]) -> Result<()>,
) -> Result<Vec<f64>> {
    let mut copy = copy(numbers)?;
    in_place(&mut copy).map(|()| copy)
}

/// The choice of this name, for the keyword argument `keyword`.
pub fn choose<T>(
    keyword: &str,
    name: &str,
    choices: impl IntoIterator<Item = (impl ToString, T)>,
) -> Result<T> {
    let mut known = Vec::new();
    for (its_name, choice) in choices {
        match its_name.to_string() {
            its_name if its_name == name => return Ok(choice),
            its_name => known.push(its_name),
        }
    }
    Err(Error::InvalidOption(format!(
        "{keyword} must be one of {}, not {name:?}",
        known.join(", ")
    )))
}

/// Solvers mark themselves unusable before they change, so a panic's poison tells nothing new.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
