//! Checks of the caller's plain arrays, which name the array at fault.

use crate::{Error, Result};

/// Fails unless the array `name` has the expected length.
pub(crate) fn check_length(name: &str, len: usize, expected: usize) -> Result<()> {
    if len != expected {
        return Err(Error::InvalidInput(format!("{name} has length {len}, but needs {expected}")));
    }
    Ok(())
}

/// Fails at the first NaN or infinity of the array `name`.
pub(crate) fn check_finite(name: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(Error::InvalidInput(format!(
            "{name}[{at}] is {}; every value must be finite",
            values[at]
        ))),
        None => Ok(()),
    }
}
