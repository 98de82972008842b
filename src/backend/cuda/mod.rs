//! The CUDA back end. `docs/gpu.md` describes it, and how far it has been checked.
//!
//! Only `library` calls NVIDIA's libraries. Without the feature, all that is left is the refusal.

#[cfg(feature = "cuda")]
mod cyclic;
#[cfg(feature = "cuda")]
mod library;
#[cfg(feature = "cuda")]
mod pivots;
#[cfg(feature = "cuda")]
mod sparse;

#[cfg(feature = "cuda")]
pub(crate) use {
    cyclic::CyclicFactor, library::devices, sparse::DeviceFactor, sparse::DeviceInverse,
};

use crate::{Device, Error, Result};

/// A CUDA device. Its number is its place in [`devices`].
pub(crate) struct Gpu {
    pub name: String,
    /// All of its memory.
    pub bytes: u64,
}

/// The dense matrices `B + Σₜ Fₜ·diag(σₜ)·Fₜᵀ`, for any weights σ. A block F has the first rows.
pub struct Gram<'a> {
    /// B's lower triangle, by columns.
    pub base: &'a [f64],
    /// The array that the blocks lie in. They may overlap.
    pub numbers: &'a [f64],
    /// None is empty.
    pub blocks: &'a [Window],
}

/// A column-major matrix in an array.
#[derive(Clone, Copy)]
pub struct Window {
    /// The place of its first entry.
    pub offset: usize,
    /// Its height.
    pub rows: usize,
    /// Its width.
    pub cols: usize,
    /// The distance between its columns.
    pub stride: usize,
}

#[cfg(not(feature = "cuda"))]
pub(crate) fn devices() -> Result<Vec<Gpu>> {
    Err(Error::Unavailable("this build has no CUDA: enable the feature `cuda`".into()))
}

/// Fails, naming what is missing, unless work can run on `device`.
pub(crate) fn check_present(device: Device) -> Result<()> {
    let Device::Cuda(number) = device else { return Ok(()) };
    let found = devices()?;
    if number < found.len() {
        return Ok(());
    }
    let describe = |(i, gpu): (usize, &Gpu)| {
        format!("cuda:{i} ({}, {})", gpu.name, crate::error::human_bytes(gpu.bytes))
    };
    let found: Vec<_> = found.iter().enumerate().map(describe).collect();
    Err(Error::Unavailable(format!("there is no CUDA device {number}, only {}", found.join(", "))))
}
