//! Checks a low-rank change `Υ·Σ·Υᵀ` and cuts it into groups of columns that a kernel can take.
//!
//! Positive weights go first. Every matrix on the way is then at least the final one or the first,
//! so a group fails only if the whole change loses definiteness.

use super::blocks::check_finite;
use super::{Scalar, Shape};
use crate::matrix::check_length;
use crate::{Error, Result};
use tilechol_kernels::householder::MAX_RANK;

/// Up to [`MAX_RANK`] columns of Υ, with their weights.
pub(super) struct Group<'a, T> {
    columns: [&'a [T]; MAX_RANK],
    weights: [T; MAX_RANK],
    rank: usize,
}

impl<'a, T> Group<'a, T> {
    pub fn weights(&self) -> &[T] {
        &self.weights[..self.rank]
    }

    pub fn columns(&self) -> &[&'a [T]] {
        &self.columns[..self.rank]
    }
}

/// The blocks in whose rows a change at `block` lies, in the order of the caller's rows.
pub(super) fn touched_blocks(shape: &Shape, block: usize) -> impl Iterator<Item = usize> {
    let next = shape.next(block).filter(|&next| next != block);
    [Some(block), next, (shape.arrow() > 0).then_some(shape.block_count())].into_iter().flatten()
}

pub(super) fn groups<'a, T: Scalar>(
    shape: &Shape,
    block: usize,
    vectors: &'a [T],
    weights: &'a [T],
) -> Result<impl Iterator<Item = Group<'a, T>> + use<'a, T>> {
    if block >= shape.block_count() {
        return Err(Error::InvalidInput(format!(
            "there is no block {block} (from 0) among {}",
            shape.block_count()
        )));
    }
    let rows: usize = touched_blocks(shape, block).map(|block| shape.size(block)).sum();
    check_length("vectors", vectors.len(), rows.saturating_mul(weights.len()))?;
    check_finite("vectors", vectors)?;
    check_finite("weights", weights)?;
    let all = vectors.chunks(rows).zip(weights);
    let mut sorted =
        all.clone().filter(|(_, w)| **w > T::ZERO).chain(all.filter(|(_, w)| **w < T::ZERO));
    Ok(std::iter::from_fn(move || {
        let mut group = Group { columns: [&[]; MAX_RANK], weights: [T::ZERO; MAX_RANK], rank: 0 };
        for (column, &weight) in sorted.by_ref().take(MAX_RANK) {
            (group.columns[group.rank], group.weights[group.rank]) = (column, weight);
            group.rank += 1;
        }
        (group.rank > 0).then_some(group)
    }))
}
