//! Products and substitutions with one vector. They are bound by memory, so each reads the matrix
//! once, a few columns side by side, and fetches the next few meanwhile.

use super::block::{is_wide, next_width};
use crate::simd::{Kernel, Vector, prefetch};
use crate::{MatRef, Real};

/// A matrix between a vector `x` over its columns and a vector `y` over its rows, shapes checked.
#[derive(Clone, Copy)]
pub struct Sweep<'a, T> {
    pub(super) matrix: MatRef<'a, T>,
    pub(super) x: *mut T,
    pub(super) y: *mut T,
    /// Null for a plain product. Otherwise the top square is triangular, with these reciprocals
    /// of its diagonal, and `x` is the head of `y`.
    pub(super) reciprocals: *const T,
    /// `x −= Aᵀy` from the last column to the first, in place of `y −= Ax`.
    pub(super) transposed: bool,
}

impl<T: Real> Kernel<T> for &Sweep<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        let cols = self.matrix.cols();
        let mut done = 0;
        while done < cols {
            let width = next_width::<V>(cols - done);
            let left = if self.transposed { cols - done - width } else { done };
            // SAFETY: a `Sweep` is only made from checked views, which hold these columns.
            unsafe {
                match width {
                    8 if const { is_wide::<V>() } => self.columns::<V, 8>(left),
                    4 => self.columns::<V, 4>(left),
                    2 => self.columns::<V, 2>(left),
                    _ => self.columns::<V, 1>(left),
                }
            }
            done += width;
        }
    }
}

impl<T: Real> Sweep<'_, T> {
    #[inline(always)]
    unsafe fn columns<V: Vector<Element = T>, const N: usize>(&self, left: usize) {
        let triangular = !self.reciprocals.is_null();
        let top = if triangular { left + N } else { 0 };
        let stride = self.matrix.stride();
        // SAFETY: the columns lie in the matrix and in `x`, and the rows in `y`.
        unsafe {
            let first = self.matrix.as_ptr().add(left * stride);
            let below = Columns::<T, N> { first, stride, top, bottom: self.matrix.rows() };
            let mut x = [T::ZERO; N];
            unroll!(j < N, {
                x[j] = *self.x.add(left + j);
            });
            if self.transposed {
                below.subtract_dots::<V>(&mut x, self.y);
            }
            if triangular {
                let (triangle, reciprocals) = (first.add(left), self.reciprocals.add(left));
                if self.transposed {
                    substitute::<T, N, true>(&mut x, triangle, stride, reciprocals);
                } else {
                    substitute::<T, N, false>(&mut x, triangle, stride, reciprocals);
                }
            }
            if self.transposed || triangular {
                self.x.add(left).cast::<[T; N]>().write(x);
            }
            if !self.transposed {
                below.subtract_multiples::<V>(&x, self.y);
            }
        }
    }
}

/// Solves with an `N × N` lower triangle, or with its transpose.
#[inline(always)]
unsafe fn substitute<T: Real, const N: usize, const TRANSPOSED: bool>(
    x: &mut [T; N],
    triangle: *const T,
    stride: usize,
    reciprocals: *const T,
) {
    unroll!(step < N, {
        let j = if TRANSPOSED { N - 1 - step } else { step };
        // SAFETY: the caller vouches for the triangle and its reciprocals.
        unsafe {
            x[j] *= *reciprocals.add(j);
            unroll!(k < N, {
                if if TRANSPOSED { k < j } else { k > j } {
                    x[k] -= x[j] * *triangle.add(j.max(k) + j.min(k) * stride);
                }
            });
        }
    });
}

/// The rows `top..bottom` of `N` columns.
struct Columns<T, const N: usize> {
    first: *const T,
    stride: usize,
    top: usize,
    bottom: usize,
}

impl<T: Real, const N: usize> Columns<T, N> {
    /// How far ahead to fetch: the next columns, or a page if they are short.
    #[inline(always)]
    fn lead(&self) -> usize {
        (N * self.stride).max(4096 / size_of::<T>())
    }

    /// `y −= A·x`.
    #[inline(always)]
    unsafe fn subtract_multiples<V: Vector<Element = T>>(&self, x: &[T; N], y: *mut T) {
        let (mut i, lead) = (self.top, self.lead());
        // SAFETY: only rows in `top..bottom` are touched.
        unsafe {
            while i + V::LANES <= self.bottom {
                let mut sum = V::load(y.add(i));
                unroll!(j < N, {
                    let at = self.first.add(i + j * self.stride);
                    prefetch(at.wrapping_add(lead));
                    sum = sum.sub_product(V::load(at), V::splat(x[j]));
                });
                sum.store(y.add(i));
                i += V::LANES;
            }
            if i < self.bottom {
                let count = self.bottom - i;
                let mut sum = V::load_first(y.add(i), count);
                unroll!(j < N, {
                    let at = self.first.add(i + j * self.stride);
                    prefetch(at.wrapping_add(lead));
                    sum = sum.sub_product(V::load_first(at, count), V::splat(x[j]));
                });
                sum.store_first(y.add(i), count);
            }
        }
    }

    /// `x −= Aᵀ·y`.
    #[inline(always)]
    unsafe fn subtract_dots<V: Vector<Element = T>>(&self, x: &mut [T; N], y: *const T) {
        let (mut i, lead) = (self.top, self.lead());
        let mut sums = [V::zero(); N];
        // SAFETY: only rows in `top..bottom` are touched.
        unsafe {
            while i + V::LANES <= self.bottom {
                let part = V::load(y.add(i));
                unroll!(j < N, {
                    let at = self.first.add(i + j * self.stride);
                    prefetch(at.wrapping_sub(lead));
                    sums[j] = sums[j].add_product(V::load(at), part);
                });
                i += V::LANES;
            }
            if i < self.bottom {
                let count = self.bottom - i;
                let part = V::load_first(y.add(i), count);
                unroll!(j < N, {
                    let at = self.first.add(i + j * self.stride);
                    prefetch(at.wrapping_sub(lead));
                    sums[j] = sums[j].add_product(V::load_first(at, count), part);
                });
            }
        }
        unroll!(j < N, {
            x[j] -= sums[j].sum();
        });
    }
}
