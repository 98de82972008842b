//! Symmetric sparse matrices and their patterns.
//!
//! Values stay in the caller's entry order. A [`Pattern`] holds the *canonical* form (the lower
//! triangle by columns, rows sorted and unique) and the map between the two.

mod canonical;
mod index;
mod interop;
mod pattern;
mod product;
mod storage;
mod symmetric;
mod values;

pub use index::SparseIndex;
pub use pattern::{Pattern, Triangle};
pub use symmetric::SymmetricMatrix;

pub(crate) use {
    index::MAX_ORDER,
    pattern::EntryOrder,
    product::{largest, norm, norm_inf, relative_residual, residual_vector},
    storage::{sort_by_keys, try_copied, try_filled, try_reserve},
    values::{check_finite, check_length, equal_to_rounding},
};
