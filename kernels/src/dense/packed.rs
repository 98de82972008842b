//! Large products from packed operands, after Goto and van de Geijn, *Anatomy of High-Performance
//! Matrix Multiplication*.
//!
//! A narrow register block uses only parts of the cache lines of a column-major operand, and each
//! of its steps is on another page. So a *pass* copies B into *slivers* of one block's width, and
//! each strip of A to adjacent memory. A pass takes its columns from as many terms of a sum as fit,
//! so that C is read, and scattered to, once for all of them.

use super::Fetch;
use super::block::{Operands, Tail, VECTORS, next_height, subtract_products};
use super::target::{Aligned, Spill, Target};
use crate::Real;
use crate::simd::{Isa, Kernel, Vector, prefetch};
use std::mem::MaybeUninit;

/// The columns of a block.
const WIDTH: usize = 4;

/// The bytes of a cache line, and of one column of a strip.
const LINE: usize = 64;
const STRIP: usize = VECTORS * 32;

/// The most columns of A and B in a pass: a strip of that depth stays in the first-level cache.
const DEEPEST: usize = 256;

/// The bytes of stack for the slivers and two strips. They stay in the second-level cache.
const ROOM: usize = 192 << 10;

/// The room of a product that needs no more: reserving stack touches each of its pages.
const SMALL_ROOM: usize = 48 << 10;

/// How many columns ahead of its copy a strip is fetched.
const LEAD: usize = 16;

/// The steps of a block between two branches.
const UNROLLED: usize = 4;

/// How many entries ahead a block fetches its slivers.
const SLIVER_LEAD: usize = 64;

/// Whether a product of this shape repays the copies. AVX-512 uses whole lines in place, and
/// the other instruction sets have not been measured.
#[inline]
pub(super) fn pays<T>(isa: Isa, target: &Target<T>, depth: usize) -> bool {
    depth >= 56 && target.rows >= 48 && (8..=super::PASS).contains(&target.cols) && isa.is_avx2()
}

/// Whether one pass does it, and so rounds as a product that is not packed does.
#[inline]
pub(super) fn rounds_alike<T: Real>(target: &Target<T>, depth: usize) -> bool {
    depth <= deepest::<T>(target.cols) && target.alpha.abs() == T::ONE
}

/// The bytes that a pass needs. Each sliver is followed by a gap.
fn room<T>(cols: usize, depth: usize) -> usize {
    let slivers = cols.div_ceil(WIDTH);
    depth * (2 * STRIP + slivers * WIDTH * size_of::<T>()) + slivers * 2 * LINE
}

fn deepest<T>(cols: usize) -> usize {
    let gaps = room::<T>(cols, 0);
    DEEPEST.min((ROOM - gaps) / (room::<T>(cols, 1) - gaps)) / UNROLLED * UNROLLED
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
    let count = depth.div_ceil(deepest::<T>(target.cols));
    let full = depth.div_ceil(count).next_multiple_of(UNROLLED);
    let run = &mut |room: *mut u8| {
        let mut tables = MaybeUninit::<[[*const T; DEEPEST + LEAD]; 2]>::uninit();
        let a = tables.as_mut_ptr().cast::<*const T>();
        let (b, room) = (a.wrapping_add(DEEPEST + LEAD), room.cast());
        let (mut pass, mut term) = (Pass { target: *target, a, b, depth: 0, room }, terms.next());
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

struct Pass<T> {
    target: Target<T>,
    /// Where each column of A starts, with room for `LEAD` more.
    a: *mut *const T,
    b: *mut *const T,
    depth: usize,
    /// For two strips, and then the slivers.
    room: *mut T,
}

impl<T: Real> Kernel<T> for (&Pass<T>, Option<&Fetch>) {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        if const { size_of::<[V; VECTORS]>() == STRIP } {
            // SAFETY: the terms fit the target, and the room a pass of this depth.
            unsafe { self.0.multiply::<V>(self.1) }
        } else {
            unreachable!("only AVX2 packs its operands")
        }
    }
}

impl<T: Real> Pass<T> {
    /// Moves columns from the front of `term` to this pass, until it is `full`.
    #[inline]
    fn take_columns(&mut self, term: &mut Operands<T>, full: usize) {
        let (count, Operands { mut a, mut b, .. }) = (term.depth.min(full - self.depth), *term);
        for p in self.depth..self.depth + count {
            // SAFETY: a pass is no deeper than the tables.
            unsafe { (self.a.add(p).write(a), self.b.add(p).write(b)) };
            (a, b) = (a.wrapping_add(term.a_step), b.wrapping_add(term.b_step));
        }
        self.depth += count;
        *term = Operands { a, b, depth: term.depth - count, ..*term };
    }

    /// The distance between slivers: an odd number of lines, lest they compete for cache sets.
    #[inline(always)]
    fn sliver_step(&self) -> usize {
        let line = LINE / size_of::<T>();
        ((self.depth.next_multiple_of(UNROLLED) * WIDTH).div_ceil(line) | 1) * line
    }

    /// Each strip is multiplied while the next is copied. So that no copy needs a mask, the last
    /// strip and the last sliver are copied whole, from further up.
    #[inline(always)]
    unsafe fn multiply<V: Vector<Element = T>>(&self, fetch: Option<&Fetch>) {
        let (rows, full) = (self.target.rows, VECTORS * V::LANES);
        // SAFETY: there are at least `full` rows, and the room holds two strips and the slivers.
        unsafe {
            let (mut strip, mut spare) = (self.room, self.room.add(self.depth * full));
            let slivers = spare.add(self.depth * full);
            for p in 0..LEAD {
                let column = *self.a.add(p);
                self.a.add(self.depth + p).write(column.wrapping_add(full));
                fetch_strip::<V>(column);
            }
            self.copy_slivers(slivers);
            let mut copier =
                Copier { from: self.a, end: self.a.add(self.depth), top: 0, to: strip };
            let mut top = 0;
            while top < rows {
                while !copier.is_done() {
                    copier.step::<V>();
                }
                let (bottom, a) = (top + next_height::<V>(rows - top), strip.add(top - copier.top));
                if bottom < rows {
                    copier =
                        Copier { from: self.a, top: bottom.min(rows - full), to: spare, ..copier };
                }
                self.multiply_strip::<V>((top, bottom), (a, slivers), &mut copier, fetch);
                (top, strip, spare) = (bottom, spare, strip);
            }
        }
    }

    /// Goes down a few columns side by side, which fill whole lines, and fetches the next few.
    #[inline(always)]
    unsafe fn copy_slivers(&self, slivers: *mut T) {
        let (cols, step, last) = (self.target.cols, self.sliver_step(), self.depth - 1);
        for start in (0..self.depth).step_by(UNROLLED) {
            // SAFETY: the columns are in the pass, and have at least `WIDTH` rows.
            unsafe {
                let columns =
                    |start: usize| std::array::from_fn(|p| *self.b.add(last.min(start + p)));
                let [now, later]: [[*const T; UNROLLED]; 2] =
                    [columns(start), columns(start + UNROLLED)];
                for j in 0..cols.div_ceil(WIDTH) {
                    let (left, to) = ((j * WIDTH).min(cols - WIDTH), slivers.add(j * step));
                    for p in 0..UNROLLED {
                        prefetch(later[p].add(left));
                        now[p].add(left).copy_to_nonoverlapping(to.add((start + p) * WIDTH), WIDTH);
                    }
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn multiply_strip<V: Vector<Element = T>>(
        &self,
        (top, bottom): (usize, usize),
        (a, mut b): (*const T, *const T),
        copier: &mut Copier<T>,
        fetch: Option<&Fetch>,
    ) {
        let (target, step) = (&self.target, self.sliver_step());
        let blocks = target.cols_before(bottom).div_ceil(WIDTH);
        let pace = (blocks * (self.depth / UNROLLED) / self.depth).max(1);
        let mut spill = Spill::<V>::uninit();
        let spill = spill.as_mut_ptr().cast::<T>();
        // SAFETY: each block lies in the product. One that ends within a vector reads on into
        // the next column, strip or sliver, and what it makes of that stays in the spill.
        unsafe {
            let is_whole =
                (bottom - top).is_multiple_of(V::LANES) && target.keeps_vectors::<V>(top, bottom);
            for left in (0..blocks).map(|block| block * WIDTH) {
                let above = target.rows_above::<V>(top, left);
                let (first, height) = (top + above, bottom - top - above);
                let extra = (left + WIDTH).saturating_sub(target.cols);
                let to = if is_whole && extra == 0 { std::ptr::null_mut() } else { spill };
                let block = Block { pass: self, a: a.add(above), b, pace, first, left, spill: to };
                if let Some(fetch) = fetch.filter(|_| copier.is_done()) {
                    fetch.advance(self.depth);
                }
                match height.div_ceil(V::LANES) {
                    1 => block.run::<V, 1>(copier),
                    2 => block.run::<V, 2>(copier),
                    _ => block.run::<V, VECTORS>(copier),
                }
                if extra > 0 {
                    for j in extra..WIDTH {
                        let column = spill.add(j * VECTORS * V::LANES);
                        target.scatter_columns::<V, 1>(column, (first, height), left + j - extra);
                    }
                } else if !is_whole {
                    target.scatter_columns::<V, WIDTH>(spill, (first, height), left);
                }
                b = b.add(step);
            }
        }
    }
}

/// Asks for the lines of one column of a strip, but for one that the strip above has too.
#[inline(always)]
fn fetch_strip<V: Vector>(column: *const V::Element) {
    let last = column.wrapping_add(VECTORS * V::LANES - 1);
    for line in 0..STRIP.div_ceil(LINE) {
        prefetch(last.wrapping_byte_sub(LINE * line));
    }
}

/// Copies a strip of A a column at a time, so that the arithmetic in between hides its misses.
#[derive(Clone, Copy)]
struct Copier<T> {
    /// The columns that are left.
    from: *const *const T,
    end: *const *const T,
    top: usize,
    to: *mut T,
}

impl<T> Copier<T> {
    #[inline(always)]
    fn is_done(&self) -> bool {
        self.from == self.end
    }

    #[inline(always)]
    unsafe fn step<V: Vector<Element = T>>(&mut self) {
        // SAFETY: the column has a whole strip from `top` on, and `LEAD` more follow it in the table.
        unsafe {
            fetch_strip::<V>((*self.from.add(LEAD)).wrapping_add(self.top));
            (*self.from).add(self.top).copy_to_nonoverlapping(self.to, VECTORS * V::LANES);
            (self.from, self.to) = (self.from.add(1), self.to.add(VECTORS * V::LANES));
        }
    }
}

/// The register block at (first, left).
struct Block<'a, T> {
    pass: &'a Pass<T>,
    a: *const T,
    b: *const T,
    /// The rounds of `UNROLLED` steps for each column that is copied.
    pace: usize,
    first: usize,
    left: usize,
    /// Where the sums go if they cannot be added to C vector by vector; else null.
    spill: *mut T,
}

impl<T: Real> Block<'_, T> {
    #[inline(always)]
    unsafe fn run<V: Vector<Element = T>, const M: usize>(self, copier: &mut Copier<T>) {
        let (Self { a, b, .. }, Pass { target, depth, .. }) = (&self, self.pass);
        let (mut sums, whole) = ([[V::zero(); M]; WIDTH], Tail::<false>(V::LANES));
        let a_step = VECTORS * V::LANES;
        let mut one =
            Operands { a: *a, a_step, b: *b, b_step: WIDTH, b_across: 1, depth: 1, ahead: None };
        let mut rounds = depth / UNROLLED;
        // SAFETY: the strip and the sliver have this depth, and the block lies in the product.
        unsafe {
            while rounds > 0 {
                let mut count = rounds;
                if !copier.is_done() {
                    copier.step::<V>();
                    count = count.min(self.pace);
                }
                rounds -= count;
                for _ in 0..count {
                    prefetch(one.b.wrapping_add(SLIVER_LEAD));
                    unroll!(_step < UNROLLED, {
                        subtract_products(&mut sums, one, whole);
                        (one.a, one.b) = (one.a.add(a_step), one.b.add(WIDTH));
                    });
                }
            }
            subtract_products(&mut sums, Operands { depth: depth % UNROLLED, ..one }, whole);
            if self.spill.is_null() {
                target.add(&sums, (self.first, self.left), whole);
            } else {
                target.spill(&sums, self.spill);
            }
        }
    }
}
