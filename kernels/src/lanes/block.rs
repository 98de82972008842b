//! The register block of the lane kernels: up to 4×4 entries, each a vector.

use super::LaneRef;
use crate::simd::Vector;

/// The sums of a block, by column.
pub(super) type Sums<V, const M: usize, const N: usize> = [[V; M]; N];

/// Work on the block of `M` rows and `N` columns whose first entry is (top, left).
pub(super) trait BlockWork<V: Vector> {
    /// With `DIAGONAL`, `M = N` and only the block's lower triangle is touched.
    ///
    /// # Safety
    /// The block must lie in the target.
    unsafe fn run<const M: usize, const N: usize, const DIAGONAL: bool>(
        &mut self,
        top: usize,
        left: usize,
    );
}

/// Covers a matrix, or its lower trapezoid, with blocks: left to right, each strip from the top.
///
/// # Safety
/// The shape must be that of the target of `work`, and with `lower` not wider than tall.
#[inline(always)]
pub(super) unsafe fn cover<V: Vector>(
    work: &mut impl BlockWork<V>,
    rows: usize,
    cols: usize,
    lower: bool,
) {
    let mut left = 0;
    while left < cols {
        // SAFETY: each strip fits in the columns that remain.
        left += unsafe {
            match cols - left {
                // Sixteen sums and their operands need more than sixteen registers.
                4.. if const { V::REGISTERS >= 32 } => strip::<V, 4>(work, rows, left, lower),
                2.. => strip::<V, 2>(work, rows, left, lower),
                _ => strip::<V, 1>(work, rows, left, lower),
            }
        };
    }
}

#[inline(always)]
unsafe fn strip<V: Vector, const N: usize>(
    work: &mut impl BlockWork<V>,
    rows: usize,
    left: usize,
    lower: bool,
) -> usize {
    let mut top = 0;
    // SAFETY: each block fits in the rows that remain.
    unsafe {
        if lower {
            work.run::<N, N, true>(left, left);
            top = left + N;
        }
        while rows - top >= 4 {
            work.run::<4, N, false>(top, left);
            top += 4;
        }
        if rows - top >= 2 {
            work.run::<2, N, false>(top, left);
            top += 2;
        }
        if top < rows {
            work.run::<1, N, false>(top, left);
        }
    }
    N
}

/// `sums(i, j) −= Σₚ A(i, p)·B(j, p)` for p below `depth`.
///
/// # Safety
/// Those entries of A and B must be readable.
#[inline(always)]
pub(super) unsafe fn subtract_products<
    V: Vector,
    const M: usize,
    const N: usize,
    const DIAGONAL: bool,
>(
    sums: &mut Sums<V, M, N>,
    mut a: LaneRef<'_, V::Element>,
    mut b: LaneRef<'_, V::Element>,
    depth: usize,
) {
    for _ in 0..depth {
        let mut column = [V::zero(); M];
        for i in 0..M {
            // SAFETY: the caller vouches for A.
            column[i] = unsafe { a.load(i, 0) };
        }
        for j in 0..N {
            // SAFETY: the caller vouches for B.
            let factor = unsafe { b.load(j, 0) };
            for i in 0..M {
                if !DIAGONAL || i >= j {
                    sums[j][i] = sums[j][i].sub_product(column[i], factor);
                }
            }
        }
        (a, b) = (a.starting_at(0, 1), b.starting_at(0, 1));
    }
}
