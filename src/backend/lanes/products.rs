//! The products of conjugate gradients with one stretch of the chain in each lane.
//!
//! A vector holds the steps one after another, each a column of lanes. Its padding stays zero.

use super::stretches::Stretches;
use super::sweep::{invert_transposed, pack_diagonal, stack, subtract};
use crate::Result;
use crate::memory::check_numbers;
use tilechol_kernels::Real;
use tilechol_kernels::lanes::{self, LaneMut, LaneRef, LaneStack, Write};
use tilechol_kernels::simd::Isa;

pub(crate) struct LaneProducts<T> {
    isa: Isa,
    cut: Stretches,
    diagonal: LaneStack<T>,
    below: LaneStack<T>,
    inverse: LaneStack<T>,
    scratch: LaneStack<T>,
}

impl<T: Real> LaneProducts<T> {
    pub fn new(isa: Isa, blocks: usize, n: usize) -> Result<Self> {
        let cut = Stretches::new((blocks, n), isa.lanes::<T>(), 1);
        let numbers = (3 * cut.steps + 1) as f64 * (n * n) as f64 * isa.lanes::<T>() as f64;
        check_numbers::<T>(numbers, None)?;
        let squares = |count| stack(isa, count, n, n);
        Ok(Self {
            isa,
            cut,
            diagonal: squares(cut.steps)?,
            below: squares(cut.steps)?,
            inverse: squares(cut.steps)?,
            scratch: squares(1)?,
        })
    }

    /// A vector with a column for each step.
    fn view<'a>(&self, x: &'a [T]) -> LaneRef<'a, T> {
        LaneRef::new(self.isa, x, self.cut.n, self.cut.steps)
    }

    fn view_mut<'a>(&self, x: &'a mut [T]) -> LaneMut<'a, T> {
        LaneMut::new(self.isa, x, self.cut.n, self.cut.steps)
    }

    /// `out += α·B·x` for a block diagonal B.
    fn add_block_products(&self, out: &mut [T], alpha: T, blocks: &LaneStack<T>, x: &[T]) {
        let (mut out, x) = (self.view_mut(out), self.view(x));
        for step in 0..self.cut.steps {
            lanes::gemm(
                column_mut(&mut out, step),
                Write::Add,
                alpha,
                blocks.get(step),
                column(x, step),
            );
        }
    }

    /// The numbers in a vector.
    pub fn len(&self) -> usize {
        self.cut.n * self.cut.steps * self.isa.lanes::<T>()
    }

    /// Copies a vector from the caller's layout.
    pub fn enter(&self, own: &mut [T], given: &[T]) {
        let (cut, mut own) = (self.cut, self.view_mut(own));
        (0..cut.steps).for_each(|step| {
            lanes::pack(column_mut(&mut own, step), cut.source(given, cut.n, step))
        });
    }

    /// Copies a vector to the caller's layout.
    pub fn leave(&self, own: &[T], given: &mut [T]) {
        let (cut, own) = (self.cut, self.view(own));
        (0..cut.steps)
            .for_each(|step| lanes::unpack(column(own, step), cut.targets(given, cut.n, step)));
    }

    /// Takes the blocks of A = D + E, block diagonal plus the rest. If it `inverts`, it finds D⁻¹.
    pub fn prepare(&mut self, [diagonal, below]: [&[T]; 2], inverts: bool) -> Result<()> {
        let (cut, len) = (self.cut, self.cut.n * self.cut.n);
        for step in 0..cut.steps {
            pack_diagonal(self.diagonal.get_mut(step), T::ZERO, cut.source(diagonal, len, step));
            lanes::pack(self.below.get_mut(step), cut.source(below, len, step));
            if inverts {
                let (mut l, mut inverse) = (self.scratch.get_mut(0), self.inverse.get_mut(step));
                lanes::copy(l.reborrow(), Write::Replace, T::ONE, self.diagonal.get(step));
                lanes::potrf(l.reborrow()).map_err(|pivot| cut.failure(step, pivot))?;
                invert_transposed(inverse.reborrow(), l.shared());
                lanes::trsm(inverse, l.shared());
            }
        }
        Ok(())
    }

    /// `out −= A·x`.
    pub fn subtract_product(&mut self, out: &mut [T], x: &[T]) {
        self.add_block_products(out, -T::ONE, &self.diagonal, x);
        self.subtract_couplings(out, x);
    }

    /// `out −= E·x`.
    pub fn subtract_couplings(&mut self, out: &mut [T], x: &[T]) {
        let (mut out, x, last) = (self.view_mut(out), self.view(x), self.cut.steps - 1);
        for step in 0..last {
            subtract(column_mut(&mut out, step + 1), self.below.get(step), column(x, step));
            subtract(
                column_mut(&mut out, step),
                self.below.get(step).transposed(),
                column(x, step + 1),
            );
        }
        // What follows a lane's last block is the next lane's first.
        let (e, mut moved) =
            (self.below.get(last), self.scratch.get_mut(0).block(0..self.cut.n, 0..1));
        lanes::gemm(moved.reborrow(), Write::Replace, T::ONE, e, column(x, last));
        lanes::copy_shifted(column_mut(&mut out, 0), Write::Add, -T::ONE, moved.shared(), 1);
        lanes::copy_shifted(moved.reborrow(), Write::Replace, T::ONE, column(x, 0), -1);
        subtract(column_mut(&mut out, last), e.transposed(), moved.shared());
    }

    /// `out += D⁻¹·x`.
    pub fn add_inverse_product(&self, out: &mut [T], x: &[T]) {
        self.add_block_products(out, T::ONE, &self.inverse, x);
    }
}

fn column<T: Real>(x: LaneRef<'_, T>, step: usize) -> LaneRef<'_, T> {
    x.block(0..x.rows(), step..step + 1)
}

fn column_mut<'a, T: Real>(x: &'a mut LaneMut<'_, T>, step: usize) -> LaneMut<'a, T> {
    let rows = x.rows();
    x.reborrow().block(0..rows, step..step + 1)
}
