//! Parallel cyclic reduction of a chain with one block in each lane.
//!
//! At stride s every lane l factors its block, L = chol(D), and is eliminated from lanes l ± s by
//! U = A(l + s, l)·L⁻ᵀ and Y = A(l − s, l)·L⁻ᵀ. That couples lanes 2s apart, and after the last
//! stride none. Plain cyclic reduction is contained in this: it eliminates the odd multiples of s.

use super::selected_inversion::{Ends, invert_step};
use super::sweep::{assign, invert_transposed, log_det, solve_lower, solve_upper, stack, subtract};
use crate::Result;
use tilechol_kernels::Real;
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

impl<T: Real> Reduction<T> {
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

    /// `x ← L⁻ᵀ·x` for the factor of plain cyclic reduction.
    pub fn solve_upper(&mut self, mut x: LaneMut<'_, T>) {
        let levels = self.levels();
        let [mut t, mut known] = self.vectors.get_several([0, 1]);
        for level in (0..=levels).rev() {
            assign(t.reborrow(), x.shared());
            if level < levels {
                for (coupling, shift) in [(&self.below, -1 << level), (&self.above, 1 << level)] {
                    lanes::copy_shifted(
                        known.reborrow(),
                        Write::Replace,
                        T::ONE,
                        x.shared(),
                        shift,
                    );
                    subtract(t.reborrow(), coupling.get(level).transposed(), known.shared());
                }
            }
            solve_upper(t.reborrow(), self.diagonal.get(level));
            assign_eliminated(x.reborrow(), t.shared(), level);
        }
    }

    /// Finds the inverse's diagonal blocks `d`, and the blocks `e` below them.
    pub fn invert(&self, mut d: LaneMut<'_, T>, mut e: LaneMut<'_, T>, room: &mut LaneStack<T>) {
        let last = self.diagonal.get(self.levels());
        invert_transposed(d.reborrow(), last);
        lanes::trsm(d.reborrow(), last);
        lanes::clear(e.reborrow());
        let [mut head, mut bridge, mut tail, mut own, mut to_tail, mut to_head] =
            room.get_several([0, 1, 2, 3, 4, 5]);
        let shift = |to: LaneMut<'_, T>, from: LaneRef<'_, T>, by| {
            lanes::copy_shifted(to, Write::Replace, T::ONE, from, by)
        };
        // Before each level, d and e are known in the lanes that are multiples of twice its stride.
        for level in (0..self.levels()).rev() {
            let stride = 1 << level;
            shift(head.reborrow(), d.shared(), stride);
            shift(bridge.reborrow(), e.shared(), stride);
            shift(tail.reborrow(), d.shared(), -stride);
            invert_step(
                [&self.diagonal, &self.below, &self.above].map(|blocks| blocks.get(level)),
                Ends { head: head.shared(), bridge: bridge.shared(), tail: tail.shared() },
                [own.reborrow(), to_tail.reborrow(), to_head.reborrow()],
            );
            shift(e.reborrow(), to_head.shared().transposed(), -stride);
            assign_eliminated(e.reborrow(), to_tail.shared(), level);
            assign_eliminated(d.reborrow(), own.shared(), level);
        }
    }

    /// From the pivots of plain cyclic reduction.
    pub fn log_det(&self) -> f64 {
        let factor = |lane: usize| -> LaneRef<'_, T> {
            self.diagonal.get(self.levels().min(lane.trailing_zeros() as usize))
        };
        (0..1 << self.levels()).map(|lane| log_det(factor(lane), lane)).sum()
    }
}

/// `C ← A` in the lanes that plain cyclic reduction eliminates at `level`: lane 0 after all others.
fn assign_eliminated<T: Real>(mut c: LaneMut<'_, T>, a: LaneRef<'_, T>, level: usize) {
    for lane in ((1 << level) % a.lanes()..a.lanes()).step_by(2 << level) {
        for (i, j) in (0..a.cols()).flat_map(|j| (0..a.rows()).map(move |i| (i, j))) {
            c.entry_mut(i, j)[lane] = a.entry(i, j)[lane];
        }
    }
}
