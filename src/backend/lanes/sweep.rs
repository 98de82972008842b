//! The sequential method on one chain in each lane.
//!
//! Step i turns the diagonal block D and the block E below it into L = chol(D − U₋U₋ᵀ) and
//! U = E·L⁻ᵀ, where U₋ is the U of the step before.

use crate::{Error, Result};
use tilechol_kernels::Real;
use tilechol_kernels::lanes::{self, FailedPivot, LaneMut, LaneRef, LaneStack, Write};
use tilechol_kernels::simd::Isa;

#[derive(Debug)]
pub(super) struct Sweep<T> {
    /// D, then L.
    pub diagonal: LaneStack<T>,
    /// E, then U.
    pub below: LaneStack<T>,
    /// One right-hand side on its way to the solution, with one more block for what follows.
    pub x: LaneStack<T>,
}

/// `count` matrices of zeros.
pub(super) fn stack<T: Real>(
    isa: Isa,
    count: usize,
    rows: usize,
    cols: usize,
) -> Result<LaneStack<T>> {
    LaneStack::new(isa, count, rows, cols).map_err(Error::out_of_memory)
}

/// `X ← L⁻ᵀ`.
pub(super) fn invert_transposed<T: Real>(mut x: LaneMut<'_, T>, l: LaneRef<'_, T>) {
    lanes::clear(x.reborrow());
    (0..l.cols()).for_each(|j| x.entry_mut(j, j).fill(T::ONE));
    lanes::trsm_transposed(x, l);
}

/// `x ← L⁻¹·x`.
pub(super) fn solve_lower<T: Real>(x: LaneMut<'_, T>, l: LaneRef<'_, T>) {
    lanes::trsm_transposed(x.transposed(), l);
}

/// `x ← L⁻ᵀ·x`.
pub(super) fn solve_upper<T: Real>(x: LaneMut<'_, T>, l: LaneRef<'_, T>) {
    lanes::trsm(x.transposed(), l);
}

/// `C −= A·B`.
pub(super) fn subtract<T: Real>(c: LaneMut<'_, T>, a: LaneRef<'_, T>, b: LaneRef<'_, T>) {
    lanes::gemm(c, Write::Add, -T::ONE, a, b);
}

/// `C ← A`.
pub(super) fn assign<T: Real>(c: LaneMut<'_, T>, a: LaneRef<'_, T>) {
    lanes::copy(c, Write::Replace, T::ONE, a);
}

/// ln det(L·Lᵀ) of one lane.
pub(super) fn log_det<T: Real>(l: LaneRef<'_, T>, lane: usize) -> f64 {
    (0..l.cols()).map(|j| 2.0 * l.entry(j, j)[lane].to_f64().ln()).sum()
}

/// Fills each lane with a square block plus `shift·I`, or with the identity for `None`.
pub(super) fn pack_diagonal<'a, T: Real>(
    mut d: LaneMut<'_, T>,
    shift: T,
    source: impl Fn(usize) -> Option<&'a [T]>,
) {
    lanes::pack(d.reborrow(), &source);
    if shift != T::ZERO {
        (0..d.cols()).for_each(|j| d.entry_mut(j, j).iter_mut().for_each(|entry| *entry += shift));
    }
    for lane in (0..d.shared().lanes()).rev().take_while(|&lane| source(lane).is_none()) {
        (0..d.cols()).for_each(|j| d.entry_mut(j, j)[lane] = T::ONE);
    }
}

impl<T: Real> Sweep<T> {
    pub fn new(isa: Isa, steps: usize, n: usize) -> Result<Self> {
        Ok(Self {
            diagonal: stack(isa, steps, n, n)?,
            below: stack(isa, steps, n, n)?,
            x: stack(isa, steps + 1, n, 1)?,
        })
    }

    pub fn steps(&self) -> usize {
        self.diagonal.count()
    }

    /// Factors the blocks stored at `step`; unless it is the `first`, after those of the step before.
    pub fn factor(&mut self, step: usize, first: bool) -> Result<(), FailedPivot> {
        let mut d = self.diagonal.get_mut(step);
        if !first {
            lanes::syrk(d.reborrow(), Write::Add, -T::ONE, self.below.get(step - 1));
        }
        let outcome = lanes::potrf(d.reborrow());
        lanes::trsm_transposed(self.below.get_mut(step), d.shared());
        outcome
    }

    /// `xᵢ ← L⁻¹xᵢ`, `xᵢ₊₁ −= U·xᵢ`.
    pub fn forward(&mut self, step: usize) {
        let [mut x, next] = self.x.get_several([step, step + 1]);
        solve_lower(x.reborrow(), self.diagonal.get(step));
        subtract(next, self.below.get(step), x.shared());
    }

    /// `xᵢ ← L⁻ᵀ(xᵢ − Uᵀxᵢ₊₁)`.
    pub fn backward(&mut self, step: usize) {
        let [mut x, next] = self.x.get_several([step, step + 1]);
        subtract(x.reborrow(), self.below.get(step).transposed(), next.shared());
        solve_upper(x, self.diagonal.get(step));
    }
}
