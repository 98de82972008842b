//! `C += α·A·Bᵀ`, where the rows and columns of the product may be spread over C by index lists.

use super::Fetch;
use super::block::*;
use crate::Real;
use crate::simd::{Kernel, Vector, prefetch};
use std::mem::MaybeUninit;

/// A narrow block uses only parts of its cache lines, so that a deeper strip than this would not
/// stay in the first-level cache. It is copied to adjacent memory, if enough columns will use it.
const COPIED_DEPTHS: std::ops::RangeInclusive<usize> = 40..=super::PASS;
const COPIED_COLS: usize = 24;

/// From this depth on, a block runs long enough to fetch its part of C meanwhile.
const FETCHING_DEPTH: usize = 32;

/// One product, with its shapes already checked.
#[derive(Clone, Copy)]
pub struct Product<T> {
    pub(super) c: *mut T,
    pub(super) c_stride: usize,
    pub(super) rows: usize,
    pub(super) cols: usize,
    pub(super) operands: Operands<T>,
    pub(super) alpha: T,
    /// Skips the vectors that lie wholly above the product's diagonal.
    pub(super) lower: bool,
    /// Where each row goes in C, ascending; null for row i to row i.
    pub(super) row_places: *const u32,
    /// Where each column goes in C; null for column j to column j.
    pub(super) col_places: *const u32,
    /// Null for none.
    pub(super) fetch: *const Fetch,
}

/// A product whose B is known to have adjacent rows if `UNIT`.
pub(super) struct Multiply<'a, T, const UNIT: bool>(pub &'a Product<T>);

impl<T: Real, const UNIT: bool> Kernel<T> for Multiply<'_, T, UNIT> {
    type Output = ();

    /// Goes strip by strip: a strip of A stays in cache while all of B passes by it.
    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        let product = self.0;
        let mut top = 0;
        while top < product.rows {
            let height = next_height::<V>(product.rows - top);
            // SAFETY: a `Product` is only made from checked views, and the strip lies within it.
            unsafe { multiply_strip::<V, UNIT>(product, top, height) };
            top += height;
        }
    }
}

#[inline(always)]
unsafe fn multiply_strip<V: Vector, const UNIT: bool>(
    product: &Product<V::Element>,
    top: usize,
    height: usize,
) {
    let line = 64 / size_of::<V::Element>();
    let bottom = top + height;
    let cols = if product.lower { product.cols.min(bottom) } else { product.cols };
    let b_across = if UNIT { 1 } else { product.operands.b_across };
    // SAFETY: the strip's rows have places.
    let adjacent = unsafe { vectors_stay_whole::<V>(product.row_places, top, bottom) };
    let Operands { a, a_step, b, b_step, depth, .. } = product.operands;
    let mut room = MaybeUninit::<Aligned<[[V; VECTORS]; super::PASS]>>::uninit();
    let mut strip = (a.wrapping_add(top), a_step);
    if const { !is_wide::<V>() }
        && height == VECTORS * V::LANES
        && cols >= COPIED_COLS
        && COPIED_DEPTHS.contains(&depth)
    {
        let copy = room.as_mut_ptr().cast::<[V; VECTORS]>();
        for p in 0..depth {
            // SAFETY: the strip is whole vectors tall, and no deeper than the room.
            unsafe {
                copy.add(p).write(strip.0.add(p * a_step).cast::<[V; VECTORS]>().read_unaligned())
            };
        }
        strip = (copy.cast_const().cast(), height);
    }
    let (mut left, mut next_row) = (0, bottom);
    while left < cols {
        let width = next_width::<V>(cols - left);
        let above = if product.lower { left.saturating_sub(top) / V::LANES * V::LANES } else { 0 };
        let (first, b) = (top + above, b.wrapping_add(left * b_across));
        // The first blocks fetch a line each of the next strip; all fetch what comes next of B.
        let fetches_a = next_row < bottom + VECTORS * V::LANES + line;
        let ahead = match (fetches_a, (2 * line - 1) * b_across) {
            (true, b_ahead) if is_wide::<V>() => (next_row - first, b_ahead),
            (true, _) if a_step == b_step => (
                0,
                a.wrapping_add(next_row).addr().wrapping_sub(b.addr()) / size_of::<V::Element>(),
            ),
            (_, b_ahead) => (0, b_ahead),
        };
        let operands = Operands {
            a: strip.0.wrapping_add(above),
            a_step: strip.1,
            b,
            b_step,
            b_across,
            depth,
            ahead: Some(ahead),
        };
        let mut spilled = MaybeUninit::<Aligned<[[V; VECTORS]; MAX_WIDTH]>>::uninit();
        let spill = if adjacent { std::ptr::null_mut() } else { spilled.as_mut_ptr().cast() };
        // SAFETY: the block lies in the product; a spilled block is read only where it was written.
        unsafe {
            if let Some(fetch) = product.fetch.as_ref() {
                fetch.advance(depth);
            }
            on_block::<V>(
                ProductBlock { product, operands, first, left, spill },
                bottom - first,
                width,
            );
            if !adjacent {
                scatter::<V>(product, spill, first, bottom - first, left, width);
            }
        }
        left += width;
        next_row += line;
    }
}

/// Room on the stack that starts on a cache line.
#[repr(align(64))]
struct Aligned<T>(#[allow(dead_code)] T);

#[inline(always)]
unsafe fn place(places: *const u32, index: usize) -> usize {
    // SAFETY: the caller vouches for the index.
    if places.is_null() { index } else { unsafe { *places.add(index) as usize } }
}

/// Whether each vector of the rows `top..bottom` goes to adjacent rows of C.
#[inline(always)]
unsafe fn vectors_stay_whole<V: Vector>(places: *const u32, top: usize, bottom: usize) -> bool {
    let mut whole = true;
    let mut first = top;
    while !places.is_null() && first < bottom {
        let last = (first + V::LANES).min(bottom) - 1;
        // SAFETY: both rows are in `top..bottom`.
        whole &= unsafe { place(places, last) - place(places, first) } == last - first;
        first += V::LANES;
    }
    whole
}

/// The register block of a product at (first, left).
struct ProductBlock<'a, T> {
    product: &'a Product<T>,
    operands: Operands<T>,
    first: usize,
    left: usize,
    /// Where the sums go if they cannot be added to C vector by vector; else null.
    spill: *mut T,
}

impl<V: Vector> BlockWork<V> for ProductBlock<'_, V::Element> {
    #[inline(always)]
    unsafe fn run<const M: usize, const N: usize, const E: bool>(self, tail: Tail<E>) {
        let Product { c, c_stride, alpha, row_places, col_places, .. } = *self.product;
        let mut sums = [[V::zero(); M]; N];
        // SAFETY: the block lies in the product, and its places in C.
        unsafe {
            if self.operands.depth >= FETCHING_DEPTH {
                for j in 0..N {
                    let column = c.add(place(col_places, self.left + j) * c_stride);
                    for v in 0..M {
                        prefetch(column.add(place(row_places, self.first + v * V::LANES)));
                    }
                }
            }
            subtract_products(&mut sums, self.operands, tail);
            if !self.spill.is_null() {
                for j in 0..N {
                    for v in 0..M {
                        sums[j][v].store(self.spill.add((j * VECTORS + v) * V::LANES));
                    }
                }
                return;
            }
            let mut rows = [0; M];
            for v in 0..M {
                rows[v] = place(row_places, self.first + v * V::LANES);
            }
            let alpha = V::splat(alpha);
            for j in 0..N {
                let column = c.add(place(col_places, self.left + j) * c_stride);
                for v in 0..M {
                    let (at, last) = (column.add(rows[v]), v == M - 1);
                    tail.store(tail.load::<V>(at, last).sub_product(alpha, sums[j][v]), at, last);
                }
            }
        }
    }
}

/// Adds a spilled block to C: whole vectors where their rows are adjacent, else row by row.
#[inline(always)]
unsafe fn scatter<V: Vector>(
    product: &Product<V::Element>,
    spill: *const V::Element,
    first: usize,
    height: usize,
    left: usize,
    width: usize,
) {
    // SAFETY: the caller spilled `height` rows of `width` columns, whose places lie in C.
    unsafe {
        match width {
            8 => scatter_columns::<V, 8>(product, spill, first, height, left),
            4 => scatter_columns::<V, 4>(product, spill, first, height, left),
            2 => scatter_columns::<V, 2>(product, spill, first, height, left),
            _ => scatter_columns::<V, 1>(product, spill, first, height, left),
        }
    }
}

#[inline(always)]
unsafe fn scatter_columns<V: Vector, const N: usize>(
    product: &Product<V::Element>,
    spill: *const V::Element,
    first: usize,
    height: usize,
    left: usize,
) {
    let Product { c, c_stride, alpha, row_places, col_places, .. } = *product;
    // SAFETY: as in `scatter`.
    unsafe {
        let places = row_places.add(first);
        let mut columns = [c; N];
        for j in 0..N {
            columns[j] = c.add(place(col_places, left + j) * c_stride);
        }
        let mut i = 0;
        while i < height {
            let row = *places.add(i) as usize;
            let last = i + V::LANES - 1;
            if last < height && *places.add(last) as usize == row + V::LANES - 1 {
                for j in 0..N {
                    let (at, sum) = (columns[j].add(row), spill.add(j * VECTORS * V::LANES + i));
                    V::load(at).sub_product(V::splat(alpha), V::load(sum)).store(at);
                }
                i += V::LANES;
            } else {
                for j in 0..N {
                    *columns[j].add(row) -= alpha * *spill.add(j * VECTORS * V::LANES + i);
                }
                i += 1;
            }
        }
    }
}
