//! Large products from packed operands, after Goto and van de Geijn, *Anatomy of High-Performance
//! Matrix Multiplication*.
//!
//! Each step through a column-major operand is on another page, and its vectors straddle cache
//! lines. So a *pass* copies B into *slivers* of one block's width, and each strip of A to adjacent
//! memory. The first block to use a strip or a sliver copies it, and its arithmetic hides the
//! misses. A pass takes its columns from as many terms of a sum as fit, so that C is read, and
//! scattered to, once for all of them.

use super::Fetch;
use super::block::*;
use super::target::{Aligned, Spill, Target};
use crate::Real;
use crate::simd::{Isa, Kernel, Vector, prefetch, prefetch_far};
use std::mem::MaybeUninit;

/// The bytes of a cache line, and the most of one column of a strip.
const LINE: usize = 64;
const STRIP: usize = VECTORS * 64;

/// The most columns of A and B in a pass.
const DEEPEST: usize = 256;

/// The bytes of stack for a strip and the slivers. They stay in the second-level cache.
const ROOM: usize = 192 << 10;

/// The room of a product that needs no more: reserving stack touches each of its pages.
const SMALL_ROOM: usize = 64 << 10;

/// How many columns ahead of their copy the operands are fetched.
const LEAD: usize = 8;

/// How many bytes ahead a block fetches its sliver.
const SLIVER_LEAD: usize = 512;

/// Whether a product of this shape repays the copies. Only x86 has been measured.
#[inline]
pub(super) fn pays<T>(isa: Isa, target: &Target<T>, depth: usize) -> bool {
    let shallowest = if isa.is_avx2() { 56 } else { 96 };
    depth >= shallowest
        && target.rows >= 48
        && (8..=super::PASS).contains(&target.cols)
        && isa.is_x86()
}

/// Whether one pass does it, and so rounds as a product that is not packed does.
#[inline]
pub(super) fn rounds_alike<T: Real>(target: &Target<T>, depth: usize) -> bool {
    depth <= deepest::<T>(target.cols) && target.alpha.abs() == T::ONE
}

/// The bytes that a pass needs.
fn room<T>(cols: usize, depth: usize) -> usize {
    depth * (STRIP + cols * size_of::<T>())
}

fn deepest<T>(cols: usize) -> usize {
    DEEPEST.min(ROOM / room::<T>(cols, 1))
}

/// The terms `A·Bᵀ` of a sum. The rows of each B are adjacent.
pub(super) type Terms<'a, T> = &'a mut dyn Iterator<Item = Operands<T>>;

/// Adds terms of this `depth` in all to their target, whose shape [`pays`], in even passes.
pub(super) fn multiply<T: Real>(
    isa: Isa,
    target: &Target<T>,
    (terms, depth): (Terms<'_, T>, usize),
    fetch: Option<&Fetch>,
) {
    let full = depth.div_ceil(depth.div_ceil(deepest::<T>(target.cols)));
    let run = &mut |room: *mut u8| {
        let mut columns = MaybeUninit::<[Column<T>; DEEPEST + LEAD]>::uninit();
        let (columns, room) = (columns.as_mut_ptr().cast(), room.cast());
        let (mut pass, mut term) =
            (Pass { target: *target, columns, depth: 0, room }, terms.next());
        while let Some(rest) = &mut term {
            pass.take_columns(rest, full);
            if rest.depth == 0 {
                term = terms.next();
            }
            if pass.depth == full || (term.is_none() && pass.depth > 0) {
                isa.run((&pass, fetch));
                pass.depth = 0;
            }
        }
    };
    match room::<T>(target.cols, full) {
        ..=SMALL_ROOM => with_room::<SMALL_ROOM>(run),
        _ => with_room::<ROOM>(run),
    }
}

#[inline(never)]
fn with_room<const BYTES: usize>(work: &mut dyn FnMut(*mut u8)) {
    work(MaybeUninit::<Aligned<[u8; BYTES]>>::uninit().as_mut_ptr().cast());
}

/// Where one column of A and of B starts.
#[derive(Clone, Copy)]
struct Column<T> {
    a: *const T,
    b: *const T,
}

struct Pass<T> {
    target: Target<T>,
    /// With room for `LEAD` more.
    columns: *mut Column<T>,
    depth: usize,
    /// For a strip, and then the slivers.
    room: *mut T,
}

impl<T: Real> Kernel<T> for (&Pass<T>, Option<&Fetch>) {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        if const { size_of::<V>() >= 32 } {
            // SAFETY: the terms fit the target, and the room a pass of this depth.
            unsafe { self.0.multiply::<V>(self.1) }
        } else {
            unreachable!("only x86 packs its operands")
        }
    }
}

impl<T: Real> Pass<T> {
    /// Moves columns from the front of `term` to this pass, until it is `full`.
    #[inline]
    fn take_columns(&mut self, term: &mut Operands<T>, full: usize) {
        let (count, Operands { mut a, mut b, .. }) = (term.depth.min(full - self.depth), *term);
        for p in self.depth..self.depth + count {
            // SAFETY: a pass is no deeper than its list of columns.
            unsafe { self.columns.add(p).write(Column { a, b }) };
            (a, b) = (a.wrapping_add(term.a_step), b.wrapping_add(term.b_step));
        }
        self.depth += count;
        *term = Operands { a, b, depth: term.depth - count, ..*term };
    }

    #[inline(always)]
    unsafe fn multiply<V: Vector<Element = T>>(&self, fetch: Option<&Fetch>) {
        // SAFETY: the list has room for `LEAD` more columns, and each strip lies in the product.
        unsafe {
            // Past the last column come the first ones of the next sliver.
            for p in 0..LEAD {
                let Column { a, b } = *self.columns.add(p);
                let b = b.wrapping_add(next_width::<V>(MAX_WIDTH));
                self.columns.add(self.depth + p).write(Column { a, b });
            }
            let (mut top, mut copied) = (0, 0);
            while top < self.target.rows {
                let bottom = top + next_height::<V>(self.target.rows - top);
                copied = self.multiply_strip::<V>((top, bottom), copied, fetch);
                top = bottom;
            }
        }
    }

    /// The slivers of the first `copied` columns are ready. Returns how many are afterwards.
    #[inline(always)]
    unsafe fn multiply_strip<V: Vector<Element = T>>(
        &self,
        (top, bottom): (usize, usize),
        copied: usize,
        fetch: Option<&Fetch>,
    ) -> usize {
        let (target, cols) = (&self.target, self.target.cols_before(bottom));
        let mut spill = Spill::<V>::uninit();
        // SAFETY: each block lies in the product; a spilled one is read only where it was written.
        unsafe {
            let adjacent = target.keeps_vectors::<V>(top, bottom);
            let spill = if adjacent { std::ptr::null_mut() } else { spill.as_mut_ptr().cast() };
            let mut next = NextStrip {
                columns: self.columns,
                end: self.columns.add(if bottom < target.rows { self.depth } else { 0 }),
                top: bottom,
                pace: cols.div_ceil(next_width::<V>(MAX_WIDTH)),
            };
            let mut left = 0;
            while left < cols {
                let width = next_width::<V>(target.cols - left);
                let first = top + target.rows_above::<V>(top, left);
                if let Some(fetch) = fetch {
                    fetch.advance(self.depth);
                }
                let copies_b = left >= copied;
                let block =
                    Block { pass: self, next: &mut next, top, first, left, copies_b, spill };
                on_block::<V>(block, bottom - first, width);
                if !adjacent {
                    target.scatter::<V>(spill, (first, bottom - first), left, width);
                }
                left += width;
            }
            left
        }
    }
}

/// Fetches the next strip into the second-level cache, evenly over the blocks of this one.
struct NextStrip<T> {
    /// The columns that are left.
    columns: *const Column<T>,
    end: *const Column<T>,
    top: usize,
    /// The steps of a block for each column.
    pace: usize,
}

impl<T> NextStrip<T> {
    /// Fetches a column, and says how many of the steps that are `left` come before the next.
    #[inline(always)]
    unsafe fn advance<V: Vector>(&mut self, left: usize) -> usize {
        if self.columns == self.end {
            return left;
        }
        // SAFETY: the column is before the end.
        unsafe {
            let last = (*self.columns).a.wrapping_add(self.top + VECTORS * V::LANES - 1);
            for line in 0..size_of::<[V; VECTORS]>().div_ceil(LINE) {
                prefetch_far(last.wrapping_byte_sub(LINE * line));
            }
            self.columns = self.columns.add(1);
        }
        left.min(self.pace)
    }
}

/// The register block at (first, left), in the strip that begins at `top`.
struct Block<'a, T> {
    pass: &'a Pass<T>,
    next: &'a mut NextStrip<T>,
    top: usize,
    first: usize,
    left: usize,
    copies_b: bool,
    /// Where the sums go if they cannot be added to C vector by vector; else null.
    spill: *mut T,
}

impl<T: Real> Block<'_, T> {
    /// Copies one column of the strip to `to`, padded with zeros to whole vectors.
    #[inline(always)]
    unsafe fn copy_a<V: Vector<Element = T>, const M: usize, const E: bool>(
        &self,
        (column, to): (*const Column<T>, *mut T),
        tail: Tail<E>,
    ) {
        // SAFETY: the column has the strip's rows, and `LEAD` more columns follow it.
        unsafe {
            let (from, later) = ((*column).a.add(self.top), (*column.add(LEAD)).a.add(self.top));
            prefetch(later);
            unroll_vectors!(v < M, {
                prefetch(later.wrapping_add((v + 1) * V::LANES - 1));
                tail.load::<V>(from.add(v * V::LANES), v == M - 1).store(to.add(v * V::LANES));
            });
        }
    }

    /// Copies one column of the sliver to `to`, and fetches a later sliver's.
    #[inline(always)]
    unsafe fn copy_b<const N: usize>(&self, (column, to): (*const Column<T>, *mut T)) {
        // SAFETY: as in `copy_a`.
        unsafe {
            let from = (*column).b.add(self.left);
            let later = (*column.add(LEAD)).b.wrapping_add(self.left);
            prefetch(later);
            prefetch(later.wrapping_add(N - 1));
            prefetch_far(from.wrapping_byte_add(3 * LINE - 1));
            from.copy_to_nonoverlapping(to, N);
        }
    }
}

impl<V: Vector> BlockWork<V> for Block<'_, V::Element> {
    #[inline(always)]
    unsafe fn run<const M: usize, const N: usize, const E: bool>(self, tail: Tail<E>) {
        let Pass { ref target, columns, depth, room } = *self.pass;
        let (mut sums, whole) = ([[V::zero(); M]; N], Tail::<false>(V::LANES));
        let (a_step, copies_a) = (VECTORS * V::LANES, self.left == 0);
        // SAFETY: the room holds the strip and the slivers, which this block or an earlier one
        // copies, and the block lies in the product.
        unsafe {
            let (a, b) = (room.add(self.first - self.top), room.add(depth * (a_step + self.left)));
            let mut one = Operands { a, a_step, b, b_step: N, b_across: 1, depth: 1, ahead: None };
            target.fetch::<V, M>(self.first, self.left, N);
            let mut p = 0;
            while p < depth && (copies_a || self.copies_b) {
                for _ in 0..self.next.advance::<V>(depth - p) {
                    let (column, mut from) = (columns.add(p), one);
                    if copies_a {
                        self.copy_a::<V, M, E>((column, one.a.cast_mut()), tail);
                    }
                    if self.copies_b {
                        self.copy_b::<N>((column, one.b.cast_mut()));
                        from.b = (*column).b.add(self.left);
                    }
                    subtract_products(&mut sums, from, whole);
                    (one.a, one.b, p) = (one.a.add(a_step), one.b.add(N), p + 1);
                }
            }
            while p < depth {
                let steps = self.next.advance::<V>(depth - p);
                for _ in 0..steps {
                    prefetch(one.b.wrapping_byte_add(SLIVER_LEAD));
                    subtract_products(&mut sums, one, whole);
                    (one.a, one.b) = (one.a.add(a_step), one.b.add(N));
                }
                p += steps;
            }
            target.finish(&sums, (self.first, self.left), tail, self.spill);
        }
    }
}
