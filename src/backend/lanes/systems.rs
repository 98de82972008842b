//! Independent chains of one shape, one in each lane. Every array holds the systems' own end to end.

use super::sweep::{Sweep, log_det, pack_diagonal};
use crate::Result;
use tilechol_kernels::simd::Isa;
use tilechol_kernels::{Real, lanes};

pub(crate) struct LaneSystems<T> {
    n: usize,
    sweep: Sweep<T>,
}

impl<T: Real> LaneSystems<T> {
    /// Sets up for chains of so many blocks of `n` rows.
    pub fn new(isa: Isa, (blocks, n): (usize, usize)) -> Result<Self> {
        Ok(Self { n, sweep: Sweep::new(isa, blocks, n)? })
    }

    /// Factors one system for each of `failures`, which gains the row at which that fails.
    pub fn refactor(
        &mut self,
        [diagonal, below]: [&[T]; 2],
        shift: T,
        failures: &mut [Option<usize>],
    ) {
        let (n, steps, sweep) = (self.n, self.sweep.steps(), &mut self.sweep);
        for step in 0..steps {
            pack_diagonal(
                sweep.diagonal.get_mut(step),
                shift,
                blocks_at(diagonal, steps, step, n * n),
            );
            lanes::pack(sweep.below.get_mut(step), blocks_at(below, steps - 1, step, n * n));
            if sweep.factor(step, step == 0).is_err() {
                for (lane, failure) in failures.iter_mut().enumerate() {
                    let column = lanes::failed_column(sweep.diagonal.get(step), lane);
                    *failure = failure.or(column.map(|j| step * n + j));
                }
            }
        }
    }

    pub fn log_det(&self, lane: usize) -> f64 {
        (0..self.sweep.steps()).map(|step| log_det(self.sweep.diagonal.get(step), lane)).sum()
    }

    /// `x ← A⁻¹·b` for each system.
    pub fn solve(&mut self, b: &[T], x: &mut [T]) {
        let (n, steps, sweep) = (self.n, self.sweep.steps(), &mut self.sweep);
        (0..=steps)
            .for_each(|step| lanes::pack(sweep.x.get_mut(step), blocks_at(b, steps, step, n)));
        (0..steps).for_each(|step| sweep.forward(step));
        for step in (0..steps).rev() {
            sweep.backward(step);
            lanes::unpack(sweep.x.get(step), x[step * n..].chunks_mut(steps * n));
        }
    }
}

/// For each lane, block `step` of `len` numbers among the `count` of its system, if it has one.
fn blocks_at<'a, T>(
    array: &'a [T],
    count: usize,
    step: usize,
    len: usize,
) -> impl Fn(usize) -> Option<&'a [T]> {
    move |lane| {
        let start = (lane * count + step) * len;
        array.get(start..start + len).filter(|_| step < count)
    }
}
