//! `C += α·A·Bᵀ`, where the rows and columns of the product may be spread over C by index lists.

use super::Fetch;
use super::block::*;
use super::target::{Aligned, Spill, Target};
use crate::Real;
use crate::simd::{Kernel, Vector};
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
    pub(super) target: Target<T>,
    pub(super) operands: Operands<T>,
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
        if const { !UNIT || V::REGISTERS >= 32 } {
            let (product, mut top) = (self.0, 0);
            while top < product.target.rows {
                let height = next_height::<V>(product.target.rows - top);
                // SAFETY: a `Product` is only made from checked views, and the strip lies within it.
                unsafe { multiply_strip::<V, UNIT>(product, top, height) };
                top += height;
            }
        } else {
            unreachable!("with few registers, one kernel serves for both forms of B")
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
    let (target, bottom) = (&product.target, top + height);
    let cols = target.cols_before(bottom);
    let b_across = if UNIT { 1 } else { product.operands.b_across };
    // SAFETY: the strip's rows have places.
    let adjacent = unsafe { target.keeps_vectors::<V>(top, bottom) };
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
        let above = target.rows_above::<V>(top, left);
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
        let mut spilled = Spill::<V>::uninit();
        let spill = if adjacent { std::ptr::null_mut() } else { spilled.as_mut_ptr().cast() };
        // SAFETY: the block lies in the product; a spilled block is read only where it was written.
        unsafe {
            if let Some(fetch) = product.fetch.as_ref() {
                fetch.advance(depth);
            }
            on_block::<V>(
                ProductBlock { target, operands, first, left, spill },
                bottom - first,
                width,
            );
            if !adjacent {
                target.scatter::<V>(spill, (first, bottom - first), left, width);
            }
        }
        left += width;
        next_row += line;
    }
}

/// The register block of a product at (first, left).
struct ProductBlock<'a, T> {
    target: &'a Target<T>,
    operands: Operands<T>,
    first: usize,
    left: usize,
    /// Where the sums go if they cannot be added to C vector by vector; else null.
    spill: *mut T,
}

impl<V: Vector> BlockWork<V> for ProductBlock<'_, V::Element> {
    #[inline(always)]
    unsafe fn run<const M: usize, const N: usize, const E: bool>(self, tail: Tail<E>) {
        let (target, mut sums) = (self.target, [[V::zero(); M]; N]);
        // SAFETY: the block lies in the product.
        unsafe {
            if self.operands.depth >= FETCHING_DEPTH {
                target.fetch::<V, M>(self.first, self.left, N);
            }
            subtract_products(&mut sums, self.operands, tail);
            target.finish(&sums, (self.first, self.left), tail, self.spill);
        }
    }
}
