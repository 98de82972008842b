//! What follows from a factor's solves: samples, constraints, null spaces, accuracy and refinement.
//!
//! All of it is computed on demand, and in such a way that scaling the matrix changes nothing.

mod cholesky_qr;
mod condition;
mod constraints;
mod normals;
mod null_space;
mod refine;
mod tall;

pub use refine::Refinement;
pub(crate) use {
    condition::{estimate_condition, is_singular_to_rounding, smallest_scaled_eigenvalue},
    constraints::Constraints,
    normals::fill_normals,
    null_space::NullSpace,
    refine::refine,
};
