//! Moves numbers: between ordinary matrices and lanes, between lanes, and between lane matrices.

use super::LaneRef;
use crate::Real;
use crate::simd::{Kernel, MAX_LANES, Vector};

/// `C ← α·A` or `C += α·A`, where lane l of A goes to lane `l + shift` of C.
#[derive(Clone, Copy)]
pub struct Transfer<'a, T> {
    pub(super) c: LaneRef<'a, T>,
    /// `None` stands for zeros.
    pub(super) a: Option<LaneRef<'a, T>>,
    pub(super) alpha: T,
    pub(super) adds: bool,
    /// Smaller in magnitude than the number of lanes.
    pub(super) shift: isize,
}

impl<T: Real> Kernel<T> for &Transfer<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        let Transfer { c, a, alpha, adds, shift } = *self;
        let (alpha, distance) = (V::splat(alpha), shift.unsigned_abs());
        let kept = V::LANES - distance;
        for j in 0..c.cols() {
            for i in 0..c.rows() {
                // SAFETY: A has the shape of C, and `kept` lanes from `distance` are in an entry.
                unsafe {
                    let (to, old) = (c.address(i, j), if adds { c.load(i, j) } else { V::zero() });
                    match a {
                        None => old.store(to),
                        Some(a) if shift == 0 => old.add_product(alpha, a.load(i, j)).store(to),
                        Some(a) if shift < 0 => {
                            let moved = V::load_first(a.address(i, j).add(distance), kept);
                            old.add_product(alpha, moved).store(to);
                        }
                        Some(a) if adds => {
                            let old = V::load_first(to.add(distance), kept);
                            old.add_product(alpha, a.load(i, j))
                                .store_first(to.add(distance), kept);
                        }
                        Some(a) => {
                            old.store(to);
                            alpha.mul(a.load(i, j)).store_first(to.add(distance), kept);
                        }
                    }
                }
            }
        }
    }
}

/// Copies runs of `len` numbers, one for each lane, to or from `len` adjacent vectors.
#[derive(Clone, Copy)]
pub struct Interleaving<'a, T> {
    pub(super) vectors: *mut T,
    /// A null run reads as zeros, and is not written.
    pub(super) runs: &'a [*mut T; MAX_LANES],
    pub(super) offset: usize,
    pub(super) len: usize,
    pub(super) packs: bool,
}

impl<T: Real> Kernel<T> for &Interleaving<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) {
        let Interleaving { vectors, runs, offset, len, packs } = *self;
        let mut done = 0;
        while done < len {
            let count = (len - done).min(V::LANES);
            let (at, vectors) = (offset + done, vectors.wrapping_add(done * V::LANES));
            let mut square = [V::zero(); MAX_LANES];
            // SAFETY: `count` numbers remain in each run, and as many vectors.
            unsafe {
                if packs {
                    for lane in 0..V::LANES {
                        if !runs[lane].is_null() {
                            square[lane] = V::load_first(runs[lane].add(at), count);
                        }
                    }
                    transpose(&mut square);
                    for k in 0..V::LANES {
                        if k < count {
                            square[k].store(vectors.add(k * V::LANES));
                        }
                    }
                } else {
                    for k in 0..V::LANES {
                        if k < count {
                            square[k] = V::load(vectors.add(k * V::LANES));
                        }
                    }
                    transpose(&mut square);
                    for lane in 0..V::LANES {
                        if !runs[lane].is_null() {
                            square[lane].store_first(runs[lane].add(at), count);
                        }
                    }
                }
            }
            done += count;
        }
    }
}

/// Transposes the first `LANES` vectors: log₂ `LANES` perfect shuffles do that.
#[inline(always)]
pub(crate) fn transpose<V: Vector>(square: &mut [V; MAX_LANES]) {
    shuffle(square);
    if V::LANES >= 4 {
        shuffle(square);
    }
    if V::LANES >= 8 {
        shuffle(square);
    }
    if V::LANES >= 16 {
        shuffle(square);
    }
}

#[inline(always)]
fn shuffle<V: Vector>(square: &mut [V; MAX_LANES]) {
    let old = *square;
    for k in 0..V::LANES / 2 {
        (square[2 * k], square[2 * k + 1]) = zip(old[k], old[k + V::LANES / 2]);
    }
}

/// a₀ b₀ a₁ b₁ …, over two vectors. The compiler makes each of them one permutation.
#[inline(always)]
fn zip<V: Vector>(a: V, b: V) -> (V, V) {
    let (a_lanes, b_lanes) = (a.lanes(), b.lanes());
    let (mut low, mut high) = (a_lanes, b_lanes);
    for k in 0..V::LANES / 2 {
        (low[2 * k], low[2 * k + 1]) = (a_lanes[k], b_lanes[k]);
        let k_high = k + V::LANES / 2;
        (high[2 * k], high[2 * k + 1]) = (a_lanes[k_high], b_lanes[k_high]);
    }
    (V::read(&low), V::read(&high))
}
