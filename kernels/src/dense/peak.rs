//! The yardstick of the benchmarks: fused multiply-adds on registers alone.

use crate::simd::{Isa, Kernel, Vector};
use std::hint::black_box;

/// Enough independent sums to hide the latency of two pipelines.
const SUMS: usize = 12;

/// Does `rounds` rounds of `f64` multiply-adds as fast as one core can, and returns their flops.
pub fn run_at_peak(isa: Isa, rounds: u64) -> u64 {
    isa.run(Rounds(rounds))
}

struct Rounds(u64);

impl Kernel<f64> for Rounds {
    type Output = u64;

    #[inline(always)]
    fn run<V: Vector<Element = f64>>(self) -> u64 {
        let (a, b) = (V::splat(black_box(0.5)), V::splat(black_box(1e-9)));
        let mut sums = black_box([V::zero(); SUMS]);
        for _ in 0..self.0 {
            for sum in &mut sums {
                *sum = b.add_product(*sum, a);
            }
        }
        black_box(sums);
        self.0 * (2 * SUMS * V::LANES) as u64
    }
}
