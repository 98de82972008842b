//! The caller's index arrays, checked and narrowed. Nothing past this file is generic over them.

use super::storage::try_collect;
use crate::{Error, Result};

/// The largest order: a row and a one-bit flag share a `u32`, and METIS takes `i32`.
pub(crate) const MAX_ORDER: usize = i32::MAX as usize;

/// An integer type for index arrays: `usize`, `u32`, `u64`, `i32` or `i64`.
pub trait SparseIndex: sealed::Sealed {}

mod sealed {
    pub trait Sealed: Copy + std::fmt::Display {
        /// The value; a negative one becomes 2⁶³ or more, which fails every range check.
        fn widen(self) -> u64;
    }
}

macro_rules! sparse_index {
    ($($integer:ty),*) => {$(
        impl SparseIndex for $integer {}
        impl sealed::Sealed for $integer {
            fn widen(self) -> u64 {
                self as u64
            }
        }
    )*};
}
sparse_index!(usize, u32, u64, i32, i64);

pub(super) fn check_order(n: usize) -> Result<()> {
    if n > MAX_ORDER {
        return Err(Error::InvalidInput(format!(
            "the matrix has {n} rows; the limit is {MAX_ORDER}"
        )));
    }
    Ok(())
}

/// Copies the array `name`, whose items must lie in `0..n`.
pub(super) fn indices<I: SparseIndex>(name: &str, given: &[I], n: usize) -> Result<Vec<u32>> {
    if let Some(at) = given.iter().position(|index| index.widen() >= n as u64) {
        return Err(Error::InvalidInput(format!(
            "{name}[{at}] = {} is outside a matrix of order {n} (indices count from 0)",
            given[at]
        )));
    }
    try_collect(given.iter().map(|index| index.widen() as u32))
}

/// Copies column pointers, which must rise from 0 to `nnz`.
pub(super) fn pointers<I: SparseIndex>(given: &[I], n: usize, nnz: usize) -> Result<Vec<usize>> {
    let rises = |pair: &[I]| pair[0].widen() <= pair[1].widen() && pair[1].widen() <= nnz as u64;
    let fault = if given.len() != n + 1 {
        format!("col_ptr has {} items, but {n} columns need {}", given.len(), n + 1)
    } else if given[0].widen() != 0 {
        format!("col_ptr[0] = {}, but it must be 0 (indices count from 0)", given[0])
    } else if given[n].widen() != nnz as u64 {
        format!("col_ptr[{n}] = {}, but row_idx has {nnz} items", given[n])
    } else if let Some(col) = given.windows(2).position(|pair| !rises(pair)) {
        let (start, end) = (given[col], given[col + 1]);
        format!("col_ptr must rise from 0 to {nnz}, but column {col} runs from {start} to {end}")
    } else {
        return try_collect(given.iter().map(|pointer| pointer.widen() as usize));
    };
    Err(Error::InvalidInput(fault))
}
