//! Dense tile kernels of tilechol. Internal: no stability is promised.

pub mod copy;
pub mod dense;
pub mod householder;
pub mod lanes;
mod real;
pub mod simd;
mod view;

pub use real::Real;
pub use view::{MatMut, MatRef};
