//! `X ← X·L⁻ᵀ` in every lane, left-looking. When L is the top of X itself, that is Cholesky.

use super::LaneRef;
use super::block::{BlockWork, Sums, cover, subtract_products};
use crate::Real;
use crate::simd::{Kernel, Vector};

/// One triangular solve or factorization, with its shapes already checked.
#[derive(Clone, Copy)]
pub struct Triangular<'a, T> {
    pub(super) x: LaneRef<'a, T>,
    pub(super) l: LaneRef<'a, T>,
    pub(super) factors: bool,
}

/// Watches pivots without a branch.
#[derive(Clone, Copy)]
pub(super) struct PivotWatch<V> {
    least: V,
    /// Σ 0·pivot: zero, unless a pivot was infinite or not a number.
    poison: V,
}

impl<V: Vector> PivotWatch<V> {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { least: V::splat(V::Element::ONE), poison: V::zero() }
    }

    #[inline(always)]
    pub(super) fn note(&mut self, pivot: V) {
        self.least = self.least.min(pivot);
        self.poison = self.poison.add_product(pivot, V::zero());
    }

    #[inline(always)]
    pub(super) fn all_valid(self) -> bool {
        let lanes = self.least.add(self.poison).lanes();
        let mut valid = true;
        for lane in 0..V::LANES {
            valid &= lanes[lane] >= V::Element::MIN_POSITIVE;
        }
        valid
    }
}

impl<T: Real> Kernel<T> for &Triangular<'_, T> {
    /// Whether every pivot was valid.
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) -> bool {
        let mut work =
            Substitution { system: self, reciprocals: [V::zero(); 4], watch: PivotWatch::new() };
        // SAFETY: the shape is X's.
        unsafe { cover::<V>(&mut work, self.x.rows(), self.x.cols(), self.factors) };
        !self.factors || work.watch.all_valid()
    }
}

struct Substitution<'a, V: Vector> {
    system: &'a Triangular<'a, V::Element>,
    /// Of L's diagonal in the current strip.
    reciprocals: [V; 4],
    watch: PivotWatch<V>,
}

impl<V: Vector> BlockWork<V> for Substitution<'_, V> {
    #[inline(always)]
    unsafe fn run<const M: usize, const N: usize, const DIAGONAL: bool>(
        &mut self,
        top: usize,
        left: usize,
    ) {
        let Triangular { x, l, .. } = *self.system;
        let (block, corner) = (x.starting_at(top, left), l.starting_at(left, left));
        let mut sums = [[V::zero(); M]; N];
        // SAFETY: the block lies in X, and L is as wide as X.
        unsafe {
            for j in 0..N {
                if !DIAGONAL && top == 0 {
                    self.reciprocals[j] = V::splat(V::Element::ONE).div(corner.load(j, j));
                }
                for i in 0..M {
                    if !DIAGONAL || i >= j {
                        sums[j][i] = block.load(i, j);
                    }
                }
            }
            let (a, b) = (x.starting_at(top, 0), l.starting_at(left, 0));
            subtract_products::<V, M, N, DIAGONAL>(&mut sums, a, b, left);
            if DIAGONAL {
                self.factor(&mut sums);
            } else {
                self.substitute(&mut sums, corner);
            }
            for j in 0..N {
                for i in 0..M {
                    if !DIAGONAL || i >= j {
                        block.store(i, j, sums[j][i]);
                    }
                }
            }
        }
    }
}

impl<V: Vector> Substitution<'_, V> {
    #[inline(always)]
    fn factor<const M: usize, const N: usize>(&mut self, sums: &mut Sums<V, M, N>) {
        for j in 0..N {
            self.watch.note(sums[j][j]);
            sums[j][j] = sums[j][j].sqrt();
            self.reciprocals[j] = V::splat(V::Element::ONE).div(sums[j][j]);
            for i in 0..M {
                if i > j {
                    sums[j][i] = sums[j][i].mul(self.reciprocals[j]);
                }
            }
            for k in 0..N {
                for i in 0..M {
                    if k > j && i >= k {
                        sums[k][i] = sums[k][i].sub_product(sums[j][i], sums[j][k]);
                    }
                }
            }
        }
    }

    /// # Safety
    /// The lower triangle of N columns at `corner` must be readable.
    #[inline(always)]
    unsafe fn substitute<const M: usize, const N: usize>(
        &self,
        sums: &mut Sums<V, M, N>,
        corner: LaneRef<'_, V::Element>,
    ) {
        for j in 0..N {
            for k in 0..N {
                if k < j {
                    // SAFETY: the entry is below the diagonal.
                    let factor = unsafe { corner.load(j, k) };
                    for i in 0..M {
                        sums[j][i] = sums[j][i].sub_product(sums[k][i], factor);
                    }
                }
            }
            for i in 0..M {
                sums[j][i] = sums[j][i].mul(self.reciprocals[j]);
            }
        }
    }
}
