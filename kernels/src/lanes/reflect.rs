//! Hyperbolic Householder transformations in every lane: `[L Υ] → [L̃ 0]` keeps `LLᵀ + ΥΣΥᵀ`.
//!
//! Column k, with λ = L(k, k) and a = row k of Υ, gets λ̃ = √(λ² + aΣaᵀ). Each row (l, y) below
//! it becomes l̃ = (λl + yΣaᵀ)/λ̃ and ỹ = y − a·(l + l̃)/(λ + λ̃). Both λ and λ̃ are positive, so
//! their sum cannot cancel.

use super::LaneRef;
use super::triangular::PivotWatch;
use crate::Real;
use crate::simd::{Kernel, Vector};

/// The transformations of one factor, with their shapes already checked.
#[derive(Clone, Copy)]
pub struct Reflection<'a, T> {
    pub(super) l: LaneRef<'a, T>,
    pub(super) y: LaneRef<'a, T>,
    /// Row k is the `a` of column k.
    pub(super) vectors: LaneRef<'a, T>,
    pub(super) weights: LaneRef<'a, T>,
    /// Row k is λ, 1/λ̃ and 1/(λ + λ̃).
    pub(super) scales: LaneRef<'a, T>,
    /// Whether the top of `l` is the triangle, which yields `scales`, and `vectors` the top of `y`.
    pub(super) creates: bool,
}

impl<T: Real> Kernel<T> for &Reflection<'_, T> {
    /// Whether every new pivot was valid.
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector<Element = T>>(self) -> bool {
        let mut watch = PivotWatch::<V>::new();
        for k in 0..self.l.cols() {
            let mut top = 0;
            // SAFETY: k is a column of L, and each run of rows fits in those that remain.
            unsafe {
                if self.creates {
                    watch.note(self.create(k));
                    top = k + 1;
                }
                while self.l.rows() - top >= 4 {
                    self.apply::<V, 4>(k, top);
                    top += 4;
                }
                for row in top..self.l.rows() {
                    self.apply::<V, 1>(k, row);
                }
            }
        }
        watch.all_valid()
    }
}

impl<T: Real> Reflection<'_, T> {
    /// Writes λ̃ and the scales of column k, and returns λ̃².
    #[inline(always)]
    unsafe fn create<V: Vector<Element = T>>(&self, k: usize) -> V {
        // SAFETY: the caller vouches for k; there is a weight for each vector.
        unsafe {
            let old: V = self.l.load(k, k);
            let mut pivot = old.mul(old);
            for j in 0..self.y.cols() {
                let a: V = self.vectors.load(k, j);
                pivot = pivot.add_product(a.mul(self.weights.load(j, 0)), a);
            }
            let (new, one) = (pivot.sqrt(), V::splat(T::ONE));
            self.l.store(k, k, new);
            self.scales.store(k, 0, old);
            self.scales.store(k, 1, one.div(new));
            self.scales.store(k, 2, one.div(old.add(new)));
            pivot
        }
    }

    /// Transforms `M` rows from `top` by the reflector of column k.
    #[inline(always)]
    unsafe fn apply<V: Vector<Element = T>, const M: usize>(&self, k: usize, top: usize) {
        let (l, y) = (self.l.starting_at(top, k), self.y.starting_at(top, 0));
        let mut sums = [V::zero(); M];
        // SAFETY: the caller vouches for k and the rows.
        unsafe {
            for i in 0..M {
                sums[i] = l.load::<V>(i, 0).mul(self.scales.load(k, 0));
            }
            for j in 0..y.cols() {
                let weighted = self.vectors.load::<V>(k, j).mul(self.weights.load(j, 0));
                for i in 0..M {
                    sums[i] = sums[i].add_product(y.load(i, j), weighted);
                }
            }
            for i in 0..M {
                let new = sums[i].mul(self.scales.load(k, 1));
                sums[i] = new.add(l.load(i, 0)).mul(self.scales.load(k, 2));
                l.store(i, 0, new);
            }
            for j in 0..y.cols() {
                let a = self.vectors.load(k, j);
                for i in 0..M {
                    y.store(i, j, y.load::<V>(i, j).sub_product(sums[i], a));
                }
            }
        }
    }
}
