//! `C ← C₀ + α·A·Bᵀ` in every lane, where C₀ is zero, C or another matrix.

use super::LaneRef;
use super::block::{BlockWork, cover, subtract_products};
use crate::Real;
use crate::simd::{Kernel, Vector};

/// One product, with its shapes already checked.
#[derive(Clone, Copy)]
pub struct Product<'a, T> {
    pub(super) c: LaneRef<'a, T>,
    pub(super) a: LaneRef<'a, T>,
    pub(super) b: LaneRef<'a, T>,
    pub(super) alpha: T,
    /// C₀, unless it is zero.
    pub(super) start: Option<LaneRef<'a, T>>,
    pub(super) lower: bool,
    /// Row j of B is known to start with j zeros.
    pub(super) triangular: bool,
}

impl<T: Real> Kernel<T> for &Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(mut self) {
        let (rows, cols, lower) = (self.c.rows(), self.c.cols(), self.lower);
        // SAFETY: the shape is C's.
        unsafe { cover::<V>(&mut self, rows, cols, lower) }
    }
}

impl<V: Vector> BlockWork<V> for &Product<'_, V::Element> {
    #[inline(always)]
    unsafe fn run<const M: usize, const N: usize, const DIAGONAL: bool>(
        &mut self,
        top: usize,
        left: usize,
    ) {
        let skip = if self.triangular { left } else { 0 };
        let (a, b) = (self.a.starting_at(top, skip), self.b.starting_at(left, skip));
        let mut sums = [[V::zero(); M]; N];
        // SAFETY: the block lies in C, so its rows lie in A and its columns are rows of B.
        unsafe {
            subtract_products::<V, M, N, DIAGONAL>(&mut sums, a, b, a.cols() - skip);
            let (c, alpha) = (self.c.starting_at(top, left), V::splat(self.alpha));
            if let Some(start) = self.start {
                finish::<V, M, N, DIAGONAL, true>(c, start.starting_at(top, left), alpha, &sums);
            } else {
                finish::<V, M, N, DIAGONAL, false>(c, c, alpha, &sums);
            }
        }
    }
}

#[inline(always)]
unsafe fn finish<
    V: Vector,
    const M: usize,
    const N: usize,
    const DIAGONAL: bool,
    const ADDS: bool,
>(
    c: LaneRef<'_, V::Element>,
    start: LaneRef<'_, V::Element>,
    alpha: V,
    sums: &[[V; M]; N],
) {
    for j in 0..N {
        for i in 0..M {
            if !DIAGONAL || i >= j {
                // SAFETY: the caller vouches for the block.
                unsafe {
                    let old = if ADDS { start.load(i, j) } else { V::zero() };
                    c.store(i, j, old.sub_product(alpha, sums[j][i]));
                }
            }
        }
    }
}
