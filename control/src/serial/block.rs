//! The products of the serial recursion. Columns are padded to whole vectors, so that no edge
//! needs a mask, and everything is inlined: at these sizes a call costs more than its work.

// Registers are arrays indexed by constants, which unroll more surely than iterators.
#![allow(clippy::needless_range_loop)]

use tilechol_kernels::simd::Vector;

/// A vector register of doubles.
pub(super) trait Doubles: Vector<Element = f64> {}
impl<V: Vector<Element = f64>> Doubles for V {}

/// What a product is added to.
#[derive(Clone, Copy)]
pub(super) enum Start<'a> {
    Zero,
    /// The result's old value.
    Own,
    /// A matrix laid out as the result.
    From(&'a [f64]),
}

/// `±A·B`. A and the result lie by columns, `stride` apart; their rows are rounded up to vectors.
#[derive(Clone, Copy)]
pub(super) struct Product<'a> {
    pub(super) a: &'a [f64],
    pub(super) stride: usize,
    pub(super) b: &'a [f64],
    /// The distances between B's rows and between its columns.
    pub(super) b_strides: (usize, usize),
    pub(super) rows: usize,
    pub(super) depth: usize,
    pub(super) columns: usize,
    pub(super) negated: bool,
    /// Whether only the upper triangle is wanted. What lies below it may be overwritten.
    pub(super) upper: bool,
}

impl<'a> Product<'a> {
    /// `A·v` for the first `rows` rows of A.
    #[inline(always)]
    pub(super) fn with_vector(a: &'a [f64], stride: usize, rows: usize, v: &'a [f64]) -> Self {
        let (depth, b_strides) = (v.len(), (1, 0));
        Self { a, stride, b: v, b_strides, rows, depth, columns: 1, negated: false, upper: false }
    }

    /// `A·Bᵀ`, where B is laid out as A. Of the square result, only the upper triangle.
    #[inline(always)]
    pub(super) fn symmetric(a: &'a [f64], b: &'a [f64], stride: usize, size: usize) -> Self {
        let (rows, columns, depth) = (size, size, a.len() / stride);
        let b_strides = (stride, 1);
        Self { a, stride, b, b_strides, rows, depth, columns, negated: false, upper: true }
    }

    #[inline(always)]
    pub(super) fn negated(self) -> Self {
        Self { negated: true, ..self }
    }

    /// `out = start + self`.
    #[inline(always)]
    pub(super) fn write<V: Doubles>(self, out: &mut [f64], start: Start<'_>) {
        let height = self.rows.next_multiple_of(V::LANES);
        let len = (self.columns - 1) * self.stride + height;
        let last_of_b = |k: usize| k * self.b_strides.0 + (self.columns - 1) * self.b_strides.1;
        assert!(out.len() >= len && !matches!(start, Start::From(from) if from.len() < len));
        assert!(self.depth.checked_sub(1).is_none_or(|k| {
            self.a.len() >= k * self.stride + height && self.b.len() > last_of_b(k)
        }));
        let (out, mut left) = (out.as_mut_ptr(), 0);
        // SAFETY: the last column of each operand, at its padded height, was checked above.
        unsafe {
            while left + 4 <= self.columns {
                self.strip::<V, 4>(out, start, left);
                left += 4;
            }
            while left < self.columns {
                self.strip::<V, 1>(out, start, left);
                left += 1;
            }
        }
    }

    /// The `N` columns from `left`.
    ///
    /// # Safety
    /// They must exist, and the lengths be as [`Product::write`] checks them.
    #[inline(always)]
    unsafe fn strip<V: Doubles, const N: usize>(self, out: *mut f64, start: Start, left: usize) {
        let rows = if self.upper { self.rows.min(left + N) } else { self.rows };
        let mut top = 0;
        // SAFETY: each block ends within the padded rows.
        unsafe {
            while top + 2 * V::LANES < rows {
                self.block::<V, 3, N>(out, start, top, left);
                top += 3 * V::LANES;
            }
            if top + V::LANES < rows {
                self.block::<V, 2, N>(out, start, top, left);
            } else if top < rows {
                self.block::<V, 1, N>(out, start, top, left);
            }
        }
    }

    /// `M` vectors of `N` columns.
    ///
    /// # Safety
    /// As for [`Product::strip`], and the vectors must lie within the padded rows.
    #[inline(always)]
    unsafe fn block<V: Doubles, const M: usize, const N: usize>(
        self,
        out: *mut f64,
        start: Start,
        top: usize,
        left: usize,
    ) {
        let place = |i: usize, j: usize| top + i * V::LANES + j * self.stride;
        let mut sums = [[V::zero(); M]; N];
        // SAFETY: every index lies in the block, for which the caller vouches.
        unsafe {
            for j in 0..N {
                for i in 0..M {
                    sums[j][i] = match start {
                        Start::Zero => V::zero(),
                        Start::Own => V::load(out.add(place(i, left + j))),
                        Start::From(from) => V::load(from.as_ptr().add(place(i, left + j))),
                    };
                }
            }
            for k in 0..self.depth {
                for j in 0..N {
                    let b = k * self.b_strides.0 + (left + j) * self.b_strides.1;
                    let b = V::splat(*self.b.as_ptr().add(b));
                    for i in 0..M {
                        let (a, sum) = (V::load(self.a.as_ptr().add(place(i, k))), sums[j][i]);
                        sums[j][i] = if self.negated {
                            sum.sub_product(a, b)
                        } else {
                            sum.add_product(a, b)
                        };
                    }
                }
            }
            for j in 0..N {
                for i in 0..M {
                    sums[j][i].store(out.add(place(i, left + j)));
                }
            }
        }
    }
}

/// `to = factor·from` for `len` numbers, and for the rest of their last vector where both have it.
#[inline(always)]
pub(super) fn scale<V: Doubles>(to: &mut [f64], factor: f64, from: &[f64], len: usize) {
    let height = len.next_multiple_of(V::LANES);
    if let (Some(to), Some(from)) = (to.get_mut(..height), from.get(..height)) {
        for (to, from) in to.chunks_exact_mut(V::LANES).zip(from.chunks_exact(V::LANES)) {
            V::read(from).mul(V::splat(factor)).write(to);
        }
    } else {
        crate::vector::assign(&mut to[..len], factor, &from[..len]);
    }
}
