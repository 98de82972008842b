//! Allocation that can fail, and the few operations on plain vectors.

use crate::{Error, Result};

/// The product of `sizes`, if that many numbers can be addressed.
pub(crate) fn count(sizes: &[usize]) -> Result<usize> {
    let len = sizes.iter().fold(1, |len: usize, &size| len.saturating_mul(size));
    // The slack lets callers add a few such counts without overflow.
    if len > usize::MAX / 64 { Err(too_large::<f64>(len)) } else { Ok(len) }
}

fn too_large<T>(len: usize) -> Error {
    Error::out_of_memory((len as u64).saturating_mul(size_of::<T>() as u64))
}

/// An empty vector with room for `len` items.
pub(crate) fn with_room<T>(len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(len).map_err(|_| too_large::<T>(len))?;
    Ok(items)
}

/// As many zeros as the product of `sizes`.
pub(crate) fn zeros(sizes: &[usize]) -> Result<Vec<f64>> {
    let len = count(sizes)?;
    let mut values = with_room(len)?;
    values.resize(len, 0.0);
    Ok(values)
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The largest magnitude; NaN if there is one, so that no test of smallness passes by accident.
pub(crate) fn norm(values: &[f64]) -> f64 {
    // Without their signs, floats are ordered as their bits, with NaN last.
    f64::from_bits(values.iter().fold(0, |largest, value| largest.max(value.abs().to_bits())))
}

/// `y += α·x`.
pub(crate) fn add(y: &mut [f64], alpha: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += alpha * x);
}

/// `y = α·x`.
pub(crate) fn assign(y: &mut [f64], alpha: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y = alpha * x);
}
