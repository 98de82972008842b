//! Where a product goes: its rows and columns may be spread over C by index lists.

use super::Places;
use super::block::{MAX_WIDTH, Sums, Tail, VECTORS};
use crate::simd::{Vector, prefetch};
use std::mem::MaybeUninit;
use std::ptr::null;

/// The C of `C += α·A·Bᵀ`, with its shape and places already checked.
#[derive(Clone, Copy)]
pub struct Target<T> {
    pub(super) c: *mut T,
    pub(super) stride: usize,
    /// The product's rows and columns.
    pub(super) rows: usize,
    pub(super) cols: usize,
    pub(super) alpha: T,
    /// Skips the vectors that lie wholly above the product's diagonal.
    pub(super) lower: bool,
    /// Where each row goes in C, ascending; null for row i to row i.
    pub(super) row_places: *const u32,
    /// Where each column goes in C; null for column j to column j.
    pub(super) col_places: *const u32,
}

/// Room on the stack that starts on a cache line.
#[repr(align(64))]
pub(super) struct Aligned<T>(#[allow(dead_code)] T);

/// Room for a block that cannot be added to C vector by vector.
pub(super) type Spill<V> = MaybeUninit<Aligned<[[V; VECTORS]; MAX_WIDTH]>>;

#[inline(always)]
unsafe fn place(places: *const u32, index: usize) -> usize {
    // SAFETY: the caller vouches for the index.
    if places.is_null() { index } else { unsafe { *places.add(index) as usize } }
}

/// For each unsafe method, the rows and columns that it is given must lie in the product.
impl<T: crate::Real> Target<T> {
    /// The same product, at other places.
    #[inline]
    pub(super) fn at(self, Places { rows, cols, lower }: Places<'_>) -> Self {
        let [row_places, col_places] =
            [rows, cols].map(|list| list.map_or(null(), <[u32]>::as_ptr));
        Self { row_places, col_places, lower, ..self }
    }

    /// The columns that the rows before `bottom` need.
    #[inline(always)]
    pub(super) fn cols_before(&self, bottom: usize) -> usize {
        if self.lower { self.cols.min(bottom) } else { self.cols }
    }

    /// The rows from `top` on that the columns from `left` on do not need, in whole vectors.
    #[inline(always)]
    pub(super) fn rows_above<V: Vector>(&self, top: usize, left: usize) -> usize {
        if self.lower { left.saturating_sub(top) / V::LANES * V::LANES } else { 0 }
    }

    /// Whether each vector of the rows `top..bottom` goes to adjacent rows of C.
    #[inline(always)]
    pub(super) unsafe fn keeps_vectors<V: Vector>(&self, top: usize, bottom: usize) -> bool {
        let (places, mut whole, mut first) = (self.row_places, true, top);
        while !places.is_null() && first < bottom {
            let last = (first + V::LANES).min(bottom) - 1;
            // SAFETY: both rows are in `top..bottom`.
            whole &= unsafe { place(places, last) - place(places, first) } == last - first;
            first += V::LANES;
        }
        whole
    }

    #[inline(always)]
    pub(super) unsafe fn column(&self, j: usize) -> *mut T {
        // SAFETY: the column's place lies in C.
        unsafe { self.c.add(place(self.col_places, j) * self.stride) }
    }

    /// Asks for `M` vectors of `width` columns at (first, left).
    #[inline(always)]
    pub(super) unsafe fn fetch<V: Vector, const M: usize>(
        &self,
        first: usize,
        left: usize,
        width: usize,
    ) {
        let mut places = [0; M];
        // SAFETY: the rows and columns have places.
        unsafe {
            unroll_vectors!(v < M, {
                places[v] = place(self.row_places, first + v * V::LANES);
            });
            for j in 0..width {
                let column = self.column(left + j);
                unroll_vectors!(v < M, {
                    prefetch(column.add(places[v]));
                });
            }
        }
    }

    /// Adds a block, or stores it for [`Self::scatter`] if there is a `spill`.
    #[inline(always)]
    pub(super) unsafe fn finish<
        V: Vector<Element = T>,
        const M: usize,
        const N: usize,
        const E: bool,
    >(
        &self,
        sums: &Sums<V, M, N>,
        corner: (usize, usize),
        tail: Tail<E>,
        spill: *mut T,
    ) {
        // SAFETY: passed on from the caller.
        unsafe {
            if spill.is_null() { self.add(sums, corner, tail) } else { self.spill(sums, spill) }
        }
    }

    /// Adds the block at (first, left), whose vectors stay whole. `sums` is the negated product.
    #[inline(always)]
    pub(super) unsafe fn add<
        V: Vector<Element = T>,
        const M: usize,
        const N: usize,
        const E: bool,
    >(
        self,
        sums: &Sums<V, M, N>,
        (first, left): (usize, usize),
        tail: Tail<E>,
    ) {
        let (mut rows, alpha) = ([0; M], V::splat(self.alpha));
        // SAFETY: the block's places lie in C.
        unsafe {
            unroll_vectors!(v < M, {
                rows[v] = place(self.row_places, first + v * V::LANES);
            });
            unroll!(j < N, {
                let column = self.column(left + j);
                unroll_vectors!(v < M, {
                    let (at, last) = (column.add(rows[v]), v == M - 1);
                    tail.store(tail.load::<V>(at, last).sub_product(alpha, sums[j][v]), at, last);
                });
            });
        }
    }

    /// Stores what a block adds to C, for [`Self::scatter`].
    #[inline(always)]
    pub(super) unsafe fn spill<V: Vector<Element = T>, const M: usize, const N: usize>(
        &self,
        sums: &Sums<V, M, N>,
        spill: *mut T,
    ) {
        let scale = V::splat(-self.alpha);
        unroll!(j < N, {
            unroll_vectors!(v < M, {
                // SAFETY: a `Spill` has room for any block.
                unsafe { sums[j][v].mul(scale).store(spill.add((j * VECTORS + v) * V::LANES)) };
            });
        });
    }

    /// Adds a spilled block whose width came from `next_width`.
    #[inline(always)]
    pub(super) unsafe fn scatter<V: Vector<Element = T>>(
        &self,
        spill: *const T,
        rows: (usize, usize),
        left: usize,
        width: usize,
    ) {
        // SAFETY: passed on from the caller.
        unsafe {
            match width {
                8 if const { super::block::is_wide::<V>() } => {
                    self.scatter_columns::<V, 8>(spill, rows, left)
                }
                4 => self.scatter_columns::<V, 4>(spill, rows, left),
                2 => self.scatter_columns::<V, 2>(spill, rows, left),
                _ => self.scatter_columns::<V, 1>(spill, rows, left),
            }
        }
    }

    /// Whole vectors where their rows are adjacent, else row by row.
    #[inline(always)]
    pub(super) unsafe fn scatter_columns<V: Vector<Element = T>, const N: usize>(
        self,
        spill: *const T,
        (first, height): (usize, usize),
        left: usize,
    ) {
        // SAFETY: the caller spilled `height` rows of `N` columns, whose places lie in C.
        unsafe {
            let mut columns = [self.c; N];
            unroll!(j < N, {
                columns[j] = self.column(left + j);
            });
            let (rows, spilled) = (self.row_places, |i, j| spill.add(j * VECTORS * V::LANES + i));
            let mut i = 0;
            unroll!(_v < VECTORS, {
                if i + V::LANES <= height {
                    let row = place(rows, first + i);
                    if place(rows, first + i + V::LANES - 1) == row + V::LANES - 1 {
                        unroll!(j < N, {
                            let at = columns[j].add(row);
                            V::load(at).add(V::load(spilled(i, j))).store(at);
                        });
                    } else {
                        for lane in 0..V::LANES {
                            let row = *rows.add(first + i + lane) as usize;
                            unroll!(j < N, {
                                *columns[j].add(row) += *spilled(i + lane, j);
                            });
                        }
                    }
                    i += V::LANES;
                }
            });
            for i in i..height {
                let row = place(rows, first + i);
                unroll!(j < N, {
                    *columns[j].add(row) += *spilled(i, j);
                });
            }
        }
    }
}
