//! How far a factor can be trusted, and solutions that are better than it.
//!
//! All of it is computed on demand, and in such a way that scaling the matrix changes nothing.

mod condition;
mod pivots;
mod refine;

pub(crate) use condition::{inverse_norm, smallest_scaled_eigenvalue};
pub(crate) use refine::Refiner;

/// Overwrites a vector with `Q⁻¹` times it.
pub(crate) type Solve<'a> = &'a dyn Fn(&mut [f64]) -> crate::Result<()>;
