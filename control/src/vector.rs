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

/// Sums that run side by side, so that the compiler can put them in vectors.
const SUMS: usize = 8;

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<SUMS>(), b[..len].as_chunks::<SUMS>());
    let mut sums = [0.0; SUMS];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|i| sums[i] + a[i] * b[i]);
    }
    a_rest.iter().zip(b_rest).map(|(a, b)| a * b).chain(sums).sum()
}

/// The greater of two numbers, in one instruction; `old` if either is NaN.
#[inline]
pub(crate) fn greater(old: f64, new: f64) -> f64 {
    if new > old { new } else { old }
}

/// The greatest of zero and `term(aᵢ, bᵢ)`, passing over NaN.
#[inline]
pub(crate) fn greatest(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<SUMS>(), b[..len].as_chunks::<SUMS>());
    let mut most = [0.0; SUMS];
    for (a, b) in a.iter().zip(b) {
        most = std::array::from_fn(|i| greater(most[i], term(a[i], b[i])));
    }
    a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).chain(most).fold(0.0, greater)
}

/// Raises each of `extents` to the magnitudes at its place in the stages that `values` holds.
pub(crate) fn extend(extents: &mut [f64], values: &[f64]) {
    for stage in values.chunks_exact(extents.len()) {
        extents.iter_mut().zip(stage).for_each(|(most, value)| *most = greater(*most, value.abs()));
    }
}

/// The largest magnitude; NaN if there is one, so that no test of smallness passes by accident.
pub(crate) fn norm(values: &[f64]) -> f64 {
    // Without their signs, floats are ordered as their bits, with NaN last.
    f64::from_bits(values.iter().fold(0, |largest, value| largest.max(value.abs().to_bits())))
}

/// Makes `values` that many zeros, within the room that it has.
pub(crate) fn reset(values: &mut Vec<f64>, len: usize) {
    values.clear();
    values.resize(len, 0.0);
}

/// `y += α·x`.
#[inline]
pub(crate) fn add(y: &mut [f64], alpha: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += alpha * x);
}

/// `y = α·x`.
#[inline]
pub(crate) fn assign(y: &mut [f64], alpha: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y = alpha * x);
}
