//! Parallel cyclic reduction of a chain with one block in each lane.
//!
//! At stride s every lane l factors its block, L = chol(D), and is eliminated from lanes l ± s by
//! U = A(l + s, l)·L⁻ᵀ and Y = A(l − s, l)·L⁻ᵀ. That couples lanes 2s apart, and after the last
//! stride none. Plain cyclic reduction is contained in this: it eliminates the odd multiples of s.

use super::stack;
use super::sweep::{assign, log_det, solve_lower, solve_upper};
use crate::Result;
use crate::tridiagonal::Scalar;
use tilechol_kernels::lanes::{self, FailedPivot, LaneMut, LaneRef, LaneStack, Write};
use tilechol_kernels::simd::Isa;

#[derive(Debug)]
pub(super) struct Reduction<T> {
    /// L of each level, and the last blocks' own.
    diagonal: LaneStack<T>,
    /// U of each level.
    below: LaneStack<T>,
    /// Y of each level.
    above: LaneStack<T>,
    product: LaneStack<T>,
    vectors: LaneStack<T>,
}

impl<T: Scalar> Reduction<T> {
    pub fn new(isa: Isa, n: usize) -> Result<Self> {
        let levels = isa.lanes::<T>().ilog2() as usize;
        let squares = |count| stack(isa, count, n, n);
        Ok(Self {
            diagonal: squares(levels + 1)?,
            below: squares(levels)?,
            above: squares(levels)?,
            product: squares(1)?,
            vectors: stack(isa, 2, n, 1)?,
        })
    }

    fn levels(&self) -> usize {
        self.below.count()
    }

    /// Where the diagonal blocks and the blocks below them go before [`Self::factor`].
    pub fn input(&mut self) -> (LaneMut<'_, T>, LaneMut<'_, T>) {
        (self.diagonal.get_mut(0), self.below.get_mut(0))
    }

    pub fn factor(&mut self) -> Result<(), FailedPivot> {
        for level in 0..self.levels() {
            let stride = 1 << level;
            let [mut l, mut next] = self.diagonal.get_several([level, level + 1]);
            assign(next.reborrow(), l.shared());
            lanes::potrf(l.reborrow())?;
            let (mut u, mut y) = (self.below.get_mut(level), self.above.get_mut(level));
            lanes::copy_shifted(
                y.reborrow(),
                Write::Replace,
                T::ONE,
                u.shared().transposed(),
                stride,
            );
            let mut product = self.product.get_mut(0);
            for (coupling, shift) in [(&mut u, stride), (&mut y, -stride)] {
                lanes::trsm_transposed(coupling.reborrow(), l.shared());
                lanes::syrk(product.reborrow(), Write::Replace, T::ONE, coupling.shared());
                lanes::copy_shifted(next.reborrow(), Write::Add, -T::ONE, product.shared(), shift);
            }
            if level + 1 < self.above.count() {
                let (u, y) = (self.below.get(level), self.above.get(level));
                lanes::gemm(product.reborrow(), Write::Replace, T::ONE, u, y.transposed());
                lanes::copy_shifted(
                    self.below.get_mut(level + 1),
                    Write::Replace,
                    -T::ONE,
                    product.shared(),
                    -stride,
                );
            }
        }
        lanes::potrf(self.diagonal.get_mut(self.above.count()))
    }

    pub fn solve(&mut self, mut x: LaneMut<'_, T>) {
        let levels = self.levels();
        let [mut t, mut product] = self.vectors.get_several([0, 1]);
        for level in 0..levels {
            assign(t.reborrow(), x.shared());
            solve_lower(t.reborrow(), self.diagonal.get(level));
            for (coupling, shift) in [(&self.below, 1 << level), (&self.above, -1 << level)] {
                lanes::gemm(
                    product.reborrow(),
                    Write::Replace,
                    T::ONE,
                    coupling.get(level),
                    t.shared(),
                );
                lanes::copy_shifted(x.reborrow(), Write::Add, -T::ONE, product.shared(), shift);
            }
        }
        solve_lower(x.reborrow(), self.diagonal.get(levels));
        solve_upper(x, self.diagonal.get(levels));
    }

    /// From the pivots of plain cyclic reduction.
    pub fn log_det(&self) -> f64 {
        let factor = |lane: usize| -> LaneRef<'_, T> {
            self.diagonal.get(self.levels().min(lane.trailing_zeros() as usize))
        };
        (0..1 << self.levels()).map(|lane| log_det(factor(lane), lane)).sum()
    }
}
