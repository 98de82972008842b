//! How far a factor can be trusted, and solutions that are better than it.
//!
//! All of it is computed on demand, and in such a way that scaling the matrix changes nothing.

mod condition;
mod pivots;
mod refine;

pub(crate) use condition::{inverse_norm, is_singular_to_rounding, smallest_scaled_eigenvalue};
pub(crate) use refine::Refiner;
