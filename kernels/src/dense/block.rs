//! The register block that every level-3 kernel is built on.
//!
//! A block is up to three vectors tall and 1, 2, 4 or 8 columns wide. It sums its products in
//! registers, straight from column-major operands, and its owner finishes it there.

use crate::simd::{Vector, prefetch};

/// Vectors in a full block's column: with 4 or 8 columns that fills the register file.
pub(super) const VECTORS: usize = 3;

/// The most columns that a block has.
pub(super) const MAX_WIDTH: usize = 8;

/// The sums of a block, by column.
pub(super) type Sums<V, const M: usize, const N: usize> = [[V; M]; N];

/// The width of the next block when `left` columns remain.
#[inline(always)]
pub(super) fn next_width<V: Vector>(left: usize) -> usize {
    match left {
        8.. if is_wide::<V>() => 8,
        4.. => 4,
        2.. => 2,
        _ => 1,
    }
}

/// The height of the next block when `left` rows remain. Four vectors go as two and two, because a
/// block one vector tall waits on its loads.
#[inline(always)]
pub(super) fn next_height<V: Vector>(left: usize) -> usize {
    if left.div_ceil(V::LANES) == VECTORS + 1 { 2 * V::LANES } else { left.min(VECTORS * V::LANES) }
}

/// Whether there are registers for eight columns, and masks that cost nothing.
pub(super) const fn is_wide<V: Vector>() -> bool {
    V::REGISTERS >= 32 && V::LANES >= 8
}

/// The rows in a block's last vector. Without `EDGE` it is known to be full.
#[derive(Clone, Copy)]
pub(super) struct Tail<const EDGE: bool>(pub usize);

impl<const EDGE: bool> Tail<EDGE> {
    /// Reads one vector of a column, which is masked if it is the `last`.
    #[inline(always)]
    pub(super) unsafe fn load<V: Vector>(self, from: *const V::Element, last: bool) -> V {
        // SAFETY: the caller vouches for the block's rows, and no others are touched.
        unsafe { if EDGE && last { V::load_first(from, self.0) } else { V::load(from) } }
    }

    /// Writes one vector of a column, which is masked if it is the `last`.
    #[inline(always)]
    pub(super) unsafe fn store<V: Vector>(self, value: V, to: *mut V::Element, last: bool) {
        // SAFETY: as in `load`.
        unsafe { if EDGE && last { value.store_first(to, self.0) } else { value.store(to) } }
    }
}

/// The operands of a block's products: A(i, p) is `a[i + p·a_step]`, and B(j, p) is
/// `b[j·b_across + p·b_step]`.
#[derive(Clone, Copy)]
pub struct Operands<T> {
    pub a: *const T,
    pub a_step: usize,
    pub b: *const T,
    pub b_step: usize,
    pub b_across: usize,
    pub depth: usize,
    /// Offsets from `a` and `b` of what a later block will need.
    pub ahead: Option<(usize, usize)>,
}

/// `sums(i, j) −= Σₚ A(i, p)·B(j, p)`.
///
/// # Safety
/// The operands must be readable over the block's rows, columns and depth.
#[inline(always)]
pub(super) unsafe fn subtract_products<V: Vector, const M: usize, const N: usize, const E: bool>(
    sums: &mut Sums<V, M, N>,
    operands: Operands<V::Element>,
    tail: Tail<E>,
) {
    let Operands { mut a, a_step, mut b, b_step, b_across, depth, ahead } = operands;
    for _ in 0..depth {
        if let Some((a_ahead, b_ahead)) = ahead {
            // Narrow blocks have issue slots for one fetch only.
            if const { is_wide::<V>() } {
                prefetch(a.wrapping_add(a_ahead));
            }
            prefetch(b.wrapping_add(b_ahead));
        }
        let mut column = [V::zero(); M];
        unroll_vectors!(v < M, {
            // SAFETY: the caller vouches for A.
            column[v] = unsafe { tail.load(a.add(v * V::LANES), v == M - 1) };
        });
        unroll!(j < N, {
            // SAFETY: the caller vouches for B.
            let factor = V::splat(unsafe { *b.add(j * b_across) });
            unroll_vectors!(v < M, {
                sums[j][v] = sums[j][v].sub_product(column[v], factor);
                // A full block leaves one register for B: an entry loaded early would spill a sum.
                if const { (N + 1) * M + 1 >= V::REGISTERS } {
                    sums[j][v] = sums[j][v].settled();
                }
            });
        });
        a = a.wrapping_add(a_step);
        b = b.wrapping_add(b_step);
    }
}

/// Work on one block, compiled for each shape.
pub(super) trait BlockWork<V: Vector> {
    /// Does it for `M` vectors and `N` columns.
    unsafe fn run<const M: usize, const N: usize, const E: bool>(self, tail: Tail<E>);
}

/// Runs `work` on a block whose shape came from [`next_height`] and [`next_width`].
///
/// # Safety
/// The pointers in `work` must be valid for that shape.
#[inline(always)]
pub(super) unsafe fn on_block<V: Vector>(work: impl BlockWork<V>, rows: usize, cols: usize) {
    // SAFETY: passed on from the caller.
    unsafe {
        if const { is_wide::<V>() } && cols == 8 {
            return on_rows::<V, 8>(work, rows);
        }
        match cols {
            4 => on_rows::<V, 4>(work, rows),
            2 => on_rows::<V, 2>(work, rows),
            _ => on_rows::<V, 1>(work, rows),
        }
    }
}

#[inline(always)]
unsafe fn on_rows<V: Vector, const N: usize>(work: impl BlockWork<V>, rows: usize) {
    let tail = Tail::<true>((rows - 1) % V::LANES + 1);
    // SAFETY: passed on from the caller.
    unsafe {
        if const { !is_wide::<V>() && N == 4 } && rows == VECTORS * V::LANES {
            return work.run::<VECTORS, N, false>(Tail(V::LANES));
        }
        match rows.div_ceil(V::LANES) {
            1 => work.run::<1, N, true>(tail),
            2 => work.run::<2, N, true>(tail),
            _ => work.run::<VECTORS, N, true>(tail),
        }
    }
}
