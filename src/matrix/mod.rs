//! Symmetric sparse matrices and their patterns.
//!
//! Values stay in the caller's entry order. A [`Pattern`] holds the *canonical* form (the lower
//! triangle by columns, rows sorted and unique) and the map between the two.

mod assembly;
mod canonical;
mod checks;
mod gradient;
mod index;
mod interop;
mod pattern;
mod product;
mod rounding;
mod storage;
mod structure;
mod symmetric;
mod symmetry;
mod values;
mod vectors;

pub use assembly::{Assembly, Term};
pub use index::SparseIndex;
pub use pattern::Pattern;
pub use structure::Triangle;
pub use symmetric::SymmetricMatrix;
pub use vectors::SparseVectors;

pub(crate) use {
    checks::{check_finite, check_length},
    index::MAX_ORDER,
    product::{largest, norm, norm_inf, relative_residual, residual_vector},
    rounding::{equal_among, equal_to_rounding, is_rounded_single},
    storage::{sort_by_keys, try_copied, try_filled, try_reserve},
    structure::EntryOrder,
};
