//! Dense tile kernels of tilechol. Internal: no stability is promised.

pub mod lanes;
mod real;
pub mod simd;

pub use real::Real;
