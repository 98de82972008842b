//! Eliminates the inside of one chunk in each lane, down to its two separators.
//!
//! Step 0 is the chunk's own separator; the other separator is step 0 of the chunk that follows.
//! Each inner step has, besides L and U, the fill Y in the rows of step 0.

use super::selected_inversion::{Ends, invert_step};
use super::sweep::{Sweep, assign, log_det, stack, subtract};
use crate::Result;
use tilechol_kernels::Real;
use tilechol_kernels::lanes::{self, FailedPivot, LaneMut, LaneRef, LaneStack, Write};
use tilechol_kernels::simd::Isa;

/// A failed pivot and its step.
pub(super) type Failure = (usize, FailedPivot);

#[derive(Debug)]
pub(super) struct Chunk<T> {
    /// Step 0 is not factored: it ends as the Schur complement's diagonal block and coupling.
    pub sweep: Sweep<T>,
    /// Y of each inner step. Matrix 0 is what the next separator's diagonal block gains.
    fill: LaneStack<T>,
}

impl<T: Real> Chunk<T> {
    pub fn new(isa: Isa, steps: usize, n: usize) -> Result<Self> {
        Ok(Self { sweep: Sweep::new(isa, steps, n)?, fill: stack(isa, steps, n, n)? })
    }

    pub fn steps(&self) -> usize {
        self.sweep.steps()
    }

    /// The separator's diagonal block, less what this chunk's inside takes from it.
    pub fn head(&self) -> LaneRef<'_, T> {
        self.sweep.diagonal.get(0)
    }

    /// What this chunk adds to the next separator's diagonal block.
    pub fn tail(&self) -> LaneRef<'_, T> {
        self.fill.get(0)
    }

    /// The coupling between the separators, in the rows of the next one.
    pub fn bridge(&self) -> LaneRef<'_, T> {
        self.sweep.below.get(0)
    }

    /// Factors the blocks that `load(step, D, E)` supplies. If `fused`, each step goes on to its
    /// forward substitution while it is in cache.
    pub fn factor(
        &mut self,
        fused: bool,
        mut load: impl FnMut(usize, LaneMut<'_, T>, LaneMut<'_, T>),
    ) -> Result<(), Failure> {
        let last = self.steps() - 1;
        load(0, self.sweep.diagonal.get_mut(0), self.sweep.below.get_mut(0));
        if last == 0 {
            lanes::clear(self.fill.get_mut(0));
            return Ok(());
        }
        assign(self.fill.get_mut(1), self.sweep.below.get(0).transposed());
        for step in 1..=last {
            load(step, self.sweep.diagonal.get_mut(step), self.sweep.below.get_mut(step));
            self.sweep.factor(step, step == 1).map_err(|pivot| (step, pivot))?;
            if step > 1 {
                let [before, y] = self.fill.get_several([step - 1, step]);
                lanes::gemm(
                    y,
                    Write::Replace,
                    -T::ONE,
                    before.shared(),
                    self.sweep.below.get(step - 1).transposed(),
                );
            }
            lanes::trsm_transposed(self.fill.get_mut(step), self.sweep.diagonal.get(step));
            lanes::syrk(self.sweep.diagonal.get_mut(0), Write::Add, -T::ONE, self.fill.get(step));
            if fused {
                self.forward_step(step);
            }
        }
        let [bridge, u] = self.sweep.below.get_several([0, last]);
        lanes::gemm(bridge, Write::Replace, -T::ONE, u.shared(), self.fill.get(last).transposed());
        lanes::syrk(self.fill.get_mut(0), Write::Replace, -T::ONE, u.shared());
        Ok(())
    }

    /// Takes a right-hand side from `load(step, b)`. The next separator's share starts at zero.
    pub fn load_rhs(&mut self, mut load: impl FnMut(usize, LaneMut<'_, T>)) {
        let steps = self.steps();
        (0..steps).for_each(|step| load(step, self.sweep.x.get_mut(step)));
        lanes::clear(self.sweep.x.get_mut(steps));
    }

    fn forward_step(&mut self, step: usize) {
        self.sweep.forward(step);
        let [head, x] = self.sweep.x.get_several([0, step]);
        subtract(head, self.fill.get(step), x.shared());
    }

    /// Reduces the right-hand side to the two separators.
    pub fn forward(&mut self) {
        (1..self.steps()).for_each(|step| self.forward_step(step));
    }

    /// Finds the inside of the solution, given it at the two separators.
    pub fn backward(&mut self) {
        for step in (1..self.steps()).rev() {
            let [head, x] = self.sweep.x.get_several([0, step]);
            subtract(x, self.fill.get(step).transposed(), head.shared());
            self.sweep.backward(step);
        }
    }

    /// The inner steps' share of the log-determinant, over all lanes.
    pub fn log_det(&self) -> f64 {
        let factors = (1..self.steps()).map(|step| self.sweep.diagonal.get(step));
        factors.flat_map(|l| (0..l.lanes()).map(move |lane| log_det(l, lane))).sum()
    }

    /// Adds `Υ·Σ·Υᵀ` to the matrix, where Υ is matrices 0 and 1 of `vectors` at `first` and the
    /// step after it, and matrix 2 is scratch. `scales` is n×3 scratch.
    pub fn update(
        &mut self,
        first: usize,
        vectors: [LaneMut<'_, T>; 3],
        weights: LaneRef<'_, T>,
        mut scales: LaneMut<'_, T>,
    ) -> Result<(), Failure> {
        let [mut here, mut next, mut head] = vectors;
        lanes::clear(head.reborrow());
        if first == 0 {
            (head, here, next) = (here, next, head);
        }
        for step in first.max(1)..self.steps() {
            let l = self.sweep.diagonal.get_mut(step);
            let reflectors = lanes::update_factor(l, here.reborrow(), weights, scales.reborrow())
                .map_err(|pivot| (step, pivot))?;
            lanes::update_rows(self.sweep.below.get_mut(step), next.reborrow(), reflectors);
            lanes::update_rows(self.fill.get_mut(step), head.reborrow(), reflectors);
            (here, next) = (next, here);
            lanes::clear(next.reborrow());
        }
        // What is left of Υ, at the two separators, changes their Schur complement.
        let (head, tail, mut weighted) = (head.shared(), here.shared(), next);
        weigh(weighted.reborrow(), head, weights);
        lanes::gemm_lower(
            self.sweep.diagonal.get_mut(0),
            Write::Add,
            T::ONE,
            weighted.shared(),
            head.transposed(),
        );
        weigh(weighted.reborrow(), tail, weights);
        lanes::gemm_lower(
            self.fill.get_mut(0),
            Write::Add,
            T::ONE,
            weighted.shared(),
            tail.transposed(),
        );
        lanes::gemm(
            self.sweep.below.get_mut(0),
            Write::Add,
            T::ONE,
            weighted.shared(),
            head.transposed(),
        );
        Ok(())
    }

    /// Given the inverse at the two separators, calls `store(step, D, E)` with its blocks at each step.
    pub fn invert(
        &self,
        ends: Ends<'_, T>,
        room: &mut LaneStack<T>,
        mut store: impl FnMut(usize, LaneRef<'_, T>, LaneRef<'_, T>),
    ) {
        let [mut d, mut e, mut to_head, mut next, mut next_to_head] =
            room.get_several([0, 1, 2, 3, 4]);
        assign(next.reborrow(), ends.tail);
        assign(next_to_head.reborrow(), ends.bridge.transposed());
        for step in (1..self.steps()).rev() {
            invert_step(
                [&self.sweep.diagonal, &self.sweep.below, &self.fill]
                    .map(|blocks| blocks.get(step)),
                Ends {
                    head: ends.head,
                    bridge: next_to_head.shared().transposed(),
                    tail: next.shared(),
                },
                [d.reborrow(), e.reborrow(), to_head.reborrow()],
            );
            store(step, d.shared(), e.shared());
            (d, next, to_head, next_to_head) = (next, d, next_to_head, to_head);
        }
        store(0, ends.head, next_to_head.shared().transposed());
    }
}

/// `C ← A·Σ`.
fn weigh<T: Real>(mut c: LaneMut<'_, T>, a: LaneRef<'_, T>, weights: LaneRef<'_, T>) {
    for j in 0..a.cols() {
        let column = c.reborrow().block(0..a.rows(), j..j + 1);
        lanes::gemm(
            column,
            Write::Replace,
            T::ONE,
            a.block(0..a.rows(), j..j + 1),
            weights.block(j..j + 1, 0..1),
        );
    }
}
