//! A change of low rank, `L·Lᵀ + Υ·Σ·Υᵀ`, along a path of the tree: Davis and Hager, *Modifying a
//! Sparse Cholesky Factorization* (1999), by panels.
//!
//! If all the rows of Υ are rows of one panel, only that panel and its ancestors change. Each step
//! transforms one of them, and leaves a Υ in the rows below it, which are rows of its parent. So
//! every step reads what the one before has written, and the steps are one task.

use crate::symbolic::Layout;

/// The panels to transform, in order, for a Υ whose first row is `column`.
pub(crate) fn path(layout: &Layout, column: usize) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(layout.panel_of[column]), |&panel| layout.parent(panel))
}
