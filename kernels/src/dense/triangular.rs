//! Cholesky factorization and triangular solves, left-looking by register blocks.
//!
//! A block takes the updates of all columns solved before it, is solved against its own small
//! triangle in registers, and is stored once.

use super::Fetch;
use super::block::*;
use crate::Real;
use crate::simd::{Kernel, Vector};

/// A matrix X and a lower triangular L with the reciprocals of its diagonal, shapes checked.
#[derive(Clone, Copy)]
pub struct Triangular<T> {
    pub(super) x: *mut T,
    pub(super) x_stride: usize,
    pub(super) rows: usize,
    pub(super) cols: usize,
    pub(super) l: *const T,
    pub(super) l_stride: usize,
    pub(super) reciprocals: *mut T,
    pub(super) fetch: *const Fetch,
}

/// `X ← X·L⁻ᵀ`. With `factor`, L is the top square of X, and is factored on the way.
pub(super) struct Forward<'a, T> {
    pub system: &'a Triangular<T>,
    pub factor: bool,
}

impl<T: Real> Kernel<T> for Forward<'_, T> {
    /// The first column whose pivot failed.
    type Output = Result<(), usize>;

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) -> Self::Output {
        let system = self.system;
        let mut left = 0;
        while left < system.cols {
            let width = next_width::<V>(system.cols - left);
            let top = if self.factor { left + width } else { 0 };
            // SAFETY: a `Triangular` is only made from checked views, which hold these columns.
            unsafe {
                if self.factor {
                    match width {
                        8 if const { is_wide::<V>() } => factor_diagonal::<V, 8>(system, left),
                        4 => factor_diagonal::<V, 4>(system, left),
                        2 => factor_diagonal::<V, 2>(system, left),
                        _ => factor_diagonal::<V, 1>(system, left),
                    }?;
                }
                solve_columns::<V, false>(system, top, left, width);
            }
            left += width;
        }
        Ok(())
    }
}

/// `X ← X·L⁻¹`.
pub(super) struct Backward<'a, T>(pub &'a Triangular<T>);

impl<T: Real> Kernel<T> for Backward<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        let mut right = self.0.cols;
        while right > 0 {
            let width = next_width::<V>(right);
            right -= width;
            // SAFETY: a `Triangular` is only made from checked views, which hold these columns.
            unsafe { solve_columns::<V, true>(self.0, 0, right, width) };
        }
    }
}

/// Solves the columns `left..left + width` from row `top` down.
#[inline(always)]
unsafe fn solve_columns<V: Vector, const BACKWARD: bool>(
    system: &Triangular<V::Element>,
    mut top: usize,
    left: usize,
    width: usize,
) {
    while top < system.rows {
        let height = next_height::<V>(system.rows - top);
        // SAFETY: the block lies in X, and the fetch is borrowed for the call.
        unsafe {
            (*system.fetch).advance(if BACKWARD { system.cols - left } else { left + width });
            on_block::<V>(SolvedBlock::<_, BACKWARD> { system, top, left }, height, width);
        }
        top += height;
    }
}

/// The register block of X at (top, left).
struct SolvedBlock<'a, T, const BACKWARD: bool> {
    system: &'a Triangular<T>,
    top: usize,
    left: usize,
}

impl<T, const BACKWARD: bool> SolvedBlock<'_, T, BACKWARD> {
    /// The solved columns of X, and the part of L that carries them into this block.
    #[inline(always)]
    fn operands(&self, width: usize) -> Operands<T> {
        let Triangular { x, x_stride, cols, l, l_stride, .. } = *self.system;
        let (solved, depth) =
            if BACKWARD { (self.left + width, cols - self.left - width) } else { (0, self.left) };
        let (b_step, b_across) = if BACKWARD { (1, l_stride) } else { (l_stride, 1) };
        Operands {
            a: x.wrapping_add(self.top + solved * x_stride),
            a_step: x_stride,
            b: l.wrapping_add(self.left * b_across + solved * b_step),
            b_step,
            b_across,
            depth,
            ahead: None,
        }
    }

    /// The block less the updates of the solved columns.
    #[inline(always)]
    unsafe fn updated<V: Vector<Element = T>, const M: usize, const N: usize, const E: bool>(
        &self,
        tail: Tail<E>,
    ) -> Sums<V, M, N> {
        let mut sums = [[V::zero(); M]; N];
        // SAFETY: the block lies in X, and its operands in X and L.
        unsafe {
            subtract_products(&mut sums, self.operands(N), tail);
            unroll!(j < N, {
                unroll_vectors!(v < M, {
                    sums[j][v] = sums[j][v].add(tail.load(self.at(v * V::LANES, j), v == M - 1));
                });
            });
        }
        sums
    }

    #[inline(always)]
    fn at(&self, i: usize, j: usize) -> *mut T {
        self.system.x.wrapping_add(self.top + i + (self.left + j) * self.system.x_stride)
    }
}

impl<V: Vector, const BACKWARD: bool> BlockWork<V> for SolvedBlock<'_, V::Element, BACKWARD> {
    #[inline(always)]
    unsafe fn run<const M: usize, const N: usize, const E: bool>(self, tail: Tail<E>) {
        // SAFETY: the block lies in X.
        unsafe {
            let sums = self.updated::<V, M, N, E>(tail);
            substitute::<V, M, N, E, BACKWARD>(self.system, self.top, self.left, sums, tail);
        }
    }
}

/// Solves the updated block at (top, left) against its triangle of L, and stores it.
#[inline(always)]
pub(super) unsafe fn substitute<
    V: Vector,
    const M: usize,
    const N: usize,
    const E: bool,
    const BACKWARD: bool,
>(
    system: &Triangular<V::Element>,
    top: usize,
    left: usize,
    mut sums: Sums<V, M, N>,
    tail: Tail<E>,
) {
    let Triangular { x, l, l_stride, reciprocals, x_stride, .. } = *system;
    // SAFETY: the block lies in X, and its triangle in L.
    unsafe {
        let first = x.add(top + left * x_stride);
        let triangle = l.add(left * (l_stride + 1));
        unroll!(step < N, {
            let j = if BACKWARD { N.saturating_sub(1 + step) } else { step };
            let reciprocal = V::splat(*reciprocals.add(left + j));
            unroll_vectors!(v < M, {
                sums[j][v] = sums[j][v].mul(reciprocal);
            });
            unroll!(k < N, {
                if const { if BACKWARD { k + step + 1 < N } else { k > step } } {
                    let entry = V::splat(*triangle.add(j.max(k) + j.min(k) * l_stride));
                    unroll_vectors!(v < M, {
                        sums[k][v] = sums[k][v].sub_product(sums[j][v], entry);
                    });
                }
            });
            unroll_vectors!(v < M, {
                tail.store(sums[j][v], first.add(v * V::LANES + j * x_stride), v == M - 1);
            });
        });
    }
}

/// Updates and factors the `N × N` block on the diagonal at column `left`.
#[inline(always)]
unsafe fn factor_diagonal<V: Vector, const N: usize>(
    system: &Triangular<V::Element>,
    left: usize,
) -> Result<(), usize> {
    let block = SolvedBlock::<_, false> { system, top: left, left };
    let mut a = [[V::Element::ZERO; N]; N];
    // SAFETY: the block lies in the top square of X.
    unsafe {
        if left == 0 {
            unroll!(j < N, {
                unroll!(i < N, {
                    a[j][i] = *block.at(i.max(j), j);
                });
            });
        } else if const { N <= V::LANES } {
            copy_lanes(&block.updated::<V, 1, N, true>(Tail(N)), &mut a);
        } else if const { N == 2 * V::LANES } {
            copy_lanes(&block.updated::<V, 2, N, false>(Tail(V::LANES)), &mut a);
        } else {
            unreachable!("a block is at most two vectors wide");
        }
        finish_diagonal(system, left, a)
    }
}

/// Factors the updated block `a` on the diagonal at column `left`, and stores it.
#[inline(always)]
pub(super) unsafe fn finish_diagonal<T: Real, const N: usize>(
    system: &Triangular<T>,
    left: usize,
    mut a: [[T; N]; N],
) -> Result<(), usize> {
    let reciprocals = factor_small(&mut a).map_err(|j| left + j)?;
    // SAFETY: the block lies in the top square of X.
    unsafe {
        let first = system.x.add(left * (system.x_stride + 1));
        let (stride, kept) = (system.x_stride, system.reciprocals.add(left));
        unroll!(j < N, {
            *kept.add(j) = reciprocals[j];
            unroll!(i < N, {
                if const { i >= j } {
                    *first.add(i + j * stride) = a[j][i];
                }
            });
        });
    }
    Ok(())
}

#[inline(always)]
pub(super) fn copy_lanes<V: Vector, const M: usize, const N: usize>(
    sums: &Sums<V, M, N>,
    to: &mut [[V::Element; N]; N],
) {
    unroll!(j < N, {
        unroll!(i < N, {
            to[j][i] = sums[j][i / V::LANES].lanes()[i % V::LANES];
        });
    });
}

/// Factors the lower triangle `a[j][i]`, `i ≥ j`, and returns the reciprocals of L's diagonal.
///
/// Columns are eliminated unscaled, so that no pivot waits for the square root of the one before.
#[inline(always)]
fn factor_small<T: Real, const N: usize>(a: &mut [[T; N]; N]) -> Result<[T; N], usize> {
    let mut reciprocals = [T::ZERO; N];
    unroll!(j < N, {
        let pivot = a[j][j];
        if !pivot.is_valid_pivot() {
            return Err(j);
        }
        let inverse = T::ONE / pivot;
        unroll!(k < N, {
            if const { k > j } {
                let multiplier = a[j][k] * inverse;
                unroll!(i < N, {
                    if const { i >= k } {
                        a[k][i] -= a[j][i] * multiplier;
                    }
                });
            }
        });
        let root = pivot.sqrt();
        reciprocals[j] = root * inverse;
        unroll!(i < N, {
            a[j][i] = if i == j { root } else { a[j][i] * reciprocals[j] };
        });
    });
    Ok(reciprocals)
}
